"""A plant's history as a stream of arriving lots, with what really ran."""

from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from qualrun.instances.files.cells.sheet import Cell, is_blank, text_of
from qualrun.instances.files.cells.source import SourceLike, open_source
from qualrun.instances.files.faults import spans, unheard, warn
from qualrun.instances.files.meaning.assembly import Assembly, assembling
from qualrun.instances.files.meaning.chronology import chronology_of
from qualrun.instances.files.meaning.documents import with_table
from qualrun.instances.files.meaning.edits import Edits
from qualrun.instances.files.meaning.headings import CLEAR, fit
from qualrun.instances.files.meaning.history_tools import tools_of_history
from qualrun.instances.files.meaning.loading import Inputs
from qualrun.instances.files.meaning.lots import LotList
from qualrun.instances.files.meaning.schema import FAMILIES, HISTORY, LOTS, MACHINES, OF_A_LOT
from qualrun.instances.files.meaning.tables.choices import Choices
from qualrun.instances.files.meaning.tables.header import find_header
from qualrun.instances.files.meaning.tables.moments import moments_in
from qualrun.instances.files.meaning.tables.selection import Selection
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import Moments, is_placeholder
from qualrun.instances.files.start import in_zone
from qualrun.instances.files.values.zones import all_from, time_from
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import evaluate
from qualrun.instances.problem.instance import Instance
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.schedule import Schedule

_LEEWAY = timedelta(minutes=1)  # by which one column of stamps may be rounded
_STREAM = HISTORY._replace(optional=(*HISTORY.optional, "due"), extra=OF_A_LOT)
# When a tool is free, what it is set up for and whether it is down describe the present, not the past.
_MACHINES = MACHINES._replace(
    optional=("cannot_run", "can_run"), extra=tuple(k for k in MACHINES.extra if k != "state")
)


class Ran(NamedTuple):
    """A lot as the plant ran it, on the instance's clock."""

    lot: str
    machine: str | None  # None for the only one, if it has no name
    start: Time | None
    end: Time | None


class Stream(NamedTuple):
    """`ran` has the lots in the order in which they ran. `start_at` is time zero, if there are dates."""

    instance: Instance
    ran: tuple[Ran, ...]
    start_at: datetime | None

    def schedule(self) -> Schedule:
        """The plant's order on each machine, priced like any other, so with times that are worked out again."""
        if not self.instance.machines:
            return evaluate(self.instance, [job.lot for job in self.ran])
        orders: dict[str, list[str]] = {machine.name: [] for machine in self.instance.machines}
        for job in self.ran:
            orders[job.machine or self.instance.machines[0].name].append(job.lot)
        return evaluate(self.instance, orders)


def read_stream(source: SourceLike, **options: Any) -> Stream:
    """The jobs of `history` as lots, each with its arrival. It takes the keywords of `read`, but no `lots`.

    Time zero is the history's earliest moment, and `start_at` gives only the zone. The history names the tools if
    `machines` does not. A lot that comes again is named `L1 #2`, and one without a name after its row.
    """
    return stream_of(Inputs(source, options))


def stream_of(inputs: Inputs, edits: Edits | None = None) -> Stream:
    """The same from inputs that have been checked, and after edits."""
    if inputs.has(LOTS) or not inputs.has(HISTORY):
        raise InputError(
            "the lots of a stream are the rows of its history: give --history or --history-sheet, and no --lots"
        )
    with assembling(inputs, edits) as parts:
        parts.add_families(has_lots=True)
        parts.faults.raise_any()
        parts.families.jobs = [0] * len(parts.families.names)
        table = parts.load(_STREAM)
        _start_the_clock(table)
        parts.add_machines(_MACHINES)
        for step in (parts.add_times, parts.add_setups, parts.work_out_times, parts.faults.raise_any):
            step()
        ran = _jobs_run(parts, table)
        parts.settle_tools()
        parts.lots = LotList(table, parts.families, Selection(None), inputs["hold"])
        parts.finish_lots()
        instance, planned = parts.instance(), set(parts.lots.names)
    return Stream(instance, tuple(job for job in ran if job.lot in planned), table.choices.start_at)


def is_stream(source: str, history: str, history_sheet: str | None, options: Mapping[str, Any]) -> bool:
    """Whether the other file has a column of arrivals, and the families have no jobs of their own."""
    choices, encoding = Choices(options["columns"]), options["encoding"]
    with suppress(InputError), unheard():
        jobs = find_header(with_table(open_source(history, encoding), "batches"), _STREAM, choices, history_sheet)
        if any(fit(text, "release") == CLEAR or "release" in choices.keys_for(text) for text in jobs.texts):
            families = with_table(open_source(source, encoding), "families")
            return "jobs" not in find_header(families, FAMILIES, choices, options["sheet"]).candidates
    return False


def _start_the_clock(table: Table) -> None:
    """Set time zero to the earliest arrival, and claim the lots' columns so that none gives the order."""
    if not table.numbers or not table.claim("release"):
        raise InputError(
            f"{table.place} does not say when its lots arrived; point to that with --column release=HEADING"
        )
    for key in ("start_by", "max_wait", "own_time"):
        table.claim(key)
    zone = table.choices.start_at and table.choices.start_at.tzinfo
    table.choices.start_at = _earliest(moments_in(table, table.columns["release"]), datetime.now(zone or None))


def _earliest(moments: Moments, clock: datetime) -> datetime | None:
    """The first of the moments as that `clock` shows it, in whole minutes so that times need no more places."""
    first = min(filter(None, moments), key=lambda moment: time_from(clock, moment), default=None)
    first = first and (in_zone(first, clock.tzinfo) if first.tzinfo else first.replace(tzinfo=clock.tzinfo))
    return first and first.replace(second=0, microsecond=0)


def _mend_arrivals(table: Table, starts: Moments | None, ends: Moments | None) -> None:
    """Name the rows without an arrival, or with one after they ran. Each is taken to arrive at its first stamp."""
    arrivals, odd = moments_in(table, table.columns["release"]), dict[str, list[int]]()
    for index, (arrival, cell) in enumerate(zip(arrivals, table["release"], strict=True)):
        first = (starts and starts[index]) or (ends and ends[index]) or None
        if first and arrival and time_from(first, arrival) > _LEEWAY:
            odd.setdefault("an arrival after the job ran", []).append(table.numbers[index])
        elif not arrival and (is_blank(cell) or is_placeholder(cell)):
            odd.setdefault("no arrival", []).append(table.numbers[index])
        else:
            continue
        table["release"][index] = first or ""
    instead = "at its first stamp" if starts or ends else "at time zero"
    for what, rows in odd.items():
        warn(
            f"{table.where('release')}: {what} in {spans(rows)}; such a lot is taken to arrive {instead}",
            "odd-rows",
        )


def _jobs_run(tables: Assembly, table: Table) -> list[Ran]:
    named = len({text_of(cell).casefold() for cell in table["machine"]} - {""}) if "machine" in table else 1
    tools, tables.tools.group = tools_of_history(
        table, tables.count or tables.tools.group or named or 1, tables.tools.aside
    )
    tables.faults.raise_any()
    if "machine" in table:
        table.roles[table.columns.pop("machine")] = "machine"
    found = chronology_of(table, list(zip(tools, map(text_of, table["family"]), strict=True)), True)
    order, starts, ends = found.order, found.starts, found.ends
    _mend_arrivals(table, starts, ends)
    choices, grid = table.choices, tables.families.grid(table.choices)
    if choices.start_at:
        choices.start_at = _earliest([choices.start_at, *(starts or ()), *(ends or ())], choices.start_at)

    def on_the_clock(column: Moments | None) -> list[Time | None]:
        stamped = list(filter(None, column or ()))
        if not column or not choices.start_at:
            return [None] * len(tools)
        times = iter(grid.times(all_from(choices.start_at, stamped, late=False)[0], up=True))
        return [next(times) if moment else None for moment in column]

    seen: Counter[str] = Counter()
    ids: list[Cell] = [""] * len(tools)
    for index in order:
        name = (text_of(table["lot"][index]) if "lot" in table else "") or f"row {table.numbers[index]}"
        seen[name] += 1
        ids[index] = f"{name} #{seen[name]}" if seen[name] > 1 else name
    table.put("lot", ids)
    rows = list(
        zip(map(str, ids), (tool or None for tool in tools), on_the_clock(starts), on_the_clock(ends), strict=True)
    )
    return [Ran(*rows[index]) for index in order]
