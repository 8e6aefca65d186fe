"""How long `qualrun check` takes to read a long list of lots, and its peak memory."""

import argparse
import csv
import random
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import xlsxwriter
from machine import describe
from measuring import command, duration, publish

FAMILIES = [f"RECIPE-{number:02}" for number in range(50)]
SHAPES = {
    "CSV": ("csv", 2),
    "xlsx": ("xlsx", 2),
    "xlsx with status, due time and ids padded by a format": ("xlsx", 4),
}


def lots(count, columns):
    """Made-up rows. Those of four columns have numbers for ids."""
    rng, start = random.Random(0), datetime(2026, 3, 2)
    yield ("Lot", "Recipe", "Status", "Due")[:columns]
    for lot in range(count):
        due = start + timedelta(minutes=rng.randrange(100_000))
        yield (lot if columns > 2 else f"L{lot:07}", rng.choice(FAMILIES), "Waiting", due)[:columns]


def save(path, rows):
    if path.suffix == ".csv":
        with path.open("w", newline="") as file:
            csv.writer(file).writerows(rows)
        return
    with xlsxwriter.Workbook(path, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        sheet, padded = book.add_worksheet("Lots"), book.add_format({"num_format": "00000000"})
        for number, (lot, *others) in enumerate(rows):
            sheet.write(number, 0, lot, padded if isinstance(lot, int) else None)
            sheet.write_row(number, 1, others)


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
