"""A load: the jobs that a machine runs at once. Schedules with routes are given and shown as loads."""

import math
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from typing import Any

import numpy as np

from qualrun.instances.problem.errors import InputError, QualrunWarning, unknown_name
from qualrun.instances.problem.instance import Instance, job_name, machines_of, scale_of, table_of, time_of
from qualrun.instances.problem.quantities import Time, checked_count, checked_moment
from qualrun.instances.problem.timing import Orders


@dataclass(frozen=True, slots=True)
class Load:
    """The jobs that a machine runs at once. In a schedule that you give, only the first three fields count.

    Args:
        machine: the name of its machine; None if the instance names none.
        jobs: (lot, operation) pairs, with the operations counted from 1.
        start: when the machine turns to it. In a schedule that you give, this holds a load that opens a limit.
        end: when it ends.
        family: the name of its family.
        processing_start: when any setup and qual-run are over.
        held: whether it waits on purpose, so that a queue-time limit which it opens is kept.
    """

    machine: str | None
    jobs: Sequence[tuple[str, int]] = field(hash=False)
    start: Time | None = None
    end: Time | None = None
    _: KW_ONLY
    family: str | None = None
    processing_start: Time | None = None
    held: bool = False


def load_record(load: Load) -> dict[str, Any]:
    """The load as the result JSON has it."""
    jobs = [{"lot": lot, "operation": operation} for lot, operation in load.jobs]
    return {"machine": load.machine, "jobs": jobs, "start": load.start, "end": load.end}


def is_load(step: object) -> bool:
    """Whether a step of a schedule is a Load, or the record of one."""
    return isinstance(step, Load) or (isinstance(step, Mapping) and "jobs" in step)


def orders_in(instance: Instance, steps: Iterable[tuple[str | None, object]]) -> Orders:
    """The orders of steps, each with the machine that it is listed under. Their holds are the starts given."""
    if instance.lots is None:
        raise InputError("loads name their lots, but the instance has only counts of jobs")
    machines: dict[str | None, int] = {machine.name: row for row, machine in enumerate(instance.machines)}
    if len(machines) <= 1:
        machines[None] = 0
    entries = []
    for listed_under, step in steps:
        name, jobs, start = _parts_of(step)
        name = listed_under or name  # moving a load to another machine's list moves it to that machine
        if name is None and None not in machines:
            raise InputError(f"the schedule must say which machine runs {step!r:.60}")
        if not isinstance(name, str | None) or name not in machines:
            raise unknown_name("machine", name, (machine.name for machine in instance.machines))
        if not jobs:
            raise InputError(f"a load on {name or 'the machine'} has no jobs")
        hold = 0 if start is None else tick_of(instance, start)
        rows = (_job_row(instance, job, machines[name]) for job in jobs)
        entries += [(row, machines[name], place > 0, hold) for place, row in enumerate(rows)]
    return Orders.of(*np.array(entries, dtype=np.int64).reshape(-1, 4).T)


def check_loads(instance: Instance, orders: Orders) -> None:
    """Refuse a shared load of two families, or one that does not fit its machine."""
    if not orders.joins.any():
        return
    table, first = table_of(instance), np.flatnonzero(~orders.joins)
    family, leader = table.family[orders.job], first[orders.load]
    room = table.capacity[orders.machine, family]
    faults = {
        "they are of different families": family != family[leader],
        "it runs one lot at a time": room == 0,
        "their load is over its capacity": np.add.reduceat(table.size[orders.job], first)[orders.load] > room,
    }
    for reason, faulty in faults.items():
        for entry in np.flatnonzero(faulty & orders.joins)[:1]:
            one, other = (job_name(instance, orders.job[each]) for each in (leader[entry], entry))
            name = machines_of(instance)[orders.machine[entry]].name
            raise InputError(f"machine {name!r} cannot run {one} together with {other}: {reason}")


def may_be_held(instance: Instance, orders: Orders) -> np.ndarray[Any, np.dtype[np.bool_]]:
    """For each entry, whether its load has a job that opens a limit."""
    return np.isin(orders.load, orders.load[table_of(instance).opens[orders.job] > 0])


def _parts_of(step: Any) -> tuple[Any, Sequence[Any], Any]:
    """The machine, the jobs and the start of a load in any form."""
    if isinstance(step, Load):
        parts = step.machine, step.jobs, step.start
    elif is_load(step):
        parts = step.get("machine"), step["jobs"], step.get("start")
    else:
        parts = None, [step] if _is_job(step) else step, None
    if not isinstance(parts[1], list | tuple):
        raise InputError(f"a load is a list of jobs, such as [('L1', 2), ('L2', 2)], not {parts[1]!r:.60}")
    return parts


def _is_job(step: object) -> bool:
    is_pair = (
        isinstance(step, list | tuple) and len(step) == 2 and not isinstance(step[1], str | list | tuple | dict)
    )
    return is_pair or isinstance(step, str | Mapping)


def _job_row(instance: Instance, job: Any, machine: int) -> int:
    """A lot's name alone stands for its only operation that the machine may run."""
    if not _is_job(job):
        raise InputError(f"a job is a lot's name or a (lot, operation) pair, not {job!r:.60}")
    pair = (job.get("lot"), job.get("operation")) if isinstance(job, Mapping) else job
    lot, number = (pair, None) if isinstance(pair, str) else pair
    table, rows = table_of(instance), instance.lots.rows if instance.lots else {}
    if not isinstance(lot, str) or lot not in rows:
        raise unknown_name("lot", lot, rows)
    route = range(table.first_job[rows[lot]], table.first_job[rows[lot] + 1])
    if number is None:
        able = [row for row in route if table.processing[table.timing[row], machine] >= 0]
        if len(able) > 1:
            raise InputError(f"several operations of lot {lot!r} may run on that machine; give (lot, operation)")
        return (able or route)[0]
    if not 1 <= (number := checked_count(number, f"the operation of lot {lot!r}")) <= len(route):
        raise InputError(f"lot {lot!r} has no operation {number}: its operations are 1 to {len(route)}")
    return route[number - 1]


def tick_of(instance: Instance, start: object) -> int:
    """The first tick from a moment on that a user gave as a load's start."""
    moment = checked_moment(start, "a load's start")
    exact = Fraction(str(moment)) * scale_of(instance)
    if (tick := math.ceil(exact)) != exact:
        message = f"the start {moment} is taken as {time_of(instance, tick)}: the instance has no finer times"
        warnings.warn(QualrunWarning(message, "rounded"), stacklevel=2)
    return min(max(tick, 0), 2**62)
