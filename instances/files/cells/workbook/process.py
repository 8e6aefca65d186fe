"""The program that unpacks a workbook, in a process of its own.

A damaged file or one far-away cell can make the library ask for gigabytes and abort, which no `except` catches.
It reads the file from standard input and answers with pickled (kind, value) pairs.
"""

import io
import pickle
import sys
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, islice, repeat
from typing import Any

from qualrun.instances.files.cells.sheet import Cell
from qualrun.instances.files.cells.workbook.marks import Marks
from qualrun.instances.files.cells.workbook.number_format import NumberFormat
from qualrun.instances.files.limits import MOST_CELLS, MOST_WORKBOOK_MEMORY

_CELLS_AT_ONCE = 50_000


def main(first_sheet: int) -> None:
    """Answer with the sheets from `first_sheet` on."""
    _cap_memory(MOST_WORKBOOK_MEMORY)
    for answer in answers(first_sheet, sys.stdin.buffer.read()):
        pickle.dump(answer, sys.stdout.buffer)
        sys.stdout.buffer.flush()


def answers(first_sheet: int, data: bytes) -> Iterator[tuple[str, Any]]:
    """Each sheet's name, marks and rows, and then the end or an error."""
    try:
        yield from _sheets(first_sheet, data)
    except GeneratorExit:
        raise
    except BaseException as error:  # a panic in the library is no Exception
        yield "error", (type(error).__name__, str(error))


def _cap_memory(most_bytes: int) -> None:
    """Windows has no such cap and macOS refuses it. There the limit on cells has to do."""
    with suppress(ImportError, AttributeError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        if not 0 <= resource.getrlimit(resource.RLIMIT_AS)[0] <= most_bytes:  # a lower cap stays
            resource.setrlimit(resource.RLIMIT_AS, (most_bytes, most_bytes))


def _sheets(first: int, data: bytes) -> Iterator[tuple[str, Any]]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    if data.startswith(b"PK") and (part := zipfile.ZipFile(io.BytesIO(data)).testzip()):
        raise ValueError(f"the checksum of {part} is wrong")
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    marks_of = _mark_finder(data)
    if marks_of is None:
        yield "values only", None
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    for sheet in sheets[first:]:
        yield "sheet", (sheet.name, sheet.visible != SheetVisibleEnum.Visible)
        marks = marks_of(sheet.name) if marks_of else Marks()
        yield "marks", (marks.hidden_rows, marks.merges)
        for rows in _pickled_rows(workbook.get_sheet_by_name(sheet.name), marks):
            yield "rows", rows
    yield "end", None


def _mark_finder(data: bytes) -> Callable[[str], Marks] | None:
    try:
        if not data.startswith(b"PK"):
            from qualrun.instances.files.cells.workbook.xls import XlsMarks

            return XlsMarks(data)
        book = zipfile.ZipFile(io.BytesIO(data))
        if "content.xml" in book.namelist():
            from qualrun.instances.files.cells.workbook.ods import OdsMarks

            return OdsMarks(book, MOST_CELLS)
        from qualrun.instances.files.cells.workbook.xlsx import XlsxMarks

        return XlsxMarks(book, MOST_CELLS)
    except MemoryError:
        raise
    except Exception:  # such as xlsb, whose values calamine reads
        return None


def _pickled_rows(sheet: Any, marks: Marks) -> Iterator[bytes]:
    """Each run of rows is pickled apart, so that the parent unpickles only those that it needs."""
    height, width = (0, 0) if sheet.start is None else (sheet.end[0] + 1, sheet.end[1] + 1)
    if sheet.height * sheet.width > MOST_CELLS:
        raise MemoryError
    width = max(width, max(marks.columns, default=-1) + 1)
    cells_left, blank = MOST_CELLS, [""] * width
    height = max([height, *(len(column) - 1 for column in marks.columns.values())])
    merged_height = max((merge.last_row for merge in marks.merges), default=0)
    rows = (
        (n, cells) for n, cells in _seen_rows(sheet, marks, max(height, merged_height), width) if cells != blank
    )
    while chunk := list(islice(rows, 1 + _CELLS_AT_ONCE // max(width, 1))):
        cells_left -= len(chunk) * width
        if cells_left < 0:
            raise MemoryError
        yield pickle.dumps(chunk)


def _seen_rows(sheet: Any, marks: Marks, height: int, width: int) -> Iterator[tuple[int, list[Cell]]]:
    # The library's rows start at the top of the sheet, its columns at the first one in use.
    margin = [] if sheet.start is None else [""] * sheet.start[1]
    stored: Iterator[list[Cell]] = chain(() if sheet.start is None else sheet.iter_rows(), repeat([]))
    marked = list(marks.columns.items())
    waiting = sorted((merge for merge in marks.merges if merge.column < width), key=lambda merge: -merge.first_row)
    spanning: dict[int, tuple[int, Cell]] = {}
    for number, cells in enumerate(islice(stored, height), 1):
        if len(cells) < width:
            cells = margin + cells + [""] * (width - len(margin) - len(cells))
        if bool in map(type, cells):  # as a number, FALSE would pass for 0
            cells = [str(cell).upper() if isinstance(cell, bool) else cell for cell in cells]
        for column, column_marks in marked:
            if number < len(column_marks) and (mark := column_marks[number]) is not None:
                if not isinstance(mark, NumberFormat):
                    cells[column] = mark
                elif isinstance(cell := cells[column], int | float):
                    cells[column] = mark.shown(float(cell))
        while waiting and waiting[-1].first_row <= number:
            merge = waiting.pop()
            spanning[merge.column] = (merge.last_row, cells[merge.column])
        for column, (last_row, value) in spanning.items():
            if number <= last_row:
                cells[column] = value
        yield number, cells
