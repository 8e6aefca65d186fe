"""Lists of jobs in order, which a history and a schedule both are: a table, or bare family names."""

from collections.abc import Iterable
from functools import partial
from itertools import islice

from qualrun.instances.files.cells.sheet import Sheet, filled
from qualrun.instances.files.cells.source import Source
from qualrun.instances.files.meaning.families import jobs_in, notation_of
from qualrun.instances.files.meaning.header import Choices, Header, Layout, find_header
from qualrun.instances.files.meaning.names import KnownNames
from qualrun.instances.files.meaning.table import Table
from qualrun.instances.files.text import from_spreadsheet


def find_sequence(
    source: Source,
    layout: Layout,
    choices: Choices,
    sheet: str | None,
    known: KnownNames,
    taken: Iterable[Sheet] = (),
) -> Header:
    """The headings of the list. Bare names, one a row, get a heading made up for them."""
    if source.lines and sheet is None:
        lines = source.lines
        whole = Sheet(source.name, lambda: ((n, [line]) for n, line in enumerate(lines, 1) if line), separator="\n")
        if _starts_with_a_name(whole, known):
            return _bare(whole, 0)
    header = find_header(source, layout, choices, sheet, taken)
    if header.candidates and not _starts_with_a_name(header.sheet, known):
        return header
    rows = [cells for _, cells in islice(header.sheet.rows(), 100)]
    used = {index for cells in rows for index, cell in enumerate(cells) if filled([cell])}
    if len(used) == 1 or (not used and not source.is_workbook):
        return _bare(header.sheet, min(used, default=0))
    return header


def batch_sizes(table: Table) -> list[int]:
    """The jobs in each row: one, unless the table lists batches."""
    if "jobs" not in table.cells or "lot" in table.cells:
        return [1] * len(table.numbers)
    return table.parsed("jobs", partial(jobs_in, notation_of(table)), 0)


def _starts_with_a_name(sheet: Sheet, known: KnownNames) -> bool:
    first = next(filter(None, (filled(cells) for _, cells in islice(sheet.rows(), 100))), [])
    return len(first) == 1 and known.find(from_spreadsheet(str(first[0]).removesuffix(".0"))) is not None


def _bare(sheet: Sheet, column: int) -> Header:
    return Header(sheet, -1, [*[""] * column, "family"], candidates={"family": [column]})
