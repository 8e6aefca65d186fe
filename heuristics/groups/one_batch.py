"""The baseline for groups and limits in time: at most one batch of a family on each machine.

Balancing even two machines is NP-hard, so this is a short run of the annealing and not an exact method.
"""

import numpy as np

from qualrun.engine.compiled import announcing_compilation
from qualrun.engine.parameters import NoParameters
from qualrun.engine.run import Run
from qualrun.heuristics.groups.annealing import Annealing
from qualrun.heuristics.groups.costs import simple_bound
from qualrun.heuristics.groups.search import warm_up as warm_up
from qualrun.instances.problem.arrays import overhead_at
from qualrun.instances.problem.evaluator import price
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import Instance, group_of
from qualrun.instances.problem.schedule import Schedule, ledger_of

_MOST_WORK = 12_000_000  # a few tenths of a second; as work is counted, no result depends on the clock
_WORK_A_SQUARED_JOB = 5000


def solve(run: Run, _: NoParameters) -> None:
    """Offer a good schedule of the kind."""
    run.offer(quick_one_batch(run.instance)[0])


def quick_one_batch(instance: Instance, rival: Schedule | None = None) -> tuple[Schedule, bool]:
    """A good schedule of the kind, and whether it is proved the best of them.

    `rival` is the schedule whose saving is to be counted. A second run starts from it, with its returns undone,
    so that a balance which only took a longer search to find does not pass for a saving.
    """
    starts = [grouped_schedule(instance), *([] if rival is None else [_without_returns(rival)])]
    with announcing_compilation():
        best = min(map(_improved, starts), key=lambda schedule: ledger_of(schedule).cost)
    group = group_of(instance)
    return best, ledger_of(best).overhead == overhead_at(group, simple_bound(group))


def _improved(start: Schedule) -> Schedule:
    annealing = Annealing(start, 0, one_batch=True)
    left = min(_MOST_WORK, _WORK_A_SQUARED_JOB * start.instance.jobs**2)
    for work in annealing.steps():
        left -= work
        if left <= 0:
            break
    return annealing.best()


def _without_returns(schedule: Schedule) -> Schedule:
    """Each family's jobs on a machine, all at the place of its first batch there."""
    ledger = ledger_of(schedule)
    pair = ledger.machine * len(schedule.instance.families) + ledger.family
    _, first, batch_of = np.unique(pair, return_index=True, return_inverse=True)
    jobs = np.zeros_like(ledger.jobs)
    np.add.at(jobs, first[batch_of], ledger.jobs)
    return price(schedule.instance, ledger.family, jobs, ledger.machine)
