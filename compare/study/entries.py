"""A study's methods: built in or the user's own, one entry for each point of a parameter grid."""

import dataclasses
import json
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from qualrun.compare.methods import DEFAULT_PROOF_SECONDS, method_named
from qualrun.compare.study.own import check_call, own_method, takes
from qualrun.compare.study.plan import Entry, Setting
from qualrun.compare.study.values import check_keys, checked_text, listed
from qualrun.instances.problem.errors import InputError

_KEYS = ("method", "label", "parameters")
_FOREVER = float("inf")


class Budget(NamedTuple):
    """What every run of a study is allowed."""

    time_limit: float | None = None
    iterations: int | None = None
    threads: int = 1


def entries_from(item: object, budget: Budget, folder: Path, study_keys: tuple[str, ...]) -> list[Entry]:
    """The entries that one item of `methods` stands for."""
    table = item if isinstance(item, Mapping) else {"method": item}
    try:
        check_keys(table, _KEYS, study_keys)
    except InputError as error:
        raise InputError(f"{error}; a method's own go in parameters = {{ name = value }}") from None
    method, grid = table.get("method"), table.get("parameters", {})
    if not isinstance(method, str) and not callable(method):
        raise InputError(f"a method is a name, module:function or a callable, not {method!r:.60}")
    if not isinstance(grid, Mapping):
        raise InputError(f"parameters must be a table of names and values, not {grid!r:.60}")
    values = {key: [_plain(value) for value in listed(grid[key], f"parameter {key}")] for key in grid}
    points = [dict(zip(values, point, strict=True)) for point in product(*values.values())]
    if isinstance(method, str) and ":" not in method:
        settings = [built_in(method, point, budget) for point in points]
    else:
        settings = list(_own(method, points, budget, folder))
    label = checked_text(table.get("label", settings[0].method), "label")
    shown = [key for key in values if "label" not in table or len(values[key]) > 1]
    return [
        Entry(label + "".join(f" {key}={point[key]}" for key in shown), setting)
        for point, setting in zip(points, settings, strict=True)
    ]


def built_in(name: str, given: dict[str, Any], budget: Budget) -> Setting:
    """A built-in method with all its parameters spelled out, so that a changed default is a new setting."""
    method = method_named(name)
    limited = budget.time_limit not in (None, _FOREVER)
    if method.iteration_parameter and (limited or budget.iterations is not None):
        given = {method.iteration_parameter: budget.iterations, **given}
    parameters = dataclasses.asdict(method.checked_parameters(given))
    return Setting(name, parameters, budget.time_limit, budget.threads)


def distinct(entries: list[Entry]) -> tuple[Entry, ...]:
    """Each entry once. Two that differ must not share a label."""
    kept: dict[str, Entry] = {}
    for entry in entries:
        if kept.setdefault(entry.label, entry).setting.key != entry.setting.key:
            raise InputError(f"two different methods are called {entry.label!r}; give one a label")
    return tuple(kept.values())


def _own(method: Any, points: list[dict[str, Any]], budget: Budget, folder: Path) -> Iterator[Setting]:
    own, function = own_method(method, folder)
    limit = DEFAULT_PROOF_SECONDS if budget.time_limit is None else budget.time_limit
    for point in points:
        if budget.iterations is not None and takes(function, "iterations"):
            point = {"iterations": budget.iterations, **point}
        check_call(own.name, function, point)
        yield Setting(own.name, point, limit, budget.threads, own)


def _plain(value: Any) -> Any:
    """A parameter's value as JSON holds it, for it becomes part of a run's key."""
    try:
        return json.loads(json.dumps(value.tolist() if hasattr(value, "tolist") else value))
    except (TypeError, ValueError):
        raise InputError(f"a parameter is a number, text, true or false, or a list, not {value!r:.60}") from None
