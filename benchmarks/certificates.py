"""Write and check certificates, and say which optima are confirmed.

    python benchmarks/certificates.py fresh                  # instances that nothing was tuned on
    python benchmarks/certificates.py set --time-limit 1     # the benchmark set
    python benchmarks/certificates.py cases                  # the stored optima of the tests

With --write, `set` also stores each confirmed bound in benchmarks/confirmed.json, where a higher one from an
earlier run stays, and rewrites the tables of the benchmark set.
"""

import argparse
import csv
import json
import subprocess
import sys
import tempfile
import time
from itertools import groupby
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

from machine import describe
from measuring import FIRST_SEED, duration, publish

import qualrun

ROOT = Path(__file__).parents[1]
CONFIRMED = ROOT / "benchmarks" / "confirmed.json"
PAGE = "measurements/certificates.md"
SEARCH = 0.6  # of the time for writing and checking together
SOLVE_SECONDS = 5

# The kind, its families, the number of seeds, and the seconds for writing and checking together.
FRESH = [
    *(("paper", families, 20, 60) for families in (8, 15)),
    *((kind, families, 20, 60) for kind in ("queue", "queue-fresh") for families in (20, 35, 50)),
    ("paper", 40, 6, 10),
    ("paper", 40, 6, 600),
    ("paper", 1000, 2, 10),
    *((kind, 1000, 2, 10) for kind in ("queue", "queue-fresh")),
]


class Outcome(NamedTuple):
    best: float
    claimed: float
    confirmed: float
    seconds: float
    size: int


def confirmed(result, seconds, path):
    """`write_proof` searches, writes the file, and runs the checker on it."""
    started = time.perf_counter()
    report = qualrun.write_proof(result, path, time_limit=seconds)
    taken = time.perf_counter() - started
    return Outcome(report["best"], report["unchecked"]["bound"], report["bound"], taken, path.stat().st_size)


def gap(best, bound):
    return (best - bound) / best if best else 0


def cells(outcomes):
    """How many optima are confirmed, the worst gap, the median and the longest time, and the largest file."""
    seconds = [each.seconds for each in outcomes]
    return [
        f"{sum(each.confirmed == each.best for each in outcomes)}/{len(outcomes)}",
        f"{max(gap(each.best, each.confirmed) for each in outcomes):.2%}",
        duration(median(seconds)),
        duration(max(seconds)),
        f"{max(each.size for each in outcomes) / 1000:,.0f} kB",
    ]


HEADINGS = ["Optima confirmed", "Worst gap", "Median time", "Longest time", "Largest file"]


def fresh(args, path):
    rows = []
    for kind, families, seeds, limit in FRESH:
        seconds = min(SEARCH * limit, args.time_limit or 15)
        instances = (qualrun.generate(kind, families, FIRST_SEED + seed) for seed in range(seeds))
        results = (qualrun.solve(each, time_limit=SOLVE_SECONDS, threads=1) for each in instances)
        outcomes = [confirmed(result, seconds, path) for result in results]
        rows.append([f"`{kind}`, {families:,}", f"{seconds:g} s", *cells(outcomes)])
    publish(args, "fresh", ["Kind, families", "Limit of the search", *HEADINGS], rows, PAGE)


def benchmark_set(args, path):
    rows, bounds = [], json.loads(CONFIRMED.read_text()) if CONFIRMED.exists() else {}
    for stem, names in groupby(qualrun.benchmark_names(args.only), lambda name: name.rpartition("-")[0]):
        outcomes = {name: confirmed(qualrun.benchmark(name), args.time_limit or 1, path) for name in names}
        bounds |= {name: max(each.confirmed, bounds.get(name, 0)) for name, each in outcomes.items()}
        found = list(outcomes.values())
        gaps = (mean(gap(each.best, getattr(each, key)) for each in found) for key in ("confirmed", "claimed"))
        rows.append([f"`{stem}-*`", cells(found)[0], *(f"{each:.2%}" for each in gaps), *cells(found)[3:]])
    if args.write:
        CONFIRMED.write_text(json.dumps(bounds, indent=0) + "\n")
        command = [sys.executable, ROOT / "benchmarks" / "benchmark_set.py", "--table"]
        subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
    args.write &= args.only == "*"  # the page's table is of the whole set
    headings = ["Instances", HEADINGS[0], "Mean gap, confirmed", "Mean gap, solver", *HEADINGS[3:]]
    publish(args, "set", headings, rows, PAGE)


def cases(args, path):
    rows = []
    for folder in "tests/cases", "tests/cases/queues":
        outcomes = []
        for row in csv.DictReader((ROOT / folder / "values.csv").read_text().splitlines()):
            if row.get("proved", "yes") == "yes":
                result = qualrun.solve(qualrun.read(ROOT / folder / f"{row['instance']}.csv"), threads=1)
                if result.overhead != int(row["overhead"]):
                    raise SystemExit(f"{row['instance']}: stored as {row['overhead']}, solved as {result.overhead}")
                outcomes.append(confirmed(result, args.time_limit or 20, path))
        rows.append([f"`{folder}/values.csv`", *cells(outcomes)])
    publish(args, "cases", ["Stored optima", *HEADINGS], rows, PAGE)


def main():
    tables = {"fresh": fresh, "set": benchmark_set, "cases": cases}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("table", choices=tables)
    parser.add_argument(
        "--time-limit", type=float, help="most seconds of search an instance (default: 15, 1 or 20)"
    )
    parser.add_argument("--only", default="*", metavar="PATTERN", help="of the benchmark set, such as 'paper-40-*'")
    parser.add_argument("--write", action="store_true", help="put the table into docs/ as well")
    args = parser.parse_args()
    print(describe("highspy"), flush=True)
    with tempfile.TemporaryDirectory() as folder:
        tables[args.table](args, Path(folder, "proof.json"))


if __name__ == "__main__":
    main()
