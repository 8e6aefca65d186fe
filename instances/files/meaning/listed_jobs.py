"""The columns of a dispatch list that say which job a row is, which rows share a load, and which are held."""

from functools import partial

from qualrun.instances.files.cells.sheet import text_of
from qualrun.instances.files.faults import listed, shown, warn
from qualrun.instances.files.meaning.headings import fit
from qualrun.instances.files.meaning.tables.counts import count_in, notation_of
from qualrun.instances.files.meaning.tables.moments import Grid, moments_in
from qualrun.instances.files.meaning.tables.names import KnownNames, names_in
from qualrun.instances.files.meaning.tables.parsing import times_in
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.problem.features import BATCH_TOOLS, ROUTES
from qualrun.instances.problem.instance import Instance, features_of, job_name, scale_of, table_of, time_of
from qualrun.instances.problem.lot import Lots, steps_of
from qualrun.instances.problem.quantities import DECIMAL_PLACES, SECONDS_IN, Time


def route_keys(instance: Instance) -> list[str]:
    """Of the columns `operation`, `load` and `hold_until`, those that the instance's lists have."""
    routes, loads = (feature in features_of(instance) for feature in (ROUTES, BATCH_TOOLS))
    holds = routes and bool(table_of(instance).opens.any())
    return ["operation"] * routes + ["load"] * loads + ["hold_until"] * holds


def jobs_in(
    table: Table, instance: Instance, lots: Lots, families: list[str] | None, tools: list[str]
) -> list[int]:
    """Each row's job, or -1 with a fault. Without its operation, a lot's family or tool must tell which it is."""
    known, jobs = KnownNames(lots.names), table_of(instance)
    number_in = partial(count_in, notation_of(table), "the number of an operation")
    numbers = table.parsed("operation", lambda cell: None if cell == "" else number_in(cell), None)
    columns, rows, first = {m.name: row for row, m in enumerate(instance.machines)}, [], dict[int, int]()
    for index, (name, number, tool) in enumerate(zip(names_in(table, "lot"), numbers, tools, strict=True)):
        lot = name if name in lots.rows else known.find(table["lot"][index])
        if lot is None:
            rows.append(-1)
            if name:
                table.fault("lot", index, f"lot {shown(name)} is not among the waiting lots")
            continue
        route = dict(enumerate(steps_of(lots.listed[lots.rows[lot]]), jobs.first_job[lots.rows[lot]]))
        fitting = [row for place, row in enumerate(route, 1) if number in (None, place)]
        family = families[index] if families else ""
        alike = [row for row in fitting if family in ("", route[row].family)]
        able = [row for row in alike if not tool or jobs.processing[jobs.timing[row], columns[tool]] >= 0]
        rows.append(row := int(able[0]) if len(able) == 1 else -1)
        if not fitting:
            table.fault("operation", index, f"lot {shown(lot)} has operations 1 to {len(route)}, not {number}")
        elif not alike:
            whose = job_name(instance, fitting[0]) if len(fitting) == 1 else f"lot {shown(lot)}"
            own = listed(dict.fromkeys(route[row].family for row in fitting), 5)
            table.fault("family", index, f"{whose} is of family {own}, not {shown(family)}")
        elif not able:
            own = listed(
                [m for m, column in columns.items() if jobs.processing[jobs.timing[alike[0]], column] >= 0], 5
            )
            table.fault("lot", index, f"{job_name(instance, alike[0])} may run only on {own}, not {shown(tool)}")
        elif row < 0:
            table.fault(
                "lot", index, f"several operations of lot {shown(lot)} fit; say which in a column Operation"
            )
        elif first.setdefault(row, index) != index:
            table.fault(
                "lot", index, f"{job_name(instance, row)} is given twice, first in row {table.numbers[first[row]]}"
            )
    return rows


def joins_in(table: Table, instance: Instance, tools: list[str]) -> list[bool]:
    """Whether each row shares the load of its tool's row before it: it does if both have the same mark as Load."""
    if "load" not in table:
        is_blank = any(fit(heading, "load") for heading in table.header.texts)
        if BATCH_TOOLS in features_of(instance) and not is_blank and _has_a_batch_tool(instance, tools):
            warn(f"{table.place} has no column Load, so each lot runs by itself, even on a batch tool")
        return [False] * len(tools)
    last: dict[str, str] = {}
    first: dict[tuple[str, str], int] = {}
    joins = []
    for index, (tool, mark) in enumerate(zip(tools, map(text_of, table["load"]), strict=True)):
        joins.append(bool(mark) and last.get(tool) == mark)
        if mark and not joins[-1] and first.setdefault((tool, mark), index) != index:
            began = table.numbers[first[tool, mark]]
            table.fault("load", index, f"load {shown(mark)} began in row {began}; keep the rows of a load together")
        last[tool] = mark
    return joins


def holds_in(table: Table, instance: Instance) -> list[Time | None]:
    """Until when each row is held. A clock shows only seconds, so a time that close to a tick is that tick."""
    if "hold_until" not in table:
        return [None] * len(table.numbers)
    unit, scale, moments = instance.time_unit, scale_of(instance), moments_in(table, table.columns["hold_until"])
    holds = times_in(table, "hold_until", Grid(unit, DECIMAL_PLACES, DECIMAL_PLACES, unit), moments)
    for index, (hold, moment) in enumerate(zip(holds, moments, strict=True)):
        near = None if hold is None or moment is None else time_of(instance, round(hold * scale))
        if hold is not None and near is not None and abs(near - hold) * SECONDS_IN[unit or "min"] < 1:
            holds[index] = near
    return holds


def _has_a_batch_tool(instance: Instance, tools: list[str]) -> bool:
    return any(machine.capacity for machine in instance.machines if machine.name in tools or not any(tools))
