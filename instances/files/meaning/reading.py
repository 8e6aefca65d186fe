"""Instances from whatever holds them."""

import gc
import numbers
import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, get_args

from qualrun.instances.files.cells.records import sheet_of
from qualrun.instances.files.cells.sheet import Sheet, text_of
from qualrun.instances.files.cells.source import Source, SourceLike, open_source
from qualrun.instances.files.faults import Faults, Remarks, recording, warn
from qualrun.instances.files.meaning.documents import exact_families, format_in, instance_options, with_table
from qualrun.instances.files.meaning.families import (
    FAMILIES,
    FAMILIES_BESIDE_LOTS,
    FAMILY_CONCERNS,
    FamilyColumns,
    read_families,
)
from qualrun.instances.files.meaning.history import HISTORY, HISTORY_CONCERNS, read_history
from qualrun.instances.files.meaning.lots import LOTS, Lots, read_lots
from qualrun.instances.files.meaning.machines import (
    MACHINES,
    after_history,
    find_machines,
    machine_concerns,
    read_machines,
    tools_of_history,
)
from qualrun.instances.files.meaning.schedules import read_schedule as read_schedule
from qualrun.instances.files.meaning.sheets import account_for_sheets
from qualrun.instances.files.meaning.tables.choices import (
    Choices,
    ColumnChoice,
    DecimalMark,
    HiddenRows,
    HistoryOrder,
    check_choice,
    texts_in,
)
from qualrun.instances.files.meaning.tables.counts import notation_of
from qualrun.instances.files.meaning.tables.header import Header, Layout, find_header
from qualrun.instances.files.meaning.tables.leftovers import account_for
from qualrun.instances.files.meaning.tables.listings import find_listing
from qualrun.instances.files.meaning.tables.rows import read_table
from qualrun.instances.files.meaning.tables.selection import Selection, Where
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.totals import drop_family_totals, drop_lot_totals
from qualrun.instances.files.meaning.units import take_units_row
from qualrun.instances.files.meaning.values.stamps import DateOrder
from qualrun.instances.files.start import checked_start
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import Instance, ThresholdRule, note_format, note_origin
from qualrun.instances.problem.machine import Machine, checked_machines
from qualrun.instances.problem.origin import Origin, TableUse
from qualrun.instances.problem.quantities import TimeUnit


def read(
    source: SourceLike,
    *,
    sheet: str | None = None,
    columns: ColumnChoice | None = None,
    lots: SourceLike | None = None,
    lots_sheet: str | None = None,
    history: SourceLike | None = None,
    history_sheet: str | None = None,
    machines: int | SourceLike | None = None,
    machines_sheet: str | None = None,
    hold: str | Iterable[str] | None = None,
    where: Where | None = None,
    order_by: str | Iterable[str] | None = None,
    set_up_for: str | None = None,
    threshold_rule: ThresholdRule | None = None,
    time_unit: TimeUnit | None = None,
    start_at: datetime | str | None = None,
    decimal: DecimalMark | None = None,
    date_order: DateOrder | None = None,
    history_order: HistoryOrder | None = None,
    hidden_rows: HiddenRows | None = None,
    ignore: str | Iterable[str] | None = None,
    encoding: str | None = None,
) -> Instance:
    """An instance from a table of families: a path, `-`, an open file, a DataFrame or a list of dicts.

    Each keyword is the flag of the same name. `columns` maps keys to headings, as in `{"setup": "Changeover"}`.
    `lots` supplies the job counts, `machines` a group of tools (a number, a table or Machine objects), and
    `history` each tool's counts, ages and set-up family; given only their sheets, they are looked for in `source`.
    `hold` names lots to leave out, `where` is like `{"status": "Waiting"}` or `["status!=HOLD"]`, and `order_by`
    names columns of the lots. One InputError lists every fault. A QualrunWarning tells of what could change the
    answer, and `check` of everything.
    """
    check_choice("threshold rule", threshold_rule, get_args(ThresholdRule))
    check_choice("time unit", time_unit, get_args(TimeUnit))
    start = None if start_at is None else checked_start(start_at)
    choices = Choices(columns, texts_in(ignore), hidden_rows, decimal, date_order, history_order, start)
    with recording() as remarks, _without_collections():
        reading = _Reading(source, choices, Selection(where), encoding)
        options = reading.options
        options["threshold_rule"] = threshold_rule or options.get("threshold_rule", "exceeds")
        options["time_unit"] = options.get("time_unit", time_unit)
        check_choice(f"time unit in {reading.main.name}:", options["time_unit"], get_args(TimeUnit))
        has_lots = lots is not None or lots_sheet is not None
        with reading.faults.catching():
            reading.add_families(
                sheet, has_lots, is_alone=not has_lots and history is None and history_sheet is None
            )
        with reading.faults.catching():
            reading.add_lots(lots, lots_sheet, texts_in(hold), texts_in(order_by))
        if machines is not None or machines_sheet is not None:
            with reading.faults.catching():
                reading.add_machines(machines, machines_sheet)
        if history is not None or history_sheet is not None:
            with reading.faults.catching():
                reading.add_history(history, history_sheet)
        return reading.instance(set_up_for, remarks)


@contextmanager
def _without_collections() -> Iterator[None]:
    """Pause the garbage collector, which would search a long table for cycles again and again as it grows."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


class _Reading:
    """The tables of one instance, as they are read in turn. A fault in one does not hide those of the next."""

    def __init__(self, source: SourceLike, choices: Choices, selection: Selection, encoding: str | None) -> None:
        self.faults = Faults()
        self._choices, self._selection, self._encoding = choices, selection, encoding
        self._opened: dict[object, Source] = {}
        self._taken: list[Sheet] = []
        self._given: list[Layout] = []
        self._uses: list[TableUse] = []
        self._families: FamilyColumns | None = None
        self._lots = Lots()
        self._set_aside: list[str] = []  # tools
        self.main = self._open(source)
        self.options: dict[str, Any] = instance_options(self.main)

    def add_families(self, sheet: str | None, has_lots: bool, is_alone: bool) -> None:
        unit = self.options["time_unit"]
        if sheet is None and (families := exact_families(self.main)):
            self._families = FamilyColumns.of(families, unit)
            self._uses.append(TableUse("families", self.main.name, len(families), ()))
            return
        layout = FAMILIES_BESIDE_LOTS if has_lots else FAMILIES
        table = self._table(find_header(with_table(self.main, "families"), layout, self._choices, sheet), layout)
        units_row = take_units_row(table)
        self._selection.apply(table, takes_any=is_alone and not self.options.get("lots"))
        if "format" not in (self.main.document or {}):  # an instance JSON has families and nothing else
            drop_family_totals(table, notation_of(table))
        self._families = read_families(table, units_row, unit, self.options["threshold_rule"])
        self._uses.append(account_for(table, FAMILY_CONCERNS))

    def add_lots(self, given: SourceLike | None, sheet: str | None, hold: list[str], order_by: list[str]) -> None:
        if given is not None or sheet is not None:
            source = with_table(self._open(given), "lots")
        elif not hold and not order_by:
            return
        elif isinstance(queues := self.options.get("lots"), dict) and all(
            isinstance(q, list) for q in queues.values()
        ):
            records = [{"lot": lot, "family": name} for name, queue in queues.items() for lot in queue]
            source = Source(self.main.name, sheets=[sheet_of(records, self.main.name)])
        else:
            raise InputError(
                f"{'--hold' if hold else '--order-by'} needs a list of lots: give --lots or --lots-sheet"
            )
        known = (self._families or FamilyColumns.of([], None)).known()
        table = self._table(find_listing(source, LOTS, self._choices, sheet, known, self._taken), LOTS)
        if self._families:
            self._lots, use = read_lots(table, self._families, self._selection, hold, order_by)
            self.options["lots"] = self._lots.queues
            self._uses.append(use)

    def add_machines(self, given: int | SourceLike | None, sheet: str | None) -> None:
        if self.options.pop("machines", None):
            warn(f"the given machines replace those in {self.main.name}")
        self._given.append(MACHINES)
        if isinstance(given, str) and given.removeprefix("-").replace(".", "", 1).isdecimal():
            given = float(given)  # type: ignore[assignment]
        if isinstance(given, numbers.Real) or (
            isinstance(given, Sequence) and any(isinstance(m, Machine) for m in given)
        ):
            if sheet is not None:
                raise InputError("--machines-sheet goes with a workbook, not with a number of machines")
            self.options["machines"] = given
            return
        source = with_table(self._open(given), "machines")  # type: ignore[arg-type]
        table = self._table(find_machines(source, self._choices, sheet, self._taken), MACHINES)
        if self._families:
            rejected = self._selection.rejected(table)
            self._set_aside = [text_of(table["machine"][index]) for index in rejected]
            table.drop(rejected, "--where")
            self.options["machines"] = read_machines(table, self._families)
            self._uses.append(account_for(table, machine_concerns(self._families)))

    def add_history(self, given: SourceLike | None, sheet: str | None) -> None:
        source, families = with_table(self._open(given), "history"), self._families
        machines = self.options.get("machines", None if MACHINES in self._given else 1)
        if families is None or machines in (None, []):  # without the names, a bare list cannot be told from a table
            return
        header = find_listing(source, HISTORY, self._choices, sheet, families.known(), self._taken)
        table = self._table(header, HISTORY)
        drop_lot_totals(table, families.known())
        self._selection.apply(table)
        checked = checked_machines(machines, dict.fromkeys(families.names, 0))
        wanted = max(len(checked), 1) if isinstance(machines, numbers.Real) else checked
        tools, group = tools_of_history(table, wanted, self._set_aside)
        if any(families.since) or any(families.ages) or any(machine.since or machine.age for machine in group):
            warn(
                f"the history in {table.place} replaces the families' own 'since'{' and age' * any(families.ages)}"
            )
        pasts = read_history(table, families, tools, [machine.name for machine in group] or [""])
        if pasts and group:
            self.options["machines"] = [after_history(*pair, families) for pair in zip(group, pasts, strict=True)]
        elif pasts:
            self.options["set_up_for"], families.since, families.ages = pasts[0]
        if pasts:
            self._uses.append(account_for(table, HISTORY_CONCERNS))

    def instance(self, set_up_for: str | None, remarks: Remarks) -> Instance:
        """What the tables come to, or one error for all their faults."""
        self.faults.raise_any()
        for choice in self._choices.unused.values():
            self.faults.add(f"--column {choice}: no table that has such a column has that heading")
        with self.faults.catching():
            self._selection.check_all_used()
        self.faults.raise_any()
        assert self._families is not None
        known, options, lots = self._families.known(), self.options, self._lots
        for source in self._opened.values():
            if source.is_workbook:
                account_for_sheets(source, self._taken, self._given, known, self._choices)
        options["time_unit"] = self._families.time_unit or options["time_unit"]
        options.setdefault("name", Path(self.main.name).stem if self.main.path else "")
        if set_up_for is not None:
            options["set_up_for"] = known.find(str(set_up_for)) or set_up_for
        if (
            isinstance(options.get("machines"), Sequence)
            and len(options["machines"]) == 1
            and options.get("set_up_for")
        ):
            options["machines"] = [replace(options["machines"][0], set_up_for=options.pop("set_up_for"))]
        try:
            instance = Instance(self._families.families(), **options)
        except InputError as error:
            raise InputError(f"{self.main.name}: {error}") from None
        paths = tuple(source.path for source in self._opened.values() if source.path)
        said = (tuple(self._uses), tuple(remarks.notes), tuple(remarks.warnings))
        note_format(instance, format_in(self.main))
        note_origin(instance, Origin(paths, *said, tuple(lots.held), lots.names, lots.columns, lots.due))
        return instance

    def _open(self, source: SourceLike | None) -> Source:
        """Open a source once, however many tables it holds. None is that of the families."""
        if source is None:
            return self.main
        key = os.path.normpath(source) if isinstance(source, str | os.PathLike) else id(source)
        if key not in self._opened:
            self._opened[key] = open_source(source, self._encoding)
        return self._opened[key]

    def _table(self, header: Header, layout: Layout) -> Table:
        self._taken.append(header.sheet)
        self._given.append(layout)
        return read_table(header, layout, self._choices, self.faults)
