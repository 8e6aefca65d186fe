"""The method `cpsat`: the prefix, solved by CP-SAT."""

from qualrun.engine.parameters import NoParameters
from qualrun.engine.prefix.candidates import prefix_problem
from qualrun.engine.run import Run
from qualrun.models.solvers.driver import Search, in_steps, solve_prefix
from qualrun.models.solvers.rounding import LARGEST_FOR_CPSAT

_SEARCH = Search("qualrun.models.solvers.cpsat_search", "search")

before_run = _SEARCH.prepare


def solve(run: Run, _: NoParameters) -> None:
    """Improve on the run's best schedule, and bound the optimum."""
    problem = prefix_problem(run.instance)
    solve_prefix(run, _SEARCH, problem, *in_steps(problem, "cpsat", LARGEST_FOR_CPSAT))
