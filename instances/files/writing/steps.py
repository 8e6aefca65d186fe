"""What a list says of a job beyond its times: its place in its route, its load, its limit and its hold."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.instances.problem.instance import Instance, Ints, has_lot_features, scale_of, table_of, time_of
from qualrun.instances.problem.quantities import LARGEST, Time, to_ticks
from qualrun.instances.problem.schedule import Schedule, ledger_of, timeline_of


class Step(NamedTuple):
    """The defaults are those of a lot that has one operation and nothing of its own."""

    operation: int = 1
    operations: int = 1  # of its lot
    load: int | None = None  # on a batch tool, a number that no other load of the schedule has
    joins: bool = False  # whether it shares the load of the job before it
    limit: Time | None = None  # by when its processing must begin
    left: Time | None = None  # how long before that it does; negative if it is over
    held: bool = False
    held_for: int | None = None  # of the limits that its held load opens, the job that closes the tightest
    needs_hold: bool = False  # whether that limit has less to spare than the hold lasts
    is_down: bool = False  # whether its machine waited for the end of a down time


def steps_of(schedule: Schedule) -> list[Step]:
    """A step for each job, machine after machine. There are none where the lots are alike and run one by one."""
    instance = schedule.instance
    if not has_lot_features(instance) and not (instance.lots and instance.lots.detailed):
        return []
    table, line = table_of(instance), timeline_of(schedule)
    job, lot, joins = line.job, table.lot[line.job], np.diff(line.load, prepend=-1) == 0
    place = np.argsort(job)
    end_of, first = line.end[place], np.flatnonzero(~joins)
    (has_start_by, start_by), (closes, max_wait) = (_own(instance, key, job) for key in ("start_by", "max_wait"))
    closes_at = end_of[table.opener[job]] + max_wait
    limit = np.where(closes & (~has_start_by | (closes_at < start_by)), closes_at, start_by)

    arrival = np.where(
        table.previous[job] < 0, table.release[job], end_of[table.previous[job]] + table.min_wait[job]
    )
    ahead = ledger_of(schedule).setup[line.batch] * table.setup_ahead[line.machine]
    free = np.where(np.diff(line.machine, prepend=-1) == 0, np.roll(line.end, 1), table.free_at[line.machine])
    ready = np.maximum(free[first], np.maximum.reduceat(arrival - ahead, first))[line.load] if len(job) else job
    waited = line.start - ready

    held_for: dict[int, int] = {}  # by load
    spare = closes_at - line.begin
    for closer in sorted(np.flatnonzero(closes).tolist(), key=lambda closer: -spare[closer]):
        if line.held[opener := place[table.opener[job[closer]]]]:
            held_for[line.load[opener]] = closer
    closers = list(map(held_for.get, line.load.tolist()))

    on_batch_tool = table.capacity[line.machine, line.family] > 0
    numbers, limited = np.cumsum(on_batch_tool & ~joins), (closes | has_start_by).tolist()
    columns = (
        (job - table.first_job[lot] + 1).tolist(),
        np.diff(table.first_job)[lot].tolist(),
        (number or None for number in (numbers * on_batch_tool).tolist()),
        joins.tolist(),
        *(
            [time_of(instance, time) if has else None for time, has in zip(ticks.tolist(), limited, strict=True)]
            for ticks in (limit, limit - line.begin)
        ),
        line.held.tolist(),
        closers,
        (closer is not None and spare[closer] < wait for closer, wait in zip(closers, waited, strict=True)),
        ((waited > 0) & ~line.held).tolist(),
    )
    return list(map(Step._make, zip(*columns, strict=True)))


def _own(instance: Instance, key: str, job: Ints) -> tuple[NDArray[np.bool_], Ints]:
    """Whether each job has this time, and its ticks. The table will not do, as it cuts them off at its horizon."""
    lots = instance.lots.listed if instance.lots and instance.lots.detailed else ()
    times = [getattr(step, key, None) for lot in lots for step in lot.route or (lot,)] or [None] * len(job)
    ticks = [min(to_ticks(time or 0, scale_of(instance)), LARGEST // 2) for time in times]
    return np.array([time is not None for time in times], dtype=np.bool_)[job], np.array(ticks, dtype=np.int64)[job]
