"""The marks of an ods sheet. The file holds the text that each cell shows, so no format has to be applied."""

import re
from collections import defaultdict
from datetime import timedelta
from xml.etree import ElementTree
from zipfile import ZipFile

from qualrun.instances.files.cells.sheet import NOT_CALCULATED, Cell, Formatted, is_error
from qualrun.instances.files.cells.workbook.marks import MOST_COLUMNS, Marks

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_KIND = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_DURATION = re.compile(r"(-?)PT(-?\d{1,7})H(\d\d?)M([\d.]{1,20})S")
_MOST_REPEATS = 1_048_576


class OdsMarks:
    """Finds the marks of each sheet in a workbook."""

    def __init__(self, book: ZipFile, most_cells: int) -> None:
        self._sheets: defaultdict[str, Marks] = defaultdict(Marks)
        self._cells_left = most_cells
        marks, row, column = Marks(), 1, 0
        with book.open("content.xml") as part:
            for event, element in ElementTree.iterparse(part, ("start", "end")):
                if event == "start" and element.tag == f"{_TABLE}table":
                    marks, row, column = self._sheets[element.get(f"{_TABLE}name", "")], 1, 0
                elif event == "end" and element.tag == f"{_TABLE}table-column":
                    first, column = column, min(column + _count(element, "number-columns-repeated"), MOST_COLUMNS)
                    if element.get(f"{_TABLE}visibility", "visible") != "visible":
                        marks.hidden_columns.update(range(first, column))
                elif event == "end" and element.tag == f"{_TABLE}table-row":
                    rows = range(row, row + _count(element, "number-rows-repeated"))
                    self._mark_row(element, rows, marks)
                    row = rows.stop
                    element.clear()

    def __call__(self, name: str) -> Marks:
        return self._sheets[name]

    def _mark_row(self, row: ElementTree.Element, rows: range, marks: Marks) -> None:
        if row.get(f"{_TABLE}visibility", "visible") != "visible":
            marks.hidden_rows.update(rows)
        first = 0
        for cell in row:
            columns = range(first, first + _count(cell, "number-columns-repeated"))
            first = columns.stop
            marks.merge(columns.start, rows.start, rows.start + _count(cell, "number-rows-spanned") - 1)
            if (mark := _mark(cell)) is not None:
                self._cells_left -= len(rows) * len(columns)
                if self._cells_left < 0:
                    raise MemoryError
                for column in columns:
                    marks.put_down(rows, column, mark)


def _count(element: ElementTree.Element, attribute: str) -> int:
    return min(int(element.get(_TABLE + attribute, 1)), _MOST_REPEATS)


def _mark(cell: ElementTree.Element) -> Cell | None:
    kind = cell.get(f"{_OFFICE}value-type")
    text = "".join(text for paragraph in cell.iterfind("{*}p") for text in paragraph.itertext()).strip()
    if cell.get(_KIND) == "error" or is_error(text):
        return text if is_error(text) else "#N/A"
    if cell.get(f"{_TABLE}formula") and kind is None and cell.find("{*}p") is None:
        return NOT_CALCULATED
    if kind == "time" and (match := _DURATION.fullmatch(cell.get(f"{_OFFICE}time-value", ""))):
        span = timedelta(hours=abs(int(match[2])), minutes=int(match[3]), seconds=float(match[4]))
        return -span if "-" in match[0] else span if span.days else None
    if kind == "float" and text.isalpha():  # TRUE or FALSE, in any language
        return text
    if kind in ("float", "percentage") and text:
        value = cell.get(f"{_OFFICE}value", "0")
        # Digits that the format rounds away may be all that tells two ids apart.
        is_rounded = text.replace(",", ".", 1).replace(".", "", 1).isdecimal() and len(text) < len(value)
        return None if is_rounded or text.replace(",", ".") == value else Formatted(float(value), text)
    return None
