"""A workbook is read as its user sees it."""

import errno
import io
import re
import subprocess
import sys
import zipfile
from types import SimpleNamespace

import openpyxl
import pytest
import xlsxwriter
import xlwt
from odf import table as ods
from odf.opendocument import OpenDocumentSpreadsheet
from odf.text import P
from saving import HEADER, as_xlsx
from warned import warned

from qualrun import Family, InputError, QualrunWarning, check, read
from qualrun.instances.files.cells.workbook import process
from qualrun.instances.files.cells.workbook.number_format import NumberFormat

pytestmark = pytest.mark.filterwarnings("error")
fast = pytest.mark.usefixtures("in_process")

RECIPES = [HEADER, ["A", 1, 10, 5, 60, 1], ["B", 1, 10, 7, 50, 0]]


def xlsx(sheets, hidden=(), merged=(), epoch=None):
    """A cell is a value or a pair (value, format). Rows and merges are those of the last sheet."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for r, row in enumerate(rows, 1):
            for c, cell in enumerate(row, 1):
                value, code = cell if isinstance(cell, tuple) else (cell, "General")
                sheet.cell(r, c, value).number_format = code
    for row in hidden:
        sheet.row_dimensions[row].hidden = True
    for first, last, column in merged:
        sheet.merge_cells(start_row=first, end_row=last, start_column=column, end_column=column)
    book.save(data := io.BytesIO())
    return data.getvalue()


def xls(sheets, hidden=(), merged=()):
    book = xlwt.Workbook()
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                value, code = cell if isinstance(cell, tuple) else (cell, "General")
                if value == "#N/A":
                    sheet.row(r).set_cell_error(c, 0x2A)
                else:
                    sheet.write(r, c, value, xlwt.easyxf(num_format_str=code))
    for row in hidden:
        sheet.row(row - 1).hidden = True
    for first, last, column in merged:
        sheet.merge(first - 1, last - 1, column - 1, column - 1)
    book.save(data := io.BytesIO())
    return data.getvalue()


def respelled(respell):
    def make(*arguments, **options):
        source = zipfile.ZipFile(io.BytesIO(xlsx(*arguments, **options)))
        with zipfile.ZipFile(data := io.BytesIO(), "w") as book:
            for name in source.namelist():
                text = source.read(name).decode()
                book.writestr(name, respell(text) if "worksheets/" in name else text)
        return data.getvalue()

    return make


without_references = respelled(lambda text: re.sub(r'(<c|<row) r="\w+"', r"\1", text))
with_prefixes = respelled(lambda text: re.sub(r"<(/?)(?=\w)", r"<\1x:", text).replace("xmlns=", "xmlns:x="))
every_kind = pytest.mark.parametrize("make", [xlsx, xls, without_references, with_prefixes])


def load(data, **options):
    return read(io.BytesIO(data), **options)


@pytest.mark.parametrize(
    ("code", "number", "text"),
    [
        ("000000", 123, "000123"),
        ("0.00", 4711.1, "4711.10"),
        ("0.0", 4711.15, "4711.15"),
        ('"L"0000', 7, "L0007"),
        ("000\\-000", 12345, "012-345"),
        ("#,##0", 12345, "12,345"),
        ('0.0\\ "h";[Red]-0.0', 2, "2.0 h"),
        ('General" min"', 7.5, "7.5 min"),
        ('[<60]0 "s";0 "min"', 90, "90 min"),
        ('_-* #,##0_-;\\-* #,##0_-;_-* "-"_-;_-@_-', 25, None),
        ("0.0%", 0.07, "7.0%"),
    ],
)
def test_a_number_is_shown_as_its_format_says(code, number, text):
    assert NumberFormat(code).shown(float(number)) == text


@fast
@every_kind
def test_ids_and_units_that_a_format_shows(make):
    recipes = [HEADER, [(7, "000"), 2, (2, '0 "h"'), (10, '0 "min"'), (1, '0.00 "Std."'), (24, '0 "h"')]]
    lots = [["Lot", "Recipe"], [(123, "000000"), (7, "000")], [(4711.1, "0.00"), 7]]
    instance = load(make({"Recipes": recipes, "Lots": lots}), lots_sheet="Lots")
    assert instance.families == (Family("007", 2, 120, 10, 60, None, valid_for=1440),)
    assert (instance.lots, instance.time_unit) == ({"007": ("000123", "4711.10")}, "min")


@fast
@pytest.mark.parametrize(
    ("cell", "minutes"), [((2, "0 [$h-407]"), 120), ((2, '"h "0'), 120), ((130, '0"h"00'), 90)]
)
def test_rarer_formats_of_a_time(cell, minutes):
    data = xlsx({"Recipes": [HEADER, ["A", 1, 1, cell, 1, 1]]})
    assert load(data, time_unit="min").families[0].setup == minutes


@fast
@every_kind
@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("#N/A", "the error #N/A"),
        (False, "found 'FALSE'"),
        ((-10 / 1440, "h:mm:ss"), "negative duration"),
        ((2, '0 "weeks"'), "unknown unit in 2 weeks"),
        ((0.5, "0%"), "unknown unit"),
    ],
)
def test_a_cell_that_is_no_time_is_refused(make, cell, message):
    with pytest.raises(InputError, match=f"row 2, column D.*{message}"):
        load(make({"Recipes": [HEADER, ["A", 1, 1, cell, 1, 1]]}), time_unit="min")


@fast
@every_kind
def test_a_last_row_of_errors_does_not_vanish(make):
    with pytest.raises(InputError, match=r"sheet 'History', row 4.*#N/A"):
        load(make({"Recipes": RECIPES, "History": [["Recipe"], ["A"], ["B"], ["#N/A"]]}), history_sheet="History")


@fast
@every_kind
def test_each_row_of_a_merged_cell_counts(make):
    data = make({"Recipes": RECIPES, "History": [["Recipe"], ["A"], ["B"]]}, merged=[(3, 5, 1)])
    assert [family.since for family in load(data, history_sheet="History").families] == [3, 0]


@fast
def test_a_merged_count_is_in_doubt():
    with pytest.raises(InputError, match="each row's or their sum"):
        load(xlsx({"Recipes": RECIPES}, merged=[(2, 3, 2)]))


@fast
def test_headings_merged_over_a_row_of_units():
    rows = [HEADER, [None, None, "h", "min", "min", None], RECIPES[1]]
    instance = load(xlsx({"Recipes": rows}, merged=[(1, 2, 1), (1, 2, 2), (1, 2, 6)]))
    assert instance.families == (Family("A", 1, 600, 5, 60, 1),)


@fast
@every_kind
def test_hidden_rows_are_named_and_can_be_left_out(make):
    data = make({"Recipes": RECIPES, "Lots": [["Lot", "Recipe"], ["L1", "A"], ["L2", "B"]]}, hidden=[3])
    with pytest.warns(QualrunWarning, match="row 3; --hidden-rows skip"):
        assert load(data, lots_sheet="Lots").jobs == 2
    assert load(data, lots_sheet="Lots", hidden_rows="keep").jobs == 2
    with warned("replaced"):
        assert load(data, lots_sheet="Lots", hidden_rows="skip").lots == {"A": ("L1",), "B": ()}


@fast
def test_an_ods_file_has_the_same_marks():
    def save(rows):
        book = OpenDocumentSpreadsheet()
        book.spreadsheet.addElement(table := ods.Table(name="Lots"))
        for visibility, *cells in [("visible", {"text": "Lot"}, {"text": "Recipe"}), *rows]:
            table.addElement(line := ods.TableRow(visibility=visibility))
            for cell in map(dict, cells):
                text = cell.pop("text", None)
                line.addElement(
                    element := ods.TableCell(**{"valuetype": "string"} | cell) if text else ods.CoveredTableCell()
                )
                if text:
                    element.addElement(P(text=text))
        book.write(data := io.BytesIO())
        return read(RECIPES, lots=io.BytesIO(data.getvalue()), hidden_rows="skip")

    number = {"valuetype": "float", "value": 123, "text": "000123"}
    rows = [("visible", number, {"text": "A", "numberrowsspanned": 2}), ("visible", {"text": "L2"}, {})]
    with warned("replaced"):
        assert save([*rows, ("filter", {"text": "L3"}, {"text": "B"})]).lots == {"A": ("000123", "L2"), "B": ()}
    with pytest.raises(InputError, match="the error #N/A"):
        save([("visible", {"text": "L1"}, {"valuetype": "float", "value": 0, "text": "#N/A"})])


@fast
@pytest.mark.parametrize("epoch", [None, openpyxl.utils.datetime.CALENDAR_MAC_1904])
def test_more_than_a_day_on_a_clock(epoch):
    data = xlsx({"Recipes": [HEADER, ["A", 1, (25 / 24, "h:mm:ss"), 0, 0, 1]]}, epoch=epoch)
    assert load(data).families[0].processing == 1500


@fast
def test_minutes_that_the_spreadsheet_took_for_hours_are_refused():
    rows = [[*HEADER[:3], "setup (mm:ss)", *HEADER[4:]], ["A", 1, 0, (5.5 / 24, "h:mm"), 0, 1]]
    with pytest.raises(InputError, match="the cells hold hours"):
        load(xlsx({"Recipes": rows}))


@fast
def test_a_formula_counts_only_once_it_has_been_calculated():
    def save(value):
        with xlsxwriter.Workbook(data := io.BytesIO()) as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, HEADER)
            sheet.write_row(1, 0, RECIPES[1])
            sheet.write_formula("E2", "=C2", None, value)
        return data.getvalue()

    assert load(save(10)).families[0].qual_run == 10
    for data in (save(0), xlsx({"Recipes": [HEADER, ["A", 1, 10, 5, "=C2", 1]]})):
        with pytest.raises(InputError, match=r"row 2, column E.*never calculated"):
            load(data)


@fast
@pytest.mark.parametrize(
    ("name", "rows"),
    [
        ("History", [["Recipe"], ["A"]]),
        ("Blatt 2", [["Xa", "Xb"], ["02.03.2026 10:00", "A"]]),
        ("Today", [["Lot", "Recipe"], ["L1", "A"]]),
        ("Furnaces", [["Tool", "Set up for"], ["F1", "A"]]),
    ],
)
def test_a_sheet_that_could_change_the_answer_is_named(name, rows):
    data = as_xlsx({"Recipes": RECIPES, name: rows})
    with pytest.warns(QualrunWarning, match=f"not read.*sheet '{name}'"):
        load(data)
    assert load(data, ignore=name).jobs == 2


@fast
def test_other_sheets_get_a_note():
    data = as_xlsx({"Recipes": RECIPES, "Read me": [["Made up"]], "Old": RECIPES, "Empty": []})
    assert "left out sheets 'Read me', 'Old'\n" in check(io.BytesIO(data), sheet="Recipes") + "\n"


def archive(name):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as book:
        book.writestr(name, "")
    return data.getvalue()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(600) + "EncryptedPackage".encode("utf-16-le"), "has a password"),
        (archive("encrypted-package"), "has a password"),
        (archive("word/document.xml"), "no workbook.*word/document.xml"),
        (b"MIME-Version: 1.0\r\nContent-Type: multipart/related\r\n", "MHTML"),
        (b"From: <Saved by a browser>\nSubject: lots\nMIME-Version: 1.0\n", "MHTML"),
        (b"<style>td {}</style><table>", "web page"),
        (b"%PDF-1.7\n\x00\xff", "a PDF"),
    ],
    ids=range(7),
)
def test_a_file_of_another_kind_is_named(data, message):
    with pytest.raises(InputError, match=message):
        load(data)


@fast
def test_a_stray_cell_is_refused_where_memory_cannot_be_capped(monkeypatch):
    book = openpyxl.Workbook()
    book.active.append(HEADER)
    book.active["ZZ30000"] = 1
    book.save(data := io.BytesIO())
    monkeypatch.setattr(process, "_pickled_rows", None)  # the library must not get that far
    monkeypatch.setattr("python_calamine.CalamineWorkbook.get_sheet_by_name", None)
    with pytest.raises(InputError, match="stray cell"):
        load(data.getvalue())


def test_the_cap_on_memory_is_skipped_on_windows_and_macos(monkeypatch):
    calls = []

    def refuse(*arguments):
        calls.append(arguments)
        raise ValueError("not allowed")

    for module in (None, SimpleNamespace(RLIMIT_CORE=4, setrlimit=refuse)):
        monkeypatch.setitem(sys.modules, "resource", module)
        process._cap_memory(1)
    assert len(calls) == 1


def test_a_pipe_that_windows_finds_closed_gives_our_own_error(monkeypatch):
    class Closed(io.BytesIO):
        def write(self, data):
            raise OSError(errno.EINVAL, "Invalid argument")

    class Dead(subprocess.Popen):
        def __init__(self, command, **options):
            super().__init__([sys.executable, "-S", "-c", ""], **options)
            self.stdin.close()
            self.stdin = Closed()

    monkeypatch.setattr(subprocess, "Popen", Dead)
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        load(as_xlsx({"Recipes": RECIPES}))


def test_what_windows_denies_is_explained(tmp_path, monkeypatch):
    (tmp_path / "~$fab.xlsx").write_bytes(b"\x03Kim" + bytes(161))
    with pytest.raises(InputError, match="lock file"):
        read(tmp_path / "~$fab.xlsx")

    def deny(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr("pathlib.Path.open", deny)
    for path, message in ((tmp_path, "it is a folder"), (tmp_path / "fab.xlsx", "close it there")):
        with pytest.raises(InputError, match=message):
            read(path)
