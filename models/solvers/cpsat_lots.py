"""The method `cpsat` for the whole problem."""

from qualrun.engine.parameters import NoParameters
from qualrun.engine.run import Run
from qualrun.heuristics.general import rules
from qualrun.models.general.sizes import check_cpsat_size
from qualrun.models.rounding import CPSAT
from qualrun.models.solvers.driver import SearchFunction
from qualrun.models.solvers.lot_driver import solve_lots

_SEARCH = SearchFunction("qualrun.models.solvers.cpsat_search", "search_lots")

warm_up = rules.warm_up
before_run = _SEARCH.prepare


def solve(run: Run, _: NoParameters) -> None:
    """Improve on the run's best schedule, and bound the optimum."""
    solve_lots(run, "cpsat", _SEARCH, CPSAT, check_cpsat_size, by_family=False)
