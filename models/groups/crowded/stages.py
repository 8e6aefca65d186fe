"""The stages of a machine's prefix, read backwards, and the most profit that each still allows.

A *stage* is a set of families that finish last, and a number of jobs that the other members have. The
finishing-order bound (`prefix/finishing.py`) says when those jobs end at the earliest and how large their
batches can be, and so how many batches the one that finishes last among them needs. It does not ask which families
the jobs belong to. So one table of stages bounds all loads of the machine at once, by dynamic programming.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.engine import tuning
from qualrun.engine.arithmetic import Records, record_type
from qualrun.engine.compiled import inlined, lean_kernel
from qualrun.heuristics.one_machine.prefix.finishing import TRACKED, earliest_end
from qualrun.heuristics.one_machine.prefix.members import MEMBER
from qualrun.instances.problem.arrays import Ints
from qualrun.models.groups.crowded.tool import Tool

MOST_JOBS = 255  # of a load, and of a family: counts are held in one byte
IMPOSSIBLE = -(2**61)  # as a profit; true ones lie within 2**58 of zero

# `extra` is added to the setups of its batches. `margin` is the profit of one job's processing. `spare` is the most
# profit that the family has in the tail, or zero.
_FAMILY = record_type("jobs", "processing", "setup", "extra", "tail_cost", "threshold", "slack", "margin", "spare")
_AT_ONCE = 4096  # sets
_WORK_A_STAGE = 8


class Stages(NamedTuple):
    """Set 0 is the empty one. A set's stages have 0 jobs, 1 job and so on, for as long as they can be reached."""

    families: Records
    first: Ints  # [set]: its stage with no jobs; one more entry marks the end
    joined: NDArray[np.int32]  # [set, family]: the set with it, or the last set, which has that one stage only
    end: NDArray[np.uint8]  # [stage]
    largest: NDArray[np.uint8]
    profit: Ints  # the most that the jobs can have, less the `spare` of their families
    bridging: Ints  # [family, jobs of others before its end]: the batches that it needs for that
    holding: Ints  # [largest batch, jobs]: the batches that hold them


def stages_of(tool: Tool, most_jobs: int, most_bytes: int) -> Generator[int, None, Stages | None]:
    """The stages of loads with at most so many jobs; None if they need more memory. Yields the work done."""
    families, count = _families(tool), len(tool.jobs)
    order, members = np.argsort(families["threshold"], kind="stable"), np.zeros(TRACKED, MEMBER)
    can_join = (families["slack"] >= 0) & (families["jobs"] > 0)
    sets, parts, size = np.empty(0, np.int64), [], 0
    for family in [-1, *np.flatnonzero(can_join).tolist()]:  # a set has no stage that its subsets lack
        new = sets | 1 << family if family >= 0 else np.zeros(1, np.int64)
        for some in np.array_split(new, 1 + len(new) // _AT_ONCE):
            reach = np.zeros((2, len(some), most_jobs + 1), np.uint8)
            _reach(families, order, members, some, reach[0], reach[1])
            is_stage = reach[1] > 0
            is_stage[:, 0] = is_stage.any(axis=1) | (some == 0)
            sets = np.concatenate((sets, some[is_stage[:, 0]]))
            parts.append((is_stage.sum(axis=1)[is_stage[:, 0]], *reach[:, is_stage]))
            size += 10 * len(parts[-1][1]) + (32 + 4 * count) * len(parts[-1][0])
            if size > most_bytes:
                return None
            yield tuning.ARRAY_BLOCK + 20 * len(some) + _WORK_A_STAGE * len(parts[-1][1])
    parts.append((np.ones(1, np.int64), np.zeros(1, np.uint8), np.zeros(1, np.uint8)))
    lengths, end, largest = map(np.concatenate, zip(*parts, strict=True))
    joined = np.full((len(sets), count), -1, np.int32)
    for family in np.flatnonzero(can_join).tolist():
        wanted = sets | 1 << family
        place = np.searchsorted(sets, wanted)
        place[sets[np.minimum(place, len(sets) - 1)] != wanted] = len(sets)
        joined[:, family] = np.where(wanted == sets, -1, place)
        yield tuning.CALL + 4 * len(sets)
    sizes, threshold = np.arange(most_jobs + 1), families["threshold"][:, None]
    beyond = np.maximum(0, sizes - families["slack"][:, None])
    bridging = 1 + np.where(threshold > 0, -(-beyond // np.maximum(1, threshold)), beyond * most_jobs)
    holding = -(-sizes // np.maximum(1, sizes)[:, None])
    first = np.concatenate(([0], np.cumsum(lengths)))
    return Stages(families, first, joined, end, largest, np.zeros(len(end), np.int64), bridging, holding)


def valued(stages: Stages, worth: Ints, price: int) -> Iterator[int]:
    """Fill in the profits for these worths of the jobs and this price of a step. Yields the work done."""
    families = stages.families
    families["margin"] = worth - price * families["processing"]
    families["spare"] = np.maximum(0, families["jobs"] * families["margin"] - price * families["tail_cost"])
    for last in range(len(stages.joined), 0, -_AT_ONCE):
        yield tuning.LARGE_CALL + _value(stages, price, max(0, last - _AT_ONCE), last)


def best_profit(stages: Stages) -> int:
    """No load has more profit."""
    return int(stages.families["spare"].sum() + stages.profit[: stages.first[1]].max())


@inlined
def batches_of(stages: Stages, stage: int, family: int, jobs: int) -> int:
    """The fewest batches in which so many jobs of the family are the last of the stage's to finish."""
    return int(max(stages.bridging[family, stages.end[stage] - jobs], stages.holding[stages.largest[stage], jobs]))


def _families(tool: Tool) -> Records:
    candidates, families = tool.candidates, np.zeros(len(tool.jobs), _FAMILY)
    families["jobs"], families["processing"], families["tail_cost"] = tool.jobs, tool.processing, tool.tail_cost
    for field in ("setup", "threshold", "slack"):
        families[field] = getattr(candidates, field)
    if (
        opener := candidates.set_up
    ) >= 0:  # its first setup may be free, and it pays a qual-run unless it gains one
        families["extra"][opener] = tool.tail_cost[opener] - candidates.gain[opener] - 2 * candidates.setup[opener]
    return families


@lean_kernel
def _reach(
    families: Records, order: Ints, members: Records, sets: Ints, end: NDArray[np.uint8], largest: NDArray[np.uint8]
) -> None:
    """Fill in `end` and `largest` by [set, jobs], up to the first stage that cannot be reached.

    The stage's jobs stand as one member. Each family of the set has a job after them. Only the first TRACKED
    members take part, which is valid because leaving a family out makes the rest no dearer.
    """
    for row in range(len(sets)):
        count, time = 1, 0
        for index in order:
            if sets[row] >> index & 1 and count < len(members):
                member, family = members[count], families[index]
                member.left, member.threshold, member.expiry = family.jobs, family.threshold, family.slack
                count += 1
        for jobs in range(1, end.shape[1]):
            members[0].left = jobs
            time, size = earliest_end(members[:count], 0, 1, time)
            if size < 1 or time + count > end.shape[1]:
                break
            end[row, jobs], largest[row, jobs] = time, size


@lean_kernel
def _value(stages: Stages, price: int, first_set: int, end_set: int) -> int:
    """Value the stages of these sets from those of the larger ones, which come later. Returns the work done."""
    first, profit, work = stages.first, stages.profit, 0
    for row in range(end_set - 1, first_set - 1, -1):
        base, count = first[row], first[row + 1] - first[row]
        for left in range(1, count):
            profit[base + left] = IMPOSSIBLE
        for index in range(len(stages.families)):
            joined, family = stages.joined[row, index], stages.families[index]
            if joined < 0:
                continue
            setup, fixed = price * family.setup, family.spare + price * family.extra
            for before in range(min(first[joined + 1] - first[joined], count - 1)):
                rest = profit[first[joined] + before] - fixed
                if rest > IMPOSSIBLE // 2:
                    for jobs in range(1, min(family.jobs, count - 1 - before) + 1):
                        stage = base + before + jobs
                        batches = batches_of(stages, stage, index, jobs)
                        if batches <= jobs:
                            profit[stage] = max(profit[stage], rest + jobs * family.margin - batches * setup)
                    work += 1
    return work + end_set - first_set
