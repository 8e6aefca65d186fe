"""The program that unpacks a workbook, in a process of its own.

A damaged file or one far-away cell can make the library ask for gigabytes and abort, which no `except` catches.
It is sent the file, and answers with (kind, value) pairs.
"""

import gc
import io
import pickle
import zipfile
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from itertools import chain, compress, islice, repeat
from operator import ne
from typing import Any

from qualrun.instances.children import Pipe
from qualrun.instances.files.cells.sheet import Cell, Formatted, Merge
from qualrun.instances.files.cells.workbook.marks import MIDNIGHT, Marks
from qualrun.instances.files.cells.workbook.number_format import NumberFormat
from qualrun.instances.files.limits import MOST_CELLS, MOST_WORKBOOK_MEMORY

_CELLS_AT_ONCE = 50_000
_NUMBERS, _DATES = (float, int), (datetime, date)


def serve(pipe: Pipe) -> None:
    """Answer one request: the number of the first sheet that is wanted, and the file."""
    _cap_memory(MOST_WORKBOOK_MEMORY)
    gc.disable()  # millions of rows hold no cycle, and would be searched for one again and again
    for answer in answers(*next(iter(pipe))):
        pipe.send(answer)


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
        yield (
            "marks",
            {name: getattr(marks, name) for name in ("hidden_rows", "hidden_columns", "struck", "merges")},
        )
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
    """Runs of rows, each as its rows' numbers and its columns. The parent unpickles only those that it needs."""
    if sheet.height * sheet.width > MOST_CELLS:
        raise MemoryError
    # The library's rows start at the top of the sheet, its columns at the first one in use.
    margin, height = (0, 0) if sheet.start is None else (sheet.start[1], sheet.end[0] + 1)
    stored = chain(sheet.iter_rows() if height else (), repeat([""] * sheet.width))
    width = max(margin + sheet.width, max(marks.columns, default=-1) + 1)
    ends = (*(len(column) - 1 for column in marks.columns.values()), *(merge.last_row for merge in marks.merges))
    height, step, cells_left = max(height, *ends, 0), 1 + _CELLS_AT_ONCE // max(width, 1), MOST_CELLS
    merges = _Merges(marks.merges)
    for first in range(1, height + 1 if width else 0, step):
        numbers = range(first, min(first + step, height + 1))
        columns: list[Sequence[Any]] = [[""] * len(numbers)] * width
        columns[margin : margin + sheet.width] = zip(*islice(stored, len(numbers)), strict=True)
        columns = list(map(_packed, columns))
        for index, column in marks.columns.items():
            columns[index] = _marked(columns[index], column[first : numbers.stop])
        merges.fill(columns, numbers)
        is_filled = list(map(ne, zip(*columns, strict=True), repeat(("",) * width)))
        cells_left -= sum(is_filled) * width
        if cells_left < 0:
            raise MemoryError
        if any(is_filled):
            yield _pickled([list(compress(cells, is_filled)) for cells in (numbers, *columns)])


def _packed(cells: Sequence[Any]) -> Sequence[Any]:
    """A date goes as the bytes of its ISO text, which is several times quicker to pickle."""
    kinds = set(map(type, cells))
    if bool in kinds:  # as a number, FALSE would pass for 0
        cells = [str(cell).upper() if isinstance(cell, bool) else cell for cell in cells]
    if date in kinds or datetime in kinds:
        cells = [cell.isoformat().encode() if type(cell) in _DATES else cell for cell in cells]
    return cells


def _marked(cells: Sequence[Cell], marks: list[Cell | NumberFormat | None]) -> list[Any]:
    """A number and its text go as a plain pair, which is many times quicker to pickle."""
    seen: list[Any] = list(cells)
    formatted: defaultdict[NumberFormat, list[int]] = defaultdict(list)
    for index, mark in enumerate(marks):
        if type(mark) is NumberFormat:
            if type(seen[index]) in _NUMBERS:
                formatted[mark].append(index)
        elif mark is MIDNIGHT:
            if type(seen[index]) is bytes and b"T" not in seen[index]:
                seen[index] += b"T00:00"
        elif mark is not None:
            seen[index] = tuple(mark) if isinstance(mark, Formatted) else mark
    for form, indices in formatted.items():
        for index, text in zip(indices, form.all_shown([float(seen[index]) for index in indices]), strict=True):
            if text:
                seen[index] = seen[index], text
    return seen


def _pickled(columns: list[list[Any]]) -> bytes:
    pickler = pickle.Pickler(data := io.BytesIO())
    # To remember each cell doubles the time. But without that, the class of each clock is looked up again.
    pickler.fast = {time, timedelta}.isdisjoint(map(type, chain.from_iterable(column[-1:] for column in columns)))
    pickler.dump(columns)
    return data.getvalue()


class _Merges:
    """Gives each row of a merged cell its value, as the rows go by."""

    def __init__(self, merges: list[Merge]) -> None:
        self._waiting = sorted(merges, key=lambda merge: -merge.first_row)
        self._open: list[tuple[Merge, Cell]] = []

    def fill(self, columns: list[Sequence[Any]], numbers: range) -> None:
        while self._waiting and self._waiting[-1].first_row < numbers.stop:
            merge = self._waiting.pop()
            if merge.column < len(columns) and merge.first_row in numbers:
                self._open.append((merge, columns[merge.column][merge.first_row - numbers.start]))
        copies = {index: list(columns[index]) for index in {merge.column for merge, _ in self._open}}
        for merge, value in self._open:
            for number in range(max(merge.first_row, numbers.start), min(merge.last_row + 1, numbers.stop)):
                copies[merge.column][number - numbers.start] = value
        for index, cells in copies.items():
            columns[index] = cells
        self._open = [entry for entry in self._open if entry[0].last_row >= numbers.stop]
