"""Solving a Pyomo model with HiGHS, in the solver's process.

Pyomo's own interface has no callbacks, so Pyomo compiles the matrix and highspy is driven directly.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from operator import itemgetter
from typing import Any, TypeAlias

import highspy
import numpy as np
import pyomo.environ as pyo
import scipy.sparse  # noqa: F401  (Pyomo would import it on first use, within a run's time)
from pyomo.common.collections import ComponentMap
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from qualrun.models.general import pyomo_model as general_model
from qualrun.models.general import pyomo_start as general_start
from qualrun.models.general.data import LotData
from qualrun.models.groups import paper_model as group_paper_model
from qualrun.models.groups.layout import GroupLayout
from qualrun.models.one_machine import flow_model
from qualrun.models.one_machine.layout import PrefixLayout
from qualrun.models.paper import model as paper_model
from qualrun.models.paper.data import PaperFamily
from qualrun.models.solvers.protocol import Reporter, SolverError, SolverTask

Values: TypeAlias = Mapping[Any, float]  # of the variables that are not 0

_SOLVED_OR_CUT_SHORT = (
    highspy.HighsModelStatus.kOptimal,
    highspy.HighsModelStatus.kTimeLimit,
    highspy.HighsModelStatus.kSolutionLimit,
)
_LEAST_TIE_BREAK = 1000  # nodes; beyond this the tie-break gets as many as the proof took


def search_paper(task: SolverTask[Sequence[PaperFamily]], reporter: Reporter) -> None:
    """Solve (1)-(7)."""
    model = paper_model.build(task.model)
    paper_model.set_start(model, task.model, task.start)
    _search(model, paper_model.placement, [family.name for family in task.model], task, reporter)


def search_flow(task: SolverTask[PrefixLayout], reporter: Reporter) -> None:
    """Solve the flow model."""
    model = flow_model.build(task.model)
    flow_model.set_start(model, task.model, task.start)
    _search(model, flow_model.placement, [member.name for member in task.model.members], task, reporter)


def search_group(task: SolverTask[GroupLayout], reporter: Reporter) -> None:
    """Find the least makespan, and then the least setup and qual-run time with which it can be had."""
    machines, families = map(range, task.model.most_jobs.shape)
    model = group_paper_model.build(task.model, machines, families)
    group_paper_model.set_start(model, task.model, task.start, (machines, families))
    model.makespan.domain = pyo.Integers  # so that HiGHS rounds its bound up

    def report(values: Values) -> None:
        jobs = sorted((v.index() for v in values if v.parent_component() is model.P), key=itemgetter(0, 2))
        reporter.rows([(k, f, 1) for k, f, _ in jobs])

    proof = _solve(model, task, report, reporter.bound)
    if proof.getModelStatus() == highspy.HighsModelStatus.kOptimal and len(machines) > 1:
        model.makespan.setub(round(model.makespan.value))
        model.eq1_makespan.expr = model.paid
        _solve(model, task, report, lambda _: None, max(_LEAST_TIE_BREAK, proof.getInfo().mip_node_count))


def search_lots(task: SolverTask[LotData], reporter: Reporter) -> None:
    """Solve the general model."""
    data = task.model
    terms = general_model.Terms(
        range(max(data.machines) + 1), range(max(data.qual_run) + 1), range(len(data.kinds))
    )
    model = general_model.build(data, terms)
    general_start.set_start(model, data, terms, task.start)

    def report(values: Values) -> None:
        reporter.rows(general_start.solution_rows(model, data, terms, lambda variable: values.get(variable, 0)))

    _solve(model, task, report, reporter.bound)


def _search(
    model: Any,
    placement: Callable[[Any], tuple[int, str] | None],
    names: list[str],
    task: SolverTask[Any],
    reporter: Reporter,
) -> None:
    index = {name: f for f, name in enumerate(names)}

    def report(values: Values) -> None:
        reporter.sequence([(position, index[name]) for position, name in filter(None, map(placement, values))])

    _solve(model, task, report, reporter.bound)


def _solve(
    model: Any,
    task: SolverTask[Any],
    on_solution: Callable[[Values], None],
    on_bound: Callable[[float], None],
    most_nodes: int = highspy.kHighsIInf,
) -> Any:
    """Start from the variables, and leave the best solution in them. `on_solution` gets those that are set."""
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)

    def report(values: Sequence[float]) -> None:
        on_solution(
            ComponentMap((form.columns[at], values[int(at)]) for at in np.flatnonzero(np.asarray(values) > 0.5))
        )

    highs = _loaded(form)
    highs.cbMipImprovingSolution.subscribe(lambda event: report(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(lambda event: on_bound(event.data_out.mip_dual_bound))
    _set_options(highs, task, most_nodes)
    highs.run()
    if (status := highs.getModelStatus()) == highspy.HighsModelStatus.kMemoryLimit:
        raise MemoryError  # its solutions and bounds so far have been reported
    if status not in _SOLVED_OR_CUT_SHORT:
        raise SolverError(f"HiGHS ended with {highs.modelStatusToString(status)!r}")
    values = highs.getSolution().col_value if highs.getSolution().value_valid else None
    if values is not None:
        report(values)
    if highs.getInfo().mip_node_count >= 0:  # else the search never began, and the bound means nothing
        on_bound(highs.getInfo().mip_dual_bound)
    for variable, value in zip(form.columns, values or (), strict=False):
        variable.set_value(value, skip_validation=True)
    return highs


def _loaded(form: Any) -> Any:
    """HiGHS with the compiled model, and its variables' values as the start."""
    highs = highspy.Highs()
    highs.silent()
    lp = highspy.HighsLp()
    lp.num_row_, lp.num_col_ = form.A.shape
    lp.col_cost_, lp.offset_ = form.c.toarray()[0], float(form.c_offset[0])
    bounds = [variable.bounds for variable in form.columns]
    lp.col_lower_ = [lower for lower, _ in bounds]
    lp.col_upper_ = [np.inf if upper is None else upper for _, upper in bounds]
    kinds = highspy.HighsVarType
    lp.integrality_ = [kinds.kContinuous if v.is_continuous() else kinds.kInteger for v in form.columns]
    sense = np.array([row.bound_type for row in form.rows])  # -1 for >=, 0 for == and 1 for <=
    lp.row_lower_ = np.where(sense <= 0, form.rhs, -np.inf)
    lp.row_upper_ = np.where(sense >= 0, form.rhs, np.inf)
    matrix = lp.a_matrix_
    matrix.start_, matrix.index_, matrix.value_ = form.A.indptr, form.A.indices, form.A.data
    _check(highs.passModel(lp), "the model")
    start = highspy.HighsSolution()
    start.col_value = [variable.value or 0 for variable in form.columns]
    _check(highs.setSolution(start), "the start")
    return highs


def _set_options(highs: Any, task: SolverTask[Any], most_nodes: int) -> None:
    highspy.Highs.resetGlobalScheduler(True)  # or a change of threads fails
    options = {
        "mip_rel_gap": 0.0,  # the default calls a worse schedule optimal
        "mip_max_nodes": most_nodes,
        "threads": task.threads or 1,
        "random_seed": task.seed,
        "time_limit": max(0.0, task.deadline - time.time()),
    }
    for name, value in options.items():
        _check(highs.setOptionValue(name, value), f"the option {name}")


def _check(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS refused {what}")
