"""Whether one policy did better than another on the same lots, and how sure that is."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.instances.problem.instance import table_of
from qualrun.instances.problem.ledger import queue_time_excess
from qualrun.instances.problem.schedule import Schedule, ledger_of, timeline_of
from qualrun.instances.problem.scoring import value_scale_of

BETTER, WORSE, SAME, UNCLEAR, TOO_FEW = "better", "worse", "the same", "not clearly different", "too few lots"
PARTS = 7  # of the stream, which are the days if it is a week

_FEWEST_LOTS_A_PART = 10
_CLEAR_PARTS = 6  # that a policy must win to be called better; a fair coin does that once in 16 times
_CLEAR_GAIN = 0.02  # of the value


class Comparison(NamedTuple):
    """A verdict on `policy`. `value` and `rival_value` are means over the seeds.

    With drawn trouble, `interval` is the 95% interval of their difference, from Student's t over the paired seeds.
    Otherwise `parts` says in how many equal parts of the stream the difference goes the same way.
    """

    policy: str
    against: str
    verdict: str
    value: float
    rival_value: float
    interval: tuple[float, float] | None = None
    parts: int | None = None


def compared(
    policy: str, against: str, ours: Sequence[Schedule], theirs: Sequence[Schedule], is_random: bool
) -> Comparison:
    """The schedules are those of each seed."""
    own, other = (np.array([schedule.value for schedule in each], dtype=float) for each in (ours, theirs))
    difference = own - other
    found = Comparison(policy, against, SAME, float(own.mean()), float(other.mean()))
    mean, side = float(difference.mean()), BETTER if difference.mean() < 0 else WORSE
    if not difference.any():
        return found
    if is_random and len(own) == 1:  # one draw of the trouble says nothing about the next
        return found._replace(verdict=UNCLEAR)
    if is_random:
        from scipy.special import stdtrit  # it takes a while to load

        half = float(stdtrit(len(own) - 1, 0.975) * difference.std(ddof=1) / math.sqrt(len(own)))
        return found._replace(verdict=side if abs(mean) > half else UNCLEAR, interval=(mean - half, mean + half))
    if len(table_of(ours[0].instance).first_job) <= PARTS * _FEWEST_LOTS_A_PART:
        return found._replace(verdict=TOO_FEW)
    by_part = np.mean([*map(_values_by_part, ours)], axis=0) - np.mean([*map(_values_by_part, theirs)], axis=0)
    parts = int((by_part * mean > 0).sum())
    is_clear = parts >= _CLEAR_PARTS and abs(mean) >= _CLEAR_GAIN * max(found.value, found.rival_value)
    return found._replace(verdict=side if is_clear else UNCLEAR, parts=parts)


def lost_in(schedule: Schedule) -> NDArray[np.float64]:
    """Each job's ticks of setup and qual-run. Those of a load stand with its first job."""
    ledger, batch = ledger_of(schedule), timeline_of(schedule).batch
    return np.where(np.diff(batch, prepend=-1) > 0, (ledger.setup + ledger.qual_run)[batch], 0).astype(float)


def _values_by_part(schedule: Schedule) -> NDArray[np.float64]:
    """The value of equal parts of the jobs, in the order of their lots' arrival. The makespan falls to the last."""
    table, line = table_of(schedule.instance), timeline_of(schedule)
    job, cost = line.job, np.empty(len(line.job))
    cost[job] = (
        table.tardiness_price[job] * np.maximum(line.end - table.due[job], 0)
        + table.flow_price[job] * (line.end - table.release[job])
        + table.excess_price * queue_time_excess(table, job, line.begin, line.end)
        + table.lost_price * lost_in(schedule)
    )
    sums = np.array([part.sum() for part in np.array_split(cost[np.argsort(table.release, kind="stable")], PARTS)])
    sums[-1] += table.makespan_price * line.end.max()
    return np.asarray(sums / value_scale_of(schedule.instance))
