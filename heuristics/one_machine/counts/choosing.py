"""A branch and bound that lists every choice of options that fits the rows and reaches a target saving.

The simplex method suggests a price for each row. For any prices of zero or more, a choice that fits saves at most
the price of all the room plus what each entry earns net of the room that it uses. The prices are rounded to whole
numbers before that sum is taken, so nothing is ever ruled out on the word of a float.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.engine import tuning
from qualrun.engine.arithmetic import Records, record_type
from qualrun.engine.compiled import inlined, lean_kernel, subroutine
from qualrun.heuristics.one_machine.counts.options import Relaxation
from qualrun.heuristics.one_machine.counts.simplex import (
    STEP,
    TOLERANCE,
    Tableau,
    new_program,
    pivot,
    restart,
    settle,
)
from qualrun.heuristics.one_machine.prefix.candidates import Candidates
from qualrun.heuristics.one_machine.prefix.dominance import dominates
from qualrun.instances.problem.instance import Ints

_SCALED_BITS = 50  # of all the steps' savings together, in price units
_MOST_PRICED = 2.0**60  # a price that would take any sum beyond this is left at 0
_WHOLE = 100 * TOLERANCE  # a step this near to 0 or 1 counts as whole
_PIVOTS_PER_STEP, _SPARE_PIVOTS = 20, 2000  # after so many the basis is built anew, or the node is taken as it is
_WORKING, _SOLVED, _CHOSEN, _EXHAUSTED = range(4)
_ENTER, _SOLVE, _LEAVE = range(3)

_CURSOR = record_type("phase", "depth", "fixed", "scale", "bound", "pivots", "nodes")
# The branch still to be taken: it fixes `step` at `value`, after all but the first `fixed` fixings are undone.
_BRANCH = record_type("step", "value", "fixed", "bound")


class _Tree(NamedTuple):
    cursor: Records
    branches: Records
    trail: Ints  # the fixed steps, in order
    needs: NDArray[np.bool_]  # [a, b]: a is taken only together with b
    spare: Ints  # by row: the room that the steps fixed at 1 leave
    prices: Ints  # by row, in the cursor's scale
    earned: Ints  # by step, at those prices


class Choosing:
    """The search through one relaxation. Without the candidates it can only give `prices`.

    `scale` is the number of price units in one unit of saving.
    """

    def __init__(self, relaxation: Relaxation, candidates: Candidates | None, most_bytes: int) -> None:
        options, uses, room = relaxation
        self._options, self._is_base = options, np.diff(options["entry"], prepend=-1) > 0
        self._tops = tops = np.flatnonzero(~self._is_base)  # the option that each step leads to
        self._base = int(options["saving"][self._is_base].sum())
        steps = np.zeros(len(tops), STEP)
        steps["saving"] = options["saving"][tops] - options["saving"][tops - 1]
        steps["first"], steps["high"] = self._is_base[tops - 1], 1
        spare, uses = room - uses[self._is_base].sum(axis=0), uses[tops] - uses[tops - 1]
        self._rows = np.flatnonzero(uses.sum(axis=0) > spare)
        self._room = len(room)
        self._program = new_program(steps, uses.take(self._rows, axis=1), spare[self._rows], most_bytes // 2)
        self.work, self._unpaid = 0, tuning.NEW_TREE + (uses.size + (candidates is not None) * len(tops) ** 2) // 2
        self.scale = 1 << _SCALED_BITS - int(steps["saving"].sum() + 1).bit_length()
        self._tree = _Tree(
            np.array([(_ENTER, 0, 0, self.scale, 0, 0, 0)], _CURSOR),
            np.empty(len(tops) + 1, _BRANCH),
            np.empty(len(tops), np.int64),
            np.empty((0, 0), np.bool_) if candidates is None else _needs(options, tops, candidates),
            spare[self._rows],
            np.zeros(len(self._rows), np.int64),
            np.empty(len(tops), np.int64),
        )

    def prices(self) -> Generator[int, None, Ints]:
        """Solve the linear program alone. Yields the work done, and returns the price of each row."""
        yield from self._run(0, branching=False)
        prices = np.zeros(self._room, np.int64)
        prices[self._rows] = self._tree.prices
        return prices

    def next_choice(self, saving: int) -> Generator[int, None, Records | None]:
        """Yield the work done; return the options of a new choice that saves this much, which must never fall.

        The choice is read from the fixings that were checked in whole numbers. The simplex method may have stopped
        elsewhere.
        """
        found = (yield from self._run(saving, branching=True)) == _CHOSEN
        return self._options.take(self._members(self._program.steps["low"] == 1)) if found else None

    def suggestion(self) -> Ints:
        """The members' options that the simplex method takes in full. If it stopped early they need not fit."""
        return self._members(self._program.steps["value"] > 1 - _WHOLE)

    def _members(self, taken: NDArray[np.bool_]) -> Ints:
        """The option at which each entry's first run of taken steps ends, unless that is to stay out."""
        missed = np.zeros(len(self._options), np.int64)
        missed[self._tops] = ~taken
        missed = missed.cumsum()
        reached = missed == np.maximum.accumulate(missed * self._is_base)
        last = reached & np.append(self._is_base[1:] | ~reached[1:], True)
        return np.flatnonzero(last & (self._options["jobs"] > 0))

    def _run(self, saving: int, *, branching: bool) -> Generator[int, None, int]:
        status, target = _WORKING, max(0, saving - self._base)
        while status == _WORKING:
            status, work = _branch(self._program, self._tree, target, branching, tuning.SLICE)
            work, self._unpaid = work + tuning.CALL + self._unpaid, 0
            self.work += work
            yield work
        return status


def _needs(options: Records, tops: Ints, c: Candidates) -> NDArray[np.bool_]:
    """A step needs its entry's earlier ones, and that those families join that dominate its own."""
    entry, candidate, order = options["entry"][tops], options["candidate"][tops], np.arange(len(tops))
    needs: NDArray[np.bool_] = (entry[:, None] == entry) & (order[:, None] >= order)
    plain = candidate != c.set_up
    joining = np.flatnonzero((options["jobs"][tops - 1] == 0) & plain)
    beaten = dominates(c.jobs, c.setup, c.threshold, c.slack, candidate[joining], candidate).T
    needs[:, joining] |= beaten & plain[:, None]
    return needs


@lean_kernel
def _branch(program: Tableau, tree: _Tree, target: int, branching: bool, quota: int) -> tuple[int, int]:
    """Go on until the next choice, the end, or the quota is used. Returns the status and the work done."""
    cursor, work, count = tree.cursor[0], 0, len(program.steps)
    most_pivots = _PIVOTS_PER_STEP * count + _SPARE_PIVOTS
    while work < quota:
        if cursor.phase == _LEAVE:
            if cursor.depth == 0:
                return _EXHAUSTED, work
            cursor.depth -= 1
            branch = tree.branches[cursor.depth]
            work += 2 + (cursor.fixed - branch.fixed) * (1 + len(tree.spare) // 60)
            _undo(program, tree, branch.fixed)
            if branch.bound >= target:
                _fix(program, tree, branch.step, branch.value)
                cursor.phase = _ENTER
        elif cursor.phase == _ENTER:
            work += 10 + count // 3 + len(tree.spare) // 10
            if not cursor.nodes or program.state[0].pivots > most_pivots:
                restart(program)
            cursor.phase, cursor.pivots, cursor.nodes = _SOLVE if _fits(tree) else _LEAVE, 0, cursor.nodes + 1
            if cursor.phase == _SOLVE:
                settle(program)
        else:
            solved, used = pivot(program)
            work, cursor.pivots = work + used, cursor.pivots + 1
            if solved or cursor.pivots > most_pivots:
                work += _price(program, tree)
                if not branching:
                    return _SOLVED, work
                if _decide(program, tree, target):
                    return _CHOSEN, work
    return _WORKING, work


@inlined
def _price(program: Tableau, tree: _Tree) -> int:
    """Round the prices, and work out each step's earnings and the bound, all in whole numbers."""
    cursor, steps, count = tree.cursor[0], program.steps, len(program.steps)
    for row in range(len(tree.prices)):
        tree.prices[row] = 0
    for index in range(count):
        tree.earned[index] = steps[index].saving * cursor.scale
    bound, priced, work = 0, 0.0, count
    for column in range(count):
        row, price = program.column[column] - count, program.profit[column] * cursor.scale
        if 0 <= row < len(tree.prices) and price >= 1 and not tree.prices[row]:
            total = 0
            for index in range(count):
                total += program.uses[index, row]
            priced += price * total  # the room is less than the total use
            if priced < _MOST_PRICED:
                whole = tree.prices[row] = int(price)
                bound, work = bound + whole * program.room[row], work + count // 6
                for index in range(count):
                    tree.earned[index] -= whole * program.uses[index, row]
    most = run = 0
    for index in range(count):
        step = steps[index]
        if step.first:
            bound, most, run = bound + most, 0, 0
        run += tree.earned[index]
        if step.low or (step.high and run > most):
            most = run
    cursor.bound = bound + most
    return work


@inlined
def _decide(program: Tableau, tree: _Tree, target: int) -> bool:
    """Leave the node or branch. Returns whether its solution is a choice, which is then split off from the rest."""
    cursor, steps = tree.cursor[0], program.steps
    cursor.phase = _LEAVE
    if cursor.bound // cursor.scale < target:
        return False
    cursor.phase = _SOLVE  # until a fixing contradicts the solution
    _fix_by_earnings(program, tree, cursor.bound - target * cursor.scale)
    while cursor.phase == _SOLVE:
        best, most = -1, -1.0
        for index in range(len(steps)):
            step = steps[index]
            if step.low < step.high:
                doubt, rent = min(step.value, 1 - step.value), step.saving - tree.earned[index] / cursor.scale
                score = 2 + doubt * rent if doubt > _WHOLE else step.value
                if best < 0 or score > most:
                    best, most = index, score
        if best < 0:
            cursor.phase, saving = _LEAVE, 0
            for step in steps:
                saving += step.saving * step.low
            return saving >= target and _fits(tree)
        branch, value = tree.branches[cursor.depth], int(steps[best].value > 0.5)
        branch.step, branch.value, branch.fixed = best, 1 - value, cursor.fixed
        branch.bound, cursor.depth = cursor.bound // cursor.scale, cursor.depth + 1
        _fix(program, tree, best, value)
    return False


@inlined
def _fix_by_earnings(program: Tableau, tree: _Tree, margin: int) -> None:
    """Rule out the options at either end of an entry that earn more than `margin` below its best one."""
    steps, first = program.steps, 0
    while first < len(steps):
        end, run, most = first, 0, 0
        while end < len(steps) and steps[end].low < steps[end].high and (end == first or not steps[end].first):
            run += tree.earned[end]
            end, most = end + 1, max(most, run)
        lowest, highest, run = end, first, 0
        for reached in range(first, end + 1):
            if run >= most - margin:
                lowest, highest = min(lowest, reached), reached
            run += tree.earned[reached] if reached < end else 0
        if lowest > first:
            _fix(program, tree, lowest - 1, 1)
        if highest < end:
            _fix(program, tree, highest, 0)
        first = max(end, first + 1)


@subroutine
def _fix(program: Tableau, tree: _Tree, chosen: int, value: int) -> None:
    """Fix a step, with all that it needs or that need it. The node is solved again if that moves its solution.

    As the need is transitive, nothing that follows from a free step is fixed at the other value.
    """
    cursor = tree.cursor[0]
    for index in range(len(program.steps)):
        step = program.steps[index]
        if (tree.needs[chosen, index] if value else tree.needs[index, chosen]) and step.low < step.high:
            step.low = step.high = value
            tree.trail[cursor.fixed] = index
            cursor.fixed += 1
            if abs(step.value - value) > _WHOLE:
                cursor.phase = _ENTER
            for row in range(len(tree.spare) * value):
                tree.spare[row] -= program.uses[index, row]


@inlined
def _undo(program: Tableau, tree: _Tree, keep: int) -> None:
    cursor = tree.cursor[0]
    for index in tree.trail[keep : cursor.fixed]:
        step = program.steps[index]
        for row in range(len(tree.spare) * step.low):
            tree.spare[row] += program.uses[index, row]
        step.low, step.high = 0, 1
    cursor.fixed = keep


@subroutine
def _fits(tree: _Tree) -> bool:
    """Whether the steps fixed at 1 fit into every row. Then the node has a solution: these steps and no others."""
    least = 0
    for spare in tree.spare:
        least = min(least, spare)
    return least >= 0
