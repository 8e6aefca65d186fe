"""The tables of a report that sum it up or describe it. Those for each size and instance are in details.py."""

import pandas as pd

from qualrun.compare.methods import METHODS
from qualrun.compare.report import details
from qualrun.compare.report.formats import Column, Table, amount, counted, duration, percent
from qualrun.compare.report.means import Means, sample_text
from qualrun.compare.report.overview import (
    AT_OPTIMUM,
    METHOD,
    RATIO,
    RPD,
    SAVING,
    TIME,
    count_columns,
    distance_column,
    distance_note,
    failures_of,
)
from qualrun.compare.report.ranking import MOST_FULLY_PAIRED, Ranking
from qualrun.compare.report.statistics import FEWEST_UNITS, interval
from qualrun.compare.study.plan import FROM_FILES

_WITH_INTERVALS = ("distance", "rpd", "at_optimum", "ratio", "saving_share")
_FAMILIES = Column("Families", "families", amount)


def tables_of(means: Means, ranking: Ranking) -> list[Table]:
    """Every table, even an empty one."""
    return [
        _summary(means, ranking),
        _failures(means),
        _pairs(ranking),
        details.by_size(means),
        details.rpd_by_size(means),
        details.tests_by_size(means),
        details.by_instance(means),
        _instances(means),
        _methods(means),
    ]


def _summary(means: Means, ranking: Ranking) -> Table:
    frame = means.overall().assign(mean_rank=pd.Series(ranking.ranks, dtype=float))
    cells = dict(iter(means.shared.groupby("method")))
    for measure in _WITH_INTERVALS:
        ends = [
            interval(cells[m][measure].to_numpy(), cells[m]["unit"].to_numpy()) if m in cells else None
            for m in frame.index
        ]
        frame[[measure + "_low", measure + "_high"]] = [pair or (float("nan"),) * 2 for pair in ends]
    columns = [METHOD, Column("Rank", "mean_rank", "{:.2f}".format)]
    columns += [c._replace(bounds=True) for c in (distance_column(means), RPD, AT_OPTIMUM, RATIO, SAVING)]
    caption = f"Means over {sample_text(means.shared)}, seeds averaged first"
    caption += ", with 95% bootstrap intervals. " if ranking.units >= FEWEST_UNITS else ". "
    caption += f"{distance_note(means)} {details.RPD_NOTE}"
    if means.reference == "bound":
        columns.insert(5, Column("At best known", "at_best", percent))
        caption += " The share at the optimum covers the proved instances only."
    caption += (
        " R is the overhead over (sum s + sum q - max q). The saving share is (grouped - overhead) / "
        "(grouped - best known), on the instances where the grouped schedule is not the best known."
    )
    columns += [TIME, *count_columns(frame)]
    if frame["failed"].any():
        caption += " A failed run is in no mean, counts as a miss, and ranks its method last on its instance."
    return Table(
        "summary", "Summary", caption, frame.sort_values("mean_rank", kind="stable").reset_index(), columns
    )


def _failures(means: Means) -> Table:
    columns = [
        METHOD,
        Column("Runs", "failed", amount),
        Column("First on", "instance"),
        Column("Seed", "seed", str),
        Column("Reason", "error"),
    ]
    caption = "Each has its row in runs.csv, and is tried again when the study is run again."
    return Table("failures", "Runs without a schedule", caption, failures_of(means), columns)


def _pairs(ranking: Ranking) -> Table:
    caption = f"{ranking.overall_test} "
    caption += f"W/T/L are wins, ties and losses over the {counted(ranking.units, 'independent unit')}. "
    caption += f"{details.PAIRS_NOTE}, with Holm's correction over all pairs."
    if len(ranking.ranks) > MOST_FULLY_PAIRED:
        caption += " With so many methods, only the first is set against the others."
    frame = details.with_verdicts(ranking.pairs)
    return Table("pairs", "Pairwise comparison", caption, frame, details.PAIR_COLUMNS, keys=2)


def _instances(means: Means) -> Table:
    frame = means.results.instances[
        ["instance", "families", "jobs", "grouped", "best", "best_bound", "proved", "unit"]
    ]
    times = {"Jobs": "jobs", "Grouped": "grouped", "Best known": "best", "Bound": "best_bound"}
    columns = [
        Column("Instance", "instance"),
        _FAMILIES,
        *(Column(h, key, amount) for h, key in times.items()),
    ]
    columns.append(Column("Proved", "proved", lambda proved: "yes" if proved else "no"))
    columns.append(Column("Unit", "unit", str))
    caption = (
        "The least overhead and the highest bound from certifying each instance and from all stored runs. "
        "Instances of one unit share their random numbers or their first families, and count once in tests."
    )
    return Table("instances", "Instances", caption, frame, columns)


def _methods(means: Means) -> Table:
    rows = []
    for label, setting in means.results.settings.items():
        method, source = setting["method"], setting["source"]
        if source == FROM_FILES:
            what = f"schedules read from {method}"
        else:
            what = (
                f"{method}, source {source[:8]}"
                if source
                else METHODS[method].summary
                if method in METHODS
                else method
            )
        parameters = ", ".join(f"{key}={value}" for key, value in setting["parameters"].items())
        rows.append((means.names[label], what, parameters or None, setting["time_limit"], setting["threads"]))
    frame = pd.DataFrame(rows, columns=["method", "description", "parameters", "time_limit", "threads"])
    columns = [METHOD, Column("What it is", "description"), Column("Parameters", "parameters")]
    columns += [Column("Time limit", "time_limit", duration), Column("Threads", "threads", amount)]
    return Table(
        "methods",
        "Methods",
        "Imports and compiling are outside every time. A program is timed from its start to its exit.",
        frame,
        columns,
    )
