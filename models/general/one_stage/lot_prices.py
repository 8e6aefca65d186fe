"""A bound from prices on lots: each machine takes its cheapest path, and the prices make up for what paths forget.

A schedule runs each lot once, so it costs the same if each lot earns a *worth* and their sum is added. A path
forgets which families it has paid for, so a lot that is not its family's first on the machine pays a *toll*, and
the first earns the tolls of all its siblings. Tolls never rise with time, so in a schedule the first earns at least
what the others pay. The price of the makespan is split among the machines' ends. None of this makes a schedule
dearer, so the sum of the worths and of the cheapest paths is a bound.
"""

from collections.abc import Generator, Iterator
from typing import NamedTuple

import numpy as np

from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.job_table import JobTable
from qualrun.models.general.one_stage.ascent import BRISK, FIRST_STEP, Ascent, Floats, Temper
from qualrun.models.general.one_stage.floors import Floors, lot_costs
from qualrun.models.general.one_stage.network import COST_BITS, Network, Span, work_of
from qualrun.models.general.one_stage.paths import Charges, Paths, fill, follow
from qualrun.models.general.one_stage.time_prices import TimePricing

_PERIODS = 32  # in each of which a toll is constant
_MOST_TOLLS = 250_000
_TOLL_MOBILITY = 0.3  # beside that of a worth
_WORK_AT_ONCE = 500_000
_WORK_OF_A_CALL = 2000


class LotPrices(NamedTuple):
    """Prices in value ticks, or one number for each of them."""

    worth: Floats  # [lot]
    falls: Floats  # [machine, period, lot], by how much the toll falls after the period
    overtime: Floats  # [machine], its part of the makespan's price

    def flat(self) -> Floats:
        """All in one vector."""
        return np.concatenate([np.ravel(each) for each in self])


class Outlook(NamedTuple):
    """The bound on what follows a part of a schedule that fills the machines in turn. Costs are scaled."""

    origin: int
    width: int
    scale: int
    shift: int
    least_makespan: int
    worth: Ints  # [lot]
    toll: Ints  # [machine, period, lot]
    onward: Ints  # [machine, slot, last lot, layer]
    whole: Ints  # [machine], the sum of the cheapest paths of this machine and the later ones
    spare: Ints  # [machine], the part of the makespan's price that those do not carry


def first_prices(table: JobTable, floors: Floors, span: Span, pricing: TimePricing) -> LotPrices:
    """The prices on lots that those on time suggest."""
    machines, family = len(table.free_at), table.family
    has_tolls = floors.jobs.max() > 1 and floors.entry_on.any()
    periods = max(1, min(_PERIODS, _MOST_TOLLS // (machines * len(family)))) if has_tolls else 1
    moments = np.linspace(span.since, span.until, 2 * periods + 1)[1::2]
    slots = np.minimum(moments // pricing.width, len(pricing.prices) - 1).astype(int)
    price = pricing.prices[slots] / pricing.scale + table.lost_price
    shares = floors.entry_on[:, family] / floors.jobs[family] * (floors.jobs[family] > 1)
    falls = -np.diff(price, append=0)[:, None] * shares[:, None, :]
    worth = pricing.worth + table.lost_price * floors.entry[family] / floors.jobs[family]
    return LotPrices(worth, falls, np.full(machines, table.makespan_price / machines))


def _is_like_previous(net: Network, charges: Charges, machine: int) -> bool:
    """Whether a machine has the same paths as the one before it."""
    by_machine = (net.expiry, net.processing, net.ready, net.first_setup, net.slack, net.room, *charges)
    return all(np.array_equal(each[machine], each[machine - 1]) for each in by_machine)


class LotPricing:
    """The search for good prices on one network. `bound` is the highest so far, in value ticks."""

    def __init__(
        self,
        table: JobTable,
        floors: Floors,
        span: Span,
        net: Network,
        start: LotPrices,
        pace: float = FIRST_STEP,
        temper: Temper = BRISK,
    ) -> None:
        self._net, self._shape, self._makespan_price = net, start.falls.shape, int(table.makespan_price)
        machines, periods, lots = self._shape
        self._unit = net.scale / 2**net.shift
        left_out = (net.processing < 0).all(axis=0)
        # A lot with no arc in the schedule's path earns nothing, so it may be worth no more than it costs there.
        begin = np.where(left_out, floors.begin, np.maximum(floors.begin, net.origin + net.slots * net.width))
        outside = np.minimum(lot_costs(table, begin, floors.processing) >> net.shift, 2**COST_BITS) * net.scale
        self._most_worth = np.where(left_out | span.tail, outside, 2**62).clip(max=2 ** (COST_BITS + 2))
        self._has_toll = (net.processing >= 0)[:, None, :] & (net.siblings > 0)
        most_fall = 2**COST_BITS // (periods * (1 + net.siblings)) * self._has_toll / self._unit
        lowest = LotPrices(np.full(lots, -(2**COST_BITS) / self._unit), np.zeros(self._shape), np.zeros(machines))
        highest = LotPrices(
            self._most_worth / self._unit,
            most_fall.repeat(periods, axis=1),
            np.full(machines, table.makespan_price),
        )
        end_mobility = 1 / float(floors.processing.mean() + 1) ** 2  # it is a price of a tick, and not of a lot
        mobility = LotPrices(np.ones(lots), np.full(self._shape, _TOLL_MOBILITY), np.full(machines, end_mobility))
        self._ascent = Ascent(start.flat(), lowest.flat(), highest.flat(), mobility.flat(), pace, temper)
        shapes = (net.slots + 1, lots, net.layers), (periods, lots), (periods, lots), *[net.layers + 1] * 3
        self._paths = Paths(*(np.zeros(shape, np.int64) for shape in shapes))
        self._by_family = np.argsort(net.leader, kind="stable")
        _, self._family_starts, self._family = np.unique(net.leader[self._by_family], True, True)
        self._family = self._family[np.argsort(self._by_family)]
        self.bound = 0

    @property
    def pace(self) -> float:
        """The step of the ascent, which shrinks as the prices settle."""
        return self._ascent.step

    @property
    def prices(self) -> LotPrices:
        """The best so far."""
        return self._split(self._ascent.best)

    def _split(self, vector: Floats) -> LotPrices:
        machines, _, lots = self._shape
        return LotPrices(vector[:lots], vector[lots:-machines].reshape(self._shape), vector[-machines:])

    def _of_siblings(self, amounts: Ints) -> Ints:
        """For each lot, the sum over the other lots of its family, along the last axis."""
        sums = np.add.reduceat(amounts[..., self._by_family], self._family_starts, axis=-1)
        others: Ints = sums[..., self._family] - amounts
        return others

    def _rounded(self, prices: LotPrices) -> tuple[Ints, Charges]:
        worth = np.minimum((prices.worth * self._unit).astype(np.int64), self._most_worth)
        toll = np.cumsum((prices.falls * self._unit).astype(np.int64)[:, ::-1], axis=1)[:, ::-1]
        parts = [int(part * self._net.scale * 2**20) for part in prices.overtime.tolist()]
        overtime = np.array([self._makespan_price * self._net.scale * part // (sum(parts) or 1) for part in parts])
        first, later = (np.ascontiguousarray(each - worth) for each in (-self._of_siblings(toll), toll))
        return worth, Charges(first, later, overtime)

    def _cheapest(self, charges: Charges, paths: Paths, machine: int) -> Generator[int, None, tuple[int, int]]:
        net = self._net
        at_once = max(1, _WORK_AT_ONCE // work_of(net))
        for until in range(net.slots, 0, -at_once):
            fill(net, charges, paths, machine, max(0, until - at_once), until)
            yield min(until, at_once) * work_of(net) + _WORK_OF_A_CALL
        paths.firsts[:] = paths.laters[:] = 0
        return follow(net, charges, paths, machine)

    def step(self, target: int) -> Iterator[int]:
        """Try one set of prices, given the value of a schedule, and yield the work done."""
        net, trial = self._net, self._split(self._ascent.trial)
        worth, charges = self._rounded(trial)
        total = sum(worth.tolist())
        firsts, laters = np.zeros((2, *self._shape), np.int64)
        ends = np.zeros(len(firsts))
        for machine in range(len(firsts)):
            if not (machine and _is_like_previous(net, charges, machine)):
                cost, slot = yield from self._cheapest(charges, self._paths, machine)
            total += cost
            firsts[machine], laters[machine] = self._paths.firsts, self._paths.laters
            ends[machine] = max(0, net.origin + slot * net.width - net.least_makespan)
        fixed = self._makespan_price * net.least_makespan
        self.bound = max(self.bound, fixed - (-(total << net.shift) // net.scale))
        unpaid = np.cumsum(laters - self._of_siblings(firsts), axis=1) * self._has_toll
        slopes = LotPrices(1.0 - (firsts + laters).sum(axis=(0, 1)), unpaid, (ends - ends.mean()) * (fixed > 0))
        self._ascent.tell(fixed + total / self._unit, slopes.flat(), target)
        yield 3 * firsts.size + 5 * _WORK_OF_A_CALL

    def outlook(self) -> Generator[int, None, Outlook]:
        """What the best prices say of parts of schedules."""
        net, (worth, charges) = self._net, self._rounded(self.prices)
        onward = np.zeros((len(charges.first), *self._paths.onward.shape), np.int64)
        whole = np.zeros(len(onward) + 1, np.int64)
        for machine in reversed(range(len(onward))):
            cost, _ = yield from self._cheapest(charges, self._paths._replace(onward=onward[machine]), machine)
            whole[machine] = whole[machine + 1] + cost
        spare = self._makespan_price * net.scale - np.cumsum(charges.overtime[::-1])[::-1]
        numbers = net.origin, net.width, net.scale, net.shift, net.least_makespan
        return Outlook(*numbers, worth, charges.later + worth, onward, whole, spare)


def blind_outlook(machines: int, lots: int) -> Outlook:
    """The outlook of no prices, which says only that costs are not negative."""
    shapes = lots, (machines, 1, lots), (machines, 2, lots, 1), machines + 1, machines
    return Outlook(0, 1, 1, 0, 0, *(np.zeros(shape, np.int64) for shape in shapes))
