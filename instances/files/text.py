"""Counts and names in words. Names typed by users stay text wherever they are shown."""

import re
import unicodedata
from collections.abc import Sequence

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
