"""One more lot among 80 on 6 tools: how many lots change their tool, and what keeping the others costs."""

import argparse
import random
from collections import Counter
from dataclasses import replace

import numpy as np
from machine import describe
from measuring import FIRST_SEED

import qualrun
from qualrun.compare.report.statistics import interval

TOOLS, FAMILIES, LOTS = 6, 32, 80
FEW_MOVES, NEAR = 5, 2  # lots, and percent of the fresh plan's value


def without_one_lot(instance, seed):
    lots = list(instance.lots.listed)
    del lots[random.Random(seed).randrange(len(lots))]
    jobs = Counter(lot.family for lot in lots)
    return replace(instance, lots=lots, families=[replace(f, jobs=jobs[f.name]) for f in instance.families])


def case(kind, seed, seconds):
    """The moves and the percent above the fresh plan, first of that plan and then of the one that goes on."""
    instance = qualrun.generate(kind, FAMILIES, seed, machines=TOOLS, lots=LOTS + 1, objective="balanced")
    budget = {"time_limit": seconds, "threads": 1}
    before = qualrun.solve(without_one_lot(instance, seed), **budget)
    home = {job.lot: job.machine for job in before.schedule.timetable}
    fresh, again = qualrun.solve(instance, **budget), qualrun.solve(instance, previous=before, **budget)
    return [
        (
            sum(home.get(job.lot, job.machine) != job.machine for job in result.schedule.timetable),
            100 * (result.value / fresh.value - 1),
        )
        for result in (fresh, again)
    ]


def mean_with_interval(values, digits):
    ends = interval(values, np.arange(len(values)))
    return f"{values.mean():.{digits}f}" + (f" ({ends[0]:.{digits}f} to {ends[1]:.{digits}f})" if ends else "")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=24)
    parser.add_argument("--seconds", type=float, default=2)
    parser.add_argument("--kind", default="shift", help="of the generator, such as shift-full")
    parser.add_argument("--first-seed", type=int, default=FIRST_SEED)
    args = parser.parse_args()
    print(describe("numba"), flush=True)
    cases = np.array([case(args.kind, args.first_seed + n, args.seconds) for n in range(args.cases)])
    print(
        "\n| Plan | Lots that change tool | At most | Value above the fresh plan's, % | At most "
        f"| Cases with at most {FEW_MOVES} lots and {NEAR}% |\n|---|--:|--:|--:|--:|--:|"
    )
    for name, (moves, above) in zip(("fresh", "with `--previous`"), cases.transpose(1, 2, 0), strict=True):
        values = f"{mean_with_interval(above, 2)} | {above.max():.2f}" if name != "fresh" else "- | -"
        both = ((moves <= FEW_MOVES) & (above <= NEAR)).sum()
        print(
            f"| {name} | {mean_with_interval(moves, 1)} | {moves.max():.0f} | {values} | {both} of {len(moves)} |"
        )


if __name__ == "__main__":
    main()
