"""Improve the benchmark set's stored values, and rewrite its tables in docs/measurements/benchmark-set.md.

    python benchmarks/benchmark_set.py --only "shift*" --time-limit 9

Each instance that is not proved yet gets one run from its best known schedule, and keeps the better schedule and
the higher bound. Both files are written after every run, so Ctrl-C loses nothing.
"""

import argparse
import json
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from statistics import mean

import qualrun
from qualrun.compare.planning.methods import method_named
from qualrun.instances.files.writing.atomic import replacing
from qualrun.instances.problem.result import bound_ticks_of
from qualrun.instances.problem.schedule import ledger_of
from qualrun.instances.sets.benchmark import BENCHMARK_FORMAT, Known, generated, known_values
from qualrun.instances.sets.packing import pack_instance, pack_schedule

ROOT = Path(__file__).parents[1]
DATA = ROOT / "instances" / "sets" / "data" / "benchmark-set.json"
PAGE = ROOT / "docs" / "measurements" / "benchmark-set.md"
CONFIRMED = ROOT / "benchmarks" / "confirmed.json"  # by name, the bound that verify.py confirmed

SEEDS = range(5)
SIZES = {
    "one-machine": {
        "paper": (5, 8, 15, 20, 25, 30, 35, 40, 100, 1000, 10000),
        "long": (5, 8, 15, 25, 40),
        "mid": (5, 8, 15, 25, 40),
        "wide": (3, 4, 6, 15),
        "loose": (8, 12, 15, 30, 100),
        "queue": (20, 50, 200, 1000),
        "queue-fresh": (20, 50, 200, 1000),
    },
    "groups": {"timed": (15, 50), "fab": ("3x20", "5x40", "40x48"), "fab-timed": ("3x20",)},
    "shifts": {
        "shift-tardiness": (12,),
        "shift-flow": ("3x20",),
        "shift": ("6x40", "40x200"),
        "shift-full": ("2x6", "6x40"),
    },
}
STEMS = {part: [f"{kind}-{size}" for kind in kinds for size in kinds[kind]] for part, kinds in SIZES.items()}
NAMES = [f"{stem}-{seed}" for stems in STEMS.values() for stem in stems for seed in SEEDS]


def merged(name, old, new):
    """The better schedule with the higher bound."""
    best = new if old is None or new.score < old.score else old
    bound = new.bound if old is None else max(old.bound, new.bound)
    if bound > best.score:
        raise SystemExit(f"{name}: a schedule costs {best.score}, below the bound {bound}. This is a bug.")
    return best._replace(bound=bound, proved=bound == best.score)


def table(stems, values):
    """Markdown with a row for each kind and size."""
    confirmed = json.loads(CONFIRMED.read_text()) if CONFIRMED.exists() else {}
    headings = [
        "Instances",
        *(f"Seed {seed}" for seed in SEEDS),
        "Proved",
        *["Confirmed"] * bool(confirmed),
        "Mean gap",
    ]
    lines = [f"| {' | '.join(headings)} |", "|---|" + "--:|" * (len(headings) - 1)]
    proved = 0
    for stem in stems:
        row = {name: values[name] for name in (f"{stem}-{seed}" for seed in SEEDS) if name in values}
        cells = [f"{k.score}" if k.proved else f"{k.score} ({k.bound})" for k in row.values()]
        cells.append(count := sum(known.proved for known in row.values()))
        cells += [sum(confirmed.get(name) == known.score for name, known in row.items())] * bool(confirmed)
        gap = mean([(k.score - k.bound) / max(k.score, 1) for k in row.values()] or [0])
        lines.append(f"| `{stem}-*` | {' | '.join(map(str, cells))} | {f'{gap:.1%}' if gap else '0'} |")
        proved += count
    return "\n".join([f"{proved} of these {len(stems) * len(SEEDS)} instances are proved.", "", *lines])


def page_with(values):
    """The page, with each table as these values make it."""
    return re.sub(
        r"(?s)(<!-- table: (\S+) -->\n).*?(<!-- end of table -->)",
        lambda match: f"{match[1]}{table(STEMS[match[2]], values)}\n{match[3]}",
        PAGE.read_text(),
    )


def save(values):
    """Write the values, an instance a line, and the tables."""
    rows = ",\n".join(f"{json.dumps(n)}: {json.dumps(values[n]._asdict())}" for n in NAMES if n in values)
    for path, text in (
        (DATA, f'{{"format": {BENCHMARK_FORMAT}, "instances": {{\n{rows}\n}}}}\n'),
        (PAGE, page_with(values)),
    ):
        with replacing(path) as temporary:
            temporary.write_text(text)


def solved(args, name):
    """What one run finds out."""
    instance = generated(name)
    start = qualrun.benchmark(name) if name in known_values() and method_named(args.method).exact else None
    run = qualrun.solve(instance, args.method, time_limit=args.time_limit, seed=args.seed, threads=1, start=start)
    score, bound = ledger_of(run.schedule).score, bound_ticks_of(run) or 0
    return Known(pack_instance(instance)[0], score, bound, bound == score, pack_schedule(run.schedule))


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--time-limit", type=float, default=10.0, help="seconds an instance (default: 10)")
    parser.add_argument("--jobs", type=int, default=1, help="instances at a time")
    parser.add_argument("--method", default="bnb", help="(default: bnb)")
    parser.add_argument("--seed", type=int, default=0, help="the method's seed")
    parser.add_argument("--only", default="*", metavar="PATTERN", help="such as 'wide-*'")
    parser.add_argument(
        "--anew", action="store_true", help="drop the stored bounds, and solve proved instances too"
    )
    parser.add_argument("--table", action="store_true", help="solve nothing; only rewrite the tables")
    args = parser.parse_args()

    values = dict(known_values())
    names = [name for name in NAMES if fnmatchcase(name, args.only) and not args.table]
    names = [name for name in names if args.anew or name not in values or not values[name].proved]
    with ProcessPoolExecutor(args.jobs, multiprocessing.get_context("spawn")) as pool:
        try:
            for name, new in zip(names, pool.map(partial(solved, args), names), strict=True):
                old = values.get(name)
                merged(name, old, new)  # a stored bound that the new schedule breaks must not go unnoticed
                values[name] = merged(name, old._replace(bound=0) if old and args.anew else old, new)
                save(values)
                print(f"{name}: {values[name].score}, bound {values[name].bound}", flush=True)
        finally:
            pool.shutdown(cancel_futures=True)
    save(values)
    for stems in STEMS.values():
        if any(fnmatchcase(f"{stem}-{seed}", args.only) for stem in stems for seed in SEEDS):
            print(f"\n{table(stems, values)}")


if __name__ == "__main__":
    main()
