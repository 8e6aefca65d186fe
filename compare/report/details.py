"""The tables that scheduling papers print: results and tests for each size, and results for each instance."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from qualrun.compare.report.formats import Column, ReportTable, amount, duration, fine_percent
from qualrun.compare.report.means import Means
from qualrun.compare.report.overview import (
    AT_OPTIMUM,
    METHOD,
    MISSED_ZERO,
    RPD,
    SAVING,
    TIME,
    count_columns,
    distance_column,
    distance_note,
    own_columns,
    ratio_columns,
    rpd_note,
)
from qualrun.compare.report.ranking import powerless, rankings_by
from qualrun.compare.report.statistics import p_text
from qualrun.instances.files.text import counted

PAIR_COLUMNS = (
    Column("Method", "first"),
    Column("Against", "second"),
    Column("W/T/L", "score", str),
    Column("Lead", "difference", fine_percent),
    Column("Effect", "effect", "{:.2f}".format),
    Column("p (Holm)", "test", str),
)
_AVERAGED = Column("Over", "averaged", amount)


def pairs_note(means: Means, extent: str) -> str:
    """What PAIR_COLUMNS are. Holm's correction is over the `extent`."""
    control = f" Each method is set against the control, {means.control}, alone." if means.control else ""
    zero = " (of the baseline, where the best is 0)" * bool((means.instances["best"] == 0).any())
    failed = ", over the units on which no method failed" * bool(means.cells["failed"].any())
    return (
        f"The lead is the mean difference in {means.cost} as a share of this study's best{zero}{failed}; "
        "the effect is the "
        "matched-pairs rank-biserial correlation. Both are positive if they favour the first method. p is from "
        f"Wilcoxon's two-sided signed-rank test without the ties, with Holm's correction over {extent}.{control}"
    )


def with_verdicts(pairs: pd.DataFrame) -> pd.DataFrame:
    """The pairs with the texts that PAIR_COLUMNS show."""

    def verdict(row: Mapping[Any, Any]) -> str:
        if not pd.isna(row["p_holm"]):
            return p_text(row["p_holm"]).removeprefix("p ").removeprefix("= ")
        return "too few" if row["wins"] + row["losses"] else "all ties"

    rows = pairs.to_dict("records")
    scores = [f"{row['wins']} / {row['ties']} / {row['losses']}" for row in rows]
    return pairs.assign(test=[verdict(row) for row in rows], score=scores)


def by_size(means: Means) -> ReportTable:
    """The means for each size and method."""
    frame = means.by_size()
    frame["proved_of"] = frame["proved"].astype(str) + " of " + frame["instances"].astype(str)
    columns = [
        METHOD,
        *[_AVERAGED] * bool(_sample_note(frame)),
        distance_column(means),
        RPD,
        AT_OPTIMUM,
        *ratio_columns(means),
        SAVING._replace(heading="Saving"),
        *own_columns(means),
        TIME,
        *count_columns(frame),
    ]
    return ReportTable(
        "by-size",
        "Results by size",
        f"{distance_note(means)} {rpd_note(means)}{_sample_note(frame)}",
        frame,
        columns,
        section=lambda row: f"{_size(means, row)}: {row['proved_of']} proved",
    )


def rpd_by_size(means: Means) -> ReportTable:
    """Size by method, with the mean RPD and time."""
    sizes = means.by_size()
    measures = [RPD, *[MISSED_ZERO] * bool(sizes["missed_zero"].any()), TIME]
    frame, columns = _crossed(sizes, ["series", means.size], means.methods, measures, {"rpd"})
    frame["averaged"] = sizes.groupby(["series", means.size], sort=False)["averaged"].max().to_numpy()
    columns = [_AVERAGED] * bool(_sample_note(sizes)) + columns
    several = frame["series"].nunique() > 1
    return ReportTable(
        "rpd",
        "Deviation from the best of this study",
        f"{rpd_note(means)} The least mean is bold.{_sample_note(sizes)}",
        frame,
        [Column(means.size_heading, means.size, amount), *columns],
        section=lambda row: row["series"] if several else "",
    )


def tests_by_size(means: Means) -> ReportTable:
    """Friedman's test and the pairs, for each size. It is empty if there is but one, as `pairs` has that."""
    rankings = rankings_by(means, ["series", means.size])
    parts = [
        with_verdicts(ranking.pairs).assign(
            series=series,
            **{means.size: size},
            units=ranking.units,
            friedman_p=ranking.friedman and ranking.friedman.p,
        )
        for (series, size), ranking in rankings.items()
        if len(rankings) > 1 and len(ranking.pairs)
    ]
    frame = pd.DataFrame([row for part in parts for row in part.to_dict("records")])

    def section(row: Mapping[Any, Any]) -> str:
        overall = "" if pd.isna(row["friedman_p"]) else f"; Friedman's {p_text(row['friedman_p'])}"
        return f"{_size(means, row)}: {counted(row['units'], 'independent unit')}{overall}"

    notes = ["W/T/L are wins, ties and losses.", pairs_note(means, "the whole table")]
    caption = " ".join([*notes, *powerless(list(rankings.values()))])
    return ReportTable("tests-by-size", "Tests by size", caption, frame, PAIR_COLUMNS, keys=2, section=section)


def by_instance(means: Means) -> ReportTable:
    """Instance by method, with the best and the mean score of the seeds, and the mean time."""
    cells = means.cells.rename(columns={"best": "best_known", "least": "best", "score": "mean"})
    measures = [Column("Best", "best", amount), Column("Mean", "mean", _mean), Column("Time", "seconds", duration)]
    frame, columns = _crossed(
        cells, ["instance", "best_known", "proved"], means.methods, measures, {"best", "mean"}
    )
    frame["known"] = [
        amount(best) + "*" * ok for best, ok in zip(frame["best_known"], frame["proved"], strict=True)
    ]
    seeds = counted(len(means.results.study["seeds"]), "seed")
    caption = (
        f"The best and the mean {means.cost} of {seeds}, and the mean time. "
        "The least of each is bold. Found is the best of this study, with * if it is proved optimal. "
        "There is no mean where a run failed."
    )
    # What a series' instances have in common stands once, above them.
    ranges = frame["instance"].astype(str).str.extract(r"^(\S+-\d+)((?: \w+=\d+(?:\.\.\d+)?)+)$")
    frame["short_name"], frame["ranges"] = ranges[0].fillna(frame["instance"]), ranges[1].fillna("").str.strip()
    keys = [Column("Instance", "short_name"), Column("Found", "known", str)]
    if means.instances["published"].notna().any():
        published = means.instances.set_index("instance")["published"].dropna()
        beaten = set(means.instances.loc[means.instances["beaten"], "instance"])
        shown = {name: amount(value) + " (beaten)" * (name in beaten) for name, value in published.items()}
        frame["published"], frame["shown"] = frame["instance"].map(published), frame["instance"].map(shown)
        keys.append(Column("Published", "shown", str))
        caption += " A published value is of the whole objective, and is marked if a run has found a new best."
    title = "Results by instance"
    return ReportTable(
        "by-instance", title, caption, frame, [*keys, *columns], len(keys), lambda row: row["ranges"]
    )


def _sample_note(sizes: pd.DataFrame) -> str:
    """What to add to a caption if the means of some size leave out instances."""
    return (
        " Within a size, all means are over the same instances: those that no method failed or refused, leaving "
        "aside a method that finished none. Over is their number."
    ) * bool((sizes["averaged"] < sizes["instances"]).any())


def _crossed(
    cells: pd.DataFrame, keys: list[str], methods: list[str], measures: list[Column], ranked: set[str]
) -> tuple[pd.DataFrame, list[Column]]:
    """A row for each value of the keys, with the measures of each method side by side."""
    rows: dict[tuple[Any, ...], dict[str, Any]] = {}
    for cell in cells.to_dict("records"):
        row = rows.setdefault(tuple(cell[key] for key in keys), {key: cell[key] for key in keys})
        row |= {f"{cell['method']}: {measure.key}": cell[measure.key] for measure in measures}
    rivals = {key: [f"{method}: {key}" for method in methods] for key in ranked if len(methods) > 1}
    columns = [
        measure._replace(key=f"{method}: {measure.key}", group=method, rivals=rivals.get(measure.key, ()))
        for method in methods
        for measure in measures
    ]
    return pd.DataFrame(list(rows.values()), columns=[*keys, *(column.key for column in columns)]), columns


def _mean(value: float) -> str:
    """With a fixed number of places, so that a column's digits line up."""
    return f"{value:,.1f}" if value >= 100 else f"{value:.2f}" if value >= 1 else amount(value)


def _size(means: Means, row: Mapping[Any, Any]) -> str:
    size = means.size_text(row[means.size])
    return size if row["series"] == "instances" else f"{row['series']}, {size}"
