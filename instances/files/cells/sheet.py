"""The common form of every source: numbered rows of cells."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta
from typing import TypeAlias

Cell: TypeAlias = str | int | float | date | time | timedelta  # an empty one is ""
Row: TypeAlias = tuple[int, Sequence[Cell]]

_SPACE = " \t\r\n\f\v\xa0\u2007\u2009\u202f\u200b\u200e\u200f\u3000\ufeff"


@dataclass(frozen=True)
class Sheet:
    """A sheet of a workbook, a list of records, or a text split at one separator."""

    place: str  # for messages
    rows: Callable[[], Iterator[Row]]
    name: str = ""
    separator: str = ""  # of a text
    hidden: bool = False
    lettered: bool = True  # whether its columns have letters that a user can find
    fault: str = ""  # why it cannot be read


def trimmed(cell: Cell) -> Cell:
    """The cell without the spaces, visible or not, around its text."""
    return cell.strip(_SPACE) if isinstance(cell, str) else cell


def filled(cells: Sequence[Cell]) -> list[Cell]:
    """The cells that hold something."""
    return [cell for cell in map(trimmed, cells) if cell != ""]


def letters(index: int) -> str:
    """A column's name in a spreadsheet: A for 0, AA for 26."""
    return (letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
