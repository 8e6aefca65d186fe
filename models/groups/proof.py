"""The proof: the master problem chooses shares, each machine orders its own or returns a cut, and so on.

This is logic-based Benders decomposition. The master only admits schedules that beat the best one, so the best is
optimal once the master has no solution.
"""

from collections.abc import Generator, Iterator

import numpy as np

from qualrun.engine.groups.costs import time_step
from qualrun.engine.run import Run
from qualrun.instances.problem.arrays import Ints, makespan_at, overhead_at
from qualrun.instances.problem.evaluator import price
from qualrun.instances.problem.instance import group_of
from qualrun.models.groups.cuts import at_least_as_hard, core_of
from qualrun.models.groups.master import Master, Outcome
from qualrun.models.groups.ordering import IMPOSSIBLE, POSSIBLE, order_of
from qualrun.models.groups.shares import AT_THE_END, Shares, shares_within

_FIRST_SOLVE = 30_000_000  # units of work; a solve that is cut short starts afresh, with more
_FIRST_ORDERING = 300_000
_GROWTH = 3
_CHECKED = 4  # of a solve's solutions, only the best few are worth ordering
_WORK_A_SHARE = 500
_LOOK_AGAIN = 50_000_000  # for a model that is too large: a better schedule makes it smaller


class Proof:
    """Raises the run's bound and offers schedules. A model of more than `most_shares` shares is not built."""

    def __init__(self, run: Run, most_shares: int) -> None:
        self._run, self._group, self._most_shares = run, group_of(run.instance), most_shares
        self._cores: list[Shares] = []
        self._solving, self._ordering = _FIRST_SOLVE, _FIRST_ORDERING

    def steps(self) -> Iterator[int]:
        """Work until the bound meets the best schedule. Yields the work done."""
        run, group, step = self._run, self._group, time_step(self._group)
        while not run.proved:
            best = run.overhead or 0
            master = yield from self._master(makespan_at(group, best) - step)
            while master is not None and run.overhead == best and not run.proved:
                master.start_from(makespan_at(group, run.bound or 0))
                outcome = master.solve(self._solving, run.seed, run.threads or 1, run.should_stop)
                bound = best if outcome.bound is None else overhead_at(group, -(-outcome.bound // step) * step)
                run.raise_bound(min(bound, best))
                yield from self._learn(master, outcome)
                yield outcome.work

    def tie_break(self) -> Iterator[int]:
        """Look for the least setup and qual-run time within the best makespan. Yields the work done."""
        run, self._solving = self._run, _FIRST_SOLVE
        master = yield from self._master(makespan_at(self._group, run.overhead or 0))
        if master is not None:
            master.minimise_cost()
        while master is not None:
            outcome = master.solve(_FIRST_SOLVE, run.seed, run.threads or 1, run.should_stop)
            is_ordered = yield from self._learn(master, outcome)
            yield outcome.work
            if is_ordered or not outcome.solutions:
                return

    def _master(self, makespan: int) -> Generator[int, None, Master | None]:
        shares = shares_within(self._group, makespan, self._most_shares)
        if shares is None:
            yield _LOOK_AGAIN
            return None
        yield _WORK_A_SHARE * len(shares.jobs)
        master = Master(self._group, shares, makespan)
        yield from master.build()
        for core in self._cores:
            _forbid(master, core)
            yield _WORK_A_SHARE * len(core.jobs) * 10
        return master

    def _learn(self, master: Master, outcome: Outcome) -> Generator[int, None, bool]:
        """Turn solutions into schedules or cuts, the best first. Says whether the best became a schedule."""
        cores = len(self._cores)
        if not outcome.is_complete:
            self._solving *= _GROWTH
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


def _forbid(master: Master, core: Shares) -> None:
    """A family has at most one share on a machine, so this leaves out at least one member of the core."""
    shares = np.flatnonzero(at_least_as_hard(master.shares, core))
    master.limit(shares, np.ones_like(shares), len(core.jobs) - 1)
