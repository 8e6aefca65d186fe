"""A method of your own, to start from: qualrun compare paper-8.csv --methods my_method:climb,macde"""

import random
import time

import qualrun


def climb(instance: qualrun.Instance, seed: int, time_limit: float, iterations: int = 300) -> list[str]:
    """Start from one batch a family, move a few jobs at a time, and keep each move that costs nothing."""
    rng = random.Random(seed)
    deadline = time.perf_counter() + time_limit
    best = qualrun.solve(instance, "grouped").schedule
    for _ in range(iterations):
        if time.perf_counter() > deadline:
            break
        sequence = best.sequence
        start = rng.randint(0, len(sequence))
        end = start + rng.randint(1, 4)
        moved, rest = sequence[start:end], sequence[:start] + sequence[end:]
        place = rng.randint(0, min(start, 20))  # only early jobs can still avoid a qual-run
        trial = qualrun.evaluate(instance, rest[:place] + moved + rest[place:])
        if trial.value <= best.value:
            best = trial
    return best.sequence
