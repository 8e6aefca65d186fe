"""The method `highs-flow`: the flow model, solved by HiGHS."""

from qualrun.instances.parameters import NoParameters
from qualrun.instances.prefix import prefix_problem
from qualrun.instances.run import Run
from qualrun.models.general.driver import Search, in_steps, solve_prefix
from qualrun.models.general.layout import check_flow_size
from qualrun.models.general.rounding import LARGEST_FOR_HIGHS

_SEARCH = Search("qualrun.models.general.highs_search", "search_flow")

before_run = _SEARCH.prepare


def solve(run: Run, _: NoParameters) -> None:
    """Improve on the run's best schedule, and bound the optimum."""
    problem = prefix_problem(run.instance)
    layout, reading = in_steps(problem, "highs-flow", LARGEST_FOR_HIGHS)
    check_flow_size(layout)
    solve_prefix(run, _SEARCH, problem, layout, reading)
