"""The demand of a machine's shares: what they must have done by a position or a time, which has to fit before it.

A share has done least if its first batch starts at the last moment, every batch but the last has one job, and every
gap is as long as the limit allows. No schedule of it has done less at any point. Jobs and time are counted
separately.
"""

from collections.abc import Iterator

import numpy as np

from qualrun.instances.problem.arrays import Group, Ints
from qualrun.models.groups.shares import AT_THE_END, OPENING, MachineShares, most_jobs

MOST_POINTS = 120  # of one machine and one measure; leaving points out only weakens the model


def demand_rows(
    group: Group, shares: MachineShares, makespan: int, points: int = MOST_POINTS
) -> Iterator[tuple[Ints, int]]:
    """For the shares of one machine: each one's demand by some point, and how much fits before that point."""
    machine, family, opens = int(shares.machine[0]), shares.family, shares.sort == OPENING
    ones = np.ones_like(family)
    first = np.where(opens, 0, group.slack[machine, family])
    yield from _rows(
        shares, first, ones, ones, shares.jobs, group.threshold[family], most_jobs(group, machine, makespan), points
    )

    free_at = int(group.free_at[machine])
    batch = group.setup[family] + group.processing[family]
    first = np.where(opens, 0, group.expiry[machine, family] - free_at)
    head = np.where(opens, group.processing[family], batch)
    if (group.expiry[machine, family] < makespan).any() or (group.valid_for[family] < makespan).any():
        yield from _rows(
            shares, first, head, batch, shares.length, group.valid_for[family], makespan - free_at, points
        )


def _rows(
    shares: MachineShares, first: Ints, head: Ints, batch: Ints, total: Ints, gap: Ints, end: int, most: int
) -> Iterator[tuple[Ints, int]]:
    """Each share starts at `first` with `head`, goes on in pieces of `batch`, and ends with the rest of `total`."""
    pieces: list[tuple[Ints, Ints, Ints]] = []
    owner = np.flatnonzero((shares.sort != AT_THE_END) & (first < end))
    start, left = first[owner], total[owner]
    while len(owner):
        goes_on = shares.returns[owner] > len(pieces)
        size = np.where(goes_on, (batch if pieces else head)[owner], left)
        pieces.append((owner, start, size))
        reach = np.minimum(start + size, end)  # each of the three times may be 2**62, so no sum holds them all
        start = reach + np.minimum(gap[owner], end - reach)
        goes_on &= start < end
        owner, start, left = owner[goes_on], start[goes_on], (left - size)[goes_on]
    if not pieces:
        return
    owner, start, size = map(np.concatenate, zip(*pieces, strict=True))
    points = np.unique((start + size)[start + size < end])
    if len(points) > most:
        points = points[np.linspace(0, len(points) - 1, most).astype(np.int64)]
    families = np.flatnonzero(np.diff(shares.family, prepend=-1))
    for point in points.tolist():
        demand = np.zeros_like(total)
        np.add.at(demand, owner, np.clip(point - start, 0, size))
        if np.maximum.reduceat(demand, families).sum() > point:
            yield demand, point
