"""The members of a prefix part-way through it. Time counts jobs: `now` is the number that have run.

Here every batch costs its setup, the first one too, so a prefix saves its members' worth less its cost.
"""

from qualrun.engine.arithmetic import Record, Records, record_type
from qualrun.engine.compiled import inlined, subroutine
from qualrun.heuristics.one_machine.prefix.candidates import Candidates
from qualrun.instances.problem.instance import Ints

# `expiry` is the last value of `now` at which the member can run without a qual-run.
MEMBER = record_type("candidate", "setup", "threshold", "left", "expiry")

DEMAND_WINDOW = 40
CROWDED_DENSITY = 0.8


@subroutine
def load(candidates: Candidates, subset: Ints, members: Records) -> int:
    """Put a subset into `members` by rising threshold, at time zero. Returns its worth: gains plus setups."""
    worth = 0
    for count in range(len(subset)):
        candidate, place = subset[count], count
        while place and members[place - 1].threshold > candidates.threshold[candidate]:
            members[place] = members[place - 1]
            place -= 1
        member = members[place]
        member.candidate = candidate
        member.setup = candidates.setup[candidate]
        member.threshold = candidates.threshold[candidate]
        member.left = candidates.jobs[candidate]
        member.expiry = candidates.slack[candidate]
        worth += candidates.gain[candidate] + member.setup
    return worth


@inlined
def setup_cost(member: Record, now: int, set_up: int) -> int:
    """What a batch costs: nothing if it opens the schedule on a machine that is set up for it."""
    return 0 if now == 0 and member.candidate == set_up else member.setup


@subroutine
def free_setup(members: Records, set_up: int) -> int:
    """The most that a set-up machine can save these members."""
    saved = 0
    for member in members:
        saved += member.setup - setup_cost(member, 0, set_up)
    return saved


@inlined
def by_expiry(members: Records, queue: Ints) -> int:
    """Put the unfinished members into `queue`, the most urgent first. Returns their number."""
    count = 0
    for index in range(len(members)):
        if members[index].left:
            place = count
            while place and members[queue[place - 1]].expiry > members[index].expiry:
                queue[place] = queue[place - 1]
                place -= 1
            queue[place] = index
            count += 1
    return count


@inlined
def longest_batch(members: Records, queue: Ints, place: int, now: int) -> int:
    """The most jobs that `queue[place]` can run now if each other member is still to get its turn in time."""
    size: int = members[queue[place]].left
    for other in range(len(queue)):
        if other != place:
            waits_for = other if other < place else other - 1
            size = min(size, members[queue[other]].expiry - now - waits_for)
    return size


@subroutine
def is_crowded(members: Records) -> bool:
    """Whether staying qualified takes so many of the positions that `overbooked` is worth its time."""
    density = 0.0
    for member in members:
        density += 1 / (member.threshold + 1)
    return density > CROWDED_DENSITY


@subroutine
def overbooked(members: Records, now: int, demand: Ints) -> bool:
    """Whether more jobs must run in the next few positions than fit there. `demand` is scratch.

    A member's next job must run by its expiry, and each later one at most threshold + 1 positions on.
    """
    for position in range(DEMAND_WINDOW):
        demand[position] = 0
    for member in members:
        position, left = member.expiry - now, member.left
        while left and position < DEMAND_WINDOW:
            demand[position] += 1
            position += member.threshold + 1
            left -= 1
    free = 0
    for position in range(DEMAND_WINDOW):
        free += 1 - demand[position]
        if free < 0:
            return True
    return False
