"""The annealing over batches beside the general search over lots, on the makespan of groups.

python benchmarks/group_searches.py [--seeds N] [--seconds S]

Both get the same instances and the same CPU time on one core. It takes about 2 minutes.
"""

import argparse
import time
from statistics import mean
from types import SimpleNamespace

from machine import describe
from measuring import FIRST_SEED

import qualrun
from qualrun.engine import run as runs
from qualrun.heuristics.groups import solver as batches
from qualrun.heuristics.lots import solver as lots
from qualrun.heuristics.search.parameters import SearchParameters

SIZES = [
    ("paper", 3, 15),
    ("paper", 10, 50),
    ("timed", 1, 50),
    ("timed", 3, 20),
    ("fab-timed", 5, 40),
    ("fab", 40, 48),
    ("fab", 40, 500),
    ("queue", 20, 5000),
]


def best_of(search, instance, seconds):
    run = runs.Run(instance, time_limit=seconds)
    search.solve(run, SearchParameters())
    return run.best


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--seeds", type=int, default=4, help="instances in a row (default: 4)")
    parser.add_argument("--seconds", type=float, default=2, help="of CPU time for a run (default: 2)")
    args = parser.parse_args()
    runs.time = SimpleNamespace(perf_counter=time.process_time)
    batches.warm_up()
    lots.warm_up()
    print(describe("numba"), end="\n\n")
    print("| Kind, machines x families | Batches better | Equal | Lots better | Lots, makespan | Lots, overhead |")
    print("|---|--:|--:|--:|--:|--:|")
    for kind, machines, families in SIZES:
        instances = [qualrun.generate(kind, families, FIRST_SEED + seed, machines=machines) for seed in range(args.seeds)]
        pairs = [[best_of(search, one, args.seconds) for search in (batches, lots)] for one in instances]
        longer = [b.makespan / a.makespan - 1 for a, b in pairs]
        dearer = mean(b.overhead / a.overhead - 1 for a, b in pairs)
        counts = f"{sum(x > 0 for x in longer)} | {longer.count(0)} | {sum(x < 0 for x in longer)}"
        print(f"| `{kind}`, {machines} x {families:,} | {counts} | {mean(longer):+.1%} | {dearer:+.1%} |", flush=True)


if __name__ == "__main__":
    main()
