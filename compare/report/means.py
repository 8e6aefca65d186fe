"""A study's measures for each instance and method: seeds are averaged first."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from qualrun.compare.study.plan import GROUPED, LOT_MEASURES, OVERHEAD
from qualrun.compare.study.results import OWN, Results
from qualrun.instances.files.text import counted

_MEASURES = ["overhead", "ratio", "distance", "rpd", "at_optimum", "at_best", "saving_share", "seconds"]
_MEASURES += ["score", "from_best"]
_WEAK_GAP = 0.2  # between the best of the study and the bound, on average


@dataclass(frozen=True)
class Means:
    """`cells` has a row for each instance and method, over the `instances` whose runs are all done.

    An instance that a method refused has no row for it. `shared` has the cells of the instances that no method
    refused, but for methods that refused all. Only those can be compared overall.
    A cell with a failed run has no measures but the shares at the optimum and at the best, where that is a miss.
    `compared` is `shared`, with each measure kept only on the instances where all methods have it.
    Methods go by the names that a report gives them.
    """

    results: Results
    names: dict[str, str]
    instances: pd.DataFrame
    runs: pd.DataFrame
    cells: pd.DataFrame
    shared: pd.DataFrame
    compared: pd.DataFrame

    @property
    def averaged(self) -> pd.DataFrame:
        """The cells that the overall means of the cost are of."""
        return self.compared.dropna(subset="score")

    @property
    def methods(self) -> list[str]:
        """The methods in the study's order."""
        return list(self.names.values())

    @property
    def reference(self) -> str:
        """What distances are measured from."""
        return "optimum" if self.instances["proved"].all() else "bound"

    @property
    def has_weak_bounds(self) -> bool:
        """Whether the distance from the bounds says more of them than of the methods."""
        best, bound = self.instances["best"], self.instances["best_bound"]
        return bool(((best - bound) / best.where(best > 0, 1)).mean() > _WEAK_GAP)

    @property
    def control(self) -> str | None:
        """The one method against which the others are tested, if the study names one."""
        return self.names.get(self.results.study["control"])

    @property
    def cost(self) -> str:
        """The name of what runs are compared by, such as "overhead" or "weighted tardiness"."""
        names = self.results.instances["cost"].unique()
        return str(names[0]) if len(names) == 1 else "value"

    @property
    def is_against_grouped(self) -> bool:
        """Whether savings are counted against the grouped schedule on every instance."""
        return bool((self.results.instances["baseline_name"] == GROUPED).all())

    @property
    def baseline(self) -> str:
        """What savings are counted against."""
        if self.is_against_grouped:
            return "the grouped schedule"
        has_both = GROUPED in set(self.results.instances["baseline_name"])
        return "the best dispatching rule" + " (for the makespan, the grouped schedule)" * has_both

    @property
    def size(self) -> str:
        """The column that is an instance's size: "jobs" where lots are planned and come in a few numbers."""
        instances = self.results.instances
        few = instances["jobs"].nunique() <= max(instances["families"].nunique(), len(instances) / 2)
        return "jobs" if few and (instances["cost"] != OVERHEAD).all() else "families"

    @property
    def size_heading(self) -> str:
        """What an axis or a column calls the size."""
        return "Jobs" if self.size == "jobs" else "Families"

    def size_text(self, size: int) -> str:
        """`15 families`, `1 job`."""
        return counted(size, "job") if self.size == "jobs" else counted(size, "family", "families")

    def overall(self) -> pd.DataFrame:
        """A row for each method: the means over the same instances, and the numbers of runs."""
        runs = self.results.runs
        by_method = runs.assign(failed=runs["error"].notna() & ~runs["refused"]).groupby(
            runs["method"].map(self.names)
        )
        counts = by_method.agg(runs=("seed", "size"), failed=("failed", "sum"), refused=("refused", "sum"))
        groups = self.compared.groupby("method")
        means = groups[_averaged(self.results)].mean().join(groups["missed_zero"].sum()).reindex(self.methods)
        return counts.reindex(self.methods, fill_value=0).join(means).rename_axis("method")

    def by_size(self) -> pd.DataFrame:
        """A row for each series, size and method. Within a size, all means are over the same instances."""
        order = {"series": self.cells["series"].unique(), "method": self.methods}
        cells = self.cells.astype({key: pd.CategoricalDtype(list(values)) for key, values in order.items()})
        cells = alike(cells, _averaged(self.results), ["series", self.size])
        groups = cells.groupby(["series", self.size, "method"], observed=True)
        counts = groups.agg(instances=("proved", "size"), averaged=("score", "count"))
        counts = counts.join(groups[["proved", "failed", "missed_zero"]].sum())
        return counts.join(groups[_averaged(self.results)].mean()).reset_index().astype(dict.fromkeys(order, str))


def means_of(results: Results) -> Means:
    """Average a study's runs over their seeds."""
    names = _marked_names(results)
    counts = results.runs["instance"].value_counts()
    whole = counts.index[counts == len(names) * len(results.study["seeds"])]
    instances = results.instances[results.instances["instance"].isin(whole)]
    runs = results.runs[results.runs["instance"].isin(whole)]
    runs = runs[~runs.groupby(["instance", "method"])["refused"].transform("all").astype(bool)]
    runs = runs.assign(method=runs["method"].map(names)).astype({"at_optimum": float, "at_best": float})
    groups, measures = runs.groupby(["instance", "method"], sort=False), [*_averaged(results), "published_rpd"]
    cells = groups[measures].mean().where(groups[measures].count() == len(results.study["seeds"]))
    cells = cells.assign(least=groups["score"].min(), failed=groups["error"].count())
    cells = cells.join(groups["missed_zero"].sum()).reset_index().merge(instances, on="instance")
    shared = shared_by_all(cells)
    return Means(results, names, instances, runs, cells, shared, alike(shared, measures))


def further_measures(results: Results) -> list[str]:
    """The columns that are shown beside the objective: the measures of lots, if there are any, and the user's."""
    of_lots = ["makespan", *LOT_MEASURES] if results.runs["flow_time"].notna().any() else []
    return [*of_lots, *(OWN + name for name in results.study["measures"])]


def alike(cells: pd.DataFrame, measures: list[str], within: Sequence[str] = ()) -> pd.DataFrame:
    """The cells, less each measure on the instances where a method lacks it. Means of the rest can be compared.

    A method that never has a measure is not waited for. With `within`, each value of those keys is judged alone.
    """
    has, keys = cells[measures].notna(), [cells[key] for key in within]
    first = has & (has.groupby([*keys, cells["method"]], observed=True).cumsum() == 1)
    methods = first.groupby(keys, observed=True).transform("sum") if keys else first.sum()
    is_whole = has.groupby(cells["instance"]).transform("sum").eq(methods)
    return cells.assign(**{measure: cells[measure].where(is_whole[measure]) for measure in measures})


def _averaged(results: Results) -> list[str]:
    return [*_MEASURES, *further_measures(results)]


def _marked_names(results: Results) -> dict[str, str]:
    """What qualifies a method's figures is part of its name, so that it stands wherever they do."""
    timed = results.runs.groupby("method").agg(over=("over_time", "sum"), runs=("seconds", "count"))
    failures = (results.runs["error"].notna() & ~results.runs["refused"]).groupby(results.runs["method"])
    failed, made, names = failures.sum(), failures.size(), {}
    for label, setting in results.settings.items():
        marks = ["reconstruction"] * (setting["method"] == "csh" and not setting["source"])
        if over := timed["over"].get(label):
            marks.append(f"over time in {over:,} of {counted(timed['runs'][label], 'run')}")
        if failed.get(label):
            marks.append(f"failed {failed[label]:,} of {counted(made[label], 'run')}")
        names[label] = f"{label} ({', '.join(marks)})" if marks else label
    return names


def shared_by_all(cells: pd.DataFrame) -> pd.DataFrame:
    """The cells of the instances that have one for each method that occurs."""
    return cells[cells.groupby("instance")["method"].transform("size") == cells["method"].nunique()]


def sample_text(instances: pd.DataFrame) -> str:
    """`20 instances`, or `120 instances in 20 independent units`."""
    count, units = instances["instance"].nunique(), instances["unit"].nunique()
    return counted(count, "instance") + f" in {counted(units, 'independent unit')}" * (units < count)
