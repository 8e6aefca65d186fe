"""The common form of every source: numbered rows of cells."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, time, timedelta
from itertools import islice
from typing import NamedTuple, TypeAlias


class Formatted(NamedTuple):
    """A number that its format shows as more than its digits, such as 007 or 2 h."""

    number: float
    text: str

    def __str__(self) -> str:
        return self.text


Cell: TypeAlias = str | int | float | Formatted | date | time | timedelta  # an empty one is ""
Row: TypeAlias = tuple[int, Sequence[Cell]]

_CELLS_SAMPLED = 30

NOT_CALCULATED = "#NOT-CALCULATED!"  # stands for a formula whose value the workbook does not hold

# A spreadsheet's error values are translated, but keep their shape: #REF!, #WERT!, #¿NOMBRE?, #N/A, #NV.
_ERROR = re.compile(r"#(?:[^\s#]{3,15}[!?]|\w/\w|NV|#{2,})|Err:\d{3}")
NULLS = frozenset(("null", "(null)", "<null>", "[null]", "\\n", "nan", "nat", "(blank)"))
_BLANKS = NULLS | {"", "-", "\u2013", "n/a", "none"}
_SPACE = " \t\r\n\f\v\xa0\u2007\u2009\u202f\u200b\u200e\u200f\u3000\ufeff"


class Merge(NamedTuple):
    """Cells of one column that are merged into one. Each of its rows is given the value."""

    column: int
    first_row: int
    last_row: int


@dataclass(frozen=True, eq=False)
class Sheet:
    """A sheet of a workbook, a list of records, or a text split at one separator."""

    place: str  # for messages
    rows: Callable[[], Iterator[Row]]
    name: str = ""
    separator: str = ""  # of a text
    hidden: bool = False
    lettered: bool = True  # whether its columns have letters that a user can find
    fault: str = ""  # why it cannot be read
    hidden_rows: Collection[int] = frozenset()
    hidden_columns: Collection[int] = frozenset()
    struck: Mapping[int, Collection[int]] = field(default_factory=dict)  # the rows struck through, by column
    merges: Sequence[Merge] = ()


def trimmed(cell: Cell) -> Cell:
    """The cell without the spaces, visible or not, around its text."""
    return cell.strip(_SPACE) if isinstance(cell, str) else cell


def all_trimmed(cells: Sequence[Cell]) -> Iterable[Cell]:
    """Each cell trimmed. Equal ones become one object, which saves most of a long column's memory."""
    if not any(issubclass(kind, str) for kind in set(map(type, cells))):
        return cells
    distinct = {cell: cell.strip(_SPACE) if isinstance(cell, str) else cell for cell in set(cells)}
    return map(distinct.__getitem__, cells)


def filled(cells: Sequence[Cell]) -> list[Cell]:
    """The cells that hold something."""
    return [cell for cell in map(trimmed, cells) if cell != ""]


def sample_of(cells: Iterable[Cell], most: int = _CELLS_SAMPLED) -> list[Cell]:
    """The first few distinct values of a column."""
    seen: set[Cell] = {""}
    return list(islice((cell for cell in cells if not (cell in seen or seen.add(cell))), most))  # type: ignore[func-returns-value]


def text_of(cell: Cell) -> str:
    """The cell as a spreadsheet shows it."""
    return cell if type(cell) is str else str(cell).removesuffix(".0") if type(cell) is float else str(cell)


def is_blank(cell: Cell) -> bool:
    """Whether the cell is empty, or says so as databases and people do."""
    return isinstance(cell, str) and cell.casefold() in _BLANKS


def is_error(cell: Cell) -> bool:
    """Whether the cell holds an error value in place of its data."""
    return isinstance(cell, str) and cell.startswith(("#", "Err:")) and _ERROR.fullmatch(cell) is not None


def letters(index: int) -> str:
    """A column's name in a spreadsheet: A for 0, AA for 26."""
    return (letters(index // 26 - 1) if index >= 26 else "") + chr(ord("A") + index % 26)
