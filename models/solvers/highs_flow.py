"""The method `highs-flow`: the flow model, solved by HiGHS."""

from qualrun.engine.parameters import NoParameters
from qualrun.engine.run import Run
from qualrun.heuristics.one_machine.prefix.candidates import prefix_problem
from qualrun.models.one_machine.layout import check_flow_size
from qualrun.models.rounding import HIGHS
from qualrun.models.solvers.driver import SearchFunction, in_steps, solve_prefix

_SEARCH = SearchFunction("qualrun.models.solvers.highs_search", "search_flow")

before_run = _SEARCH.prepare


def solve(run: Run, _: NoParameters) -> None:
    """Improve on the run's best schedule, and bound the optimum."""
    problem = prefix_problem(run.instance)
    layout, reading = in_steps(problem, "highs-flow", HIGHS.price)
    check_flow_size(layout)
    solve_prefix(run, _SEARCH, problem, layout, reading)
