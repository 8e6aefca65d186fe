"""Solving the prefix model with CP-SAT, in the solver's process."""

import time

from ortools.sat.python import cp_model

from qualrun.models.cpsat_model import PrefixModel, build
from qualrun.models.inputs.layout import Layout
from qualrun.models.solvers.protocol import Reporter, Task


def search(task: Task[Layout], reporter: Reporter) -> None:
    """Solve, and report each solution and bound as it is found."""
    prefix = build(task.model, task.start)
    solver = cp_model.CpSolver()
    solver.parameters.catch_sigint_signal = False
    solver.parameters.num_workers = task.threads or 1  # only one worker repeats for a seed
    solver.parameters.random_seed = task.seed
    solver.parameters.max_time_in_seconds = max(0.0, task.deadline - time.time())
    solver.best_bound_callback = reporter.bound
    status = solver.solve(prefix.model, _Solutions(prefix, reporter))
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        reporter.bound(solver.best_objective_bound)
    elif status != cp_model.UNKNOWN:  # at UNKNOWN the last bound means nothing
        raise RuntimeError(f"CP-SAT ended with {solver.status_name(status)}: {solver.solution_info()}")


class _Solutions(cp_model.CpSolverSolutionCallback):
    def __init__(self, prefix: PrefixModel, reporter: Reporter) -> None:
        super().__init__()
        self._paths, self._reporter = prefix.paths, reporter

    def on_solution_callback(self) -> None:
        joined = [(f, path) for f, path in enumerate(self._paths) if self.value(path.joins)]
        self._reporter.sequence([(self.value(job), f) for f, path in joined for job in path.positions])
