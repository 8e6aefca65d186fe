"""A priced schedule. Only the evaluator makes one."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.instances.problem.arrays import Ints, lock, makespan_at
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import Instance, group_of, scale_of, time_of
from qualrun.instances.problem.quantities import Time, from_ticks


@dataclass(frozen=True, slots=True)
class Batch:
    """A maximal run of one family, from the start of its setup to the end of its last job.

    `setup` and `qual_run` are the times paid. `machine` is None if the instance names no machines.
    """

    family: str
    jobs: int
    start: Time
    end: Time
    setup: Time
    qual_run: Time
    machine: str | None = None


class Ledger(NamedTuple):
    """The evaluator's account of a schedule: read-only arrays, one entry per batch, times in ticks.

    The batches are sorted by machine, and each machine's are in the order in which they run.
    """

    family: Ints
    jobs: Ints
    has_setup: NDArray[np.bool_]  # even one that takes no time
    has_qual_run: NDArray[np.bool_]
    setup: Ints
    qual_run: Ints
    overhead: int
    machine: Ints  # all 0 on a single machine
    paid: int  # all setup and qual-run time: the overhead without the idle time

    @property
    def cost(self) -> tuple[int, int]:
        """What schedules are ranked by: the overhead, and then the setup and qual-run time."""
        return self.overhead, self.paid


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """Batches in order, with what each pays."""

    instance: Instance
    _ledger: Ledger
    _lots: tuple[str, ...] | None = None  # an order of lots other than the instance's

    def __repr__(self) -> str:
        return f"<Schedule: {len(self._ledger.jobs)} batches, overhead {self.overhead}>"

    def _repr_html_(self) -> str:
        from qualrun.charts.notebook import schedule_html

        return schedule_html(self)

    def __getstate__(self) -> dict[str, Any]:
        return {"instance": self.instance, "_ledger": self._ledger, "_lots": self._lots}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        lock(self._ledger)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Schedule)
            and np.array_equal(self._ledger.family, other._ledger.family)
            and np.array_equal(self._ledger.jobs, other._ledger.jobs)
            and np.array_equal(self._ledger.machine, other._ledger.machine)
            and self.instance == other.instance
        )

    def __hash__(self) -> int:
        return hash((self._ledger.family.tobytes(), self._ledger.jobs.tobytes()))

    @property
    def overhead(self) -> Time:
        """All setup, qual-run and idle time. On one machine, which is never idle, this is the fitness (12)."""
        return time_of(self.instance, self._ledger.overhead)

    @property
    def makespan(self) -> Time:
        """When the last machine ends. One without jobs ends when it is free."""
        return time_of(self.instance, makespan_at(group_of(self.instance), self._ledger.overhead))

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
        """The time from each machine's end to the makespan, summed."""
        return time_of(self.instance, self._ledger.overhead - self._ledger.paid)

    @property
    def ratio(self) -> float | None:
        """The paper's R, overhead / (sum s + sum q - max q) over the families with jobs.

        It is None if that divides by zero, and for several machines, where the paper does not define it.
        """
        if len(self.instance.machines) > 1:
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
        if self._lots is not None or self.instance.lots is None:
            return self._lots
        ledger = self._ledger
        family = np.repeat(ledger.family, ledger.jobs)
        following = np.repeat(np.cumsum(ledger.jobs), ledger.jobs) - np.arange(len(family))
        start = np.repeat(spans_of(self)[1], ledger.jobs) - following * group_of(self.instance).processing[family]
        lots = np.empty(len(family), dtype=object)
        lots[np.lexsort((start, family))] = [lot for queue in self.instance.lots.values() for lot in queue]
        return tuple(lots.tolist())

    def _jobs_of(self, batches: slice) -> list[str]:
        families, ledger = self.instance.families, self._ledger
        return [families[row].name for row in np.repeat(ledger.family[batches], ledger.jobs[batches]).tolist()]

    @cached_property
    def batches(self) -> tuple[Batch, ...]:
        """The batches in order, machine after machine."""
        ledger, families, scale = self._ledger, self.instance.families, scale_of(self.instance)
        times = [column.tolist() for column in (*spans_of(self), ledger.setup, ledger.qual_run)]
        if scale > 1:
            times = [[from_ticks(ticks, scale) for ticks in column] for column in times]
        names = [families[row].name for row in ledger.family.tolist()]
        if self.instance.machines:
            times.append([self.instance.machines[row].name for row in ledger.machine.tolist()])
        return tuple(map(Batch, names, ledger.jobs.tolist(), *times))


def ledger_of(schedule: Schedule) -> Ledger:
    """The schedule as arrays, in ticks."""
    return schedule._ledger


def with_lots(schedule: Schedule, lots: Iterable[str] | None) -> Schedule:
    """The schedule with its own lot for each job, batch after batch. None gives it the instance's order again."""
    if lots is None:
        return Schedule(schedule.instance, schedule._ledger)
    given, ledger = tuple(lots), schedule._ledger
    rows = {lot: row for row, queue in enumerate((schedule.instance.lots or {}).values()) for lot in queue}
    if (
        len(set(given)) < len(given)
        or [rows.get(lot) for lot in given] != np.repeat(ledger.family, ledger.jobs).tolist()
    ):
        raise InputError("each lot must be given once, for a job of its own family")
    return Schedule(schedule.instance, ledger, given)


def own_lots_of(schedule: Schedule) -> tuple[str, ...] | None:
    """The order of lots that `with_lots` gave the schedule, if any."""
    return schedule._lots


def lanes_of(schedule: Schedule) -> list[slice]:
    """For each machine, the part of the ledger and of `batches` that it runs. It may be empty."""
    count = len(group_of(schedule.instance).free_at)
    edges = np.searchsorted(schedule._ledger.machine, np.arange(count + 1)).tolist()
    return [slice(edges[row], edges[row + 1]) for row in range(count)]


def spans_of(schedule: Schedule) -> tuple[Ints, Ints]:
    """When each batch starts and ends, in ticks."""
    ledger, group = schedule._ledger, group_of(schedule.instance)
    length = ledger.setup + ledger.qual_run + ledger.jobs * group.processing[ledger.family]
    start = sums_before(length, ledger.machine) + group.free_at[ledger.machine]
    return start, start + length


def sums_before(values: Ints, machine: Ints) -> Ints:
    """For each batch, the sum of the values of the batches before it on its machine."""
    before = np.cumsum(values) - values
    if len(machine) and machine[0] != machine[-1]:
        before -= before[np.searchsorted(machine, machine)]
    return before
