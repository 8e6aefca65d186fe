"""The tools of a group, as their table, their own times, their windows and the history leave them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from functools import cache, partial
from itertools import compress, filterfalse

from qualrun.instances.files.cells.sheet import Cell, Formatted, Sheet, is_blank, text_of
from qualrun.instances.files.cells.source import Source
from qualrun.instances.files.faults import listed, note, shown, warn
from qualrun.instances.files.meaning.families import FamilyColumns, exactly
from qualrun.instances.files.meaning.headings import words_of
from qualrun.instances.files.meaning.history import Past
from qualrun.instances.files.meaning.maintenance import Windows, windows_in
from qualrun.instances.files.meaning.running import Running
from qualrun.instances.files.meaning.tables.choices import Choices, flag
from qualrun.instances.files.meaning.tables.counts import notation_of
from qualrun.instances.files.meaning.tables.header import Header, Layout, find_header
from qualrun.instances.files.meaning.tables.leftovers import read_extra
from qualrun.instances.files.meaning.tables.moments import (
    Grid,
    moments_in,
    times_from_start,
    warn_of_assumptions,
    warn_of_no_unit,
)
from qualrun.instances.files.meaning.tables.names import KnownNames, split_names, unique_names, warn_of_odd_ids
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.totals import drop_labelled_totals
from qualrun.instances.files.values.numbers import unexpected
from qualrun.instances.files.values.zones import MICROSECOND
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.features import DOWN_WINDOWS, OWN_TIMES
from qualrun.instances.problem.machine import MOST_MACHINES, Machine
from qualrun.instances.problem.quantities import DECIMAL_PLACES, SECONDS_IN, Time

MACHINES = Layout(
    "tools", ("machine",), ("free_at", "set_up_for", "cannot_run", "can_run"), "--machines-sheet",
    "tool tools machine machines equipment group", MOST_MACHINES,
    extra=("speed", "state", "down_from", "down_until", "down_for"),
)  # fmt: skip
ALL = frozenset(("", "all", "any", "*"))

# The states of SEMI E10, in their usual spellings.
_UP = "up ok idle standby sby productive production prd prod running run busy available ready active online"
_DOWN = "down udt sdt nst unscheduleddown scheduleddown nonscheduled pm maintenance repair offline unavailable"
_SLOWEST, _FASTEST = Decimal("0.1"), Decimal(10)  # beyond these a speed is more likely wafers an hour
_FAR = timedelta(days=30)
_FREE_AT_PLACES = 3


def find_machines(source: Source, choices: Choices, sheet: str | None, taken: Iterable[Sheet]) -> Header:
    """The headings of the table. A bare list of codes such as FUR01 needs none."""
    header = find_header(source, MACHINES, choices, sheet, taken)
    first = [index for index, text in enumerate(header.texts) if text]
    if header.candidates or len(first) != 1 or not any(map(str.isdigit, header.texts[first[0]])):
        return header
    return Header(header.sheet, header.number - 1, [""] * len(header.texts), candidates={"machine": first})


class Tools:
    """The `group` is empty for one tool without a name."""

    def __init__(self, families: FamilyColumns, choices: Choices) -> None:
        self.group: list[Machine] = []
        self.aside: dict[str, str] = {}  # the tools that get no lots, each with the reason
        self.unwanted: set[str] = set()  # those of them that --where has left out
        self.speeds: dict[str, Decimal] = {}
        self.running: dict[str, str] = {}  # the tool of each lot that still runs
        self.extras: dict[str, str] = {}
        self._families, self._grid = families, families.grid(choices)
        self._by_family = dict.fromkeys(families.names, 0)
        self._is_limited = [limit is not None for limit in families.valid_for]
        self._down: dict[str, str] = {}
        self._by_name: dict[str, Machine] = {}
        self._barred = cache(lambda name: frozenset(self._by_name[name].cannot_run))
        self._barred_when_down: list[frozenset[str]] = []
        self.can_run = cache(self._can_run)

    def known(self) -> KnownNames:
        """The names, also of the tools that are set aside."""
        return KnownNames((*(machine.name for machine in self.group), *self.aside), "tool")

    def has(self, name: str) -> bool:
        """Whether a tool of this name gets lots."""
        self._by_name = self._by_name or {machine.name: machine for machine in self.group}
        return name in self._by_name

    def _can_run(self, family: str, only: Sequence[str] | None = None) -> bool:
        """Whether any tool, or any of `only`, can run the family. Ask once the group is settled."""
        if not self.group:
            return True
        names = only or (machine.name for machine in self.group)
        return any(self.has(name) and family not in self._barred(name) for name in names)

    def could_run(self, family: str) -> bool:
        """Whether a tool that is down can run the family."""
        return any(family not in barred for barred in self._barred_when_down)

    def why_not(self, family: str, only: Sequence[str] = ()) -> str:
        """The message for a lot that has no tool."""
        absent = {name: self.aside.get(name, "not among the tools") for name in only if not self.has(name)}
        reasons = "".join(
            f"; {shown(name)} is {why}" for name, why in list((absent if only else self.aside).items())[:3]
        )
        who = f"none of its tools {listed(only)}" if only else "no machine"
        return f"{who} can run family {shown(family)}{reasons}"

    def read(self, table: Table) -> None:
        """Take a machine from each row."""
        drop_labelled_totals(table, "machine")
        if not table.numbers and not table.faults.count:
            raise InputError(f"{table.place} has headings but no tools")
        if len(table.numbers) > MOST_MACHINES:
            raise InputError(f"{table.place} has more than the limit of {MOST_MACHINES:,} tools")
        known, count, every = self._families.known(), len(table.numbers), frozenset(self._families.names)
        names = unique_names(table, "machine")
        warn_of_odd_ids(table, "machine")
        table.empty_nulls(MACHINES.optional, known.find)
        windows = windows_in(table, names, self._grid)
        free_at = self._free_times(table)
        set_up: list[str | None] = [None] * count
        if "set_up_for" in table:
            set_up = table.parsed("set_up_for", lambda c: known.require(c) if _says_any(c, known) else None, None)
        barred: Sequence[Iterable[str]] = [()] * count
        if "cannot_run" in table:
            barred = table.parsed("cannot_run", partial(_families_in, known), frozenset[str]())
        if "can_run" in table:
            allowed = table.parsed("can_run", partial(_families_in, known, every=every), frozenset[str]())
            ordered = sorted(every)  # a Machine sorts them, which is quick if they are sorted
            barred = [
                list(filterfalse(able.difference(some).__contains__, ordered))
                for some, able in zip(barred, allowed, strict=True)
            ]
        table.claim("speed")
        speeds = read_extra(table, "speed", lambda: table.parsed("speed", partial(_speed_in, table), None))
        self.speeds = {name: speed for name, speed in zip(names, speeds, strict=True) if speed and speed != 1}
        self._down = _tools_down(table, names)
        features = {OWN_TIMES: "speed", DOWN_WINDOWS: "down_from"}
        self.extras = {feature: table.where(key) for feature, key in features.items() if key in table}
        if not table.faults.count:
            self.group = [
                Machine(name, free_at=time, set_up_for=family, cannot_run=others, down=windows.get(name, ()))
                for name, time, family, others in zip(names, free_at, set_up, barred, strict=True)
            ]

    def _free_times(self, table: Table) -> list[Time]:
        marks = {text_of(cell).casefold() for cell in table["free_at"]} - {""} if "free_at" in table else set()
        is_marked = marks - {"0"} and all(
            m in ("0", "1") or (m.isalpha() and m not in ("now", "idle", "free")) for m in marks
        )
        if is_marked and len(words_of(table.heading("free_at"))) == 1:
            del table.columns["free_at"]  # Available: 1 or 0
        if "free_at" not in table:
            return [0] * len(table.numbers)
        column, grid = table.columns["free_at"], Grid(self._grid.unit, _FREE_AT_PLACES, DECIMAL_PLACES)
        moments = moments_in(table, column)
        if any(moments) and table.choices.start_at and grid.unit is None:
            raise InputError(
                f"{table.where(column)}: the families' times have no unit to convert these into; give --time-unit"
            )
        times = [max(t or 0, 0) for t in times_from_start(table, column, moments, grid, up=True, is_signed=False)]
        warn_of_assumptions(table, column, moments, grid._replace(bare_unit=grid.unit))
        if grid.unit and max(times) * SECONDS_IN[grid.unit] > _FAR.total_seconds():
            cell = table[column][times.index(max(times))]
            warn(
                f"{table.where(column)}: {shown(cell)} is read as over {_FAR.days} days from the start", "odd-time"
            )
        return times

    def add_times(self, place: str, own: Sequence[Machine], *, is_whole: bool) -> None:
        """Merge in each tool's own times and limits. If they are `whole`, every tool must be among them."""
        theirs = KnownNames(machine.name for machine in own)
        by_name = {machine.name: machine for machine in own}
        self._warn_of_strangers(place, by_name)
        for row, machine in enumerate(self.group):
            if (other := by_name.get(theirs.find(machine.name) or "")) is not None:
                self.group[row] = replace(
                    machine,
                    cannot_run=(*machine.cannot_run, *other.cannot_run),
                    **{
                        key: {**getattr(machine, key), **getattr(other, key)}
                        for key in ("since", "age", "processing")
                    },  # type: ignore[arg-type]
                )
            elif is_whole:
                raise InputError(
                    f"{place} has no times for the tool {shown(machine.name)}; add them, or leave it out"
                )

    def add_windows(self, place: str, windows: Windows) -> None:
        """Merge in the windows of a table of their own."""
        known, own = self.known(), dict[str | None, list[tuple[Time, Time]]]()
        self._warn_of_strangers(place, windows)
        for name, more in windows.items():
            own.setdefault(known.find(name), []).extend(more)
        self.group = [replace(m, down=(*m.down, *own[m.name])) if m.name in own else m for m in self.group]
        self.extras.pop(DOWN_WINDOWS, None)

    def _warn_of_strangers(self, place: str, names: Iterable[str]) -> None:
        known = self.known()
        if strangers := [name for name in names if not known.find(name)]:
            tools = listed((machine.name for machine in self.group), 4)
            warn(
                f"{place}: not used, since they are not among the tools {tools}: {listed(strangers)}",
                "unknown-name",
            )

    def settle(self, windows: Windows) -> None:
        """Apply the speeds, and set aside the tools that are down with no time at which they come back."""
        usual, due_back = (
            dict(zip(self._families.names, self._families.times["processing"], strict=True)),
            KnownNames(name for name, own in windows.items() if any(begin <= 0 for begin, _ in own)),
        )

        @cache
        def at_speed(time: Time, speed: Decimal) -> Time:
            return self._grid.rounded(exactly(time) / speed, up=True)

        group = []
        for machine in self.group:
            comes_back = (
                machine.free_at or due_back.find(machine.name) or any(begin <= 0 for begin, _ in machine.down)
            )
            if machine.name in self._down and not comes_back:
                self.aside[machine.name] = "down"
                self._barred_when_down.append(frozenset(machine.cannot_run))
                note(f"{self._down[machine.name]}, so tool {shown(machine.name)} gets no lots")
            elif speed := self.speeds.get(machine.name):
                times = usual | dict(machine.processing)
                group.append(replace(machine, processing={name: at_speed(t, speed) for name, t in times.items()}))
            else:
                group.append(machine)
        if self.group and not group:
            self.group = [
                replace(self.group[0], cannot_run=tuple(self._families.names))
            ]  # an instance needs a machine
        else:
            self.group = group

    def add_past(self, machine: Machine, past: Past, own_times: Mapping[str, Time]) -> Machine:
        """The machine with its counts and ages. A set-up family in the table of tools prevails."""
        families = self._families
        if machine.set_up_for and past.set_up_for not in (None, machine.set_up_for):
            warn(
                f"tool {shown(machine.name)} is taken as set up for {shown(machine.set_up_for)}, as given, "
                f"though its history ends with {shown(past.set_up_for)}",
                "replaced",
            )
        since = self._by_family.copy()  # filling a copy is quicker than growing a dict
        since.update(zip(families.names, past.since, strict=True))
        ages = dict(compress(zip(families.names, past.ages, strict=True), self._is_limited))
        ends = self.ends_of(machine, past.running, own_times)
        return replace(
            machine,
            free_at=max(machine.free_at, *ends.values(), 0),
            set_up_for=machine.set_up_for or past.set_up_for,
            since=since,
            age=ages,
            last_end={name: end for name, end in ends.items() if name in ages},
        )

    def ends_of(self, machine: Machine, jobs: Sequence[Running], own_times: Mapping[str, Time]) -> dict[str, Time]:
        """When the running jobs end, by family, if that is after the start. Their lots are noted as running."""
        ends, clock, grid, families = dict[str, Time](), None, self._grid, self._families
        for job in jobs:
            (began,) = grid.times([job.began // MICROSECOND], up=True)
            if job.ends is not None:
                (end,) = grid.times([job.ends // MICROSECOND], up=True)
            else:
                is_known = job.family in families.names
                usual = families.times["processing"][families.names.index(job.family)] if is_known else 0
                length = own_times.get(job.lot, machine.processing.get(job.family, usual))
                end = grid.rounded(
                    exactly(began if clock is None else max(began, clock)) + exactly(length), up=True
                )
                if not is_known and job.is_sure:
                    warn(
                        f"{shown(job.family)} still runs on {shown(machine.name)}, and has no time; "
                        "give the tool's free_at",
                        "unknown-name",
                    )
            clock = end
            if job.lot and (job.is_sure or end > 0):
                self.running[job.lot] = machine.name
            if end > 0:
                ends[job.family] = end
        if ends:
            warn_of_no_unit(grid)
            unit = f" {grid.unit}" if grid.unit else ""
            note(f"tool {shown(machine.name)} is busy for {max(ends.values())}{unit} with a job that still runs")
        return ends


def _tools_down(table: Table, names: list[str]) -> dict[str, str]:
    """The tools whose state says that they are down, each with the cell that says so."""
    if not table.claim("state"):
        return {}
    states = ["".join(words_of(text_of(cell))) for cell in table["state"]]
    others = {
        cell
        for cell, state in zip(table["state"], states, strict=True)
        if state not in ("", *_UP.split(), *_DOWN.split())
    }
    if others and table.roles.get(table.columns["state"]) != "--where":
        example = flag("--where", f"machines.{table.heading('state')}!={text_of(min(others, key=str))}")
        warn(
            f"{table.where('state')}: {listed(sorted(others, key=str))} is neither up nor down, "
            f"and is taken as up; {example} leaves such tools out",
            "unknown-name",
        )
    down = (index for index, state in enumerate(states) if state in _DOWN.split())
    return {names[index]: f"{table.where('state', index)} says {shown(table['state'][index])}" for index in down}


def _speed_in(table: Table, cell: Cell) -> Decimal | None:
    if is_blank(cell):
        return None
    expected, text = f"a speed from {_SLOWEST} to {_FASTEST}, such as 1.25 or 80%", text_of(cell)
    number: Cell = cell.number if isinstance(cell, Formatted) else text.rstrip("% ") if "%" in text else cell
    is_percent = isinstance(cell, str) if "%" in text else "%" in table.heading("speed")
    speed = Decimal(notation_of(table).number(number, expected)) / (100 if is_percent else 1)
    if not _SLOWEST <= speed <= _FASTEST:
        raise unexpected(cell, expected)
    return speed


def _says_any(cell: Cell, known: KnownNames) -> bool:
    return not is_blank(cell) or known.find(cell) is not None


def _families_in(known: KnownNames, cell: Cell, every: frozenset[str] = frozenset()) -> frozenset[str]:
    if every and text_of(cell).casefold() in ALL and not known.find(cell):
        return every
    return frozenset(known.required(split_names(known, cell)) if _says_any(cell, known) else ())
