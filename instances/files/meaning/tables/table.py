"""The cells of a table, by column, and where each stands in its file."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from itertools import compress
from typing import TypeAlias, TypeVar

from qualrun.instances.files.cells.sheet import Cell, Row, filled, letters
from qualrun.instances.files.faults import Faults
from qualrun.instances.files.meaning.tables.choices import Choices
from qualrun.instances.files.meaning.tables.header import Header, Layout
from qualrun.instances.problem.errors import InputError

T = TypeVar("T")
Column: TypeAlias = str | int  # a key, or the index of any column


@dataclass
class Table:
    """Columns of trimmed cells. Faults in them go to `faults`."""

    header: Header
    layout: Layout
    choices: Choices
    faults: Faults
    columns: dict[str, int]  # of each key
    data: list[list[Cell]]
    numbers: list[int] = field(default_factory=list)  # of the rows, as the user sees them
    roles: dict[int, str] = field(default_factory=dict)  # of the columns that are used, but under no key
    sifted: set[int] = field(default_factory=set)  # used columns, in which nobody has chosen what may stay
    titles: list[Row] = field(default_factory=list)  # what stands above the headings
    left_out: dict[str, list[int]] = field(default_factory=dict)  # rows, by the reason

    @property
    def place(self) -> str:
        """The file and sheet, for a message."""
        return self.header.sheet.place

    def __contains__(self, key: str) -> bool:
        return key in self.columns

    def __getitem__(self, column: Column) -> list[Cell]:
        return self.data[self._index(column)]

    def _index(self, column: Column) -> int:
        return self.columns[column] if isinstance(column, str) else column

    def heading(self, column: Column) -> str:
        """A column's heading, or its letter if it has none."""
        return self.header.texts[self._index(column)] or letters(self._index(column))

    def title(self) -> str:
        """All the text above the headings."""
        return " ".join(str(cell) for _, cells in self.titles for cell in filled(cells))

    def spare(self) -> list[int]:
        """The columns that hold something, and are neither used yet nor ignored by the user."""
        used = {*self.columns.values(), *self.roles}
        return [
            index
            for index, cells in enumerate(self.data)
            if index not in used and cells.count("") < len(cells) and not self.choices.ignores(self.heading(index))
        ]

    def where(self, column: Column, index: int | None = None) -> str:
        """A column, or one cell of it, for a message."""
        row = "" if index is None else f", row {self.numbers[index]}"
        return f"{self.place}{row}, {self.header.column(self._index(column))}"

    def fault(self, column: Column, index: int | None, message: str) -> None:
        """Note what is wrong with a column, or with one cell of it."""
        row = 0 if index is None else self.numbers[index]
        self.faults.add(f"{self.where(column, index)}: {message}", self.place, row)

    def parsed(
        self, column: Column, parse: Callable[[Cell], T], instead: T, cells: list[Cell] | None = None
    ) -> list[T]:
        """The values of a column, or of `cells` in its place. A refused one is a fault, and gives `instead`."""
        cells = self[column] if cells is None else cells
        values: dict[Cell, T] = {}
        refused: dict[Cell, str] = {}
        for cell in dict.fromkeys(cells):
            try:
                values[cell] = parse(cell)
            except InputError as error:
                values[cell], refused[cell] = instead, str(error)
        for index, cell in enumerate(cells if refused else ()):
            if cell in refused:
                self.fault(column, index, refused[cell])
        return list(map(values.__getitem__, cells))

    def row(self, index: int) -> list[Cell]:
        """All the cells of one row."""
        return [cells[index] for cells in self.data]

    def drop(self, indices: Collection[int], reason: str = "") -> None:
        """Leave rows out. Those that held something need a reason, for the note."""
        if not indices:
            return
        if reason:
            self.left_out.setdefault(reason, []).extend(self.numbers[index] for index in indices)
        kept = [True] * len(self.numbers)
        for index in indices:
            kept[index] = False
        self.numbers[:] = compress(self.numbers, kept)
        for cells in self.data:
            cells[:] = compress(cells, kept)
