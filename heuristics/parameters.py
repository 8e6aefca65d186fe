"""The parameters of `search`."""

import math
from dataclasses import dataclass

from qualrun.engine.tuning import ITERATION
from qualrun.instances.problem.errors import InputError

_DEFAULT_ITERATIONS = 500  # where there is no time limit either


@dataclass(frozen=True)
class SearchParameters:
    """`iterations` caps the work so that a seed repeats exactly; with None the search runs to the time limit."""

    iterations: int | None = None

    def __post_init__(self) -> None:
        if self.iterations == 0:
            raise InputError("iterations must be at least 1, not 0")

    def most_work(self, time_limit: float) -> float:
        """The units of work after which a search ends. It is infinite if only the time limit ends it."""
        if self.iterations is None:
            return _DEFAULT_ITERATIONS * ITERATION if math.isinf(time_limit) else math.inf
        return self.iterations * ITERATION
