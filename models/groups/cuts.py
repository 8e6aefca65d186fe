"""From shares that cannot be ordered to a rule that forbids them, and as much else as possible.

No family expires in an order because jobs are taken out of it. So if some shares have no order, neither have any
that include them with as many jobs or more, and with as few returns or fewer.
"""

from collections.abc import Generator

import numpy as np
from numpy.typing import NDArray

from qualrun.instances.problem.arrays import Group
from qualrun.models.groups.ordering import IMPOSSIBLE, order_of
from qualrun.models.groups.shares import MachineShares


def core_of(
    group: Group, shares: MachineShares, budget: int, *, is_impossible: bool
) -> Generator[int, None, MachineShares | None]:
    """A least demanding part of the shares that has no order; None if none is found within `budget` a try."""

    def fails(part: MachineShares) -> Generator[int, None, bool]:
        return (yield from order_of(group, part, budget)).outcome == IMPOSSIBLE

    by_time = (group.expiry[shares.machine, shares.family] - group.free_at[shares.machine]) / max(
        1.0, float(shares.length.sum() / shares.jobs.sum())
    )
    core = shares.only(np.argsort(np.minimum(group.slack[shares.machine, shares.family], by_time), kind="stable"))
    for size in range(2, len(core.jobs)):  # the most urgent few are the quickest to refute
        if (yield from fails(head := core.only(np.arange(size)))):
            core, is_impossible = head, True
            break
    if not is_impossible:
        return None
    for place in reversed(range(len(core.jobs))):
        if (yield from fails(fewer := core.only(np.delete(np.arange(len(core.jobs)), place)))):
            core = fewer
    for place in range(len(core.jobs)):
        while core.returns[place] < core.jobs[place] - 1:
            if not (yield from fails(easier := _changed(group, core, place, returns=1))):
                break
            core = easier
        while core.jobs[place] > 1:
            if not (yield from fails(easier := _changed(group, core, place, jobs=-1))):
                break
            core = easier
    return core


def at_least_as_hard(shares: MachineShares, core: MachineShares) -> NDArray[np.bool_]:
    """Which shares could stand in for a member of the core, and still leave it without an order."""
    found = np.zeros(len(shares.jobs), dtype=np.bool_)
    for machine, family, jobs, returns, sort in zip(
        core.machine, core.family, core.jobs, core.returns, core.sort, strict=True
    ):
        alike = (shares.machine == machine) & (shares.family == family) & (shares.sort == sort)
        found |= alike & (shares.jobs >= jobs) & (np.minimum(shares.returns, jobs - 1) <= returns)
    return found


def _changed(group: Group, shares: MachineShares, place: int, *, jobs: int = 0, returns: int = 0) -> MachineShares:
    changed = shares.only(np.arange(len(shares.jobs)))
    changed.jobs[place] += jobs
    changed.returns[place] += returns
    changed.cost[place] += returns * group.setup[shares.family[place]]
    return changed
