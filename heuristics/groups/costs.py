"""What a family costs on a machine whatever else runs there, and the bound that follows from that alone."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from qualrun.instances.problem.arrays import Group, Ints, makespan_at
from qualrun.instances.problem.step import has_expired

_AT_ONCE = 100_000  # pairs of a machine and a family: a whole table of times may take 40 MB


def expired_at_start(group: Group, machines: slice = slice(None)) -> NDArray[np.bool_]:
    """[machine, family]: whether the family's first job there pays a qual-run even if it runs first."""
    free_at = group.free_at[machines, None]
    expired: NDArray[np.bool_] = has_expired(0, group.slack[machines], free_at, group.expiry[machines])
    return expired


def time_step(group: Group) -> int:
    """The largest time that divides every start and end."""
    waiting = group.jobs > 0
    times = (group.free_at, group.processing[waiting], group.setup[waiting], group.qual_run[waiting])
    return int(np.gcd.reduce(np.concatenate(times))) or 1


def cheapest_costs(group: Group) -> Ints:
    """[family]: the setup and qual-run time that it pays at least, on its cheapest machine; 0 without jobs."""
    return _least_sums(group, np.zeros_like(group.free_at))


def least_paid(group: Group) -> int:
    """A lower bound on the setup and qual-run time."""
    return int(cheapest_costs(group).sum())


def simple_bound(group: Group) -> int:
    """A makespan that no schedule goes below.

    The machines that are free by then must have time for all processing and the least costs, and for any one job.
    """
    longest = int((_least_sums(group, group.free_at) + group.processing)[group.jobs > 0].max(initial=0))
    step = time_step(group)
    return max(-(-makespan_at(group, least_paid(group)) // step) * step, longest)


def _least_sums(group: Group, times: Ints) -> Ints:
    """[family]: over the machines that can run it, the least sum of the machine's time and its least cost there."""
    least = np.where(group.jobs > 0, group.horizon, 0)
    for machines in _blocks(group):
        changes = group.set_up[machines, None] != np.arange(len(least))
        sums = times[machines, None] + changes * group.setup + expired_at_start(group, machines) * group.qual_run
        np.minimum(least, sums.min(axis=0, where=group.can_run[machines], initial=group.horizon), out=least)
    return least


def _blocks(group: Group) -> Iterator[slice]:
    size = 1 + _AT_ONCE // max(1, len(group.jobs))
    return (slice(first, first + size) for first in range(0, len(group.free_at), size))
