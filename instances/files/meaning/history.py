"""The last jobs run, which give each tool its counts, its ages and the family that it is set up for."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from functools import cache
from itertools import pairwise
from typing import NamedTuple

from qualrun.instances.files.cells.sheet import Cell, text_of
from qualrun.instances.files.faults import listed, shown, spans, warn
from qualrun.instances.files.meaning.chronology import Chronology, chronology_of
from qualrun.instances.files.meaning.families import FamilyColumns
from qualrun.instances.files.meaning.machines import room_for
from qualrun.instances.files.meaning.running import Running, running_jobs
from qualrun.instances.files.meaning.tables.choices import flag, plain
from qualrun.instances.files.meaning.tables.counts import batch_sizes
from qualrun.instances.files.meaning.tables.names import name_in, warn_of_odd_ids
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.units import rounded_up
from qualrun.instances.files.values.zones import instant, time_from
from qualrun.instances.problem.machine import Machine
from qualrun.instances.problem.quantities import LARGEST, SECONDS_IN, Time, nearest_time


class Past(NamedTuple):
    """One tool after its history: `since` and `ages` have an entry for each family."""

    set_up_for: str | None
    since: list[int]
    ages: list[Time]
    running: list[Running]
    families: Collection[str]  # those that it has run
    jobs: int
    span: Time  # how far back it reaches


class Visit(NamedTuple):
    """A row of one lot. `end` is on the plan's clock, where the stamps give it."""

    family: str
    route: Cell
    step: Cell
    end: Time | None


def joining_rows(
    chronology: Chronology, tools: list[str], names: list[str], machines: Mapping[str, Machine]
) -> set[int]:
    """The rows that ran in one load with the row before them on their batch tool."""
    joining, firsts = set(), dict[str, int]()
    for index in chronology.order if any(machine.capacity for machine in machines.values()) else ():
        first, room = firsts.get(tools[index]), room_for(names[index], machines[tools[index]])
        if first is not None and room and names[first] == names[index] and chronology.overlap(first, index):
            joining.add(index)
        else:
            firsts[tools[index]] = index
    return joining


def read_history(
    table: Table,
    families: FamilyColumns,
    tools: list[str],
    group: Mapping[str, Machine],
    visits: dict[str, list[Visit]] | None,
) -> list[Past]:
    """The past of each tool of the `group`, where one without a name is under "". `tools` names each row's.

    A family that is absent counts as expired. Each lot's rows are added to `visits`, if those are wanted.
    """
    known, guarded = families.known(), table.is_guarded
    names = table.parsed(
        "family", lambda cell: known.find(name := name_in(cell, guarded)) or known.find(cell) or name, ""
    )
    counts = batch_sizes(table)
    if table.faults.count:
        return []
    if strangers := [name for name in dict.fromkeys(reversed(names)) if not known.find(name)]:
        if len(strangers) == len(set(names)):
            table.fault("family", None, f"none of these is a known family: {listed(strangers)}")
            return []
        warn(
            f"{table.place}: not in the table of families, and counted as other jobs: {listed(strangers)}",
            "unknown-name",
        )
    routed = visits is not None and "lot" in table
    labels = [table[key] if routed and table.claim(key) else [""] * len(names) for key in ("route", "step")]
    chronology = chronology_of(table, list(zip(tools, names, strict=True)), routed or families.has_limits_in_time())
    if visits is not None and routed:
        ends = _ends_in(table, chronology, families, names)
        for i in chronology.order:
            visits.setdefault(plain(text_of(table["lot"][i])), []).append(
                Visit(names[i], labels[0][i], labels[1][i], ends[i])
            )
    rows: dict[str, list[int]] = {tool: [] for tool in group}
    for index in chronology.order:
        if counts[index]:
            rows[tools[index]].append(index)
    jobs = list(zip(tools, names, labels[1], strict=True))
    by_lot = [sorted(chronology.order, key=lambda index: text_of(table["lot"][index]))] if routed else []
    _warn_of_repeated_lots(table, jobs, by_lot or rows.values())
    joining = joining_rows(chronology, tools, names, group)
    _warn_of_overfull_loads(table, rows, names, joining, group)
    counts = [0 if index in joining else count for index, count in enumerate(counts)]  # a load counts as one job
    running = running_jobs(table, chronology, rows, names, joining)
    ages = _Ages(table, families, chronology)
    pasts, usual = [], dict(zip(families.names, families.times["processing"], strict=True))
    expired = [0 if n is None else min(n + 1, LARGEST) for n in families.thresholds]
    row_of = {name: row for row, name in enumerate(families.names)}
    for tool, own in rows.items():
        since, last_row, later = dict[str, int](), dict[str, int](), 0
        for index in reversed(own):
            if names[index] not in since:
                since[names[index]], last_row[names[index]] = later, index
            later += counts[index]
        times = usual | dict(group[tool].processing) if group[tool].processing else usual
        own_since = [later if later > least else least for least in expired]
        for name in since.keys() & row_of:
            own_since[row_of[name]] = since[name]
        own_ages, set_up = ages.of(own, last_row, names, counts, times), known.find(names[own[-1]]) if own else None
        pasts.append(Past(set_up, own_since, own_ages, running.get(tool, []), set(since), later, ages.span))
    if "lot" in table:
        warn_of_odd_ids(table, "lot")
        table.columns.pop("jobs", None)
    return pasts


def _ends_in(table: Table, chronology: Chronology, families: FamilyColumns, names: list[str]) -> list[Time | None]:
    """When each job ended. Where the stamps are starts, it took its family's time."""
    times = families.grid(table.choices).from_start(
        table.choices.start_at, chronology.moments, len(names), up=False
    )
    usual = dict(zip(families.names, families.times["processing"], strict=True)) if not chronology.ends else {}
    return [None if time is None else time + usual.get(name, 0) for time, name in zip(times, names, strict=True)]


def warn_of_short_history(
    place: str, pasts: Mapping[str, Past], families: FamilyColumns, can_run: Callable[..., bool]
) -> None:
    """`pasts` has each tool's by its name. `can_run` takes a family and some tools."""
    rows = zip(families.names, families.jobs, families.thresholds, families.valid_for, strict=True)
    waiting = [
        (name, n, limit) for name, jobs, n, limit in (rows if pasts else ()) if jobs and (n, limit) != (None, None)
    ]

    @cache
    def unproved(jobs: int, span: Time) -> list[str]:
        return [name for name, n, limit in waiting if (n is None or jobs <= n) and (limit is None or span <= limit)]

    def unsure(tool: str) -> list[str]:
        past, only = pasts[tool], (tool,) if tool else None
        return [
            name for name in unproved(past.jobs, past.span) if name not in past.families and can_run(name, only)
        ]

    if tools := list(filter(unsure, pasts)):
        past = pasts[tools[0]]
        jobs = f"{past.jobs:,} jobs{f' on {shown(tools[0])}' * (len(pasts) > 1)}"
        others = f" (and likewise on {listed(tools[1:], 4)})" * (len(tools) > 1)
        warn(
            f"{place}: its {jobs} are too few to show whether {listed(unsure(tools[0]))} "
            f"ran recently enough{others}, so a qual-run is planned; a longer history may save it",
            "short-history",
        )


class _Ages:
    """The time from the end of each family's last job to the start of the plan."""

    def __init__(self, table: Table, families: FamilyColumns, chronology: Chronology) -> None:
        self.span: Time = 0  # how far back the last tool's history reaches
        self._families, self._chronology = families, chronology
        self._unit = families.time_unit or "min"
        # A limit is passed by the exact age just if it is passed by the age rounded up to the places of the times.
        self._places = max(3, families.places())
        self._limited = {
            name: row for row, name in enumerate(families.names) if families.valid_for[row] is not None
        }
        limits = zip(families.valid_for, families.ages, strict=True)
        self._expired = [(None if limit is None else int(limit) + 1, age) for limit, age in limits]
        self._now = self._start(table) if self._limited else None

    def _start(self, table: Table) -> datetime | None:
        stamps = [moment for moment in self._chronology.moments or () if moment]
        if not stamps:
            warn(
                f"{table.place} has no dates and times, so the families' ages are worked out as if its jobs ran "
                "without a pause up to the start; add a column of time stamps",
                "assumed-ages",
            )
            return None
        if self._families.time_unit is None:
            warn(
                "the times have no unit, so the ages from the history take them as minutes; --time-unit states it",
                "assumed-unit",
                ("--time-unit", "min"),
            )
        if "date" in table.roles.values():
            warn(
                f"{table.place} has dates but no times of day, so each job is taken to end as its day begins",
                "assumed-ages",
            )
        last, start = max(stamps, key=instant), table.choices.start_at
        if start is None:
            warn(
                f"{table.place}: the families' ages are counted up to its last stamp, {last}; "
                "--start-at gives the true start",
                "assumed-ages",
            )
        return start or last

    def of(
        self,
        rows: list[int],
        last_row: dict[str, int],
        names: list[str],
        counts: list[int],
        times: Mapping[str, Time],
    ) -> list[Time]:
        """The ages on a tool that ran `rows`, with each family's last job in `last_row`."""
        if not self._limited:
            return self._families.ages
        wanted, ages, elapsed = {*last_row.values(), *rows[:1]}, dict[int, Time](), Decimal(0)
        for index in reversed(rows):
            length = Decimal(str(times.get(names[index], 0))) * counts[index]
            if index in wanted:
                ages[index] = self._by_stamp(index, length) if self._now else nearest_time(elapsed)
            elapsed += length
        self.span = ages[rows[0]] if rows else 0
        span = self.span
        own = [age if past is None else past if past > span else span for past, age in self._expired]
        for name in last_row.keys() & self._limited:
            own[self._limited[name]] = ages[last_row[name]]
        return own

    def _by_stamp(self, index: int, length: Decimal) -> Time:
        moment = (self._chronology.moments or [])[index]
        if moment is None or self._now is None:
            return 0
        seconds = -Decimal(str(time_from(self._now, moment).total_seconds()))
        seconds -= length * SECONDS_IN[self._unit] * self._chronology.are_starts
        return rounded_up(max(seconds, Decimal(0)), self._unit, self._places)


def _warn_of_overfull_loads(
    table: Table, rows: Mapping[str, list[int]], names: list[str], joining: set[int], group: Mapping[str, Machine]
) -> None:
    """Either the stamps are too coarse to tell loads apart, or the batch size is wrong."""
    beyond, lots = [], 0
    for tool, own in rows.items() if joining else ():
        for index in own:
            lots = lots + 1 if index in joining else 1
            if lots > (room_for(names[index], group[tool]) or 1):
                beyond.append(table.numbers[index])
    if beyond:
        warn(
            f"{table.place}: more lots than the batch size ran at once in {spans(beyond)}, and count as one job; "
            "check the batch size and the stamps",
            "odd-rows",
        )


def _warn_of_repeated_lots(table: Table, jobs: Sequence[object], rows: Iterable[list[int]]) -> None:
    """A log of events has a row for a lot's start and one for its end."""
    lots = table["lot"] if "lot" in table and not table.ignores("lot") else []
    for one, other in (pair for own in rows for pair in pairwise(own) if lots):
        if lots[one] == lots[other] != "" and jobs[one] == jobs[other]:
            warn(
                f"{table.where('lot', other)}: lot {shown(text_of(lots[one]))} comes twice in a row, "
                "and counts as two jobs; if the rows are events, keep one kind with --where history.COLUMN=VALUE, "
                f"and if they are jobs, give {flag('--ignore', table.heading('lot'))}",
                "odd-rows",
            )
            return
