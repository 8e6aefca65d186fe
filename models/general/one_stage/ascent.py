"""Steps towards the prices that give the highest bound: a subgradient method with momentum and Polyak's step.

Its floats only suggest prices. They are rounded, and each bound is then computed from them in whole numbers.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# A step is given as a part of the one that would close the gap if the bound were linear.
FIRST_STEP, LAST_STEP, _LONGEST_STEP = 0.3, 0.004, 2.0
_GROWTH, _SHRINKAGE = 1.05, 0.7
_MEMORY = 20  # steps, over which the length of a subgradient is averaged
_LEAST_GAIN = 1e-4  # as a part of the gap; less does not count as a gain


class Temper(NamedTuple):
    """How an ascent trades the number of its steps against the bound at which it ends."""

    patience: int  # steps without a gain before the step shrinks
    momentum: float  # the part of a move that the next one keeps
    least_reach: float  # a step aims at twice the bound at most, or at this part of the target if that is more


# Where most lots can be on time, the bound stays near 0 for hundreds of steps before it rises. A patient ascent
# crosses that plain, but it needs a good schedule to aim at, and steps that are cheap.
BRISK, PATIENT = Temper(10, 0.8, 0.05), Temper(30, 0.95, 1.0)


class Ascent:
    """Evaluate `trial`, `tell` the outcome, and repeat until `step` is small. `best` gave the highest bound.

    Prices stay between `lowest` and `highest`, and each moves in proportion to its `mobility`.
    """

    def __init__(
        self,
        start: Floats,
        lowest: Floats,
        highest: Floats,
        mobility: Floats,
        step: float = FIRST_STEP,
        temper: Temper = BRISK,
    ) -> None:
        self._lowest, self._highest, self._mobility = lowest, highest, mobility
        self.best = self.trial = np.clip(start, lowest, highest)
        self.step, self._temper = step, temper
        self._bound = -math.inf
        self._direction = np.zeros_like(start)
        self._told, self._failures, self._usual_length = 0, 0, 0.0

    def tell(self, bound: float, subgradient: Floats, target: float) -> None:
        """Take the bound and the subgradient at `trial`, and a value that no bound exceeds."""
        highest = max(bound, self._bound)
        patience, momentum, least_reach = self._temper
        gap = max(0, min(target - highest, max(highest, least_reach * target)))  # a poor schedule is no guide
        if bound - self._bound > _LEAST_GAIN * gap:
            self._failures, self.step = 0, min(_LONGEST_STEP, self.step * _GROWTH)
        else:
            self._failures += 1
            self.step *= _SHRINKAGE if self._failures % patience == 0 else 1
        if bound > self._bound:
            self.best, self._bound = self.trial, bound
        moves = subgradient * self._mobility
        is_free = np.where(subgradient > 0, self.trial < self._highest, self.trial > self._lowest)
        length = math.sqrt((moves * subgradient * is_free).sum()) or 1
        self._told += 1
        self._usual_length += (length - self._usual_length) / min(self._told, _MEMORY)
        self._direction = momentum * self._direction + moves / length
        distance = self.step * gap / self._usual_length
        self.trial = np.clip(self.trial + distance * self._direction, self._lowest, self._highest)
