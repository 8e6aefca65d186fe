"""Running a solver on a general model: the data and the start that it is given, and the way back to the value."""

from collections.abc import Callable

import numpy as np

from qualrun.engine.run import Run
from qualrun.heuristics.general.rules import best_rule
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import table_of
from qualrun.instances.problem.schedule import ledger_of
from qualrun.instances.problem.scoring import score_at
from qualrun.models.general.data import LotData, lot_data, rows_of, schedule_at
from qualrun.models.general.sizes import check_lots
from qualrun.models.rounding import Range
from qualrun.models.solvers.driver import Reading, SearchFunction, Turn, drive


def solve_lots(
    run: Run,
    method: str,
    search: SearchFunction,
    exact: Range,
    check_size: Callable[[LotData], None],
    by_family: bool,
) -> None:
    """Run a search from the run's best schedule, after the rules. Its numbers stay within `exact`."""
    check_lots(run.instance, method)
    run.offer(best_rule(run.instance, stop=run.should_stop)[1])
    improve(run, search, exact, check_size, by_family)


def improve(
    run: Run,
    search: SearchFunction,
    exact: Range,
    check_size: Callable[[LotData], None],
    by_family: bool = False,
    turn: Turn | None = None,
) -> None:
    """The same from the run's best schedule as it is, and perhaps only for one turn."""
    instance, first = run.instance, run.best
    if first is None or ledger_of(first).makespan > table_of(instance).horizon:  # a long hold is no solution
        first = grouped_schedule(instance)
    data = lot_data(instance, by_family=by_family, most_value=ledger_of(first).value, exact=exact)
    reading = Reading(
        lambda rows: schedule_at(instance, data, rows.tolist()),
        lambda z: score_at(instance, data.base + data.value_step * z),
    )
    run.raise_bound(reading.score(0))
    if data.kinds and not run.proved:
        check_size(data)
        drive(run, search, data, np.array(rows_of(first, data)), reading, turn=turn)
