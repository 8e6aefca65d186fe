"""Checks that the parts of a study's description share."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from qualrun.engine.parameters import checked_real
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.quantities import checked_count

MOST_RUNS = 10_000_000


class Mistakes:
    """Gathers mistakes, so that they can all be reported at once."""

    def __init__(self) -> None:
        self._lines: list[str] = []

    @contextmanager
    def at(self, place: str = "") -> Iterator[None]:
        """Note an InputError, with where it is, and go on after the block."""
        try:
            yield
        except InputError as error:
            self._lines += [f"{place}: {line}" if place else line for line in str(error).splitlines()]

    def raise_any(self) -> None:
        """Raise what was noted."""
        if self._lines:
            raise InputError("\n".join(dict.fromkeys(self._lines)))


def check_keys(table: Mapping[str, Any], valid: Collection[str], outer: Collection[str] = ()) -> None:
    """Refuse unknown keys. One of the `outer` ones has slipped below a table's heading."""
    faults = Mistakes()
    for key in table:
        if key not in valid:
            with faults.at():
                if key in outer:
                    raise InputError(f"{key} is for the whole study: put it above the first [[table]]")
                raise unknown_name("key", key, valid)
    faults.raise_any()


def listed(value: object, what: str) -> list[Any]:
    """A list of at least one item, from one or from a single item."""
    many = isinstance(value, list | tuple | range | Iterator) or getattr(value, "ndim", 0) == 1
    items = list(value) if many else [value]  # type: ignore[call-overload]
    if not items:
        raise InputError(f"{what} must not be empty")
    return items


def checked_seeds(value: object) -> tuple[int, ...]:
    """A count N means the seeds 0 to N - 1; a list means those seeds."""
    if isinstance(value, Collection) and not isinstance(value, str):
        return tuple(dict.fromkeys(checked_count(seed, "a seed") for seed in listed(list(value), "seeds")))
    return tuple(range(checked_positive(value, "seeds", MOST_RUNS)))


def checked_positive(value: object, what: str, most: int) -> int:
    """A whole number from 1 to `most`."""
    count = checked_count(value, what)
    if not 1 <= count <= most:
        raise InputError(f"{what} must be from 1 to {most:,}, not {value}")
    return count


def checked_seconds(value: object, what: str) -> float:
    """A time, zero or more."""
    seconds = checked_real(value, what)
    if seconds < 0:
        raise InputError(f"{what} must not be negative, but is {value}")
    return seconds


def checked_text(value: object, what: str) -> str:
    """Text that is not blank."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be text, not {value!r:.60}")
    return value
