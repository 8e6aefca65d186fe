"""The cells of a table, by column, and where each stands in its file."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from itertools import compress
from typing import TypeAlias, TypeVar

from qualrun.instances.files.cells.sheet import NULLS, Cell, Row, Sheet, filled, letters
from qualrun.instances.files.faults import Faults, warn
from qualrun.instances.files.meaning.headings import CLEAR, fit
from qualrun.instances.files.meaning.schema import Layout
from qualrun.instances.files.meaning.tables.choices import Choices, plain
from qualrun.instances.files.meaning.tables.header import Header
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
    titles: list[Row] = field(default_factory=list)  # what stands above the headings
    left_out: dict[str, list[int]] = field(default_factory=dict)  # rows, by the reason
    caught: dict[int, str] | None = None  # if set, it takes the faults of single rows, by their numbers
    units: dict[int, str] = field(default_factory=dict)  # from a row of them below the headings
    hints: dict[int, str] = field(default_factory=dict)  # what would put an unused column to use

    def __post_init__(self) -> None:
        self.width = len(self.data)  # of the columns that the file has

    @classmethod
    def of(
        cls, data: dict[str, list[Cell]], place: str, layout: Layout, choices: Choices, faults: Faults
    ) -> "Table":
        """Columns by their headings, from no file. No row is a total or a remark, whatever it holds."""
        header = Header(Sheet(place, lambda: iter(()), lettered=False), 0, list(data))
        columns = {key: index for index, key in enumerate(data) if key in layout.required}
        numbers = list(range(1, max(map(len, data.values())) + 1))
        return cls(header, layout, choices, faults, columns, list(data.values()), numbers)

    def put(self, key: str, cells: list[Cell]) -> None:
        """Give a key cells that were worked out, in a new column if it has none."""
        if key not in self:
            self.columns[key] = len(self.data)
            self.data.append([])
            self.header.texts.append("")
        self.data[self.columns[key]] = cells

    @property
    def place(self) -> str:
        """The file and sheet, for a message."""
        return self.header.sheet.place

    @property
    def is_guarded(self) -> bool:
        """Whether it is a text, in which an apostrophe may shield a name from being run as a formula."""
        return bool(self.header.sheet.separator)

    def __contains__(self, key: str) -> bool:
        return key in self.columns

    def __getitem__(self, column: Column) -> list[Cell]:
        return self.data[self._index(column)]

    def get(self, key: str) -> list[Cell]:
        """A key's cells, which are empty if it has no column."""
        return self[key] if key in self else [""] * len(self.numbers)

    def _index(self, column: Column) -> int:
        return self.columns[column] if isinstance(column, str) else column

    def heading(self, column: Column) -> str:
        """A column's heading, or its letter if it has none."""
        return self.header.texts[self._index(column)] or letters(self._index(column))

    def heading_with_unit(self, column: int) -> str:
        """The heading, with the unit that stands below it."""
        return self.heading(column) + (f" ({self.units[column]})" if column in self.units else "")

    def title(self) -> str:
        """All the text above the headings."""
        return " ".join(str(cell) for _, cells in self.titles for cell in filled(cells))

    def spare(self, *, even_with_roles: bool = False) -> list[int]:
        """The columns that hold something, and are neither used yet nor ignored by the user."""
        used = {*self.columns.values(), *(() if even_with_roles else self.roles)}
        return [
            index
            for index, cells in enumerate(self.data)
            if index not in used and any(cell != "" for cell in cells) and not self.ignores(index)
        ]

    def ignores(self, column: Column) -> bool:
        """Whether the user said that the column does not matter: by its heading, or as in `lots.column D`."""
        names = (self.heading(column), f"column {letters(self._index(column))}")
        return any(self.choices.ignores(name, self.layout.name) for name in names)

    def is_chosen(self, key: str) -> bool:
        """Whether --column gave the key its column."""
        return key in self and key in self.choices.keys_for(self.heading(key))

    def fitting(self, key: str, least: int = CLEAR) -> list[int]:
        """The columns that were chosen for a key, or else the spare ones whose headings fit it."""
        chosen = [index for index, text in enumerate(self.header.texts) if key in self.choices.keys_for(text)]
        for index in chosen:
            self.choices.unused.pop(plain(self.heading(index)), None)
        free = (i for i in self.spare(even_with_roles=True) if not self.choices.keys_for(self.heading(i)))
        return chosen or [index for index in free if fit(self.heading(index), key) >= least]

    def claim(self, key: str) -> bool:
        """Give a key the first such column, if there is one."""
        if key not in self and key in self.layout.extra and (found := self.fitting(key)):
            self.columns[key] = found[0]
        return key in self

    def warn_of_guess(self, key: str, message: str, column: Column | None = None) -> None:
        """Say what a column was taken for, which --column would confirm."""
        column = key if column is None else column
        warn(f"{self.where(column)} {message}", "assumed-column", ("--column", f"{key}={self.heading(column)}"))

    def empty_nulls(self, keys: Iterable[str], is_name: Callable[[Cell], object] = lambda _: False) -> None:
        """Clear the cells in which a database wrote NULL, unless that is a name."""
        for cells in (self[key] for key in keys if key in self):
            if nulls := {c for c in set(cells) if type(c) is str and c.casefold() in NULLS and not is_name(c)}:
                cells[:] = ["" if cell in nulls else cell for cell in cells]

    def where(self, column: Column, index: int | None = None) -> str:
        """A column, or one cell of it, for a message."""
        row = "" if index is None else f", row {self.numbers[index]}"
        return f"{self.place}{row}, {self.header.column(self._index(column))}"

    def fault(self, column: Column, index: int | None, message: str) -> None:
        """Note what is wrong with a column, or with one cell of it."""
        row = 0 if index is None else self.numbers[index]
        if self.caught is not None and index is not None:
            self.caught.setdefault(row, f"{self.where(column, index)}: {message}")
        else:
            self.faults.add(f"{self.where(column, index)}: {message}", self.place, row)

    def parsed(
        self, column: Column, parse: Callable[[Cell], T], instead: T, cells: list[Cell] | None = None
    ) -> list[T]:
        """The values of a column, or of `cells` in its place. A refused one is a fault, and gives `instead`.

        So does every row if the key has no column.
        """
        if isinstance(column, str) and column not in self:
            return [instead] * len(self.numbers)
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
