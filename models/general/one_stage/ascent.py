"""Steps towards the prices that give the highest bound: a subgradient method with momentum and Polyak's step.

Its floats only suggest prices. They are rounded, and each bound is then computed from them in whole numbers.
"""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]

# A step is given as a part of the one that would close the gap if the bound were linear.
FIRST_STEP, LAST_STEP, _LONGEST_STEP = 0.3, 0.004, 2.0
_GROWTH, _SHRINKAGE = 1.05, 0.7
_PATIENCE = 10  # steps without a gain before the step shrinks
_MOMENTUM = 0.8  # the part of a move that the next one keeps
_MEMORY = 20  # steps, over which the length of a subgradient is averaged
_LEAST_REACH = 0.05  # a step aims at twice the bound at most, or at this part of the target if that is more
_LEAST_GAIN = 1e-4  # as a part of the gap; less does not count as a gain


class Ascent:
    """Evaluate `trial`, `tell` the outcome, and repeat until `step` is small. `best` gave the highest bound.

    Prices stay between `lowest` and `highest`, and each moves in proportion to its `mobility`.
    """

    def __init__(
        self, start: Floats, lowest: Floats, highest: Floats, mobility: Floats, step: float = FIRST_STEP
    ) -> None:
        self._lowest, self._highest, self._mobility = lowest, highest, mobility
        self.best = self.trial = np.clip(start, lowest, highest)
        self.step = step
        self._bound = -math.inf
        self._direction = np.zeros_like(start)
        self._told, self._failures, self._usual_length = 0, 0, 0.0

    def tell(self, bound: float, subgradient: Floats, target: float) -> None:
        """Take the bound and the subgradient at `trial`, and a value that no bound exceeds."""
        highest = max(bound, self._bound)
        gap = max(0, min(target - highest, max(highest, _LEAST_REACH * target)))  # a poor schedule is no guide
        if bound - self._bound > _LEAST_GAIN * gap:
            self._failures, self.step = 0, min(_LONGEST_STEP, self.step * _GROWTH)
        else:
            self._failures += 1
            self.step *= _SHRINKAGE if self._failures % _PATIENCE == 0 else 1
        if bound > self._bound:
            self.best, self._bound = self.trial, bound
        moves = subgradient * self._mobility
        is_free = np.where(subgradient > 0, self.trial < self._highest, self.trial > self._lowest)
        length = math.sqrt((moves * subgradient * is_free).sum()) or 1
        self._told += 1
        self._usual_length += (length - self._usual_length) / min(self._told, _MEMORY)
        self._direction = _MOMENTUM * self._direction + moves / length
        distance = self.step * gap / self._usual_length
        self.trial = np.clip(self.trial + distance * self._direction, self._lowest, self._highest)
