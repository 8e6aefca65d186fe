"""A study's methods of every kind. Each point of a parameter grid is one entry."""

import dataclasses
import json
import os
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from qualrun.compare.planning.methods import DEFAULT_PROOF_SECONDS, method_named
from qualrun.compare.study.limits import Limit
from qualrun.compare.study.own import check_call, own_method, takes
from qualrun.compare.study.plan import Entry, ScheduleFiles, Setting
from qualrun.compare.study.program import check_placeholders, program_from
from qualrun.compare.study.values import check_keys, checked_text, listed
from qualrun.instances.problem.errors import InputError

_SOURCES = ("method", "command", "schedules", "replay")
_KEYS = (*_SOURCES, "label", "parameters")
_FOREVER = float("inf")


class Budget(NamedTuple):
    """What every run of a study is allowed."""

    time_limit: Limit = None
    iterations: int | None = None
    threads: int = 1


def entries_from(item: object, budget: Budget, folder: Path, study_keys: tuple[str, ...]) -> list[Entry]:
    """The entries that one item of `methods` stands for."""
    table = item if isinstance(item, Mapping) else {"method": item}
    try:
        check_keys(table, _KEYS, study_keys)
    except InputError as error:
        raise InputError(f"{error}; a method's own go in parameters = {{ name = value }}") from None
    if sum(key in table for key in _SOURCES) != 1:
        raise InputError("a table of methods needs exactly one of the keys method, command, schedules and replay")
    grid = table.get("parameters", {})
    if not isinstance(grid, Mapping):
        raise InputError(f"parameters must be a table of names and values, not {grid!r:.60}")
    values = {key: [_plain(value) for value in listed(grid[key], f"parameter {key}")] for key in grid}
    points = [dict(zip(values, point, strict=True)) for point in product(*values.values())]
    name, settings = _settings(table, points, budget, folder)
    label = checked_text(table.get("label", name), "label")
    shown = [key for key in values if "label" not in table or len(values[key]) > 1]
    return [
        Entry(label + "".join(f" {key}={point[key]}" for key in shown), setting)
        for point, setting in zip(points, settings, strict=True)
    ]


def built_in(name: str, given: dict[str, Any], budget: Budget) -> Setting:
    """A built-in method with all its parameters spelled out, so that a changed default is a new setting.

    A parameter that a method gains gives, as `field(metadata={"before": value})`, the value at which the method
    works as it did without it. At that value it is left out, so that the stored runs keep their key.
    """
    method = method_named(name)
    limited = budget.time_limit not in (None, _FOREVER)
    if method.iteration_parameter and (limited or budget.iterations is not None):
        given = {method.iteration_parameter: budget.iterations, **given}
    parameters = dataclasses.asdict(method.checked_parameters(given))
    for field in dataclasses.fields(method.parameters):
        if "before" in field.metadata and parameters[field.name] == field.metadata["before"]:
            del parameters[field.name]
    return Setting(name, parameters, budget.time_limit, budget.threads)


def distinct(entries: list[Entry]) -> tuple[Entry, ...]:
    """Each entry once. Two that differ must not share a label."""
    kept: dict[str, Entry] = {}
    for entry in entries:
        if kept.setdefault(entry.label, entry).setting.key != entry.setting.key:
            raise InputError(f"two different methods are called {entry.label!r}; give one a label")
    return tuple(kept.values())


def _settings(
    table: Mapping[str, Any], points: list[dict[str, Any]], budget: Budget, folder: Path
) -> tuple[str, list[Setting]]:
    """The method's name if it has no label, and a setting for each point."""
    if "command" in table:
        settings = [_program(table["command"], point, budget, folder) for point in points]
        return Path(str(table["command"][0])).name, settings
    if "schedules" in table:
        pattern = table["schedules"]
        pattern = checked_text(os.fspath(pattern) if isinstance(pattern, os.PathLike) else pattern, "schedules")
        check_placeholders(pattern, ("name", "seed", *points[0]))
        files = ScheduleFiles(pattern, str(folder.absolute()))
        return pattern, [Setting(pattern, point, None, 1, files) for point in points]
    method = table["replay" if "replay" in table else "method"]
    if not isinstance(method, str) and not callable(method):
        raise InputError(f"a method is a name, module:function or a callable, not {method!r:.60}")
    if "replay" in table:
        settings = list(_policies(method, points, budget, folder))
        return settings[0].method, settings
    if isinstance(method, str) and ":" not in method:
        return method, [built_in(method, point, budget) for point in points]
    settings = list(_own(method, points, budget, folder))
    return settings[0].method, settings


def _program(command: object, point: dict[str, Any], budget: Budget, folder: Path) -> Setting:
    program = program_from(command, folder, point)
    if program.uses("iterations") and "iterations" not in point:
        if budget.iterations is None:
            raise InputError("the command has {iterations}, but the study sets no iterations")
        point = {"iterations": budget.iterations, **point}
    return Setting(program.name, point, _own_limit(budget), budget.threads, program)


def _own_limit(budget: Budget) -> Limit:
    return DEFAULT_PROOF_SECONDS if budget.time_limit is None else budget.time_limit


def _own(method: Any, points: list[dict[str, Any]], budget: Budget, folder: Path) -> Iterator[Setting]:
    own, function = own_method(method, folder)
    for point in points:
        if budget.iterations is not None and takes(function, "iterations"):
            point = {"iterations": budget.iterations, **point}
        check_call(own.name, function, point)
        yield Setting(own.name, point, _own_limit(budget), budget.threads, own)


def _policies(policy: Any, points: list[dict[str, Any]], budget: Budget, folder: Path) -> Iterator[Setting]:
    """A user's policy may hang, so its whole stream has a time limit. Ours end by themselves."""
    from qualrun.compare.replay.policies import checked_options

    own = None
    if not isinstance(policy, str) or ":" in policy:
        if isinstance(policy, str) and "=" in policy:
            raise InputError(
                f"in a study a policy's options go in parameters = {{ name = value }}, not in {policy!r}"
            )
        own, policy = own_method(policy, folder)
    for point in points:
        name, limit = (policy, None) if own is None else (own.name, _own_limit(budget))
        yield Setting(name, checked_options(policy, point), limit, budget.threads, own, replay=True)


def _plain(value: Any) -> Any:
    """A parameter's value as JSON holds it, for it becomes part of a run's key."""
    try:
        return json.loads(json.dumps(value.tolist() if hasattr(value, "tolist") else value))
    except (TypeError, ValueError):
        raise InputError(f"a parameter is a number, text, true or false, or a list, not {value!r:.60}") from None
