"""The dual simplex method for the relaxation's linear program. It works in floats, so it only ever suggests.

A variable is a *step*, from one option of an entry to the next, and lies between 0 and 1. No step is taken further
than the one before it. Few of the rows are tight at a time, so the tableau holds only the basic steps, each as a
combination of the other steps and of the tight rows. Ids count the steps, then the rows, then the links of each
step to the one before.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qualrun.engine.arithmetic import Records, record_type
from qualrun.engine.compiled import inlined, subroutine
from qualrun.instances.problem.instance import Ints

Reals: TypeAlias = NDArray[np.float64]

# `first` marks an entry's first step. `low` and `high` are the bounds that branching has set.
STEP = record_type("saving", "first", "low", "high", real=("value", "loaded"))
_STATE = record_type("basics", "pivots")

TOLERANCE = 1e-6
_LEAST_PIVOT = 1e-7
_NONE = -1


class Tableau(NamedTuple):
    """A linear program and its basis."""

    steps: Records
    uses: NDArray[np.int32]  # [step, row]
    room: Ints
    state: Records
    tableau: Reals  # [basic, column], and one spare row
    basic: Ints  # the step in each row of the tableau
    column: Ints  # the id in each column
    profit: Reals  # by column: the reduced cost, which for a tight row is its price
    load: Reals  # by row, of the steps' `loaded` values


def new_program(steps: Records, uses: NDArray[np.int32], room: Ints, most_bytes: int) -> Tableau:
    """A program that needs `restart` before it is solved. If its tableau fills `most_bytes`, solving ends early."""
    count = len(steps)
    return Tableau(
        steps,
        uses,
        room,
        np.zeros(1, _STATE),
        np.empty((min(count, most_bytes // 8 // max(1, count)) + 1, count)),
        np.empty(count + 1, np.int64),
        np.empty(count, np.int64),
        np.empty(count),
        np.empty(len(room)),
    )


@subroutine
def restart(program: Tableau) -> None:
    """Go back to the basis with no tight row, which sheds all rounding errors. A perturbation breaks ties."""
    program.state[0].basics = program.state[0].pivots = 0
    for index in range(len(program.steps)):
        step = program.steps[index]
        step.value = step.loaded = 0.0
        program.column[index] = index
        program.profit[index] = step.saving * (1 + 1e-9 * (index * 37 % 101))
    for row in range(len(program.load)):
        program.load[row] = 0.0


@subroutine
def pivot(program: Tableau) -> tuple[bool, int]:
    """Mend one violated bound or row. Returns whether solving has ended, and the work done."""
    state, width = program.state[0], len(program.steps)
    place, excess = _worst_basic(program)
    work, leaving = 10 + state.basics // 4, program.basic[max(place, 0)]
    if place == _NONE:
        leaving, excess, work = _worst_row(program)
        if leaving == _NONE or state.basics == len(program.tableau):
            return True, work
        place = state.basics
        work += _append(program, leaving)
    entering = _entering(program, program.tableau[place], excess)
    if entering == _NONE:  # only rounding errors lead here, as the caller has made sure that the rows can hold
        restart(program)
        settle(program)
        return False, work
    _move(program, entering, -excess / program.tableau[place, entering])
    work += _exchange(program, place, entering)
    program.basic[place], program.column[entering] = program.column[entering], leaving
    state.basics += leaving >= width
    state.pivots += 1
    if program.basic[place] >= width:  # a row that is no longer tight
        state.basics -= 1
        program.basic[place] = program.basic[state.basics]
        for column in range(width):
            program.tableau[place, column] = program.tableau[state.basics, column]
    return False, work + width // 3


@subroutine
def settle(program: Tableau) -> None:
    """Put each step that is not basic at the bound that its profit asks for."""
    for column in range(len(program.steps)):
        if program.column[column] < len(program.steps):
            step, profit = program.steps[program.column[column]], program.profit[column]
            wanted = step.high if profit > 0 else step.low
            if wanted != step.value:
                _move(program, column, wanted - step.value)
                step.value = wanted


@subroutine
def _move(program: Tableau, column: int, change: float) -> None:
    if program.column[column] < len(program.steps):
        program.steps[program.column[column]].value += change
    for place in range(program.state[0].basics):
        program.steps[program.basic[place]].value += change * program.tableau[place, column]


@inlined
def _worst_basic(program: Tableau) -> tuple[int, float]:
    """The basic step that lies furthest outside its bounds, and by how much it lies above them."""
    worst, most = _NONE, TOLERANCE
    for place in range(program.state[0].basics):
        step = program.steps[program.basic[place]]
        excess = max(0.0, step.value - step.high) + min(0.0, step.value - step.low)
        if abs(excess) > abs(most):
            worst, most = place, excess
    return worst, most


@inlined
def _worst_row(program: Tableau) -> tuple[int, float, int]:
    """The id of a link that is broken, or else of the most overloaded row; its excess; and the work done."""
    steps, load = program.steps, program.load
    for index in range(1, len(steps)):
        if not steps[index].first and steps[index].value > steps[index - 1].value + TOLERANCE:
            return len(steps) + len(load) + index, steps[index].value - steps[index - 1].value, index // 8
    work = (len(steps) + len(load)) // 5
    for index in range(len(steps)):
        change, uses = steps[index].value - steps[index].loaded, program.uses[index]
        if abs(change) > 1e-11:
            steps[index].loaded, work = steps[index].value, work + 1 + len(load) // 40
            for row in range(len(load)):
                load[row] += change * uses[row]
    worst, most = _NONE, 10 * TOLERANCE
    for row in range(len(load)):
        if load[row] - program.room[row] > most:
            worst, most = len(steps) + row, load[row] - program.room[row]
    return worst, most, work


@inlined
def _append(program: Tableau, row: int) -> int:
    """Write a row or a link into the tableau's spare row. Returns the work done."""
    basics, width = program.state[0].basics, len(program.steps)
    target = program.tableau[basics]
    work: int = (width + basics) // 5
    for column in range(width):
        target[column] = _coefficient(program, row, program.column[column])
    for place in range(basics):
        factor, source = _coefficient(program, row, program.basic[place]), program.tableau[place]
        if factor:
            work += 1 + width // 40
            for column in range(width):
                target[column] += factor * source[column]
    return work


@inlined
def _coefficient(program: Tableau, row: int, step: int) -> float:
    width, rows = len(program.steps), len(program.room)
    if step >= width:
        return 0.0
    if row < width + rows:
        return float(program.uses[step, row - width])
    return 1.0 * (step == row - width - rows) - 1.0 * (step == row - width - rows - 1)


@inlined
def _entering(program: Tableau, row: Reals, excess: float) -> int:
    """The ratio test: the column that lessens the excess at the least loss. Near ties go to the larger pivot."""
    best, least = _NONE, np.inf
    for column in range(len(row)):
        rate = row[column] if excess > 0 else -row[column]
        if abs(rate) > _LEAST_PIVOT:
            can_move = rate > 0  # a tight row can only fall
            if program.column[column] < len(row):
                step = program.steps[program.column[column]]
                can_move = step.value > step.low + 0.5 if rate > 0 else step.value < step.high - 0.5
            if can_move and abs(program.profit[column]) + 1e-9 < least * abs(rate):
                best, least = column, (abs(program.profit[column]) + 1e-9) / abs(rate)
    return best


@inlined
def _exchange(program: Tableau, place: int, entering: int) -> int:
    """Solve the tableau's row for the entering column, and substitute it everywhere. Returns the work done."""
    source, work = program.tableau[place], 0
    scale = -1 / source[entering]
    source[entering] = -1.0
    for column in range(len(source)):
        source[column] *= scale
    for other in range(-1, program.state[0].basics):
        target = program.tableau[other] if other >= 0 else program.profit
        factor = target[entering]
        if other != place and factor:
            target[entering] = 0.0
            if abs(factor) > 1e-12:
                work += 1 + len(source) // 40
                for column in range(len(source)):
                    target[column] += factor * source[column]
    return work
