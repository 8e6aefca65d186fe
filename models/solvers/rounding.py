"""The step between exact ticks and a solver's floats, taken so that a bound stays valid."""

import math

import numpy as np

from qualrun.instances.problem.instance import Ints

# The largest cost that each solver is shown. HiGHS works to tolerances of 1e-6 and less, which must not hide
# a whole step. CP-SAT is exact, but reports in floats, so the sum of all costs has to stay below 2**53.
LARGEST_FOR_HIGHS = 10**6
LONGEST_FOR_HIGHS = 10**5  # a makespan: it multiplies binary variables, which may be off by those tolerances
LARGEST_FOR_CPSAT = 2**40
DEAREST_FOR_HIGHS = 10**9  # a value, which has to be right to a fraction of a step
DEAREST_FOR_CPSAT = 2**52

_MARGIN = 0.25


def step_for(ticks: Ints, largest: int) -> int:
    """The ticks in one step of a solver's costs: the greatest common divisor, or a multiple if it must be.

    Costs are rounded down to whole steps, so a bound on the solver's objective bounds the true one as well.
    """
    divisor = max(1, int(np.gcd.reduce(ticks)))
    return divisor * max(1, -(-int(ticks.max(initial=0)) // (divisor * largest)))


def whole_bound(bound: float) -> int | None:
    """A solver's lower bound on a whole-numbered objective, rounded up only where no error can explain it."""
    return math.ceil(bound - _MARGIN) if math.isfinite(bound) else None
