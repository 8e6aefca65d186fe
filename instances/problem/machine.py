"""A machine of a tool group, and its state at the start."""

import numbers
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, filterfalse, islice
from types import MappingProxyType
from typing import Any

from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.lot import checked_names
from qualrun.instances.problem.quantities import Time, checked_by_name, checked_count, checked_moment, checked_time

MOST_MACHINES = 1000
MOST_PAIRS = 5_000_000  # of a machine and a family: each has its own count and clock

_BY_FAMILY = ("since", "age", "processing", "last_end")
_LEFT_OUT_IF_EMPTY = ("processing", "down", "last_end")  # of a pickle, which keys stored runs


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
    ) -> None:
        if not isinstance(name, str) or not name.strip():
            raise InputError(f"a machine's name must be text that is not blank, not {name!r}")
        of = f"machine {name!r}: "
        if set_up_for is not None and not isinstance(set_up_for, str):
            raise InputError(f"{of}set_up_for must be a family's name, not {set_up_for!r:.60}")
        self.__setstate__(
            {
                "name": name,
                "free_at": checked_time(free_at, of + "free_at"),
                "set_up_for": set_up_for,
                "cannot_run": checked_names(cannot_run, of + "cannot_run"),
                "since": checked_by_name(since, checked_count, of + "since", "family"),
                "age": checked_by_name(age, checked_time, of + "age", "family"),
                "processing": checked_by_name(processing, checked_time, of + "processing", "family"),
                "down": _checked_windows(down, of),
                "last_end": checked_by_name(last_end, checked_time, of + "last_end", "family"),
            }
        )
        for family, end in self.last_end.items():
            if end > self.free_at:
                raise InputError(f"{of}its last job of {family!r} ends at {end}, but it is free at {self.free_at}")

    def __repr__(self) -> str:
        given = [f", {key}={value!r}" for key, value in self.__getstate__().items() if value and key != "name"]
        return f"Machine({self.name!r}{''.join(given)})"

    def __getstate__(self) -> dict[str, Any]:
        kept = {key: value for key, value in vars(self).items() if value or key not in _LEFT_OUT_IF_EMPTY}
        return {key: dict(value) if key in _BY_FAMILY else value for key, value in kept.items()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        by_family = {key: MappingProxyType(state.get(key, {})) for key in _BY_FAMILY}
        vars(self).update(state, down=state.get("down", ()), **by_family)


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
        for name in filterfalse(
            families.__contains__, chain(set_up, machine.cannot_run, *(getattr(machine, key) for key in _BY_FAMILY))
        ):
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


def _checked_windows(given: object, of: str) -> tuple[tuple[Time, Time], ...]:
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"{of}down must be a list of (from, until) pairs, not {given!r:.60}")
    windows = []
    for window in given:
        if not isinstance(window, list | tuple) or len(window) != 2:
            raise InputError(f"{of}a down window is a (from, until) pair, not {window!r:.60}")
        begin, until = (checked_moment(time, f"{of}a down window's time") for time in window)
        if until < begin:
            raise InputError(f"{of}the down window from {begin} until {until} ends before it starts")
        windows.append((begin, until))
    return tuple(windows)
