"""What the models of a group share: how much each machine can take, and the form of a best schedule.

A family that pays a qual-run on a machine can move to one batch at that machine's end. It then pays one setup and
one qual-run, and no other family waits longer, in jobs or in time. The one exception is the family that the machine
is set up for: whole and first, it pays no setup. So each machine runs a prefix in which only such an opening batch
may pay a qual-run, and then one batch of each family that is left. Neither its end nor what it pays has grown.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.heuristics.groups.costs import expired_at_start
from qualrun.instances.problem.arrays import Group, Ints
from qualrun.instances.problem.schedule import Ledger


class GroupLayout(NamedTuple):
    """A group whose `horizon` is the latest makespan that a model has to allow."""

    group: Group
    room: Ints  # [machine]: the most jobs that it can run by the horizon
    most_jobs: Ints  # [machine, family]
    count_binds: NDArray[np.bool_]  # [machine, family]: its count can expire by the horizon
    time_binds: NDArray[np.bool_]  # [machine, family]: its time can
    expired: NDArray[np.bool_]  # [machine, family]: already when the machine is free
    only_opens: NDArray[np.bool_]  # [machine, family]: in the prefix it is the opening batch and no other
    most_batches: Ints  # [machine, family]: in the prefix; with more it would be as cheap at the end


def lay_out_group(group: Group, horizon: int, step: int = 1) -> GroupLayout:
    """The layout in steps of `step` ticks.

    Times are rounded down. A sum of rounded times is within a rounded limit if the true sum is within the true one,
    so no schedule pays more or ends later than in ticks, and a bound stays valid. A machine that is free only after
    the horizon runs nothing.
    """
    group = group._replace(
        processing=group.processing // step,
        setup=group.setup // step,
        qual_run=group.qual_run // step,
        valid_for=np.minimum(group.valid_for, horizon) // step,
        free_at=np.minimum(group.free_at, horizon) // step,
        can_run=group.can_run & (group.free_at <= horizon)[:, None],
        expiry=np.minimum(group.expiry, horizon) // step,
        horizon=horizon // step,
    )
    span = (group.horizon - group.free_at)[:, None]
    fit = np.where(group.processing > 0, span // np.maximum(group.processing, 1), group.jobs)
    most_jobs = np.minimum(group.jobs, fit) * group.can_run
    room = np.array([_room(*machine, group.processing) for machine in zip(span[:, 0], most_jobs, strict=True)])
    runs = most_jobs > 0
    count_binds = runs & (np.minimum(group.slack, group.threshold) < room[:, None] - 1)
    time_binds = runs & ((group.expiry < group.horizon) | (group.valid_for < span))
    expired = expired_at_start(group)
    is_set_up = runs & (group.set_up[:, None] == np.arange(len(group.jobs)))
    can_save = (count_binds | time_binds) & ~expired & (group.qual_run > 0)
    worthwhile = -(-group.qual_run // np.maximum(group.setup, 1)) + is_set_up
    batches = np.where(group.setup > 0, np.minimum(most_jobs, worthwhile), most_jobs)
    most_batches = np.where(can_save, batches, is_set_up)
    return GroupLayout(
        group, room, most_jobs, count_binds, time_binds, expired, is_set_up & ~can_save, most_batches
    )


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


def _room(span: int, jobs: Ints, processing: Ints) -> int:
    """How many jobs fit into the span, the shortest first."""
    order = np.argsort(processing)
    jobs, processing = jobs[order], processing[order]
    left = span - (np.cumsum(jobs * processing) - jobs * processing)
    fit = np.where(processing > 0, left // np.maximum(processing, 1), jobs)
    return int(np.clip(fit, 0, jobs).sum())
