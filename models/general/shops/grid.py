"""A shop on a grid of time slots, for the prices on routes. Every schedule fits the grid at no higher cost."""

from typing import NamedTuple

import numpy as np

from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.job_table import JobTable
from qualrun.models.general.shops.floors import WHOLE, ShopFloors, linked_machines

# Times and prices are rounded to stay below these, so that sums fit 64 bits.
_MOST_TIME, _MOST_PRICE = 2**17, 2**14
_MOST_SLOTS = 2**12


class Grid(NamedTuple):
    """Times are in grains of ticks, and a cost of 1 is `value_step` value ticks.

    A *pool* is machines that are alike, and an *option* is a job in one pool. A job begins in one of `reach` slots
    from that of its head on, or later. A lot's *anchor* is its longest job that may share a load. A *recipe* is the
    anchors of one family in one pool.
    """

    width: int
    reach: int
    first_job: Ints  # [lot]: its jobs reach from here to the next lot's entry; likewise the other `first_` arrays
    anchor: Ints  # [lot], or -1
    lot: Ints  # [job], like the next eight
    head: Ints
    head_slot: Ints
    wait: Ints  # after its end, until the next job of its lot arrives
    due: Ints
    start_by: Ints
    tardiness_price: Ints
    flow_price: Ints
    excess_price: Ints
    first_option: Ints  # [job]
    job: Ints  # [option], like the next three
    pool: Ints
    processing: Ints
    share: Ints
    up_time: Ints  # [pool, slot]
    first_recipe: Ints  # [pool]
    first_member: Ints  # [recipe]
    members: Ints  # options
    length: Ints  # [recipe], the fewest slots of a load
    room: Ints  # [recipe], the most jobs of a load
    machine_pool: Ints  # [machine], like the next
    free_slot: Ints


class Scale(NamedTuple):
    """A cost on the grid is `base + step * cost` value ticks."""

    grain: int
    base: int
    step: int


def grid_of(table: JobTable, floors: ShopFloors, delay: int, reach: int, cells: int) -> tuple[Grid, Scale]:
    """The grid on which `reach` slots cover about so much delay after each head.

    If there would be more than so many `cells`, which are options times places, linked machines make one pool.
    """
    head, is_last = floors.stage.begin, table.following < 0
    span = int((head + floors.stage.processing).max()) + delay
    grain = 1 + span // _MOST_TIME
    width = 1 + max(delay // reach, span // _MOST_SLOTS) // grain
    slots = span // grain // width + 2
    prices = table.tardiness_price, table.flow_price, table.excess_price * (table.start_by < table.horizon)
    unit = 1 + int(np.add.reduceat(sum(prices), table.first_job[:-1]).max()) // _MOST_PRICE
    tardiness, flow, excess = (each // unit for each in prices)
    due, start_by = (np.clip(-(-each // grain), 0, 4 * _MOST_TIME) for each in (table.due, table.start_by))
    base = 0  # what is charged until time 0, or not charged until a release
    for price, since in (
        (tardiness, table.due.clip(max=0)),
        (excess, table.start_by.clip(max=0)),
        (flow, table.release),
    ):
        base -= unit * sum(a * b for a, b in zip(price.tolist(), since.tolist(), strict=True))

    machine_pool = _pools(table, cells // reach)
    pools, able = range(machine_pool.max() + 1), table.processing >= 0
    time, share = (
        np.array(
            [np.where(able, each, table.horizon + WHOLE)[:, machine_pool == pool].min(axis=1) for pool in pools]
        ).T
        for each in (table.processing, floors.share)
    )
    job, pool = np.nonzero((time <= table.horizon)[table.timing])
    processing = np.minimum(time[table.timing[job], pool] // grain, slots * width)
    share = share[table.timing[job], pool]
    first_option = np.searchsorted(job, np.arange(len(head) + 1))

    shortest = np.minimum.reduceat(processing, first_option[:-1])
    may_share = np.minimum.reduceat(share, first_option[:-1]) <= WHOLE // 2
    fitness = np.where(may_share & (shortest >= width), shortest, 0)
    anchor = np.lexsort((-fitness, table.lot))[table.first_job[:-1]]
    anchor[fitness[anchor] == 0] = -1
    members = np.flatnonzero(np.isin(job, anchor))
    members = members[np.lexsort((table.family[job[members]], pool[members]))]
    firsts = np.flatnonzero(np.diff(pool[members] * len(table.qual_run) + table.family[job[members]], prepend=-1))
    first_member = np.append(firsts, len(members))
    least_share = np.minimum.reduceat(share[members], firsts)
    arrays = (
        *(table.first_job, anchor, table.lot, head // grain, head // grain // width),
        *(np.roll(table.min_wait, -1) * ~is_last // grain, due, start_by),
        *(tardiness, flow, excess, first_option, job, pool, processing, share),
        _up_time(table, machine_pool, grain, width * np.arange(slots + 1)),
        np.searchsorted(pool[members[firsts]], np.arange(len(pools) + 1)),
        *(first_member, members, np.minimum.reduceat(processing[members], firsts) // width),
        np.where(least_share > 0, WHOLE // least_share.clip(1), np.diff(first_member)),
        *(machine_pool, np.minimum(table.free_at // grain // width, slots)),
    )
    grid = Grid(
        width, min(reach, 1 + delay // grain // width), *(np.array(each, np.int64, order="C") for each in arrays)
    )
    return grid, Scale(grain, base, grain * unit)


def _pools(table: JobTable, most_options: int) -> Ints:
    alike = np.vstack((table.processing[np.unique(table.timing)], table.capacity.T))
    _, machines, pool = np.unique(alike, axis=1, return_index=True, return_inverse=True)
    if (table.processing[:, machines] >= 0).sum(axis=1)[table.timing].sum() > most_options:
        return np.unique(linked_machines(table), return_inverse=True)[1]
    return pool.ravel()


def _up_time(table: JobTable, machine_pool: Ints, grain: int, edges: Ints) -> Ints:
    """Windows are rounded down at both ends, as the begins and the lengths of jobs are."""
    before = np.zeros((machine_pool.max() + 1, len(edges)), np.int64)
    for machine, (pool, free_at) in enumerate(zip(machine_pool, table.free_at // grain, strict=True)):
        before[pool] += np.maximum(edges - free_at, 0)
        for since, until in table.down[table.first_down[machine] : table.first_down[machine + 1]] // grain:
            before[pool] -= np.clip(edges, max(since, free_at), max(until, free_at)) - max(since, free_at)
    return np.diff(before)
