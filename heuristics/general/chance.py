"""Random numbers for the search's kernels. The generator's state is the field `random` of a record."""

import numpy as np

from qualrun.engine.arithmetic import Record
from qualrun.engine.compiled import inlined

# Quantiles of the exponential distribution, in an order with no pattern.
EXPONENTIAL = -np.log((np.random.default_rng(0).permutation(1024) + 0.5) / 1024)


@inlined
def draw(state: Record, count: int) -> int:
    """A random number below `count`, from a linear congruential generator's high bits."""
    mixed = np.uint64(state.random) * np.uint64(6364136223846793005) + np.uint64(1442695040888963407)
    state.random = np.int64(mixed)
    return np.int64((mixed >> np.uint64(32)) * np.uint64(count) >> np.uint64(32))  # type: ignore[return-value]


@inlined
def chance(state: Record, percent: int) -> bool:
    """True in so many of 100 calls."""
    return draw(state, 100) < percent


@inlined
def exponential(state: Record) -> float:
    """A random number with a mean of 1. Times a temperature, it is the rise that the next move may cause."""
    return EXPONENTIAL[draw(state, len(EXPONENTIAL))]  # type: ignore[no-any-return]
