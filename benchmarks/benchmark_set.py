"""Regenerate the benchmark set's stored values and its table in docs/measurements/benchmark-set.md.

    python benchmarks/benchmark_set.py --time-limit 60 --jobs 2

Each instance that is not proved yet gets one run of bnb, and keeps the better of its old and new schedule
and the higher of its bounds. Both files are written after every run, so Ctrl-C loses nothing.
"""

import argparse
import json
import re
from concurrent.futures import as_completed
from fnmatch import fnmatchcase
from pathlib import Path
from statistics import mean

from qualrun.compare.study import executors
from qualrun.compare.study.cases import case_of
from qualrun.compare.study.entries import Budget, built_in
from qualrun.compare.study.plan import Task
from qualrun.instances.files.writing.atomic import replacing
from qualrun.instances.sets.benchmark import BENCHMARK_FORMAT, Known, generated, known_values

ROOT = Path(__file__).parents[1]
DATA = ROOT / "instances" / "sets" / "data" / "benchmark-set.json"
PAGE = ROOT / "docs" / "benchmark-set.md"

SEEDS = range(5)
SIZES = {
    "paper": (5, 8, 15, 20, 25, 30, 35, 40, 100, 1000, 10000),
    "long": (5, 8, 15, 25, 40),
    "mid": (5, 8, 15, 25, 40),
    "wide": (3, 4, 6, 15),
    "loose": (8, 12, 15, 30, 100),
    "queue": (20, 50, 200, 1000),
    "queue-fresh": (20, 50, 200, 1000),
}
NAMES = [f"{kind}-{size}-{seed}" for kind, sizes in SIZES.items() for size in sizes for seed in SEEDS]


def merged(name, old, new):
    """The better schedule with the higher bound."""
    best = new if old is None or new.overhead < old.overhead else old
    bound = new.bound if old is None else max(old.bound, new.bound)
    if bound > best.overhead:
        raise SystemExit(f"{name}: a schedule costs {best.overhead}, below the bound {bound}. This is a bug.")
    return best._replace(bound=bound, proved=bound == best.overhead)


def table(values):
    """Markdown with a row for each kind and size."""
    lines = [
        f"{sum(known.proved for known in values.values())} of the {len(values)} instances are proved.",
        "",
        f"| Instances | {' | '.join(f'Seed {seed}' for seed in SEEDS)} | Proved | Mean gap |",
        "|---|" + "--:|" * (len(SEEDS) + 2),
    ]
    for stem in dict.fromkeys(name.rpartition("-")[0] for name in values):
        row = [values.get(f"{stem}-{seed}") for seed in SEEDS]
        cells = ["" if k is None else f"{k.overhead}" if k.proved else f"{k.overhead} ({k.bound})" for k in row]
        row = [known for known in row if known]
        gap = mean((k.overhead - k.bound) / max(k.overhead, 1) for k in row)
        proved = sum(known.proved for known in row)
        lines.append(f"| `{stem}-*` | {' | '.join(cells)} | {proved} | {f'{gap:.1%}' if gap else '0'} |")
    return "\n".join(lines)


def save(values):
    """Write the values, an instance a line, and the table."""
    values = {name: values[name] for name in NAMES if name in values}
    rows = ",\n".join(f"{json.dumps(name)}: {json.dumps(known._asdict())}" for name, known in values.items())
    page = re.sub(
        r"(?s)(<!-- table -->\n).*(<!-- end of table -->)", rf"\g<1>{table(values)}\n\2", PAGE.read_text()
    )
    for path, text in (
        (DATA, f'{{"format": {BENCHMARK_FORMAT}, "instances": {{\n{rows}\n}}}}\n'),
        (PAGE, page),
    ):
        with replacing(path) as temporary:
            temporary.write_text(text)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--time-limit", type=float, default=10.0, help="seconds an instance (default: 10)")
    parser.add_argument("--jobs", type=int, default=1, help="instances at a time")
    parser.add_argument("--seed", type=int, default=0, help="bnb's seed")
    parser.add_argument("--only", default="*", metavar="PATTERN", help="such as 'wide-*'")
    parser.add_argument("--all", action="store_true", help="solve the proved instances too, as a check")
    args = parser.parse_args()

    values = dict(known_values())
    names = [name for name in NAMES if fnmatchcase(name, args.only)]
    names = [name for name in names if args.all or name not in values or not values[name].proved]
    setting = built_in("bnb", {}, Budget(args.time_limit))
    cases = [case_of(generated(name), name, "") for name in names]
    with executors.local(args.jobs, 1) as executor:
        futures = {executor.submit(Task(case, setting, args.seed, None)): case for case in cases}
        for future in as_completed(futures):
            case, run = futures[future], future.result()
            if run.error:
                raise SystemExit(f"{case.name}: bnb {run.error}")
            new = Known(case.key, run.overhead, run.bound, run.bound == run.overhead, run.schedule)
            known = values[case.name] = merged(case.name, values.get(case.name), new)
            save(values)
            print(f"{case.name}: {known.overhead}, bound {known.bound}, {run.seconds:.1f} s", flush=True)
    save(values)
    print(table({name: values[name] for name in NAMES if name in values}))


if __name__ == "__main__":
    main()
