"""Counts and names in words. Names typed by users stay text wherever they are shown."""

import re
import unicodedata
from collections.abc import Container, Iterable, Sequence

MOST_NAMED = 12

# A spreadsheet takes a cell for a formula if it starts so. Apostrophes before it count too, so that the
# guard can be taken off again without doubt.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")


def counted(count: int, noun: str, plural: str = "") -> str:
    """Such as `1 lot` or `2 lots`."""
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def named(names: Sequence[str], most: int = MOST_NAMED) -> str:
    """The first few names, and how many more there are."""
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def for_terminal(text: str) -> str:
    """The text with escape codes, line ends and other unprintable characters spelled out. All spaces stay."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or unicodedata.category(c) == "Zs" else c.encode("unicode_escape").decode()
        for c in text
    )


def width_of(text: str) -> int:
    """In letters of one width. An East Asian character takes two, and an accent none."""
    if text.isascii():
        return len(text)
    return sum(1 + (unicodedata.east_asian_width(c) in "WF") for c in text if not unicodedata.combining(c))


def aligned(rows: Iterable[Sequence[str]], to_the_right: Container[int] = (), widest: int = 1000) -> list[str]:
    """Lines with their cells in columns. Only a cell that is wider than the `widest` column sticks out."""
    columns = []
    for index, column in enumerate(zip(*rows, strict=True)):
        cells = list(map(for_terminal, column))
        width, pad = min(max(map(width_of, cells)), widest), str.rjust if index in to_the_right else str.ljust
        columns.append([pad(cell, width + len(cell) - width_of(cell)) for cell in cells])
    return ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)]


def for_spreadsheet(text: str) -> str:
    """A CSV cell that no spreadsheet runs as a formula: it gets a leading apostrophe."""
    return "'" + text if _FORMULA.match(text) else text


def from_spreadsheet(text: str) -> str:
    """The inverse of `for_spreadsheet`."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def for_plot(text: str) -> str:
    """A label that matplotlib does not read as mathematics."""
    return for_terminal(text).replace("$", r"\$")


def cut_for_excel(text: str, most: int) -> str:
    """The start of a text, as long as Excel's limit allows. Excel counts UTF-16 units, two for an emoji."""
    return text.encode("utf-16-le", "replace")[: 2 * most].decode("utf-16-le", "ignore")
