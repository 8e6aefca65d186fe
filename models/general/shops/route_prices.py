"""A Lagrangian bound for routes: prices on the time of each pool of machines, and on the places in loads.

Each lot chooses the machines and moments of its whole route as if it were alone, and pays for its share of the time
that it takes. In a schedule the lots pay no more than the *rent*, the price of all up time. So their cheapest
choices, less the rent, are a bound.

That would let a lot have its share of a furnace at any moment. So a lot with an anchor has a *worth* instead. Each
machine runs whole loads in turn, and earns for each lot in them the worth, less what the lot's route then costs. A
schedule has each lot in one load, so it costs at least the worths, less the most that each machine can earn.
"""

from collections.abc import Iterator

import numpy as np

from qualrun.engine.compiled import announcing_compilation
from qualrun.engine.run import Run
from qualrun.instances.problem.family import Family
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import Instance, table_of
from qualrun.instances.problem.machine import Machine
from qualrun.instances.problem.schedule import ledger_of, timeline_of
from qualrun.models.general.one_stage.ascent import FIRST_STEP, LAST_STEP, Ascent, Floats
from qualrun.models.general.shops.choices import PRICE_SCALE, SCALE, Choices, Tariff, choose_loads, choose_routes
from qualrun.models.general.shops.floors import WHOLE, ShopFloors, shop_floors
from qualrun.models.general.shops.grid import Grid, Scale, grid_of

_MOST_PRICE = 2**20  # of a grain, so that sums fit 64 bits
_CELLS_AT_ONCE = 1_000_000  # pairs of an option and a place
_WORK_OF_A_STEP = 15_000  # outside the kernels, where a cell is about one unit
_PRICE_MOBILITY = 0.3  # of the price of a whole slot, beside that of a worth
# The grids, from coarse to fine: the places of a job, the cells up to which machines that differ get prices of
# their own, and the pace at which the next grid takes over.
_GRIDS = ((48, 0, 0.05), (200, 200_000, 0.02), (800, 1_000_000, LAST_STEP))
_MOST_CELLS = 4_000_000  # jobs times places, at 24 bytes each


class RoutePricing:
    """The search for good prices on one grid, from those on a `coarser` one.

    `bound` is the highest so far on the lots' tardiness, flow time and time past `start_by`, in value ticks.
    """

    def __init__(self, grid: Grid, scale: Scale, coarser: "RoutePricing | None" = None, pace: float = FIRST_STEP):
        self._grid, self._scale, self.bound = grid, scale, 0
        (pools, slots), lots, places = grid.up_time.shape, len(grid.anchor), grid.reach + 1
        self._padded = 2 * slots + places + 2
        shapes = *[(len(grid.head), places)] * 2, (len(grid.job), places), slots + 1, slots, lots + 1, lots + 1
        shapes += lots, len(grid.machine_pool), lots, (pools, self._padded)
        self._choices = Choices(*(np.zeros(shape, np.int64) for shape in shapes))
        self._moments = (np.arange(slots) + 0.5) * grid.width * scale.grain
        start = np.zeros(lots + pools * slots)
        if coarser is None:
            sum(self.priced(start))
            start[:lots] = self._choices.cost[grid.anchor, 0] / SCALE
        else:
            worth, price = coarser._split(coarser._ascent.best)
            start[:lots] = worth * coarser._scale.step / scale.step
            rows = price[coarser._grid.machine_pool[np.unique(grid.machine_pool, return_index=True)[1]]]
            start[lots:] = np.ravel([np.interp(self._moments, coarser._moments, row, right=0) for row in rows])
        most_worth = 2**61 // (slots * int(grid.room.max(initial=1))) / SCALE
        highest = np.append(most_worth * (grid.anchor >= 0), np.full(pools * slots, _MOST_PRICE))
        mobility = np.append(np.ones(lots), np.full(pools * slots, _PRICE_MOBILITY / grid.width**2))
        self._ascent: Ascent = Ascent(start, 0 * start, highest, mobility, pace)

    @property
    def pace(self) -> float:
        """The step of the ascent, which shrinks as the prices settle."""
        return self._ascent.step

    def step(self, target: int) -> Iterator[int]:
        """Try one set of prices, given what the lots cost in some schedule, and yield the work done."""
        yield from self.priced(self._ascent.trial)
        grid, choices = self._grid, self._choices
        overload = choices.used[:, : len(self._moments)] / WHOLE - grid.up_time
        slopes = np.append(1.0 - choices.runs, overload).astype(float)
        self._ascent.tell(self._total / SCALE, slopes, (target - self._scale.base) / self._scale.step)

    def priced(self, prices: Floats) -> Iterator[int]:
        """Raise the bound to what these prices prove: each lot's worth, and then each pool's price of each slot."""
        grid, choices, (worth, rates) = self._grid, self._choices, self._split(prices)
        price = np.zeros_like(choices.used)
        price[:, : rates.shape[1]] = rates * PRICE_SCALE
        tariff = Tariff(price, (price.cumsum(axis=1) - price) * grid.width, (worth * SCALE).astype(np.int64))
        choices.used[:], lots, cells = 0, len(worth), choices.anchored.size
        at_once = max(1, lots * _CELLS_AT_ONCE // cells)
        for first in range(0, lots, at_once):
            choose_routes(grid, tariff, choices, first, min(lots, first + at_once))
            yield min(at_once, lots - first) * cells // lots
        for pool in np.flatnonzero(np.diff(grid.first_recipe)).tolist():
            choose_loads(grid, tariff, choices, pool)
            yield int(np.ptp(grid.first_member[grid.first_recipe[pool : pool + 2]])) * rates.shape[1] // 4
        rent = WHOLE * sum((price[:, : rates.shape[1]] * grid.up_time).sum(axis=1).tolist())
        self._total = sum(choices.least.tolist()) - sum(choices.earned.tolist()) - rent
        self.bound = max(self.bound, self._scale.base - (-self._total * self._scale.step // SCALE))
        yield _WORK_OF_A_STEP + 2 * rates.size

    def _split(self, vector: Floats) -> tuple[Floats, Floats]:
        lots = len(self._grid.anchor)
        return vector[:lots], vector[lots:].reshape(self._grid.up_time.shape)


def price_routes(run: Run, floors: ShopFloors) -> Iterator[int]:
    """Raise the run's bound by prices on ever finer grids, and yield the work done. The run needs a schedule."""
    table, pricing, pace = table_of(run.instance), None, FIRST_STEP
    for reach, cells, last_pace in _GRIDS if has_costs_by_lot(run.instance) else ():
        assert run.best is not None
        if reach * len(table.family) > _MOST_CELLS:
            return
        timeline = timeline_of(run.best)
        delay = int((np.minimum(timeline.begin, table.horizon) - floors.stage.begin[timeline.job]).max())
        pricing = RoutePricing(*grid_of(table, floors, max(1, delay), reach, cells), pricing, pace)
        while pricing.pace > last_pace and not run.proved:
            yield from pricing.step(ledger_of(run.best).value - floors.fixed)
            run.raise_value_bound(floors.fixed + pricing.bound)
        pace = 2 * last_pace


def has_costs_by_lot(instance: Instance) -> bool:
    table = table_of(instance)
    is_limited = table.excess_price and (table.start_by < table.horizon).any()
    return bool(is_limited or table.tardiness_price.any() or table.flow_price.any())


def warm_up() -> None:
    """Compile or load the kernels."""
    run = Run(Instance([Family("A", 2, 3, 0, 0, None)], machines=[Machine("T", capacity=2)], objective="flow_time"))
    run.offer(grouped_schedule(run.instance))
    with announcing_compilation():
        next(price_routes(run, shop_floors(table_of(run.instance))))
