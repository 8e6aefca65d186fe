"""A machine of a tool group, and its state at the start."""

import numbers
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, filterfalse, islice
from types import MappingProxyType
from typing import Any

from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.quantities import (
    Time,
    checked_by_name,
    checked_count,
    checked_moment,
    checked_names,
    checked_size,
    checked_time,
)

MOST_MACHINES = 1000
MOST_PAIRS = 5_000_000  # of a machine and a family: each has its own count and clock

_BY_FAMILY = ("since", "age", "processing", "last_end")
FORMAT_4_DEFAULTS: dict[str, Any] = {"runs": None, "capacity": None, "setup_ahead": False, "failures": ()}
# A pickle keys stored runs, so it leaves out the later fields that have their defaults.
_LATER_DEFAULTS = {"processing": {}, "down": (), "last_end": {}, **FORMAT_4_DEFAULTS}


@dataclass(frozen=True, init=False)
class Machine:
    """One tool, and its state at the start.

    Args:
        name: its name, which no other machine has.
        free_at: when it can begin.
        set_up_for: the family that it is set up for.
        cannot_run: the families that it never runs.
        since: by family, the other jobs that it has run since that family's last; otherwise the Family's value.
        age: by family, the time from that job's end to time zero; otherwise the Family's value.
        processing: by family, its own time for a job.
        down: (from, until) windows in which it does nothing.
        last_end: by family, the end of a last job that is still running at time zero. It replaces the age.
        runs: the only families that it may run; by default all but `cannot_run`.
        capacity: the total size of the lots that it can run at once, or a dict with that for some families.
            Without one, it runs one lot at a time, of any size.
        setup_ahead: whether it may do its setup before the lot arrives.
        failures: (from, until) windows in which it fails without notice. Only a replay heeds them.
    """

    name: str
    free_at: Time
    set_up_for: str | None
    cannot_run: tuple[str, ...]
    since: Mapping[str, int] = field(hash=False)
    age: Mapping[str, Time] = field(hash=False)
    processing: Mapping[str, Time] = field(hash=False)
    down: tuple[tuple[Time, Time], ...]
    last_end: Mapping[str, Time] = field(hash=False)
    runs: tuple[str, ...] | None
    capacity: Time | Mapping[str, Time] | None = field(hash=False)
    setup_ahead: bool
    failures: tuple[tuple[Time, Time], ...]

    def __init__(
        self,
        name: str,
        *,
        free_at: Time = 0,
        set_up_for: str | None = None,
        cannot_run: Iterable[str] = (),
        since: Mapping[str, int] | None = None,
        age: Mapping[str, Time] | None = None,
        processing: Mapping[str, Time] | None = None,
        down: Iterable[Sequence[Time]] = (),
        last_end: Mapping[str, Time] | None = None,
        runs: Iterable[str] | None = None,
        capacity: Time | Mapping[str, Time] | None = None,
        setup_ahead: bool = False,
        failures: Iterable[Sequence[Time]] = (),
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a machine's name must be text that is not blank, not {name!r}")
        of = f"machine {name!r}: "
        if set_up_for is not None and not isinstance(set_up_for, str):
            raise InputError(f"{of}set_up_for must be a family's name, not {set_up_for!r:.60}")
        if not isinstance(setup_ahead, bool):
            raise InputError(f"{of}setup_ahead must be true or false, not {setup_ahead!r:.60}")
        self.__setstate__(
            {
                "name": name,
                "free_at": checked_time(free_at, of + "free_at"),
                "set_up_for": set_up_for,
                "cannot_run": checked_names(cannot_run, of + "cannot_run"),
                "since": checked_by_name(since, checked_count, of + "since", "family"),
                "age": checked_by_name(age, checked_time, of + "age", "family"),
                "processing": checked_by_name(processing, checked_time, of + "processing", "family"),
                "down": _checked_windows(down, of, "down"),
                "last_end": checked_by_name(last_end, checked_time, of + "last_end", "family"),
                "runs": None if runs is None else checked_names(runs, of + "runs"),
                "capacity": _checked_capacity(capacity, of + "capacity"),
                "setup_ahead": setup_ahead,
                "failures": _checked_windows(failures, of, "failure"),
            }
        )
        for family, end in self.last_end.items():
            if end > self.free_at:
                raise InputError(f"{of}its last job of {family!r} ends at {end}, but it is free at {self.free_at}")

    def __repr__(self) -> str:
        state = self.__getstate__().items()
        given = [f", {key}={value!r}" for key, value in state if (value or key == "runs") and key != "name"]
        return f"Machine({self.name!r}{''.join(given)})"

    def __getstate__(self) -> dict[str, Any]:
        kept = {key: value for key, value in vars(self).items() if value != _LATER_DEFAULTS.get(key, ...)}
        return {key: dict(value) if key in _BY_FAMILY else value for key, value in kept.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        by_family = {key: MappingProxyType(state.get(key, {})) for key in _BY_FAMILY}
        vars(self).update(_LATER_DEFAULTS | state | by_family)


def checked_machines(given: object, families: Mapping[str, int]) -> tuple[Machine, ...]:
    """A number of like machines, or a list of them. One machine without a name is the empty tuple."""
    if given is None or (isinstance(given, tuple) and not given):
        return ()
    if isinstance(given, numbers.Real):
        count = checked_count(given, "the number of machines")
        check_group_size(count, len(families))
        return () if count == 1 else tuple(Machine(f"T{number}") for number in range(1, count + 1))
    if isinstance(given, str | Mapping | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"machines must be a number or a list of Machine objects, not {given!r:.60}")
    machines = tuple(islice(given, MOST_MACHINES + 1))
    check_group_size(len(machines), len(families))
    for machine in machines:
        if not isinstance(machine, Machine):
            raise InputError(f"machines must be Machine objects, not {type(machine).__name__}")
        set_up = () if machine.set_up_for is None else (machine.set_up_for,)
        sized = machine.capacity if isinstance(machine.capacity, Mapping) else ()
        named = (set_up, machine.cannot_run, machine.runs or (), sized, *(getattr(machine, k) for k in _BY_FAMILY))
        for name in filterfalse(families.__contains__, chain(*named)):
            raise InputError(f"machine {machine.name!r}: {unknown_name('family', name, families)}")
    name, count = Counter(machine.name for machine in machines).most_common(1)[0]
    if count > 1:
        raise InputError(f"machine {name!r} is given {count} times")
    return machines


def check_group_size(machines: int, families: int) -> None:
    """Refuse a group that is empty or too large."""
    if not machines:
        raise InputError("an instance needs at least one machine")
    if machines > MOST_MACHINES:
        raise InputError(f"there are more machines than the limit of {MOST_MACHINES:,}")
    if machines * families > MOST_PAIRS:
        raise InputError(
            f"{machines:,} machines times {families:,} families are more than the limit of {MOST_PAIRS:,} pairs"
        )


def _checked_capacity(given: object, what: str) -> Time | Mapping[str, Time] | None:
    if isinstance(given, Mapping):
        sizes = checked_by_name(given, checked_time, what, "family")
        return {name: checked_size(size, f"{what} of family {name!r}") for name, size in sizes.items()} or None
    return None if given is None else checked_size(given, what)


def _checked_windows(given: object, of: str, kind: str) -> tuple[tuple[Time, Time], ...]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(
            f"{of}{kind}{'s' * (kind != 'down')} must be a list of (from, until) pairs, not {given!r:.60}"
        )
    windows = []
    for window in given:
        if not isinstance(window, list | tuple) or len(window) != 2:
            raise InputError(f"{of}a {kind} window is a (from, until) pair, not {window!r:.60}")
        begin, until = (checked_moment(time, f"{of}a {kind} window's time") for time in window)
        if until < begin:
            raise InputError(f"{of}the {kind} window from {begin} until {until} ends before it starts")
        windows.append((begin, until))
    return tuple(windows)
