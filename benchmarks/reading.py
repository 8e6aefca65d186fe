"""How long `qualrun check` takes to read a long list of lots, and its peak memory."""

import argparse
import csv
import io
import random
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

import xlsxwriter
from machine import describe
from measuring import command, duration, publish

NAMESPACE = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
FAMILIES = [f"RECIPE-{number:02}" for number in range(50)]
SHAPES = {
    "CSV": ("csv", 2),
    "xlsx": ("xlsx", 2),
    "xlsx with status, due time and ids padded by a format": ("xlsx", 4),
}


def lots(count, columns):
    """Made-up rows. Those of four columns have numbers for ids, and a due time in a spreadsheet's days."""
    rng = random.Random(0)
    yield ("Lot", "Recipe", "Status", "Due")[:columns]
    for lot in range(count):
        due = 46_083 + rng.randrange(100_000) / 1440
        yield (lot if columns > 2 else f"L{lot:07}", rng.choice(FAMILIES), "Waiting", due)[:columns]


def save(path, rows):
    if path.suffix == ".xlsx":
        save_workbook(path, rows)
        return
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)


def save_workbook(path, rows):
    """XlsxWriter writes the frame. It would take minutes over the cells, so they are spelt out here."""
    with xlsxwriter.Workbook(frame := io.BytesIO()) as book:
        sheet = book.add_worksheet("Lots")
        for column, code in enumerate(("00000000", "yyyy-mm-dd hh:mm")):  # styles 1 and 2
            sheet.write(0, column, 0, book.add_format({"num_format": code}))
        sheet.write(0, 2, "a text, so that there is a table of them")
    texts = {}

    def cell_xml(place, cell):
        if isinstance(cell, str):
            return f'<c r="{place}" t="s"><v>{texts.setdefault(cell, len(texts))}</v></c>'
        return f'<c r="{place}" s="{1 if isinstance(cell, int) else 2}"><v>{cell:.16g}</v></c>'

    def sheet_xml():
        yield f'<worksheet xmlns="{NAMESPACE}"><sheetData>'
        for number, row in enumerate(rows, 1):
            cells = "".join(
                [cell_xml(f"{letter}{number}", cell) for letter, cell in zip("ABCD", row, strict=False)]
            )
            yield f'<row r="{number}" spans="1:{len(row)}">{cells}</row>'
        yield "</sheetData></worksheet>"

    def texts_xml():
        yield f'<sst xmlns="{NAMESPACE}">'
        yield from (f"<si><t>{text}</t></si>" for text in texts)
        yield "</sst>"

    own = {"xl/worksheets/sheet1.xml": sheet_xml(), "xl/sharedStrings.xml": texts_xml()}
    with ZipFile(frame) as parts, ZipFile(path, "w", ZIP_DEFLATED) as archive:
        for name in parts.namelist():
            if name not in own:
                archive.writestr(name, parts.read(name))
        for name, pieces in own.items():
            with io.TextIOWrapper(archive.open(name, "w"), "utf-8") as part:
                part.writelines(pieces)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lots", type=int, nargs="+", default=[100_000, 1_000_000], help="the lengths of the list")
    parser.add_argument("--write", action="store_true", help="put the table into docs/files.md as well")
    args = parser.parse_args()
    print(describe("python-calamine"), flush=True)
    rows = []
    with TemporaryDirectory() as folder:
        recipes = Path(folder, "recipes.csv")
        headings = ("family", "processing", "setup", "qual_run", "threshold")
        save(recipes, [headings, *((name, 60, 8, 60, 20) for name in FAMILIES)])
        for count in args.lots:
            for shape, (suffix, columns) in SHAPES.items():
                save(path := Path(folder, f"lots.{suffix}"), lots(count, columns))
                seconds, megabytes = command("check", recipes, "--lots", path)
                rows.append([shape, f"{count:,}", duration(seconds), f"{megabytes:.0f} MB"])
    publish(args, "reading", ["File", "Lots", "Time", "Largest process"], rows, "files.md")


if __name__ == "__main__":
    main()
