"""A study's measures for each instance and method: seeds are averaged first."""

from dataclasses import dataclass

import pandas as pd

from qualrun.compare.report.formats import counted
from qualrun.compare.study.results import Results

MEASURES = ["overhead", "ratio", "distance", "rpd", "at_optimum", "at_best", "saving_share", "seconds"]


@dataclass(frozen=True)
class Means:
    """`cells` has a row for each instance and method, over the `instances` whose runs are all done.

    An instance that a method refused has no row for it. `shared` has the cells of the instances that no method
    refused, but for methods that refused all. Only those can be compared overall.
    A failed run is in no mean but the shares at the optimum and at the best, where it is a miss.
    Methods go by the names that a report gives them.
    """

    results: Results
    names: dict[str, str]
    instances: pd.DataFrame
    runs: pd.DataFrame
    cells: pd.DataFrame
    shared: pd.DataFrame

    @property
    def methods(self) -> list[str]:
        """The methods in the study's order."""
        return list(self.names.values())

    @property
    def reference(self) -> str:
        """What distances are measured from."""
        return "optimum" if self.instances["proved"].all() else "bound"

    def overall(self) -> pd.DataFrame:
        """A row for each method: the means over the shared instances, and the numbers of runs."""
        runs = self.results.runs
        by_method = runs.assign(failed=runs["error"].notna() & ~runs["refused"]).groupby(
            runs["method"].map(self.names)
        )
        counts = by_method.agg(runs=("seed", "size"), failed=("failed", "sum"), refused=("refused", "sum"))
        means = self.shared.groupby("method")[MEASURES].mean().reindex(self.methods)
        return counts.reindex(self.methods, fill_value=0).join(means).rename_axis("method")

    def by_size(self) -> pd.DataFrame:
        """A row for each series, size and method."""
        order = {"series": self.cells["series"].unique(), "method": self.methods}
        cells = self.cells.astype({key: pd.CategoricalDtype(list(values)) for key, values in order.items()})
        groups = cells.groupby(["series", "families", "method"], observed=True)
        counts = groups.agg(instances=("proved", "size"), proved=("proved", "sum"), failed=("failed", "sum"))
        return counts.join(groups[MEASURES].mean()).reset_index().astype(dict.fromkeys(order, str))


def means_of(results: Results) -> Means:
    """Average a study's runs over their seeds."""
    names = {
        label: f"{label} (reconstruction)" if setting["method"] == "csh" and not setting["source"] else label
        for label, setting in results.settings.items()
    }
    counts = results.runs["instance"].value_counts()
    whole = counts.index[counts == len(names) * len(results.study["seeds"])]
    instances = results.instances[results.instances["instance"].isin(whole)]
    runs = results.runs[results.runs["instance"].isin(whole)]
    runs = runs[~runs.groupby(["instance", "method"])["refused"].transform("all").astype(bool)]
    runs = runs.assign(method=runs["method"].map(names)).astype({"at_optimum": float, "at_best": float})
    groups = runs.groupby(["instance", "method"], sort=False)
    cells = groups[MEASURES].mean().assign(least=groups["overhead"].min(), failed=groups["error"].count())
    cells = cells.reset_index().merge(instances, on="instance")
    return Means(results, names, instances, runs, cells, shared_by_all(cells))


def shared_by_all(cells: pd.DataFrame) -> pd.DataFrame:
    """The cells of the instances that have one for each method that occurs."""
    return cells[cells.groupby("instance")["method"].transform("size") == cells["method"].nunique()]


def sample_text(instances: pd.DataFrame) -> str:
    """`20 instances`, or `120 instances in 20 independent units`."""
    count, units = instances["instance"].nunique(), instances["unit"].nunique()
    return counted(count, "instance") + f" in {counted(units, 'independent unit')}" * (units < count)
