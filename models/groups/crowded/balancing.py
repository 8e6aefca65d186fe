"""The exact search on a crowded group: first prices, and then one makespan after another, from below."""

from bisect import bisect_left
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from qualrun.heuristics.groups.costs import simple_bound, time_step
from qualrun.heuristics.one_machine.prefix.sequencing import TooDeepError
from qualrun.instances.problem.arrays import Group, Ints
from qualrun.models.groups.crowded.covering import Covering, Orders, TooManyLoadsError
from qualrun.models.groups.crowded.pricing import GroupPrices, prices_for
from qualrun.models.groups.crowded.stages import MOST_JOBS, stages_of
from qualrun.models.groups.crowded.tool import tools_of
from qualrun.models.groups.shares import most_jobs

_BYTES_A_LOAD = 250
_GROWTH = 4  # the work rises steeply with the surplus, so each makespan tried adds only one part in so many to it


class Balancing:
    """Closes the gap between `bound` and `best`, two makespans in ticks, within about `most_bytes` of memory.

    It starts from a schedule that ends at `best`, given as each machine's load and the time that it takes. The
    caller may narrow the gap between steps. `runs` is the last schedule found, as rows of family, jobs and machine.
    """

    def __init__(self, group: Group, loads: Ints, lengths: Ints, most_bytes: int) -> None:
        self._group, self._step, self._most_bytes = group, time_step(group), most_bytes
        self._start = np.column_stack((loads, lengths // self._step))
        self.bound, self.best = simple_bound(group), int((group.free_at + lengths)[loads.any(axis=1)].max())
        self.runs: Ints | None = None
        self._tools = tools_of(group, self.best - self._step, most_bytes // 4)

    def steps(self) -> Iterator[int]:
        """Work until the gap is closed or the memory is used up. Yields the work done."""
        group, step, tools, tables, prices = self._group, self._step, self._tools, [], None
        if self.bound >= self.best:
            return
        for tool in tools:
            jobs = most_jobs(group, tool.machines[0], self.best - step)
            if jobs > MOST_JOBS:
                return
            if (stages := (yield from stages_of(tool, jobs, self._most_bytes // (2 * len(tools))))) is None:
                return
            tables.append(stages)
        start = [(index, self._start[machine]) for index, tool in enumerate(tools) for machine in tool.machines]
        for work, new in prices_for(tools, tables, group.jobs, self.bound // step, start):
            if new is not None:
                prices, self.bound = new, max(self.bound, self._reaching(new, 0) * step)
            yield work
            if self.bound >= self.best:
                return
        with suppress(TooManyLoadsError, TooDeepError):
            while prices is not None and self.bound < self.best:
                lowest = -(-self.bound // step)
                surplus = prices.surplus(tools, group.jobs, lowest)
                makespan = max(lowest, self._reaching(prices, surplus + surplus // _GROWTH) - 1)
                covering = Covering(tools, prices, group.jobs, makespan)
                orders = yield from covering.decide(tables, self._most_bytes // (4 * _BYTES_A_LOAD))
                if orders is None:
                    self.bound = max(self.bound, (makespan + 1) * step)
                else:
                    yield from self._keep(orders)
                yield 1

    def _reaching(self, prices: GroupPrices, surplus: int) -> int:
        """The least makespan, in steps, that has this surplus; or the best one if that is less."""
        ends = range(self.best // self._step)
        return bisect_left(ends, surplus, key=lambda end: prices.surplus(self._tools, self._group.jobs, end))

    def _keep(self, orders: Orders) -> Iterator[int]:
        """Put each machine's load in its best order, and make that the best schedule."""
        unused, parts, end = [iter(tool.machines) for tool in self._tools], [], 0
        for index, load, order in orders:
            runs, length = yield from self._tools[index].shortened(load, order)
            parts.append([*runs.T, np.full(len(runs), next(unused[index]))])
            end = max(end, (self._tools[index].free_at + length) * bool(len(runs)))
        self.best, self.runs = min(self.best, end * self._step), np.hstack(parts)
