"""What a plant's own history adds to a replay: its order, its outages and its stamps."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qualrun.compare.replay.outcomes import arrivals_in
from qualrun.compare.replay.trouble import Windows
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.instance import scale_of, table_of, time_of
from qualrun.instances.problem.schedule import timeline_of

if TYPE_CHECKING:
    from qualrun.instances.files.meaning.stream import Stream


def outages_of(history: "Stream") -> tuple[Windows, ...]:
    """For each machine, the stretches in which it stood idle while a lot that it could run was waiting.

    Stamps may leave out a setup. So a tool counts as busy for as long as the model needs, once the lot is there.
    """
    instance, line = history.instance, timeline_of(history.schedule())
    table, order = table_of(instance), np.argsort(line.job)
    start, end = _stamps(history)
    machine, length = line.machine[order], (line.end - line.start)[order]
    if (np.isnan(start) & np.isnan(end)).any():
        start, end = line.start[order].astype(float), line.end[order].astype(float)
    end = np.where(np.isnan(end), start + length, end)
    arrival = arrivals_in(table, end.astype(np.int64))
    ran = np.column_stack((np.fmin(start, np.maximum(end - length, arrival)), end)).astype(np.int64)
    waited = np.column_stack((arrival, ran[:, 0]))
    outages = []
    for row, free_at in enumerate(table.free_at.tolist()):
        down = table.down[table.first_down[row] : table.first_down[row + 1]]
        busy = np.concatenate((ran[machine == row], down, [[min(0, waited.min(initial=0)), free_at]]))
        waits = waited[(table.processing[table.timing, row] >= 0) & (waited[:, 0] < waited[:, 1])]
        moments = np.unique(np.concatenate((busy, waits)))
        is_idle = (_covering(waits, moments) > 0) & (_covering(busy, moments) == 0)
        edges = moments[np.diff(is_idle, prepend=False)].reshape(-1, 2).tolist()
        outages.append(tuple((time_of(instance, begin), time_of(instance, until)) for begin, until in edges))
    return tuple(outages)


def recorded_in(history: "Stream") -> dict[str, float] | None:
    """The mean tardiness and flow time by the history's own stamps, if it has the ends of all lots."""
    ends = {job.lot: job.end for job in sorted(history.ran, key=lambda job: job.operation)}
    lots = history.instance.lots.listed if history.instance.lots else ()
    if None in ends.values() or not any(lot.weight for lot in lots):
        return None
    rows = [(ends[lot.name], lot.release, np.inf if lot.due is None else lot.due, lot.weight) for lot in lots]
    end, release, due, weight = np.array(rows, dtype=float).T
    times = {"tardiness": np.maximum(end - due, 0), "flow_time": end - release}
    return {measure: float(np.average(each, weights=weight)) for measure, each in times.items()}


def _stamps(history: "Stream") -> NDArray[np.float64]:
    """The start and the end of each job in ticks, or NaN."""
    instance = history.instance
    first_job, rows = table_of(instance).first_job, instance.lots.rows if instance.lots else {}
    stamps = np.full((2, instance.jobs), np.nan)
    jobs = [first_job[rows[job.lot]] + job.operation - 1 for job in history.ran]
    stamps[:, jobs] = np.array([(job.start, job.end) for job in history.ran], dtype=float).reshape(-1, 2).T
    return np.asarray(stamps * scale_of(instance)).round()


def _covering(windows: Ints, moments: Ints) -> Ints:
    """How many of the windows hold each moment."""
    begun, over = (np.searchsorted(np.sort(side), moments, "right") for side in windows.T)
    return begun - over
