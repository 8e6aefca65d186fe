"""What a family costs on a machine whatever else runs there, and the bound that follows from that alone."""

import numpy as np

from qualrun.instances.problem.arrays import Group, Ints


def has_expired(group: Group) -> Ints:
    """[machine, family]: 1 if the family's first job there pays a qual-run even if it runs first."""
    return ((group.slack < 0) | (group.expiry < group.free_at[:, None])).astype(np.int64)


def least_costs(group: Group) -> Ints:
    """[machine, family]: the setup and qual-run time that the family pays at least, if it runs there."""
    changes = group.set_up[:, None] != np.arange(len(group.jobs))
    costs: Ints = changes * group.setup + has_expired(group) * group.qual_run
    return costs


def time_step(group: Group) -> int:
    """The largest time that divides every start and end."""
    waiting = group.jobs > 0
    times = (group.free_at, group.processing[waiting], group.setup[waiting], group.qual_run[waiting])
    return int(np.gcd.reduce(np.concatenate(times))) or 1


def least_paid(group: Group) -> int:
    """A lower bound on the setup and qual-run time: each family on its cheapest machine."""
    costs = np.where(group.can_run, least_costs(group), group.horizon).min(axis=0)
    return int(costs[group.jobs > 0].sum())


def simple_bound(group: Group) -> int:
    """A makespan that no schedule goes below: that of an even load, or of the earliest end of any one job."""
    work = int(group.free_at.sum()) + int(group.jobs @ group.processing) + least_paid(group)
    first_ends = np.where(
        group.can_run, group.free_at[:, None] + least_costs(group) + group.processing, group.horizon
    )
    longest = int(first_ends.min(axis=0)[group.jobs > 0].max(initial=0))
    step = time_step(group)
    return max(-(-work // (len(group.free_at) * step)) * step, longest, int(group.free_at.max()))
