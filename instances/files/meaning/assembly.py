"""The tables of one instance, as they are read in turn. A fault in one does not hide those of the next."""

import numbers
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from qualrun.instances.files.cells.sheet import text_of
from qualrun.instances.files.cells.source import Source, SourceLike, open_source
from qualrun.instances.files.faults import Faults, Remarks, listed, note, warn
from qualrun.instances.files.meaning.documents import exact_families, format_in, instance_options, with_table
from qualrun.instances.files.meaning.families import FamilyColumns, families_layout, read_families
from qualrun.instances.files.meaning.history import HISTORY, Past, read_history, warn_of_short_history
from qualrun.instances.files.meaning.history_tools import tools_of_history
from qualrun.instances.files.meaning.lot_fields import Weights
from qualrun.instances.files.meaning.lots import KEEP_GOING, LOTS, LotList, table_of_stored
from qualrun.instances.files.meaning.machines import MACHINES, Tools, find_machines
from qualrun.instances.files.meaning.maintenance import MAINTENANCE, Windows, windows_in
from qualrun.instances.files.meaning.pairs import SETUPS, TOOL_TIMES, find_pairs, read_setups, read_tool_times
from qualrun.instances.files.meaning.sheets import account_for_sheets
from qualrun.instances.files.meaning.tables.choices import Choices
from qualrun.instances.files.meaning.tables.counts import notation_of
from qualrun.instances.files.meaning.tables.header import Header, Layout, find_header
from qualrun.instances.files.meaning.tables.leftovers import account_for
from qualrun.instances.files.meaning.tables.listings import find_listing
from qualrun.instances.files.meaning.tables.names import KnownNames, names_in
from qualrun.instances.files.meaning.tables.rows import read_table
from qualrun.instances.files.meaning.tables.selection import Selection
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.totals import drop_family_totals, drop_labelled_totals, drop_lot_totals
from qualrun.instances.files.meaning.units import take_units_row
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.features import OWN_TIMES
from qualrun.instances.problem.instance import Instance, note_format, note_origin
from qualrun.instances.problem.lot import Lot
from qualrun.instances.problem.machine import Machine, checked_machines
from qualrun.instances.problem.origin import HeldLot, Origin, TableUse

Given = tuple[Any, str | None]  # a table's source and its sheet; with only a sheet, it is in the families' workbook


class Assembly:
    """Call `add_families` first and `instance` last. `options` are the keywords for the Instance."""

    def __init__(self, source: SourceLike, choices: Choices, selection: Selection, encoding: str | None) -> None:
        self.faults, self.choices, self.selection = Faults(), choices, selection
        self._encoding, self._opened, self._tables = encoding, dict[object, Source](), list[Table]()
        self.main = self.open(source)
        self.options: dict[str, Any] = instance_options(self.main)
        self.families = FamilyColumns.of([], None)
        self.tools = Tools(self.families, choices)
        self.lots: LotList | None = None
        self.count: int | None = None  # of the tools, if only that is known so far
        self._stored: dict[str, Lot] = {}
        self._windows: tuple[str, Windows] = ("", {})
        self._pasts: tuple[str, dict[str, Past]] = ("", {})
        self._has_tool_times = False

    def add_families(self, sheet: str | None, supplied: Sequence[str], *, is_alone: bool) -> None:
        """Other tables give the keys that are `supplied`."""
        unit = self.options["time_unit"]
        if sheet is None and (families := exact_families(self.main)):
            self.families = FamilyColumns.of(families, unit)
        else:
            layout = families_layout(*supplied)
            table = self.table(find_header(with_table(self.main, "families"), layout, self.choices, sheet), layout)
            units_row = take_units_row(table)
            if len(set(table["family"])) < len(table.numbers):
                table.claim("machine")
            self.selection.apply(table, takes_any=is_alone and not self.options.get("lots"))
            if "format" not in (self.main.document or {}):  # an instance JSON has families and nothing else
                drop_family_totals(table, notation_of(table))
            if len(set(table["family"])) == len(table.numbers) and not table.is_chosen("machine"):
                table.columns.pop("machine", None)
            self.families = read_families(table, units_row, unit, self.options["threshold_rule"])
        self.tools = Tools(self.families, self.choices)

    def add_lots(self, given: Given, hold: list[str], *, is_needed: bool) -> None:
        """The lots of an instance JSON become a list too, if a flag `is_needed` to choose among them."""
        own = self.options.get("lots")
        if _is_given(given):
            source = with_table(self.open(given[0]), "lots")
            if isinstance(own, list) and own:
                warn(f"the given lots replace those in {self.main.name}, with their times", "replaced")
            header = find_listing(source, LOTS, self.choices, given[1], self.families.known(), self.taken())
            table = self.table(header, LOTS)
        elif not is_needed:
            return
        elif isinstance(own, list) or (isinstance(own, dict) and all(isinstance(q, list) for q in own.values())):
            self._stored = {lot.name: lot for lot in own} if isinstance(own, list) else {}
            pairs = (
                [(lot.name, lot.family) for lot in own]
                if isinstance(own, list)
                else [(lot, name) for name in own for lot in own[name]]
            )
            self._tables.append(table := table_of_stored(pairs, self.main.name, self.choices, self.faults))
        else:
            raise InputError(
                "--hold, --order-by and --priority-weights need a list of lots: give --lots or --lots-sheet"
            )
        if self.families.names:
            self.lots = LotList(table, self.families, self.selection, hold, is_stored=not _is_given(given))

    def add_machines(self, given: Given, layout: Layout = MACHINES) -> None:
        """A number, Machine objects or a table; or else those of an instance JSON."""
        machines, sheet = given
        own = self.options.pop("machines", None)
        if own and _is_given(given):
            warn(f"the given machines replace those in {self.main.name}", "replaced")
        if isinstance(machines, str) and machines.removeprefix("-").replace(".", "", 1).isdecimal():
            machines = float(machines)
        is_list = isinstance(machines, Sequence) and any(isinstance(machine, Machine) for machine in machines)
        if not _is_given(given) or is_list or isinstance(machines, numbers.Real):
            if sheet is not None:
                raise InputError("--machines-sheet goes with a workbook, not with a number of machines")
            machines = own if machines is None else machines
            if self.families.names:
                self.tools.group = list(checked_machines(machines, dict.fromkeys(self.families.names, 0)))
                self.count = max(len(self.tools.group), 1) if isinstance(machines, numbers.Real) else None
            return
        source = with_table(self.open(machines), "machines")
        table = self.table(find_machines(source, self.choices, sheet, self.taken()), layout)
        if self.families.names:
            rejected = self.selection.rejected(table)
            self.tools.aside = {text_of(table["machine"][index]): "left out by --where" for index in rejected}
            self.tools.unwanted = set(self.tools.aside)
            table.drop(rejected, "--where")
            self.tools.read(table)

    def add_tool_times(self, given: Given) -> None:
        """From the table of families or from one of their own. They name the tools if nothing else does."""
        sets = [(self.main.name, self.families.tools, True)] if self.families.tools else []
        if _is_given(given):
            table = self._pairs(given, TOOL_TIMES, "times")
            own = [m for m in read_tool_times(table, self.families) if self.selection.keeps_tool(m.name)]
            sets.append((table.place, own, not self.families.has_times))
        for place, own, is_whole in sets if not self.faults.count else ():
            if not own:
                raise InputError(f"{place}: no tool is left after --where")
            if self.count not in (None, len(own)):
                raise InputError(
                    f"{place} has times for {len(own)} tools, not {self.count}; give --machines a table of tools"
                )
            if self.count or not self.tools.group:
                self.tools.group, self.count = list(own), None
            else:
                self.tools.add_times(place, own, is_whole=is_whole)
            self._has_tool_times = True

    def add_setups(self, given: Given) -> None:
        """They come before those of an instance JSON, pair by pair."""
        if _is_given(given):
            self.options["setups"] = self.options.get("setups", {}) | read_setups(
                self._pairs(given, SETUPS, "setups"), self.families
            )

    def add_maintenance(self, given: Given) -> None:
        """The windows wait until the history has had its say on the tools' names."""
        if _is_given(given):
            source = with_table(self.open(given[0]), "maintenance")
            table = self.table(find_header(source, MAINTENANCE, self.choices, given[1], self.taken()), MAINTENANCE)
            self.selection.apply(table, takes_any=False, may_empty=True)
            self._windows = (
                table.place,
                windows_in(table, names_in(table, "machine"), self.families.grid(self.choices)),
            )

    def settle_tools(self) -> None:
        """Apply their speeds and states."""
        self.tools.settle(self._windows[1])

    def history_table(self, given: Given, layout: Layout) -> Table:
        """Its rows, without totals and those that are not wanted."""
        source, known = with_table(self.open(given[0]), "history"), self.families.known()
        table = self.table(find_listing(source, layout, self.choices, given[1], known, self.taken()), layout)
        drop_lot_totals(table, known)
        self.selection.apply(table)
        return table

    def add_history(self, given: Given) -> None:
        """Give each tool its counts, its ages, its set-up family and the jobs that it still runs."""
        families, tools = self.families, self.tools
        has_faulty_tools = self.faults.count and any(table.layout.what == "tools" for table in self._tables)
        if not _is_given(given) or not families.names or (has_faulty_tools and not tools.group):
            return  # without the names, a bare list cannot be told from a table
        table = self.history_table(given, HISTORY)
        rows, group = tools_of_history(table, self.count or tools.group or 1, tools.aside)
        if any(families.since) or any(families.ages) or any(machine.since or machine.age for machine in group):
            warn(
                f"the history in {table.place} replaces the families' own 'since'{' and age' * any(families.ages)}",
                "replaced",
            )
        if not (pasts := read_history(table, families, rows, group)):
            return
        self._pasts = table.place, dict(zip([machine.name for machine in group] or [""], pasts, strict=True))
        lengths = self.lots.own_times({job.lot for past in pasts for job in past.running}) if self.lots else {}
        if group:
            tools.group = [tools.add_past(*pair, lengths) for pair in zip(group, pasts, strict=True)]
            return
        self.options["set_up_for"], families.since, families.ages = pasts[0][:3]
        name = text_of(table["machine"][0]) if "machine" in table and table.numbers else ""
        if pasts[0].running and (busy := tools.add_past(Machine(name or "T1"), pasts[0], lengths)).free_at:
            tools.group, self.options["set_up_for"] = [busy], None  # only a tool with a name can be busy

    def finish_lots(self, order_by: list[str], weights: Weights | None) -> None:
        """Give the tools their windows, and then see which lots can be planned."""
        (place, windows), tools = self._windows, self.tools
        if windows and not tools.group:
            if len(windows) > 1:
                raise InputError(
                    f"{place} names the tools {listed(windows, 4)}; give --machines, or keep one with --where"
                )
            tools.group = [Machine(next(iter(windows)))]
        if windows:
            tools.add_windows(place, windows)
        if self.lots and weights and self._stored:
            raise InputError(f"--priority-weights: the lots in {self.main.name} have weights, and no priorities")
        if self.lots:
            self.options["lots"] = self.lots.lots(tools, order_by, weights, self._stored)
        if self.families.per_wafer and not (self.lots and "lot" in self.lots.table):
            raise InputError(f"{self.main.name}: the times are for each wafer; give --lots with a column of wafers")

    def instance(self, set_up_for: str | None, remarks: Remarks) -> Instance:
        """What the tables come to, or one error for all their faults."""
        self.faults.raise_any()
        for choice in self.choices.unused.values():
            self.faults.add(f"--column {choice}: no table that has such a column has that heading")
        with self.faults.catching():
            self.selection.check_all_used()
        self.faults.raise_any()
        options, families, group, lots = self.options, self.families, self.tools.group, self.lots
        unplanned = lots.unplanned if lots else self._without_stranded_families()
        if unplanned:
            message = f"{listed((lot.lot for lot in unplanned), 5)} cannot be planned: {unplanned[0].reason}"
            if self.choices.keeps_going:
                note(message)
            else:
                warn(
                    f"{message}; the others are, and --keep-going ends this warning",
                    "unplanned-lots",
                    ("--keep-going", ""),
                )
        warn_of_short_history(*self._pasts, families)
        uses = self._account()
        options["time_unit"] = families.time_unit or options["time_unit"]
        options.setdefault("name", Path(self.main.name).stem if self.main.path else "")
        if set_up_for is not None:
            options["set_up_for"] = families.known().find(str(set_up_for)) or set_up_for
        if len(group) == 1 and options.get("set_up_for"):
            group = [replace(group[0], set_up_for=options.pop("set_up_for"))]
        try:
            instance = Instance(families.families(), machines=group or None, **options)
        except InputError as error:
            raise InputError(f"{self.main.name}: {error}") from None
        extras = self.tools.extras | (lots.extras if lots else {})
        if self._has_tool_times or families.per_wafer:
            extras.pop(OWN_TIMES, None)
        paths = tuple(source.path for source in self._opened.values() if source.path)
        origin = Origin(paths, uses, tuple(remarks.notes), tuple(remarks.warnings), unplanned=tuple(unplanned))
        origin = replace(
            origin, keeps_going=self.choices.keeps_going, settings=tuple(remarks.settings), extras=extras
        )
        origin = replace(origin, tools_down=tuple(name for name, why in self.tools.aside.items() if why == "down"))
        if lots:
            origin = replace(
                origin, held=tuple(lots.held), lots=lots.names, lot_columns=lots.carried(), due=lots.due
            )
        note_origin(instance, origin)
        note_format(instance, format_in(self.main))
        return instance

    def _without_stranded_families(self) -> list[HeldLot]:
        """Where jobs are only counted, all those of a family that has no tool cannot be planned."""
        families, unplanned = self.families, []
        for row, (name, jobs) in enumerate(zip(families.names, families.jobs, strict=True)):
            if jobs and not self.tools.can_run(name):
                unplanned.append(HeldLot(f"{jobs:,} of {name}", name, self.tools.why_not(name)))
                families.jobs[row] = 0
        never = [lot for lot in unplanned if not self.tools.could_run(lot.family)]
        if never and not self.choices.keeps_going:
            more = f", nor {len(never) - 1:,} more that have jobs" * (len(never) > 1)
            raise InputError(f"{self.main.name}: {never[0].reason}{more}\n{KEEP_GOING}")
        return unplanned

    def _account(self) -> tuple[TableUse, ...]:
        uses = (
            []
            if self._tables and self._tables[0].layout.what == "families"
            else [TableUse("families", self.main.name, len(self.families.names), ())]
        )
        for table in self._tables:
            twins = [
                other for other in self._tables if other.header.sheet is table.header.sheet and other is not table
            ]
            uses.append(account_for(table, {c for other in twins for c in (*other.columns.values(), *other.roles)}))
        for source in self._opened.values():
            if source.is_workbook and len(source.sheets) > 1:
                names = (
                    *self.families.names,
                    *(m.name for m in self.tools.group),
                    *(self.lots.names if self.lots else ()),
                )
                account_for_sheets(
                    source,
                    self.taken(),
                    KnownNames(n for n in names if not n.isdecimal() or len(n) > 2),
                    self.choices,
                )
        return tuple(uses)

    def open(self, source: SourceLike | None) -> Source:
        """Open a source once, however many tables it holds. None is that of the families."""
        if source is None:
            return self.main
        key = os.path.normpath(source) if isinstance(source, str | os.PathLike) else id(source)
        if key not in self._opened:
            self._opened[key] = open_source(source, self._encoding)
        return self._opened[key]

    def taken(self) -> list[Any]:
        """The sheets that have been read."""
        return [table.header.sheet for table in self._tables]

    def table(self, header: Header, layout: Layout) -> Table:
        """The rows below a header. What is left unused of them is accounted for in the end."""
        self._tables.append(read_table(header, layout, self.choices, self.faults))
        return self._tables[-1]

    def _pairs(self, given: Given, layout: Layout, key: str) -> Table:
        source = with_table(self.open(given[0]), key)
        table = self.table(*find_pairs(source, layout, self.choices, given[1], self.families.known(), self.taken()))
        drop_labelled_totals(table, next(iter(table.columns)))
        self.selection.apply(table, takes_any=False)
        return table


def _is_given(given: Given) -> bool:
    return given[0] is not None or given[1] is not None
