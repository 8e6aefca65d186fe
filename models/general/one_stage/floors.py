"""What each lot and each family costs at least, whatever the others do. This bound is quick at any size."""

from bisect import bisect_left, bisect_right
from collections import Counter
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from qualrun.engine.compiled import inlined
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.job_table import JobTable
from qualrun.instances.problem.step import has_expired

_MOST_ARRIVALS = 500  # the bound on the makespan looks at so many moments of arrival


class Floors(NamedTuple):
    """Times that no schedule goes below, in ticks.

    A family's *entry* on a machine is what its first lot there must pay: the least setup, unless the machine is set
    up for it, and the qual-run if it has expired by the time that the machine is free and the family is there.
    """

    processing: Ints  # [lot], on its fastest machine
    begin: Ints  # [lot], the earliest begin of its processing
    jobs: Ints  # [family]
    arrival: Ints  # [family], the release of its first lot
    setup: Ints  # [family], the least from any other family
    entry: Ints  # [family], the least on any machine that may run one of its lots; 0 if it has none
    entry_on: Ints  # [machine, family]


def floors_of(table: JobTable) -> Floors:
    """No lot begins before its release, nor before its family has arrived and paid its entry on a free machine."""
    families, machines = len(table.qual_run), len(table.free_at)
    jobs = np.bincount(table.family, minlength=families)
    arrival = np.full(families, table.horizon)
    np.minimum.at(arrival, table.family, table.release)
    setup = table.setups.min(axis=0)
    soonest = np.maximum(table.free_at[:, None], arrival - setup * table.setup_ahead[:, None])
    is_ahead = table.setup_ahead[:, None] > 0
    expired = has_expired(0, table.slack, np.where(is_ahead, table.free_at[:, None], soonest), table.expiry)
    entry_on = setup * (table.set_up[:, None] != np.arange(families)) + table.qual_run * expired
    entry_on = np.ascontiguousarray(entry_on * (jobs > 0))

    kinds, kind = np.unique(table.timing * families + table.family, return_inverse=True)
    timing, family = np.divmod(kinds, families)
    processing, begin, entry = np.full((3, len(kinds)), table.horizon)
    for machine in range(machines):
        time, paid = table.processing[timing, machine], entry_on[machine, family]
        first = soonest[machine, family] + paid
        for least, here in ((processing, time), (begin, first), (entry, paid)):
            np.minimum(least, here, out=least, where=time >= 0)
    entries = np.where(jobs > 0, table.horizon, 0)
    np.minimum.at(entries, family, entry)
    return Floors(processing[kind], np.maximum(begin[kind], table.release), jobs, arrival, setup, entries, entry_on)


@inlined
def lot_cost(table: JobTable, lot: int, begin: int, processing: int) -> int:
    """A lot's tardiness, flow time and queue-time excess in value ticks. It never falls as the lot gets later."""
    cost = table.tardiness_price[lot] * max(0, begin + processing - table.due[lot])
    cost += table.flow_price[lot] * (begin + processing - table.release[lot])
    return int(cost + table.excess_price * max(0, begin - table.start_by[lot]))


def lot_costs(table: JobTable, begin: Ints, processing: Ints) -> Ints:
    """The same for all lots. One that would end after the horizon is priced as if it ended there."""
    begin = np.minimum(begin, table.horizon)
    end = np.minimum(begin, table.horizon - processing) + processing
    late, excess = np.maximum(0, end - table.due), np.maximum(0, begin - table.start_by)
    costs: Ints = (
        table.tardiness_price * late + table.flow_price * (end - table.release) + table.excess_price * excess
    )
    return costs


class UpTime:
    """The time in which the machines are free and not down, summed over them. It may exceed 64 bits."""

    def __init__(self, table: JobTable) -> None:
        changes = Counter(table.free_at.tolist())
        free_at = np.repeat(table.free_at, np.diff(table.first_down))
        changes.subtract(np.maximum(table.down[:, 0], free_at).tolist())
        changes.update(np.maximum(table.down[:, 1], free_at).tolist())
        self._moments: list[int] = sorted(changes)
        self._machines = list(accumulate(changes[moment] for moment in self._moments))
        spans = zip(pairwise(self._moments), self._machines, strict=False)
        self._sums = [0, *accumulate((until - since) * machines for (since, until), machines in spans)]

    def before(self, moment: int) -> int:
        """The up time before a moment."""
        at = bisect_right(self._moments, moment) - 1
        return 0 if at < 0 else int(self._sums[at] + (moment - self._moments[at]) * self._machines[at])

    def reaches(self, amount: int) -> int:
        """The first moment before which there is so much up time."""
        at = bisect_left(self._sums, amount) - 1
        return 0 if at < 0 else int(self._moments[at] - (self._sums[at] - amount) // self._machines[at])


def makespan_by_load(table: JobTable, floors: Floors) -> int:
    """Every lot must end, and all processing and one entry of each family must fit in the up time."""
    work = int(floors.processing.sum() + floors.entry.sum())
    return max(int((floors.begin + floors.processing).max(initial=0)), UpTime(table).reaches(work))


def least_makespan(table: JobTable, floors: Floors) -> int:
    """Besides, the work that arrives from any moment on must fit in the up time after it."""
    up_time = UpTime(table)
    arrival = np.concatenate((table.release, floors.arrival[floors.jobs > 0]))
    work = np.concatenate((floors.processing, floors.entry[floors.jobs > 0]))
    order = np.argsort(-arrival)
    arrival, work = arrival[order], np.cumsum(work[order])
    lasts = np.flatnonzero(np.diff(arrival))
    lasts = lasts[:: 1 + len(lasts) // _MOST_ARRIVALS]
    ends = (up_time.reaches(up_time.before(int(arrival[last])) + int(work[last])) for last in lasts)
    return max([makespan_by_load(table, floors), *ends])


def shared_cost(table: JobTable, floors: Floors, makespan: int) -> int:
    """The part of the value that belongs to no lot: a least makespan, and one entry of each family."""
    return int(table.makespan_price) * makespan + int(table.lost_price) * int(floors.entry.sum())


def floor_bound(table: JobTable, floors: Floors, makespan: int) -> int:
    """The value if every measure were at its floor at once."""
    return shared_cost(table, floors, makespan) + int(lot_costs(table, floors.begin, floors.processing).sum())
