"""How qualrun's own names and objects enter a run's key, so that no new release makes a stored run look stale.

A method in a script is known by its code and by all that it refers to, such as `qualrun.evaluate` or an Instance.
Neither the module that holds these nor the fields that they gain may count. The texts and shapes here are part
of the store's format: they never follow a move or a renaming.
"""

import copyreg
import dataclasses
import sys
from typing import Any

from qualrun.instances.problem.family import Family
from qualrun.instances.problem.formats import format_of
from qualrun.instances.problem.instance import (
    Instance,
    columns_of,
    index_of,
    scale_of,
    sources_of,
)
from qualrun.instances.problem.lot import Lot
from qualrun.instances.problem.schedule import Batch, Job, Schedule, ledger_of
from qualrun.instances.sets.packing import pack_instance, pack_schedule

# A public name that is not listed counts as being in the module "qualrun".
_MODULES_IN_KEYS = {
    name: f"qualrun.{module}"
    for module, names in {
        "compare.certification": ("Certificate", "certify"),
        "compare.solving": ("solve",),
        "compare.studies": ("run_study", "write_report"),
        "instances.benchmark": ("benchmark", "benchmark_names"),
        "instances.errors": ("InputError", "QualrunWarning"),
        "instances.evaluator": ("evaluate",),
        "instances.files.reading": ("read", "read_schedule"),
        "instances.files.writing": ("write",),
        "instances.generator": ("generate",),
        "instances.problem": ("Family", "Instance"),
        "instances.result": ("Progress", "Result"),
        "instances.schedule": ("Batch", "Schedule"),
        "models.export": ("pyomo_model",),
    }.items()
    for name in names
}
# Later fields count only where they differ from their default.
_FIELDS_ALWAYS_IN_KEYS = {Family: 7, Batch: 6, Job: 6, Lot: 8}
_COLUMNS = ("jobs", "processing", "setup", "qual_run", "threshold", "slack", "set_up")
_LEDGER = ("family", "jobs", "has_setup", "has_qual_run", "setup", "qual_run", "overhead")


@dataclasses.dataclass(frozen=True)
class StandIn:
    """Stands in a key for an object, and is digested as that object's `essence` would be."""

    essence: object


def stable_name(value: Any) -> tuple[str, str]:
    """The module and the name of an importable function or class."""
    name, package = value.__qualname__, sys.modules["qualrun"]
    if value.__module__.startswith("qualrun.") and name in package.__all__ and getattr(package, name) is value:
        return _MODULES_IN_KEYS.get(name, "qualrun"), name
    return value.__module__, name


def stable_state(value: Any) -> object | None:
    """What counts of an instance, a schedule or a part of one, in the form of `__reduce_ex__`; else None."""
    kind = type(value)
    if kind in _FIELDS_ALWAYS_IN_KEYS:
        fields, always = dataclasses.fields(value), _FIELDS_ALWAYS_IN_KEYS[kind]
        later = [(f.name, getattr(value, f.name)) for f in fields[always:] if getattr(value, f.name) != f.default]
        return _pickled((kind,), [*(getattr(value, f.name) for f in fields[:always]), *later])
    if kind is Instance:
        state = {key: getattr(value, key) for key in ("families", "set_up_for", "threshold_rule", "name")}
        state |= {"time_unit": value.time_unit, "lots": None if value.lots is None else dict(value.lots)}
        state |= {"_sources": sources_of(value), "_scale": scale_of(value), "_index": index_of(value)}
        if format_of(value) == 1:
            state["_columns"] = _record("qualrun.instances.problem", "Columns", columns_of(value), _COLUMNS)
        else:
            state["machines"] = value.machines
        if format_of(value) > 2:
            state["packed"] = pack_instance(value)[0]
        return _pickled((kind,), state)
    if kind is Schedule:
        keys = (*_LEDGER, "machine") if value.instance.machines else _LEDGER
        ledger = _record("qualrun.instances.schedule", "Ledger", ledger_of(value), keys)
        jobs = {"packed": pack_schedule(value)} if format_of(value.instance) > 2 else {}
        return _pickled((kind,), {"instance": value.instance, "_ledger": ledger, **jobs})
    return None


def _record(module: str, name: str, value: object, keys: tuple[str, ...]) -> StandIn:
    return StandIn(_pickled((StandIn((module, name)), *(getattr(value, key) for key in keys)), None))


def _pickled(arguments: tuple[object, ...], state: object) -> list[object]:
    return [copyreg.__newobj__, arguments, state, None, None]  # type: ignore[attr-defined]
