"""The paper's Definition 1: block 1 runs without qual-runs, then block 2 follows, one batch a family."""

import warnings
from typing import NamedTuple

import numpy as np

from qualrun.engine.compiled import kernel, subroutine
from qualrun.heuristics.paper.periods import ACTUAL_SLACK, MEMBER, Records, block_fits, run_periods
from qualrun.instances.problem.errors import QualrunWarning
from qualrun.instances.problem.grouped import with_grouped_tail
from qualrun.instances.problem.instance import Instance, Ints, columns_of
from qualrun.instances.problem.quantities import LARGEST
from qualrun.instances.problem.schedule import Schedule

MOST_MEMBERS = 256  # a neighbourhood search takes time cubic in this, and cannot be interrupted
NO_FITNESS = LARGEST + 1  # above every fitness

_STEPS_A_SLICE = 5_000_000
_FAMILY = np.dtype(
    (
        np.record,
        [
            ("row", np.int64),
            ("jobs", np.int64),
            ("setup", np.int64),
            ("threshold", np.int64),
            ("slack", np.int64),  # the most jobs before its first
            ("gain", np.int64),  # the qual-run that a start within the slack saves
            ("opening_gain", np.int64),  # the setup that running first saves
            ("in_block", np.int64),  # scratch
        ],
    )
)


class Blocks(NamedTuple):
    """An instance for the paper's heuristics. A block is an array of indices into `families`."""

    families: Records  # those with jobs, in the order of block 2
    base: int  # the overhead if each family runs once and none gains
    horizon: int  # no family that starts later gains
    most_members: int
    queue: Records  # scratch for `run_periods`
    no_batches: Ints


def blocks_of(instance: Instance) -> Blocks:
    """The arrays for the kernels. No family is dropped for being dominated: the paper has no such rule."""
    columns = columns_of(instance)
    rows = np.argsort(-columns.qual_run, kind="stable")
    rows = rows[columns.jobs[rows] > 0]
    families = np.zeros(len(rows), _FAMILY)
    families["row"] = rows
    for field in ("jobs", "setup", "threshold"):
        families[field] = getattr(columns, field)[rows]
    slack = columns.slack[rows]
    at_stake = columns.qual_run[rows] * (slack < instance.jobs - families["jobs"])
    families["gain"] = at_stake * (slack >= 0)
    families["slack"] = slack * (families["gain"] > 0)
    families["opening_gain"] = families["setup"] * (rows == columns.set_up)
    most = _most_members(families["threshold"][eligible(families)])
    return Blocks(
        families,
        base=int(families["setup"].sum() + at_stake.sum()),
        horizon=int(families["slack"].max(initial=0)),
        most_members=most,
        queue=np.zeros(most * (most + 1) // 2, MEMBER),
        no_batches=np.empty((0, 2), dtype=np.int64),
    )


def eligible(families: Records) -> Ints:
    """The families that can gain from block 1: not those that have expired, or never can, unless set up."""
    return np.flatnonzero((families["gain"] > 0) | (families["opening_gain"] > 0))


def decodings_a_slice(blocks: Blocks, spread: int) -> int:
    """How many decodings, each with its neighbourhood search, take some 20 ms at worst."""
    families, members = len(blocks.families), blocks.most_members
    periods = members ** (4 if spread == ACTUAL_SLACK else 3)
    return max(1, _STEPS_A_SLICE // (1 + families + members * min(families, blocks.horizon) + periods))


def schedule_of(instance: Instance, blocks: Blocks, block: Ints, spread: int) -> Schedule:
    """The whole schedule of a block 1, priced by the evaluator."""
    batches = np.zeros((int(blocks.families["jobs"][block].sum()), 2), dtype=np.int64)
    lay_out(blocks, block, spread, NO_FITNESS, batches)
    used = np.count_nonzero(batches[:, 1])
    return with_grouped_tail(instance, batches[:used, 0], batches[:used, 1])


@subroutine
def feasible_head(families: Records, order: Ints) -> int:
    """The length of the longest head of `order` that meets (10), and whose members can each start in time."""
    least_threshold = LARGEST
    for place in range(len(order)):
        family = families[order[place]]
        least_threshold = min(least_threshold, family.threshold)
        if not block_fits(place + 1, least_threshold) or family.slack < place:
            return place
    return len(order)


@subroutine
def fitness(blocks: Blocks, block: Ints, spread: int, to_beat: int) -> int:
    """(12), the overhead in ticks. If that is not below `to_beat`, any value that is not below it either."""
    once_each = _overhead_at_one_setup_each(blocks, block)
    if once_each >= to_beat:
        return once_each
    return once_each + lay_out(blocks, block, spread, to_beat - once_each, blocks.no_batches)


@kernel
def lay_out(blocks: Blocks, block: Ints, spread: int, enough: int, batches: Ints) -> int:
    """`run_periods` on the families of a block."""
    for place in range(len(block)):
        family, member = blocks.families[block[place]], blocks.queue[place]
        member.row, member.setup, member.threshold = family.row, family.setup, family.threshold
        member.left, member.start_by = family.jobs, family.slack
    return run_periods(blocks.queue, len(block), spread, enough, batches)


@subroutine
def _overhead_at_one_setup_each(blocks: Blocks, block: Ints) -> int:
    """Block 2 is read only as far as its families may happen to start in time."""
    families = blocks.families
    overhead: int = blocks.base - families[block[0] if len(block) else 0].opening_gain
    position = 0
    for index in block:
        overhead -= families[index].gain
        position += families[index].jobs
        families[index].in_block = 1
    for family in families:
        if position > blocks.horizon:
            break
        if not family.in_block:
            overhead -= family.gain if position <= family.slack else 0
            position += family.jobs
    for index in block:
        families[index].in_block = 0
    return overhead


def _most_members(thresholds: Ints) -> int:
    """The largest block 1 that (10) allows."""
    falling = -np.sort(-thresholds)[: MOST_MEMBERS + 1]
    most = int(np.count_nonzero(falling >= np.arange(len(falling))))
    if most > MOST_MEMBERS:
        message = (
            f"the thresholds let more than {MOST_MEMBERS} families stay qualified, but macde, de and csh "
            "interleave no more than that; the methods search and bnb have no such limit"
        )
        warnings.warn(message, QualrunWarning, stacklevel=2)
    return min(most, MOST_MEMBERS)
