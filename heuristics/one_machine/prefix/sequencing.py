"""The exact search, depth first over the batches of one subset, for a prefix that costs less than a budget.

A member's batch is tried at its longest first, so when a shorter one is tried, every longer one is refuted.
Two rules build on that. Each shows that a state has no completion within its budget, by whatever path it was
reached, so the memory may keep what follows from them.

- A member never follows itself: that is a longer batch with one more setup.
- A batch that leaves jobs for later must lie in a *tight* gap, one that uses all of some other member's slack.
  Otherwise it could take its member's last job, which is a longer batch and costs no more.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from qualrun.engine import tuning
from qualrun.engine.arithmetic import Record, Records, record_type
from qualrun.engine.compiled import inlined, lean_kernel
from qualrun.heuristics.one_machine.prefix.candidates import Candidates
from qualrun.heuristics.one_machine.prefix.finishing import STAGE, TRACKED, Paid, narrow
from qualrun.heuristics.one_machine.prefix.members import (
    by_expiry,
    is_crowded,
    longest_batch,
    overbooked,
    setup_cost,
)
from qualrun.heuristics.one_machine.prefix.memory import Memory, grown, is_refuted, new_memory, paging_in, refute
from qualrun.heuristics.one_machine.prefix.subset_bound import Workspace, bound_inside_kernel, new_workspace
from qualrun.instances.problem.instance import Ints

_WORK_PER_BUCKET = 100  # a call ends about when it can have filled a small table, so that this can grow
_FIRST_DEPTH = 64  # of the stack, which doubles as needed
_LEAST_POOL = 4096  # stages, with which few small subsets need the pool doubled
_UNLOADED = -1  # the depth before the first call
_WORKING, _REFUTED, _FOUND, _FULL = range(4)

_FRAME = record_type(
    "now",
    "budget",
    "first_stage",  # this state's stages in the pool
    "end_stage",
    "open_gaps",  # how many members have not run since the oldest batch that still lacks a tight gap
    "loose_batch",  # the time at which that batch began
    "place",  # the member being tried, by urgency; `member` is its index, `size` its batch
    "member",
    "size",
    "expiry",  # its expiry before the batch
)
_CURSOR = record_type("depth", "members", "jobs", "saving")


class _Stack(NamedTuple):
    cursor: Records
    subset: Ints
    frames: Records
    queues: Ints  # [depth]: the number of unfinished members, and then they, the most urgent first
    pool: Records


class TooDeepError(Exception):
    """The stack of a subset does not fit into the memory allowed."""


class Sequencer:
    """Decides subsets one after another, and keeps what it learns in at most `most_bytes`."""

    def __init__(self, candidates: Candidates, most_bytes: int) -> None:
        self._space = new_workspace(candidates)
        self._stack_bytes = max(most_bytes // 5, 1 << 22)
        self._table_bytes = most_bytes - most_bytes // 5
        self._memory = new_memory(candidates, self._table_bytes)
        self._stack = self._new_stack(min(len(self._space.members), TRACKED))

    def sequence(self, subset: Ints, saving: int) -> Generator[int, None, tuple[int, Ints] | None]:
        """Yield the work done; return a prefix that saves this much, as its saving and runs, or else None."""
        stack = self._stack if len(subset) <= len(self._stack.subset) else self._new_stack(len(subset))
        stack.cursor[0] = _UNLOADED, len(subset), 0, saving
        stack.subset[: len(subset)] = subset
        status = _WORKING
        while status in (_WORKING, _FULL):
            if status == _FULL:
                stack = self._doubled(stack)
            if (larger := grown(self._memory, self._table_bytes)) is not self._memory:
                self._memory = larger
                yield from paging_in(larger)
            quota = min(tuning.SLICE, _WORK_PER_BUCKET * len(self._memory.table))
            status, work = _descend(self._space, self._memory, stack, quota)
            yield work + tuning.CALL
        if status == _REFUTED:
            return None
        path = stack.frames[: stack.cursor["depth"][0] + 1]
        runs = np.column_stack((self._space.members["candidate"][path["member"][:-1]], path["size"][:-1]))
        return saving - 1 + int(path["budget"][-1]), runs

    def _new_stack(self, members: int) -> _Stack:
        return _Stack(
            np.empty(1, _CURSOR),
            np.empty(members, np.int64),
            np.empty(_FIRST_DEPTH, _FRAME),
            np.empty((_FIRST_DEPTH, members + 1), np.int64),
            np.empty(max(_LEAST_POOL, 2 * len(self._space.stages)), STAGE),
        )

    def _doubled(self, stack: _Stack) -> _Stack:
        """Twice the depth if that has run out, and else twice the pool."""
        full = ("frames", "queues") if stack.cursor["depth"][0] + 1 == len(stack.frames) else ("pool",)
        if sum(array.nbytes for array in (*stack, *(getattr(stack, name) for name in full))) > self._stack_bytes:
            raise TooDeepError
        return stack._replace(**{name: np.concatenate([getattr(stack, name)] * 2) for name in full})


@inlined
def _load(space: Workspace, stack: _Stack) -> bool:
    """Make the first frame. Returns False if the finishing-order bound refutes the subset at once."""
    cursor, frame = stack.cursor[0], stack.frames[0]
    worth, _, stages = bound_inside_kernel(space, stack.subset[: cursor.members], cursor.saving)
    for place in range(stages):
        stack.pool[place] = space.stages[place]
    for member in space.members[: cursor.members]:
        cursor.jobs += member.left
    cursor.depth = frame.now = frame.first_stage = frame.open_gaps = frame.loose_batch = frame.size = 0
    frame.budget, frame.end_stage, frame.place = worth - cursor.saving + 1, stages, -1
    return stages > 0


@lean_kernel
def _descend(space: Workspace, memory: Memory, stack: _Stack, quota: int) -> tuple[int, int]:
    """Go on with the search until it ends or the quota is used. Returns its status and the work done."""
    cursor, work = stack.cursor[0], 0
    if cursor.depth == _UNLOADED:
        work = tuning.LOADING_A_SUBSET + (tuning.STAGE << min(cursor.members, TRACKED))
        if not _load(space, stack):
            return _REFUTED, work
    members = space.members[: cursor.members]
    crowded = is_crowded(members)
    while work < quota:
        frame = stack.frames[cursor.depth]
        if cursor.depth + 1 == len(stack.frames) or 2 * frame.end_stage - frame.first_stage > len(stack.pool):
            return _FULL, work
        work += 3 + len(members) // 4
        if not _next_batch(members, stack, frame):
            if cursor.depth == 0:
                return _REFUTED, work
            refute(memory, members, frame.now, frame.budget)
            cursor.depth, work = cursor.depth - 1, work + 15
            continue
        member, child = members[frame.member], stack.frames[cursor.depth + 1]
        child.now = frame.now + frame.size
        child.budget = frame.budget - setup_cost(member, frame.now, space.candidates.set_up)
        if child.now == cursor.jobs and child.budget > 0:
            cursor.depth += 1
            return _FOUND, work
        if crowded and overbooked(members, child.now, space.demand):
            continue
        parent, paid = stack.pool[frame.first_stage : frame.end_stage], Paid(member.setup, _bit(frame.member))
        stages = stack.pool[frame.end_stage :]
        count = narrow(space.lattice, members, child.now, child.budget, parent, paid, stages)[0]
        work += 2 * len(parent) + (15 if count else 0)
        if count and not is_refuted(memory, members, child.now, child.budget):
            child.first_stage, child.end_stage = frame.end_stage, frame.end_stage + count
            _pass_on_loose_batch(member, frame, child, stack.queues[cursor.depth, 0])
            child.place, child.size = -1, 0
            cursor.depth += 1
    return _WORKING, work


@inlined
def _bit(index: int) -> int:
    return 1 << min(index, 62)


@inlined
def _next_batch(members: Records, stack: _Stack, frame: Record) -> bool:
    """Take back the frame's batch and run its next one. Returns False, with the state restored, after the last."""
    depth = stack.cursor[0].depth
    row = stack.queues[depth]
    if frame.place < 0:
        row[0] = by_expiry(members, row[1:])
    else:
        members[frame.member].left += frame.size
        members[frame.member].expiry = frame.expiry
        frame.size -= 1
    queue = row[1 : 1 + row[0]]
    while frame.size < 1:
        frame.place += 1
        if frame.place == len(queue):
            return False
        frame.member = queue[frame.place]
        frame.expiry = members[frame.member].expiry
        follows_itself = depth > 0 and stack.frames[depth - 1].member == frame.member
        wastes_last_gap = (
            frame.open_gaps == 1 and _in_open_gap(members[frame.member], frame) and frame.expiry > frame.now
        )
        if not (follows_itself or wastes_last_gap):
            frame.size = longest_batch(members, queue, frame.place, frame.now)
    member = members[frame.member]
    member.left -= frame.size
    member.expiry = frame.now + frame.size + member.threshold
    return True


@inlined
def _in_open_gap(member: Record, frame: Record) -> bool:
    """Whether the frame's member last ran before the loose batch, or never."""
    return bool(frame.open_gaps > 0 and frame.expiry - member.threshold <= frame.loose_batch)


@inlined
def _pass_on_loose_batch(member: Record, frame: Record, child: Record, unfinished: int) -> None:
    """Close the member's gap. If that is tight it covers the loose batch and all since; this one may be next."""
    child.open_gaps, child.loose_batch = frame.open_gaps, frame.loose_batch
    if _in_open_gap(member, frame):
        child.open_gaps = 0 if frame.expiry == frame.now else frame.open_gaps - 1
    if child.open_gaps == 0 and member.left:
        child.open_gaps, child.loose_batch = unfinished - 1, frame.now
