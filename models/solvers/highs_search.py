"""Solving a Pyomo model with HiGHS, in the solver's process.

Pyomo's own interface has no callbacks, so Pyomo compiles the matrix and highspy is driven directly.
"""

import time
from collections.abc import Callable, Sequence
from typing import Any

import highspy
import numpy as np
import scipy.sparse  # noqa: F401  (Pyomo would import it on first use, within a run's time)
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler, StandardFormFormat

from qualrun.models import flow_model, paper_model
from qualrun.models.inputs.layout import Layout
from qualrun.models.inputs.paper_data import PaperFamily
from qualrun.models.solvers.protocol import Reporter, Task

_SOLVED_OR_CUT_SHORT = (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kTimeLimit)


def search_paper(task: Task[Sequence[PaperFamily]], reporter: Reporter) -> None:
    """Solve (1)-(7)."""
    model = paper_model.build(task.model)
    paper_model.set_start(model, task.model, task.start)
    _search(model, paper_model.placement, [family.name for family in task.model], task, reporter)


def search_flow(task: Task[Layout], reporter: Reporter) -> None:
    """Solve the flow model."""
    model = flow_model.build(task.model)
    flow_model.set_start(model, task.model, task.start)
    _search(model, flow_model.placement, [member.name for member in task.model.members], task, reporter)


def _search(
    model: Any,
    placement: Callable[[Any], tuple[int, str] | None],
    names: list[str],
    task: Task[Any],
    reporter: Reporter,
) -> None:
    form = LinearStandardFormCompiler().write(model, format=StandardFormFormat.MIXED_STANDARD_FORM)
    index = {name: f for f, name in enumerate(names)}

    def report_solution(values: Sequence[float]) -> None:
        chosen = (placement(form.columns[column]) for column in np.flatnonzero(np.asarray(values) > 0.5))
        reporter.sequence([(position, index[name]) for position, name in filter(None, chosen)])

    highs = _loaded(form)
    highs.cbMipImprovingSolution.subscribe(lambda event: report_solution(event.data_out.mip_solution))
    highs.cbMipInterrupt.subscribe(lambda event: reporter.bound(event.data_out.mip_dual_bound))
    _set_options(highs, task)
    highs.run()
    if highs.getModelStatus() not in _SOLVED_OR_CUT_SHORT:
        raise RuntimeError(f"HiGHS ended with {highs.getModelStatus()}")
    if highs.getSolution().value_valid:
        report_solution(highs.getSolution().col_value)
    if highs.getInfo().mip_node_count >= 0:  # else the search never began, and the bound means nothing
        reporter.bound(highs.getInfo().mip_dual_bound)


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


def _set_options(highs: Any, task: Task[Any]) -> None:
    highspy.Highs.resetGlobalScheduler(True)  # or a change of threads fails
    options = {
        "mip_rel_gap": 0.0,  # the default calls a worse schedule optimal
        "threads": task.threads or 1,
        "random_seed": task.seed,
        "time_limit": max(0.0, task.deadline - time.time()),
    }
    for name, value in options.items():
        _check(highs.setOptionValue(name, value), f"the option {name}")


def _check(status: Any, what: str) -> None:
    if status == highspy.HighsStatus.kError:
        raise RuntimeError(f"HiGHS refused {what}")
