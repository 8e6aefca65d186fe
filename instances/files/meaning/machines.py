"""The tools of a group, as their table, their own times, their windows and the history leave them."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from decimal import Decimal
from functools import cache, partial
from itertools import count, filterfalse, islice
from typing import Any

from qualrun.instances.files.cells.sheet import Cell, Formatted, is_blank, text_of
from qualrun.instances.files.faults import listed, note, shown, warn
from qualrun.instances.files.meaning.families import FamilyColumns, exactly
from qualrun.instances.files.meaning.headings import words_of
from qualrun.instances.files.meaning.maintenance import Calendar
from qualrun.instances.files.meaning.schema import MACHINES
from qualrun.instances.files.meaning.tables.choices import Choices, flag, plain
from qualrun.instances.files.meaning.tables.counts import notation_of
from qualrun.instances.files.meaning.tables.moments import Grid, moments_in, times_from_start, warn_of_assumptions
from qualrun.instances.files.meaning.tables.names import ALL, KnownNames, split_names, unique_names, warn_of_odd_ids
from qualrun.instances.files.meaning.tables.parsing import extra_in
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.values.numbers import unexpected
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.features import OWN_TIMES
from qualrun.instances.problem.lot import Lot, steps_of
from qualrun.instances.problem.machine import MOST_MACHINES, Machine, check_group_size
from qualrun.instances.problem.quantities import DECIMAL_PLACES, SECONDS_IN, Time

# The states of SEMI E10, in their usual spellings.
_UP = "up ok idle standby sby productive production prd prod running run busy available ready active online"
_DOWN = "down udt sdt nst unscheduleddown scheduleddown nonscheduled pm maintenance repair offline unavailable"
_STATES = ("", *_UP.split(), *_DOWN.split())
_SLOWEST, _FASTEST = Decimal("0.1"), Decimal(10)  # beyond these a speed is more likely wafers an hour
_FAR = timedelta(days=30)
_FREE_AT_PLACES = 3


class Tools:
    """The `group` is empty for one tool without a name."""

    def __init__(self, families: FamilyColumns, choices: Choices) -> None:
        self.group: list[Machine] = []
        self.aside: dict[str, str] = {}  # the tools that get no lots, each with the reason
        self.unwanted: set[str] = set()  # those of them that --where has left out
        self.speeds: dict[str, Decimal] = {}
        self.running: dict[str, str] = {}  # the tool of each lot that still runs
        self.ends: dict[str, Time] = {}  # and by its plain name, when its job ends
        self.aborted: list[str] = []  # the lots that were running on tools that are down
        self.counts_wafers = False  # whether the batch sizes do, and so a lot's size is its wafers
        self.extras: dict[str, str] = {}
        self.table: Table | None = None
        self._listed_groups: list[tuple[str, Cell]] = []  # of all its rows, as --where may leave out a whole group
        self.twins: dict[str, str] = {}  # the tools that an edit has added, each with its model
        self.families, self.grid = families, families.grid(choices)
        self._down: dict[str, str] = {}  # with no time at which they are free, each with what says so
        self._by_name: dict[str, Machine] = {}
        self._barred = cache(lambda name: self._barred_on(self._by_name[name]))
        self._barred_when_down: list[frozenset[str]] = []
        self.can_run = cache(self._can_run)

    def known(self) -> KnownNames:
        """The names, also of the tools that are set aside."""
        return KnownNames((*(machine.name for machine in self.group), *self.aside), "tool")

    def groups(self) -> dict[str, list[str]]:
        """The tools of each group in their table. A tool may be in several."""
        members, spellings, table = dict[str, list[str]](), dict[str, str](), self.table
        for tool, cell in self._listed_groups if table and table.claim("group") else ():
            for name in () if is_blank(cell) else split_names(KnownNames(()), cell):
                members.setdefault(spellings.setdefault(plain(name), name), []).append(tool)
        return members

    def _barred_on(self, machine: Machine) -> frozenset[str]:
        others = () if machine.runs is None else set(self.families.names).difference(machine.runs)
        return frozenset((*machine.cannot_run, *others))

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

    def stranding(self, lot: Lot) -> str:
        """Why some job of the lot has no tool, if that is so."""
        for job in steps_of(lot) if self.group else ():
            if job.machines == ():
                return f"none of its tools is among those that its step allows for {shown(job.family)}"
            if not self.can_run(job.family, job.machines):
                return self.why_not(job.family, job.machines or ())
            names = job.machines or (machine.name for machine in self.group)
            able = (self._by_name[name] for name in names if self.can_run(job.family, (name,)))
            if lot.size != 1 and all(lot.size > (room_for(job.family, tool) or lot.size) for tool in able):
                return f"its size of {lot.size} is over the batch size of every tool for {shown(job.family)}"
        return ""

    def why_not(self, family: str, only: Sequence[str] = ()) -> str:
        """The message for a lot that has no tool."""
        absent = {name: self.aside.get(name, "not among the tools") for name in only if not self.has(name)}
        reasons = "".join(
            f"; {shown(name)} is {why}" for name, why in list((absent if only else self.aside).items())[:3]
        )
        who = f"none of its tools {listed(only)}" if only else "no machine"
        return f"{who} can run family {shown(family)}{reasons}"

    def read(self, table: Table, rejected: Collection[int]) -> None:
        """Take a machine from each row that --where has not `rejected`."""
        self.table, self.unwanted = table, {text_of(table["machine"][index]) for index in rejected}
        self.aside = dict.fromkeys(sorted(self.unwanted), "left out by --where")
        for column in table.fitting("group")[:1]:
            self._listed_groups = list(zip(map(text_of, table["machine"]), table[column], strict=True))
        table.drop(rejected, "--where")
        if not table.numbers and not table.faults.count:
            raise InputError(f"{table.place} has headings but no tools")
        if len(table.numbers) > MOST_MACHINES:
            raise InputError(f"{table.place} has more than the limit of {MOST_MACHINES:,} tools")
        known, every = self.families.known(), frozenset(self.families.names)
        names = unique_names(table, "machine")
        warn_of_odd_ids(table, "machine")
        table.empty_nulls(MACHINES.optional, known.find)
        free_at = self._free_times(table)
        set_up = table.parsed("set_up_for", lambda c: known.require(c) if _says_any(c, known) else None, None)
        barred: Sequence[Iterable[str]] = table.parsed("cannot_run", partial(_families_in, known), frozenset[str]())
        if "can_run" in table:
            allowed = table.parsed("can_run", partial(_families_in, known, every=every), frozenset[str]())
            ordered = sorted(every)  # a Machine sorts them, which is quick if they are sorted
            barred = [
                list(filterfalse(able.difference(some).__contains__, ordered))
                for some, able in zip(barred, allowed, strict=True)
            ]
        speeds = extra_in(table, "speed", partial(_speed_in, table))
        self.speeds = {name: speed for name, speed in zip(names, speeds, strict=True) if speed and speed != 1}
        self._down = _tools_down(table, names)
        for name in (name for name, time in zip(names, free_at, strict=True) if time):
            self._down.pop(name, None)
        self.extras = {OWN_TIMES: table.where("speed")} if "speed" in table else {}
        if not table.faults.count:
            self.group = [
                Machine(name, free_at=time, set_up_for=family, cannot_run=others)
                for name, time, family, others in zip(names, free_at, set_up, barred, strict=True)
            ]

    def _free_times(self, table: Table) -> list[Time]:
        marks = {text_of(cell).casefold() for cell in table.get("free_at")} - {""}
        is_marked = marks - {"0"} and all(
            m in ("0", "1") or (m.isalpha() and m not in ("now", "idle", "free")) for m in marks
        )
        if is_marked and len(words_of(table.heading("free_at"))) == 1:
            del table.columns["free_at"]  # Available: 1 or 0
        if "free_at" not in table:
            return [0] * len(table.numbers)
        column, grid = table.columns["free_at"], Grid(self.grid.unit, _FREE_AT_PLACES, DECIMAL_PLACES)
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
                merged = {k: {**getattr(machine, k), **getattr(other, k)} for k in ("since", "age", "processing")}
                barred = (*machine.cannot_run, *other.cannot_run)
                self.group[row] = replace(machine, cannot_run=barred, **merged)  # type: ignore[arg-type]
            elif is_whole:
                raise InputError(
                    f"{place} has no times for the tool {shown(machine.name)}; add them, or leave it out"
                )

    def named_in(self, place: str, names: list[str]) -> list[str]:
        """Another table's names, spelt as the group's. They may give the only tool its name."""
        if not self.group and len(set(names)) > 1:
            tools = listed(dict.fromkeys(names), 4)
            raise InputError(f"{place} names the tools {tools}; give --machines, or keep one with --where")
        self.group = self.group or [Machine(name) for name in names[:1] if name]
        self._warn_of_strangers(place, dict.fromkeys(names))
        known = self.known()
        return [known.find(name) or name for name in names]

    def _warn_of_strangers(self, place: str, names: Iterable[str]) -> None:
        known = self.known()
        if strangers := [name for name in names if not known.find(name)]:
            tools = listed((machine.name for machine in self.group), 4)
            warn(
                f"{place}: not used, since they are not among the tools {tools}: {listed(strangers)}",
                "unknown-name",
            )

    def apply_speeds(self) -> None:
        """Divide each tool's times by its speed."""
        usual = dict(zip(self.families.names, self.families.times["processing"], strict=True))
        at_speed = cache(lambda time, speed: self.grid.rounded(exactly(time) / speed, up=True))
        for row, machine in enumerate(self.group):
            if speed := self.speeds.get(machine.name):
                times = usual | dict(machine.processing)
                self.group[row] = replace(machine, processing={f: at_speed(t, speed) for f, t in times.items()})

    def add_twins(self, name: str, number: int) -> None:
        """More tools like one, set up and qualified as it is, but free at once and never down."""
        check_group_size(len(self.group) + number, len(self.families.names))
        model, known = self.group[self._row(name)], self.known()
        ages = {**model.age, **dict.fromkeys(model.last_end, 0)}
        for twin in islice((new for n in count(1) if not known.find(new := f"{name}+{n}")), number):
            self.group.append(replace(model, name=twin, free_at=0, down=(), failures=(), age=ages, last_end={}))
            self.twins[twin] = self.twins.get(name, name)
            self.speeds |= {twin: self.speeds[name]} if name in self.speeds else {}

    def qualify(self, name: str, family: str | None) -> None:
        """Let a tool run a family, or all, that it could not."""
        if family not in (None, *self.families.names):
            raise unknown_name("family", family, self.families.names)
        tool = self.group[row := self._row(name)]
        gained = {other for other in self._barred_on(tool) if family in (None, other)}
        if not gained:
            raise InputError(f"tool {name!r} can run {'every family' if family is None else repr(family)} already")
        runs = None if tool.runs is None else (*tool.runs, *gained)
        self.group[row] = replace(tool, cannot_run=tuple(set(tool.cannot_run) - gained), runs=runs)

    def take_down(self, name: str, reason: str) -> None:
        """Mark a tool as down, with no time at which it comes back."""
        self._down[name], row = reason, self._row(name)
        self.group[row] = replace(self.group[row], down=())
        if all(machine.name in self._down for machine in self.group):
            raise InputError("that is the only tool; say for how long it is down, as in down=60..240")

    def _row(self, name: str) -> int:
        return [machine.name for machine in self.group].index(name)

    def settle(self, calendar: Calendar) -> None:
        """Give the tools their windows, and set aside those that are down with no time at which they come back."""
        group = []
        for machine in self.group:
            windows = [(max(window.begin, 0), window.end) for window in calendar.windows.get(machine.name, ())]
            if machine.name in self._down and all(begin for begin, _ in windows):
                self.aside[machine.name] = "down"
                self._barred_when_down.append(self._barred_on(machine))
                note(f"{self._down[machine.name]}, so tool {shown(machine.name)} gets no lots")
            else:
                group.append(replace(machine, down=(*machine.down, *windows)) if windows else machine)
        self.aborted = [lot for lot, tool in self.running.items() if tool in self.aside]
        for lot in self.aborted:
            del self.running[lot], self.ends[plain(lot)]
        # An instance needs a machine.
        self.group = group or [
            replace(machine, cannot_run=tuple(self.families.names)) for machine in self.group[:1]
        ]

    def adapted(self, job: Any, *, in_a_route: bool) -> Any:
        """A lot or an operation with its times on added tools, and without the tools that are set aside.

        An added tool may do the steps of routes that its model may, but takes no lot that is dedicated to that.
        """
        time, only = job.processing, job.machines
        if only and in_a_route:
            only = (*only, *(twin for twin, model in self.twins.items() if model in only))
        if isinstance(time, Mapping):
            time = {**time, **{twin: time[model] for twin, model in self.twins.items() if model in time}}
            time = {name: own for name, own in time.items() if name not in self.aside}
        only = only and (tuple(name for name in only if name not in self.aside) or only)
        return (
            job if (time, only) == (job.processing, job.machines) else replace(job, processing=time, machines=only)
        )


def room_for(family: str, machine: Machine) -> Time | None:
    """The machine's capacity for a family, if it has one."""
    return machine.capacity.get(family) if isinstance(machine.capacity, Mapping) else machine.capacity


def _tools_down(table: Table, names: list[str]) -> dict[str, str]:
    """The tools whose state says that they are down, each with the cell that says so."""
    if not table.claim("state"):
        return {}
    states = ["".join(words_of(text_of(cell))) for cell in table["state"]]
    others = {cell for cell, state in zip(table["state"], states, strict=True) if state not in _STATES}
    if others and table.roles.get(table.columns["state"]) != "--where":
        example = flag("--where", f"machines.{table.heading('state')}!={text_of(min(others, key=str))}")
        warn(
            f"{table.where('state')}: {listed(sorted(others, key=str))} is neither up nor down, "
            f"and is taken as up; {example} leaves such tools out",
            "unknown-name",
        )
    down = (index for index, state in enumerate(states) if state in _DOWN.split())
    return {names[index]: f"{table.where('state', index)} says {shown(table['state'][index])}" for index in down}


def _speed_in(table: Table, cell: Cell) -> Decimal:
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
