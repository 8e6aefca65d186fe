"""What a shop costs at least: each lot by its own route, and the makespan by the work of each tool group."""

from collections.abc import Iterator
from itertools import accumulate, islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.job_table import JobTable
from qualrun.models.general.one_stage.floors import Floors, floors_of, lot_costs

WHOLE = 2520  # parts of a machine, so that loads of up to ten lots share it evenly
_MOST_GROUPS = 200
_CUTS = 8  # heads and tails at which a group's jobs are cut down to the later ones


class ShopFloors(NamedTuple):
    """Times that no schedule goes below, in ticks."""

    stage: Floors  # `begin` is each job's *head*, which allows for the jobs before it on its route
    tail: Ints  # [job], from its end to the end of its lot
    share: Ints  # [timing, machine], the parts of the machine that such a job takes in a full load
    makespan: int
    fixed: int  # in value ticks: the makespan, the lost time, and the excess that the routes themselves cause


def shop_floors(table: JobTable) -> ShopFloors:
    """A job begins after the job before it, and after its family has arrived and paid its entry."""
    stage = floors_of(table)
    stage = floors_of(table._replace(release=_along_routes(table, table.release, stage.processing)))
    stage = stage._replace(begin=_along_routes(table, stage.begin, stage.processing))
    offset = _along_routes(table, np.zeros_like(table.release), stage.processing)
    done = offset + stage.processing
    tail = done[table.first_job[table.lot + 1] - 1] - done
    excess = np.maximum(0, offset - done[table.opener] - table.max_wait)[table.opener >= 0]
    floors = ShopFloors(stage, tail, _shares(table), 0, 0)
    makespan = max([int((stage.begin + stage.processing).max(initial=0)), *_makespans_by_group(table, floors)])
    fixed = int(table.makespan_price) * makespan + int(table.lost_price) * int(stage.entry.sum())
    return floors._replace(makespan=makespan, fixed=fixed + int(table.excess_price) * int(excess.sum()))


def shop_bound(table: JobTable, floors: ShopFloors) -> int:
    """The value if every measure were at its floor at once."""
    return floors.fixed + int(lot_costs(table, floors.stage.begin, floors.stage.processing).sum())


def linked_machines(table: JobTable) -> Ints:
    """For each machine a label, which those share that are linked by jobs which may run on both."""
    label = np.arange(len(table.free_at))
    for able in np.unique(table.processing[np.unique(table.timing)] >= 0, axis=0):
        label[np.isin(label, label[able])] = label[able].min()
    return label


def _along_routes(table: JobTable, begin: Ints, processing: Ints) -> Ints:
    heads, times, waits = begin.tolist(), processing.tolist(), table.min_wait.tolist()
    for job in np.flatnonzero(table.previous >= 0).tolist():
        heads[job] = max(heads[job], heads[job - 1] + times[job - 1] + waits[job])
    return np.array(heads, dtype=np.int64)


def _shares(table: JobTable) -> Ints:
    """They are rounded down, so those of a load add up to a whole machine at most."""
    family, size = np.zeros((2, len(table.processing)), np.int64)
    family[table.timing], size[table.timing] = table.family, table.size
    cut = max(0, int(table.capacity.max()).bit_length() - 50)
    room = -(-table.capacity.T[family] >> cut)
    return np.where(room > 0, np.minimum(size[:, None] >> cut, room) * WHOLE // np.maximum(room, 1), WHOLE)


def _makespans_by_group(table: JobTable, floors: ShopFloors) -> Iterator[int]:
    """A tool group is a set of linked machines, or those that some job may use. Its jobs can go nowhere else."""
    able, label, head = table.processing >= 0, linked_machines(table), floors.stage.begin
    whole, part = np.divmod(table.processing, WHOLE)
    work = np.where(able, whole * floors.share + part * floors.share // WHOLE, table.horizon).min(axis=1)
    sets, counts = np.unique(able[table.timing], axis=0, return_counts=True)
    groups = (*(label == each for each in np.unique(label)), *sets[np.argsort(-counts, kind="stable")])
    for group in islice({each.tobytes(): each for each in groups}.values(), _MOST_GROUPS):
        jobs = np.flatnonzero(able[:, ~group].sum(axis=1)[table.timing] == 0)
        for times in (head[jobs], floors.tail[jobs]):
            for least in np.unique(np.sort(times)[:: 1 + len(jobs) // _CUTS]):
                own = jobs[times >= least]
                yield _least_end(table, floors, group, own, int(work[table.timing[own]].sum()))


def _least_end(table: JobTable, floors: ShopFloors, group: NDArray[np.bool_], jobs: Ints, work: int) -> int:
    """If k machines share these jobs, then k heads, all the work and k tails fit into k makespans.

    So does the entry of each family that has no other jobs, unless it is the first on its machine.
    """
    stage, most = floors.stage, min(int(group.sum()), len(jobs))
    heads = np.maximum(np.sort(stage.begin[jobs])[:most], np.sort(table.free_at[group])[:most])
    entries = stage.entry[np.bincount(table.family[jobs], minlength=len(stage.jobs)) == stage.jobs]
    hidden = np.append(np.sort(entries)[::-1], np.zeros(most, np.int64))[:most]
    around: Iterator[int] = accumulate((heads + np.sort(floors.tail[jobs])[:most] - hidden).tolist())
    return min(-(-(work + int(entries.sum()) + total) // k) for k, total in enumerate(around, 1))
