"""The tables of a report that sum it up or describe it. Those for each size and instance are in details.py."""

from collections.abc import Iterable

import pandas as pd

from qualrun.compare.planning.methods import METHODS
from qualrun.compare.report import details
from qualrun.compare.report.formats import Column, ReportTable, amount, limit_text, mean_amount, percent
from qualrun.compare.report.means import Means, further_measures, sample_text
from qualrun.compare.report.overview import (
    AT_OPTIMUM,
    METHOD,
    RPD,
    SAVING,
    TIME,
    count_columns,
    distance_column,
    distance_note,
    failure_note,
    failures_of,
    own_columns,
    ratio_columns,
    rpd_note,
)
from qualrun.compare.report.published import against_published
from qualrun.compare.report.ranking import Ranking, powerless
from qualrun.compare.report.statistics import FEWEST_UNITS, interval
from qualrun.compare.study.plan import FROM_FILES
from qualrun.compare.study.results import OWN
from qualrun.instances.files.text import counted
from qualrun.instances.problem.objective import WORDS

_WITH_INTERVALS = ("distance", "rpd", "at_optimum", "ratio", "saving_share")
_FAMILIES = Column("Families", "families", amount)


def tables_of(means: Means, ranking: Ranking) -> list[ReportTable]:
    """Every table, even an empty one."""
    return [
        _summary(means, ranking),
        against_published(means),
        _measures(means, ranking),
        _failures(means),
        _pairs(means, ranking),
        details.by_size(means),
        details.rpd_by_size(means),
        details.tests_by_size(means),
        details.by_instance(means),
        _instances(means),
        _methods(means),
    ]


def _with_intervals(means: Means, ranking: Ranking, measures: Iterable[str]) -> tuple[pd.DataFrame, str]:
    """The methods' means, the best ranked first, and the start of a caption."""
    frame = means.overall().assign(mean_rank=pd.Series(ranking.ranks, dtype=float))
    cells = dict(iter(means.compared.groupby("method")))
    for measure in measures:
        ends = [
            interval(cells[m][measure].to_numpy(), cells[m]["unit"].to_numpy()) if m in cells else None
            for m in frame.index
        ]
        frame[[measure + "_low", measure + "_high"]] = [pair or (float("nan"),) * 2 for pair in ends]
    caption = f"Means over {sample_text(means.averaged)}, seeds averaged first"
    caption += ", with 95% bootstrap intervals." if ranking.units >= FEWEST_UNITS else "."
    caption = " ".join([caption, *failure_note(means)])
    return frame.sort_values("mean_rank", kind="stable").reset_index(), caption


def _measures(means: Means, ranking: Ranking) -> ReportTable:
    keys, averaged = further_measures(means.results), set(means.averaged["instance"])
    frame, caption = _with_intervals(means, ranking, keys)
    frame = frame[["method", *(key + end for key in keys for end in ("", "_low", "_high"))]]
    columns = [Column(WORDS[key].capitalize(), key, mean_amount) for key in keys if not key.startswith(OWN)]
    columns = [METHOD, *(column._replace(bounds=True) for column in (*columns, *own_columns(means)))]
    for column in columns[1:]:
        if 0 < (count := means.compared.dropna(subset=column.key)["instance"].nunique()) < len(averaged):
            caption += f" {column.heading} covers only the {counted(count, 'instance')} where every method has it."
    return ReportTable("measures", "Measures", caption, frame[frame[keys].notna().any(axis=1)], columns)


def _summary(means: Means, ranking: Ranking) -> ReportTable:
    frame, caption = _with_intervals(means, ranking, _WITH_INTERVALS)
    shown = (distance_column(means), RPD, AT_OPTIMUM, *ratio_columns(means), SAVING)
    columns = [METHOD, Column("Rank", "mean_rank", "{:.2f}".format), *(c._replace(bounds=True) for c in shown)]
    caption += f" {distance_note(means)} {rpd_note(means)}"
    if means.reference == "bound":
        columns.insert(5, Column("At best", "at_best", percent))
        caption += " The share at the optimum covers the proved instances only."
    if ratio_columns(means):
        caption += " R is the overhead over (sum s + sum q - max q), with the setups s and the qual-runs q."
    caption += (
        f" The saving share is (baseline - {means.cost}) / (baseline - best), on the instances where the "
        f"baseline, {means.baseline}, is not the best."
    )
    columns += [TIME, *count_columns(frame)]
    return ReportTable("summary", "Summary", caption, frame, columns)


def _failures(means: Means) -> ReportTable:
    columns = [
        METHOD,
        Column("Runs", "failed", amount),
        Column("First on", "instance"),
        Column("Seed", "seed", str),
        Column("Reason", "error"),
    ]
    caption = "The runs that gave no schedule, by their reason."
    return ReportTable("failures", "Runs without a schedule", caption, failures_of(means), columns)


def _pairs(means: Means, ranking: Ranking) -> ReportTable:
    caption = f"{ranking.overall_test} "
    caption += f"W/T/L are wins, ties and losses over the {counted(ranking.units, 'independent unit')}. "
    caption += " ".join([details.pairs_note(means, "all pairs"), *powerless([ranking])])
    if not ranking.has_all_pairs and not ranking.control:
        caption += " With so many methods, only the first is set against the others."
    frame = details.with_verdicts(ranking.pairs)
    return ReportTable("pairs", "Pairwise comparison", caption, frame, details.PAIR_COLUMNS, keys=2)


def _instances(means: Means) -> ReportTable:
    baseline = "grouped" if means.is_against_grouped else "baseline"
    frame = means.results.instances.rename(columns={"baseline": baseline})[
        ["instance", "families", "jobs", baseline, "best", "best_bound", "proved", "unit", "baseline_name"]
    ]
    times = {"Jobs": "jobs", baseline.title(): baseline, "Best found": "best", "Bound": "best_bound"}
    columns = [
        Column("Instance", "instance"),
        _FAMILIES,
        *(Column(h, key, amount) for h, key in times.items()),
    ]
    columns.append(Column("Proved", "proved", lambda proved: "yes" if proved else "no"))
    columns.append(Column("Unit", "unit", str))
    caption = (
        f"The {means.cost} of {means.baseline}, the least of any run of this study, and the highest proved bound. "
        "Instances of one unit share their random numbers or their first families, and count once in tests."
    )
    return ReportTable("instances", "Instances", caption, frame, columns)


def _methods(means: Means) -> ReportTable:
    rows = []
    for label, setting in means.results.settings.items():
        method, source = setting["method"], setting["source"]
        if source == FROM_FILES:
            what = f"schedules read from {method}"
        elif setting.get("replay"):
            what = f"the policy {method}{f', source {source[:8]}' if source else ''}, replayed as the lots arrive"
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
    columns += [Column("Time limit", "time_limit", limit_text), Column("Threads", "threads", amount)]
    return ReportTable(
        "methods",
        "Methods",
        "Imports and compiling are outside every time. A program is timed from its start to its exit.",
        frame,
        columns,
    )
