"""The list of waiting lots, which supplies the job counts."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

from qualrun.instances.files.cells.sheet import Cell, sample_of, text_of
from qualrun.instances.files.faults import Faults, listed, note, unheard, warn
from qualrun.instances.files.meaning.families import FamilyColumns
from qualrun.instances.files.meaning.headings import fit, words_of
from qualrun.instances.files.meaning.lot_fields import (
    LotFields,
    Weights,
    processing_in,
    timing_by_wafers,
    wafers_in,
)
from qualrun.instances.files.meaning.machines import Tools
from qualrun.instances.files.meaning.ordering import rows_in_order
from qualrun.instances.files.meaning.positions import Routing
from qualrun.instances.files.meaning.schema import LOTS, OF_A_LOT
from qualrun.instances.files.meaning.tables.choices import Choices, flag
from qualrun.instances.files.meaning.tables.counts import are_counts, batch_sizes
from qualrun.instances.files.meaning.tables.names import KnownNames, unique_names, warn_of_odd_ids
from qualrun.instances.files.meaning.tables.selection import Selection
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import timelines
from qualrun.instances.files.text import from_spreadsheet
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import MOST_JOBS
from qualrun.instances.problem.lot import MOST_LOTS, Lot, steps_of
from qualrun.instances.problem.origin import HeldLot, Origin

KEEP_GOING = "--keep-going plans the other lots, and lists these"

_MOST_WAITING = 100  # of one family, for a number to look like a count rather than an id


class LotList:
    """The rows that are wanted. They become lots once the tools are known, and what runs on them."""

    def __init__(
        self,
        table: Table,
        families: FamilyColumns,
        selection: Selection,
        hold: Sequence[str],
        is_stored: bool = False,
    ) -> None:
        self.table, self._families, self._is_stored = table, families, is_stored
        self.held: list[HeldLot] = []
        self.unplanned: list[HeldLot] = []
        self.names: list[str] = []  # in the order of the file
        self.due: dict[str, datetime] = {}
        self._stranded: dict[int, str] = {}  # by row number, the lots that a dedication or a state leaves no tool
        self.extras: dict[str, str] = {}
        self.routing: Routing | None = None
        self.names_families = "family" in table
        if not self.names_families:  # until its step is known, a lot is listed with its route
            table.put("family", list(table["route"]) if "route" in table else [""] * len(table.numbers))
        keeps_going = table.choices.keeps_going
        if not table.numbers and not table.faults.count and not keeps_going:
            raise InputError(f"{table.place} has headings but no lots; --keep-going makes an empty plan of it")
        if not is_stored and "jobs" in table.layout.optional and (table.numbers or "lot" not in table):
            _find_ids_or_counts(table)
        self._all_rows = list(map(list, table.data))  # a lot that runs keeps its own time, even if it is not wanted
        # The lots of other tools need not be of known families, so they go before any is looked up.
        if "lot" in table:
            self.held = _take_held(table, selection, hold)
            table.columns.pop("jobs", None)
        elif hold:
            raise InputError(f"{table.place} counts the lots and names none, so --hold does not apply")
        else:
            selection.apply(table, may_empty=keeps_going)
        if "machine" in table:
            column = table.columns.pop("machine")
            table.hints[column] = f"{flag('--column', 'dedicated=' + table.heading(column))} ties each lot to it"
        table.caught = {} if keeps_going else None

    def lots(
        self, tools: Tools, order_by: Sequence[str], weights: Weights | None, stored: Mapping[str, Lot]
    ) -> list[Lot] | dict[str, list[str]] | None:
        """Set the job counts, and give the lots for an Instance. Those of an instance JSON are `stored`."""
        table, families = self.table, self._families
        if "lot" not in table:
            if order_by or weights:
                raise InputError(f"{table.place} counts the lots and names none, so they have no order or weight")
            table.columns.pop("due", None)
            counts, names, sizes = Counter[str](), self._families_of_rows(tools), batch_sizes(table)
            for index in self._planned(range(len(names)), [f"{size} lots" for size in sizes]):
                counts[names[index]] += sizes[index]
            self._set_jobs(counts)
            return None
        self._take_running(tools)
        ids = list(map(text_of, table["lot"])) if self._is_stored else unique_names(table, "lot")
        names = self._families_of_rows(tools)
        if not self._is_stored:
            warn_of_odd_ids(table, "lot")
        fields = LotFields(table, families, names, tools, weights)
        self._stranded |= {table.numbers[index]: reason for index, reason in fields.stranded.items()}
        self.held += [HeldLot(ids[index], names[index], reason) for index, reason in fields.elsewhere.items()]
        rows, made = [index for index in range(len(ids)) if index not in fields.elsewhere], dict[int, Lot]()
        is_detailed = stored or self.routing or fields.values or (table.choices.measures and len(rows) <= MOST_LOTS)
        if is_detailed and not table.faults.count:
            sound = [index for index in rows if table.numbers[index] not in (table.caught or ())]
            made = self._lots_of(sound, ids, fields, tools, stored)
        kept = self._planned(rows, ids)
        is_kept = set(kept).__contains__
        order = [i for i in rows_in_order(table, order_by, names) if is_kept(i)] if order_by else kept
        self.names, self.extras = [ids[index] for index in kept], fields.extras
        self.due = {ids[index]: due for index in kept if (due := fields.due_moments[index])}
        routed = (job.family for index in kept for job in steps_of(made[index]))
        self._set_jobs(Counter(routed if made and (stored or self.routing) else map(names.__getitem__, kept)))
        lots: list[Lot] | dict[str, list[str]]
        if is_detailed or table.faults.count:
            lots = [made[index] for index in order if made]
        else:
            lots = {name: [] for name in families.names}
            for index in order:
                lots[names[index]].append(ids[index])
        table.drop(set(range(len(ids))).difference(kept) if len(kept) < len(ids) else ())
        return lots

    def _lots_of(
        self, rows: list[int], ids: list[str], fields: LotFields, tools: Tools, stored: Mapping[str, Lot]
    ) -> dict[int, Lot]:
        """The lots of the rows. One is stranded if any of its jobs has no tool."""
        table, timed = self.table, timing_by_wafers(self._families, tools, self.table.choices)
        made = {i: self._edited(stored[ids[i]], tools) if stored else fields.lot(ids[i], i) for i in rows}
        for index in rows if stored or self.routing or tools.counts_wafers else ():
            number = table.numbers[index]
            if self.routing:
                own = partial(timed, fields.wafers[index])
                made[index] = self.routing.routed(made[index], number, fields.arrivals[index], tools, own)
            if reason := tools.stranding(made[index]):
                self._stranded.setdefault(number, reason)
        if self.routing:
            self.routing.warn_of_unknown_limits(table.place)
        return made

    def _edited(self, lot: Lot, tools: Tools) -> Lot:
        def edited(job: Any) -> Any:
            time = self._families.own_time(job.family, job.processing)
            job = job if time is job.processing else replace(job, processing=time)
            return tools.adapted(job, in_a_route=bool(lot.route))

        return replace(lot, route=list(map(edited, lot.route))) if lot.route else edited(lot)

    def own_times(self, lots: Collection[str], tools: Tools) -> dict[str, Any]:
        """The times that the list gives these lots, as far as they can be read."""
        table, known = self.table, KnownNames(lots)
        ids = self._all_rows[table.columns["lot"]] if lots and "lot" in table else ()
        rows = {lot: index for index, cell in enumerate(ids) if (lot := known.find(cell))}
        some = replace(table, faults=Faults(), caught=None, columns=dict(table.columns), roles={}, hints={})
        some.data, some.numbers = [[cells[i] for i in rows.values()] for cells in self._all_rows], [0] * len(rows)
        with suppress(InputError), unheard():
            names, wafers = self._families.known().column(some), wafers_in(some, self._families, tools)
            times = processing_in(some, self._families, names, tools, wafers)
            return dict(zip(rows, self.routing.running_times(some, times) if self.routing else times, strict=True))
        return {}

    def noted_in(self, origin: Origin) -> Origin:
        """The origin with what the list says beside the problem."""
        origin = replace(origin, steps=self.routing.steps) if self.routing else origin
        return replace(origin, held=tuple(self.held), lots=self.names, lot_columns=self._carried(), due=self.due)

    def _carried(self) -> dict[str, list[Cell]]:
        """The columns for the dispatch list, by heading."""
        table, columns = self.table, dict[str, list[Cell]]()
        own = {table.columns[key] for key in ("lot", "family", *["due"] * bool(self.due)) if key in table}
        for column, cells in enumerate(table.data if "lot" in table else ()):
            if column not in own and sample_of(cells, 1):
                heading = table.heading(column)
                columns[f"{heading} ({column + 1})" if heading in columns else heading] = cells
        return columns

    def _families_of_rows(self, tools: Tools) -> list[str]:
        table, known = self.table, self._families.known()
        guarded, before = table.is_guarded, table.faults.count

        def family_in(cell: Cell) -> str:
            name = (self._is_stored and known.find(cell)) or known.require(cell, guarded)
            if not tools.can_run(name) and not tools.could_run(name):
                raise InputError(tools.why_not(name))
            return name

        names = table.parsed("family", family_in, "")
        if table.faults.count > before and any(names):
            table.faults.advice = KEEP_GOING
        lost = {name for name in set(names) if name and not tools.can_run(name)}
        for index, name in enumerate(names if lost else ()):
            if name in lost:
                self._stranded[table.numbers[index]] = f"{table.where('family', index)}: {tools.why_not(name)}"
        return names

    def _take_running(self, tools: Tools) -> None:
        """Leave out the lots that the history shows to be running, unless their routes go on."""
        table, known = self.table, KnownNames(tools.running)
        lots = {i: lot for i, cell in enumerate(table["lot"] if tools.running else ()) if (lot := known.find(cell))}
        gone = {index: f"still running on {tools.running[lot]}" for index, lot in lots.items()}
        gone = self.routing.advance(table, gone, tools) if self.routing else gone
        self.held += [
            HeldLot(text_of(table["lot"][i]), text_of(table["family"][i]), why) for i, why in gone.items()
        ]
        if gone and len(gone) == len(table.numbers) and not table.choices.keeps_going:
            raise InputError(f"{table.place}: every lot is running or held; --keep-going makes an empty plan")
        table.drop(gone)
        if self.routing and table.faults.count:  # the rows that have no step have no family either
            table.drop(range(len(table.numbers)))

    def _planned(self, rows: Sequence[int], ids: list[str]) -> list[int]:
        """The rows that can be planned. The others are listed; a faulty one gets here only under --keep-going."""
        table, caught = self.table, self._stranded | (self.table.caught or {})
        table.caught = None
        for index in rows if caught else ():
            if reason := caught.get(table.numbers[index]):
                reason = reason.removeprefix(f"{table.place}, ")
                self.unplanned.append(HeldLot(ids[index], text_of(table["family"][index]), reason))
        return [index for index in rows if table.numbers[index] not in caught]

    def _set_jobs(self, counts: Counter[str]) -> None:
        families = self._families
        if any(families.jobs) and not (self._is_stored or self.table.faults.count):
            apart = Counter(lot.family for lot in (*self.held, *self.unplanned))
            pairs = zip(families.names, families.jobs, strict=True)
            if differing := [name for name, old in pairs if old not in (counts[name], counts[name] + apart[name])]:
                warn(f"the lots in {self.table.place} replace other job counts for {listed(differing)}", "replaced")
        families.jobs = [counts[name] for name in families.names]


def table_of_stored(lots: list[Lot] | dict[str, list[str]], place: str, choices: Choices, faults: Faults) -> Table:
    """The lots of an instance JSON, each with its family."""
    if isinstance(lots, list):
        pairs = [(lot.name, steps_of(lot)[0].family) for lot in lots]
    else:
        pairs = [(lot, name) for name in lots for lot in lots[name]]
    data: dict[str, list[Cell]] = {"lot": [lot for lot, _ in pairs], "family": [name for _, name in pairs]}
    return Table.of(data, place, LOTS, choices, faults)


def _find_ids_or_counts(table: Table) -> None:
    """A heading such as Lots may stand over ids or over counts, and one that is not known over ids."""
    has_repeats = len(set(table["family"])) < len(table.numbers)
    if "lot" in table:
        heading, cells = table.heading("lot"), table["lot"]
        is_bare = len(words_of(heading)) == 1 and "jobs" not in table and not table.choices.keys_for(heading)
        may_count = is_bare and not has_repeats and are_counts(cells, _MOST_WAITING)
        if may_count and {int(text_of(cell)) for cell in cells} != set(range(1, len(cells) + 1)):
            remedy = flag("--column", f"jobs={heading}")
            table.warn_of_guess("lot", f"is read as the lots' ids; if it counts them, give {remedy}")
        return
    if "jobs" in table:
        heading, cells = table.heading("jobs"), table["jobs"]
        if "jobs" in table.choices.keys_for(heading) or not fit(heading, "lot"):
            return
        may_count = are_counts(cells, MOST_JOBS) and any(are_counts([cell]) for cell in set(cells))
        are_ids = not may_count or (has_repeats and len(set(cells)) == len(cells))
        if are_ids:
            table.columns["lot"] = table.columns.pop("jobs")
        if may_count and len(set(cells)) == len(cells):
            taken, key = ("the lots' ids", "jobs") if are_ids else ("each family's number of lots", "lot")
            remedy = flag("--column", f"{key}={heading}")
            table.warn_of_guess("lot" if are_ids else "jobs", f"is read as {taken}; if not, give {remedy}")
        return
    spare = [c for c in table.spare() if len(set(table[c])) == len(table.numbers) and "" not in table[c]]
    stamps = {column for line in timelines(table, spare) if not line.is_numeric for column in line.columns}
    ids = [
        column
        for column in spare
        if column not in stamps
        and not any(fit(table.heading(column), key) for key in ("jobs", *OF_A_LOT))
        and not are_counts(table[column])
        and all(any(map(str.isdigit, str(cell))) for cell in sample_of(table[column]))
    ]
    if not ids:
        raise InputError(
            f"{table.place}: no column for 'lot' among the headings "
            f"{listed(map(table.heading, range(len(table.data))), 15)}; "
            "point to the lots' ids with --column lot=HEADING, or to each family's number of them with --column "
            "jobs=HEADING"
        )
    table.columns["lot"] = ids[0]
    if len(ids) > 1:
        note(f"{table.where('lot')} is taken for the lots' ids; --column lot=HEADING chooses another")


def _take_held(table: Table, selection: Selection, hold: Sequence[str]) -> list[HeldLot]:
    reasons = selection.rejected(table, may_empty=table.choices.keeps_going)
    if hold:
        ids = [from_spreadsheet(text_of(cell)) if table.is_guarded else text_of(cell) for cell in table["lot"]]
        known, wanted = KnownNames(ids, "lot"), set()
        for given in hold:
            for lot in [given] if known.find(given) else filter(None, map(str.strip, given.split(","))):
                try:
                    wanted.add(known.find(lot) or known.require(lot))
                except InputError as error:
                    if table.choices.keeps_going:
                        warn(f"--hold: {table.place}: {error}", "lot-gone")
                    else:
                        table.faults.add(f"--hold: {table.place}: {error}", table.place)
        reasons |= {index: "--hold" for index, lot in enumerate(ids) if lot in wanted}
    if len(reasons) == len(table.numbers) > 0 and not table.choices.keeps_going:
        raise InputError(
            f"{table.place}: every lot is held, so there is nothing to schedule; --keep-going makes an empty plan"
        )
    lots, families = table["lot"], table["family"]
    held = [HeldLot(text_of(lots[index]), text_of(families[index]), reasons[index]) for index in sorted(reasons)]
    table.drop(reasons)
    return held
