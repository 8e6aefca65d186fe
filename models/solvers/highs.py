"""The method `highs`: the paper's (1)-(7), or their extension to a group, solved by HiGHS."""

import numpy as np

from qualrun.engine.parameters import NoParameters
from qualrun.engine.run import Run
from qualrun.heuristics.one_machine.prefix.candidates import prefix_problem
from qualrun.instances.problem.evaluator import price
from qualrun.instances.problem.instance import columns_of
from qualrun.instances.problem.schedule import ledger_of
from qualrun.models.groups.sizes import check_highs_size
from qualrun.models.paper.data import paper_families
from qualrun.models.rounding import HIGHS, step_for
from qualrun.models.solvers.driver import Reading, SearchFunction, drive, starting_prefix
from qualrun.models.solvers.group_driver import solve_group
from qualrun.models.solvers.start import schedule_of

_SEARCH = SearchFunction("qualrun.models.solvers.highs_search", "search_paper")
_GROUP_SEARCH = SearchFunction(_SEARCH.module, "search_group")

before_run = _SEARCH.prepare


def solve(run: Run, _: NoParameters) -> None:
    """Improve on the run's best schedule, and bound the optimum."""
    instance, columns = run.instance, columns_of(run.instance)
    rows = np.flatnonzero(columns.jobs)
    step = step_for(np.concatenate((columns.setup[rows], columns.qual_run[rows])), HIGHS.price)
    # Processing adds the same to every makespan. Without it the objective is the overhead, in small numbers.
    families = tuple(family._replace(p=0) for family in paper_families(instance, lambda ticks: ticks // step))
    # A start in prefix form obeys (7).
    problem = prefix_problem(instance)
    ledger = ledger_of(schedule_of(problem, starting_prefix(run, problem)))
    start = np.repeat(np.searchsorted(rows, ledger.family), ledger.jobs)
    reading = Reading(lambda sequence: price(instance, rows[sequence], np.ones_like(sequence)), lambda z: step * z)
    drive(run, _SEARCH, families, start, reading)


def for_a_group(run: Run, _: NoParameters) -> None:
    """The same for several machines or limits in time."""
    solve_group(run, _GROUP_SEARCH, HIGHS.time, check_highs_size)
