"""Deciding one makespan: are there loads, one for each machine, that fit and cover all jobs?

A load's *shortfall* is how far its worth is below its machine's ceiling. None is negative, and those of a schedule
add up to the surplus. So all loads but one fall short by half the surplus at most. Those are listed, and chosen by
rising shortfall. The last load is whatever they leave.
"""

from collections.abc import Generator
from itertools import product
from typing import NamedTuple

import numpy as np

from qualrun.engine import tuning
from qualrun.instances.problem.arrays import Ints
from qualrun.models.groups.crowded.listing import Wanted, listed
from qualrun.models.groups.crowded.pricing import GroupPrices
from qualrun.models.groups.crowded.stages import Stages
from qualrun.models.groups.crowded.tool import LoadOrder, Tool

_AT_ONCE = 4096  # loads that are tried as the last but one

Orders = list[tuple[int, Ints, LoadOrder]]  # each a tool, and the load and the order of one of its machines


class TooManyLoadsError(Exception):
    """The loads of a makespan do not fit into the memory allowed."""


class _Pool(NamedTuple):
    """Loads by rising shortfall."""

    tool: Ints
    shortfall: Ints
    load: Ints  # [row, family]

    def only(self, chosen: Ints | slice) -> "_Pool":
        return _Pool(*(column[chosen] for column in self))


class Covering:
    """The search for a schedule that ends by `makespan`, in steps."""

    def __init__(self, tools: list[Tool], prices: GroupPrices, jobs: Ints, makespan: int) -> None:
        self._tools, self._prices, self._jobs, self._makespan = tools, prices, jobs, makespan
        self._rooms = [makespan - tool.free_at for tool in tools]
        self._unused = np.array([len(tool.machines) * (tool.free_at <= makespan) for tool in tools])

    def decide(self, tables: list[Stages], most_loads: int) -> Generator[int, None, Orders | None]:
        """Such a schedule, or None if there is none. Yields the work done."""
        surplus = self._prices.surplus(self._tools, self._jobs, self._makespan)
        if surplus < 0 or not self._unused.any():
            return None
        if self._unused.sum() == 1:
            return (yield from self._completed([], self._jobs[None, :].copy(), None))
        pool = yield from self._pool(tables, surplus // 2, most_loads)
        return (yield from self._extended([], pool, self._jobs, surplus))

    def _pool(self, tables: list[Stages], most: int, most_loads: int) -> Generator[int, None, _Pool]:
        prices, parts, count = self._prices, [], 0
        for index in np.flatnonzero(self._unused).tolist():
            ceiling = prices.ceiling(self._tools, index, self._makespan)
            wanted = Wanted(prices.best_profit[index] - most, ceiling - most, self._rooms[index])
            found: dict[bytes, None] = {}
            for work, rows in listed(tables[index], prices.price[index], wanted):
                found.update(dict.fromkeys(map(bytes, rows[:, :-1].astype(np.uint8))))
                if count + len(found) > most_loads:
                    raise TooManyLoadsError
                yield work + 30 * len(rows)
            loads = np.frombuffer(b"".join(found), np.uint8).reshape(-1, len(self._jobs))
            parts.append((np.full(len(loads), index), ceiling - loads @ prices.worth, loads))
            count += len(loads)
        pool = _Pool(*map(np.concatenate, zip(*parts, strict=True)))
        return pool.only(np.argsort(pool.shortfall, kind="stable"))

    def _extended(
        self, chosen: list[tuple[int, Ints]], pool: _Pool, left: Ints, surplus: int
    ) -> Generator[int, None, Orders | None]:
        """Go on from the chosen loads. The pool holds those that could come next; the rest fall short no less."""
        machines = int(self._unused.sum())
        count = int(np.searchsorted(pool.shortfall, surplus // machines, "right"))
        if machines == 2:
            for first, index in product(range(0, count, _AT_ONCE), np.flatnonzero(self._unused).tolist()):
                some = pool.only(slice(first, min(count, first + _AT_ONCE)))
                loads = some.load[some.tool == index].astype(np.int64)
                self._unused[index] -= 1
                orders = yield from self._completed(chosen, left - loads, (index, loads))
                self._unused[index] += 1
                if orders is not None:
                    return orders
            return None
        for row in range(count):
            index, load = int(pool.tool[row]), pool.load[row].astype(np.int64)
            rest = surplus - int(pool.shortfall[row])
            if (yield from self._tools[index].order(load, self._rooms[index])) is None:
                continue
            self._unused[index] -= 1
            later = pool.only(slice(row, np.searchsorted(pool.shortfall, rest // 2, "right")))
            fits = (later.load <= (left - load).astype(np.uint8)).all(axis=1) & (self._unused[later.tool] > 0)
            yield tuning.ARRAY_BLOCK + 3 * len(fits)
            orders = yield from self._extended(
                [*chosen, (index, load)], later.only(np.flatnonzero(fits)), left - load, rest
            )
            self._unused[index] += 1
            if orders is not None:
                return orders
        return None

    def _completed(
        self, chosen: list[tuple[int, Ints]], lasts: Ints, before: tuple[int, Ints] | None
    ) -> Generator[int, None, Orders | None]:
        """Try each of the loads for the one machine that is left. `before` has the load that goes with each."""
        last = int(np.flatnonzero(self._unused)[0])
        for row in (yield from self._tools[last].may_fit(lasts, self._rooms[last])).tolist():
            orders = []
            for index, load in [*([(before[0], before[1][row])] if before else []), (last, lasts[row]), *chosen]:
                if (order := (yield from self._tools[index].order(load, self._rooms[index]))) is None:
                    break
                orders.append((index, load, order))
            else:
                return orders
        return None
