"""An operation: one step of a lot's route."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field, replace

from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.quantities import (
    Time,
    checked_by_name,
    checked_count,
    checked_moment,
    checked_names,
    checked_time,
)


@dataclass(frozen=True, slots=True)
class Operation:
    """One step of a lot's route. The steps are counted from 1.

    Args:
        family: the name of its family.
        processing: its own time, or a dict with a time for each of some machines.
        machines: the names of the only machines that it may use.
        start_by: when its processing should have begun.
        min_wait: the time from the end of the operation before it to its arrival, such as transport or cooling.
        max_wait: a queue-time limit: the time from the end of operation `after` to the start of its processing.
        after: the number of the earlier operation that opens that limit; by default the one before it.
    """

    family: str
    _: KW_ONLY
    processing: Time | Mapping[str, Time] | None = field(default=None, hash=False)
    machines: Sequence[str] | None = None
    start_by: Time | None = None
    min_wait: Time = 0
    max_wait: Time | None = None
    after: int | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.family, str):
            raise InputError(f"an operation's family must be a family's name, not {self.family!r:.60}")
        for key, checked in _CHECKS.items():
            if (value := getattr(self, key)) is not None or key == "min_wait":
                object.__setattr__(self, key, checked(value, key))
        if self.after is not None and self.max_wait is None:
            raise InputError("'after' says which operation opens a limit, but there is no max_wait")

    def __repr__(self) -> str:
        given = "".join(f", {key}={value!r}" for key, value in operation_details(self).items())
        return f"Operation({self.family!r}{given})"


def checked_processing(given: object, what: str) -> Time | Mapping[str, Time] | None:
    """One time, or a time for each of some machines."""
    if isinstance(given, int | float) or not isinstance(given, Mapping):
        return checked_time(given, what)
    return checked_by_name(given, checked_time, what, "machine") or None


_CHECKS = {
    "processing": checked_processing,
    "machines": checked_names,
    "start_by": checked_moment,
    "min_wait": checked_time,
    "max_wait": checked_time,
    "after": checked_count,
}
OPERATION_KEYS = tuple(_CHECKS)


def operation_details(operation: Operation) -> dict[str, object]:
    """The fields in which an operation differs from one that has only a family."""
    values = ((key, getattr(operation, key)) for key in OPERATION_KEYS)
    return {key: value for key, value in values if value != (0 if key == "min_wait" else None)}


def checked_route(given: object, lot: str) -> tuple[Operation, ...]:
    """The operations of a lot. An `after` that names the operation before is left out, as it is the default."""
    if isinstance(given, str | Mapping | set | frozenset) or not isinstance(given, Iterable):
        raise InputError(f"lot {lot!r}: a route is a list of Operation objects, not {given!r:.60}")
    route = list(given)
    for number, operation in enumerate(route, 1):
        of = f"lot {lot!r}, operation {number}: "
        if not isinstance(operation, Operation):
            raise InputError(f"{of}expected an Operation, not {operation!r:.60}")
        if number == 1 and (operation.min_wait or operation.max_wait is not None):
            raise InputError(
                f"{of}min_wait and max_wait count from an earlier operation, and there is none; "
                "give the lot a release, or the operation a start_by"
            )
        if operation.after is not None and not 1 <= operation.after < number:
            raise InputError(
                f"{of}its limit must be opened by an earlier operation, counted from 1, not by {operation.after}"
            )
        if operation.after == number - 1:
            route[number - 1] = replace(operation, after=None)
    return tuple(route)
