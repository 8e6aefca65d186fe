"""Solving a model with CP-SAT, in the solver's process."""

import time
from collections.abc import Callable
from typing import Any, TypeAlias

from ortools.sat.python import cp_model

from qualrun.models.general.cpsat_model import GeneralModel
from qualrun.models.general.data import LotData
from qualrun.models.groups.cpsat_model import GroupModel
from qualrun.models.groups.layout import GroupLayout
from qualrun.models.hinted import hint_all
from qualrun.models.one_machine.cpsat_model import build
from qualrun.models.one_machine.layout import PrefixLayout
from qualrun.models.solvers.protocol import Reporter, SolverError, SolverTask

_Values: TypeAlias = Callable[[cp_model.IntVar], int]

_LEAST_TIE_BREAK = 1.0  # CP-SAT's deterministic seconds; beyond this the tie-break gets what the proof took


def search(task: SolverTask[PrefixLayout], reporter: Reporter) -> None:
    """Solve one machine's prefix, and report each solution and bound as it is found."""
    prefix = build(task.model, task.start)

    def report(value: _Values) -> None:
        joined = [(f, path) for f, path in enumerate(prefix.paths) if value(path.joins)]
        reporter.sequence([(value(job), f) for f, path in joined for job in path.positions])

    _solve(_solver(task), prefix.model, report, reporter.bound)


def search_group(task: SolverTask[GroupLayout], reporter: Reporter) -> None:
    """Find the least makespan, and then the least setup and qual-run time with which it can be had."""
    group = GroupModel(task.model, task.start)
    model = group.model

    def report(value: _Values) -> None:
        reporter.rows([(k, *batch) for k, machine in enumerate(group.machines) for batch in machine.batches(value)])

    proof = _solver(task)
    if _solve(proof, model, report, reporter.bound) and len(group.machines) > 1:
        model.add(group.makespan == proof.value(group.makespan))
        model.minimize(group.paid)
        group.start_from(proof.response_proto.solution)
        tie_break = _solver(task)
        tie_break.parameters.max_deterministic_time = max(_LEAST_TIE_BREAK, proof.deterministic_time)
        _solve(tie_break, model, report, lambda _: None)


def search_lots(task: SolverTask[LotData], reporter: Reporter, from_below: bool = False) -> None:
    """Solve the general model. A first solve works out what follows from the start, to make the hint complete."""
    general = GeneralModel(task.model)
    general.hint(task.start)
    completion = _solver(task)
    completion.parameters.fix_variables_to_their_hinted_value = True
    if _solve(completion, general.model, lambda _: None, lambda _: None):
        hint_all(general.model, completion.response_proto.solution)
        solver = _solver(task)
        solver.parameters.use_objective_lb_search = from_below
        _solve(solver, general.model, lambda value: reporter.rows(general.rows(value)), reporter.bound)


def prove_lots(task: SolverTask[LotData], reporter: Reporter) -> None:
    """The same beside a search that finds the schedules. One worker then refutes makespans from the lowest up."""
    is_makespan = not (task.model.charges or task.model.lost_price)
    search_lots(task, reporter, is_makespan and (task.threads or 1) == 1)


def _solver(task: SolverTask[Any]) -> cp_model.CpSolver:
    solver = cp_model.CpSolver()
    solver.parameters.catch_sigint_signal = False
    solver.parameters.num_workers = task.threads or 1  # only one worker repeats for a seed
    solver.parameters.random_seed = task.seed
    solver.parameters.max_time_in_seconds = max(0.0, task.deadline - time.time())
    solver.parameters.max_deterministic_time = task.effort
    return solver


def _solve(
    solver: cp_model.CpSolver,
    model: cp_model.CpModel,
    on_solution: Callable[[_Values], None],
    on_bound: Callable[[float], None],
) -> bool:
    """Whether the optimum was proved."""
    solver.best_bound_callback = on_bound
    status = solver.solve(model, _Solutions(on_solution))
    if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        on_bound(solver.best_objective_bound)
    elif status == cp_model.INFEASIBLE:
        raise SolverError("CP-SAT says that there is no schedule")
    elif status != cp_model.UNKNOWN:  # at UNKNOWN the last bound means nothing
        raise RuntimeError(f"CP-SAT ended with {solver.status_name(status)}: {solver.solution_info()}")
    return status == cp_model.OPTIMAL


class _Solutions(cp_model.CpSolverSolutionCallback):
    def __init__(self, report: Callable[[_Values], None]) -> None:
        super().__init__()
        self._report = report

    def on_solution_callback(self) -> None:
        self._report(self.value)
