"""Proofs and gaps of `bnb` on lots. Each table takes at most about 4 minutes of one core.

python benchmarks/lot_bounds.py --table proofs|published|shifts|large [--folder PUBLISHED] [--scale N] [--write]
"""

import resource
from itertools import product
from statistics import median

import published
from measuring import FIRST_SEED, duration, options, publish

import qualrun

OBJECTIVES = ("makespan", "tardiness", "flow_time", "lost_time", "balanced")
HEADINGS = ("Instances", "Limit", "Proved", "Median time", "Median gap", "Largest gap")


def row(label, limit, cases):
    """`cases` are instances, each with a value that some schedule is known to have, or None."""
    results = []
    for instance, known in cases:
        results.append(result := qualrun.solve(instance, time_limit=limit, threads=1))
        if known is not None and result.value_bound > known:
            raise SystemExit(f"{label}: the bound {result.value_bound} is above the known value {known}")
    gaps = [1 - result.value_bound / result.value if result.value else 0 for result in results]
    proved = f"{sum(result.status == 'optimal' for result in results)}/{len(results)}"
    seconds = duration(median(result.seconds for result in results))
    return label, f"{limit} s", proved, seconds, f"{median(gaps):.2%}", f"{max(gaps):.2%}"


def drawn(kind, families, machines, lots, objectives, count):
    for number, objective in enumerate(objectives * max(1, round(count))):
        seed = FIRST_SEED + number
        yield qualrun.generate(kind, families, seed, machines=machines, lots=lots, objective=objective), None


def sample(args, name, count):
    """About so many of a published set, evenly spaced."""
    if not args.folder:
        raise SystemExit("--folder must name the folder of the published instances")
    cases = [(instance, value) for _, instance, value, _ in published.instances(args.folder, name)]
    return cases[:: max(1, round(len(cases) / (count * args.scale)))]


def proofs(args):
    for machines in (1, 2, 3):
        cases = drawn("shift-full", 6, machines, 15, OBJECTIVES, 2 * args.scale)
        yield row(f"shift-full, {machines} x 6, 15 lots", 10, cases)
    if args.folder:
        yield row("wt, 40 jobs", 30, sample(args, "wt40", 125))


def published_gaps(args):
    yield row("wt, 100 jobs", 6, sample(args, "wt100", 14))
    yield row("pwt", 6, sample(args, "pwt", 18))
    yield row("wtsds", 10, sample(args, "wtsds", 4))


def shifts(args):
    for machines, objective in product((1, 3, 6, 10), ("flow_time", "balanced")):
        cases = drawn("shift", 40, machines, 100, (objective,), args.scale)
        yield row(f"shift, {machines} x 40, 100 lots, {objective}", 30, cases)


def large(args):
    for machines, families, lots in ((40, 200, 500), (100, 2000, 20_000)):
        for objective in ("makespan", "flow_time", "balanced"):
            cases = drawn("shift", families, machines, lots, (objective,), args.scale)
            yield row(f"shift, {machines} x {families:,}, {lots:,} lots, {objective}", 10, cases)
    print(f"The process took {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000} MB at most.")


TABLES = {"proofs": proofs, "published": published_gaps, "shifts": shifts, "large": large}


def main():
    args = options(__doc__, scaled=True, table="proofs", folder="")
    if args.table not in TABLES:
        raise SystemExit(f"--table must be one of {', '.join(TABLES)}")
    publish(args, f"lot-{args.table}", HEADINGS, list(TABLES[args.table](args)), "lot-bounds.md")


if __name__ == "__main__":
    main()
