"""Worths for the jobs and prices for the machines' time, by column generation over loads.

No load of a machine has more profit than its `best_profit`. So a load that fits into some room is worth at most
that profit plus the price of the room, which is the machine's *ceiling*. If the ceilings add up to less than the
worth of all jobs, no schedule ends by then. That holds for any worths and prices, and is tested in whole numbers.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.engine import tuning
from qualrun.instances.problem.arrays import Ints
from qualrun.models.groups.crowded.listing import Wanted, listed
from qualrun.models.groups.crowded.stages import Stages, best_profit, valued
from qualrun.models.groups.crowded.tool import Tool
from qualrun.models.groups.programs import INFINITY, ColumnProgram

MOST_STEPS = 2**40  # of the longest schedule; with the highest price and worth, profits stay within 2**58

_MEAN_PRICE, _HIGHEST_PRICE = 2**12, 2**16  # of a step of one machine's time
_MOST_TOTAL = 2**56  # the worth of all jobs
_COLUMNS = 30  # the most loads of a tool that the program gets at once
_NEAR = 4  # each is within one part in so many of the way from the best profit to that of the program's loads
_SMOOTHING = 0.6  # the weight of the last worths beside the program's
_WORK_A_PIVOT = 1500


class GroupPrices(NamedTuple):
    """`worth` has an entry for each family, and the others one for each tool. Times are in steps."""

    worth: Ints
    price: list[int]
    best_profit: list[int]

    def ceiling(self, tools: list[Tool], index: int, makespan: int) -> int:
        """No load that one of this tool's machines ends by then is worth more."""
        room = makespan - tools[index].free_at
        return 0 if room < 0 else self.best_profit[index] + self.price[index] * room

    def surplus(self, tools: list[Tool], jobs: Ints, makespan: int) -> int:
        """How far the ceilings exceed the worth of all jobs. It never falls as the makespan rises."""
        ceilings = (len(tool.machines) * self.ceiling(tools, index, makespan) for index, tool in enumerate(tools))
        return sum(ceilings) - int(self.worth @ jobs)


def prices_for(
    tools: list[Tool], tables: list[Stages], jobs: Ints, makespan: int, start: list[tuple[int, Ints]]
) -> Iterator[tuple[int, GroupPrices | None]]:
    """Yield the work done, and now and then better prices. The stages are left valued by the last of those.

    `start` holds the loads of one schedule, each as its tool and a row like those of `listed`. `makespan` is a
    lower bound, which steers the search. The prices hold for every load that the tables were made for.
    """
    mixing, smoothing = _Mixing(tools, jobs, makespan), 1.0
    for index, row in start:
        mixing.add(index, row)
    # The first guess is that each job bears the setups in proportion to its processing time.
    worth = tools[0].processing * (_MEAN_PRICE * mixing.time / max(1, int(jobs @ tools[0].processing)))
    price = np.full(len(tools), float(_MEAN_PRICE))
    while suggested := mixing.suggestion():
        worth = smoothing * worth + (1 - smoothing) * suggested[0]
        price = smoothing * price + (1 - smoothing) * suggested[1]
        whole = np.fmin(worth, _MOST_TOTAL // int(jobs.sum())).astype(np.int64)
        prices = GroupPrices(whole, np.fmin(price.round(), _HIGHEST_PRICE).astype(np.int64).tolist(), [])
        columns = mixing.columns
        for index, (stages, rate) in enumerate(zip(tables, prices.price, strict=True)):
            yield from ((work, None) for work in valued(stages, whole, rate))
            prices.best_profit.append(best := best_profit(stages))
            gain = best - int((np.array(mixing.loads[index]) @ np.append(whole, -rate)).max())
            for work, rows in listed(stages, rate, Wanted(best - gain // _NEAR), _COLUMNS) if gain > 0 else ():
                for row in np.unique(rows, axis=0):
                    mixing.add(index, row)
                yield work + tuning.CALL * len(rows), None
                if len(rows):
                    break
        yield 2 * tuning.ARRAY_BLOCK + _WORK_A_PIVOT * mixing.program.pivots, prices
        if mixing.columns == columns and not smoothing:
            return
        smoothing = _SMOOTHING if mixing.columns > columns else 0.0


class _Mixing:
    """The linear program: mix loads to cover all jobs, so that each tool's mean load ends as early as it can."""

    def __init__(self, tools: list[Tool], jobs: Ints, makespan: int) -> None:
        sizes = np.array([len(tool.machines) for tool in tools])
        times = sizes * [max(0, makespan - tool.free_at) for tool in tools]
        self._unit = max(1.0, makespan / 1000)  # of time, which keeps the program's numbers moderate
        self._families, self._scale = len(jobs), int(sizes.sum()) * _MEAN_PRICE
        self._time_rows = len(jobs) + len(tools) + np.arange(len(tools))
        self.program = ColumnProgram(
            [*jobs, *[-INFINITY] * 2 * len(tools)], [*[INFINITY] * len(jobs), *sizes, *(times / self._unit)]
        )
        self.program.add_column(1, self._time_rows, -sizes)  # how far the makespan is exceeded
        self.program.add_column(-1, self._time_rows, sizes)  # or fallen short of
        self.time, self.columns = int(times.sum()), 0
        self.loads = [[np.zeros(len(jobs) + 1, np.int64)] for _ in tools]

    def add(self, index: int, row: Ints) -> None:
        own = np.flatnonzero(row[:-1])
        rows = [*own, self._families + index, self._time_rows[index]]
        self.program.add_column(0, rows, [*row[own], 1, row[-1] / self._unit])
        self.loads[index].append(row)
        self.columns += 1

    def suggestion(self) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
        """Worths and prices; None if HiGHS finds none."""
        if (solved := self.program.solve()) is None:
            return None
        duals = solved[1] * self._scale
        return duals[: self._families] * self._unit, duals[self._time_rows]
