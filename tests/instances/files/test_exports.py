"""Exports in other languages and layouts are read right, or say what is in doubt. Clean ones stay quiet."""

import io

import pytest
import xlsxwriter
import xlwt
from odf import table as ods
from odf.opendocument import OpenDocumentSpreadsheet
from odf.text import P
from saving import file

from qualrun import Family, QualrunWarning, check, read

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("in_process")]

HEADINGS = "family,jobs,processing,setup,qual_run,threshold"
RECIPES = "family,processing,setup,qual_run,threshold|OX,60,8,60,none|NIT,70,5,70,none"
COUNTED = f"{HEADINGS}|OX,2,60,8,60,9|NIT,2,70,5,70,9"
ROWS = [line.split(",") for line in COUNTED.split("|")]


@pytest.mark.parametrize(
    "headings",
    [
        "Rezept,Anzahl Lose,Bearbeitungszeit (h),Rüstzeit (min),Qualifizierungszeit (min),Schwellwert",
        "Recette,Nombre de lots,Temps de traitement (h),Temps de réglage (min),Qualification (min),Seuil",
        "Receta,Lotes,Tiempo de proceso (h),Preparación (min),Calificación (min),Umbral",
        "配方,批数,加工时间(小时),换型时间(分钟),验证时间(分钟),阈值",
        "Recipe 配方,Lots 批数,Processing 加工时间 (h),Setup 换型时间 (min),Qual-run 验证时间 (min),Threshold 阈值",
        "レシピ,ロット数,処理時間(h),段取り時間(分),認定時間(分),しきい値",
    ],
)
def test_headings_in_other_languages(headings):
    assert list(read(file(f"{headings}|A,2,1h30,5,30,3|B,1,2,6,40,4")).families) == [
        Family("A", 2, 90, 5, 30, 3),
        Family("B", 1, 120, 6, 40, 4),
    ]


def test_an_english_heading_prevails_over_its_translation():
    with pytest.warns(QualrunWarning, match="does not use column A"):
        assert read(file(f"配方,{HEADINGS}|氧化,OX,2,60,8,60,9")).families[0].name == "OX"


@pytest.mark.parametrize(
    "rows",
    [
        "L1,OX,25|L2,OX,25|,OX Total,50|L3,NIT,20|,NIT Total,20|,Grand Total,70",
        "L1,OX,25|L2,OX,25|,OX 汇总,50|L3,NIT,20|,NIT 汇总,20|,总计,70",
        "L1,OX,25|L2,OX,25|Summe,OX,50|L3,NIT,20",
    ],
)
def test_subtotals_are_no_lots(rows):
    text = f"Lot,Recipe,Wafers|{rows}"
    assert [family.jobs for family in read(file(RECIPES), lots=file(text), ignore="Wafers").families] == [2, 1]
    assert "(totals)" in check(file(RECIPES), lots=file(text), ignore="Wafers")


def xlsx(rows, hidden=None, struck=None):
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row, book.add_format({"font_strikeout": number == struck}))
        if hidden is not None:
            sheet.set_column(hidden, hidden, options={"hidden": True})
    return io.BytesIO(data.getvalue())


def xls(rows, hidden=None, struck=None):
    sheet = (book := xlwt.Workbook()).add_sheet("Sheet1")
    for number, row in enumerate(rows):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell, xlwt.easyxf(f"font: struck_out {int(number == struck)}"))
    if hidden is not None:
        sheet.col(hidden).hidden = True
    book.save(data := io.BytesIO())
    return io.BytesIO(data.getvalue())


def open_document(rows, hidden):
    (book := OpenDocumentSpreadsheet()).spreadsheet.addElement(sheet := ods.Table(name="Sheet1"))
    sheet.addElement(ods.TableColumn(numbercolumnsrepeated=hidden))
    sheet.addElement(ods.TableColumn(visibility="collapse"))
    for row in rows:
        sheet.addElement(line := ods.TableRow())
        for text in row:
            line.addElement(cell := ods.TableCell(valuetype="string"))
            cell.addElement(P(text=text))
    book.write(data := io.BytesIO())
    return io.BytesIO(data.getvalue())


@pytest.mark.parametrize("workbook", [xlsx, xls, open_document])
def test_a_hidden_column_is_not_used_in_silence(workbook):
    with pytest.warns(QualrunWarning, match=r"column D \('setup'\) is hidden.*--column setup=setup"):
        read(workbook(ROWS, hidden=3))
    assert read(workbook(ROWS, hidden=3), columns={"setup": "setup"}).families[0].setup == 8
    read(workbook([[*row, "Owner"] for row in ROWS], hidden=6), ignore="Owner")


@pytest.mark.parametrize("workbook", [xlsx, xls])
def test_a_lot_that_is_struck_through(workbook):
    rows = [["Lot", "Recipe"], ["L1", "OX"], ["L2", "NIT"]]
    with pytest.warns(QualrunWarning, match="struck through, and still read: row 3; --hold"):
        read(file(RECIPES), lots=workbook(rows, struck=2))
    read(file(RECIPES), lots=workbook(rows, struck=2), hold="L2")


def test_formats_that_change_down_a_column():
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Lot", "Recipe"])
        for row, (lot, code) in enumerate([(1, "000"), (2, "0"), (0, "000"), (4, '"L"0'), (100, "000")], 1):
            sheet.write(row, 0, lot, book.add_format({"num_format": code}))
            sheet.write(row, 1, "OX")
    assert list(read(file(RECIPES), lots=io.BytesIO(data.getvalue())).lots["OX"]) == [
        "001",
        "2",
        "000",
        "L4",
        "100",
    ]


@pytest.mark.parametrize(
    "history",
    [
        "Recipe,Date,Time,Half|NIT,2026-03-01,01:00,PM|OX,2026-03-01,12:10,PM|OX,2026-03-01,11:00,AM",
        "Recipe,TXN|NIT,/Date(1772355600000)/|OX,/Date(1772325000000)/|OX,/Date(1772319600000)/",
    ],
)
def test_rarer_stamps(history):
    instance = read(file(COUNTED), history=file(history))
    assert (instance.set_up_for, [family.since for family in instance.families]) == ("NIT", [1, 0])


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("OX,2026-03-01 11:00|OX,2026-03-01 12:10|NIT,2026-03-01 01:00", "12-hour clock"),
        ("OX,2026-03-01 20:00|OX,2026-03-01 20:00|NIT,2026-03-01 21:00", "counted again: row 3"),
        ("OX,2026-03-02 05:00|OX,2026-03-02 07:00|NIT,2026-03-02 08:00", "after the start.*--start-at"),
        ("NIT,WW09.4|OX,WW09.3|OX,WW09.3", "does not use column B"),
    ],
)
def test_stamps_that_hardly_say_what_happened(rows, cause):
    heading = "WW" if "WW" in rows else "Time"
    with pytest.warns(QualrunWarning, match=cause):
        read(file(COUNTED), history=file(f"Recipe,{heading}|{rows}"), time_unit="min", start_at="2026-03-02 06:00")
