"""A plant's history as a stream of arriving lots, with what really ran."""

from collections import Counter
from collections.abc import Collection, Mapping
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any, NamedTuple

from qualrun.instances.files.cells.sheet import Cell, is_blank, text_of
from qualrun.instances.files.cells.source import SourceLike, open_source
from qualrun.instances.files.faults import note, spans, unheard, warn
from qualrun.instances.files.meaning.assembly import Assembly, assembling
from qualrun.instances.files.meaning.chronology import chronology_of
from qualrun.instances.files.meaning.documents import with_table
from qualrun.instances.files.meaning.edits import Edits
from qualrun.instances.files.meaning.headings import CLEAR, fit
from qualrun.instances.files.meaning.history import joining_rows
from qualrun.instances.files.meaning.history_tools import tools_of_history
from qualrun.instances.files.meaning.loading import Inputs
from qualrun.instances.files.meaning.lots import LotList
from qualrun.instances.files.meaning.recorded import Record, recorded_lot
from qualrun.instances.files.meaning.routes import routes_of_rows
from qualrun.instances.files.meaning.schema import FAMILIES, HISTORY, LOTS, MACHINES, OF_A_LOT
from qualrun.instances.files.meaning.tables.choices import Choices, plain
from qualrun.instances.files.meaning.tables.header import find_header
from qualrun.instances.files.meaning.tables.moments import moments_in
from qualrun.instances.files.meaning.tables.selection import Selection
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import Moments, is_placeholder
from qualrun.instances.files.start import in_zone
from qualrun.instances.files.values.zones import time_from
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import evaluate
from qualrun.instances.problem.instance import Instance
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.schedule import Schedule

_LEEWAY = timedelta(minutes=1)  # by which one column of stamps may be rounded
_STREAM = HISTORY._replace(optional=(*HISTORY.optional, "due"), extra=(*HISTORY.extra, *OF_A_LOT))
# When a tool is free, what it is set up for and whether it is down describe the present, not the past.
_MACHINES = MACHINES._replace(
    optional=("cannot_run", "can_run"), extra=tuple(k for k in MACHINES.extra if k != "state")
)


class Ran(NamedTuple):
    """A job as the plant ran it, on the instance's clock."""

    lot: str
    machine: str | None  # None for the only one, if it has no name
    start: Time | None
    end: Time | None
    operation: int = 1  # of its lot's route
    joins: bool = False  # whether it ran in one load with the job before it on its machine


class Stream(NamedTuple):
    """`ran` has the jobs in the order in which they ran. `start_at` is time zero, if there are dates."""

    instance: Instance
    ran: tuple[Ran, ...]
    start_at: datetime | None

    def schedule(self) -> Schedule:
        """The plant's order on each machine, priced like any other, so with times that are worked out again."""
        machines, loads = self.instance.machines, dict[str, list[list[tuple[str, int]]]]()
        for job in self.ran:
            own = loads.setdefault(job.machine or (machines[0].name if machines else ""), [])
            own += [] if job.joins and own else [[]]
            own[-1].append((job.lot, job.operation))
        orders: dict[str, Any] = loads
        if not any(job.joins or job.operation > 1 for job in self.ran):
            orders = {name: [load[0][0] for load in own] for name, own in loads.items()}
        return evaluate(self.instance, orders if machines else orders.get("", []))


def read_stream(source: SourceLike, **options: Any) -> Stream:
    """The jobs of `history` as lots, each with its arrival. It takes the keywords of `read`, but no `lots`.

    Time zero is the history's earliest moment, and `start_at` gives only the zone. The history names the tools if
    `machines` does not. With `routes` or a column of steps, a lot's rows are its route. Otherwise a lot that
    comes again is named `L1 #2`. One without a name is named after its row.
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
        for step in (*parts.middle_steps(), parts.faults.raise_any):
            step()
        repeats = "lot" in table and len(set(table["lot"])) < len(table.numbers)
        is_routed = bool((parts.routes or repeats) and table.claim("step")) or bool(parts.routes)
        if parts.routes and "lot" not in table:
            warn(f"{table.place} names no lots, so each row is a lot with one step", "odd-rows")
        jobs = _jobs_run(parts, table, is_routed=is_routed)
        parts.settle_tools()
        held = {name for text in inputs["hold"] for name in map(str.strip, (text, *text.split(",")))}
        hold = [*inputs["hold"], *(name for name, job in jobs.items() if job.lot in held and job.lot != name)]
        lots = parts.lots = LotList(table, parts.families, Selection(None), hold)
        parts.finish_lots()
        parts.faults.raise_any()
        planned = set(lots.names)
        jobs = {name: job for name, job in jobs.items() if name in planned}
        if is_routed:
            jobs = _join_rows(parts, lots, jobs)
        return Stream(parts.instance(), tuple(jobs.values()), table.choices.start_at)


def _join_rows(parts: Assembly, lots: LotList, jobs: dict[str, Ran]) -> dict[str, Ran]:
    """Make one lot of the rows that each has become, and number its jobs."""
    table, made = lots.table, {lot.name: lot for lot in parts.options["lots"]}
    index_of, rows = {name: index for index, name in enumerate(lots.names)}, dict[str, list[str]]()
    routes = routes_of_rows(table, parts.routes, may_lack=True) if parts.routes else [None] * len(made)
    for name, job in jobs.items():
        rows.setdefault(job.lot, []).append(name)
        jobs[name] = job._replace(operation=len(rows[job.lot]))
    joined, strays = {}, list[int]()
    for lot, own in rows.items():
        records = [Record(made[name], jobs[name].end, index_of[name], routes[index_of[name]]) for name in own]
        joined[own[0]] = recorded_lot(lot, records, table, parts.tools, strays)
    if strays:
        warn(
            f"{table.place}: the route has no such step, so the job has no limit, in {spans(strays)}",
            "unknown-name",
        )
    note(f"{table.place}: the rows of each lot are read as its route")
    parts.options["lots"] = [joined[name] for name in made if name in joined]
    table.drop([index for index, name in enumerate(lots.names) if name not in joined])
    lots.names = [joined[name].name for name in lots.names if name in joined]
    lots.due = {lot: lots.due[own[-1]] for lot, own in rows.items() if own[-1] in lots.due}
    return jobs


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


def _mend_arrivals(table: Table, starts: Moments | None, ends: Moments | None, later: Collection[int]) -> None:
    """Name the rows without an arrival, or with one after they ran. Each is taken to arrive at its first stamp.

    The `later` steps of a route need none.
    """
    arrivals, odd = moments_in(table, table.columns["release"]), dict[str, list[int]]()
    for index, (arrival, cell) in enumerate(zip(arrivals, table["release"], strict=True)):
        first = (starts and starts[index]) or (ends and ends[index]) or None
        if first and arrival and time_from(first, arrival) > _LEEWAY:
            odd.setdefault("an arrival after the job ran", []).append(table.numbers[index])
        elif not arrival and index not in later and (is_blank(cell) or is_placeholder(cell)):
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


def _jobs_run(tables: Assembly, table: Table, *, is_routed: bool) -> dict[str, Ran]:
    """The jobs in their order, each under the name that its row is given in the table."""
    named = len({text_of(cell).casefold() for cell in table["machine"]} - {""}) if "machine" in table else 1
    tools, tables.tools.group = tools_of_history(
        table, tables.count or tables.tools.group or named or 1, tables.tools.aside
    )
    tables.faults.raise_any()
    if "machine" in table:
        table.roles[table.columns.pop("machine")] = "machine"
    known, choices = tables.families.known(), table.choices
    names = [known.find(cell) or text_of(cell) for cell in table["family"]]
    found = chronology_of(table, list(zip(tools, names, strict=True)), True)
    seen: Counter[str] = Counter()
    lots, ids, spellings = [""] * len(tools), [""] * len(tools), dict[str, str]()
    for index in found.order:
        lot = (text_of(table["lot"][index]) if "lot" in table else "") or f"row {table.numbers[index]}"
        lot = lots[index] = spellings.setdefault(plain(lot), lot) if is_routed else lot
        seen[lot] += 1
        ids[index] = f"{lot} #{seen[lot]}" if seen[lot] > 1 else lot
    table.put("lot", list[Cell](ids))
    _mend_arrivals(table, found.starts, found.ends, {i for i in found.order if is_routed and ids[i] != lots[i]})
    if choices.start_at:
        choices.start_at = _earliest(
            [choices.start_at, *(found.starts or ()), *(found.ends or ())], choices.start_at
        )
    grid, joining = (
        tables.families.grid(choices),
        joining_rows(found, tools, names, tables.equipped(tables.tools.group)),
    )
    starts, ends = (grid.from_start(choices.start_at, one, len(ids), up=True) for one in (found.starts, found.ends))
    for what, owners in (("tool", tools), ("lot", lots if is_routed else ids)):
        latest, rows = dict[str, int](), []
        for i in found.order if found.starts and found.ends else ():
            before, latest[owners[i]] = latest.get(owners[i]), i
            if before is not None and ends[before] is not None and (what == "lot" or i not in joining):
                rows += [table.numbers[i]] * found.overlap(before, i)
        if rows:
            advice = "; a tool that runs several lots at once needs a batch size" * (what == "tool")
            warn(
                f"{table.place}: the job starts before the last of its {what} ends in {spans(rows)}{advice}",
                "odd-rows",
            )
    return {
        ids[i]: Ran((lots if is_routed else ids)[i], tools[i] or None, starts[i], ends[i], joins=i in joining)
        for i in found.order
    }
