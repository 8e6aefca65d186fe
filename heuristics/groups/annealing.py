"""Simulated annealing over the machines' lists of batches, cooled again and again."""

from collections.abc import Iterator
from itertools import cycle
from typing import NamedTuple

import numpy as np

from qualrun.engine.run import Run
from qualrun.heuristics.groups.costs import expired_at_start, time_step
from qualrun.heuristics.groups.lanes import Lanes
from qualrun.heuristics.groups.moves import MOST_PARTS, PART, STATE, TOUCHED, Chain, runs_of, take_stock, walk
from qualrun.instances.problem.evaluator import price
from qualrun.instances.problem.instance import group_of
from qualrun.instances.problem.schedule import Schedule, lanes_of, ledger_of


class _Recipe(NamedTuple):
    """How one cooling goes. Each pair is a first and a last value; moves.py says what they weigh."""

    time_weight: tuple[float, float]
    temperature: tuple[float, float]  # in typical setups
    penalty: tuple[float, float] = (0, 0)
    shortens: bool = True  # if not, the target is the best makespan itself


_LEAST_TIME = _Recipe((1, 1), (0.8, 0.08))
_LENIENT = _Recipe((1, 1), (1.5, 0.2), (0.03, 3))
_MIXED = _Recipe((0.3, 0.3), (0.5, 0.06), (0.1, 5))
_PACKING = _Recipe((0.1, 0.1), (0.2, 0.03))
_TIGHT_PACKING = _Recipe((0.02, 0.02), (0.2, 0.03))
_HOT = _Recipe((0.3, 0.3), (3, 0.1))
_OPENING = _Recipe((1, 1), (0.3, 0.05))
_POLISHING = _Recipe((1, 0.02), (0.6, 0.002), shortens=False)

# The recipes take turns. Where a machine has few jobs, packing them matters more than saving setups.
_FOR_LONG_LANES = (_LEAST_TIME, _LENIENT, _MIXED, _LENIENT, _PACKING, _HOT)
_FOR_SHORT_LANES = (_PACKING, _MIXED, _TIGHT_PACKING, _PACKING, _HOT, _TIGHT_PACKING)
_SHORT_LANE = 6  # jobs

_PULL = 0.5  # the target lies this share of the way from the best makespan to that schedule's mean end
_SLICE = 400_000  # units of work between two looks at the clock
_STAGES = 32  # temperatures in one cooling
_FIRST_COOLING, _LONGEST_COOLING = 1000, 1_000_000  # units of work for each batch; each is half as long again
_MANY_BATCHES = 200  # in a group with more, short coolings gain little, so one long and cool one opens the search
_OPENING_WORK = 60_000_000
_AFTER_OPENING = 1 / 16  # the next cooling is this much of it
_SPARE_PLACES = 256  # a lane can grow to twice the longest at the start, and by this many batches more
_CLOSING = 0.04  # the last part of a time limit goes to setup and qual-run time


class Annealing:
    """A search from a schedule. With `one_batch`, it never gives a family a second batch on a machine."""

    def __init__(self, start: Schedule, seed: int, *, one_batch: bool = False) -> None:
        self._instance, self._group = start.instance, group_of(start.instance)
        group = self._group
        self._step = time_step(group)
        waiting = group.jobs > 0
        times = (group.setup[waiting], group.qual_run[waiting] / 8, group.processing[waiting] / 16)
        self._typical = max(self._step / 2, *(float(part.sum()) / max(1, len(part)) for part in times))
        self._expired = expired_at_start(group)
        self._state = np.zeros(1, STATE)
        self._state["random"], self._state["one_batch"] = np.random.default_rng(seed).integers(2**62), one_batch
        self.adopt(start)
        self._is_group = len(group.free_at) > 1
        self._is_short = self._instance.jobs <= _SHORT_LANE * len(group.free_at)
        self.opening_work = _OPENING_WORK * (
            self._is_group and not self._is_short and self._batches > _MANY_BATCHES
        )

    def adopt(self, schedule: Schedule) -> None:
        """Go on from this schedule."""
        ledger, parts = ledger_of(schedule), lanes_of(schedule)
        machines, families = self._expired.shape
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
            np.zeros(self._expired.shape, np.int32),
            self._expired,
            np.zeros(MOST_PARTS, PART),
            np.zeros(MOST_PARTS, TOUCHED),
        )
        self._best, self._batches, state = schedule, len(ledger.jobs) + machines, self._state[0]
        penalty, state["penalty"] = state["penalty"], 0
        take_stock(self._group, self._chain, True)
        state["best"] = self._chain.end.max(where=best.length > 0, initial=0)
        state["best_total"] = self._chain.end.sum()
        state["penalty"], state["improved"] = penalty, 1  # reading the lanes may itself improve on the schedule
        take_stock(self._group, self._chain, False)

    def best(self) -> Schedule:
        """The best schedule so far."""
        if self._state["improved"][0]:
            self._state["improved"] = 0
            found = price(self._instance, *runs_of(self._group, self._chain.best))
            self._best = min(self._best, found, key=lambda schedule: ledger_of(schedule).cost)
        return self._best

    def steps(self, run: Run | None = None) -> Iterator[int]:
        """Cool again and again, and polish when the run's time is nearly up. Yields the work done."""
        for work in self._coolings():
            yield work
            if run is not None and is_closing(run):
                break
        length = _FIRST_COOLING
        while True:
            yield from self.polishing(length * self._batches)
            length = min(_LONGEST_COOLING, 2 * length)

    def polishing(self, work: int) -> Iterator[int]:
        """One cooling aimed at less setup and qual-run time within the best makespan."""
        return self._cooling(_POLISHING, work)

    def _coolings(self) -> Iterator[int]:
        if self.opening_work:
            yield from self._cooling(_OPENING, self.opening_work)
        length = max(_FIRST_COOLING, int(_AFTER_OPENING * self.opening_work) // self._batches)
        for recipe in cycle(_FOR_SHORT_LANES if self._is_short else _FOR_LONG_LANES):
            before = self._state["best"][0]
            yield from self._cooling(recipe, length * self._batches)
            if self._is_group and self._state["best"][0] < before:
                yield from self.polishing(length * self._batches // 8)
            length = min(_LONGEST_COOLING, length * 3 // 2)

    def _cooling(self, recipe: _Recipe, work: int) -> Iterator[int]:
        """One cooling from the best schedule."""
        state, slices = self._state[0], 1 + work // (_STAGES * _SLICE)
        unusable = int(np.maximum(0, self._group.free_at - state["best"]).sum())  # of machines free after the end
        for stage in range(_STAGES):
            state["time_weight"], state["penalty"] = _at(recipe.time_weight, stage), _at(recipe.penalty, stage)
            state["temperature"] = _at(recipe.temperature, stage) * self._typical
            take_stock(self._group, self._chain, stage == 0)
            for _ in range(slices):
                idle = int(state["best"]) - (int(state["best_total"]) - unusable) // len(self._chain.end)
                state["target"] = state["best"] - recipe.shortens * max(self._step, int(idle * _PULL))
                yield walk(self._group, self._chain, 1 + work // (_STAGES * slices))


def is_closing(run: Run) -> bool:
    """Whether a group's run should leave the makespan be, and use the time left on the tie-break."""
    return len(run.instance.machines) > 1 and run.remaining < _CLOSING * run.time_limit


def _at(ends: tuple[float, float], stage: int) -> float:
    first, last = ends
    return first and float(first * (last / first) ** (stage / (_STAGES - 1)))


def _empty_lanes(count: int, places: int, families: int) -> Lanes:
    shapes = ((count, places), (count, places), count, places, families, families, count)
    return Lanes(*(np.zeros(shape, np.int64) for shape in shapes))
