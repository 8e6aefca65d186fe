"""How long `qualrun check` takes over a long list of lots and over a large group, and its peak memory."""

import argparse
import csv
import io
import random
from datetime import datetime, timedelta
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

import xlsxwriter
from machine import describe
from measuring import command, duration, publish

NAMESPACE = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
FAMILIES = [f"RECIPE-{number:02}" for number in range(50)]
TOOLS = [f"LIT{number:02}" for number in range(10)]
HEADINGS = (
    "Lot",
    "Recipe",
    "Status",
    "Priority",
    "Wafers",
    "Process time (min)",
    "Dedicated tool",
    "Arrival",
    "Due",
    "Q-time expires",
)
START, START_IN_DAYS = "2026-03-02 06:00", 46_083.25
TIMES = ("family", "processing (min)", "setup (min)", "qual_run (min)", "threshold")


def lots(count, columns, in_days):
    """Made-up rows. A workbook holds a moment as a number of days."""
    rng = random.Random(0)

    def moment(earliest, latest):
        minutes = rng.randrange(earliest, latest)
        return (
            START_IN_DAYS + minutes / 1440
            if in_days
            else datetime.fromisoformat(START) + timedelta(minutes=minutes)
        )

    yield HEADINGS[:columns]
    for lot in range(count):
        names = (f"L{lot:07}", rng.choice(FAMILIES), "HOLD" if rng.random() < 0.02 else "WAIT")
        numbers = (rng.randint(1, 4), rng.randint(1, 25), rng.randint(20, 90))
        limit = moment(0, 100_000) if rng.random() < 0.3 else ""
        tool = rng.choice(TOOLS) if rng.random() < 0.2 else ""
        yield (*names, *numbers, tool, moment(-10_000, 90_000), moment(0, 100_000), limit)[:columns]


def list_of_lots(folder, count, suffix, columns):
    """The arguments for a list of lots."""
    save(folder / "recipes.csv", [TIMES, *((name, 60, 8, 60, 20) for name in FAMILIES)])
    save(folder / "tools.csv", [("Tool",), *zip(TOOLS)])
    save(path := folder / f"lots.{suffix}", lots(count, columns, suffix == "xlsx"))
    flags = (
        "--where",
        "Status!=HOLD",
        "--priority-weights",
        "1=8,2=4,*=1",
        "--objective",
        "balanced",
        "--ignore",
        "Wafers",
    )
    return folder / "recipes.csv", "--lots", path, "--machines", folder / "tools.csv", *flags * (columns > 2)


def large_group(folder, tools, families):
    """The arguments for tools that can each run a tenth of the families, with 20 past jobs each."""
    rng, names = random.Random(0), [f"R{number}" for number in range(families)]
    save(
        folder / "recipes.csv",
        [(*TIMES, "jobs", "valid for (h)"), *((name, 60, 8, 60, 20, 2, 24) for name in names)],
    )
    able = {f"T{tool}": sorted({*names[tool::tools], *rng.sample(names, families // 10)}) for tool in range(tools)}
    save(folder / "tools.csv", [("Tool", "Can run"), *((tool, ";".join(own)) for tool, own in able.items())])
    ends = [datetime.fromisoformat(START) - timedelta(hours=hours) for hours in range(40, 0, -2)]
    jobs = ((tool, rng.choice(own), end) for end in ends for tool, own in able.items())
    save(folder / "history.csv", [("Tool", "Recipe", "End"), *jobs])
    return folder / "recipes.csv", "--machines", folder / "tools.csv", "--history", folder / "history.csv"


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
        sheet.write(0, 0, 0, book.add_format({"num_format": "yyyy-mm-dd hh:mm"}))  # style 1
        sheet.write(0, 2, "a text, so that there is a table of them")
    texts = {}

    def cell_xml(place, cell):
        if isinstance(cell, str):
            return f'<c r="{place}" t="s"><v>{texts.setdefault(cell, len(texts))}</v></c>'
        style = ' s="1"' * isinstance(cell, float)
        return f'<c r="{place}"{style}><v>{cell:.16g}</v></c>'

    def sheet_xml():
        yield f'<worksheet xmlns="{NAMESPACE}"><sheetData>'
        for number, row in enumerate(rows, 1):
            cells = "".join(
                [
                    cell_xml(f"{letter}{number}", cell)
                    for letter, cell in zip("ABCDEFGHIJ", row, strict=False)
                    if cell != ""
                ]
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
    parser.add_argument("--lots", type=int, nargs="+", default=[100_000], help="the lengths of the list")
    parser.add_argument("--group", type=int, nargs=2, default=[1000, 5000], help="the tools and the families")
    parser.add_argument("--write", action="store_true", help="put the table into docs/measurements/reading.md too")
    args = parser.parse_args()
    print(describe("python-calamine"), flush=True)
    rows = []

    def measure(name, arguments):
        seconds, megabytes = command("check", *arguments, "--start-at", START)
        rows.append([name, duration(seconds), f"{megabytes:.0f} MB"])

    with TemporaryDirectory() as folder:
        for count, columns, suffix in product(args.lots, (2, len(HEADINGS)), ("csv", "xlsx")):
            measure(
                f"{count:,} lots, {columns} columns, {suffix}", list_of_lots(Path(folder), count, suffix, columns)
            )
        measure("{:,} tools and {:,} families".format(*args.group), large_group(Path(folder), *args.group))
    publish(args, "reading", ["Input", "Time", "Largest process"], rows, "reading.md")


if __name__ == "__main__":
    main()
