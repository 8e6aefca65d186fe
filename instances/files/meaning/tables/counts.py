"""Whole numbers in a table, and how it writes numbers."""

from functools import partial

from qualrun.instances.files.cells.sheet import Cell
from qualrun.instances.files.meaning.fields import FIELDS, NUMBER, TIME
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.values.numbers import Notation, decimal_mark, unexpected
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import MOST_JOBS
from qualrun.instances.problem.quantities import nearest_time

A_COUNT = "a whole number of 0 or more"


def notation_of(table: Table, *more: int) -> Notation:
    """How the table writes numbers. Semicolons and tabs are used where the decimal mark may be a comma."""
    if table.choices.decimal:
        return Notation("." if table.choices.decimal == "point" else ",", sure=True)
    columns = (*(column for key, column in table.columns.items() if FIELDS[key].kind in (NUMBER, TIME)), *more)
    cells = set[Cell]().union(*map(table.__getitem__, columns))
    return Notation(*decimal_mark(cells, None if table.header.sheet.separator in (";", "\t") else "."))


def count_in(notation: Notation, expected: str, cell: Cell) -> int:
    """A whole number."""
    number = notation.number(cell, expected)
    count = number if isinstance(number, int) else nearest_time(number)  # a formula may give 5.999999999999999
    if not isinstance(count, int):
        raise unexpected(cell, expected)
    return count


def jobs_in(notation: Notation, cell: Cell) -> int:
    """A number of jobs."""
    jobs = count_in(notation, A_COUNT, cell)
    if jobs > MOST_JOBS:
        raise InputError(f"{jobs:,} jobs are more than the limit of {MOST_JOBS:,}")
    return jobs


def batch_sizes(table: Table) -> list[int]:
    """The jobs in each row: one, unless the table lists batches."""
    if "jobs" not in table or "lot" in table:
        return [1] * len(table.numbers)
    return table.parsed("jobs", partial(jobs_in, notation_of(table)), 0)


def are_counts(cells: list[Cell], most: int = 1000) -> bool:
    """Whether all the cells are small whole numbers, written as counts are and ids such as 007 are not."""
    texts = (str(cell).removesuffix(".0") for cell in set(cells))
    return all(
        text.isdecimal() and len(text) < 10 and str(int(text)) == text and int(text) < most for text in texts
    )
