"""A store's present study as tables, with each run set against all that is known of its instance."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qualrun.compare.study.plan import REFUSED
from qualrun.compare.study.store import Store
from qualrun.compare.study.units import units_of
from qualrun.instances.files.text import for_spreadsheet
from qualrun.instances.files.writing.atomic import replacing
from qualrun.instances.problem.errors import InputError, QualrunWarning

COLUMNS = [
    *("instance", "method", "seed", "overhead", "status", "bound", "gap", "makespan", "ratio", "setups"),
    *("qual_runs", "seconds", "error", "best", "best_bound", "proved", "distance", "at_optimum"),
    *("saving_share", "below_bound", "series", "families", "jobs", "rpd", "unit", "refused"),
]
_STORED = {
    **dict.fromkeys(("instance", "setting", "error", "trace"), object),
    **dict.fromkeys(("overhead", "bound", "makespan", "setups", "qual_runs"), "Int64"),
    **dict.fromkeys(("seed", "environment"), "int64"),
    **dict.fromkeys(("ratio", "seconds"), "float64"),
}


@dataclass(frozen=True)
class Results:
    """`runs` has COLUMNS and each run's trace. `settings` describes each method by its label.

    `left_out` names the instances, methods and seeds that have runs in the store but are not in its present study.
    """

    study: dict[str, Any]
    instances: pd.DataFrame
    runs: pd.DataFrame
    settings: dict[str, dict[str, Any]]
    environments: list[dict[str, Any]]
    left_out: dict[str, list[str]]

    @property
    def missing(self) -> int:
        """How many runs are still to be done."""
        return len(self.instances) * len(self.settings) * len(self.study["seeds"]) - len(self.runs)

    @property
    def contradiction(self) -> str | None:
        """What to say if a schedule costs less than a bound."""
        names = list(self.instances.loc[self.instances["contradicted"], "instance"])
        if not names:
            return None
        return (
            f"A SCHEDULE COSTS LESS THAN A PROVED BOUND on {', '.join(names[:10])}"
            f"{f' and {len(names) - 10} more' if len(names) > 10 else ''}. This is a bug in qualrun: please "
            "report it with study.sqlite. The bounds of these instances are set aside and count as 0."
        )


def results_of(store: Store) -> Results:
    """Read a store. A schedule below a bound is warned of."""
    study = store.study()
    if study is None:
        raise InputError("the folder holds no study yet; run qualrun compare first")
    rows = store.connection.execute(f"SELECT {', '.join(_STORED)} FROM runs").fetchall()
    stored = pd.DataFrame(rows, columns=list(_STORED), dtype=object).astype(_STORED)  # type: ignore[arg-type]
    stored = stored.rename(columns={"instance": "key"})
    instances = _with_best(pd.DataFrame(study["cases"]).rename(columns={"name": "instance"}), stored)
    contents = dict(store.connection.execute("SELECT key, content FROM instances"))
    instances["unit"] = units_of(list(instances["instance"]), [contents[key] for key in instances["key"]])
    entries = pd.DataFrame(study["entries"]).rename(columns={"label": "method", "key": "setting"})
    runs = (
        stored[stored["seed"].isin(study["seeds"])]
        .merge(instances.reset_index(names="case"), on="key")
        .merge(entries.reset_index(names="entry"), on="setting")
        .sort_values(["case", "entry", "seed"], ignore_index=True)
    )
    settings = dict(store.connection.execute("SELECT key, description FROM settings"))
    environments = dict(store.connection.execute("SELECT id, description FROM environments"))
    errors = stored[stored["setting"] == study["certifier"]].set_index("key")["error"]
    instances["certifying_error"] = instances["key"].map(errors).where(~instances["proved"])
    results = Results(
        study,
        _in_time_units(instances, ["grouped", "best", "best_bound"]),
        _in_time_units(_judged(runs), ["overhead", "bound", "makespan", "grouped", "best", "best_bound"]),
        {entry["label"]: json.loads(settings[entry["key"]]) for entry in study["entries"]},
        [facts for key in runs["environment"].unique() if (facts := json.loads(environments[key]))],
        _left_out(study, stored),
    )
    if results.contradiction:
        warnings.warn(results.contradiction, QualrunWarning, stacklevel=2)
    return results


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table whose text no spreadsheet takes for a formula."""
    guarded = frame.copy()
    for column in frame.columns:
        if not pd.api.types.is_numeric_dtype(frame[column]):
            guarded[column] = frame[column].map(lambda x: for_spreadsheet(x) if isinstance(x, str) else x)
    with replacing(path) as temporary:
        guarded.to_csv(temporary, index=False, float_format="%.15g", errors="backslashreplace")


def _left_out(study: dict[str, Any], stored: pd.DataFrame) -> dict[str, list[str]]:
    """An earlier version of an instance or a method is not left out, if the study has one of its name."""
    earlier, left_out = study.get("earlier", {}), {}
    for what, part, name, column in (
        ("instance", "cases", "name", "key"),
        ("method", "entries", "label", "setting"),
    ):
        present = {item[field] for item in study[part] for field in ("key", name)}
        absent = set(stored[column]) - present
        names = [old for key, old in earlier.get(f"{what}s", {}).items() if key in absent]
        left_out[what] = [old for old in dict.fromkeys(names) if old not in present]
    settings = {entry["key"] for entry in study["entries"]} - {study["certifier"]}
    seeds = stored.loc[stored["setting"].isin(settings), "seed"]
    left_out["seed"] = [str(seed) for seed in sorted(set(seeds) - set(study["seeds"]))]
    return {what: names for what, names in left_out.items() if names}


def _with_best(instances: pd.DataFrame, stored: pd.DataFrame) -> pd.DataFrame:
    """Every stored run counts here, also those of methods that the study no longer names."""
    known = stored.groupby("key").agg(best=("overhead", "min"), claimed=("bound", "max"))
    known = known.reindex(instances["key"]).set_axis(instances.index)
    best = np.minimum(known["best"].fillna(instances["grouped"]).astype("int64"), instances["grouped"])
    claimed = known["claimed"].fillna(0).astype("int64")
    bound = claimed.where(claimed <= best, 0)
    return instances.assign(
        best=best, claimed=claimed, best_bound=bound, proved=bound == best, contradicted=claimed > best
    )


def _judged(runs: pd.DataFrame) -> pd.DataFrame:
    """Add the measures while times are still whole ticks, so that no equality rests on a float."""
    overhead, failed = runs["overhead"], runs["error"].notna()
    attainable = (runs["grouped"] - runs["best"]).where(runs["grouped"] > runs["best"])
    optimal = (overhead == runs["bound"]).fillna(False) & ~runs["contradicted"]
    at_best = (overhead == runs["best"]).fillna(False).astype(bool)
    excess = (overhead - runs["best"]).astype(float)
    return runs.assign(
        status=np.select([failed, optimal.astype(bool)], ["failed", "optimal"], "feasible"),
        gap=_gap(overhead, runs["bound"]),
        distance=_gap(overhead, runs["best_bound"]),
        rpd=(100 * excess / runs["best"].where(runs["best"] > 0)).mask(at_best, 0.0),
        refused=runs["error"].map(lambda error: str(error).startswith(REFUSED)).astype(bool),
        at_best=at_best,
        at_optimum=at_best.astype("boolean").where(runs["proved"]),
        saving_share=(runs["grouped"] - overhead).astype(float) / attainable,
        below_bound=(overhead < runs["claimed"]).fillna(False).astype(bool),
    )


def _gap(overhead: "pd.Series[Any]", bound: "pd.Series[Any]") -> "pd.Series[float]":
    return (overhead - bound).astype(float) / overhead.astype(float).clip(lower=1)


def _in_time_units(frame: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    return frame.assign(**{column: frame[column].astype(float) / frame["scale"] for column in columns})
