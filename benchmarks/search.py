"""How good the schedules of `search` are. With --jobs 2, no table takes over 15 minutes.

python benchmarks/search.py --table published|peer --folder PUBLISHED [--scale N] [--jobs 2] [--write]
python benchmarks/search.py --table areas|shifts --folder CASES [--jobs 2] [--write]
python benchmarks/search.py --table large|start [--write]
"""

import csv
import resource
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import mean, median

import published
from measuring import FIRST_SEED, command, duration, options, publish

import qualrun
from qualrun.compare.planning.methods import METHODS
from qualrun.engine.run import Run
from qualrun.heuristics.general.rules import best_rule
from qualrun.heuristics.parameters import SearchParameters

SETS = {  # the time limit, and every how many instances are run
    "fjsp": (10, 13),
    "hfsp:50": (10, 31),
    "hfsp:100": (10, 31),
    "nwfsp:20": (10, 4),
    "jsp-twt": (10, 1),
    "knopp:industry": (10, 1),
    "knopp:random": (10, 1),
    "wtsds": (10, 1),
    "wt100": (2, 1),
    "pwt": (10, 1),
}


def excess(value, known):
    """Against a value of 0, any other counts as 100% above it."""
    return value / known - 1 if known else float(value > 0)


def searched(instance, limit, optimum=None):
    """The value that `search` reaches. A run that has reached `optimum` is ended, to save time."""

    def end_at_the_optimum(progress):
        run.interrupted = progress.value == optimum

    solver = METHODS["search"].load(instance)
    solver(run := Run(instance, time_limit=limit, on_progress=end_at_the_optimum), SearchParameters())
    return run.best.value


def in_parallel(args, function, *columns):
    with ProcessPoolExecutor(args.jobs, mp_context=get_context("spawn")) as pool:
        return list(pool.map(function, *columns))


def cases_of(args, name, every=1):
    return [case for case in published.instances(args.folder, name, every) if case.value is not None]


def published_rows(args):
    for name, (limit, every) in SETS.items():
        cases = cases_of(args, name, every := max(1, round(every / args.scale)))
        optima = [case.value if case.proved or name == "wt100" else None for case in cases]
        values = in_parallel(args, searched, [case.instance for case in cases], [limit] * len(cases), optima)
        shares = [excess(value, case.value) for value, case in zip(values, cases, strict=True)]
        print(*(f"{case.name} {share:.2%}" for case, share in zip(cases, shares, strict=True) if share), flush=True)
        reached = f"{sum(share <= 0 for share in shares)}/{len(shares)}"
        figures = (f"{figure(shares):+.2%}" for figure in (mean, median, max))
        yield f"`{name}`", f"1 in {every}" if every > 1 else "all", f"{limit} s", reached, *figures


def peer_rows(args):
    import pyjobshop_peer

    for name in ("fjsp", "hfsp:50", "nwfsp:20", "jsp-twt", "wtsds", "wt100", "pwt"):
        limit, every = SETS[name]
        cases = [case for case in cases_of(args, name, every) if case.value]
        step, rows = max(1, round(len(cases) / (2 * args.scale))), []
        for _, instance, known, proved in cases[step // 2 :: step]:
            start = best_rule(instance)[1]
            theirs = [pyjobshop_peer.solve(instance, start, limit, each).value for each in pyjobshop_peer.SETTINGS]
            ours = searched(instance, limit, known if proved else None)
            rows.append([excess(value, known) for value in (*theirs, min(theirs), ours)])
        yield f"`{name}`", len(rows), f"{limit} s", *(f"{mean(column):+.2%}" for column in zip(*rows, strict=True))


def stored_row(file, known, limit):
    instance = qualrun.read(file)
    values = (
        best_rule(instance)[1].value,
        searched(instance, limit),
        qualrun.solve(instance, time_limit=limit, threads=1).value,
    )
    return file.stem, f"{instance.jobs:,}", f"{known:,}", *(f"{excess(value, known):+.1%}" for value in values)


def stored_rows(args):
    """The folder holds instances and `values.csv`, with the columns `instance`, `value` and `source`."""
    with (Path(args.folder) / "values.csv").open(encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if "annealing" in row["source"]]
    rows = [row for row in rows if args.table == "areas" or "shift" in row["instance"]]
    files, limits = (
        [Path(args.folder) / f"{row['instance']}.json" for row in rows],
        [LIMITS[args.table]] * len(rows),
    )
    return in_parallel(args, stored_row, files, [int(row["value"]) for row in rows], limits)


def large_row(kind, families, machines, lots):
    instance = qualrun.generate(kind, families, FIRST_SEED, machines=machines, lots=lots)
    name, rule = best_rule(instance)
    results = [qualrun.solve(instance, method, time_limit=30, threads=1) for method in ("search", "bnb")]
    changes = [f"{excess(result.value, rule.value):+.1%}" for result in results]
    peak = f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1000} MB"
    seconds = duration(max(result.seconds for result in results))
    return f"`{kind}`", f"{instance.jobs:,}", f"`{name}`", *changes, f"{results[1].gap:.0%}", seconds, peak


def large_rows(args):
    return in_parallel(
        args, large_row, *zip(("area", 100, 25, 6700), ("shift-full", 2000, 100, 20_000), strict=True)
    )


def start_rows(_):
    with tempfile.TemporaryDirectory() as folder:
        for kind in ("shift", "area"):
            qualrun.write(
                qualrun.generate(kind, 12, FIRST_SEED, machines=3, lots=30), file := f"{folder}/{kind}.json"
            )
            times = [
                command("solve", file, "--time-limit", 0, NUMBA_CACHE_DIR=f"{folder}/{kind}")[0] for _ in range(4)
            ]
            yield f"`{kind}`", duration(times[0]), duration(median(times[1:]))


LIMITS = {"areas": 10, "shifts": 2}
STORED = ("Instance", "Jobs", "Plain annealing", "Best rule", "`search`", "`bnb`")
TABLES = {
    "published": (
        ("Set", "Sample", "Limit", "At or below the value", "Mean excess", "Median excess", "Largest excess"),
        published_rows,
    ),
    "peer": (
        ("Set", "Instances", "Limit", "8 workers", "Neighbourhoods only", "The better", "`search`"),
        peer_rows,
    ),
    **dict.fromkeys(LIMITS, (STORED, stored_rows)),
    "large": (
        ("Kind", "Jobs", "Best rule", "`search`", "`bnb`", "Its gap", "Time taken", "Peak memory"),
        large_rows,
    ),
    "start": (("Kind", "First solve", "A later one"), start_rows),
}


def main():
    args = options(__doc__, scaled=True, table="published", folder="")
    if args.table not in TABLES:
        raise SystemExit(f"--table must be one of {', '.join(TABLES)}")
    if not args.folder and args.table not in ("large", "start"):
        raise SystemExit("--folder must name the folder of the instances")
    headings, rows = TABLES[args.table]
    publish(args, f"search-{args.table}", headings, list(rows(args)), "search.md")


if __name__ == "__main__":
    main()
