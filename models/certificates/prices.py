"""Linear programs that suggest prices for shares. Any prices are valid, so floats here can cost only strength."""

from bisect import bisect_right
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import highspy
import numpy as np
from numpy.typing import NDArray

from qualrun.models.certificates.budget import Budgeted
from qualrun.models.certificates.verify import NEVER, ONE, Case, Pieces, Problem, Share, shares_of

Column = list[tuple[int, float]]  # row, coefficient

_MOST_POINTS = 400  # of one axis; leaving points out only weakens the bound
_MOST_POINTS_IN_A_GROUP = 40
_MOST_SHARES = 300_000  # of a group; beyond them its program takes minutes
_PRIMAL_OR_DUAL = 0  # HiGHS chooses the simplex method by which side the basis is feasible on
_DIGITS = 6  # of a price: rounding then costs far less than one tick, and the file stays small


class Equations:
    """A linear program that is put together column by column, and then handed to HiGHS at once."""

    def __init__(self) -> None:
        self.sides: list[float] = []
        self._costs: list[float] = []
        self._columns: list[Column] = []

    def add(self, cost: float, column: Column) -> None:
        """Add a variable of zero or more."""
        self._costs.append(cost)
        self._columns.append(column)

    def solver(self) -> highspy.Highs:
        """HiGHS with this program."""
        highs, sides, count = highspy.Highs(), np.array(self.sides), len(self._costs)
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 1)
        none = np.empty(0, np.int32)
        highs.addRows(len(sides), sides, sides, 0, none, none, np.empty(0))
        starts = np.cumsum([0, *map(len, self._columns[:-1])], dtype=np.int32)
        rows = np.array([row for column in self._columns for row, _ in column], np.int32)
        values = np.array([value for column in self._columns for _, value in column], float)
        highs.addCols(count, self._costs, np.zeros(count), np.full(count, np.inf), len(rows), starts, rows, values)
        return highs


class Axis:
    """Rows that keep a machine's work within each of some points, in jobs or in time.

    A row is the stretch from one point to the next, and hands on the room that it leaves. So a share touches few.
    """

    def __init__(self, program: Equations, pieces: Sequence[Pieces], last: int, unit: int, most: int) -> None:
        ends = sorted({end for own in pieces for _, end in own if 0 < end < last})
        self._points, self._unit, self._first = ends[:: 1 + len(ends) // most], unit, len(program.sides)
        program.sides += (np.diff([0.0, *map(float, self._points)]) / unit).tolist()
        self.rows = range(self._first, len(program.sides))
        for row in self.rows:
            program.add(0, [(row, 1), (row + 1, -1)] if row + 1 in self.rows else [(row, 1)])

    def column(self, pieces: Pieces) -> Column:
        """The work in each stretch."""
        work: dict[int, float] = {}
        for start, end in pieces:
            index = bisect_right(self._points, start)
            while index < len(self._points) and start < end:
                until = min(end, self._points[index])
                work[self._first + index] = work.get(self._first + index, 0) + (until - start) / self._unit
                start, index = until, index + 1
        return list(work.items())

    def prices(self, duals: NDArray[np.float64]) -> list[tuple[int, float]]:
        """The price of each point, where it has one."""
        rates = np.diff(duals[self.rows.start : self.rows.stop], append=0)
        return [(self._points[index], float(rates[index])) for index in np.flatnonzero(rates > 1e-9)]


class Axes:
    """Both axes of one machine. `unit` is the time that counts as 1 in the program."""

    def __init__(
        self, program: Equations, shares: Sequence[Share], room: tuple[int, int], unit: int, most: int
    ) -> None:
        self._jobs = Axis(program, [share.in_jobs for share in shares], room[0], 1, most)
        self._time = Axis(program, [share.in_time for share in shares], room[1], unit, most)
        self._unit, self.rows = unit, [*self._jobs.rows, *self._time.rows]

    def column(self, share: Share) -> Column:
        """The share's work in each stretch."""
        return self._jobs.column(share.in_jobs) + self._time.column(share.in_time)

    def prices(self, duals: NDArray[np.float64]) -> dict[str, Any]:
        """The prices as the checker takes them."""
        by_jobs = [[point, short(rate * self._unit / ONE)] for point, rate in self._jobs.prices(duals)]
        by_time = [[storable(point), short(rate)] for point, rate in self._time.prices(duals)]
        return {key: value for key, value in {"jobs": by_jobs, "time": by_time}.items() if value}


def short(price: float) -> Fraction:
    """A price with few digits."""
    return storable(round(Fraction(f"{price:.{_DIGITS}g}") * ONE))


def storable(billionths: int) -> Fraction:
    """A number, rounded down to the 15 digits that a float keeps unless it is whole."""
    cut = 1 if billionths % ONE == 0 else min(ONE, 10 ** max(0, len(str(billionths)) - 15))
    return Fraction(billionths // cut * cut, ONE)


class CaseProgram:
    """The least lost time of one machine if each family may mix the shares that a case leaves it."""

    def __init__(self, problem: Problem, root: Case) -> None:
        unit, self._first = max(1, *(shares[0].cost for shares in root)), np.cumsum([0, *map(len, root)]).tolist()
        every, program = [share for shares in root for share in shares], Equations()
        members = 1 + max((share.in_jobs[0][0] for share in every if share.number), default=0)
        jobs = sum(sorted(family.jobs for family in problem.families)[-members:])  # each starts within its slack
        time = sum(lot.processing[0] for lot in problem.lots) + sum(shares[0].cost for shares in root)
        program.sides += [1.0] * len(root)
        self._axes = Axes(program, every, (jobs, time if has_limits_in_time(problem) else 0), unit, _MOST_POINTS)
        for row in self._axes.rows:  # more room at a high cost, so that a case that does not fit has prices too
            program.add(len(root), [(row, -1)])
        for f, shares in enumerate(root):
            for share in shares:
                program.add(share.cost / unit, [(f, 1), *self._axes.column(share)])
        self._highs, self._start = program.solver(), 2 * len(self._axes.rows)
        self._allowed = np.ones(len(every), bool)
        self._start_with([*range(len(self._axes.rows)), *(self._start + first for first in self._first[:-1])])

    def _start_with(self, columns: list[int]) -> None:
        """Start from the schedule with no members. Few join, so that saves a pivot for nearly each family."""
        basis, status = highspy.HighsBasis(), highspy.HighsBasisStatus
        chosen = set(columns)
        basis.col_status = [status.kBasic if c in chosen else status.kLower for c in range(self._highs.getNumCol())]
        basis.row_status = [status.kLower] * len(columns)
        self._highs.setBasis(basis)
        self._highs.setOptionValue("simplex_strategy", _PRIMAL_OR_DUAL)

    def solve(self, case: Case) -> tuple[dict[str, Any], list[dict[int, float]]]:
        """Prices, and for each family how much it takes of each share that it takes at all, by number."""
        allowed = np.zeros_like(self._allowed)
        allowed[[first + s.number for first, shares in zip(self._first, case, strict=False) for s in shares]] = True
        changed, self._allowed = np.flatnonzero(allowed != self._allowed), allowed
        upper = np.where(allowed[changed], np.inf, 0)
        self._highs.changeColsBounds(len(changed), self._start + changed, np.zeros(len(changed)), upper)
        self._highs.run()
        solution = self._highs.getSolution()
        values = np.array(solution.col_value[self._start :])
        taken: list[dict[int, float]] = [{} for _ in case]
        for column in np.flatnonzero(values > 1e-6).tolist():
            f = bisect_right(self._first, column) - 1
            taken[f][column - self._first[f]] = float(values[column])
        return self._axes.prices(np.array(solution.row_dual)), taken


def has_limits_in_time(problem: Problem) -> bool:
    """Whether a qualification can expire with time."""
    return any(family.valid_for < NEVER for family in problem.families)


def rooms_before(problem: Problem, end: int) -> list[int]:
    """Each machine's time until `end` in which it is free and not down."""
    return [sum(max(0, min(end, closes) - opens) for opens, closes in machine.up) for machine in problem.machines]


def machine_prices(problem: Budgeted, end: int, seconds: float) -> list[dict[str, Any]] | None:
    """A weight and prices for each machine, from the least overload by `end` if each family may mix its shares.

    Gives None if the program is too large, has no solution, or is not solved in time.
    """
    unit = max(1, *(family.qual_run + setup for family, setup in zip(problem.families, problem.setup, strict=True)))
    program, rooms, axes, count = Equations(), rooms_before(problem, end), [], 0
    program.sides += [family.jobs for family in problem.families]
    loads = range(len(program.sides), len(program.sides) + len(rooms))
    program.sides += [room / unit for room in rooms]
    for sign in 1, -1:  # the overload, which may be negative
        program.add(sign * len(rooms), [(row, -sign) for row in loads])
    for m, room in enumerate(rooms):
        program.add(0, [(loads[m], 1)])
        own = _fitting_shares(problem, m, room)
        every = [share for shares in own.values() for _, _, share in shares]
        if (count := count + len(every)) > _MOST_SHARES:
            return None
        jobs = room // max(1, min((problem.processing[f][m] for f in own), default=1))
        limits = min(jobs, len(problem.lots)), room if has_limits_in_time(problem) else 0
        axes.append(Axes(program, every, limits, unit, _MOST_POINTS_IN_A_GROUP))
        for f, shares in own.items():
            at_most_one = [(len(program.sides), 1.0)]
            program.sides.append(1)
            program.add(0, at_most_one)
            for jobs, load, share in shares:
                program.add(0, [(f, jobs), (loads[m], load / unit), *at_most_one, *axes[m].column(share)])
    highs = program.solver()
    highs.setOptionValue("solver", "ipm")
    highs.setOptionValue("time_limit", max(0.0, seconds))
    highs.cbIpmInterrupt.subscribe(lambda event: event.interrupt(problem.interrupted))
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    duals = np.array(highs.getSolution().row_dual)
    return [
        {"weight": short(max(0, -duals[row])), **own.prices(duals)} for row, own in zip(loads, axes, strict=True)
    ]


def _fitting_shares(problem: Problem, m: int, room: int) -> dict[int, list[tuple[int, int, Share]]]:
    """By family, the jobs, the load and the share of each way to run some of it on a machine."""
    return {
        f: [
            (jobs, load, share)
            for jobs in range(1, family.jobs + 1)
            for share in shares_of(problem, m, f, jobs)
            if (load := jobs * problem.processing[f][m] + share.cost) <= room
        ]
        for f, family in enumerate(problem.families)
        if m in problem.processing[f]
    }
