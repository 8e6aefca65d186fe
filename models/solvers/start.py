"""Any schedule as a start: rewritten, at no extra cost, into the form that the models allow."""

import numpy as np
from numpy.typing import NDArray

from qualrun.heuristics.one_machine.prefix.candidates import PrefixProblem
from qualrun.instances.problem.instance import Ints, columns_of
from qualrun.instances.problem.schedule import Schedule, ledger_of


def prefix_of(problem: PrefixProblem, schedule: Schedule) -> Ints:
    """The candidate at each position of a prefix that saves at least as much as the schedule does.

    Each of its families saves something and comes with all that dominate it.
    """
    ledger, jobs = ledger_of(schedule), problem.candidates.jobs
    saves = _savers(problem, schedule)
    kept = saves[ledger.family]
    rows = np.repeat(ledger.family[kept], ledger.jobs[kept])
    prefix = np.full(len(rows), -1)
    absent = ~saves[problem.rows]
    for row in np.flatnonzero(saves):
        candidate = _stand_in(problem, int(row), np.flatnonzero(absent))
        absent[problem.rows == row] = True
        absent[candidate] = False
        prefix[np.flatnonzero(rows == row)[: jobs[candidate]]] = candidate
    return prefix[prefix >= 0]


def schedule_of(problem: PrefixProblem, prefix: Ints) -> Schedule:
    """The priced schedule that opens with one job of each candidate in turn."""
    return problem.schedule(prefix, np.ones(len(prefix), dtype=np.int64))


def _savers(problem: PrefixProblem, schedule: Schedule) -> NDArray[np.bool_]:
    """Which families pay less than they would as one batch at the very end."""
    columns, ledger = columns_of(problem.instance), ledger_of(schedule)
    paid = np.zeros_like(columns.jobs)
    np.add.at(paid, ledger.family, ledger.setup + ledger.qual_run)
    expired = columns.slack < columns.jobs.sum() - columns.jobs
    saves: NDArray[np.bool_] = (columns.jobs > 0) & (paid < columns.setup + columns.qual_run * expired)
    return saves


def _stand_in(problem: PrefixProblem, row: int, absent: Ints) -> int:
    """The first absent candidate that dominates the family in `row`, or else that family as a candidate."""
    columns, candidates = columns_of(problem.instance), problem.candidates
    itself = np.flatnonzero(problem.rows == row)
    if len(itself):
        absent = absent[(absent < itself[0]) & (itself[0] != candidates.set_up)]
    dominators = absent[
        (candidates.gain[absent] * problem.unit >= columns.qual_run[row])
        & (candidates.jobs[absent] <= columns.jobs[row])
        & (candidates.setup[absent] * problem.unit <= columns.setup[row])
        & (candidates.threshold[absent] >= columns.threshold[row])
        & (candidates.slack[absent] >= columns.slack[row])
    ]
    return int(np.concatenate((dominators, itself))[0])
