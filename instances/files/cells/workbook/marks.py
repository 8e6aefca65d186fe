"""What a user sees in a sheet and calamine leaves out: formats, errors, and hidden, struck and merged cells."""

from collections import defaultdict
from dataclasses import dataclass, field
from datetime import date, time

from qualrun.instances.files.cells.sheet import Cell, Merge
from qualrun.instances.files.cells.workbook.number_format import NumberFormat

MOST_COLUMNS = 16_384  # of a spreadsheet
MIDNIGHT = time()  # marks a date whose format shows its clock
DAY_ZERO = date(1900, 1, 1)  # for a 0 shown as a date, which calamine would give as the time of day 00:00


@dataclass
class Marks:
    """Rows count from 1 and columns from 0."""

    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: set[int] = field(default_factory=set)
    struck: defaultdict[int, set[int]] = field(default_factory=lambda: defaultdict(set))  # rows, by column
    merges: list[Merge] = field(default_factory=list)
    # By column, then by row: the cell's true content, or the format that its number is shown in.
    columns: defaultdict[int, list[Cell | NumberFormat | None]] = field(default_factory=lambda: defaultdict(list))

    def put(self, row: int, column: int, mark: Cell | NumberFormat) -> None:
        """Mark one cell."""
        self.put_down(range(row, row + 1), column, mark)

    def put_down(self, rows: range, column: int, mark: Cell | NumberFormat) -> None:
        """Mark a run of cells in one column."""
        marks = self.columns[column]
        marks += [None] * (rows.stop - len(marks))
        marks[rows.start : rows.stop] = [mark] * len(rows)

    def merge(self, column: int, first_row: int, last_row: int) -> None:
        """Note merged cells by their left column. Those within one row are titles, and stay as they are."""
        if last_row > first_row:
            self.merges.append(Merge(column, first_row, last_row))
