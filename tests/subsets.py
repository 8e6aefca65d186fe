"""Random candidates for the prefix, and what each subset of them truly saves."""

import random
from itertools import combinations

import numpy as np
from exhaustive import cheapest_run_out

from qualrun.heuristics.one_machine.prefix.candidates import Candidates, most_members


def random_candidates(seed, most=5, most_jobs=4):
    """They claim no dominators, so every subset counts. Narrow ranges make like members common."""
    rng = random.Random(seed)
    count, dearest = rng.randint(2, most), rng.choice([0, 2, 9])
    low = rng.randint(0, count)
    threshold = [rng.randint(low, low + 3) for _ in range(count)]
    columns = (
        [rng.randint(1, most_jobs) for _ in range(count)],
        [rng.randint(0, dearest) for _ in range(count)],
        [rng.randint(20, 40) for _ in range(count)],
        threshold,
        [n if rng.random() < 0.7 else rng.randint(0, n) for n in threshold],
        [0] * count,
    )
    return Candidates(*map(np.array, columns), rng.choice([-1, -1, rng.randrange(count)]))


def subsets_of(candidates):
    rows = range(len(candidates.jobs))
    return [np.array(s) for size in range(1, most_members(candidates) + 1) for s in combinations(rows, size)]


def state_of(candidates, subset):
    columns = (candidates.jobs, candidates.slack, candidates.threshold, candidates.setup)
    return tuple(zip(*(column[subset].tolist() for column in columns), strict=True))


def true_saving(candidates, subset):
    """None if the subset has no prefix."""
    last = subset.tolist().index(candidates.set_up) if candidates.set_up in subset else None
    cost = cheapest_run_out(state_of(candidates, subset), last)
    return None if cost is None else int((candidates.gain + candidates.setup)[subset].sum()) - cost


def ending(steps):
    """What a generator returns."""
    try:
        while True:
            next(steps)
    except StopIteration as stop:
        return stop.value
