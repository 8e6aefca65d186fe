"""Readings of step 3 of the paper's section 3.6, for docs/measurements/paper.md. It takes about 3 minutes.

python benchmarks/readings.py [--write]

This is a second, plain MACDE for the paper's kind of instance, in which a reading is a few lines. It shares no
code with the method `macde`, which offers the first reading and the best.
"""

import numpy as np
from measuring import FIRST_SEED, options, publish
from numba import njit

import qualrun

INSTANCES = 60
NEVER = 10**9
POPULATION, GENERATIONS, DELTA, CROSSOVER, COUNTDOWN = 30, 100, 0.3, 0.5, 10

NOBODY, EVENLY, NEXT_ONES, AT_RANDOM, NEAREST_END, DEAREST_SETUP = range(6)  # who gets the pattern's slack
AS_PLANNED, GREEDY, GROW, GROW_OR_FINISH = range(4)  # what a batch makes of the actual slack
READINGS = {
    "pattern: evenly, until (8) is tight (`slack=pattern`)": (EVENLY, AS_PLANNED),
    "pattern: one pass, a job each to the first families": (NEXT_ONES, AS_PLANNED),
    "pattern: one pass, a job each to random families": (AT_RANDOM, AS_PLANNED),
    "pattern: all to the family nearest its end": (NEAREST_END, AS_PLANNED),
    "pattern: all to the family with the longest setup": (DEAREST_SETUP, AS_PLANNED),
    "actual: each batch as large as it can be": (NOBODY, GREEDY),
    "actual: as large as leaves the others their batches": (EVENLY, GROW),
    "actual: that, or the family's rest if it fits (`slack=actual`)": (EVENLY, GROW_OR_FINISH),
}


@njit
def room(sizes, thresholds, left, member):
    """The jobs that (8) lets a member's batch gain."""
    most = left[member] - sizes[member]
    for other in range(len(sizes)):
        if other != member:
            most = min(most, thresholds[other] - (sizes.sum() - sizes[other]))
    return most


@njit
def pattern(thresholds, left, setups, sharing):
    """The sizes (9) at the period (11), with the slack handed out."""
    count = len(left)
    period = thresholds.min() + 1
    while np.maximum(period + 1 - thresholds, 1).sum() <= period + 1:
        period += 1
    sizes = np.minimum(np.maximum(period - thresholds, 1), left)
    before = -1
    while sharing == EVENLY and sizes.sum() > before:
        before = sizes.sum()
        for member in range(count):
            sizes[member] += room(sizes, thresholds, left, member) > 0
    if sharing in (NEXT_ONES, AT_RANDOM):
        for giver in range(count):
            slack = thresholds[giver] - (sizes.sum() - sizes[giver])
            for member in np.arange(count) if sharing == NEXT_ONES else np.argsort(np.random.random(count)):  # noqa: NPY002
                if slack > 0 and member != giver and room(sizes, thresholds, left, member) > 0:
                    sizes[member] += 1
                    slack -= 1
    if sharing in (NEAREST_END, DEAREST_SETUP):
        for member in np.argsort(left if sharing == NEAREST_END else -setups, kind="mergesort"):
            sizes[member] += room(sizes, thresholds, left, member)
    return sizes


@njit
def further_setups(left, setups, thresholds, sharing, batching):
    """The time of the setups that block 1 pays beyond one a family."""
    start_by, position, paid = thresholds.copy(), 0, 0
    while len(left) > 1:
        count, turn = len(left), 0
        sizes = pattern(thresholds, left, setups, sharing)
        while True:
            at_one_each, at_planned, planned = NEVER, NEVER, 0
            for ahead in range(count - 1):
                other = (turn + 1 + ahead) % count
                at_one_each = min(at_one_each, start_by[other] - position - ahead)
                at_planned = min(at_planned, start_by[other] - position - planned)
                planned += min(sizes[other], left[other])
            jobs = sizes[turn] if batching == AS_PLANNED else max(sizes[turn], at_planned)
            if batching == GREEDY or (batching == GROW_OR_FINISH and left[turn] <= at_one_each):
                jobs = left[turn]
            jobs = min(jobs, left[turn], at_one_each)
            position += jobs
            left[turn] -= jobs
            start_by[turn] = position + thresholds[turn]
            if left[turn] == 0:
                break
            paid += setups[turn]
            turn = (turn + 1) % count
        rest = (turn + np.arange(1, count)) % count
        left, setups, thresholds, start_by = left[rest], setups[rest], thresholds[rest], start_by[rest]
    return paid


@njit
def fitness(keys, families, sharing, batching, to_beat):
    """The depth neighbourhood search on the families in the order of their keys."""
    jobs, setups, qual_runs, thresholds = families
    order, longest = np.argsort(keys), 1
    while longest <= thresholds[order[: longest + 1]].min():
        longest += 1
    for depth in range(longest + 1):
        block = order[: min(longest, longest + 1 - depth)]
        once_each = setups.sum() + qual_runs.sum() - qual_runs[block].sum()
        if once_each < to_beat:
            reading = (sharing, batching) if depth else (NOBODY, AS_PLANNED)
            more = further_setups(jobs[block], setups[block], thresholds[block], *reading)
            to_beat = min(to_beat, once_each + more)
    return to_beat


@njit
def seed_kernels(seed):
    np.random.seed(seed)  # noqa: NPY002


def macde(instance, reading):
    rng = np.random.default_rng(0)
    seed_kernels(0)
    families = tuple(
        np.array([getattr(f, key) for f in instance.families]) for key in ("jobs", "setup", "qual_run", "threshold")
    )
    shape, rows = (POPULATION, len(instance.families)), np.arange(POPULATION)

    def judged(population, to_beat):
        return np.array(
            [fitness(keys, families, *reading, value) for keys, value in zip(population, to_beat, strict=True)]
        )

    keys, countdown = rng.random(shape), COUNTDOWN
    values = judged(keys, np.full(POPULATION, NEVER))
    for _ in range(GENERATIONS):
        delta = DELTA if 3 * countdown > COUNTDOWN else min(4 / countdown, 2)
        one, other = rng.integers(1, POPULATION, POPULATION), rng.integers(1, POPULATION - 1, POPULATION)
        step = keys[(rows + one) % POPULATION] - keys[(rows + other + (other >= one)) % POPULATION]
        crossed = rng.random(shape) < CROSSOVER
        crossed[rows, rng.integers(shape[1], size=POPULATION)] = True
        trials = keys + delta * step * crossed
        tried = judged(trials, values)
        countdown = COUNTDOWN if tried.min() < values.min() else countdown - 1
        keys, values = np.where((tried < values)[:, None], trials, keys), tried
        if countdown == 0:
            keys[rows != values.argmin()] = rng.random((POPULATION - 1, shape[1]))
            values = judged(keys, np.where(rows == values.argmin(), values, NEVER))
            countdown = COUNTDOWN
    return values.min()


def main():
    args = options(__doc__)
    columns = []
    for number, threshold in enumerate(((3, 8), (2, 3))):
        seeds = range(FIRST_SEED + number * INSTANCES, FIRST_SEED + (number + 1) * INSTANCES)
        instances = [qualrun.generate("paper", 15, seed, threshold=threshold) for seed in seeds]
        results = [qualrun.solve(instance, threads=1) for instance in instances]
        if any(result.status != "optimal" for result in results):
            raise SystemExit("an optimum is not proved")
        distances = [
            [1 - r.overhead / macde(r.instance, reading) for r in results] for reading in READINGS.values()
        ]
        if np.min(distances) < 0:
            raise SystemExit("a reading beats an optimum, so it prices wrongly")
        columns.append([f"{mean:.2%}" for mean in np.mean(distances, axis=1)])
    rows = list(zip(READINGS, *columns, strict=True))
    publish(args, "readings", ("Reading", "Thresholds 3..8", "Thresholds 2..3"), rows, page="paper.md")


if __name__ == "__main__":
    main()
