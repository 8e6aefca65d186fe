"""The marks of an xlsx sheet.

An XML parser that calls Python for each element takes several times as long as calamine. So the sheet is searched
for the few signs of a mark, and only the stretches that have one are taken apart.
"""

import codecs
import posixpath
import re
from collections.abc import Iterator
from datetime import timedelta
from functools import cache
from itertools import groupby
from operator import itemgetter
from xml.etree import ElementTree
from zipfile import ZipFile

from qualrun.instances.files.cells.sheet import NOT_CALCULATED, letters
from qualrun.instances.files.cells.workbook.marks import DAY_ZERO, MIDNIGHT, MOST_COLUMNS, Marks
from qualrun.instances.files.cells.workbook.number_format import NumberFormat

_STRETCH_BYTES = 1 << 20
_BUILT_IN = dict.fromkeys((*range(14, 22), *range(45, 48)), "h:mm") | {
    2: "0.00",
    3: "#,##0",
    4: "#,##0.00",
    9: "0%",
    10: "0.00%",
    14: "m/d/yy",
    15: "d-mmm-yy",
    17: "mmm-yy",
    22: "m/d/yy h:mm",
}
_PREFIX = re.compile(r"<(/?)\w+:")
_ROW = re.compile(r"<row\b([^>]*)>")
_ROW_OR_CELL = re.compile(r"<(row|c)\b([^>]*)>")
_UNUSUAL_TAG = re.compile(r'<c(?! r=")\b|<row(?! r=")\b')
_ATTRIBUTE = re.compile(r"""([\w:]+)\s*=\s*["']([^"']*)""")
_CELL = re.compile(
    r'<c r="([A-Z]+)(\d+)"([^>]*)(?<!/)>\s*(<f\b(?:[^>]*/>|[^>]*>[^<]*</f>)\s*)?(?:<v\b[^>]*>([^<]*))?'
)
_SIGNS = ('t="e"', "<v>-")  # of an error and of a negative number
_FORMULA = re.compile(r"<f\b")
_HIDING = re.compile(r' (?:hidden="(?:1|true)"|(?:ht|width)="0(?:\.0*)?")')
_COLUMNS = re.compile(r"<col( [^>]*)>")
_MERGE = re.compile(r"""<mergeCell\s+ref=["']([A-Z]+)(\d+):[A-Z]+(\d+)""")
_DIMENSION = re.compile(r'<dimension ref="(?:\w+:)?([A-Z]+)(\d+)"')


class XlsxMarks:
    """Finds the marks of each sheet in a workbook."""

    def __init__(self, book: ZipFile, most_cells: int) -> None:
        self._book, self._most_cells = book, most_cells
        self._parts = {name.lower().replace("\\", "/"): name for name in book.namelist()}
        main = next(path for kind, path in self._links("").values() if kind == "officeDocument")
        links, root = self._links(main), self._tree(main)
        self._sheets = {
            sheet.get("name"): links[value][1]
            for sheet in root.iterfind("{*}sheets/{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id")
        }
        # A program that cannot calculate stores 0 for each formula, and asks the spreadsheet to do it.
        self._is_stale = any(e.get("fullCalcOnLoad") in ("1", "true") for e in root.iterfind("{*}calcPr"))
        styles = next((path for kind, path in links.values() if kind == "styles"), "xl/styles.xml")
        tree = self._tree(styles) if styles.lower() in self._parts else ElementTree.Element("styleSheet")
        self._formats = _number_formats(tree)
        self._styled = _cells_styled([style for style, form in self._formats.items() if not form.is_plain])
        # calamine gives midnight as a bare date, though the user sees its clock.
        clocks = "|".join(style for style, form in self._formats.items() if form.has_clock)
        self._midnight = re.compile(rf' s="(?:{clocks})"(?: t="n")?><v>[1-9]\d*+(?:\.0+)?<') if clocks else None
        years = "|".join(style for style, form in self._formats.items() if form.has_year)
        self._day_zero = re.compile(rf' s="(?:{years})"(?: t="n")?>(?:<f\b[^<]*(?:</f>)?)?<v>0(?:\.0+)?<')
        self._struck = _cells_styled(_struck_styles(tree))

    def __call__(self, name: str) -> Marks:
        marks = Marks()
        is_vast, last_row, last_column = False, 0, 0
        for text in self._stretches(self._sheets[name]):
            if size := _DIMENSION.search(text, 0, 10_000):
                is_vast = (_column(size[1]) + 1) * int(size[2]) > self._most_cells
            # Not every system can cap the library's memory, so a stray cell is found before it allocates.
            for column, row, _, _, _ in _CELL.findall(text) if is_vast else ():
                last_row, last_column = max(last_row, int(row)), max(last_column, _column(column))
                if last_row * (last_column + 1) > self._most_cells:
                    raise MemoryError
            if "hidden=" in text or ' ht="0' in text:
                marks.hidden_rows.update(
                    int(row.split('"')[1]) for row in _ROW.findall(text) if _HIDING.search(row)
                )
            for pattern, mark in ((self._midnight, MIDNIGHT), (self._day_zero, DAY_ZERO)):
                for found in pattern.finditer(text) if pattern else ():
                    if cell := _CELL.match(text, text.rfind("<c ", 0, found.start())):
                        marks.put(int(cell[2]), _column(cell[1]), mark)
            if _FORMULA.search(text) or any(sign in text for sign in _SIGNS):
                self._mark_cells(_CELL.findall(text), marks)
            elif self._styled:
                self._mark_formats(self._styled.findall(text), marks)
            for column, row, _ in self._struck.findall(text) if self._struck else ():
                marks.struck[_column(column)].add(int(row))
            for tag in _COLUMNS.findall(text) if "<col " in text else ():
                if _HIDING.search(tag):
                    span = dict(_ATTRIBUTE.findall(tag))
                    marks.hidden_columns.update(range(MOST_COLUMNS)[int(span["min"]) - 1 : int(span["max"])])
            for column, first, last in _MERGE.findall(text):
                marks.merge(_column(column), int(first), int(last))
        return marks

    def _mark_formats(self, cells: list[tuple[str, str, str]], marks: Marks) -> None:
        """Most often a format runs down a whole column, which is then marked at once."""
        by_column_and_style = itemgetter(0, 2)
        for (column, style), group in groupby(sorted(cells, key=by_column_and_style), by_column_and_style):
            rows = list(map(int, map(itemgetter(1), group)))
            run = range(rows[0], rows[0] + len(rows))
            for part in [run] if rows == list(run) else (range(row, row + 1) for row in rows):
                marks.put_down(part, _column(column), self._formats[style])

    def _mark_cells(self, cells: list[tuple[str, ...]], marks: Marks) -> None:
        for column, row, attributes, formula, value in cells:
            kind, style = _kind_and_style(attributes)
            if kind == "e":
                marks.put(int(row), _column(column), value or "#N/A")
            elif formula and ((not value and kind != "str") or (self._is_stale and value == "0")):
                marks.put(int(row), _column(column), NOT_CALCULATED)
            elif kind == "n" and value and (form := self._formats.get(style)):
                if not form.is_plain:
                    marks.put(int(row), _column(column), form)
                elif form.is_date and value[0] == "-":  # calamine would wrap it round midnight
                    marks.put(int(row), _column(column), timedelta(days=max(float(value), -1e6)))

    def _stretches(self, path: str) -> Iterator[str]:
        """The sheet's XML in pieces of whole rows, spelled as Excel spells it."""
        decoder, rest, place = codecs.getincrementaldecoder("utf-8")("replace"), "", [0, -1]
        with self._book.open(self._parts[path.lower()]) as part:
            is_prefixed = re.search(rb"<\w+:worksheet", part.peek(512)) is not None  # type: ignore[attr-defined]
            while (data := part.read(_STRETCH_BYTES)) or rest:
                text = rest + decoder.decode(data)
                end = text.rfind("row>") + len("row>") if data else len(text)
                text, rest = (text[:end], text[end:]) if end >= len("row>") or not data else ("", text)
                text = _PREFIX.sub(r"<\1", text) if is_prefixed else text
                if _UNUSUAL_TAG.search(text):
                    yield _ROW_OR_CELL.sub(lambda tag: _usual_tag(tag, place), text)
                else:
                    if last := _ROW.match(text, max(text.rfind("<row "), 0)):
                        place[0] = int(last[1].split('"')[1])
                    yield text

    def _tree(self, path: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._book.read(self._parts[path.lower()]))

    def _links(self, path: str) -> dict[str, tuple[str, str]]:
        """The kind and path of each part that the one at `path` refers to, by id."""
        folder, name = posixpath.split(path)
        return {
            link.attrib["Id"]: (
                link.attrib["Type"].rpartition("/")[2],
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in self._tree(posixpath.join(folder, "_rels", f"{name}.rels"))
        }


def _number_formats(styles: ElementTree.Element) -> dict[str, NumberFormat]:
    own = {int(e.attrib["numFmtId"]): e.attrib["formatCode"] for e in styles.iterfind("{*}numFmts/{*}numFmt")}
    formats = {number: NumberFormat(code) for number, code in (_BUILT_IN | own).items()}
    used = (int(style.get("numFmtId", 0)) for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(style): formats[number] for style, number in enumerate(used) if number in formats}


def _struck_styles(styles: ElementTree.Element) -> list[str]:
    strikes = enumerate(font.find("{*}strike") for font in styles.iterfind("{*}fonts/{*}font"))
    fonts = {
        str(font) for font, strike in strikes if strike is not None and strike.get("val") not in ("0", "false")
    }
    return [str(style) for style, e in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if e.get("fontId") in fonts]


def _cells_styled(styles: list[str]) -> re.Pattern[str] | None:
    """Finds the column, row and style of the filled cells that have one of these styles."""
    return re.compile(rf'<c r="([A-Z]++)(\d++)"[^>]*? s="({"|".join(styles)})"[^>/]*>') if styles else None


def _usual_tag(tag: re.Match[str], place: list[int]) -> str:
    """The tag with its reference first. The standard lets a writer leave that out; `place` keeps the count."""
    attributes = dict(_ATTRIBUTE.findall(tag[2]))
    reference = attributes.pop("r", "")
    if tag[1] == "row":
        place[:] = int(reference or place[0] + 1), -1
    else:
        place[1] = _column(reference.rstrip("0123456789")) if reference else place[1] + 1
    others = "".join(f' {key}="{value}"' for key, value in attributes.items())
    column = letters(place[1]) if tag[1] == "c" else ""
    return f'<{tag[1]} r="{column}{place[0]}"{others}{"/" * tag[2].endswith("/")}>'


@cache
def _kind_and_style(attributes: str) -> tuple[str, str]:
    values = dict(_ATTRIBUTE.findall(attributes))
    return values.get("t", "n"), values.get("s", "0")


@cache
def _column(name: str) -> int:
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(name))) - 1
