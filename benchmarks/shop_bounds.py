"""Proofs and gaps on shops, and on one stage with the tardiness. All rows take about 15 minutes of one core.

python benchmarks/shop_bounds.py [--row tiny,small,...] [--folder PUBLISHED] [--cases CASES] [--scale N] [--write]

The rows are tiny, small, brandimarte, flexible, hybrid, areas, cases and tardiness. With --write, the rows that
were run replace theirs in the page, and the others stay.
"""

import csv
import re
from pathlib import Path
from statistics import median

import published
from measuring import DOCS, FIRST_SEED, duration, options, publish

import qualrun

PAGE = "shop-bounds.md"
TINY = Path(__file__).parents[1] / "tests" / "cases" / "routes"
HEADINGS = ("Row", "Instances", "Method", "Limit", "Proved", "Median time", "Median gap", "Largest gap")


def row(label, limit, cases, method="bnb"):
    """`cases` are instances, each with a value that some schedule is known to have, or None."""
    results, gaps = [], []
    for instance, known in cases:
        results.append(result := qualrun.solve(instance, method, time_limit=limit, threads=1))
        if known is not None and result.value_bound > known:
            raise SystemExit(f"{instance.name}: the bound {result.value_bound} is above the known value {known}")
        best = result.value if known is None else min(known, result.value)
        gaps.append(1 - result.value_bound / best if best else 0)
        print(f"{instance.name}: {result.value}, bound {result.value_bound}, {result.seconds:.1f} s", flush=True)
    proved = f"{sum(result.status == 'optimal' for result in results)}/{len(results)}"
    seconds = duration(median(result.seconds for result in results))
    return label, method, f"{limit} s", proved, seconds, f"{median(gaps):.1%}", f"{max(gaps):.1%}"


def drawn(args, count, kind, families, **settings):
    for number in range(max(1, round(count * args.scale))):
        yield qualrun.generate(kind, families, FIRST_SEED + number, **settings), None


def sample(args, name, every):
    """Every so many of a published set."""
    if not args.folder:
        raise SystemExit("--folder must name the folder of the published instances")
    return list(published.instances(args.folder, name, max(1, round(every / args.scale))))


def tiny(_):
    with (TINY / "values.csv").open() as file:
        cases = [(qualrun.read(TINY / f"{r['instance']}.json"), int(r["value"])) for r in csv.DictReader(file)]
    for method in ("bnb", "cpsat"):
        yield row("the tests' cases of 6 or 7 jobs", 10, cases, method)


def small(args):
    for limits, valid_for in (("counts", None), ("counts and in time", (60, 240))):
        cases = drawn(args, 10, "flow-shop", 3, machines=2, stages=2, lots=6, valid_for=valid_for)
        yield row(f"flow-shop, 6 lots, 2 stages of 2 tools, limits in {limits}", 30, cases)


def brandimarte(args):
    names = ("mk01", "mk03", "mk04", "mk08", "mk09")
    cases = [(each.instance, each.value) for each in sample(args, "fjsp:Brandimarte", 0) if each.name in names]
    yield row(", ".join(names), 20, cases)


def flexible(args):
    yield row("flexible job shops", 10, [(each.instance, each.value) for each in sample(args, "fjsp", 23)])


def hybrid(args):
    yield row("hybrid flow shops", 10, [(each.instance, each.value) for each in sample(args, "hfsp", 131)])


def areas(args):
    for machines, lots in ((3, 30), (3, 120)):
        yield row(f"area, {lots} lots", 10, drawn(args, 4, "area", 6, machines=machines, lots=lots))


def cases_in_folder(args):
    files = [file for pattern in ("area-*.json", "smt-*.json") for file in sorted(Path(args.cases).glob(pattern))]
    for file in files if args.cases else ():
        yield row(file.stem, 10, [(qualrun.read(file), None)])


def tardiness(args):
    for kind in ("shift", "shift-full"):
        cases = drawn(args, 10, kind, 12, machines=2, lots=30, objective="tardiness")
        yield row(f"{kind}, 2 tools, 30 lots, tardiness", 10, cases)


ROWS = {each.__name__: each for each in (tiny, small, brandimarte, flexible, hybrid, areas, tardiness)}
ROWS["cases"] = cases_in_folder


def main():
    args = options(__doc__, scaled=True, row=",".join(ROWS), folder="", cases="")
    if not set(names := args.row.split(",")) <= set(ROWS):
        raise SystemExit(f"--row must be some of {', '.join(ROWS)}")
    lines = re.findall(r"(?m)^\| (.*) \|$", (DOCS / PAGE).read_text()) if args.write else []
    stored = [line.split(" | ") for line in lines]
    for name in names:
        if measured := [(name, *cells) for cells in ROWS[name](args)]:
            stored = [cells for cells in stored if cells[0] != name] + measured
            publish(args, "shop-bounds", HEADINGS, [r for key in ROWS for r in stored if r[0] == key], PAGE)


if __name__ == "__main__":
    main()
