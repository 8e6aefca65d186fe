"""How an instance's files were understood, as text."""

from collections.abc import Mapping, Sequence
from typing import Any

from qualrun.instances.files.cells.source import SourceLike
from qualrun.instances.files.meaning.documents import instance_to_dict
from qualrun.instances.files.meaning.reading import read
from qualrun.instances.files.text import MOST_NAMED, aligned, counted, for_terminal, named
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.formats import result_format_of
from qualrun.instances.problem.instance import Instance, changed, group_of, machines_of, origin_of
from qualrun.instances.problem.lot import LOT_KEYS, details_of, plain_details, steps_of
from qualrun.instances.problem.origin import Origin
from qualrun.instances.problem.step import has_expired

_FORMAT = 1
_MOST_ROWS = 200


def check(source: Instance | SourceLike, **options: Any) -> str:
    """A report on what `read` makes of the files.

    Args:
        source: what `read` takes, or an instance that it has made.
        **options: the keywords of `read`.
    """
    if options and isinstance(source, Instance):
        raise InputError("an Instance has been read already, so no option applies to it")
    instance = source if isinstance(source, Instance) else read(source, **options)
    return report_on(instance)


def check_as_dict(instance: Instance) -> dict[str, Any]:
    """The same as plain values, for JSON."""
    origin = origin_of(instance) or Origin()
    lots = instance.lots
    # Due times that only mark late lots leave the instance in the older format, in which programs expect it.
    if (
        lots
        and lots.detailed
        and result_format_of(instance) < 3
        and all(details_of(lot).keys() <= {"due"} for lot in lots.listed)
    ):
        instance = changed(instance, lots=lots.copy())
    return {
        "format": _FORMAT,
        "tables": [
            {"what": use.what, "place": use.place, "rows": use.rows, "columns": dict(use.columns)}
            for use in origin.tables
        ],
        "instance": instance_to_dict(instance),
        **({"routes": routes} if (routes := _routes(instance)) else {}),
        "held": [lot._asdict() for lot in origin.held],
        "unplanned": [lot._asdict() for lot in origin.unplanned],
        "notes": list(origin.notes),
        "warnings": list(map(str, origin.warnings)),
        "warning_codes": [warning.code for warning in origin.warnings],
    }


def report_on(instance: Instance) -> str:
    """Each table's columns, the families, the tools, and what was left out."""
    origin, routes = origin_of(instance) or Origin(), _routes(instance)
    sections = [
        *(
            [f"{use.what.capitalize()}: {use.place}, {counted(use.rows, 'row')}", *_table(use.columns)]
            for use in origin.tables
        ),
        _overview(instance),
        _families(instance),
        _tools(instance),
        _lots(instance),
        _titled("Remaining routes", [f"{own['lot']}: {' > '.join(map(_step, own['steps']))}" for own in routes]),
        _titled(
            "Running limits",
            [
                f"{own['lot']}: step {limit['step']} must start by {limit['start_by']}"
                for own in routes
                for limit in own["running_limits"]
            ],
        ),
        _titled("Setups", [f"{one} to {other}: {time}" for (one, other), time in instance.setups.items()]),
        _titled("Held", [f"{lot.lot} ({lot.family}): {lot.reason}" for lot in origin.held]),
        _titled("Cannot be planned", [f"{lot.lot} ({lot.family}): {lot.reason}" for lot in origin.unplanned]),
        _titled("Notes", origin.notes),
        _titled("Warnings", [f"{warning} [{warning.code}]" for warning in origin.warnings]),
    ]
    return "\n\n".join("\n".join(map(for_terminal, lines)) for lines in sections if lines)


def _overview(instance: Instance) -> list[str]:
    tools = counted(len(machines_of(instance)), "tool")
    lines = [
        f"{counted(instance.jobs, 'job')} of {counted(len(instance.families), 'family', 'families')} on {tools}.",
        f"Times are in {instance.time_unit}." if instance.time_unit else "The times state no unit.",
        f"A qual-run is due when the count of other jobs {instance.threshold_rule} the threshold.",
    ]
    if str(instance.objective) != "makespan":
        lines.append(f"The objective is {instance.objective}.")
    if not instance.machines:
        lines.append(f"The tool is set up for {instance.set_up_for or 'no family'}.")
    return lines


def _families(instance: Instance) -> list[str]:
    has_time = any(family.valid_for is not None for family in instance.families)
    keys = ["jobs", "processing", "setup", "qual_run", "threshold", *["valid_for"] * has_time]
    families, columns = instance.families[:_MOST_ROWS], dict[str, Sequence[object]]()
    if not instance.machines:  # named tools have their states listed under them
        keys += ["since", *["age"] * has_time]
        columns["expired"] = ["yes" if expired else "no" for expired in _expired_on(instance, 0)[:_MOST_ROWS]]
    if instance.lots:
        columns["lots"] = [named(instance.lots[family.name]) for family in families]
    rows: list[Sequence[object]] = [["family", *keys, *columns]]
    for family, *cells in zip(families, *columns.values(), strict=True):
        values = ("none" if (value := getattr(family, key)) is None else value for key in keys)
        rows.append([family.name, *values, *cells])
    return [*_table(rows), *_more(len(instance.families))]


def _tools(instance: Instance) -> list[str]:
    lines = []
    for row, machine in enumerate(instance.machines[:_MOST_ROWS]):
        runs = [family for family in machine.runs or () if family not in machine.cannot_run]
        limits = {"runs": runs or machine.runs, "cannot run": machine.cannot_run, "batch size": machine.capacity}
        barred = "".join(f", {title} {_cell(value)}" for title, value in limits.items() if value)
        lines.append(
            f"Tool {machine.name}: free at {machine.free_at}, "
            f"set up for {machine.set_up_for or 'no family'}{barred}"
        )
        states, expired, others = list[str](), list[str](), set(machine.cannot_run)
        for family, is_expired in zip(instance.families, _expired_on(instance, row), strict=True):
            if family.jobs and family.name not in others and family.name in (machine.runs or [family.name]):
                since, age = machine.since.get(family.name, family.since), machine.age.get(family.name, family.age)
                age = -machine.last_end[family.name] if family.name in machine.last_end else age
                own = expired if is_expired else states
                aged = f", age {age}" if family.valid_for is not None and len(own) < MOST_NAMED else ""
                own.append(f"{family.name} (since {since}{aged})" if len(own) < MOST_NAMED else "")
        times = [f"{name} {time}" for name, time in machine.processing.items()]
        down = [f"from {begin} until {end}" for begin, end in machine.down]
        parts = {"qualified": states, "expired": expired, "own times": times, "down": down}
        lines += [f"  {title}: {named(names)}" for title, names in parts.items() if names]
    return [*lines, *_more(len(instance.machines))]


def _lots(instance: Instance) -> list[str]:
    if instance.lots is None or not instance.lots.detailed:
        return []
    lots = instance.lots.listed[:_MOST_ROWS]
    details = list(map(details_of, lots))
    keys = [key for key in LOT_KEYS if key != "route" and any(key in own for own in details)]
    rows = ([lot.name, steps_of(lot)[0].family, *(_cell(getattr(lot, key)) for key in keys)] for lot in lots)
    return [
        "Lots, with times from the start:",
        *_table([["lot", "family", *keys], *rows]),
        *_more(len(instance.lots.names)),
    ]


def _routes(instance: Instance) -> list[dict[str, Any]]:
    """Each lot's steps, named as in the table of routes or else numbered, and its running limits."""
    names, routes = (origin_of(instance) or Origin()).steps, []
    for lot in instance.lots.listed if instance.lots is not None and instance.lots.has_routes_or_sizes else ():
        own = names.get(lot.name) or [str(number) for number in range(1, len(lot.route) + 1)]
        route: Any = plain_details(lot).get("route", ())
        steps = [{"step": name, **operation} for name, operation in zip(own, route, strict=True)]
        for number, step in enumerate(steps):
            step |= {"after": own[step.get("after", number) - 1]} if "max_wait" in step else {}
        limits = [{key: step[key] for key in ("step", "start_by")} for step in steps if "start_by" in step]
        routes += [{"lot": lot.name, "steps": steps, "running_limits": limits}] if steps else []
    return routes


def _step(step: dict[str, Any]) -> str:
    forms = {
        "processing": "takes {}",
        "machines": "on {}",
        "min_wait": "waits {}",
        "max_wait": "within {} of step {}",
    }
    said = ", ".join(form.format(_cell(step[key]), step.get("after")) for key, form in forms.items() if key in step)
    return f"{step['step']} {step['family']}" + f" ({said})" * bool(said)


def _cell(value: object) -> object:
    if isinstance(value, Mapping):
        return named([f"{name} {time}" for name, time in value.items()])
    return named(value) if isinstance(value, tuple | list) else "" if value is None else value


def _expired_on(instance: Instance, machine: int) -> list[bool]:
    """For each family, whether it has expired by the time that the machine is free."""
    group = group_of(instance)
    return list(has_expired(0, group.slack[machine], group.free_at[machine], group.expiry[machine]).tolist())


def _titled(title: str, lines: Sequence[str]) -> list[str]:
    return [f"{title}:", *(f"  {line}" for line in lines[:_MOST_ROWS]), *_more(len(lines))] if lines else []


def _table(rows: Sequence[Sequence[object]]) -> list[str]:
    return [f"  {line}" for line in aligned([str(cell) for cell in row] for row in rows)]


def _more(count: int) -> list[str]:
    return [f"  and {count - _MOST_ROWS:,} more"] if count > _MOST_ROWS else []
