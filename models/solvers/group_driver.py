"""Running a solver on a group: the layout and the start that it is given, and the way back to ticks."""

from collections.abc import Callable

import numpy as np

from qualrun.engine.run import Run
from qualrun.instances.problem.evaluator import price
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import Instance, group_of, scoring_of
from qualrun.instances.problem.schedule import Schedule, ledger_of
from qualrun.instances.problem.scoring import score_at
from qualrun.instances.problem.step import has_expired
from qualrun.models.groups.layout import GroupLayout, lay_out_group, starting_batches
from qualrun.models.rounding import step_for
from qualrun.models.solvers.driver import Reading, SearchFunction, drive

_MOST_LISTED_JOBS = 3000  # the list schedule takes about 15 microseconds a job, and does not watch the clock


def solve_group(run: Run, search: SearchFunction, largest: int, check_size: Callable[[GroupLayout], None]) -> None:
    """Run a search that minimises a makespan of at most `largest` steps, and reports (machine, family, jobs)."""
    instance, group = run.instance, group_of(run.instance)
    if len(group.free_at) > 1 and instance.jobs <= _MOST_LISTED_JOBS:
        run.offer(_list_schedule(instance))
    first = run.best or grouped_schedule(instance)
    horizon = ledger_of(first).makespan
    times = [column[group.jobs > 0] for column in (group.processing, group.setup, group.qual_run)]
    step = step_for(np.concatenate((*times, group.free_at[group.free_at <= horizon], [horizon])), largest)
    layout = lay_out_group(group, horizon, step)
    check_size(layout)
    reading = Reading(
        lambda batches: price(instance, batches[:, 1], batches[:, 2], batches[:, 0]),
        lambda makespan: score_at(instance, makespan * step * scoring_of(instance).makespan_price),
    )
    start = starting_batches(layout, ledger_of(first))
    run.offer(reading.schedule(start))
    if len(start):
        drive(run, search, layout, start, reading, breaks_ties=len(group.free_at) > 1)


def _list_schedule(instance: Instance) -> Schedule:
    """Each job in turn, the longest first, goes to the machine on which it would end first.

    The grouped schedule splits no family, so on many machines it ends late, which makes the model large.
    """
    group = group_of(instance)
    order = np.argsort(-group.processing, kind="stable")
    families, machines = np.repeat(order, group.jobs[order]), []
    now, done, last = group.free_at.copy(), np.zeros_like(group.free_at), group.set_up.copy()
    for f in families.tolist():
        goes_on = (last == f) & (done > 0)
        pays = ~goes_on & has_expired(done, group.slack[:, f], now, group.expiry[:, f])
        end = now + (last != f) * group.setup[f] + pays * group.qual_run[f] + group.processing[f]
        k = int(np.where(group.can_run[:, f], end, group.horizon + 1).argmin())
        now[k], done[k], last[k] = end[k], done[k] + 1, f
        machines.append(k)
    return price(instance, families, np.ones_like(families), machines)
