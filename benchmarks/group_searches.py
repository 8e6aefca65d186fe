"""The annealing over batches beside the general search over lots, on the makespan of groups.

python benchmarks/group_searches.py [--scale X] [--seconds S] [--write]

Both get the same instances and the same CPU time on one core. It takes about 2 minutes.
"""

import math
import time
from statistics import mean
from types import SimpleNamespace

from measuring import FIRST_SEED, options, publish

import qualrun
from qualrun.engine import run as runs
from qualrun.heuristics.general import search as lots
from qualrun.heuristics.groups import search as batches
from qualrun.heuristics.parameters import SearchParameters

SEEDS = 4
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


def compared(kind, machines, families, args):
    seeds = range(FIRST_SEED, FIRST_SEED + math.ceil(SEEDS * args.scale))
    instances = [qualrun.generate(kind, families, seed, machines=machines) for seed in seeds]
    pairs = [[best_of(search, one, float(args.seconds)) for search in (batches, lots)] for one in instances]
    longer = [b.makespan / a.makespan - 1 for a, b in pairs]
    dearer = mean(b.overhead / a.overhead - 1 for a, b in pairs)
    counts = sum(each > 0 for each in longer), longer.count(0), sum(each < 0 for each in longer)
    return f"`{kind}`, {machines} x {families:,}", *counts, f"{dearer:+.1%}", f"{mean(longer):+.1%}"


def main():
    args = options(__doc__, scaled=True, seconds="2")
    runs.time = SimpleNamespace(perf_counter=time.process_time)
    batches.warm_up()
    lots.warm_up()
    headings = ["Kind, machines x families", "Batches win", "Ties", "Lots win", "Lots' overhead", "Lots' makespan"]
    publish(args, "group-searches", headings, [compared(*size, args) for size in SIZES], "groups.md")


if __name__ == "__main__":
    main()
