"""Names of families, lots and tools."""

import re

from qualrun.instances.files.cells.sheet import Cell, Formatted, is_error, text_of, trimmed
from qualrun.instances.files.text import from_spreadsheet
from qualrun.instances.files.values.numbers import unexpected
from qualrun.instances.problem.errors import InputError


def name_in(cell: Cell, guarded: bool) -> str:
    """The name in a cell. In a `guarded` file an apostrophe may shield it from being run as a formula."""
    if isinstance(cell, str):
        if not cell or cell.isspace() or is_error(cell) or not _is_unicode(cell):
            raise unexpected(cell, "a name")
        return from_spreadsheet(cell) if guarded else cell
    if isinstance(cell, int | float | Formatted):
        return text_of(cell)
    raise InputError(f"expected a name, found the date or time {cell}; format the column as text and type it again")


def plain_names(cells: list[Cell]) -> list[str]:
    """The names in trimmed cells, all at once; or none, if a cell needs a closer look."""
    kinds = set(map(type, cells))
    if not kinds <= {str, int, float, Formatted}:
        return []
    names = [c.text if type(c) is Formatted else c if type(c) is str else text_of(c) for c in cells]
    text = "\n".join(["", *names, ""])
    return (
        []
        if any(map(text.__contains__, ("\n\n", "\n#", "\n'", "\nErr:"))) or not text.replace("\n", "").isprintable()
        else names
    )


def is_plain(name: str) -> bool:
    """Whether a name comes back from a CSV file as it was written."""
    return name.isprintable() and name == trimmed(name) and not is_error(name) and not name.startswith("```")


def in_natural_order(name: str) -> list[tuple[float, str]]:
    """A key that sorts T2 before T10, and numbers before words."""
    return [(float(digits or "inf"), text) for digits, text in re.findall(r"(\d*)(\D*)", name.casefold())[:-1]]


def _is_unicode(text: str) -> bool:
    """Whether the text is free of half characters, which JSON can spell and no file can hold."""
    return text.isascii() or text.encode(errors="replace").decode() == text
