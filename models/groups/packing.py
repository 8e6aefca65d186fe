"""A bound on the makespan by column generation over machine loads, which sees what packing loses.

Give each job a worth. If the best loads that the machines can hold by some makespan are together worth less than
all jobs, no schedule ends by then. That test is made in whole numbers; the linear program only suggests the worths.
"""

from collections.abc import Generator, Iterator

import numpy as np

from qualrun.engine.run import Run
from qualrun.heuristics.groups.costs import time_step
from qualrun.instances.problem.arrays import Ints, makespan_at, overhead_at
from qualrun.instances.problem.instance import group_of
from qualrun.models.groups.lagrangian import MOST_PENALTY, ShareLagrangian
from qualrun.models.groups.loads import Load, Offer, best_load
from qualrun.models.groups.programs import INFINITY, ColumnProgram
from qualrun.models.groups.relaxation import PRICE_OF_A_STEP, ShareRelaxation

_MOST_CELLS = 2048
_MOST_ROWS = 400  # families and machines; a larger program does not settle within minutes
_MOST_TABLE = 40_000_000  # shares of one machine times cells
_SEARCH = 300_000  # units of work for one machine's best load
_SMOOTHING = 0.8  # the weight of the best worths so far beside the program's
_TOLERANCE = 1e-7
_MOST_TOTAL = 2**61  # the worth of all jobs, so that no sum of worths overflows
_WORK_A_PIVOT, _WORK_A_LOAD = 1500, 8000


def is_worth_trying(relaxation: ShareRelaxation, families: int) -> bool:
    """Whether there is anything to pack, and the program is small enough."""
    machines, widest = len(relaxation.limits), int(np.diff(relaxation.first).max())
    cells = min(_MOST_CELLS, relaxation.makespan // relaxation.step)
    return machines > 1 and machines + families <= _MOST_ROWS and widest * cells <= _MOST_TABLE


class Packing:
    """Raises the run's bound. With one load a machine, the program covers as large a part of all jobs as it can."""

    def __init__(self, run: Run, relaxation: ShareRelaxation, lagrangian: ShareLagrangian) -> None:
        self._run, self._relaxation = run, relaxation
        group = self._group = group_of(run.instance)
        self._cell = max(1, -(-relaxation.makespan // (relaxation.step * _MOST_CELLS)))  # in steps
        self._offers = [self._offer(machine, lagrangian.prices[machine]) for machine in range(len(group.free_at))]
        self._centre = group.processing / relaxation.step * PRICE_OF_A_STEP + lagrangian.covers / np.maximum(
            1, group.jobs
        )
        self._total = float(self._centre @ group.jobs)
        self._ends: list[int] = []  # of the loads in the program
        families, machines = len(group.jobs), len(group.free_at)
        self._program = ColumnProgram(
            [0] * families + [-INFINITY] * machines, [INFINITY] * families + [1] * machines
        )
        self._program.add_column(-1, np.arange(families), -group.jobs)
        self._most_worth = min(MOST_PENALTY, _MOST_TOTAL // max(1, run.instance.jobs))

    def steps(self) -> Iterator[int]:
        """Bisect between the bound and the least makespan that was not refuted. Yields the work done."""
        run, group, step = self._run, self._group, time_step(self._group)
        unrefuted = self._relaxation.makespan + step
        while True:
            low, high = makespan_at(group, run.bound or 0), min(unrefuted, makespan_at(group, run.overhead or 0))
            if low >= high:
                return
            makespan = low + (high - low) // (3 * step) * step
            if (yield from self._refutes(makespan)):
                run.raise_bound(overhead_at(group, makespan + step))
            else:
                unrefuted = makespan

    def _best_load(self, machine: int, worth: Ints, makespan: int) -> Load:
        families, _, offer = self._offers[machine]
        offer.limits[0] = max(0, makespan - int(self._group.free_at[machine])) // self._relaxation.step
        return best_load(offer, worth[families], int(offer.limits[0]) // self._cell, _SEARCH)

    def _offer(self, machine: int, prices: Ints) -> tuple[Ints, Ints, Offer]:
        """The machine's families, the most urgent first; its shares in that order; and what the search needs."""
        relaxation = self._relaxation
        own = np.arange(relaxation.first[machine], relaxation.first[machine + 1])
        family, demand = relaxation.shares.family[own], relaxation.weights[own, 1:]
        urgency = np.zeros(len(self._group.jobs), np.int64)
        np.maximum.at(urgency, family, np.count_nonzero(demand, axis=1))
        own = own[np.lexsort((family, -urgency[family]))]
        family, weights = relaxation.shares.family[own], relaxation.weights[own]
        first = np.flatnonzero(np.diff(family, prepend=-1, append=-1))
        penalty = np.minimum(weights[:, 1:] @ prices[1:], MOST_PENALTY)
        credit = int(relaxation.limits[machine, 1:] @ prices[1:])
        jobs, limits = relaxation.shares.jobs[own], relaxation.limits[machine].copy()
        first = first if len(own) else np.zeros(1, np.int64)
        return (
            family[first[:-1]],
            own,
            Offer(first, jobs, weights[:, 0] // self._cell, penalty, weights, limits, credit),
        )

    def _refutes(self, makespan: int) -> Generator[int, None, bool]:
        group, program, families = self._group, self._program, len(self._group.jobs)
        program.allow(1, np.array(self._ends) <= makespan)
        least, misses = np.inf, 0
        while True:
            solved = program.solve()
            yield _WORK_A_LOAD + 30 * len(self._ends) + _WORK_A_PIVOT * program.pivots
            if solved is None or -solved[0] > 1 - _TOLERANCE:
                return False
            duals = solved[1]
            scale = self._total / max(_TOLERANCE, float(duals[:families] @ group.jobs))
            smoothing = 1.0 if np.isinf(least) else max(0.0, 1 - (1 + misses) * (1 - _SMOOTHING))
            mixed = smoothing * self._centre + (1 - smoothing) * scale * duals[:families]
            worth = np.fmin(mixed, self._most_worth).astype(np.int64)
            ceiling, is_new = yield from self._add_loads(worth, makespan, duals)
            needed = int(worth @ group.jobs)
            if ceiling / max(1, needed) < least:
                least, self._centre = ceiling / max(1, needed), mixed
            if ceiling < needed:
                return True
            if not is_new and not smoothing:
                return False
            misses = 0 if is_new else misses + 1

    def _add_loads(self, worth: Ints, makespan: int, duals: np.ndarray) -> Generator[int, None, tuple[int, bool]]:
        """What the machines' best loads are worth at most, and whether any of them improves the program."""
        group, relaxation = self._group, self._relaxation
        ceiling, is_new = 0, False
        for machine, (_, own, _) in enumerate(self._offers):
            load, free_at = self._best_load(machine, worth, makespan), int(group.free_at[machine])
            ceiling += load.ceiling
            shares = own[load.shares[load.shares >= 0]]
            rows = np.append(relaxation.shares.family[shares], len(group.jobs) + machine)
            jobs = np.append(relaxation.shares.jobs[shares], 1.0)
            if duals[rows[:-1]] @ jobs[:-1] > duals[rows[-1]] + _TOLERANCE * 10:
                self._program.add_column(0, rows, jobs)
                self._ends.append(free_at + int(relaxation.weights[shares, 0].sum()) * relaxation.step)
                is_new = True
            yield _WORK_A_LOAD + load.work
        return ceiling, is_new
