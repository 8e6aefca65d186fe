"""The method `cpsat`: the prefix of one machine, or those of a group, solved by CP-SAT."""

from qualrun.engine.parameters import NoParameters
from qualrun.engine.run import Run
from qualrun.heuristics.one_machine.prefix.candidates import prefix_problem
from qualrun.models.groups.sizes import check_cpsat_size
from qualrun.models.rounding import CPSAT
from qualrun.models.solvers.driver import SearchFunction, in_steps, solve_prefix
from qualrun.models.solvers.group_driver import solve_group

_SEARCH = SearchFunction("qualrun.models.solvers.cpsat_search", "search")
_GROUP_SEARCH = SearchFunction(_SEARCH.module, "search_group")

before_run = _SEARCH.prepare


def solve(run: Run, _: NoParameters) -> None:
    """Improve on the run's best schedule, and bound the optimum."""
    problem = prefix_problem(run.instance)
    solve_prefix(run, _SEARCH, problem, *in_steps(problem, "cpsat", CPSAT.time))


def for_a_group(run: Run, _: NoParameters) -> None:
    """The same for several machines or limits in time."""
    solve_group(run, _GROUP_SEARCH, CPSAT.time, check_cpsat_size)
