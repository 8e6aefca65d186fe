"""A lane is one machine's list of batches as the annealing holds it.

A lane is read from left to right, and a batch whose family has expired waits until the end, where it pays its
setup and qual-run and delays nobody. Only the first batch runs in place when it has expired, if it needs no setup.
The evaluator never charges more for the resulting order than this reading does.

With a `penalty`, a batch that has only just expired stays in place, and the lane is charged the penalty for each
unit of time since. Such a lane is no schedule, but it leads the search to orders that use every limit to the full.
"""

from typing import NamedTuple

from qualrun.engine.compiled import inlined, subroutine
from qualrun.engine.stepping import has_expired
from qualrun.instances.problem.arrays import Group, Ints


class Lanes(NamedTuple):
    """Rows of batches, and the scratch space for reading one."""

    family: Ints  # [lane, place]
    jobs: Ints  # [lane, place]
    length: Ints  # [lane]
    waits: Ints  # [place]: whether the batch waited in the last reading
    last_position: Ints  # [family]: the latest position and time at which its next batch may start
    last_start: Ints
    violation: Ints  # [lane]: the penalties that were charged in the last reading


@subroutine
def read_lane(
    group: Group, lanes: Lanes, lane: int, machine: int, newcomer: int, penalty: float
) -> tuple[int, int]:
    """When the lane ends on the machine, and the last place at which the family `newcomer` is still qualified.

    If there is no such place, that is the end of the lane.
    """
    length = lanes.length[lane]
    for place in range(length + 1):
        family = lanes.family[lane, place] if place < length else newcomer
        lanes.last_position[family] = group.slack[machine, family]
        lanes.last_start[family] = group.expiry[machine, family]
    now, position, previous, waiting, qualified_at = group.free_at[machine], 0, group.set_up[machine], 0, length
    violation = 0
    for place in range(length + 1):
        if not has_expired(position, lanes.last_position[newcomer], now, lanes.last_start[newcomer]):
            qualified_at = place
        if place == length:
            break
        family, jobs = lanes.family[lane, place], lanes.jobs[lane, place]
        time = jobs * group.processing[family]
        expired = has_expired(position, lanes.last_position[family], now, lanes.last_start[family])
        if (
            expired
            and penalty
            and not has_expired(0, lanes.last_position[family], group.free_at[machine], lanes.last_start[family])
        ):
            by_count = float(position - lanes.last_position[family]) * max(1, group.processing[family])
            charge = 1 + penalty * max(by_count, float(now - lanes.last_start[family]))
            if charge < group.qual_run[family]:
                expired, violation = False, violation + int(charge)
        lanes.waits[place] = expired and (place > 0 or family != previous)
        if lanes.waits[place]:
            waiting += time + group.setup[family] + group.qual_run[family]
        else:
            now += time + (family != previous) * group.setup[family] + expired * group.qual_run[family]
            position, previous = position + jobs, family
            lanes.last_position[family] = position + group.threshold[family]
            lanes.last_start[family] = now + group.valid_for[family]
    lanes.violation[lane] = violation
    return now + waiting + violation, qualified_at


@inlined
def copy_lane(source: Lanes, lane: int, target: Lanes, to: int) -> None:
    """Copy a lane as it is."""
    target.length[to], target.violation[to] = source.length[lane], source.violation[lane]
    for place in range(source.length[lane]):
        target.family[to, place], target.jobs[to, place] = source.family[lane, place], source.jobs[lane, place]


@subroutine
def tidy(lanes: Lanes, lane: int) -> None:
    """Drop empty batches, and join neighbours of one family."""
    kept = 0
    for place in range(lanes.length[lane]):
        family, jobs = lanes.family[lane, place], lanes.jobs[lane, place]
        if kept and lanes.family[lane, kept - 1] == family:
            lanes.jobs[lane, kept - 1] += jobs
        elif jobs:
            lanes.family[lane, kept], lanes.jobs[lane, kept] = family, jobs
            kept += 1
    lanes.length[lane] = kept


@inlined
def insert(lanes: Lanes, lane: int, place: int, family: int, jobs: int) -> None:
    """Put a batch before the one at `place`."""
    for later in range(lanes.length[lane], place, -1):
        lanes.family[lane, later], lanes.jobs[lane, later] = (
            lanes.family[lane, later - 1],
            lanes.jobs[lane, later - 1],
        )
    lanes.family[lane, place], lanes.jobs[lane, place] = family, jobs
    lanes.length[lane] += 1


@inlined
def next_batch_of(lanes: Lanes, lane: int, family: int, start: int) -> int:
    """The place of the family's first batch from `start` on, going round the lane, or -1."""
    length = lanes.length[lane]
    for step in range(length):
        place = start + step - length * (start + step >= length)
        if lanes.family[lane, place] == family:
            return int(place)
    return -1
