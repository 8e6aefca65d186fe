"""A machine of a tool group, and its state at the start."""

import numbers
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import chain, islice
from types import MappingProxyType
from typing import Any, TypeVar

from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.quantities import Time, checked_count, checked_time

MOST_MACHINES = 1000
MOST_PAIRS = 5_000_000  # of a machine and a family: each has its own count and clock

_Value = TypeVar("_Value")


@dataclass(frozen=True, init=False)
class Machine:
    """One tool. It starts at `free_at`, perhaps set up for a family, and never runs those in `cannot_run`.

    `since` and `age` give this machine's own values by family. Other families keep the value of their Family.
    """

    name: str
    free_at: Time
    set_up_for: str | None
    cannot_run: tuple[str, ...]
    since: Mapping[str, int] = field(hash=False)
    age: Mapping[str, Time] = field(hash=False)

    def __init__(
        self,
        name: str,
        *,
        free_at: Time = 0,
        set_up_for: str | None = None,
        cannot_run: Iterable[str] = (),
        since: Mapping[str, int] | None = None,
        age: Mapping[str, Time] | None = None,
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
                "cannot_run": _checked_names(cannot_run, of + "cannot_run"),
                "since": _checked_by_family(since, checked_count, of + "since"),
                "age": _checked_by_family(age, checked_time, of + "age"),
            }
        )

    def __repr__(self) -> str:
        given = [f", {key}={value!r}" for key, value in self.__getstate__().items() if value and key != "name"]
        return f"Machine({self.name!r}{''.join(given)})"

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "since": dict(self.since), "age": dict(self.age)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, since=MappingProxyType(state["since"]), age=MappingProxyType(state["age"]))


def machine_after(
    machine: Machine, *, free_at: Time, set_up_for: str, since: Mapping[str, int], age: Mapping[str, Time]
) -> Machine:
    """The machine once it has run some jobs. Those end after time zero, so their families' ages are negative."""
    later = Machine(
        machine.name, free_at=free_at, set_up_for=set_up_for, cannot_run=machine.cannot_run, since=since
    )
    later.__setstate__({**later.__getstate__(), "age": dict(age)})
    return later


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
        for name in chain(set_up, machine.cannot_run, machine.since, machine.age):
            if name not in families:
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


def _checked_names(names: object, what: str) -> tuple[str, ...]:
    if isinstance(names, Iterable) and not isinstance(names, str | Mapping):
        listed = list(names)
        if all(isinstance(name, str) for name in listed):
            return tuple(sorted(set(listed)))
    raise InputError(f"{what} must be a list of families' names, not {names!r:.60}")


def _checked_by_family(values: object, checked: Callable[[object, str], _Value], what: str) -> dict[str, _Value]:
    if values is None:
        return {}
    if not isinstance(values, Mapping) or not all(isinstance(name, str) for name in values):
        raise InputError(f"{what} must map families' names to numbers, not be {values!r:.60}")
    return {name: checked(value, f"{what} of family {name!r}") for name, value in values.items()}
