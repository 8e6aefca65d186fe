"""The master problem: choose shares that cover all jobs and fit on their machines. CP-SAT solves it.

It is a relaxation, since it checks the demand and not the order. Cuts tighten it until the two agree.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from qualrun.heuristics.groups.costs import time_step
from qualrun.instances.problem.arrays import Group, Ints
from qualrun.models.groups.demand import demand_rows
from qualrun.models.groups.shares import MachineShares

_LARGEST = 10**7  # the longest makespan in the model's steps; finer times are rounded down, which only relaxes it
_POLL_SECONDS = 0.02
_WORK_A_SECOND = 1e8  # of CP-SAT's deterministic time
_WORK_A_TERM, _WORK_A_ROW, _WORK_A_SOLVE = 100, 20_000, 300_000


class MasterAnswer(NamedTuple):
    """`bound` is on the objective, in ticks, and None if the model has no solution."""

    solutions: list[Ints]  # the shares chosen, the best last
    bound: int | None
    is_complete: bool
    work: int


class Master:
    """The model for schedules that end by `makespan`. Its objective is the makespan, or else the cost."""

    def __init__(self, group: Group, shares: MachineShares, makespan: int) -> None:
        self.shares, self.makespan, self._group = shares, makespan, group
        self._model = cp_model.CpModel()
        self._chosen = [self._model.new_bool_var("") for _ in shares.jobs]
        self._step = max(time_step(group), -(-makespan // _LARGEST))
        self._end = self._model.new_int_var(0, makespan // self._step, "")
        self._model.minimize(self._end)

    def build(self, lowest: int) -> Iterator[int]:
        """Add the constraints, given a proved bound on the makespan. Yields the work done."""
        group, shares, model, step = self._group, self.shares, self._model, self._step
        everyone = np.arange(len(shares.jobs))
        for family in np.flatnonzero(group.jobs).tolist():
            own = everyone[shares.family == family]
            model.add(self._sum(own, shares.jobs[own]) == int(group.jobs[family]))
            model.add_bool_or(self._chosen[index] for index in own.tolist())
            yield _WORK_A_ROW
        machines = [(machine, time) for machine, time in enumerate(group.free_at.tolist()) if time <= self.makespan]
        for machine, free_at in machines:
            own = everyone[shares.machine == machine]
            mine = shares.only(own)
            # A machine that may be free only after the makespan counts only if it runs something.
            unused = [model.new_bool_var("")] if free_at > lowest else []
            model.add(self._sum(own, mine.length // step) + free_at // step * (1 - sum(unused)) <= self._end)
            self.limit(own, mine.length, self.makespan - free_at)
            for alike in np.split(own, np.flatnonzero(np.diff(mine.family)) + 1):
                model.add_at_most_one([*(self._chosen[index] for index in alike.tolist()), *unused])
            for demand, point in demand_rows(group, mine, self.makespan) if len(own) else ():
                self.limit(own, demand, point)
                yield _WORK_A_ROW + _WORK_A_TERM * len(own)
            yield _WORK_A_ROW + _WORK_A_TERM * len(own)
        # The sum of the loads says nothing new, but lets the solver reason about the costs alone.
        # No machine works for longer than from `lowest`, or from when it is free if that is sooner, to the
        # makespan.
        slack = sum(step - 1 - min(free_at, lowest) for _, free_at in machines) - int(group.jobs @ group.processing)
        model.add(self._sum(everyone, shares.cost // step) <= len(machines) * self._end + slack // step)

    def limit(self, shares: Ints, weights: Ints, most: int) -> None:
        """Let the chosen ones among these shares weigh at most so much."""
        step = max(1, int(np.gcd.reduce(weights)))
        step *= max(1, -(-most // (step * _LARGEST)))
        self._model.add(self._sum(shares, np.minimum(weights // step, most // step + 1)) <= most // step)

    def start_from(self, makespan: int) -> None:
        """Use a proved bound on the makespan. The model's makespan may exceed the latest end, so none is lost."""
        self._model.add(self._end >= makespan // self._step)

    def minimise_cost(self) -> None:
        """Make the setup and qual-run time the objective."""
        self._model.minimize(self._sum(np.arange(len(self._chosen)), self.shares.cost // self._step))

    def solve(
        self, budget: int, seed: int, threads: int, should_stop: Callable[[], bool], *, with_cuts: bool
    ) -> MasterAnswer:
        """Solve for about `budget` units of work. The solver has a thread of its own, so that it can be stopped."""
        solver, found = cp_model.CpSolver(), _Solutions(self._chosen)
        solver.parameters.catch_sigint_signal = False
        solver.parameters.num_workers = threads
        solver.parameters.random_seed = seed % (2**31 - 1)
        solver.parameters.linearization_level = 2
        solver.parameters.cut_level = int(with_cuts)
        solver.parameters.max_deterministic_time = budget / _WORK_A_SECOND
        solver.best_bound_callback = found.on_bound
        with ThreadPoolExecutor(1) as pool:
            solving = pool.submit(solver.solve, self._model, found)
            try:
                while not wait([solving], _POLL_SECONDS).done and not should_stop():
                    pass
            finally:
                while not solving.done():
                    solver.stop_search()
                    wait([solving], _POLL_SECONDS)
        status, work = solving.result(), _WORK_A_SOLVE + int(solver.deterministic_time * _WORK_A_SECOND)
        if status == cp_model.MODEL_INVALID:
            raise RuntimeError(f"CP-SAT refused the model: {solver.solution_info()}")
        if status == cp_model.INFEASIBLE:
            return MasterAnswer([], None, True, work)
        if status != cp_model.UNKNOWN:  # there the last bound means nothing
            found.on_bound(solver.best_objective_bound)
        return MasterAnswer(found.solutions, found.bound * self._step, status == cp_model.OPTIMAL, work)

    def _sum(self, shares: Ints, weights: Ints) -> cp_model.LinearExpr:
        kept = np.flatnonzero(weights)
        return cp_model.LinearExpr.weighted_sum(
            [self._chosen[i] for i in shares[kept].tolist()], weights[kept].tolist()
        )


class _Solutions(cp_model.CpSolverSolutionCallback):
    def __init__(self, chosen: list[cp_model.IntVar]) -> None:
        super().__init__()
        self._count = len(chosen)
        self.solutions: list[Ints] = []
        self.bound = 0

    def on_solution_callback(self) -> None:
        self.solutions.append(np.flatnonzero(list(self.response_proto.solution)[: self._count]))

    def on_bound(self, bound: float) -> None:
        """The objective is whole and far below 2**53, so the float is exact."""
        self.bound = max(self.bound, int(bound))
