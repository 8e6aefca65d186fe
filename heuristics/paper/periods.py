"""The periodic scheduling schemes of block 1: the paper's Definition 2 and Theorems 1 to 3.

The members of block 1 take turns, in rounds. A period lasts until one runs out of jobs; then the batch sizes
are worked out again. Positions count the jobs run so far.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qualrun.engine.compiled import subroutine
from qualrun.instances.problem.instance import Ints
from qualrun.instances.problem.quantities import LARGEST

Records: TypeAlias = NDArray[Any]

MEMBER = np.dtype(
    (
        np.record,
        [
            ("row", np.int64),  # in the instance
            ("setup", np.int64),
            ("threshold", np.int64),
            ("left", np.int64),  # jobs still to run
            ("batch", np.int64),  # its batch size in this period, the paper's E
            ("start_by", np.int64),  # the last position at which it can start without a qual-run
            ("end_by", np.int64),  # the last at which it can end, for the sake of those after it
        ],
    )
)


@subroutine
def least_batch_size(period: int, threshold: int) -> int:
    """Theorem 1, (9): in a round of `period` jobs, at most `threshold` may be of other families."""
    return max(period - threshold, 1)


@subroutine
def block_fits(families: int, least_threshold: int) -> bool:
    """Theorem 2, (10): even at one job a batch, each member waits for all the others."""
    return families <= least_threshold + 1


@subroutine
def longest_period(members: Records) -> int:
    """Theorem 3, (11): the most jobs in a round that the least batch sizes fit into, for two members or more.

    The sum of the sizes is convex in the period, so the periods that fit form an interval.
    """
    least, most = LARGEST, 0
    for member in members:
        least, most = min(least, member.threshold), max(most, member.threshold)
    fits, too_long = least + 1, least + most + 1
    while too_long - fits > 1:
        period = (fits + too_long) // 2
        needed = 0
        for member in members:
            needed += least_batch_size(period, member.threshold)
        fits, too_long = (period, too_long) if needed <= period else (fits, period)
    return fits


@subroutine
def size_batches(members: Records) -> None:
    """Section 3.2: the sizes (9) at the period (11), or the jobs left if those are fewer."""
    period = longest_period(members) if len(members) > 1 else LARGEST
    for member in members:
        member.batch = min(least_batch_size(period, member.threshold), member.left)


@subroutine
def hand_out_slack(members: Records) -> None:
    """Section 3.6, steps 2 to 5: add jobs to the batches, evenly and in turn, for as long as (8) holds."""
    while True:
        period = wanting = 0
        for member in members:
            period += member.batch
            wanting += member.batch < member.left
        tightest, spare, next_spare = 0, LARGEST, LARGEST
        for k in range(len(members)):
            slack = members[k].threshold - (period - members[k].batch)
            if slack < spare:
                tightest, spare, next_spare = k, slack, spare
            else:
                next_spare = min(next_spare, slack)
        if spare == 0 or wanting == 0:
            # A family's own batch uses none of its slack, so the one that has none may still grow.
            member = members[tightest]
            member.batch += min(next_spare, member.left - member.batch)
            return
        share = max(1, spare // wanting)
        for member in members:
            extra = min(share, spare, member.left - member.batch)
            member.batch += extra
            spare -= extra


@subroutine
def run_periods(queue: Records, count: int, spread: bool, enough: int, batches: Ints) -> int:
    """Run the first `count` of `queue` to their end, and return the time of their setups after the first.

    `spread` hands out the slack. It gives up once the time reaches `enough`. If `batches` has rows, each
    batch is written there as (row, jobs). The queue needs count * (count + 1) / 2 places.
    """
    front = position = paid = written = 0
    while count > 0 and paid < enough:
        members = queue[front : front + count]
        size_batches(members)
        if spread:
            hand_out_slack(members)
        _leave_room(members)
        turn = 0
        while True:
            member = members[turn]
            jobs = min(member.batch, member.left, member.end_by - position)
            position += jobs
            member.left -= jobs
            member.start_by = position + member.threshold
            member.end_by = LARGEST  # from here on (8) protects the others
            if len(batches):
                batches[written, 0], batches[written, 1] = member.row, jobs
                written += 1
            if member.left == 0:
                break
            paid += member.setup
            turn += 1
            if turn == count:
                turn = 0
                if not len(batches):
                    position, paid = _skip_whole_rounds(members, position, paid)
        for served in range(turn):
            queue[front + count + served] = members[served]
        front, count = front + turn + 1, count - 1
    return paid


@subroutine
def _leave_room(members: Records) -> None:
    """Cap the first round of a period so that each member still starts in time, with a job at least.

    (8) holds within a period, but a gap that spans two periods holds batches of both.
    """
    end_by = LARGEST
    for turn in range(len(members) - 1, -1, -1):
        members[turn].end_by = end_by
        end_by = min(end_by - 1, members[turn].start_by)


@subroutine
def _skip_whole_rounds(members: Records, position: int, paid: int) -> tuple[int, int]:
    """Pass at once over the rounds in which nobody runs out, so that many jobs cost no more than few."""
    rounds, period = LARGEST, 0
    for member in members:
        if member.left <= member.batch:
            return position, paid
        rounds = min(rounds, (member.left - 1) // member.batch)
        period += member.batch
    position += (rounds - 1) * period
    for member in members:
        position += member.batch
        member.start_by = position + member.threshold
        member.left -= rounds * member.batch
        paid += rounds * member.setup
    return position, paid
