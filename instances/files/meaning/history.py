"""The last jobs run, which give each tool its counts, its ages and the family that it is set up for."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from decimal import Decimal
from itertools import pairwise, zip_longest
from typing import NamedTuple

from qualrun.instances.files.cells.sheet import text_of
from qualrun.instances.files.faults import listed, shown, warn
from qualrun.instances.files.limits import MOST_ROWS
from qualrun.instances.files.meaning.chronology import Chronology, chronology_of
from qualrun.instances.files.meaning.families import FamilyColumns
from qualrun.instances.files.meaning.names import name_in
from qualrun.instances.files.meaning.running import Running, running_jobs
from qualrun.instances.files.meaning.tables.choices import flag
from qualrun.instances.files.meaning.tables.counts import batch_sizes
from qualrun.instances.files.meaning.tables.header import Layout
from qualrun.instances.files.meaning.tables.names import warn_of_odd_ids
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.units import rounded_up
from qualrun.instances.files.meaning.values.zones import instant, time_from
from qualrun.instances.problem.machine import Machine
from qualrun.instances.problem.quantities import LARGEST, SECONDS_IN, Time, nearest_time

HISTORY = Layout(
    "past jobs", ("family",), ("lot", "time", "jobs", "machine", "position"), "--history-sheet",
    "history run runs last past recent jobs log done", MOST_ROWS, clear_only=("jobs", "machine"),
)  # fmt: skip


class Past(NamedTuple):
    """One tool after its history: `since` and `ages` have an entry for each family."""

    set_up_for: str | None
    since: list[int]
    ages: list[Time]
    running: list[Running]
    unsure: list[str]  # the families that count as expired only because the history is short
    jobs: int


def read_history(table: Table, families: FamilyColumns, tools: list[str], group: Sequence[Machine]) -> list[Past]:
    """The past of each tool of the `group`, or of the only one. `tools` names each row's.

    A family that is absent counts as expired.
    """
    known, guarded = families.known(), bool(table.header.sheet.separator)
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
    chronology = chronology_of(table, list(zip(tools, names, strict=True)), families.has_limits_in_time())
    rows: dict[str, list[int]] = {tool: [] for tool in [machine.name for machine in group] or [""]}
    for index in chronology.order:
        if counts[index]:
            rows[tools[index]].append(index)
    _warn_of_repeated_lots(table, names, rows)
    running = running_jobs(table, chronology, rows, names)
    ages = _Ages(table, families, chronology)
    pasts, usual = [], dict(zip(families.names, families.times["processing"], strict=True))
    limits = [
        (name, n + 1 if n is not None else 0) for name, n in zip(families.names, families.thresholds, strict=True)
    ]
    timed = [
        (name, limit) for name, limit in zip(families.names, families.valid_for, strict=True) if limit is not None
    ]
    unlimited = {name for name, least in limits if not least}.difference(dict(timed))
    for own, machine in zip_longest(rows.values(), group):
        since, last_row, later = dict[str, int](), dict[str, int](), 0
        for index in reversed(own):
            if names[index] not in since:
                since[names[index]], last_row[names[index]] = later, index
            later += counts[index]
        times = usual | dict(machine.processing) if machine and machine.processing else usual
        own_ages = ages.of(own, last_row, names, counts, times)
        sure = unlimited.union(since, (name for name, limit in timed if ages.span > limit))
        pasts.append(
            Past(
                known.find(names[own[-1]]) if own else None,
                [since.get(name, later if later > least else min(least, LARGEST)) for name, least in limits],
                own_ages,
                running.get(machine.name if machine else "", []),
                [name for name, least in limits if not 0 < least <= later and name not in sure],
                later,
            )
        )
    if "lot" in table:
        warn_of_odd_ids(table, "lot")
        table.columns.pop("jobs", None)
    return pasts


def warn_of_short_history(place: str, pasts: Mapping[str, Past], families: FamilyColumns) -> None:
    """`pasts` has each tool's by its name."""
    waiting = {name for name, jobs in zip(families.names, families.jobs, strict=True) if jobs}
    if tools := [tool for tool, past in pasts.items() if not waiting.isdisjoint(past.unsure)]:
        past = pasts[tools[0]]
        jobs = f"{past.jobs:,} jobs{f' on {shown(tools[0])}' * (len(pasts) > 1)}"
        others = f" (and likewise on {listed(tools[1:], 4)})" * (len(tools) > 1)
        warn(
            f"{place}: its {jobs} are too few to show whether {listed(filter(waiting.__contains__, past.unsure))} "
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
        self._now = self._start(table) if families.has_limits_in_time() else None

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
        if not self._families.has_limits_in_time():
            return self._families.ages
        wanted, ages, elapsed = {*last_row.values(), *rows[:1]}, dict[int, Time](), Decimal(0)
        for index in reversed(rows):
            length = Decimal(str(times.get(names[index], 0))) * counts[index]
            if index in wanted:
                ages[index] = self._by_stamp(index, length) if self._now else nearest_time(elapsed)
            elapsed += length
        self.span = ages[rows[0]] if rows else 0
        return [
            age if limit is None else ages[last_row[name]] if name in last_row else max(self.span, int(limit) + 1)
            for name, limit, age in zip(
                self._families.names, self._families.valid_for, self._families.ages, strict=True
            )
        ]

    def _by_stamp(self, index: int, length: Decimal) -> Time:
        moment = (self._chronology.moments or [])[index]
        if moment is None or self._now is None:
            return 0
        seconds = -Decimal(str(time_from(self._now, moment).total_seconds()))
        seconds -= length * SECONDS_IN[self._unit] * self._chronology.are_starts
        return rounded_up(max(seconds, Decimal(0)), self._unit, self._places)


def _warn_of_repeated_lots(table: Table, names: list[str], rows: dict[str, list[int]]) -> None:
    """A log of events has a row for a lot's start and one for its end."""
    lots = table["lot"] if "lot" in table and not table.ignores("lot") else []
    for one, other in (pair for own in rows.values() for pair in pairwise(own) if lots):
        if lots[one] == lots[other] != "" and names[one] == names[other]:
            warn(
                f"{table.where('lot', other)}: lot {shown(text_of(lots[one]))} comes twice in a row, "
                "and counts as two jobs; if the rows are events, keep one kind with --where history.COLUMN=VALUE, "
                f"and if they are jobs, give {flag('--ignore', table.heading('lot'))}",
                "odd-rows",
            )
            return
