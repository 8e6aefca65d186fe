"""Names of families and lots."""

import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from functools import cached_property

from qualrun.instances.files.cells.sheet import Cell, trimmed
from qualrun.instances.files.faults import shown
from qualrun.instances.files.meaning.table import Table
from qualrun.instances.files.meaning.values import unexpected
from qualrun.instances.files.text import from_spreadsheet
from qualrun.instances.problem.errors import InputError

_ERRORS = frozenset(("#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"))
_MOST_SUGGESTIONS = 20
_MOST_COMPARED = 2000


def name_in(cell: Cell, guarded: bool) -> str:
    """The name in a cell. In a `guarded` file an apostrophe may shield it from being run as a formula."""
    if isinstance(cell, str):
        if not cell or cell.isspace() or cell in _ERRORS or not _is_unicode(cell):
            raise unexpected(cell, "a name")
        return from_spreadsheet(cell) if guarded else cell
    if isinstance(cell, int | float):
        return str(cell).removesuffix(".0")
    raise InputError(f"expected a name, found the date or time {cell}; format the column as text and type it again")


def is_plain(name: str) -> bool:
    """Whether a name comes back from a CSV file as it was written."""
    return name.isprintable() and name == trimmed(name) and name not in _ERRORS and not name.startswith("```")


def unique_names(table: Table, key: str) -> list[str]:
    """A column of names of which none may come twice. A faulty one is left empty."""
    guarded, cells = bool(table.header.sheet.separator), table.cells[key]
    names = []
    for index, cell in enumerate(cells):
        try:
            names.append(name_in(cell, guarded))
        except InputError as error:
            names.append("")
            table.fault(key, index, str(error))
    if len(set(names)) < len(names):
        first: dict[str, int] = {}
        for index, name in enumerate(names):
            if name and first.setdefault(name, index) != index:
                table.fault(
                    key,
                    index,
                    f"{key} {shown(name)} is given twice, first in row {table.numbers[first[name]]}",
                )
    return names


class KnownNames:
    """The families of an instance, as another file may spell them."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = dict.fromkeys(filter(None, names))
        self._suggestions_left = _MOST_SUGGESTIONS

    @cached_property
    def _loose(self) -> dict[str, str | None]:
        names: dict[str, str | None] = {}
        for name in self._names:
            key = _loosely(name)
            names[key] = None if key in names else name
        return names

    def find(self, name: str) -> str | None:
        """The family of that name, or the only one that differs from it just in letter case or spacing."""
        return name if name in self._names else self._loose.get(_loosely(name))

    def require(self, name: str) -> str:
        """The same, or an error that offers the nearest name."""
        if found := self.find(name):
            return found
        message = f"unknown family {shown(name)}"
        if self._suggestions_left and len(self._names) <= _MOST_COMPARED and len(name) < 100:
            self._suggestions_left -= 1
            padded = [known for known in self._names if known.lstrip("0") == name]
            if nearest := padded or get_close_matches(name, self._names, n=1):
                message += f"; did you mean {shown(nearest[0])}?"
        raise InputError(message)

    def column(self, table: Table) -> list[str]:
        """The table's column of families. An unknown one is a fault, and left empty."""
        guarded = bool(table.header.sheet.separator)
        return table.parsed("family", lambda cell: self.require(name_in(cell, guarded)), "")


def _loosely(name: str) -> str:
    return " ".join(unicodedata.normalize("NFC", str(trimmed(name))).casefold().split())


def _is_unicode(text: str) -> bool:
    """Whether the text is free of half characters, which JSON can spell and no file can hold."""
    return text.isascii() or text.encode(errors="replace").decode() == text
