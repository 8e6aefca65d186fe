"""A share is what one machine does for one family: how many jobs, in how many batches, and at what cost.

Some optimal schedule is made of at most one share for each machine and family, of these sorts
(docs/proofs/groups.md): a single batch that pays its qual-run at the end; batches that pay none; or, for the family
that the machine is set up for, batches of which the first opens the schedule.
"""

from collections.abc import Generator, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from qualrun.heuristics.groups.costs import cheapest_costs, expired_at_start
from qualrun.instances.problem.arrays import Group, Ints, overhead_at

AT_THE_END, QUALIFIED, OPENING = range(3)

_AT_ONCE, _WORK_A_SHARE = 2000, 300


class MachineShares(NamedTuple):
    """One entry per share, sorted by machine and family. Its cost is its setup and qual-run time."""

    machine: Ints
    family: Ints
    jobs: Ints
    returns: Ints  # its batches after the first
    sort: Ints
    cost: Ints
    length: Ints  # its cost and its processing time

    def only(self, chosen: Ints) -> "MachineShares":
        """Some of the shares."""
        return MachineShares(*(column[chosen] for column in self))


def shares_within(group: Group, makespan: int, most: int) -> Generator[int, None, MachineShares | None]:
    """All shares that an optimal schedule needs if it ends by `makespan`; None if there are more than `most`."""
    rows, blocks, count = _rows(group, makespan), [np.empty((0, 6), np.int64)], 0
    if np.count_nonzero(group.jobs) > most:
        return None
    while block := list(islice(rows, _AT_ONCE)):
        blocks.append(np.array([row for row in block if row], dtype=np.int64).reshape(-1, 6))
        count += len(blocks[-1])
        yield _WORK_A_SHARE * len(block)
        if count > most:
            return None
    machine, family, jobs, returns, sort, cost = np.concatenate(blocks).T.copy()
    return MachineShares(machine, family, jobs, returns, sort, cost, cost + jobs * group.processing[family])


def most_jobs(group: Group, machine: int, makespan: int) -> int:
    """More jobs than this do not fit on the machine."""
    order = np.argsort(group.processing, kind="stable")
    count, room = 0, makespan - int(group.free_at[machine])
    for jobs, time in zip(
        (group.jobs * group.can_run[machine])[order].tolist(), group.processing[order].tolist(), strict=True
    ):
        fitting = min(jobs, max(0, room) // time) if time else jobs
        count, room = count + fitting, room - fitting * time
    return count


def _rows(group: Group, makespan: int) -> Iterator[tuple[int, ...]]:
    """A share is left out if it costs so much that the other families' least costs no longer fit.

    An empty row marks work that gave no share.
    """
    cheapest = cheapest_costs(group)
    spare = overhead_at(group, makespan) - int(cheapest.sum())
    expired = expired_at_start(group)
    for machine, free_at in enumerate(group.free_at.tolist()):
        if free_at > makespan:  # it can run nothing, and so does not count
            continue
        places = most_jobs(group, machine, makespan)
        for family in np.flatnonzero(group.can_run[machine] * group.jobs).tolist():
            processing, setup, qual_run = (int(c[family]) for c in (group.processing, group.setup, group.qual_run))
            for jobs in range(1, int(group.jobs[family]) + 1):
                room = min(makespan - free_at - jobs * processing, spare + int(cheapest[family]))
                yield ()
                if room < 0:
                    break
                can_be_last = (
                    group.slack[machine, family] >= places - jobs
                    and group.expiry[machine, family] >= makespan - setup - jobs * processing
                )
                is_set_up = group.set_up[machine] == family
                for returns, sort, cost in _sorts(
                    jobs, setup, qual_run, expired[machine, family], can_be_last, is_set_up
                ):
                    if cost <= room:
                        yield machine, family, jobs, returns, sort, cost


def _sorts(
    jobs: int, setup: int, qual_run: int, expired: bool, can_be_last: bool, is_set_up: bool
) -> Iterator[tuple[int, int, int]]:
    """(returns, sort, cost). What costs as much as one batch at the end is left out, as that delays nobody."""
    at_the_end = setup if can_be_last and not expired else setup + qual_run
    yield 0, AT_THE_END, at_the_end
    if expired:
        if is_set_up and setup:
            yield 0, OPENING, qual_run
        return
    if not setup:  # returns are free, and the first place is worth nothing
        if at_the_end:
            yield jobs - 1, QUALIFIED, 0
        return
    for sort, first in ((QUALIFIED, setup), (OPENING, 0))[: 1 + is_set_up]:
        for returns in range(min(jobs, -((first - at_the_end) // setup))):
            yield returns, sort, first + returns * setup
