"""One table of families, and the many ways in which people save it."""

import csv
import io
import json
import random
from datetime import timedelta

import openpyxl
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

from qualrun import Family

HEADER = ["family", "jobs", "processing", "setup", "qual_run", "threshold"]
ROWS = [
    ["007", 6, 60, 7.5, 60, 2],
    ["NA", 5, 70.25, 5, 72, 3],
    ["1E5", 4, 55, 12, 54, "none"],
    ["Ätz, tief", 0, 40, 3, 30, 8],
]
FAMILIES = tuple(Family(*row[:5], None if row[5] == "none" else row[5]) for row in ROWS)
HEADERS = [
    HEADER,
    ["Recipe", "Lots", "Process time (min)", "Setup time (min)", "Qual-run time (min)", "Threshold"],
    ["Family", "m_f", "p_f", "s_f", "q_f", "n_f"],
]


def untidy(seed):
    """The table with a random choice of habits that change nothing in what it says."""
    rng = random.Random(seed)
    case = rng.choice([str, str.upper, str.lower, " {} ".format])
    rows = [[case(heading) for heading in rng.choice(HEADERS)], *map(list, ROWS)]
    rows[3][5] = rng.choice(["none", "None", "inf", "INF"])
    if rng.random() < 0.4:
        for row in rows[1:]:
            row[1] = float(row[1])
    if rng.random() < 0.4:
        rows.append([rng.choice(["Total", "TOTAL:", "Sum"]), 15, "", "", "", ""])
    if rng.random() < 0.4:
        for row, note in zip(rows, ["Comment", "", "ask; later", 'the "old" one', "", ""], strict=False):
            row.append(note)
    order = rng.sample(range(len(rows[0])), len(rows[0])) if rng.random() < 0.5 else range(len(rows[0]))
    rows = [[row[column] for column in order] for row in rows]
    for _ in range(rng.choice([0, 0, 1, 3])):
        rows.insert(rng.randint(1, len(rows)), rng.choice([[], [""] * len(order)]))
    rows = rng.choice([[], [], [["Etch bay, week 12"]], [["Recipes"], [], ["Printed", "2026-03-02"]]]) + rows
    return [["", *row] for row in rows] if rng.random() < 0.2 else rows


def file(text):
    """A text file, with a bar for each line end."""
    return io.StringIO(text.replace("|", "\n"))


def as_text(rows, seed, separators=",;"):
    rng = random.Random(seed)
    separator, end = rng.choice(separators), rng.choice(["\n", "\r\n", "\r"])
    mark = "." if separator == "," else rng.choice(".,")
    out = io.StringIO(newline="")
    out.write(rng.choice(["", "", f"sep={separator}{end}"]))
    quoting = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(out, delimiter=separator, lineterminator=end, quoting=quoting).writerows(
        [str(cell).replace(".", mark) if isinstance(cell, float) else cell for cell in row] for row in rows
    )
    text = out.getvalue()[: rng.choice([None, -len(end)])]
    return text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]))


def as_json(seed):
    rng = random.Random(seed)
    header, order = rng.choice(HEADERS), rng.sample(range(6), 6)
    spell = rng.choice([lambda cell: cell, str])
    records = [{header[i]: spell(row[i]) for i in order} | rng.choice([{}, {"note": None}]) for row in ROWS]
    columns = {header[i]: [row[i] for row in ROWS] for i in order}
    split = {"columns": header, "data": ROWS}
    document = rng.choice([records, {"families": records}, {"recipes": records}, columns, split, [header, *ROWS]])
    text = json.dumps(document, indent=rng.choice([None, 2, "\t"]), ensure_ascii=rng.random() < 0.5)
    return text.replace("\n", rng.choice(["\n", "\r\n"])).encode(rng.choice(["utf-8", "utf-8-sig", "utf-16"]))


def as_xlsx(sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
    return _bytes_of(book.save)


def as_xls(sheets):
    book, duration = xlwt.Workbook(), xlwt.easyxf(num_format_str="[h]:mm:ss")
    for name, rows in sheets.items():
        sheet = book.add_sheet(name)
        for r, row in enumerate(rows):
            for c, cell in enumerate(row):
                if isinstance(cell, timedelta):
                    sheet.write(r, c, cell / timedelta(days=1), duration)
                elif cell != "":
                    sheet.write(r, c, cell)
    return _bytes_of(book.save)


def as_ods(sheets):
    book = OpenDocumentSpreadsheet()
    for name, rows in sheets.items():
        book.spreadsheet.addElement(table := Table(name=name))
        for row in rows:
            table.addElement(line := TableRow())
            for cell in row or [""]:
                line.addElement(_ods_cell(cell))
    return _bytes_of(book.write)


WORKBOOKS = {"xlsx": as_xlsx, "xls": as_xls, "ods": as_ods}


def _ods_cell(cell):
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(cell.seconds, 60)
        return TableCell(valuetype="time", timevalue=f"PT{minutes // 60:02}H{minutes % 60:02}M{seconds:02}S")
    if not isinstance(cell, str):
        return TableCell(valuetype="float", value=cell)
    element = TableCell(valuetype="string") if cell else TableCell()
    if cell:
        element.addElement(P(text=cell))
    return element


def _bytes_of(save):
    save(buffer := io.BytesIO())
    return buffer.getvalue()
