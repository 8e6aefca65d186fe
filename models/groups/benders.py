"""The proof: the master problem chooses shares, each machine orders its own or returns a cut, and so on.

This is logic-based Benders decomposition. The master only admits schedules that end by some makespan, so that
makespan is refuted once the master has no solution.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING

import numpy as np

from qualrun.engine.run import Run
from qualrun.heuristics.groups.annealing import is_closing
from qualrun.heuristics.groups.costs import time_step
from qualrun.instances.problem.arrays import Ints, makespan_at, overhead_at
from qualrun.instances.problem.evaluator import price
from qualrun.instances.problem.instance import group_of
from qualrun.models.groups.cuts import at_least_as_hard, core_of
from qualrun.models.groups.ordering import IMPOSSIBLE, POSSIBLE, order_of
from qualrun.models.groups.shares import AT_THE_END, MachineShares, shares_within

if TYPE_CHECKING:
    from qualrun.models.groups.master import Master, MasterAnswer

_FIRST_SOLVE = 30_000_000  # units of work; a solve that is cut short starts afresh, with more
_LONGEST_SOLVE = 10**10  # the solver's memory grows with its time
_FIRST_ORDERING = 300_000
_GROWTH = 2
_CHECKED = 4  # of a solve's solutions, only the best few are worth ordering
_WORK_A_MEMBER = 5000
_LOOK_AGAIN = 50_000_000  # for a model that is too large: a better schedule makes it smaller


def is_open(run: Run) -> bool:
    """Whether the bound is below the best schedule. One above it is a bug, which the Result reports at once."""
    return (run.bound or 0) < (run.overhead or 0)


class Benders:
    """Raises the run's bound and offers schedules. A model of more than `most_shares` shares is not built."""

    def __init__(self, run: Run, most_shares: int, first_solve: int = _FIRST_SOLVE) -> None:
        self._run, self._group, self._most_shares = run, group_of(run.instance), most_shares
        self._was_cut_short = False
        self._cores: list[MachineShares] = []
        self._solving, self._ordering = first_solve, _FIRST_ORDERING
        # CP-SAT's own cutting planes decide some models and slow others down, so its solves take turns.
        self._with_cuts = len(self._group.free_at) == 1

    def steps(self) -> Iterator[int]:
        """Work until the bound meets the best schedule. Yields the work done.

        When a solve is cut short, the bound gets its turn: a makespan just above it is easier to refute.
        """
        run, group, step = self._run, self._group, time_step(self._group)
        while is_open(run):
            if (yield from self._settle(makespan_at(group, run.overhead or 0) - step)):
                continue
            rise = 0
            while (makespan := makespan_at(group, run.bound or 0) + rise) < makespan_at(
                group, run.overhead or 0
            ) - step:
                if not (yield from self._settle(makespan)):
                    break
                rise = (
                    2 * rise + step
                    if rise
                    else step * (makespan_at(group, run.overhead or 0) - makespan > 8 * step)
                )
            if self._was_cut_short:
                self._with_cuts = not self._with_cuts
                self._solving, self._was_cut_short = min(_LONGEST_SOLVE, _GROWTH * self._solving), False

    def _settle(self, makespan: int) -> Generator[int, None, bool]:
        """Look for a schedule that ends by `makespan`. False if a solve was cut short and the best is no better."""
        run, group, best, step = self._run, self._group, self._run.overhead, time_step(self._group)
        master = yield from self._master(makespan)
        beyond = overhead_at(group, makespan + step)
        while master is not None and run.overhead == best and (run.bound or 0) < beyond:
            master.start_from(makespan_at(group, run.bound or 0))
            outcome = master.solve(
                self._solving, run.seed, run.threads or 1, self._must_pause, with_cuts=self._with_cuts
            )
            bound = beyond if outcome.bound is None else overhead_at(group, -(-outcome.bound // step) * step)
            run.raise_bound(min(bound, beyond))
            yield from self._learn(master, outcome)
            yield outcome.work
            if not outcome.is_complete:
                self._was_cut_short = True
                return run.overhead != best
        return master is not None

    def tie_break(self) -> Iterator[int]:
        """Look for the least setup and qual-run time within the best makespan. Yields the work done."""
        run = self._run
        master = yield from self._master(makespan_at(self._group, run.overhead or 0))
        if master is not None:
            master.minimise_cost()
        while master is not None:
            outcome = master.solve(
                _FIRST_SOLVE, run.seed, run.threads or 1, run.should_stop, with_cuts=self._with_cuts
            )
            is_ordered = yield from self._learn(master, outcome)
            yield outcome.work
            if is_ordered or not outcome.solutions:
                return

    def _must_pause(self) -> bool:
        return self._run.should_stop() or is_closing(self._run)

    def _master(self, makespan: int) -> Generator[int, None, Master | None]:
        shares = yield from shares_within(self._group, makespan, self._most_shares)
        if shares is None:
            yield _LOOK_AGAIN
            return None
        from qualrun.models.groups.master import Master  # CP-SAT takes 50 MB, which a larger group is spared

        master = Master(self._group, shares, makespan)
        yield from master.build(makespan_at(self._group, self._run.bound or 0))
        for core in self._cores:
            _forbid(master, core)
            yield _WORK_A_MEMBER * len(core.jobs)
        return master

    def _learn(self, master: Master, outcome: MasterAnswer) -> Generator[int, None, bool]:
        """Turn solutions into schedules or cuts, the best first. Says whether the best became a schedule."""
        cores = len(self._cores)
        for rank, chosen in enumerate(outcome.solutions[: -_CHECKED - 1 : -1]):
            if (yield from self._realise(master, chosen)):
                return rank == 0
            if rank == 0 and len(self._cores) == cores:
                self._ordering *= _GROWTH
        return False

    def _realise(self, master: Master, chosen: Ints) -> Generator[int, None, bool]:
        group, runs = self._group, []
        machines = np.unique(master.shares.machine[chosen]).tolist()
        for machine in machines:
            own = chosen[master.shares.machine[chosen] == machine]
            shares = master.shares.only(own)
            if group.free_at[machine] + shares.length.sum() > master.makespan:  # rounding let it through
                master.limit(own, np.ones_like(own), len(own) - 1)
                continue
            early, last = (shares.only(np.flatnonzero((shares.sort == AT_THE_END) == end)) for end in (False, True))
            order = yield from order_of(group, early, self._ordering)
            if order.outcome == POSSIBLE:
                family, jobs = np.concatenate((order.family, last.family)), np.concatenate((order.jobs, last.jobs))
                runs.append((family, jobs, np.full_like(family, machine)))
                continue
            core = yield from core_of(group, early, self._ordering, is_impossible=order.outcome == IMPOSSIBLE)
            if core is not None:
                self._cores.append(core)
                _forbid(master, core)
        if len(runs) == len(machines):
            self._run.offer(price(self._run.instance, *map(np.concatenate, zip(*runs, strict=True))))
        return len(runs) == len(machines)


def _forbid(master: Master, core: MachineShares) -> None:
    """A family has at most one share on a machine, so this leaves out at least one member of the core."""
    shares = np.flatnonzero(at_least_as_hard(master.shares, core))
    master.limit(shares, np.ones_like(shares), len(core.jobs) - 1)
