"""The outer search: every subset of the candidates that may reach a target saving."""

from typing import NamedTuple

import numpy as np

from qualrun.engine import tuning
from qualrun.engine.arithmetic import NEVER, Records, record_type
from qualrun.engine.compiled import inlined, lean_kernel
from qualrun.heuristics.one_machine.prefix.candidates import Candidates
from qualrun.heuristics.one_machine.prefix.finishing import TRACKED
from qualrun.heuristics.one_machine.prefix.members import DEMAND_WINDOW, load
from qualrun.heuristics.one_machine.prefix.memory import Memory, is_refuted
from qualrun.heuristics.one_machine.prefix.subset_bound import (
    OUT_OF_REACH,
    Workspace,
    bound_inside_kernel,
    new_workspace,
)
from qualrun.instances.problem.instance import Ints
from qualrun.models.one_machine.lagrangian import Valuation
from qualrun.models.one_machine.shapes import Shapes

_CHUNK, _CHUNK_CELLS = 256, 100_000  # the most subsets that one call returns, and the most members in them
_CURSOR = record_type("size", "next", "found")


class _Tree(NamedTuple):
    cursor: Records
    chosen: Ints
    free: Ints  # [size, t]: the positions up to t that the first `size` chosen leave free
    found: Ints  # rows of the most that a subset can save, its size and its candidates


class _Goal(NamedTuple):
    saving: int
    needed: int  # the least that the members must earn at the Lagrangian's prices
    earned: Ints
    to_come: Ints  # [c]: the most that candidates c and later can add to that


class SubsetWalk:
    """A depth-first walk that adds candidates in their order. It can stop anywhere and go on."""

    def __init__(self, candidates: Candidates, shapes: Shapes) -> None:
        self._space, self._shapes = new_workspace(candidates), shapes
        most = len(self._space.members)
        free = np.empty((most + 1, DEMAND_WINDOW), np.int64)
        free[0] = np.arange(1, DEMAND_WINDOW + 1)
        found = np.empty((max(1, min(_CHUNK, _CHUNK_CELLS // most)), most + 2), np.int64)
        self._tree = _Tree(np.zeros(1, _CURSOR), np.empty(most, np.int64), free, found)

    @property
    def exhausted(self) -> bool:
        """Whether every subset has been given or ruled out."""
        return bool(self._tree.cursor["size"][0] < 0)

    def advance(self, saving: int, valuation: Valuation, quota: int) -> tuple[list[tuple[int, Ints]], int]:
        """More subsets, each with the most that it can save, and the work done. `saving` must never fall."""
        to_come = np.append(valuation.earned.clip(0)[::-1].cumsum()[::-1], 0)
        goal = _Goal(saving, min(valuation.needed(saving), NEVER), valuation.earned, to_come)
        with self._shapes.lock:
            work = _advance(self._space, self._shapes.memory, self._tree, goal, quota)
        rows = self._tree.found[: self._tree.cursor["found"][0]].copy()
        return [(int(row[0]), row[2 : 2 + row[1]]) for row in rows], work + tuning.LARGE_CALL + len(to_come)


@lean_kernel
def _advance(space: Workspace, impossible: Memory, tree: _Tree, goal: _Goal, quota: int) -> int:
    cursor, chosen, work, earned = tree.cursor[0], tree.chosen, 0, 0
    cursor.found = 0
    for candidate in chosen[: cursor.size]:
        earned += goal.earned[candidate]
    while cursor.size >= 0 and work < quota and cursor.found < len(tree.found):
        candidate = cursor.next
        cursor.next += 1
        work += 1 + cursor.size // 8
        at_end = candidate == len(goal.earned) or cursor.size == len(chosen)
        if at_end or earned + goal.to_come[candidate] < goal.needed:
            cursor.size -= 1
            if cursor.size >= 0:
                earned, cursor.next = earned - goal.earned[chosen[cursor.size]], chosen[cursor.size] + 1
        elif (
            earned + goal.earned[candidate] + goal.to_come[candidate + 1] >= goal.needed
            and _has_dominators(space.candidates, chosen[: cursor.size], candidate)
            and _fits(space.candidates, candidate, tree.free[cursor.size], tree.free[cursor.size + 1])
        ):
            chosen[cursor.size] = candidate
            cursor.size, earned, work = cursor.size + 1, earned + goal.earned[candidate], work + 10
            if _is_impossible(space, impossible, chosen[: cursor.size]):
                cursor.size, earned = cursor.size - 1, earned - goal.earned[candidate]
            elif earned >= goal.needed:
                work += _report(space, tree, goal.saving)
    return work


@inlined
def _has_dominators(candidates: Candidates, chosen: Ints, candidate: int) -> bool:
    """Whether all that dominate the candidate are chosen. They come before it, so none can follow."""
    missing = candidates.dominators[candidate]
    if 0 < missing <= len(chosen):
        for other in chosen:
            missing -= (
                (candidates.jobs[other] <= candidates.jobs[candidate])
                & (candidates.setup[other] <= candidates.setup[candidate])
                & (candidates.threshold[other] >= candidates.threshold[candidate])
                & (candidates.slack[other] >= candidates.slack[candidate])
            )
    return bool(missing <= 0)


@inlined
def _fits(candidates: Candidates, candidate: int, free: Ints, free_after: Ints) -> bool:
    """Whether the demand on the first positions still fits there. If not, no larger subset's do."""
    demand, expiry = 0, candidates.slack[candidate]
    jobs, period = candidates.jobs[candidate], candidates.threshold[candidate] + 1
    for position in range(DEMAND_WINDOW):
        if position == expiry and demand < jobs:
            demand, expiry = demand + 1, expiry + period
        free_after[position] = free[position] - demand
        if free_after[position] < 0:
            return False
    return True


@inlined
def _is_impossible(space: Workspace, impossible: Memory, subset: Ints) -> bool:
    """Whether the subset's shape is known to have no prefix. Then no larger subset has one."""
    if not impossible.format[0].stored:
        return False
    members = space.members[: len(subset)]
    load(space.candidates, subset, members)
    return is_refuted(impossible, members, 0, 1)


@inlined
def _report(space: Workspace, tree: _Tree, saving: int) -> int:
    """Add the chosen subset to those found, unless its finishing-order bound rules it out. Returns the work."""
    cursor = tree.cursor[0]
    size: int = cursor.size
    most = bound_inside_kernel(space, tree.chosen[:size], saving).saving
    if most != OUT_OF_REACH:
        row = tree.found[cursor.found]
        row[0], row[1] = most, size
        for place in range(size):
            row[2 + place] = tree.chosen[place]
        cursor.found += 1
    return 20 + size * size // 4 + (tuning.STAGE << min(size, TRACKED))
