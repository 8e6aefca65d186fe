"""Running a solver on a group: the layout and the start that it is given, and the way back to ticks."""

from collections.abc import Callable

import numpy as np

from qualrun.engine.run import Run
from qualrun.instances.problem.arrays import Ints, overhead_at
from qualrun.instances.problem.evaluator import price
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import Instance, group_of
from qualrun.instances.problem.schedule import Ledger, Schedule, ledger_of, spans_of
from qualrun.models.inputs.group_layout import GroupLayout, lay_out_group
from qualrun.models.solvers.driver import Reading, Search, drive
from qualrun.models.solvers.rounding import step_for

_MOST_LISTED_JOBS = 3000  # the list schedule takes about 15 microseconds a job, and does not watch the clock


def solve_group(run: Run, search: Search, largest: int, check_size: Callable[[GroupLayout], None]) -> None:
    """Run a search that minimises a makespan of at most `largest` steps, and reports (machine, family, jobs)."""
    instance, group = run.instance, group_of(run.instance)
    if len(group.free_at) > 1 and instance.jobs <= _MOST_LISTED_JOBS:
        run.offer(_list_schedule(instance))
    first = run.best or grouped_schedule(instance)
    horizon = max(int(group.free_at.max()), int(spans_of(first)[1].max(initial=0)))
    times = [column[group.jobs > 0] for column in (group.processing, group.setup, group.qual_run)]
    step = step_for(np.concatenate((*times, group.free_at, [horizon])), largest)
    layout = lay_out_group(group, horizon, step)
    check_size(layout)
    reading = Reading(
        lambda batches: price(instance, batches[:, 1], batches[:, 2], batches[:, 0]),
        overhead_at(group, 0),
        len(group.free_at) * step,
    )
    start = starting_batches(layout, ledger_of(first))
    run.offer(reading.schedule(start))
    run.raise_bound(overhead_at(group, int(group.free_at.max())))
    if len(start):
        drive(run, search, layout, start, reading, breaks_ties=len(group.free_at) > 1)


def starting_batches(layout: GroupLayout, ledger: Ledger) -> Ints:
    """A schedule in the layout's form, at no extra cost: rows of (machine, family, jobs, is in the prefix)."""
    machine, family = ledger.machine, ledger.family
    pair = machine, family
    jobs, batches, qual_runs = np.zeros((3, *layout.most_jobs.shape), dtype=np.int64)
    for total, amounts in ((jobs, ledger.jobs), (batches, 1), (qual_runs, ledger.has_qual_run)):
        np.add.at(total, pair, amounts)
    opens_whole = ~ledger.has_setup & (batches[pair] == 1)
    saves = (qual_runs == 0) & (batches <= layout.most_batches) & ~layout.only_opens
    stays = opens_whole | saves[pair]
    jobs[machine[stays], family[stays]] = 0
    prefix = np.column_stack((machine, family, ledger.jobs, stays))[stays]
    tail = np.column_stack((*np.nonzero(jobs), jobs[jobs > 0], np.zeros_like(jobs[jobs > 0])))
    return np.concatenate((prefix, tail))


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
        late = ~goes_on & ((done > group.slack[:, f]) | (now > group.expiry[:, f]))
        end = now + (last != f) * group.setup[f] + late * group.qual_run[f] + group.processing[f]
        k = int(np.where(group.can_run[:, f], end, group.horizon + 1).argmin())
        now[k], done[k], last[k] = end[k], done[k] + 1, f
        machines.append(k)
    return price(instance, families, np.ones_like(families), machines)
