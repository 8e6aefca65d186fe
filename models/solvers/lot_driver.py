"""Running a solver on a general model: the data and the start that it is given, and the way back to the value."""

from collections.abc import Callable

import numpy as np

from qualrun.engine.run import Run
from qualrun.heuristics.general.rules import best_rule
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.schedule import ledger_of
from qualrun.instances.problem.scoring import score_at
from qualrun.models.general.data import LotData, lot_data, rows_of, schedule_at
from qualrun.models.general.sizes import check_lots
from qualrun.models.solvers.driver import Reading, SearchFunction, drive


def solve_lots(
    run: Run, method: str, search: SearchFunction, check: Callable[[LotData, int], None], by_family: bool
) -> None:
    """Run a search from the run's best schedule, after the rules. `check` gets the data and that start's cost."""
    instance = run.instance
    check_lots(instance, method)
    rule = best_rule(instance, stop=run.should_stop)[1]
    run.offer(rule)
    first = run.best or rule
    value = ledger_of(first).value
    data = lot_data(instance, by_family=by_family, most_value=value)
    reading = Reading(
        lambda rows: schedule_at(instance, data, rows.tolist()),
        lambda z: score_at(instance, data.base + data.value_step * z),
    )
    run.raise_bound(reading.score(0))
    if data.kinds and not run.proved:
        check(data, (value - data.base) // data.value_step)
        drive(run, search, data, np.array(rows_of(first, data)), reading)


def check_steps(method: str, steps: int, limit: int, what: str) -> None:
    """Refuse numbers that the solver could not keep exact."""
    if steps > limit:
        raise InputError(
            f"the numbers of this instance are too large for {method} to be exact: {what} {steps:,} steps, and the "
            f"limit is {limit:,}; give times and weights fewer digits, or use the method bnb"
        )
