"""Regenerate the stored values of the benchmark set's groups and limits in time, and their table.

    python benchmarks/group_set.py --time-limit 60

Each instance that is not proved yet gets one run of bnb from its best known schedule, and keeps the higher of its
bounds. Both files are written after every run, so Ctrl-C loses nothing.
"""

import argparse
import json
import re
from fnmatch import fnmatchcase

from benchmark_set import ROOT, SEEDS, merged

import qualrun
from qualrun.instances.files.writing.atomic import replacing
from qualrun.instances.problem.arrays import makespan_at
from qualrun.instances.problem.instance import group_of
from qualrun.instances.sets.benchmark import BENCHMARK_FORMAT, Known, generated, known_values
from qualrun.instances.sets.packing import pack_instance, pack_schedule

DATA = ROOT / "instances" / "sets" / "data" / "benchmark-groups.json"
PAGE = ROOT / "docs" / "groups.md"

STEMS = ("timed-15", "timed-50", "fab-3x20", "fab-timed-3x20", "fab-5x40", "fab-40x48")
NAMES = [f"{stem}-{seed}" for stem in STEMS for seed in SEEDS]


def cell(name, known):
    if known is None:
        return ""
    makespan, bound = (makespan_at(group_of(generated(name)), value) for value in (known.overhead, known.bound))
    return f"{makespan}" if known.proved else f"{makespan} ({bound})"


def table(values):
    """Markdown with a row of makespans for each kind and size."""
    lines = [f"| Instances | {' | '.join(f'Seed {seed}' for seed in SEEDS)} |", "|---|" + "--:|" * len(SEEDS)]
    for stem in STEMS:
        cells = (cell(f"{stem}-{seed}", values.get(f"{stem}-{seed}")) for seed in SEEDS)
        lines.append(f"| `{stem}-*` | {' | '.join(cells)} |")
    return "\n".join(lines)


def save(values):
    rows = ",\n".join(
        f"{json.dumps(name)}: {json.dumps(values[name]._asdict())}" for name in NAMES if name in values
    )
    marked = r"(?s)(<!-- table: group-set -->\n).*?(<!-- end of table -->)"
    page = re.sub(marked, rf"\g<1>{table(values)}\n\2", PAGE.read_text())
    for path, text in ((DATA, f'{{"format": {BENCHMARK_FORMAT}, "instances": {{\n{rows}\n}}}}\n'), (PAGE, page)):
        with replacing(path) as temporary:
            temporary.write_text(text)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--time-limit", type=float, default=10.0, help="seconds an instance (default: 10)")
    parser.add_argument("--seed", type=int, default=0, help="bnb's seed")
    parser.add_argument("--only", default="*", metavar="PATTERN", help="such as 'fab-5x40-*'")
    args = parser.parse_args()

    values = dict(known_values())
    for name in NAMES:
        if not fnmatchcase(name, args.only) or (name in values and values[name].proved):
            continue
        instance, start = generated(name), qualrun.benchmark(name) if name in values else None
        run = qualrun.solve(instance, time_limit=args.time_limit, seed=args.seed, start=start)
        new = Known(pack_instance(instance)[0], run.overhead, run.bound, run.gap == 0, pack_schedule(run.schedule))
        values[name] = merged(name, values.get(name), new)
        save(values)
        print(f"{name}: {cell(name, values[name])}, {run.seconds:.1f} s", flush=True)
        if run.interrupted:
            break


if __name__ == "__main__":
    main()
