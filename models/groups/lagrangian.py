"""A bound on the setup and qual-run time, from prices on each machine's load and on its demand.

With the rows priced instead of enforced, each family picks its cheapest shares alone. Any prices give a bound, and
it is computed in whole numbers. Floats only steer the search for good prices, by Adam, a subgradient method.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qualrun.engine.compiled import kernel
from qualrun.instances.problem.arrays import Group, Ints, makespan_at
from qualrun.models.groups.relaxation import PRICE_OF_A_STEP, ShareRelaxation

MOST_PENALTY = 2**40  # a lower penalty only weakens the bound, and no sum of these overflows

_HIGHEST_PRICE = 2**30
_NO_COVER = 2**62
_MOST_WORK = 10_000_000  # of one pricing
_PRICINGS = 500
_MOMENTUM, _SPREAD_MEMORY = 0.9, 0.99  # the weights of the past in Adam's two averages
_FIRST_STRIDE, _LAST_STRIDE = 0.4, 0.003  # how far a share's penalty can move at once, as a part of a typical cost


class _Menu(NamedTuple):
    """The shares, with `by_family` listing them family after family from `first` on."""

    needed: Ints
    first: Ints
    by_family: Ints
    machine: Ints
    jobs: Ints
    cost: Ints  # as a price
    weights: Ints


class ShareLagrangian:
    """`bound` is a makespan that no schedule goes below. `prices` gave it, and each family paid its `covers`."""

    def __init__(self, group: Group, relaxation: ShareRelaxation) -> None:
        self._group, self._relaxation, shares = group, relaxation, relaxation.shares
        by_family = np.argsort(shares.family, kind="stable")
        first = np.searchsorted(shares.family[by_family], np.arange(len(group.jobs) + 1))
        cost = shares.cost // relaxation.step * PRICE_OF_A_STEP
        self._menu = _Menu(
            group.jobs.copy(), first, by_family, shares.machine, shares.jobs, cost, relaxation.weights
        )
        self.bound, self.prices, self.covers = 0, np.zeros_like(relaxation.limits), np.zeros_like(group.jobs)

    def steps(self) -> Iterator[int]:
        """Improve the prices until they settle. Yields the work done."""
        relaxation, menu = self._relaxation, self._menu
        work = 10_000 + relaxation.weights.size // 8 + int(menu.needed[relaxation.shares.family].sum()) // 4
        if work > _MOST_WORK or not len(menu.jobs):
            return
        size = np.ones(relaxation.limits.shape)  # a row's typical weight, which makes jobs and time comparable
        for machine, block in enumerate(np.split(relaxation.weights, relaxation.first[1:-1])):
            size[machine] = np.maximum(1, block.sum(axis=0)) / np.maximum(1, np.count_nonzero(block, axis=0))
        typical = max(float(PRICE_OF_A_STEP), float(menu.cost.mean())) / np.sqrt(len(size[0]))
        best, mean, spread, prices = -1, np.zeros_like(size), np.zeros_like(size), np.zeros_like(size)
        for count, stride in enumerate(np.geomspace(_FIRST_STRIDE, _LAST_STRIDE, _PRICINGS), 1):
            whole = prices.astype(np.int64)
            covers, used = _cheapest_covers(menu, whole)
            value = sum(covers.tolist()) - sum((whole * relaxation.limits).sum(axis=1).tolist())
            if value > best:
                best, self.prices, self.covers, self.bound = value, whole, covers, self._makespan_for(value)
            yield work
            if self.bound > relaxation.makespan:
                return
            excess = (used - relaxation.limits) / size
            mean += (1 - _MOMENTUM) * (excess - mean)
            spread += (1 - _SPREAD_MEMORY) * (excess**2 - spread)
            direction = mean / np.sqrt(spread / (1 - _SPREAD_MEMORY**count) + 1e-9)
            prices = np.clip(prices + stride * typical * direction / size, 0, _HIGHEST_PRICE)

    def _makespan_for(self, value: int) -> int:
        """A schedule within the relaxation pays at least this much. Any other ends later still."""
        paid = -(-value // PRICE_OF_A_STEP) * self._relaxation.step
        return min(makespan_at(self._group, paid), self._relaxation.makespan + 1)


@kernel
def _cheapest_covers(menu: _Menu, prices: Ints) -> tuple[Ints, Ints]:
    """What each family's cheapest shares cost with their penalties, and the weight that they put on each row."""
    machines, rows = prices.shape
    covers, used = np.zeros(len(menu.needed), np.int64), np.zeros((machines, rows), np.int64)
    for family in range(len(menu.needed)):
        needed, begin, end = menu.needed[family], menu.first[family], menu.first[family + 1]
        # least[m, j] is the cost of j jobs on the family's first m machines, and taken[m, j] its last share.
        layers = min(machines, end - begin) + 1
        least, taken = np.full((layers, needed + 1), _NO_COVER), np.full((layers, needed + 1), -1)
        least[0, 0] = layer = 0
        machine = -1
        for share in menu.by_family[begin:end]:
            if menu.machine[share] != machine:
                machine, layer = menu.machine[share], layer + 1
                for jobs in range(needed + 1):
                    least[layer, jobs] = least[layer - 1, jobs]
            penalty = 0
            for row in range(rows):
                penalty += prices[machine, row] * menu.weights[share, row]
            price = menu.cost[share] + min(penalty, MOST_PENALTY)
            for jobs in range(menu.jobs[share], needed + 1):
                if least[layer - 1, jobs - menu.jobs[share]] + price < least[layer, jobs]:
                    least[layer, jobs], taken[layer, jobs] = (
                        least[layer - 1, jobs - menu.jobs[share]] + price,
                        share,
                    )
        covers[family] = least[layer, needed]
        left = menu.needed[family]
        for back in range(layer, 0, -1):
            chosen = taken[back, left]
            if chosen >= 0:
                left -= menu.jobs[chosen]
                for row in range(rows):
                    used[menu.machine[chosen], row] += menu.weights[chosen, row]
    return covers, used
