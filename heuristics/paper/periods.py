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

# How the depth neighbourhood search hands out slack. Its formula (section 3.6, step 3) is not at hand.
NO_SLACK = 0
PATTERN_SLACK = 1  # what (8) leaves in a period's pattern
ACTUAL_SLACK = 2  # that, and what each waiting family has left when a batch starts

MEMBER = np.dtype(
    (
        np.record,
        [
            ("row", np.int64),  # in the instance
            ("setup", np.int64),
            ("threshold", np.int64),
            ("left", np.int64),  # jobs still to run
            ("batch", np.int64),  # its batch size in this period, the paper's E
            ("margin", np.int64),  # the rounds repeat while it has more jobs left than this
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
def run_periods(queue: Records, count: int, spread: int, enough: int, batches: Ints) -> int:
    """Run the first `count` of `queue` to their end, and return the time of their setups after the first.

    `spread` says how slack is handed out. It gives up once the time reaches `enough`. If `batches` has rows, each
    batch is written there as (row, jobs). The queue needs count * (count + 1) / 2 places.
    """
    front = position = paid = written = 0
    while count > 0 and paid < enough:
        members = queue[front : front + count]
        size_batches(members)
        if spread != NO_SLACK:
            hand_out_slack(members)
        _leave_room(members)
        turn = as_planned = 0
        while True:
            member = members[turn]
            if spread == ACTUAL_SLACK:
                jobs = _batch_by_actual_slack(members, turn, position)
            else:
                jobs, member.margin = min(member.batch, member.left, member.end_by - position), member.batch
            as_planned = as_planned + 1 if jobs == member.batch else 0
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
                # Actual slack depends on the round before, so it repeats only after two rounds as planned.
                if not len(batches) and (spread != ACTUAL_SLACK or as_planned >= 2 * count):
                    position, paid = _skip_whole_rounds(members, position, paid)
        for served in range(turn):
            queue[front + count + served] = members[served]
        front, count = front + turn + 1, count - 1
    return paid


@subroutine
def _batch_by_actual_slack(members: Records, turn: int, position: int) -> int:
    """All the member's jobs, if the others can wait for that. Else as many as leave each its planned batch."""
    at_one_job_each = at_planned_sizes = LARGEST
    planned = 0
    for ahead in range(len(members) - 1):
        other = members[(turn + 1 + ahead) % len(members)]
        at_one_job_each = min(at_one_job_each, other.start_by - position - ahead)
        at_planned_sizes = min(at_planned_sizes, other.start_by - position - planned)
        planned += min(other.batch, other.left)
    member = members[turn]
    member.margin = at_one_job_each + member.batch  # the others look ahead to its next batch
    if member.left <= at_one_job_each:
        return int(member.left)
    return int(min(max(member.batch, at_planned_sizes), at_one_job_each))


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
        if member.left <= member.margin:
            return position, paid
        rounds = min(rounds, (member.left - member.margin - 1) // member.batch + 1)
        period += member.batch
    position += (rounds - 1) * period
    for member in members:
        position += member.batch
        member.start_by = position + member.threshold
        member.left -= rounds * member.batch
        paid += rounds * member.setup
    return position, paid
