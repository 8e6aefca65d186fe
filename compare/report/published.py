"""The methods beside the values that others have published."""

from qualrun.compare.report.formats import Column, ReportTable, amount, deviation
from qualrun.compare.report.means import Means, alike
from qualrun.instances.files.text import counted

FROM_PUBLISHED = Column("From published", "published_rpd", deviation)
REACHED = Column("Reached", "reached", str)

_MOST_NAMED = 10


def against_published(means: Means) -> ReportTable:
    """A row for each method, over the instances that have a published value. It is empty if none has."""
    cells = means.shared.dropna(subset="published")
    runs = means.runs[means.runs["instance"].isin(cells["instance"])].dropna(subset="published")
    of_seeds = runs.groupby(["instance", "method"], as_index=False).agg(
        best_rpd=("published_rpd", "min"), hits=("at_published", "sum"), new_best=("new_best", "any")
    )
    cells = alike(cells.merge(of_seeds), ["published_rpd"])
    cells = cells.assign(best_rpd=cells["best_rpd"].where(cells["published_rpd"].notna()), hit=cells["hits"] > 0)
    frame = cells.groupby("method", sort=False, as_index=False).agg(
        published_rpd=("published_rpd", "mean"),
        best_rpd=("best_rpd", "mean"),
        instances_reached=("hit", "sum"),
        runs_reached=("hits", "sum"),
        new_bests=("new_best", "sum"),
    )
    count, averaged = cells["instance"].nunique(), cells.dropna(subset="published_rpd")["instance"].nunique()
    frame["reached"] = [f"{hits:,} of {count:,}" for hits in frame["instances_reached"]]
    all_runs = count * len(means.results.study["seeds"])
    caption = (
        f"The deviation from a published value is (value - published) / published, averaged over "
        f"{counted(averaged, 'instance')}"
        + ": those whose published value is not 0, and on which no method failed" * (averaged < count)
        + ". An instance is reached if any seed does as well as the published value."
    )
    columns = [
        Column("Method", "method"),
        FROM_PUBLISHED,
        Column("Best seed", "best_rpd", deviation),
        REACHED,
        Column("Runs that reach it", "runs_reached", lambda hits: f"{hits:,.0f} of {all_runs:,}"),
        Column("New bests", "new_bests", amount),
    ]
    return ReportTable("published", "Against the published values", caption, frame, columns)


def new_bests(means: Means) -> list[str]:
    """A sentence on the published values that were beaten, if any was. The run that certifies may have done it."""
    best, runs = means.instances[means.instances["beaten"]], means.runs
    finder = runs[runs["value"] == runs["best_value"]].groupby("instance")["method"].first()
    named = [
        f"{row['instance']} ({amount(row['best_value'])} by {finder.get(row['instance'], 'another run')}, "
        f"against {amount(row['published'])})"
        for row in best[:_MOST_NAMED].to_dict("records")
    ]
    return [
        f"NEW BEST on {counted(len(best), 'instance')}: {', '.join(named)}{', ...' * (len(best) > _MOST_NAMED)}. "
        "Before you claim a record, check that the published values are for the same problem and objective."
    ] * bool(named)
