"""The tables of a report."""

from typing import Any

import pandas as pd

from qualrun.compare.methods import METHODS
from qualrun.compare.report.formats import Column, Table, amount, counted, duration, fine_percent, percent
from qualrun.compare.report.means import Means
from qualrun.compare.report.overview import (
    AT_OPTIMUM,
    FAILED,
    METHOD,
    RATIO,
    SAVING,
    TIME,
    distance_column,
    distance_note,
    failures_of,
)
from qualrun.compare.report.ranking import MOST_FULLY_PAIRED, Ranking
from qualrun.compare.report.statistics import FEWEST_INSTANCES, interval, p_text

_WITH_INTERVALS = ("distance", "at_optimum", "ratio", "saving_share")
_FAMILIES = Column("Families", "families", amount)


def tables_of(means: Means, ranking: Ranking) -> list[Table]:
    """Every table, even an empty one."""
    return [
        _summary(means, ranking),
        _failures(means),
        _pairs(ranking),
        _by_size(means),
        _instances(means),
        _methods(means),
    ]


def _summary(means: Means, ranking: Ranking) -> Table:
    frame = means.overall().assign(mean_rank=pd.Series(ranking.ranks, dtype=float))
    cells = dict(iter(means.cells.groupby("method")))
    for measure in _WITH_INTERVALS:
        ends = [interval(cells[m][measure].to_numpy()) if m in cells else None for m in frame.index]
        frame[[measure + "_low", measure + "_high"]] = [pair or (float("nan"),) * 2 for pair in ends]
    columns = [METHOD, Column("Rank", "mean_rank", "{:.2f}".format)]
    columns += [c._replace(bounds=True) for c in (distance_column(means), AT_OPTIMUM, RATIO, SAVING)]
    caption = f"Means over {counted(len(means.instances), 'instance')}, seeds averaged first"
    caption += ", with 95% bootstrap intervals. " if len(means.instances) >= FEWEST_INSTANCES else ". "
    caption += distance_note(means)
    if means.reference == "bound":
        columns.insert(4, Column("At best known", "at_best", percent))
        caption += " The share at the optimum covers the proved instances only."
    caption += (
        " R is the overhead over (sum s + sum q - max q). The saving share is (grouped - overhead) / "
        "(grouped - best known), on the instances where the grouped schedule is not the best known."
    )
    columns.append(TIME)
    if frame["failed"].any():
        columns.append(FAILED)
        caption += " A failed run is in no mean, counts as a miss, and ranks its method last on its instance."
    return Table(
        "summary", "Summary", caption, frame.sort_values("mean_rank", kind="stable").reset_index(), columns
    )


def _failures(means: Means) -> Table:
    columns = [
        METHOD,
        FAILED,
        Column("First on", "instance"),
        Column("Seed", "seed", str),
        Column("Reason", "error"),
    ]
    caption = "Each has its row in runs.csv, and is tried again when the study is run again."
    return Table("failures", "Failed runs", caption, failures_of(means), columns)


def _pairs(ranking: Ranking) -> Table:
    def verdict(row: Any) -> str:
        if not pd.isna(row["p_holm"]):
            return p_text(row["p_holm"]).removeprefix("p ").removeprefix("= ")
        return "too few instances" if row["wins"] + row["losses"] else "all ties"

    frame = ranking.pairs.assign(test=[verdict(row) for row in ranking.pairs.to_dict("records")])
    columns = [
        Column("Method", "first"),
        Column("Against", "second"),
        *(Column(key.title(), key, amount) for key in ("wins", "ties", "losses")),
        Column("Lead", "difference", fine_percent),
        Column("Effect size", "effect", "{:.2f}".format),
        Column("p (Holm)", "test", str),
    ]
    caption = (
        f"{ranking.friedman} Wins, ties and losses count instances. The lead is the mean difference in "
        "overhead as a share of the best known; the effect size is the matched-pairs rank-biserial "
        "correlation; p is from Wilcoxon's two-sided signed-rank test without the ties, with Holm's "
        "correction over all pairs."
    )
    if len(ranking.ranks) > MOST_FULLY_PAIRED:
        caption += " With so many methods, only the first is set against the others."
    return Table("pairs", "Pairwise comparison", caption, frame, columns)


def _by_size(means: Means) -> Table:
    frame = means.by_size()
    frame["proved_of"] = frame["proved"].astype(str) + " of " + frame["instances"].astype(str)
    columns = [Column("Series", "series")] if frame["series"].nunique() > 1 else []
    columns += [_FAMILIES, Column("Proved", "proved_of", str), METHOD, distance_column(means), AT_OPTIMUM]
    columns += [RATIO, SAVING, TIME, *[FAILED] * bool(frame["failed"].any())]
    return Table("by-size", "Results by size", distance_note(means), frame, columns)


def _instances(means: Means) -> Table:
    frame = means.results.instances[["instance", "families", "jobs", "grouped", "best", "best_bound", "proved"]]
    times = {"Jobs": "jobs", "Grouped": "grouped", "Best known": "best", "Bound": "best_bound"}
    columns = [
        Column("Instance", "instance"),
        _FAMILIES,
        *(Column(h, key, amount) for h, key in times.items()),
    ]
    columns.append(Column("Proved", "proved", lambda proved: "yes" if proved else "no"))
    caption = "The least overhead and the highest bound from certifying each instance and from all stored runs."
    return Table("instances", "Instances", caption, frame, columns)


def _methods(means: Means) -> Table:
    rows = []
    for label, setting in means.results.settings.items():
        method, source = setting["method"], setting["source"]
        what = (
            f"{method}, source {source[:8]}" if source else METHODS[method].summary if method in METHODS else method
        )
        parameters = ", ".join(f"{key}={value}" for key, value in setting["parameters"].items())
        rows.append((means.names[label], what, parameters or None, setting["time_limit"], setting["threads"]))
    frame = pd.DataFrame(rows, columns=["method", "description", "parameters", "time_limit", "threads"])
    columns = [METHOD, Column("What it is", "description"), Column("Parameters", "parameters")]
    columns += [Column("Time limit", "time_limit", duration), Column("Threads", "threads", amount)]
    return Table("methods", "Methods", "Imports and compiling are outside every time.", frame, columns)
