"""A store's present study as tables, with each run set against all that is known of its instance."""

import json
import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from qualrun.compare.study.limits import SIZES, seconds_for
from qualrun.compare.study.plan import LOT_MEASURES, OVERHEAD, REFUSED
from qualrun.compare.study.store import Store
from qualrun.compare.study.units import units_of
from qualrun.instances.files.text import for_spreadsheet, named
from qualrun.instances.files.writing.atomic import replacing
from qualrun.instances.problem.errors import InputError, QualrunWarning

COLUMNS = [
    *("instance", "method", "seed", "overhead", "status", "bound", "gap", "makespan", "ratio", "setups"),
    *("qual_runs", "seconds", "error", "best", "best_bound", "proved", "distance", "at_optimum"),
    *("saving_share", "below_bound", "series", "families", "jobs", "rpd", "unit", "refused"),
    *("machines", "time_limit", "over_time", "note", "objective", "gap_on", "value", "value_bound", *LOT_MEASURES),
    *("published", "published_rpd", "at_published", "new_best"),
]
OWN = "own: "  # before the name of a user's measure, wherever that could meet a name of ours

# A run is over its time if it takes more than the share and the seconds; a very short limit gets fewer seconds.
_SPARE_SHARE, _SPARE_SECONDS, _LEAST_SPARE_SECONDS = 0.05, 0.2, 0.02
_ROUNDING = 1e-12  # values are floats here, so two that differ by less than this share are equal
_STORED = {
    **dict.fromkeys(("instance", "setting", "error", "trace", "note"), object),
    **dict.fromkeys(("score", "overhead", "bound", "makespan", "setups", "qual_runs"), "Int64"),
    **dict.fromkeys(("seed", "environment"), "int64"),
    **dict.fromkeys(("ratio", "seconds", "value", "value_bound", *LOT_MEASURES), "float64"),
}


@dataclass(frozen=True)
class Results:
    """`runs` has COLUMNS, the user's measures, and each run's score and trace.

    `settings` describes each method by its label.
    `left_out` names the instances, methods and seeds that have runs in the store but are not in its present study.
    """

    study: dict[str, Any]
    instances: pd.DataFrame
    runs: pd.DataFrame
    settings: dict[str, dict[str, Any]]
    environments: list[dict[str, Any]]
    left_out: dict[str, list[str]]

    @property
    def table(self) -> pd.DataFrame:
        """The runs as the user gets them."""
        own = {OWN + name: name for name in self.study["measures"]}
        return self.runs[[*COLUMNS, *own]].rename(columns=own)

    @property
    def missing(self) -> int:
        """How many runs are still to be done."""
        return len(self.instances) * len(self.settings) * len(self.study["seeds"]) - len(self.runs)

    @property
    def contradiction(self) -> str | None:
        """What to say if a schedule, or a published value, is less than a bound."""
        instances, alarms = self.instances, []
        if names := list(instances.loc[instances["contradicted"], "instance"]):
            alarms.append(
                f"A SCHEDULE COSTS LESS THAN A PROVED BOUND on {named(names)}. This is a bug in qualrun: "
                "please report it with study.sqlite. The bounds of these instances are set aside and count as 0."
            )
        above = instances[instances["claimed_value"] > instances["published"] * (1 + _ROUNDING)]
        if names := [
            f"{row['instance']} ({row['claimed_value']:.15g} against {row['published']:.15g})"
            for row in above.to_dict("records")
        ]:
            alarms.append(
                f"A PROVED BOUND IS ABOVE THE PUBLISHED VALUE on {named(names)}. Either that value is wrong, "
                "or it is for another problem or objective, or qualrun has a bug. Find out which before you "
                "use these results."
            )
        return " ".join(alarms) or None


def results_of(store: Store) -> Results:
    """Read a store. A schedule below a bound is warned of."""
    study = store.study()
    if study is None:
        raise InputError("the folder holds no study yet; run qualrun compare first")
    rows = store.connection.execute(f"SELECT {', '.join(_STORED)} FROM runs").fetchall()
    stored = pd.DataFrame(rows, columns=list(_STORED), dtype=object).astype(_STORED)  # type: ignore[arg-type]
    descriptions = {key: json.loads(text) for key, text in store.connection.execute("SELECT * FROM settings")}
    replays = [key for key, description in descriptions.items() if description.get("replay")]
    stored = stored.rename(columns={"instance": "key"}).assign(replay=stored["setting"].isin(replays))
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
    settings = {entry["label"]: descriptions[entry["key"]] for entry in study["entries"]}
    runs = _with_own_measures(_timed(_beside_published(_judged(runs)), settings), store, study["measures"])
    runs = _in_units(runs, ["score", "bound", "baseline", "best", "best_bound"], "score_scale")
    runs = _in_units(runs, ["overhead", "makespan"], "scale")
    environments = dict(store.connection.execute("SELECT id, description FROM environments"))
    errors = stored[(stored["setting"] == study["certifier"]) & (stored["seed"] == 0)].set_index("key")["error"]
    instances["certifying_error"] = instances["key"].map(errors).where(~instances["proved"])
    results = Results(
        study,
        _in_units(instances, ["baseline", "best", "best_bound"], "score_scale"),
        runs.assign(bound=runs["bound"].where(runs["gap_on"] == OVERHEAD)),
        settings,
        [facts for key in runs["environment"].unique() if (facts := json.loads(environments[key]))],
        _left_out(study, stored),
    )
    if results.contradiction:
        warnings.warn(results.contradiction, QualrunWarning, stacklevel=2)
    return results


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write a table whose text, headings too, no spreadsheet takes for a formula."""
    headings = [for_spreadsheet(str(column)) for column in frame.columns]
    guarded = frame.copy()
    for column in frame.columns:
        if not pd.api.types.is_numeric_dtype(frame[column]):
            guarded[column] = frame[column].map(lambda x: for_spreadsheet(x) if isinstance(x, str) else x)
    with replacing(path) as temporary:
        guarded.to_csv(temporary, index=False, header=headings, float_format="%.15g", errors="backslashreplace")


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
    """Every stored run counts here, also those of methods that the study no longer names.

    A replay may wait where no plan does, and so keep a family fresh. If that beats a bound, it does not refute it.
    """
    highest = stored.groupby("key")["bound"].transform("max")
    stored = stored[~(stored["replay"] & (stored["score"] < highest).fillna(False))]
    known = stored.groupby("key").agg(
        best=("score", "min"),
        claimed=("bound", "max"),
        best_value=("value", "min"),
        claimed_value=("value_bound", "max"),
    )
    known = known.reindex(instances["key"]).set_axis(instances.index)
    best = np.minimum(known["best"].fillna(instances["baseline"]).astype("int64"), instances["baseline"])
    claimed = known["claimed"].fillna(0).astype("int64")
    bound = claimed.where(claimed <= best, 0)
    instances = instances.assign(
        best=best, claimed=claimed, best_bound=bound, proved=bound == best, contradicted=claimed > best
    )
    published = instances.reindex(columns=["published"])["published"].astype(float)  # an older study has none
    is_beaten = known["best_value"] < published * (1 - _ROUNDING)
    return instances.join(known[["best_value", "claimed_value"]]).assign(published=published, beaten=is_beaten)


def _judged(runs: pd.DataFrame) -> pd.DataFrame:
    """Add the measures while scores are still whole ticks, so that no equality rests on a float."""
    score, failed = runs["score"], runs["error"].notna()
    attainable = (runs["baseline"] - runs["best"]).where(runs["baseline"] > runs["best"])
    optimal = (score == runs["bound"]).fillna(False) & ~runs["contradicted"]
    at_best = (score == runs["best"]).fillna(False).astype(bool)
    excess = (score - runs["best"]).astype(float)
    return runs.assign(
        status=np.select([failed, optimal.astype(bool)], ["failed", "optimal"], "feasible"),
        gap=_gap(score, runs["bound"]),
        gap_on=np.where(runs["cost"] == OVERHEAD, OVERHEAD, "value"),
        distance=_gap(score, runs["best_bound"]),
        from_best=_gap(score, runs["best"]),
        rpd=100 * excess / runs["best"].where(runs["best"] > 0),
        missed_zero=(runs["best"] == 0) & ~at_best,
        refused=runs["error"].map(lambda error: str(error).startswith(REFUSED)).astype(bool),
        at_best=at_best,
        at_optimum=at_best.astype("boolean").where(runs["proved"]),
        saving_share=(runs["baseline"] - score).astype(float) / attainable,
        below_bound=(score < runs["claimed"]).fillna(False).astype(bool) & ~runs["replay"],
    )


def _beside_published(runs: pd.DataFrame) -> pd.DataFrame:
    """A published figure is a value, such as a makespan, even where runs are compared by their overhead."""
    value, published = runs["value"], runs["published"]
    excess = (value - published).mask((value - published).abs() <= _ROUNDING * published, 0.0)
    return runs.assign(
        published_rpd=100 * excess / published.where(published > 0),
        at_published=(excess <= 0).astype("boolean").where(published.notna()),
        new_best=excess < 0,
    )


def _timed(runs: pd.DataFrame, settings: dict[str, dict[str, Any]]) -> pd.DataFrame:
    """Add each run's time limit, and whether it kept to it."""
    keys = ["method", *SIZES]
    limits = runs[keys].drop_duplicates()
    seconds = [seconds_for(settings[row["method"]]["time_limit"], row) for row in limits.to_dict("records")]
    runs = runs.merge(limits.assign(time_limit=np.array(seconds, dtype=float)), on=keys, how="left")
    limit = runs["time_limit"]
    spare = _SPARE_SHARE * limit + limit.clip(_LEAST_SPARE_SECONDS, _SPARE_SECONDS)
    return runs.assign(over_time=runs["seconds"] > limit + spare)


def _with_own_measures(runs: pd.DataFrame, store: Store, names: list[str]) -> pd.DataFrame:
    for name in names:
        rows = store.connection.execute(
            "SELECT instance, setting, seed, value FROM measured WHERE name = ?", [name]
        )
        values = {row[:3]: row[3] for row in rows}
        keys = zip(runs["key"], runs["setting"], runs["seed"], strict=True)
        runs[OWN + name] = np.array([values.get(key) for key in keys], dtype=float)
    return runs


def _gap(score: "pd.Series[Any]", bound: "pd.Series[Any]") -> "pd.Series[float]":
    return (score - bound).astype(float) / score.astype(float).clip(lower=1)


def _in_units(frame: pd.DataFrame, columns: list[str], scale: str) -> pd.DataFrame:
    return frame.assign(**{column: frame[column].astype(float) / frame[scale].astype(float) for column in columns})
