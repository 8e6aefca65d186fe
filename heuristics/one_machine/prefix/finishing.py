"""The finishing-order bound on the setups that a prefix has still to pay.

When a set of members has finished, the machine has run all their jobs and those that kept the others
qualified. That gives the earliest time for the set, and so the fewest batches for the member that finished
last. The bound is the cheapest path through the lattice of these sets. A *stage* is a set that still lies on a
path within the budget. An order that is too dear stays so, whatever runs next, so each step of a search
examines only the stages that its parent kept: a handful, where the whole lattice has 2^K.

Only the first TRACKED members take part. Each other one is charged one batch: leaving a family out of a
prefix makes it no dearer for the rest.
"""

from typing import NamedTuple

import numpy as np

from qualrun.engine.arithmetic import NEVER, Record, Records, ceil_div, lowest_bit, record_type
from qualrun.engine.compiled import inlined, subroutine
from qualrun.instances.problem.instance import Ints

TRACKED = 14

# `finished` and `ways` are bit sets: the members of the stage, and those of them that can finish last.
# `time` is the earliest end of the stage, and `rest` the least that the other members will pay.
STAGE = record_type("finished", "ways", "time", "rest")


class Lattice(NamedTuple):
    """Every stage, and scratch arrays indexed by a stage's bit set."""

    whole: Records
    cost: Ints  # the least that the stage's members will pay
    rest: Ints
    step: Ints  # [stage, member]: the least that the member pays if it finishes last


class Paid(NamedTuple):
    """What has been paid since the parent's stages were made, and a bit set of those who may have paid it."""

    setups: int
    by: int


def new_lattice(most_members: int) -> Lattice:
    """Room for prefixes of up to so many members."""
    tracked = min(most_members, TRACKED)
    size = 1 << tracked
    whole = np.zeros(size, dtype=STAGE)
    whole["finished"] = whole["ways"] = np.arange(size)
    return Lattice(whole, np.empty(size, np.int64), np.empty(size, np.int64), np.empty((size, tracked), np.int64))


@subroutine
def narrow(
    lattice: Lattice, members: Records, now: int, budget: int, parent: Records, paid: Paid, stages: Records
) -> tuple[int, int]:
    """Keep in `stages` those of the parent's that lie on an order cheaper than the budget.

    Returns their number, which is 0 if no completion costs less than the budget, and the bound.
    """
    tracked = members[:TRACKED]
    everyone, done, untracked = (1 << len(tracked)) - 1, 0, 0
    for index in range(len(tracked)):
        done |= (tracked[index].left == 0) << index
    for index in range(TRACKED, len(members)):
        untracked += members[index].setup if members[index].left else 0
    budget -= untracked
    count = 0
    for inherited in parent:
        finished = inherited.finished
        lattice.cost[finished] = NEVER
        if finished & done != done:
            continue
        stage = stages[count]
        stage.finished, stage.time, stage.ways = finished, inherited.time, 0
        cost = 0 if finished == done else _reach(lattice, tracked, now, inherited.ways & ~done, stage)
        rest = max(0, inherited.rest - paid.setups) if paid.by & ~finished else inherited.rest
        if cost < budget - rest:
            lattice.cost[finished], lattice.rest[finished] = cost, NEVER
            count += 1
    if count == 0 or stages[count - 1].finished != everyone:
        return 0, NEVER
    return _keep_within(lattice, budget, stages[:count]), lattice.cost[everyone] + untracked


@inlined
def _reach(lattice: Lattice, members: Records, now: int, ways: int, stage: Record) -> int:
    """Fill in a stage's time and ways. Returns the least that its members pay."""
    open_ways = 0
    while ways:
        last = ways & -ways
        open_ways |= last if lattice.cost[stage.finished ^ last] != NEVER else 0
        ways ^= last
    if not open_ways:
        return NEVER
    stage.time, largest = earliest_end(members, now, stage.finished, stage.time)
    if largest < 1 or (largest == 1 and _is_jammed(members, stage.finished, stage.time)):
        return NEVER
    cost = NEVER
    while open_ways:
        index = lowest_bit(open_ways)
        open_ways &= open_ways - 1
        member = members[index]
        batches = _fewest_batches(member, stage.time, largest)
        if batches <= member.left:
            step = lattice.step[stage.finished, index] = batches * member.setup
            cost = min(cost, lattice.cost[stage.finished ^ (1 << index)] + step)
            stage.ways |= 1 << index
    return cost


@inlined
def earliest_end(members: Records, now: int, finished: int, known: int) -> tuple[int, int]:
    """When these members can be the first to have finished, and their largest batch (0 if they cannot).

    By then each other member has run a job by its expiry and then one every threshold + 1 positions, and
    has one left. Those next jobs need a position each, so where too few are left just after the end, some have run
    before it. During a batch the other members wait, and then take their turns one after another.
    """
    own, others = now, (1 << len(members)) - 1 - finished
    while finished:
        own += members[lowest_bit(finished)].left
        finished &= finished - 1
    time = max(own, known)
    while True:
        needed, largest, turn, rest = own, time, 0, others
        free = (1 << TRACKED) - 1  # the positions just after the end, the nearest in the highest bit
        while rest:
            other = members[lowest_bit(rest)]
            rest &= rest - 1
            largest = min(largest, other.threshold - turn)
            turn += 1
            wait = other.expiry - time
            if wait < 0:
                jobs = ceil_div(-wait, other.threshold + 1)
                if jobs >= other.left:
                    return time, 0
                needed, wait = needed + jobs, wait + jobs * (other.threshold + 1)
            in_time = free & -(1 << TRACKED - 1 - min(wait, TRACKED - 1))
            needed, free = needed + (in_time == 0), free ^ (in_time & -in_time)
        if needed <= time:
            return time, largest
        time = needed


@inlined
def _is_jammed(members: Records, finished: int, end: int) -> bool:
    """Whether a member outside the stage must run before its end, and cannot.

    After a job, each other unfinished member needs one of the next `threshold` positions. So while y + 1 members
    with thresholds of at most y are unfinished, they fill the y positions after any job but one of their own with
    the threshold y. The members come by rising threshold, and one of the stage's is unfinished until the end.
    Such a crowd leaves room only for batches of one job.
    """
    loosest = 0
    for index in range(len(members)):
        loosest = members[index].threshold if finished >> index & 1 else loosest
    others, full, tightest_expiring, loosest_expiring = 0, -1, -1, -1
    for index in range(len(members)):
        other = members[index]
        if not finished >> index & 1:
            others += 1
            full = other.threshold if others + (loosest <= other.threshold) > other.threshold else full
            if other.expiry < end:
                tightest_expiring = other.threshold if tightest_expiring < 0 else tightest_expiring
                loosest_expiring = other.threshold
    return full >= 0 and tightest_expiring >= 0 and not tightest_expiring == loosest_expiring == full


@inlined
def _fewest_batches(member: Record, end: int, largest: int) -> int:
    """The batches that a member needs to finish at `end`: each gap bridges at most `threshold` other jobs."""
    to_bridge = end - member.left - member.expiry
    if to_bridge > 0 and member.threshold == 0:
        return NEVER
    batches = 1 + ceil_div(to_bridge, member.threshold) if to_bridge > 0 else 1
    return ceil_div(member.left, largest) if batches * largest < member.left else batches


@inlined
def _keep_within(lattice: Lattice, budget: int, stages: Records) -> int:
    """Walk back from the last stage, and drop the ways and stages that no order within the budget uses."""
    lattice.rest[stages[len(stages) - 1].finished] = 0
    for place in range(len(stages) - 1, -1, -1):
        stage = stages[place]
        stage.rest = lattice.rest[stage.finished]
        ways = stage.ways if stage.rest != NEVER else 0
        while ways:
            index = lowest_bit(ways)
            ways &= ways - 1
            before, rest = stage.finished ^ (1 << index), stage.rest + lattice.step[stage.finished, index]
            if lattice.cost[before] + rest < budget:
                lattice.rest[before] = min(lattice.rest[before], rest)
            else:
                stage.ways ^= 1 << index
    count = 0
    for place in range(len(stages)):
        if stages[place].rest != NEVER:
            stages[count] = stages[place]
            count += 1
    return count
