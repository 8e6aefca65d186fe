"""Faults are gathered, so that a user sees them all at once."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

from qualrun.instances.problem.errors import InputError, QualrunWarning

MOST_SHOWN = 100


class Faults:
    """The faults found so far. Past MOST_SHOWN they are only counted."""

    def __init__(self) -> None:
        self.count = 0
        self._shown: list[tuple[int, int, str]] = []
        self._places: dict[str, int] = {}

    def add(self, message: str, place: str = "", row: int = 0) -> None:
        """Note a fault. Those of one place are reported together, in the order of their rows."""
        self.count += 1
        if self.count <= MOST_SHOWN:
            self._shown.append((self._places.setdefault(place, len(self._places)), row, message))

    @contextmanager
    def catching(self) -> Iterator[None]:
        """Note an error that ends the block, and go on after it."""
        try:
            yield
        except InputError as error:
            self.add(str(error), str(error))

    def raise_any(self) -> None:
        """Raise one error for all the faults, a line each."""
        lines = [message for _, _, message in sorted(self._shown, key=lambda fault: fault[:2])]
        if self.count > MOST_SHOWN:
            lines.append(f"and {self.count - MOST_SHOWN:,} more faults")
        if lines:
            raise InputError("\n".join(lines))


def warn(message: str) -> None:
    """Say what was assumed or left out."""
    warnings.warn(message, QualrunWarning, stacklevel=2)


def shown(value: object) -> str:
    """A value for a message: short, with text in quotes and unprintable characters spelled out."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    text = repr(value[:80]) if isinstance(value, str) else str(value)
    return text if len(text) <= 60 else text[:57] + "..."


def listed(values: Iterable[object], most: int = 8) -> str:
    """The first few values, and how many more there are."""
    items: Sequence[object] = list(values)
    rest = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(shown, items[:most])) + rest
