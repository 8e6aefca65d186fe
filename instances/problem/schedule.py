"""A priced schedule. Only the evaluator makes one."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from qualrun.instances.problem.arrays import Ints, lock
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import (
    Instance,
    group_of,
    has_lot_features,
    machine_names_of,
    scale_of,
    table_of,
    time_of,
)
from qualrun.instances.problem.job_table import JobTable
from qualrun.instances.problem.ledger import Ledger as Ledger
from qualrun.instances.problem.ledger import Timeline, sums_over_lots, timeline_in
from qualrun.instances.problem.ledger import sums_before as sums_before
from qualrun.instances.problem.load import Load
from qualrun.instances.problem.objective import MEASURES
from qualrun.instances.problem.quantities import Time, from_ticks
from qualrun.instances.problem.scoring import on_overhead, value_of
from qualrun.instances.problem.timing import Orders


@dataclass(frozen=True, slots=True)
class Batch:
    """A maximal run of one family with no wait in it.

    Args:
        family: the name of its family.
        jobs: how many it holds.
        start: when the machine turns to it, before any setup.
        end: when its last job ends.
        setup: the setup time that it pays.
        qual_run: the qual-run time that it pays.
        machine: the name of its machine; None if the instance names none.
    """

    family: str
    jobs: int
    start: Time
    end: Time
    setup: Time
    qual_run: Time
    machine: str | None = None


@dataclass(frozen=True, slots=True)
class Job:
    """One job of a schedule.

    Args:
        lot: its name; None if the instance names no lots.
        family: the name of its family.
        machine: the name of its machine; None if the instance names none.
        start: when the machine turns to it.
        processing_start: when any setup and qual-run are over.
        end: when it ends.
        operation: its place in its lot's route, counted from 1.
    """

    lot: str | None
    family: str
    machine: str | None
    start: Time
    processing_start: Time
    end: Time
    operation: int = 1


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """Batches in order, with what each pays. `evaluate` makes one.

    Args:
        instance: the instance that it is for.
    """

    instance: Instance
    _ledger: Ledger
    _order: Ints | None = None  # each job's row of the JobTable; without it, lots are taken as they were given
    _is_record: bool = False  # of what ran, so it may hold waits that no plan has
    _timed: tuple[JobTable, Timeline] | None = None  # the table that it was timed by, and the times, if job by job

    def __repr__(self) -> str:
        score = f"overhead {self.overhead}" if on_overhead(self.instance) else f"value {self.value}"
        return f"<Schedule: {len(self._ledger.jobs)} batches, {score}>"

    def _repr_html_(self) -> str:
        from qualrun.charts.notebook import schedule_html

        return schedule_html(self)

    def __getstate__(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in ("instance", "_ledger", "_order", "_is_record", "_timed")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        lock((*self._ledger, self._order, *(self._timed[1] if self._timed else ())))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Schedule)
            and np.array_equal(self._ledger.family, other._ledger.family)
            and np.array_equal(self._ledger.jobs, other._ledger.jobs)
            and np.array_equal(self._ledger.machine, other._ledger.machine)
            and np.array_equal(self._ledger.start, other._ledger.start)
            and self.instance == other.instance
            and not (
                has_lot_features(self.instance)
                and not all(map(np.array_equal, orders_of(self)[:3], orders_of(other)[:3]))
            )
        )

    def __hash__(self) -> int:
        return hash((self._ledger.family.tobytes(), self._ledger.jobs.tobytes()))

    @property
    def overhead(self) -> Time:
        """All setup, qual-run and idle time. On one machine, which is never idle, this is the fitness (12)."""
        return time_of(self.instance, self._ledger.overhead)

    @property
    def makespan(self) -> Time:
        """When the last job ends, and 0 if there is none."""
        return time_of(self.instance, self._ledger.makespan)

    @property
    def value(self) -> Time:
        """The value of the instance's objective."""
        return value_of(self.instance, self._ledger.value)

    @property
    def measures(self) -> dict[str, Time]:
        """The makespan, tardiness, flow_time, lost_time and queue_time_excess, whatever the objective."""
        timeline = self._timeline
        table = self._timed[0] if self._timed else None
        return measures_in(self.instance, timeline.job, timeline.begin, timeline.end, self._ledger.paid, table)

    @property
    def setup_time(self) -> Time:
        """The time of all setups."""
        return time_of(self.instance, int(self._ledger.setup.sum()))

    @property
    def qual_run_time(self) -> Time:
        """The time of all qual-runs."""
        return time_of(self.instance, int(self._ledger.qual_run.sum()))

    @property
    def idle(self) -> Time:
        """The time before the makespan in which a machine is free but waits, is down or has finished, summed."""
        return time_of(self.instance, self._ledger.overhead - self._ledger.paid)

    @property
    def ratio(self) -> float | None:
        """The paper's R, overhead / (sum s + sum q - max q) over the families with jobs.

        It is None if that divides by zero, and where the paper does not define it: for groups and lots that differ.
        """
        if len(self.instance.machines) > 1 or has_lot_features(self.instance):
            return None
        columns = group_of(self.instance)
        waiting = columns.jobs > 0
        qual_run = columns.qual_run[waiting]
        reference = int(columns.setup[waiting].sum() + qual_run.sum() - qual_run.max(initial=0))
        return self._ledger.overhead / reference if reference else None

    @property
    def setups(self) -> int:
        """The number of setups."""
        return int(self._ledger.has_setup.sum())

    @property
    def qual_runs(self) -> int:
        """The number of qual-runs."""
        return int(self._ledger.has_qual_run.sum())

    @property
    def sequence(self) -> list[str]:
        """The family of each job, in order, on the only machine."""
        if len(self.instance.machines) > 1:
            raise InputError("a schedule of several machines has no one sequence; `sequences` has one for each")
        return self._jobs_of(slice(None))

    @property
    def sequences(self) -> dict[str, list[str]]:
        """The family of each job, in order, by the name of the machine."""
        if not self.instance.machines:
            raise InputError("the instance names no machines; `sequence` has the order of its jobs")
        return {m.name: self._jobs_of(part) for m, part in zip(self.instance.machines, lanes_of(self), strict=True)}

    @property
    def lots(self) -> tuple[str, ...] | None:
        """The lot of each job, batch after batch; None if the instance names no lots.

        Unless the schedule has an order of its own, a family's lots go to its jobs in the order of their starts.
        """
        lots = self.instance.lots
        return None if lots is None else tuple(map(lots.job_names.__getitem__, order_of(self).tolist()))

    @cached_property
    def timetable(self) -> tuple[Job, ...]:
        """The jobs with their times, machine after machine."""
        instance, timeline = self.instance, self._timeline
        machines = machine_names_of(instance)
        lots = self.lots or [None] * len(timeline.job)
        families = [instance.families[row].name for row in timeline.family.tolist()]
        times = (
            [time_of(instance, t) for t in ticks.tolist()]
            for ticks in (timeline.start, timeline.begin, timeline.end)
        )
        table = table_of(instance)
        operations = (timeline.job - table.first_job[table.lot[timeline.job]] + 1).tolist()
        tools = (machines[row] for row in timeline.machine.tolist())
        return tuple(map(Job, lots, families, tools, *times, operations))

    @cached_property
    def loads(self) -> tuple[Load, ...]:
        """The loads in order, machine after machine. Without batch tools, each job is one."""
        jobs, timeline = self.timetable, self._timeline
        edges = np.flatnonzero(np.diff(timeline.load, prepend=-1, append=-1)).tolist()
        return tuple(
            Load(
                jobs[first].machine,
                tuple((job.lot or "", job.operation) for job in jobs[first:beyond]),
                jobs[first].start,
                jobs[first].end,
                family=jobs[first].family,
                processing_start=jobs[first].processing_start,
                held=bool(timeline.held[first]),
            )
            for first, beyond in pairwise(edges)
        )

    @cached_property
    def _timeline(self) -> Timeline:
        return self._timed[1] if self._timed else timeline_in(table_of(self.instance), self._ledger, order_of(self))

    def _jobs_of(self, batches: slice) -> list[str]:
        families, ledger = self.instance.families, self._ledger
        return [families[row].name for row in np.repeat(ledger.family[batches], ledger.jobs[batches]).tolist()]

    @cached_property
    def batches(self) -> tuple[Batch, ...]:
        """The batches in order, machine after machine."""
        ledger, families, scale = self._ledger, self.instance.families, scale_of(self.instance)
        times = [column.tolist() for column in (ledger.start, ledger.end, ledger.setup, ledger.qual_run)]
        if scale > 1:
            times = [[from_ticks(ticks, scale) for ticks in column] for column in times]
        names = [families[row].name for row in ledger.family.tolist()]
        times.append(map(machine_names_of(self.instance).__getitem__, ledger.machine.tolist()))
        return tuple(map(Batch, names, ledger.jobs.tolist(), *times))


def ledger_of(schedule: Schedule) -> Ledger:
    """The schedule as arrays, in ticks."""
    return schedule._ledger


def timeline_of(schedule: Schedule) -> Timeline:
    """The schedule as arrays job by job, in ticks."""
    return schedule._timeline


def orders_of(schedule: Schedule) -> Orders:
    """Each machine's loads in order, with their holds."""
    line = schedule._timeline
    return Orders(line.job, line.machine, np.diff(line.load, prepend=-1) == 0, line.start * line.held)


def order_of(schedule: Schedule) -> Ints:
    """Each job's row of the JobTable, batch after batch."""
    if schedule._order is not None:
        return schedule._order
    ledger, instance = schedule._ledger, schedule.instance
    family = np.repeat(ledger.family, ledger.jobs)
    following = np.repeat(np.cumsum(ledger.jobs), ledger.jobs) - np.arange(len(family))
    start = np.repeat(ledger.end, ledger.jobs) - following * group_of(instance).processing[family]
    order = np.empty_like(family)
    order[np.lexsort((start, family))] = np.argsort(table_of(instance).family, kind="stable")
    return order


def has_own_order(schedule: Schedule) -> bool:
    """Whether the schedule says which lot each job is, and not only which family."""
    return schedule._order is not None


def is_plan_for(schedule: Schedule, instance: Instance) -> bool:
    """Whether it is one of the schedules that a bound on this very instance holds for.

    A record is not: a needless wait can keep a family qualified, and so cost less than the optimum.
    """
    return schedule.instance is instance and not schedule._is_record


def own_lots_of(schedule: Schedule) -> tuple[str, ...] | None:
    """The names of the lots, if the schedule has its own order of them."""
    return schedule.lots if has_own_order(schedule) else None


def measures_in(
    instance: Instance, job: Ints, begin: Ints, end: Ints, paid: int, table: JobTable | None = None
) -> dict[str, Time]:
    """The measures of jobs whose processing has these times, and whose setups and qual-runs take `paid` ticks."""
    table, scale = table or table_of(instance), scale_of(instance)
    tardiness, flow_time, excess = sums_over_lots(table, job, begin, end)
    weighted = (from_ticks(ticks, scale * table.weight_scale) for ticks in (tardiness, flow_time))
    times = (time_of(instance, end.max(initial=0)), *weighted, time_of(instance, paid), time_of(instance, excess))
    return dict(zip(MEASURES, times, strict=True))


def lanes_of(schedule: Schedule) -> list[slice]:
    """For each machine, the part of the ledger and of `batches` that it runs. It may be empty."""
    count = len(group_of(schedule.instance).free_at)
    edges = np.searchsorted(schedule._ledger.machine, np.arange(count + 1)).tolist()
    return [slice(edges[row], edges[row + 1]) for row in range(count)]
