"""A schedule from a file: batches, a dispatch list, or bare family names."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from qualrun.instances.files.cells.json_text import check_format
from qualrun.instances.files.cells.sheet import text_of
from qualrun.instances.files.cells.source import Source, SourceLike, open_source
from qualrun.instances.files.faults import Faults, listed, shown, warn
from qualrun.instances.files.limits import MOST_ROWS
from qualrun.instances.files.meaning.documents import with_table
from qualrun.instances.files.meaning.headings import fit
from qualrun.instances.files.meaning.lanes import share_a_sheet_name, sheets_by_tool, with_tools_as_a_column
from qualrun.instances.files.meaning.schema import Layout
from qualrun.instances.files.meaning.tables.choices import Choices, ColumnChoice, HiddenRows
from qualrun.instances.files.meaning.tables.counts import are_counts, batch_sizes, notation_of
from qualrun.instances.files.meaning.tables.header import checked_columns
from qualrun.instances.files.meaning.tables.leftovers import sample_of
from qualrun.instances.files.meaning.tables.listings import find_listing
from qualrun.instances.files.meaning.tables.names import KnownNames, column_of_names, unique_names
from qualrun.instances.files.meaning.tables.rows import read_table
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import line_at, readings_of
from qualrun.instances.files.meaning.tables.totals import drop_lot_totals
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.files.meaning.undated import sorted_by
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import price, price_jobs
from qualrun.instances.problem.formats import NEWEST_FORMAT
from qualrun.instances.problem.instance import Instance, has_lot_features, index_of, table_of
from qualrun.instances.problem.schedule import Schedule

SCHEDULE = Layout(
    "schedule",
    "schedule rows",
    sheet_words="dispatch list schedule plan",
    required=("family",),
    optional=("jobs", "lot", "position", "machine"),
    clear_only=("position", "machine"),
    by_values=("family",),
)


class _Part(NamedTuple):
    """The rows of one table, checked."""

    table: Table
    tools: list[str]
    names: list[str]
    sizes: list[int]
    lots: list[str] | None


def read_schedule(
    source: SourceLike,
    instance: Instance,
    *,
    sheet: str | None = None,
    columns: ColumnChoice | None = None,
    encoding: str | None = None,
    hidden_rows: HiddenRows | None = None,
) -> Schedule:
    """A priced schedule from a file. Its order of lots is kept, and its times are worked out anew.

    Args:
        source: a result JSON, a dispatch list, a table of batches, or names in order. For a group the list has a
            column of tools, or a sheet for each, or lines such as `T1: A A B`.
        instance: the instance that it is for.
        sheet, columns, encoding, hidden_rows: as for `read`.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"an Instance is needed, not {type(instance).__name__}; qualrun.read makes one")
    opened, choices, faults = open_source(source, encoding), Choices(columns, hidden_rows=hidden_rows), Faults()
    known, tools = KnownNames(index_of(instance)), KnownNames((m.name for m in instance.machines), "tool")
    if not instance.jobs and (opened.document or {}).get("batches") == []:
        return price(instance, [], [], [])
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

    lanes, whole = sheets_by_tool(opened, instance, SCHEDULE, choices) if sheet is None else ({}, None)
    if whole is None and lanes:
        parts = [part(opened, name, tool) for name, tool in lanes.items()]
    else:
        parts = [part(opened, whole or sheet, None)]
    schedule = _priced(parts, instance, stored_lots)
    others = [part(opened, name, tool) for name, tool in lanes.items()] if whole else []
    if whole and others and (faults.count or _rows_of(parts) != _rows_of(others)):
        warn(
            f"{parts[0].table.place} is read, and the sheets {listed(lanes, 4)} say otherwise; "
            f"to have those read, delete the sheet {shown(whole)}"
        )
    return schedule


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
    _find_lots(table, instance, known)
    names, on_tools = known.column(table), _tools_of(table, instance, tools, tool)
    if "position" in table:
        _check_positions(table, on_tools)
    else:
        _warn_of_another_order(table, on_tools)
    barred = {machine.name: set(machine.cannot_run) for machine in instance.machines if machine.cannot_run}
    for index, (name, machine) in enumerate(zip(names, on_tools, strict=True) if barred else ()):
        if name in barred.get(machine, ()):
            table.fault("family", index, f"tool {shown(machine)} cannot run family {shown(name)}")
    ids = _checked_lots(table, names, instance.lots) if "lot" in table and instance.lots is not None else None
    if ids and instance.lots is not None and instance.lots.detailed:
        for index, (lot, machine) in enumerate(zip(ids, on_tools, strict=True)):
            own = instance.lots.listed[instance.lots.rows[lot]].machines if lot in instance.lots.rows else None
            if machine and own is not None and machine not in own:
                table.fault(
                    "lot", index, f"lot {shown(lot)} may run only on {listed(own, 5)}, not {shown(machine)}"
                )
    return _Part(table, on_tools, names, batch_sizes(table), ids)


def _find_lots(table: Table, instance: Instance, known: KnownNames) -> None:
    """Lots are known by their ids under any heading, and a list of them needs no column of families."""
    family_of = {lot: name for name, queue in (instance.lots or {}).items() for lot in queue}
    lots = KnownNames(family_of)
    if "lot" not in table and family_of:
        names = sample_of(table["family"]) if "family" in table else []
        if any(map(lots.find, names)) and not any(map(known.find, names)):
            table.columns["lot"] = table.columns.pop("family")
        elif "jobs" not in table and (column := column_of_names(table, lots)) is not None:
            table.columns["lot"] = column
    if "family" not in table:
        if "lot" not in table or not family_of:
            checked_columns(table.header, SCHEDULE._replace(by_values=()), table.choices)
        other = instance.families[0].name  # for a lot that is unknown, which is a fault of its own
        table.columns["family"] = len(table.data)
        table.data.append([family_of.get(lots.find(cell) or "", other) for cell in table["lot"]])
        table.header.texts.append(table.heading("lot"))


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


def _checked_lots(table: Table, names: list[str], queues: Mapping[str, tuple[str, ...]]) -> list[str]:
    family_of = {lot: name for name, lots in queues.items() for lot in lots}
    known, lots = KnownNames(family_of), unique_names(table, "lot")
    for index, name in enumerate(names):
        lot = lots[index] = (
            lots[index] if lots[index] in family_of else known.find(table["lot"][index]) or lots[index]
        )
        if lot and lot not in family_of:
            table.fault("lot", index, f"lot {shown(lot)} is not among the waiting lots")
        elif lot and name and family_of[lot] != name:
            table.fault(
                "family", index, f"lot {shown(lot)} is of family {shown(family_of[lot])}, not {shown(name)}"
            )
    return lots


def _rows_of(parts: list[_Part]) -> list[tuple[str, str, int, str]]:
    """The tool, family, jobs and lot of each row, tool after tool."""
    rows = (zip(p.tools, p.names, p.sizes, p.lots or [""] * len(p.names), strict=True) for p in parts)
    return sorted((row for part in rows for row in part), key=lambda row: row[0])


def _priced(parts: list[_Part], instance: Instance, stored_lots: list[Any]) -> Schedule:
    faults = parts[0].table.faults
    if not faults.count:
        _check_jobs(parts, instance)
    faults.raise_any()
    machine_rows = {machine.name: row for row, machine in enumerate(instance.machines)}
    machines = [machine_rows.get(tool, 0) for part in parts for tool in part.tools]
    families = [index_of(instance)[name] for part in parts for name in part.names]
    sizes = [size for part in parts for size in part.sizes]
    lots = [lot for part in parts for lot in part.lots or ()]
    if len(set(lots)) < len(lots):
        raise InputError(
            f"{parts[0].table.place}: lot {shown(Counter(lots).most_common(1)[0][0])} is on two sheets"
        )
    if len(stored_lots) == len(sizes) and all(isinstance(batch, list) for batch in stored_lots):
        lots = [str(lot) for batch in stored_lots for lot in batch]
    if instance.lots is not None:
        rows = [instance.lots.rows.get(lot, -1) for lot in lots]
        are_all = sorted(rows) == list(range(instance.jobs))
        if are_all and np.array_equal(table_of(instance).family[rows], np.repeat(families, sizes)):
            return price_jobs(instance, rows, np.repeat(machines, sizes))
        if has_lot_features(instance):  # elsewhere any lot of a family will do
            names = "other lots than those that wait" if lots else "no lots"
            warn(f"{parts[0].table.place} names {names}, so each family's lots run in the order of their file")
    return price(instance, families, sizes, machines)


def _check_jobs(parts: list[_Part], instance: Instance) -> None:
    given: Counter[str] = Counter()
    last_row: dict[str, tuple[Table, int | None]] = {}
    for part in parts:
        for index, (name, size) in enumerate(zip(part.names, part.sizes, strict=True)):
            given[name] += size
            last_row[name] = part.table, index
    ids = {lot for part in parts for lot in part.lots or ()}
    for family in instance.families:
        if given[family.name] != family.jobs:
            table, row = last_row.get(family.name, (parts[0].table, None))
            missing = [
                lot for lot in (instance.lots[family.name] if instance.lots else ()) if ids and lot not in ids
            ]
            table.fault(
                "jobs" if "jobs" in table else "lot" if "lot" in table else "family",
                row,
                f"family {shown(family.name)} has {given[family.name]} jobs in the schedule "
                f"but {family.jobs} in the instance" + f"; it lacks {listed(missing, 5)}" * bool(missing),
            )
