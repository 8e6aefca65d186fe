"""A schedule from a file: batches, a dispatch list, or bare family names."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from qualrun.instances.files.cells.json_text import check_format
from qualrun.instances.files.cells.sheet import sample_of, text_of
from qualrun.instances.files.cells.source import Source, SourceLike, open_source
from qualrun.instances.files.faults import Faults, listed, shown, warn
from qualrun.instances.files.limits import MOST_ROWS
from qualrun.instances.files.meaning.documents import with_table
from qualrun.instances.files.meaning.headings import fit
from qualrun.instances.files.meaning.listed_jobs import holds_in, jobs_in, joins_in, route_keys
from qualrun.instances.files.meaning.schema import Layout
from qualrun.instances.files.meaning.tables.choices import Choices, ColumnChoice, HiddenRows
from qualrun.instances.files.meaning.tables.counts import are_counts, batch_sizes, notation_of
from qualrun.instances.files.meaning.tables.header import checked_columns
from qualrun.instances.files.meaning.tables.listings import find_listing
from qualrun.instances.files.meaning.tables.names import KnownNames, column_of_names
from qualrun.instances.files.meaning.tables.rows import read_table
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import line_at, readings_of
from qualrun.instances.files.meaning.tables.totals import drop_lot_totals
from qualrun.instances.files.meaning.tool_schedules import (
    share_a_sheet_name,
    sheets_by_tool,
    with_tools_as_a_column,
)
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.files.meaning.undated import sorted_by
from qualrun.instances.files.start import checked_start
from qualrun.instances.files.values.stamps import DateOrder
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import evaluate, price, price_loads
from qualrun.instances.problem.features import ROUTES
from qualrun.instances.problem.formats import NEWEST_FORMAT
from qualrun.instances.problem.instance import (
    Instance,
    features_of,
    group_of,
    has_lot_features,
    index_of,
    job_name,
    table_of,
)
from qualrun.instances.problem.load import tick_of
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.schedule import Schedule, order_of
from qualrun.instances.problem.timing import Orders

SCHEDULE = Layout(
    "schedule",
    "schedule rows",
    sheet_words="dispatch list schedule plan",
    required=("family",),
    optional=("jobs", "lot", "position", "machine"),
    clear_only=("position", "machine"),
    by_values=("family",),
    extra=("operation", "load", "hold_until"),
)


class _Part(NamedTuple):
    """The rows of one table, checked."""

    table: Table
    tools: list[str]
    names: list[str]
    sizes: list[int]
    jobs: list[int] | None  # their rows of the JobTable, if the lots are named
    joins: list[bool]
    holds: list[Time | None]


def read_schedule(
    source: SourceLike,
    instance: Instance,
    *,
    sheet: str | None = None,
    columns: ColumnChoice | None = None,
    encoding: str | None = None,
    hidden_rows: HiddenRows | None = None,
    start_at: datetime | str | None = None,
    date_order: DateOrder | None = None,
) -> Schedule:
    """A priced schedule from a file. Its orders, loads and holds are kept, and its times are worked out anew.

    Args:
        source: a result JSON, a dispatch list, a table of batches, or names in order. For a group the list has a
            column of tools, or a sheet for each, or lines such as `T1: A A B`.
        instance: the instance that it is for.
        sheet, columns, encoding, hidden_rows, date_order: as for `read`.
        start_at: the clock time of time zero, if the list holds lots until clock times.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"an Instance is needed, not {type(instance).__name__}; qualrun.read makes one")
    start = None if start_at is None else checked_start(start_at)
    opened, faults = open_source(source, encoding), Faults()
    choices = Choices(columns, hidden_rows=hidden_rows, start_at=start, date_order=date_order)
    known, tools = KnownNames(index_of(instance)), KnownNames((m.name for m in instance.machines), "tool")
    if not instance.jobs and (opened.document or {}).get("batches") == []:
        return price(instance, [], [], [])
    if opened.document and "loads" in opened.document and route_keys(instance):
        return _stored_loads(opened, opened.document, instance)
    opened, stored_lots = _without_lots(opened)
    opened = with_table(with_tools_as_a_column(opened, tools, known), "batches")

    def part(source: Source, sheet: str | None, tool: str | None) -> _Part:
        header = find_listing(source, SCHEDULE, choices, sheet, known)
        if not header.candidates and instance.lots:
            header = find_listing(source, SCHEDULE, choices, sheet, KnownNames(chain(*instance.lots.values())))
        if not header.candidates:
            checked_columns(header, SCHEDULE._replace(by_values=()), choices)
        table = read_table(header, SCHEDULE, choices, faults)
        return _checked_part(table, instance, known, tools, tool)

    tool_sheets, whole = sheets_by_tool(opened, instance, SCHEDULE, choices) if sheet is None else ({}, None)
    if whole is None and tool_sheets:
        parts = [part(opened, name, tool) for name, tool in tool_sheets.items()]
    else:
        parts = [part(opened, whole or sheet, None)]
    schedule = _priced(parts, instance, stored_lots)
    others = [part(opened, name, tool) for name, tool in tool_sheets.items()] if whole else []
    if whole and others and (faults.count or _rows_of(parts) != _rows_of(others)):
        warn(
            f"{parts[0].table.place} is read, and the sheets {listed(tool_sheets, 4)} say otherwise; "
            f"to have those read, delete the sheet {shown(whole)}"
        )
    return schedule


def _stored_loads(source: Source, document: Mapping[str, Any], instance: Instance) -> Schedule:
    """With routes or batch tools, the batches of a result say too little."""
    check_format(document, NEWEST_FORMAT, source.name)
    try:
        return evaluate(instance, document["loads"])
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None


def _without_lots(source: Source) -> tuple[Source, list[Any]]:
    """A result JSON has a list of lots in each batch, and perhaps a cause, which no cell can hold."""
    document = source.document
    if document is None:
        return source, []
    if "families" in document and "batches" not in document:
        raise InputError(f"{source.name} is an instance, not a schedule")
    check_format(document, NEWEST_FORMAT, source.name)
    batches = document.get("batches")
    if not isinstance(batches, list) or not all(isinstance(b, Mapping) and "jobs" in b for b in batches):
        return source, []
    bare = [{key: value for key, value in batch.items() if key not in ("lots", "cause")} for batch in batches]
    return replace(source, document={"batches": bare}), [batch.get("lots") for batch in batches]


def _checked_part(
    table: Table, instance: Instance, known: KnownNames, tools: KnownNames, tool: str | None
) -> _Part:
    if "family" in table:
        drop_lot_totals(table, known)
    for key in ("lot", "machine"):
        if key in table and table[key].count("") == len(table.numbers):
            del table.columns[key]
    for key in route_keys(instance):
        table.claim(key)
    _find_lots(table, instance, known)
    names, on_tools = known.column(table) if "family" in table else None, _tools_of(table, instance, tools, tool)
    if "position" in table:
        _check_positions(table, on_tools)
    else:
        _warn_of_another_order(table, on_tools)
    columns, can_run = {m.name: row for row, m in enumerate(instance.machines)}, group_of(instance).can_run
    for index, (name, machine) in enumerate(
        zip(names, on_tools, strict=True) if names and not can_run.all() else ()
    ):
        if name and machine and not can_run[columns[machine], index_of(instance)[name]]:
            table.fault("family", index, f"tool {shown(machine)} cannot run family {shown(name)}")
            on_tools[index] = ""  # one fault is enough
    jobs = None
    if "lot" in table and instance.lots is not None:
        jobs = jobs_in(table, instance, instance.lots, names, on_tools)
    if names is None:
        names = [instance.families[row].name for row in table_of(instance).family[jobs or []].tolist()]
    loads = joins_in(table, instance, on_tools), holds_in(table, instance)
    return _Part(table, on_tools, names, batch_sizes(table), jobs, *loads)


def _find_lots(table: Table, instance: Instance, known: KnownNames) -> None:
    """Lots are known by their ids under any heading, and a list of them needs no column of families."""
    lots = KnownNames(instance.lots.names if instance.lots else ())
    if "lot" not in table and instance.lots and instance.jobs:
        names = sample_of(table["family"]) if "family" in table else []
        if any(map(lots.find, names)) and not any(map(known.find, names)):
            table.columns["lot"] = table.columns.pop("family")
        elif "jobs" not in table and (column := column_of_names(table, lots)) is not None:
            table.columns["lot"] = column
    if "family" not in table and not ("lot" in table and instance.lots and instance.jobs):
        checked_columns(table.header, SCHEDULE._replace(by_values=()), table.choices)


def _warn_of_another_order(table: Table, tools: list[str]) -> None:
    """A planner's own list may be numbered or timed. One that qualrun wrote has setups, and stale times."""
    if any(fit(text, "setup") for text in table.header.texts):
        return
    for column in table.spare():
        heading, cells = table.heading(column), table[column]
        keys: list[Any] = []
        if fit(heading, "position") and are_counts(cells, MOST_ROWS):
            keys = [int(text_of(cell)) for cell in cells]
        elif says(heading, "start") and (line := line_at(table, column)) and line.has_days:
            with suppress(InputError):
                keys = next(iter(readings_of(table, line).values()))
        by_tool = sorted(range(len(keys)), key=tools.__getitem__)
        if sorted(sorted_by(keys, by_tool), key=tools.__getitem__) != by_tool:
            warn(f"{table.where(column)} gives another order, but the rows run as they stand; sort them to use it")


def _tools_of(table: Table, instance: Instance, tools: KnownNames, tool: str | None) -> list[str]:
    """Each row's tool. `tool` is the one that the sheet is named for."""
    is_group = len(instance.machines) > 1
    if (
        is_group
        and "machine" not in table
        and tool is None
        and (found := column_of_names(table, tools)) is not None
    ):
        table.columns["machine"] = found
    if "machine" in table and instance.machines:
        cells = table.parsed("machine", lambda cell: tool if tool and cell == "" else tools.require(cell, True), "")
        for index, other in enumerate(cells):
            if tool and other and other != tool and not share_a_sheet_name(tool, other):
                table.fault(
                    "machine",
                    index,
                    f"the row is on the sheet of {shown(tool)} but names {shown(other)}; "
                    "correct or clear the cell, or move the row to that tool's sheet",
                )
        return cells
    if "machine" in table and len(named := dict.fromkeys(filter(None, table["machine"]))) > 1:
        raise InputError(
            f"{table.where('machine')}: the schedule is for the tools {listed(named, 5)}, "
            "and the instance has one; give --machines"
        )
    if is_group and tool is None and table.numbers:
        raise InputError(
            f"{table.place} does not say which of the {len(instance.machines)} tools runs each job; add a column "
            "'machine', or write a line for each tool, "
            f"as in {instance.machines[0].name}: {instance.families[0].name} ..."
        )
    return [tool or ""] * len(table.numbers)


def _check_positions(table: Table, tools: list[str]) -> None:
    """Rows that disagree with their positions were either moved on purpose or sorted by another column."""
    notation = notation_of(table)
    positions = table.parsed(
        "position", lambda cell: None if cell == "" else notation.number(cell, "a position"), None
    )
    latest: dict[str, Any] = {}
    for index, (tool, position) in enumerate(zip(tools, positions, strict=True)):
        if position is not None and position < latest.get(tool, 0):
            table.fault(
                "position",
                index,
                f"position {position} stands after {latest[tool]}, so the order is ambiguous; "
                "sort the rows by position, or clear the column to run them as they stand",
            )
            return
        latest[tool] = latest.get(tool, 0) if position is None else position


def _rows_of(parts: list[_Part]) -> list[tuple[object, ...]]:
    """All that was read of each row, tool after tool."""
    rows = (zip(p.tools, p.names, p.sizes, p.jobs or repeat(-1), p.joins, p.holds, strict=False) for p in parts)
    return sorted((row for part in rows for row in part), key=lambda row: row[0])


def _priced(parts: list[_Part], instance: Instance, stored_lots: list[Any]) -> Schedule:
    faults, place = parts[0].table.faults, parts[0].table.place
    if not faults.count:
        _check_jobs(parts, instance)
    faults.raise_any()
    machine_rows = {machine.name: row for row, machine in enumerate(instance.machines)}
    machines = [machine_rows.get(tool, 0) for part in parts for tool in part.tools]
    families = [index_of(instance)[name] for part in parts for name in part.names]
    sizes = [size for part in parts for size in part.sizes]
    jobs = [job for part in parts for job in part.jobs or ()]
    if len(set(jobs)) < len(jobs):
        raise InputError(f"{place}: {job_name(instance, Counter(jobs).most_common(1)[0][0])} is on two sheets")
    has_routes = ROUTES in features_of(instance)
    if instance.lots and len(stored_lots) == len(sizes) and all(isinstance(batch, list) for batch in stored_lots):
        jobs = [
            -1 if has_routes else instance.lots.rows.get(str(lot), -1) for batch in stored_lots for lot in batch
        ]
    are_all = instance.lots is not None and sorted(jobs) == list(range(instance.jobs))
    joins, holds = [each for p in parts for each in p.joins], [each for p in parts for each in p.holds]
    if not (are_all and np.array_equal(table_of(instance).family[jobs], np.repeat(families, sizes))):
        if has_routes:
            raise InputError(f"{place}: with routes, a schedule needs a row for each operation, with its lot")
        if instance.lots is not None and has_lot_features(instance):  # elsewhere any lot of a family will do
            names = "other lots than those that wait" if jobs else "no lots"
            warn(f"{place} names {names}, so each family's lots run in the order of their file")
        schedule = price(instance, families, sizes, machines)
        if not any(joins):
            return schedule
        jobs = order_of(schedule)[np.argsort(np.argsort(np.repeat(machines, sizes), kind="stable"))].tolist()
    ticks = [0 if hold is None else tick_of(instance, hold) for hold in holds]
    orders = Orders.of(jobs, *(np.repeat(column, sizes) for column in (machines, joins, ticks)))
    try:
        return price_loads(instance, orders)
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def _check_jobs(parts: list[_Part], instance: Instance) -> None:
    given: Counter[str] = Counter()
    last_row: dict[str, tuple[Table, int | None]] = {}
    for part in parts:
        for index, (name, size) in enumerate(zip(part.names, part.sizes, strict=True)):
            given[name] += size
            last_row[name] = part.table, index
    named = [job for part in parts for job in part.jobs or ()]
    for number, family in enumerate(instance.families):
        if given[family.name] != family.jobs:
            table, row = last_row.get(family.name, (parts[0].table, None))
            absent = np.setdiff1d(np.flatnonzero(table_of(instance).family == number), named) if named else ()
            missing = [instance.lots.job_names[job] for job in absent] if instance.lots else []
            table.fault(
                "jobs" if "jobs" in table else "lot" if "lot" in table else "family",
                row,
                f"family {shown(family.name)} has {given[family.name]} jobs in the schedule "
                f"but {family.jobs} in the instance" + f"; it lacks {listed(missing, 5)}" * bool(missing),
            )
