"""Checks that the parts of a study's description share."""

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from qualrun.engine.parameters import checked_positive
from qualrun.instances.files.faults import Faults
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.quantities import checked_count

MOST_RUNS = 10_000_000


def check_keys(table: Mapping[str, Any], valid: Collection[str], outer: Collection[str] = ()) -> None:
    """Refuse unknown keys. One of the `outer` ones has slipped below a table's heading."""
    faults = Faults()
    for key in table:
        if key not in valid:
            slipped = f"{key} is for the whole study: put it above the first [[table]]"
            faults.add(slipped if key in outer else str(unknown_name("key", key, valid)))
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


def checked_text(value: object, what: str) -> str:
    """Text that is not blank."""
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} must be text, not {value!r:.60}")
    return value
