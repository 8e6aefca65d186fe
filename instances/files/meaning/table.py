"""The cells of a table, by key, without the rows that are no data."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import TypeVar

from qualrun.instances.files.cells.sheet import Cell, filled, trimmed
from qualrun.instances.files.faults import Faults, shown, warn
from qualrun.instances.files.meaning.header import Choices, Header, Layout, checked_columns
from qualrun.instances.problem.errors import InputError

T = TypeVar("T")

_RULE = re.compile(r":?[-=]{3,}:?")
_SPARE_ROWS = 1000  # for totals and notes


@dataclass
class Table:
    """Columns of trimmed cells. Faults in them go to `faults`."""

    header: Header
    columns: dict[str, int]
    numbers: list[int]  # of the rows, as the user sees them
    cells: dict[str, list[Cell]]
    faults: Faults

    @property
    def place(self) -> str:
        """The file and sheet, for a message."""
        return self.header.sheet.place

    def heading(self, key: str) -> str:
        """The heading of a key's column."""
        return self.header.texts[self.columns[key]]

    def where(self, key: str, index: int | None = None) -> str:
        """A column, or one cell of it, for a message."""
        row = "" if index is None else f", row {self.numbers[index]}"
        return f"{self.place}{row}, {self.header.column(self.columns[key])}"

    def fault(self, key: str, index: int | None, message: str) -> None:
        """Note what is wrong with a column, or with one cell of it."""
        row = 0 if index is None else self.numbers[index]
        self.faults.add(f"{self.where(key, index)}: {message}", self.place, row)

    def parsed(self, key: str, parse: Callable[[Cell], T], instead: T) -> list[T]:
        """A column's values. A cell that `parse` refuses is a fault, and gives `instead`."""
        cells = self.cells[key]
        values: dict[Cell, T] = {}
        refused: dict[Cell, str] = {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = parse(cell)
            except InputError as error:
                values[cell], refused[cell] = instead, str(error)
        for index, cell in enumerate(cells if refused else ()):
            if cell in refused:
                self.fault(key, index, refused[cell])
        return list(map(values.__getitem__, cells))

    def drop(self, indices: Collection[int]) -> None:
        """Leave rows out."""
        for column in (self.numbers, *self.cells.values()) if indices else ():
            column[:] = [value for index, value in enumerate(column) if index not in indices]  # type: ignore


def read_table(header: Header, layout: Layout, choices: Choices, faults: Faults) -> Table:
    """The rows below a header."""
    columns = checked_columns(header, layout, choices)
    table = Table(header, columns, [], {key: [] for key in columns}, faults)
    targets = [(index, table.cells[key].append) for key, index in columns.items()]
    width, key_column = (
        len(header.texts),
        columns[layout.required[0] if layout.required else next(iter(columns))],
    )
    key_heading, most_rows = header.texts[key_column], layout.most_rows + _SPARE_ROWS
    lone: list[tuple[int, Cell]] = []
    for number, cells in header.sheet.rows():
        if number <= header.number:
            continue
        if len(cells) < width:
            cells = [*cells, *[""] * (width - len(cells))]
        elif len(cells) > width and header.sheet.separator and _is_shifted(cells, header, columns):
            faults.add(_too_many_cells(header, number, len(cells)), table.place, number)
            continue
        # Only a row with a gap, or with an odd first cell, can be anything but data.
        lead = trimmed(cells[key_column])
        if "" in cells or lead in ("", key_heading) or str(lead).endswith(("---", "===", "-:")):
            content = filled(cells)
            if _is_furniture(content, header) or (
                len(layout.required) > 1 and not filled([cells[i] for i, _ in targets])
            ):
                continue
            if len(content) == 1 and len(layout.required) > 1:
                lone.append((len(table.numbers), content[0]))
        table.numbers.append(number)
        for index, append in targets:
            append(trimmed(cells[index]))
        if len(table.numbers) > most_rows:
            raise InputError(f"{table.place} has more than the limit of {layout.most_rows:,} {layout.what}")
    _drop_notes(table, lone)
    return table


def _is_furniture(content: list[Cell], header: Header) -> bool:
    """An empty row, a ruled line, or the headings again at the top of a page."""
    return all(_RULE.fullmatch(str(cell)) for cell in content) or (
        len(content) > 1 and content == filled(header.texts)
    )


def _is_shifted(cells: Sequence[Cell], header: Header, columns: dict[str, int]) -> bool:
    """Whether a row that is too long has more than empty cells to spare, or a number pushed into the notes."""
    last = max(columns.values())
    pushed = last + 1 < len(header.texts) and str(cells[last + 1]).strip().isdigit()
    return (pushed and len(cells) > len(header.texts) + _trailing_cells(header)) or bool(
        filled(cells[len(header.texts) :])
    )


def _trailing_cells(header: Header) -> int:
    """The empty cells that every row has beyond the headings, as from a separator at each row's end."""
    if header.trailing is None:
        rows = (cells for number, cells in header.sheet.rows() if number > header.number and filled(cells))
        header.trailing = min(map(len, rows)) - len(header.texts)
    return header.trailing


def _too_many_cells(header: Header, number: int, count: int) -> str:
    separator = shown(header.sheet.separator)
    return (
        f"{header.sheet.place}, row {number}: {count} cells under {len(header.texts)} headings; "
        f"a name or a decimal that holds the separator {separator} needs quotation marks"
    )


def _drop_notes(table: Table, lone: list[tuple[int, Cell]]) -> None:
    """Drop comments, and lone sentences that stand below the table after an empty row."""
    comments = {index for index, cell in lone if str(cell).startswith("# ")}
    notes, end = [], len(table.numbers)
    for index, cell in reversed(lone):
        if index != end - 1 or " " not in str(cell):
            break
        notes.append((index, cell))
        end = index
    while notes and not (end > 0 and table.numbers[end] > table.numbers[end - 1] + 1):
        notes.pop()
        end += 1
    if notes := [note for note in notes if note[0] not in comments]:
        index, cell = notes[-1]
        warn(f"{table.place}, row {table.numbers[index]}: {shown(cell)} and all below it was taken for a note")
    table.drop(comments.union(index for index, _ in notes))
