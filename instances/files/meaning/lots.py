"""The list of waiting lots, which supplies the job counts."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import partial

from qualrun.instances.files.cells.sheet import Cell, text_of
from qualrun.instances.files.faults import listed, note, warn
from qualrun.instances.files.limits import MOST_ROWS
from qualrun.instances.files.meaning.families import FamilyColumns
from qualrun.instances.files.meaning.headings import CLEAR, TIMES, VAGUE, fit, unit_word, words_of
from qualrun.instances.files.meaning.priorities import due_times, rows_in_order
from qualrun.instances.files.meaning.tables import leftovers
from qualrun.instances.files.meaning.tables.choices import flag
from qualrun.instances.files.meaning.tables.counts import are_counts, batch_sizes
from qualrun.instances.files.meaning.tables.header import Layout
from qualrun.instances.files.meaning.tables.names import KnownNames, unique_names, warn_of_odd_ids
from qualrun.instances.files.meaning.tables.selection import Selection
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import readings_of, time_from, timelines
from qualrun.instances.files.meaning.tables.totals import drop_lot_totals
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.files.text import from_spreadsheet
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import MOST_JOBS
from qualrun.instances.problem.origin import HeldLot, TableUse

LOTS = Layout(
    "lots", ("lot", "family"), ("jobs", "machine", "due"), "--lots-sheet", "lot lots list waiting wip queue",
    MOST_ROWS, clear_only=("jobs", "machine"), by_values=("lot",),
)  # fmt: skip

_MOST_WAITING = 100  # of one family, for a number to look like a count rather than an id


@dataclass
class Lots:
    """What the list says. Only one that counts each family's lots has no `queues`."""

    queues: dict[str, list[str]] | None = None
    names: list[str] = field(default_factory=list)
    held: list[HeldLot] = field(default_factory=list)
    columns: dict[str, list[Cell]] = field(default_factory=dict)
    due: dict[str, datetime] = field(default_factory=dict)


def read_lots(
    table: Table, families: FamilyColumns, selection: Selection, hold: Sequence[str], order_by: Sequence[str]
) -> tuple[Lots, TableUse]:
    """Set the job counts, and return the lots that are wanted, each family's in the order in which they run."""
    known, lots = families.known(), Lots()
    drop_lot_totals(table, known)
    if not table.numbers and not table.faults.count:
        raise InputError(f"{table.place} has headings but no lots")
    _find_ids_or_counts(table)
    # The lots of other tools need not be of known families, so they go before any is looked up.
    if "lot" in table:
        lots.held = _take_held(table, selection, hold)
    elif hold or order_by:
        raise InputError(f"{table.place} counts the lots and names none, so --hold and --order-by do not apply")
    else:
        selection.apply(table)
    names, counts = known.column(table), dict.fromkeys(families.names, 0)
    if "lot" in table:
        lots.names, lots.queues = unique_names(table, "lot"), {name: [] for name in families.names}
        warn_of_odd_ids(table, "lot")
        lots.due = due_times(table, lots.names)
        queues, ids = lots.queues | {"": list[str]()}, lots.names  # an unknown family has no name, and is a fault
        for index in rows_in_order(table, order_by, names):
            queues[names[index]].append(ids[index])
        counts = {name: len(queue) for name, queue in lots.queues.items()}
    else:
        for name, size in zip(names, batch_sizes(table), strict=True):
            counts[name] = counts.get(name, 0) + size
    _set_jobs(table, families, [counts[name] for name in families.names], lots.held)
    for key in ("jobs", "machine") if "lot" in table else ("machine",):  # a concern, unless --where has settled it
        table.columns.pop(key, None)
    own = {column for key, column in table.columns.items() if key != "due" or lots.due}
    for column, cells in enumerate(table.data if "lot" in table else ()):
        if column not in own and cells.count("") < len(cells):
            heading = table.heading(column)
            lots.columns[f"{heading} ({column + 1})" if heading in lots.columns else heading] = cells
    concerns = (
        leftovers.holds,
        leftovers.statuses,
        leftovers.tools,
        leftovers.other_families,
        leftovers.counts,
        _own_times,
        _arrivals,
    )
    return lots, leftovers.account_for(table, concerns, carried="lot" in table)


def _own_times(table: Table, column: int) -> str | None:
    heading = table.heading(column)
    if not any(fit(heading, key) >= (VAGUE if unit_word(heading) else CLEAR) for key in TIMES):
        return None
    are_times = all(str(cell)[0].isdigit() for cell in leftovers.sample_of(table[column]))
    return "holds times, but every lot takes those of its family" if are_times else None


def _arrivals(table: Table, column: int) -> str | None:
    start = table.choices.start_at
    if start is None or not says(table.heading(column), "arrival"):
        return None
    for line in timelines(table, [column]):
        with suppress(InputError):
            moments = next(iter(readings_of(table, line).values()))
            if later := [
                i for i, moment in enumerate(moments) if moment and time_from(start, moment) > timedelta(0)
            ]:
                lots = listed((text_of(table["lot" if "lot" in table else "family"][index]) for index in later), 5)
                return (
                    f"lies after the start for {lots}, but every lot is taken to be waiting; --hold leaves lots out"
                )
    return None


def _find_ids_or_counts(table: Table) -> None:
    """A heading such as Lots may stand over ids or over counts, and one that is not known over ids."""
    has_repeats = len(set(table["family"])) < len(table.numbers)
    if "lot" in table:
        heading, cells = table.heading("lot"), table["lot"]
        is_bare = len(words_of(heading)) == 1 and "jobs" not in table and not table.choices.keys_for(heading)
        may_count = is_bare and not has_repeats and are_counts(cells, _MOST_WAITING)
        if may_count and {int(text_of(cell)) for cell in cells} != set(range(1, len(cells) + 1)):
            warn(
                f"{table.where('lot')} is read as the lots' ids; "
                f"if it counts them, give {flag('--column', f'jobs={heading}')}"
            )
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
            warn(
                f"{table.where('lot' if are_ids else 'jobs')} is read as {taken}; if not, "
                f"give {flag('--column', f'{key}={heading}')}"
            )
        return
    spare = [c for c in table.spare() if len(set(table[c])) == len(table.numbers) and "" not in table[c]]
    stamps = {column for line in timelines(table, spare) if not line.is_numeric for column in line.columns}
    ids = [
        column
        for column in spare
        if column not in stamps
        and not says(table.heading(column), "count")
        and not are_counts(table[column])
        and all(any(map(str.isdigit, str(cell))) for cell in leftovers.sample_of(table[column]))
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
    reasons = selection.rejected(table)
    if hold:
        ids = list(map(partial(_id_in, guarded=bool(table.header.sheet.separator)), table["lot"]))
        known, wanted = KnownNames(ids, "lot"), set()
        for given in hold:
            for lot in [given] if known.find(given) else filter(None, map(str.strip, given.split(","))):
                try:
                    wanted.add(known.require(lot))
                except InputError as error:
                    table.faults.add(f"--hold: {table.place}: {error}", table.place)
        reasons |= {index: "--hold" for index, lot in enumerate(ids) if lot in wanted}
    if len(reasons) == len(table.numbers) > 0:
        raise InputError(f"{table.place}: every lot is held, so there is nothing to schedule")
    lots, families = table["lot"], table["family"]
    held = [HeldLot(text_of(lots[index]), text_of(families[index]), reasons[index]) for index in sorted(reasons)]
    table.drop(reasons)
    return held


def _id_in(cell: Cell, guarded: bool) -> str:
    return from_spreadsheet(text_of(cell)) if guarded else text_of(cell)


def _set_jobs(table: Table, families: FamilyColumns, counts: list[int], held: list[HeldLot]) -> None:
    if any(families.jobs) and not table.faults.count:
        apart = Counter(lot.family for lot in held)
        triples = zip(families.names, families.jobs, counts, strict=True)
        if differing := [name for name, old, new in triples if old not in (new, new + apart[name])]:
            warn(f"the lots in {table.place} replace other job counts for {listed(differing)}")
    families.jobs = counts
