"""A bound from prices on machine time, for any size. It is the one that a certificate holds.

Let time have a price that never rises, and let every lot choose its best moment as if it were alone. It pays for
its processing, and for an equal share of its family's entry at the price of the moment when it begins. In a
schedule each moment of a machine is used once at most, and the family's earliest entry precedes all of its lots, so
together they pay no more than the *rent*, the price of all up time. The sum of the lots' best choices, less the
rent, is therefore a bound.
"""

import time
from collections.abc import Generator, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qualrun.engine.compiled import inlined, lean_kernel
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.instance import table_of
from qualrun.instances.problem.job_table import JobTable
from qualrun.instances.problem.schedule import Schedule, ledger_of, timeline_of
from qualrun.models.general.one_stage.ascent import LAST_STEP, Ascent, Floats
from qualrun.models.general.one_stage.floors import (
    Floors,
    UpTime,
    floors_of,
    lot_cost,
    lot_costs,
    makespan_by_load,
    shared_cost,
)

_FEWEST_SLOTS, _MOST_SLOTS = 16, 128
_CHOICES = 1_500_000  # lots times slots, where that leaves enough slots; also the most for one call of the kernel
_FINEST_SCALE = 1024
_ROOM = 2**60  # for a scaled cost, and for the price of all time on one machine: their sum fits 64 bits
_FIRST_PARTS = (1, 0.5, 0.2, 0)  # of the suggested prices, to start from; a poor schedule suggests too much
_WORK_OF_A_STEP = 8000  # outside the kernel


class TimePrices(NamedTuple):
    """A tick in the slot [k * width, (k + 1) * width) costs prices[k] / scale value ticks, and later ones nothing.

    `makespan` is the least one by load, in ticks, and `bound` is what it all proves, in value ticks.
    """

    scale: int
    width: int
    prices: tuple[int, ...]
    makespan: int
    bound: int


class _Tariff(NamedTuple):
    scale: int
    width: int
    price: Ints  # [slot], with a last one of 0
    paid: Ints  # [slot], for all time before it


class _Choices(NamedTuple):
    cost: Ints  # [lot], scaled, with what it pays
    begin: Ints  # [lot]


@inlined
def _paid_before(tariff: _Tariff, moment: int) -> tuple[int, int]:
    """The price of all time before a moment, and the price at it."""
    slot = min(moment // tariff.width, len(tariff.price) - 1)
    return tariff.paid[slot] + tariff.price[slot] * (moment - slot * tariff.width), tariff.price[slot]


@lean_kernel
def _choose(table: JobTable, floors: Floors, tariff: _Tariff, choices: _Choices, first: int, last: int) -> None:
    """Find the best begin of these lots. A cost is linear between the moments tried, and jumps only down."""
    for lot in range(first, last):
        processing, earliest, family = floors.processing[lot], floors.begin[lot], table.family[lot]
        first_slot = earliest // tariff.width
        best = 4 * _ROOM
        for option in range(-3, 2 * max(0, len(tariff.price) - first_slot)):
            if option >= 0:
                begin = (first_slot + option // 2) * tariff.width - processing * (option % 2)
            else:
                begin = (earliest, table.due[lot] - processing, table.start_by[lot])[option + 3]
            begin = max(begin, earliest)
            cost = lot_cost(table, lot, min(begin, table.horizon - processing), processing)
            cost = min(cost * tariff.scale, _ROOM)
            if cost < best:
                before, price = _paid_before(tariff, begin)
                cost += _paid_before(tariff, begin + processing)[0] - before
                cost += floors.entry[family] * price // floors.jobs[family]
                if cost < best:
                    best, choices.begin[lot] = cost, begin
        choices.cost[lot] = best


class TimePricing:
    """The search for good prices, from those that a schedule suggests.

    `bound` is the highest so far on what the lots themselves cost, without the makespan and the lost time.
    """

    def __init__(self, table: JobTable, floors: Floors, schedule: Schedule) -> None:
        self._table, self._floors = table, floors
        ledger, timeline, lots = ledger_of(schedule), timeline_of(schedule), len(table.family)
        slots = min(_MOST_SLOTS, max(_FEWEST_SLOTS, _CHOICES // (2 * lots + 1)))
        self.width = max(1, -(-ledger.makespan // slots))
        self._edges = self.width * np.arange(1, max(1, -(-ledger.makespan // self.width)) + 1)
        dearest = int(lot_costs(table, np.full(lots, table.horizon), floors.processing).max(initial=0))
        self.scale = max(1, min(_FINEST_SCALE, _ROOM // (1 + dearest + table.horizon)))
        up_time = UpTime(table)
        self._up_time = [up_time.before(edge) for edge in self._edges.tolist()]
        self._choices = _Choices(*np.zeros((2, lots), np.int64))

        begin = np.zeros(lots, np.int64)
        begin[timeline.job] = timeline.begin
        self._target = float(lot_costs(table, begin, floors.processing).sum() + 1)
        highest = _ROOM // (len(self._edges) * (1 + max(int(self._edges[-1]), int(floors.entry.max(initial=0)))))
        self._highest = highest / self.scale
        self._first_falls = np.minimum(self._suggested_falls(begin), self._highest)
        self.bound, self.prices = 0, np.zeros(len(self._edges) + 1, np.int64)
        self.worth = lot_costs(table, floors.begin, floors.processing).astype(float)

    def _suggested_falls(self, begin: Ints) -> Floats:
        """A tick is worth what it would cost to delay the lots after it, shared among the machines."""
        table, end = self._table, begin + self._floors.processing
        slope = table.flow_price + table.tardiness_price * (end > table.due)
        if not slope.any():  # beside other prices, an excess is mostly a penalty that good schedules avoid
            slope = table.excess_price * (begin > table.start_by)
        slot = np.minimum(begin // self.width, len(self._edges) - 1)
        return np.bincount(slot, slope, len(self._edges)) / len(table.free_at)

    def steps(self) -> Iterator[int]:
        """Improve the prices until they settle, and yield the work done."""
        if not self._highest:
            return
        bounds = {}
        for part in _FIRST_PARTS:
            bounds[part] = yield from self._try(part * self._first_falls)
        falls = max(bounds, key=bounds.__getitem__) * self._first_falls
        mobility = 1 / np.arange(1.0, len(falls) + 1)  # a later fall raises more prices
        ascent = Ascent(falls, 0 * falls, np.full(len(falls), self._highest), mobility)
        while ascent.step > LAST_STEP and self.bound < self._target - 1:
            ascent.tell((yield from self._try(ascent.trial)), self._overload(), self._target)

    def _try(self, falls: Floats) -> Generator[int, None, float]:
        """Compute the bound for prices that fall by so much after each slot."""
        lots, at_once = len(self._table.family), _CHOICES // (2 * len(self._edges))
        price = np.cumsum(np.append(falls * self.scale, 0).astype(np.int64)[::-1])[::-1].copy()
        tariff = _Tariff(self.scale, self.width, price, (np.cumsum(price) - price) * self.width)
        for first in range(0, lots, at_once):
            _choose(self._table, self._floors, tariff, self._choices, first, min(lots, first + at_once))
            yield min(lots - first, at_once) * len(price) // 2 + _WORK_OF_A_STEP
        spans = pairwise([0, *self._up_time])
        rent = sum(each * (until - since) for each, (since, until) in zip(price.tolist(), spans, strict=False))
        total: int = sum(self._choices.cost.tolist()) - rent
        if -(-total // self.scale) > self.bound:
            self.bound, self.prices, self.worth = -(-total // self.scale), price, self._choices.cost / self.scale
        return total / self.scale

    def _overload(self) -> Floats:
        """By how much the chosen work before the end of each slot exceeds the up time."""
        floors, family, begin = self._floors, self._table.family, self._choices.begin

        def before(moments: Ints, weights: Floats) -> Floats:
            slots = np.minimum(moments // self.width, len(self._edges))
            return np.cumsum(np.bincount(slots, weights, len(self._edges) + 1)[:-1])

        def time_since(moments: Ints) -> Floats:
            return before(moments, np.ones(len(moments))) * self._edges - before(moments, moments.astype(float))

        work = time_since(begin) - time_since(begin + floors.processing)
        work += before(begin, floors.entry[family] / floors.jobs[family])
        return work - np.array(self._up_time, np.float64)


def time_prices(schedule: Schedule, seconds: float) -> TimePrices:
    """The best prices for the schedule's instance that are found in about so much time. A good schedule helps."""
    deadline, table = time.perf_counter() + seconds, table_of(schedule.instance)
    floors = floors_of(table)
    pricing, makespan = TimePricing(table, floors, schedule), makespan_by_load(table, floors)
    for _ in pricing.steps():
        if time.perf_counter() > deadline:
            break
    alone = sum(np.minimum(lot_costs(table, floors.begin, floors.processing), _ROOM).tolist())
    prices = tuple(pricing.prices[:-1].tolist()) if pricing.bound > alone else ()
    bound = max(pricing.bound, alone) + shared_cost(table, floors, makespan)
    return TimePrices(pricing.scale, pricing.width, prices, makespan, bound)
