"""A method of your own, to start from.

    qualrun compare paper-8.csv --methods my_method:iterated_greedy,search --time-limit 1

A comparison is fair only if your method gets a good start, a fast way to price its moves, and all of its time.
"""

import math
import random
import time

import numpy as np

import qualrun

REMOVED = 4  # the lots that an iteration takes out and puts back
WARMTH = 0.04  # the temperature at which worse orders are accepted, as a share of a job's weighted time


def iterated_greedy(
    instance: qualrun.Instance, seed: int, time_limit: float, iterations: int | None = None
) -> qualrun.Schedule:
    """Build an order of jobs greedily, and then again and again rebuild a random part of it.

    Each job goes to the machine on which it ends first. It runs alone and is never held, so for batch tools or
    queue-time limits pass `joins` and `holds` to the evaluator too.
    """
    deadline, rng = time.perf_counter() + time_limit, random.Random(seed)
    evaluator = qualrun.Evaluator(instance)  # built once; it prices an order in microseconds
    times = evaluator.processing.min(axis=1)
    jobs_of = np.split(np.arange(len(times)), np.flatnonzero(np.diff(evaluator.lot)) + 1)

    def inserted(order: np.ndarray, jobs: np.ndarray) -> np.ndarray:
        """The order with each of a lot's jobs where it costs least; or at its end, once the time is up."""
        first = 0
        for job in jobs:
            places = range(first if time.perf_counter() < deadline else len(order), len(order) + 1)
            # Of equal places a lot's last job takes the latest, and the others the earliest, which leaves room.
            places = places[::-1] if job == jobs[-1] else places
            at = min(places, key=lambda at: evaluator.value(np.concatenate((order[:at], [job], order[at:]))))
            order, first = np.insert(order, at, job), at + 1
        return order

    # The start takes the lots that are due first, and among those the longest. It prices partial orders.
    order = np.empty(0, dtype=int)
    for jobs in sorted(jobs_of, key=lambda jobs: (evaluator.due[jobs].min(), -times[jobs].sum())):
        order = inserted(order, jobs)

    best, done = order, 0
    temperature = WARMTH * (times * evaluator.weight).mean()
    while done != iterations and time.perf_counter() < deadline:
        removed = rng.sample(jobs_of, min(REMOVED, len(jobs_of)))
        trial = order[~np.isin(order, np.concatenate(removed))]
        for jobs in removed:
            trial = inserted(trial, jobs)
        if evaluator.value(trial) <= evaluator.value(order) - temperature * math.log(1 - rng.random()):
            order = trial
        best, done = min(best, trial, key=evaluator.value), done + 1
    return evaluator.schedule(best)


def warm_up() -> None:
    """A study calls this before any clock starts, so that loading the evaluator costs the method no time."""
    qualrun.Evaluator(qualrun.generate("paper", families=2, seed=0))
