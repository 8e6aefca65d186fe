"""Simulated annealing over the machines' lists of batches, cooled again and again."""

from collections.abc import Iterator
from itertools import cycle

import numpy as np

from qualrun.engine.groups.costs import least_costs, time_step
from qualrun.heuristics.groups.lanes import Lanes
from qualrun.heuristics.groups.moves import MOST_PARTS, PART, STATE, TOUCHED, Chain, restart, runs_of, walk
from qualrun.instances.problem.evaluator import price
from qualrun.instances.problem.instance import group_of
from qualrun.instances.problem.schedule import Schedule, lanes_of, ledger_of

_SLICE = 400_000  # units of work between two looks at the clock
_STAGES = 32  # temperatures in one cooling
_FIRST_COOLING = 1000  # units of work for each batch
_LONGEST_COOLING = 1_000_000
_SPARE_PLACES = 256  # a lane can grow to twice the longest at the start, and by this many batches more

# The coolings take turns: (thrift, first temperature, last temperature), the last two in typical setups.
# Low thrift suits many machines with few jobs each, where packing matters more than setups.
_COOLINGS = ((1.0, 0.8, 0.08), (0.3, 0.5, 0.05), (0.02, 0.25, 0.02), (0.3, 3.0, 0.1))
_PULL = 0.5  # the target lies this share of the way from the best makespan to that schedule's mean end


class Annealing:
    """A search from a schedule. With `one_batch`, it never gives a family a second batch on a machine."""

    def __init__(self, start: Schedule, seed: int, *, one_batch: bool = False) -> None:
        self._instance, self._group = start.instance, group_of(start.instance)
        group = self._group
        self._step = time_step(group)
        waiting = group.jobs > 0
        times = (group.setup[waiting], group.qual_run[waiting] / 8, group.processing[waiting] / 16)
        self._typical = max(self._step / 2, *(float(part.sum()) / max(1, len(part)) for part in times))
        self._least = least_costs(group)
        self._state = np.zeros(1, STATE)
        self._state["random"], self._state["one_batch"] = np.random.default_rng(seed).integers(2**62), one_batch
        self.adopt(start)

    def adopt(self, schedule: Schedule) -> None:
        """Go on from this schedule."""
        ledger, parts = ledger_of(schedule), lanes_of(schedule)
        machines, families = self._least.shape
        longest = max(part.stop - part.start for part in parts)
        places = min(self._instance.jobs, 2 * longest + _SPARE_PLACES) + 2 * MOST_PARTS
        best = _empty_lanes(machines, places, families)
        for machine, part in enumerate(parts):
            length = best.length[machine] = part.stop - part.start
            best.family[machine, :length], best.jobs[machine, :length] = ledger.family[part], ledger.jobs[part]
        self._chain = Chain(
            self._state,
            _empty_lanes(machines + MOST_PARTS, places, families),
            best,
            np.zeros(machines, np.int64),
            np.zeros(machines, np.int64),
            np.zeros_like(self._least),
            self._least,
            np.zeros(MOST_PARTS, PART),
            np.zeros(MOST_PARTS, TOUCHED),
        )
        self._best, self._state["improved"] = schedule, 1  # reading the lanes may improve on it
        self._batches = len(ledger.jobs) + machines
        restart(self._group, self._chain)

    def best(self) -> Schedule:
        """The best schedule so far."""
        if self._state["improved"][0]:
            self._state["improved"] = 0
            found = price(self._instance, *runs_of(self._group, self._chain.best))
            self._best = min(self._best, found, key=lambda schedule: ledger_of(schedule).cost)
        return self._best

    def steps(self) -> Iterator[int]:
        """Cool for ever, each time for longer. Yields the work done."""
        length = _FIRST_COOLING
        for thrift, hot, cold in cycle(_COOLINGS):
            before = self._state["best"][0]
            yield from self.cooling(length * self._batches, thrift, hot, cold)
            if self._state["best"][0] < before:
                yield from self.polishing(length * self._batches // 8)
            length = min(_LONGEST_COOLING, length * 3 // 2)

    def cooling(self, work: int, thrift: float, hot: float, cold: float) -> Iterator[int]:
        """One cooling from the best schedule, aimed at a shorter makespan."""
        restart(self._group, self._chain)
        state = self._state[0]
        state["thrift"] = thrift
        for temperature in np.geomspace(hot, cold, _STAGES) * self._typical:
            state["temperature"] = temperature
            for budget in _slices(work // _STAGES):
                idle = int(state["best"]) - int(state["best_total"]) // len(self._chain.end)
                state["target"] = state["best"] - max(self._step, int(idle * _PULL))
                yield walk(self._group, self._chain, budget)

    def polishing(self, work: int) -> Iterator[int]:
        """One cooling from the best schedule, aimed at less setup and qual-run time within its makespan."""
        restart(self._group, self._chain)
        state = self._state[0]
        for share in np.geomspace(1, 0.02, _STAGES):
            state["thrift"], state["temperature"] = share, share * self._typical * (0.1 + share / 2)
            for budget in _slices(work // _STAGES):
                state["target"] = state["best"]
                yield walk(self._group, self._chain, budget)


def _slices(work: int) -> list[int]:
    count = 1 + work // _SLICE
    return [1 + work // count] * count


def _empty_lanes(count: int, places: int, families: int) -> Lanes:
    shapes = ((count, places), (count, places), count, places, families, families)
    return Lanes(*(np.zeros(shape, np.int64) for shape in shapes))
