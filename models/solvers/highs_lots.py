"""The method `highs` for the whole problem: the general Pyomo model, solved by HiGHS."""

from qualrun.engine.parameters import NoParameters
from qualrun.engine.run import Run
from qualrun.heuristics.general import rules
from qualrun.models.general.data import LotData
from qualrun.models.general.sizes import check_pyomo_size
from qualrun.models.solvers.driver import SearchFunction
from qualrun.models.solvers.lot_driver import check_steps, solve_lots
from qualrun.models.solvers.rounding import DEAREST_FOR_HIGHS, LARGEST_FOR_HIGHS, LONGEST_FOR_HIGHS

_SEARCH = SearchFunction("qualrun.models.solvers.highs_search", "search_lots")

warm_up = rules.warm_up
before_run = _SEARCH.prepare


def solve(run: Run, _: NoParameters) -> None:
    """Improve on the run's best schedule, and bound the optimum."""
    solve_lots(run, "highs", _SEARCH, _check, by_family=run.instance.lots is None)


def _check(data: LotData, start: int) -> None:
    check_pyomo_size(data)
    check_steps("highs", data.horizon, LONGEST_FOR_HIGHS, "a schedule could last")
    check_steps("highs", data.prices, LARGEST_FOR_HIGHS, "the weights add up to")
    check_steps("highs", start, DEAREST_FOR_HIGHS, "the start has a value of")
