"""The master problem as arrays of small whole numbers, for the bounds that price its rows."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from qualrun.heuristics.groups.costs import time_step
from qualrun.instances.problem.arrays import Group, Ints
from qualrun.models.groups.demand import MOST_POINTS, demand_rows
from qualrun.models.groups.shares import MachineShares, shares_within

PRICE_OF_A_STEP = 2**16  # prices are whole numbers too, this many to a step of time

_FINEST = 2**16  # the largest limit of a row; larger ones are rounded down with their weights, which only relaxes
_FEWEST_POINTS = 8
_WORK_A_ROW = 3000


class ShareRelaxation(NamedTuple):
    """For schedules that end by `makespan`: on each machine, the chosen shares' weights stay within its limits.

    Row 0 is the machine's load, in steps. The others come from demand.py, and are filled up with zeros.
    """

    makespan: int
    step: int  # in ticks
    shares: MachineShares
    first: Ints  # [machine]: where its shares begin; one more entry marks the end
    weights: Ints  # [share, row]
    limits: Ints  # [machine, row]


def relaxation_of(group: Group, makespan: int, most_weights: int) -> Generator[int, None, ShareRelaxation | None]:
    """Build it, unless it needs more than `most_weights` weights. Yields the work done."""
    shares = yield from shares_within(group, makespan, most_weights // (2 * _FEWEST_POINTS))
    if shares is None:
        return None
    measures = 1 + (bool((group.expiry < makespan).any()) and bool((group.slack < group.jobs.sum()).any()))
    points = min(MOST_POINTS, most_weights // (measures * max(1, len(shares.jobs))))
    step = max(time_step(group), -(-makespan // _FINEST))
    first = np.searchsorted(shares.machine, np.arange(len(group.free_at) + 1))
    blocks = []
    for machine, free_at in enumerate(group.free_at.tolist()):
        mine = shares.only(np.arange(first[machine], first[machine + 1]))
        rows = [(mine.length // step, max(0, makespan - free_at) // step)]
        for demand, point in demand_rows(group, mine, makespan, points) if len(mine.jobs) else ():
            coarse = max(1, -(-point // _FINEST))
            rows.append((demand // coarse, point // coarse))
            yield _WORK_A_ROW + 2 * len(demand)
        blocks.append([(weights.astype(np.int32), limit) for weights, limit in rows])
        yield _WORK_A_ROW
    width = max(map(len, blocks))
    weights, limits = np.zeros((len(shares.jobs), width), np.int64), np.zeros((len(blocks), width), np.int64)
    for machine, block in enumerate(blocks):
        for row, (column, limit) in enumerate(block):
            weights[first[machine] : first[machine + 1], row], limits[machine, row] = column, limit
        yield len(block) * len(block[0][0])
    return ShareRelaxation(makespan, step, shares, first, weights, limits)
