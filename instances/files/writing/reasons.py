"""Why each qual-run is paid, and by how much each lot misses its times."""

import math
from collections import Counter
from typing import NamedTuple

import numpy as np

from qualrun.instances.files.writing.clock import Clock
from qualrun.instances.problem.instance import (
    Instance,
    has_lot_features,
    machines_of,
    origin_of,
    reaching,
    scale_of,
    table_of,
    time_of,
)
from qualrun.instances.problem.job_table import JobTable
from qualrun.instances.problem.ledger import queue_time_excess
from qualrun.instances.problem.quantities import DECIMAL_PLACES, SECONDS_IN, Time, TimeUnit, from_ticks, to_ticks
from qualrun.instances.problem.schedule import Schedule, ledger_of, timeline_of

_FINEST = 10**DECIMAL_PLACES  # an age or a validity may be finer than the instance's ticks
# The two units of a duration, and the seconds below which they are used.
_SPOKEN: dict[tuple[TimeUnit, TimeUnit], float] = {("min", "s"): 7200, ("h", "min"): 172_800, ("d", "h"): math.inf}


class Cause(NamedTuple):
    """How far a family is past its limits when a batch of it starts; 0 for a limit that holds."""

    count: int  # type: ignore[assignment]  # other jobs too many
    clock: Time  # since its qualification expired

    def words(self, instance: Instance) -> str:
        """Such as `by count (2 jobs over)`."""
        count = f"count ({self.count:,} job{'s' * (self.count != 1)} over)"
        clock = f"clock ({duration(self.clock, instance)} over)"
        return "by " + " and ".join([count] * bool(self.count) + [clock] * bool(self.clock))


class Delays(NamedTuple):
    """By a job's place in the schedule, machine after machine."""

    late: dict[int, Time]  # how long after its due time a lot's last job ends
    over: dict[int, Time]  # how long after its queue-time limit it begins


def with_unit(time: Time, instance: Instance) -> str:
    """A time for people to read."""
    return f"{time} {instance.time_unit or ''}".rstrip()


def duration(time: Time, instance: Instance) -> str:
    """A length of time as people say it: `96 min`, and `2 h 23 min` for 2.3834 hours."""
    if instance.time_unit is None:
        return str(time)
    seconds = time * SECONDS_IN[instance.time_unit]
    if seconds < 1:
        return with_unit(time, instance)
    large, small = next(pair for pair, below in _SPOKEN.items() if seconds < below)
    whole, rest = divmod(round(seconds / SECONDS_IN[small]), SECONDS_IN[large] // SECONDS_IN[small])
    return " ".join(f"{count:,} {unit}" for count, unit in ((whole, large), (rest, small)) if count)


def causes_of(schedule: Schedule) -> dict[int, Cause]:
    """The cause of each qual-run, by its batch. It reads the instance's own figures, as the arrays cap theirs."""
    instance, ledger = schedule.instance, ledger_of(schedule)
    machines, per_tick = machines_of(instance), _FINEST // scale_of(instance)
    allowance = instance.threshold_rule == "reaches"
    loads = ledger.jobs  # each counts as one job towards thresholds
    if has_lot_features(instance):
        line = timeline_of(schedule)
        loads = np.bincount(line.batch[np.diff(line.load, prepend=-1) > 0], minlength=len(loads))
    columns = (ledger.machine, ledger.family, loads, ledger.start, ledger.end, ledger.has_qual_run)
    done: Counter[int] = Counter()
    last: dict[tuple[int, int], tuple[int, int]] = {}  # the jobs done and the time, when the family last ended
    causes = {}
    for batch, (tool, row, jobs, start, end, pays) in enumerate(zip(*(c.tolist() for c in columns), strict=True)):
        if pays:
            family, machine = instance.families[row], machines[tool]
            if (tool, row) in last:
                done_then, ended = last[tool, row]
            elif family.name in machine.last_end:
                done_then = -machine.since.get(family.name, family.since)
                ended = to_ticks(machine.last_end[family.name], _FINEST)
            else:
                done_then = -machine.since.get(family.name, family.since)
                ended = -to_ticks(machine.age.get(family.name, family.age), _FINEST)
            count = 0 if family.threshold is None else done[tool] - done_then - family.threshold + allowance
            clock = (
                0 if family.valid_for is None else start * per_tick - ended - to_ticks(family.valid_for, _FINEST)
            )
            causes[batch] = Cause(max(count, 0), from_ticks(max(clock, 0), _FINEST))
        done[tool] += jobs
        last[tool, row] = done[tool], end * per_tick
    return causes


def has_due_times(instance: Instance) -> bool:
    """Whether a lot has a due time on the plan's own clock."""
    lots = instance.lots
    return lots is not None and lots.detailed and any(lot.due is not None for lot in lots.listed)


def by_lot(schedule: Schedule, by_job: dict[int, Time]) -> dict[str, Time]:
    """The times of some jobs, which are given by their places in the schedule, summed for each lot."""
    lots, ticks = (schedule.lots if by_job else None), Counter[str]()
    for job, time in by_job.items() if lots else ():
        ticks[(lots or ())[job]] += to_ticks(time, _FINEST)
    return {lot: from_ticks(total, _FINEST) for lot, total in ticks.items()}


def _exact_table(schedule: Schedule) -> JobTable:
    """The jobs' table. A plain one cuts times off at its horizon, which a long hold can pass."""
    instance, makespan = schedule.instance, ledger_of(schedule).makespan
    return table_of(instance if makespan <= table_of(instance).horizon else reaching(instance, makespan))


def delays_of(schedule: Schedule, clock: Clock | None) -> Delays:
    """With a clock, the due dates count too that were read without a start, and so are no times of the instance."""
    instance, origin, delays = schedule.instance, origin_of(schedule.instance), Delays({}, {})
    if instance.lots is not None and instance.lots.detailed:
        table, line = _exact_table(schedule), timeline_of(schedule)
        over = queue_time_excess(table, line.job, line.begin, line.end)
        for found, ticks in zip(delays, (line.end - table.due[line.job], over), strict=True):
            found.update((job, time_of(instance, ticks[job])) for job in np.flatnonzero(ticks > 0).tolist())
    if clock and origin and origin.due and not has_due_times(instance):
        lots, line = schedule.lots or (), timeline_of(schedule)
        for job in np.flatnonzero(table_of(instance).following[line.job] < 0).tolist() if lots else ():
            due = origin.due.get(lots[job])
            if due and (time := clock.time_after(time_of(instance, line.end[job]), due)) > 0:
                delays.late[job] = time
    return delays
