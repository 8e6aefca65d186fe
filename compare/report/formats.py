"""A table, and its numbers as text for the terminal, HTML and LaTeX."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import pandas as pd

from qualrun.instances.files.text import aligned, for_terminal

NOTHING = "-"
TABLE_NAMES = (
    *("summary", "published", "measures", "failures", "pairs"),
    *("by-size", "rpd", "tests-by-size", "by-instance", "instances", "methods"),
)


class Cell(NamedTuple):
    """A value as it is shown."""

    text: str
    bold: bool = False


class Row(NamedTuple):
    """`section` is the title that the row stands under, or empty."""

    cells: list[Cell]
    section: str


class Column(NamedTuple):
    """`show` makes a cell from the value under `key`, which is else text. `bounds` adds its interval.

    Columns of one `group` share a heading above theirs. A cell is bold if no value under `rivals` is less.
    """

    heading: str
    key: str
    show: Callable[[Any], str] | None = None
    bounds: bool = False
    group: str = ""
    rivals: Sequence[str] = ()

    def cell(self, row: Mapping[Any, Any]) -> Cell:
        """This column's cell in a row."""
        values = [row[key] for key in self.rivals if not pd.isna(row[key])]
        return Cell(self._text(row), bool(values) and math.isclose(row[self.key], min(values), rel_tol=1e-12))

    def _text(self, row: Mapping[Any, Any]) -> str:
        value = row[self.key]
        if pd.isna(value):
            return NOTHING
        if self.show is None:
            return for_terminal(str(value))
        if self.bounds and not pd.isna(row[self.key + "_low"]):
            low, high = (self.show(row[self.key + end]).rstrip("%") for end in ("_low", "_high"))
            return f"{self.show(value)} [{low}, {high}]"
        return self.show(value)


class ReportTable(NamedTuple):
    """`frame` holds the numbers in full, and `columns` say how they are shown.

    The first `keys` columns say what a row is about. `section` gives a row the title that it stands under.
    """

    name: str
    title: str
    caption: str
    frame: pd.DataFrame
    columns: Sequence[Column]
    keys: int = 1
    section: Callable[[Mapping[Any, Any]], str] = lambda _: ""

    def rows(self) -> list[Row]:
        """The rows as text."""
        return [
            Row([column.cell(row) for column in self.columns], for_terminal(self.section(row)))
            for row in self.frame.to_dict("records")
        ]

    def groups(self, panel: Iterable[int]) -> list[tuple[str, int]]:
        """The upper headings of some columns, with the number under each; none if there are no such headings."""
        runs = groupby(self.columns[k].group for k in panel)
        spans = [(for_terminal(name), len(list(run))) for name, run in runs]
        return spans if any(name for name, _ in spans) else []


def percent(share: float, places: int = 1) -> str:
    """A share. Only none and all of it are shown as 0 and 100, so that "almost" never reads as "exactly"."""
    value = share * 100
    while places < 6 and round(value, 9) not in (0, 100) and round(value, places) in (0, 100):
        places += 1
    return f"{value + 0.0:.{places}f}%"


def fine_percent(share: float) -> str:
    """A distance."""
    return percent(share, 2)


def deviation(value: float) -> str:
    """A number that is in percent already."""
    return fine_percent(value / 100)


def amount(value: float) -> str:
    """A value or a count."""
    return f"{value:,.2f}".rstrip("0").rstrip(".") if abs(value) >= 1 else f"{value:.3g}"


def mean_amount(value: float) -> str:
    """A mean, with no more digits than it can bear."""
    return f"{value:,.0f}" if abs(value) >= 1000 else amount(value)


def duration(seconds: float) -> str:
    """A time to three digits."""
    if seconds < 0.9995:
        return f"{seconds * 1000:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:,.0f} s"


def limit_text(limit: float | str) -> str:
    """A time limit, which may be a formula."""
    return f"({limit}) s" if isinstance(limit, str) else duration(limit)


def as_text(table: ReportTable) -> str:
    """Aligned columns for a terminal."""
    headings, cells = [c.heading for c in table.columns], ([c.text for c in row.cells] for row in table.rows())
    return "\n".join(aligned([headings, *cells], [k for k, column in enumerate(table.columns) if column.show]))
