"""The method `cpsat`: the prefix, solved by CP-SAT."""

from qualrun.instances.parameters import NoParameters
from qualrun.instances.prefix import prefix_problem
from qualrun.instances.run import Run
from qualrun.models.general.driver import Search, in_steps, solve_prefix
from qualrun.models.general.rounding import LARGEST_FOR_CPSAT

_SEARCH = Search("qualrun.models.general.cpsat_search", "search")

before_run = _SEARCH.prepare


def solve(run: Run, _: NoParameters) -> None:
    """Improve on the run's best schedule, and bound the optimum."""
    problem = prefix_problem(run.instance)
    solve_prefix(run, _SEARCH, problem, *in_steps(problem, "cpsat", LARGEST_FOR_CPSAT))
