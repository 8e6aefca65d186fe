"""Names of families, lots and tools: those that must differ, and those that must be known."""

import re
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import cached_property, partial

from qualrun.instances.files.cells.sheet import Cell, Formatted, is_blank, is_error, text_of, trimmed
from qualrun.instances.files.faults import listed, shown, warn
from qualrun.instances.files.meaning.tables.choices import plain
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.text import from_spreadsheet
from qualrun.instances.files.values.numbers import unexpected
from qualrun.instances.problem.errors import InputError

ALL = frozenset(("", "all", "any", "*"))

_MOST_SUGGESTIONS = 20
_MOST_COMPARED = 2000
_CELLS_COMPARED = 200
_NO_ID = re.compile(r"^(?![A-Z_-]+$)(?:\(?\d+ )?[^\d\n]+$", re.MULTILINE)  # Razem and "2 lots", but not DUMMY
_SEVERAL = re.compile(r"^[^,;\n]{2,}[,;] ?[\w.-]+\d.*$", re.MULTILINE)
_ROUNDED = re.compile(r"^\d[.,]\d+E\+\d\d$", re.MULTILINE)


def name_in(cell: Cell, guarded: bool) -> str:
    """The name in a cell. In a `guarded` file an apostrophe may shield it from being run as a formula."""
    if isinstance(cell, str):
        if not cell or cell.isspace() or is_error(cell) or not _is_unicode(cell):
            raise unexpected(cell, "a name")
        return from_spreadsheet(cell) if guarded else cell
    if isinstance(cell, int | float | Formatted):
        return text_of(cell)
    raise InputError(f"expected a name, found the date or time {cell}; format the column as text and type it again")


def _plain_names(cells: list[Cell]) -> list[str]:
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


def names_in(table: Table, key: str) -> list[str]:
    """A column of names. A faulty one is left empty."""
    return _plain_names(table[key]) or table.parsed(key, partial(name_in, guarded=table.is_guarded), "")


def unique_names(table: Table, key: str) -> list[str]:
    """The same, where none may come twice."""
    names = names_in(table, key)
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


def warn_of_odd_ids(table: Table, key: str) -> None:
    """Cells among lots or tools that hardly name one. A long column is searched as one text, for speed."""
    cells = table[key]
    text = "\n".join(cell if type(cell) is str else "0" for cell in cells)
    if "E+" in text and (found := _ROUNDED.findall(text)):
        warn(
            f"{table.where(key)}: a spreadsheet has rounded {listed(found, 3)}; use the original export",
            "odd-names",
        )
    elif ("," in text or ";" in text) and (found := _SEVERAL.findall(text)):
        warn(
            f"{table.where(key)} seems to list several {key}s in a cell, such as {shown(found[0])}, "
            "which are read as one; give each a row",
            "odd-names",
        )
    if 0 < 2 * len(found := _NO_ID.findall(text)) < len(cells):
        warn(
            f"{table.where(key)}: unlike the other names, and still read: {listed(found, 3)}; "
            "delete a row that is a total or a remark",
            "odd-names",
        )


class KnownNames:
    """The families, lots or tools of an instance, as another file may spell them.

    `stored` has the names that a number format spells, by their bare numbers: another sheet may lack the format.
    """

    def __init__(self, names: Iterable[str], what: str = "family", stored: Mapping[str, str] | None = None) -> None:
        self._names, self._what, self._stored = dict.fromkeys(filter(None, names)), what, stored or {}
        self._suggestions_left = _MOST_SUGGESTIONS

    @cached_property
    def _loose(self) -> dict[str, str | None]:
        names: dict[str, str | None] = {}
        for name in self._names:
            key = _loosely(name)
            names[key] = None if key in names else name
        return names

    def find(self, cell: Cell) -> str | None:
        """The name in the cell, or the only one that differs from it just in letter case or spacing."""
        name = text_of(cell)
        if name in self._names:
            return name
        found = self._loose.get(_loosely(from_spreadsheet(name))) or self._stored.get(name)
        return self.find(cell.number) if found is None and isinstance(cell, Formatted) else found

    def require(self, cell: Cell, guarded: bool = False) -> str:
        """The same, or an error that offers the nearest name."""
        name = name_in(cell, guarded)
        if found := self.find(name) or self.find(cell):
            return found
        message = f"unknown {self._what} {shown(name)}"
        if self._suggestions_left and len(self._names) <= _MOST_COMPARED and len(name) < 100:
            self._suggestions_left -= 1
            padded = [known for known in self._names if known.lstrip("0") == name]
            if nearest := padded or get_close_matches(name, self._names, n=1):
                message += f"; did you mean {shown(nearest[0])}?"
        raise InputError(message)

    def has_all(self, names: Iterable[str]) -> bool:
        """Whether each is a name, spelt exactly."""
        return all(map(self._names.__contains__, names))

    def required(self, names: Iterable[str]) -> list[str]:
        """The same for each of many names."""
        return [name if name in self._names else self.require(name) for name in names]

    def column(self, table: Table, key: str = "family") -> list[str]:
        """A column of the table's names. An unknown one is a fault, and left empty."""
        return table.parsed(key, partial(self.require, guarded=table.is_guarded), "")


def _is_unicode(text: str) -> bool:
    """Whether the text is free of half characters, which JSON can spell and no file can hold."""
    return text.isascii() or text.encode(errors="replace").decode() == text


def _loosely(name: str) -> str:
    return plain(str(trimmed(name)))


def column_of_names(table: Table, known: KnownNames) -> int | None:
    """The spare column in which most cells are known names, if more than half are."""
    shares = {
        column: sum(known.find(cell) is not None for cell in table[column][:_CELLS_COMPARED])
        for column in table.spare()
    }
    best = max(shares, key=shares.__getitem__, default=None)
    return best if best is not None and 2 * shares[best] > min(len(table.numbers), _CELLS_COMPARED) else None


def names_unless_all(known: KnownNames, cell: Cell) -> list[str] | None:
    """The parts of a list of the only ones allowed; None if it is blank, or says all."""
    if not known.find(cell) and (is_blank(cell) or text_of(cell).casefold() in ALL):
        return None
    return split_names(known, cell)


def split_names(known: KnownNames, cell: Cell) -> list[str]:
    """The parts of a list. A name may itself hold a space or a slash, so those divide only what is unknown."""
    if name := known.find(cell):
        return [name]
    parts = list(filter(None, map(str.strip, re.split(r"[,;|\n、，；]", name_in(cell, guarded=False)))))  # noqa: RUF001
    if known.has_all(parts):
        return parts
    names: list[str] = []
    for part in parts:
        words = [] if known.find(part) else re.split(r"[\s/+]+", part)
        names += words if words and any(map(known.find, words)) else [part]
    return names
