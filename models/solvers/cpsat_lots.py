"""The method `cpsat` for the whole problem."""

from qualrun.engine.parameters import NoParameters
from qualrun.engine.run import Run
from qualrun.heuristics.general import rules
from qualrun.models.general.data import LotData
from qualrun.models.general.sizes import check_cpsat_size
from qualrun.models.solvers.driver import SearchFunction
from qualrun.models.solvers.lot_driver import check_steps, solve_lots
from qualrun.models.solvers.rounding import DEAREST_FOR_CPSAT, LARGEST_FOR_CPSAT

_SEARCH = SearchFunction("qualrun.models.solvers.cpsat_search", "search_lots")

warm_up = rules.warm_up
before_run = _SEARCH.prepare


def solve(run: Run, _: NoParameters) -> None:
    """Improve on the run's best schedule, and bound the optimum."""
    solve_lots(run, "cpsat", _SEARCH, _check, by_family=False)


def _check(data: LotData, _: int) -> None:
    check_cpsat_size(data)
    check_steps("cpsat", data.horizon, LARGEST_FOR_CPSAT, "a schedule could last")
    check_steps("cpsat", data.prices * max(1, data.horizon), DEAREST_FOR_CPSAT, "a value could reach")
