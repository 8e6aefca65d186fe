"""How good the schedules for lots are. Each table takes at most about 5 minutes of one core.

python benchmarks/lots.py --table wtsds|wt100|pwt|peer --folder PUBLISHED [--scale N] [--write]
python benchmarks/lots.py --table shifts|large|start [--folder SHIFTS] [--write]
"""

import csv
import resource
import tempfile
from pathlib import Path
from statistics import mean, median

import published
from measuring import FIRST_SEED, command, duration, options, publish

import qualrun
from qualrun.heuristics.general.rules import best_rule

LIMITS = {"wtsds": 10, "wt100": 2, "pwt": 10}
PUBLISHED = ("Instances", "Limit", "At the published value", "Mean excess", "Median excess", "Largest excess")


def excess(value, known):
    """Against a value of 0, any other counts as 100% above it."""
    return value / known - 1 if known else float(value > 0)


def searched(instance, limit):
    return qualrun.solve(instance, "search", time_limit=limit, threads=1).value


def published_rows(args):
    limit, groups = LIMITS[args.table], {}
    for name, instance, known, _ in published.instances(args.folder, args.table):
        part = ""
        if args.table == "wtsds":
            part = ", numbers 1 to 40" if int(name.rpartition("_")[2]) <= 40 else ", numbers 41 to 120"
        groups.setdefault(args.table + part, []).append(excess(value := searched(instance, limit), known))
        print(name, known, value, flush=True)
    if len(groups) > 1:
        groups[f"{args.table}, all"] = [share for shares in groups.values() for share in shares]
    for label, shares in groups.items():
        reached = f"{sum(share <= 0 for share in shares)}/{len(shares)}"
        yield label, f"{limit} s", reached, *(f"{figure(shares):.3%}" for figure in (mean, median, max))


def peer_rows(args):
    import pyjobshop_peer

    for name, limit in LIMITS.items():
        cases = [(instance, known) for _, instance, known, _ in published.instances(args.folder, name) if known]
        step = max(1, round(len(cases) / (3 * args.scale)))
        rows = []
        for instance, known in cases[step // 2 :: step]:
            start = best_rule(instance)[1]
            theirs = [pyjobshop_peer.solve(instance, start, limit, each).value for each in pyjobshop_peer.SETTINGS]
            values = (start.value, *theirs, min(theirs), searched(instance, limit))
            rows.append([excess(value, known) for value in values])
        yield name, len(rows), f"{limit} s", *(f"{median(column):.2%}" for column in zip(*rows, strict=True))


def shift_rows(args):
    """The folder holds instances and `values.csv`, with the columns `instance` and `value`."""
    with (Path(args.folder) / "values.csv").open(encoding="utf-8") as file:
        cases = [(row["instance"], int(row["value"])) for row in csv.DictReader(file) if "shift" in row["instance"]]
    for name, known in cases:
        instance = qualrun.read(Path(args.folder) / f"{name}.json")
        values = [best_rule(instance)[1].value, searched(instance, 2)]
        values += [qualrun.solve(instance, time_limit=2, threads=1).value]
        longer = f"{excess(searched(instance, 10), known):+.1%}" if len(instance.machines) >= 40 else ""
        yield name, instance.jobs, f"{known:,}", *(f"{excess(value, known):+.1%}" for value in values), longer


def large_rows(_):
    for kind, lots in (("shift", 20_000), ("shift-tardiness", 20_000), ("shift-full", 20_000), ("shift", 100_000)):
        instance = qualrun.generate(kind, 2000, FIRST_SEED, machines=100, lots=lots)
        name, rule = best_rule(instance)
        results = [qualrun.solve(instance, method, time_limit=10, threads=1) for method in ("search", "bnb")]
        changes = [f"{excess(result.value, rule.value):+.1%}" for result in results]
        peak = f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000} MB"
        seconds = duration(max(result.seconds for result in results))
        yield kind, f"{lots:,}", f"`{name}`", *changes, f"{results[1].gap:.0%}", seconds, peak


def start_rows(_):
    with tempfile.TemporaryDirectory() as folder:
        qualrun.write(qualrun.generate("shift", 12, FIRST_SEED, machines=3), file := f"{folder}/shift.json")
        for method in ("search", "bnb"):
            solving = ("solve", file, "--method", method, "--time-limit", 0)
            times = [command(*solving, NUMBA_CACHE_DIR=f"{folder}/{method}")[0] for _ in range(4)]
            yield f"`{method}`", duration(times[0]), duration(median(times[1:]))


TABLES = {
    **dict.fromkeys(LIMITS, (PUBLISHED, published_rows)),
    "peer": (
        (
            "Set",
            "Instances",
            "Limit",
            "Best rule",
            "PyJobShop, 8 workers",
            "neighbourhoods only",
            "the better",
            "`search`",
        ),
        peer_rows,
    ),
    "shifts": (
        ("Instance", "Lots", "Plain annealing, 10 s", "Best rule", "`search`, 2 s", "`bnb`, 2 s", "`search`, 10 s"),
        shift_rows,
    ),
    "large": (
        ("Kind", "Lots", "Best rule", "`search`", "`bnb`", "Its gap", "Time taken", "Peak memory"),
        large_rows,
    ),
    "start": (("Method", "First solve", "A later one"), start_rows),
}


def main():
    args = options(__doc__, scaled=True, table="wtsds", folder="")
    if args.table not in TABLES:
        raise SystemExit(f"--table must be one of {', '.join(TABLES)}")
    if not args.folder and args.table not in ("large", "start"):
        raise SystemExit("--folder must name the folder of the instances")
    headings, rows = TABLES[args.table]
    publish(args, f"lots-{args.table}", headings, list(rows(args)), "lots.md")


if __name__ == "__main__":
    main()
