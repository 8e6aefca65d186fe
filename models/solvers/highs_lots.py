"""The method `highs` for the whole problem: the general Pyomo model, solved by HiGHS."""

from qualrun.engine.parameters import NoParameters
from qualrun.engine.run import Run
from qualrun.heuristics.general import rules
from qualrun.models.general.sizes import check_pyomo_size
from qualrun.models.rounding import HIGHS
from qualrun.models.solvers.driver import SearchFunction
from qualrun.models.solvers.lot_driver import solve_lots

_SEARCH = SearchFunction("qualrun.models.solvers.highs_search", "search_lots")

warm_up = rules.warm_up
before_run = _SEARCH.prepare


def solve(run: Run, _: NoParameters) -> None:
    """Improve on the run's best schedule, and bound the optimum."""
    solve_lots(run, "highs", _SEARCH, HIGHS, check_pyomo_size, by_family=run.instance.lots is None)
