"""The step between exact ticks and a solver's floats, taken so that a bound stays valid."""

import math
from typing import NamedTuple

import numpy as np

from qualrun.instances.problem.instance import Ints


class Range(NamedTuple):
    """The largest numbers on which a solver is taken to be exact, each in the model's own steps."""

    time: int
    price: int  # of one cost, or of all prices together
    value: int


# HiGHS works to tolerances of 1e-6, which must not hide a whole step, and times multiply binary variables.
HIGHS = Range(time=10**5, price=10**6, value=10**9)
# CP-SAT counts in whole numbers, yet version 9.15 gives false optima once times pass 2**32.
CPSAT = Range(time=2**28, price=2**24, value=2**40)

_MARGIN = 0.25


def step_for(ticks: Ints, largest: int) -> int:
    """The ticks in one step of a solver's costs: the greatest common divisor, or a multiple if it must be.

    Costs are rounded down to whole steps, so a bound on the solver's objective bounds the true one as well.
    """
    return coarsened(max(1, int(np.gcd.reduce(ticks))), int(ticks.max(initial=0)), largest)


def coarsened(step: int, amount: int, largest: int) -> int:
    """The least multiple of a step in which the amount is at most `largest` steps."""
    return step * max(1, -(-amount // (step * largest)))


def whole_bound(bound: float) -> int | None:
    """A solver's lower bound on a whole-numbered objective, rounded up only where no error can explain it."""
    return math.ceil(bound - _MARGIN) if math.isfinite(bound) else None
