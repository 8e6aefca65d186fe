"""Faults, warnings and notes are gathered, so that a user sees them all at once."""

import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

from qualrun.instances.problem.errors import InputError, QualrunWarning

MOST_SHOWN = 100
_MOST_SPANS = 6


class Faults:
    """The faults found so far. Past MOST_SHOWN they are only counted."""

    def __init__(self) -> None:
        self.count = 0
        self.advice = ""  # a last line, for all of them
        self._shown: list[tuple[int, int, str]] = []
        self._places: dict[str, int] = {}
        self._cause: OSError | None = None  # kept, so that a full disk is not taken for bad input

    def add(self, message: str, place: str = "", row: int = 0) -> None:
        """Note a fault. Those of one place are reported together, in the order of their rows."""
        self.count += 1
        if self.count <= MOST_SHOWN:
            self._shown.append((self._places.setdefault(place, len(self._places)), row, message))

    @contextmanager
    def catching(self, place: str = "") -> Iterator[None]:
        """Note an error that ends the block, with the `place` before each of its lines, and go on after it."""
        try:
            yield
        except InputError as error:
            lines = (f"{place}: {line}" for line in str(error).splitlines())
            self.add(message := "\n".join(lines) if place else str(error), message)
            if isinstance(error.__context__, OSError):
                self._cause = error.__context__

    def raise_any(self) -> None:
        """Raise one error for all the faults, a line each."""
        lines = [message for _, _, message in sorted(self._shown, key=lambda fault: fault[:2])]
        if self.count > MOST_SHOWN:
            lines.append(f"and {self.count - MOST_SHOWN:,} more faults")
        if lines:
            error = InputError("\n".join(filter(None, (*dict.fromkeys(lines), self.advice))))
            error.__context__ = self._cause
            raise error


class Remarks(NamedTuple):
    """What was said during one reading."""

    warnings: list[QualrunWarning]
    notes: list[str]
    settings: list[tuple[str, str]]  # flags that would confirm what was assumed, each with its value
    is_strict: bool
    heard: set[str]  # the warnings that this reading or an earlier one of the same files has given


_remarks: ContextVar[Remarks | None] = ContextVar("remarks", default=None)


@contextmanager
def recording(*, strict: bool = False, heard: set[str] | None = None) -> Iterator[Remarks]:
    """Keep the warnings and notes that are given within the block. If `strict`, its warnings end as one error."""
    remarks = Remarks([], [], [], strict, set() if heard is None else heard)
    token = _remarks.set(remarks)
    try:
        yield remarks
    finally:
        _remarks.reset(token)
    if strict and remarks.warnings:
        raise refusal(remarks.warnings)


@contextmanager
def unheard() -> Iterator[None]:
    """Drop the warnings and notes of a first look at something that is read again later."""
    with recording(strict=True) as remarks:
        yield
        remarks.warnings.clear()


def refusal(said: Iterable[QualrunWarning]) -> InputError:
    """The error that --strict makes of warnings."""
    return InputError("\n".join(f"{warning} [{warning.code}, refused by --strict]" for warning in said))


def note(message: str, *settings: tuple[str, str]) -> None:
    """Record what was left out and cannot change the answer."""
    if remarks := _remarks.get():
        remarks.notes.append(message)
        remarks.settings.extend(settings)


def warn(message: str, code: str = "other", *settings: tuple[str, str]) -> None:
    """Say what was assumed or left out, and may change the answer. The flags in `settings` would confirm it."""
    warning = QualrunWarning(message, code)
    if remarks := _remarks.get():
        if message in map(str, remarks.warnings):
            return
        remarks.warnings.append(warning)
        remarks.settings.extend(settings)
        if remarks.is_strict or message in remarks.heard:
            return
        remarks.heard.add(message)
    warnings.warn(warning, stacklevel=2)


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


def spans(rows: Iterable[int]) -> str:
    """Row numbers in short, as in "rows 2-5, 9"."""
    numbers, runs = sorted(rows), list[list[int]]()
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    text = ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in runs[:_MOST_SPANS])
    rest = sum(last - first + 1 for first, last in runs[_MOST_SPANS:])
    return f"row{'s' * (len(numbers) > 1)} {text}" + (f" and {rest:,} more" if rest else "")
