"""A machine as it runs: its clock, its set-up family, and when each family expires on it."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from qualrun.instances.problem.instance import Instance, group_of, table_of
from qualrun.instances.problem.step import ready_time, renewed, step


class Turn(NamedTuple):
    """What running a load comes to, in ticks. The machine turns to it at `start`, and processes it from `begin`."""

    start: int
    begin: int
    end: int
    setup: int
    qual_run: int
    has_setup: bool  # even one that takes no time
    has_qual_run: bool
    held: bool = False  # whether it could have started sooner


class _Views:
    """An instance's arrays, for the states of all its machines. The lots' table is built only if it is used."""

    def __init__(self, instance: Instance) -> None:
        self._instance, self.group = instance, _readable(group_of(instance))
        self.ends: dict[int, int] = {}  # of the jobs that have run and that another follows

    @cached_property
    def table(self) -> Any:
        return _readable(table_of(self._instance))


class MachineState:
    """The machine in a row of an instance, at first as the instance gives it. Jobs and families are rows too."""

    def __init__(self, instance: Instance, machine: int, views: _Views | None = None) -> None:
        self.instance, self.machine, self._views = instance, machine, views or _Views(instance)
        self.clock: int = self._views.group.free_at[machine]
        self.set_up: int = self._views.group.set_up[machine]
        self.done = 0
        self.last: dict[int, tuple[int, int]] = {}  # by family that has run: `done` and `clock` after its last job

    def may_run(self, job: int) -> bool:
        """Whether the machine may run the job."""
        table = self._views.table
        return bool(table.processing[table.timing[job], self.machine] >= 0)

    def has_arrival(self, job: int) -> bool:
        """Whether the job is its lot's first, or the one before it has run on one of these machines."""
        return self._views.table.previous[job] < 0 or job - 1 in self._views.ends

    def arrival(self, job: int) -> int:
        """When the job arrives."""
        table = self._views.table
        return int(table.release[job] if table.previous[job] < 0 else self.end_of(job - 1) + table.min_wait[job])

    def end_of(self, job: int) -> int:
        """When a job ends that has run on one of these machines, and that is not its lot's last."""
        return self._views.ends[job]

    def peek(self, job: int, not_before: int = 0, others: Sequence[int] = ()) -> Turn:
        """What running the job next would come to, in one load with any others. The machine must be able to."""
        table, machine = self._views.table, self.machine
        family, arrival, processing = (
            table.family[job],
            self.arrival(job),
            table.processing[table.timing[job], machine],
        )
        for other in others:
            arrival = max(arrival, self.arrival(other))
            processing = max(processing, table.processing[table.timing[other], machine])
        setup = table.setups[table.setup_row[self.set_up], family] * (family != self.set_up)
        ready = ready_time(self.clock, arrival, setup, table.setup_ahead[machine])
        windows = table.down, table.first_down[machine], table.first_down[machine + 1]
        turn = self._turn(family, ready, setup, processing, windows)
        if not_before > turn.start:
            return self._turn(family, not_before, setup, processing, windows)._replace(held=True)
        return turn

    def run(self, job: int, not_before: int = 0, others: Sequence[int] = ()) -> Turn:
        """Run the job next, in one load with any others."""
        table = self._views.table
        turn = self._take(table.family[job], 1, self.peek(job, not_before, others))
        for each in (job, *others):
            if table.following[each] >= 0:
                self._views.ends[each] = turn.end
        return turn

    def run_batch(self, family: int, jobs: int) -> Turn:
        """Run jobs of a family as one step, which holds if the instance has none of the lots' features."""
        group = self._views.group
        turn = self._turn(family, self.clock, group.setup[family], jobs * group.processing[family], (None, 0, 0))
        return self._take(family, jobs, turn)

    def copy(self) -> "MachineState":
        """A state that goes on by itself."""
        twin = copy(self)
        twin.last = dict(self.last)
        return twin

    def _turn(self, family: int, ready: int, setup: int, processing: int, windows: tuple[Any, int, int]) -> Turn:
        group, last, has_setup = self._views.group, self.last.get(family), family != self.set_up
        if last is None:
            count_limit, expiry = group.slack[self.machine, family], group.expiry[self.machine, family]
        else:
            count_limit, expiry = renewed(*last, group.threshold[family], group.valid_for[family])
        setup, qual_run = setup * has_setup, group.qual_run[family]
        down, first, beyond = windows
        start, pays, end = step(
            ready, setup, qual_run, processing, self.done, count_limit, expiry, down, first, beyond
        )
        return Turn(start, end - processing, end, setup, qual_run * pays, has_setup, pays)

    def _take(self, family: int, jobs: int, turn: Turn) -> Turn:
        self.clock, self.set_up, self.done = turn.end, family, self.done + jobs
        self.last[family] = self.done, turn.end
        return turn


def states_of(instance: Instance) -> list[MachineState]:
    """Each machine at the start."""
    views = _Views(instance)
    return [MachineState(instance, machine, views) for machine in range(len(views.group.free_at))]


def _readable(arrays: Any) -> Any:
    """The same fields as views that give Python's own integers, which are quicker and cannot overflow."""
    return arrays._make(field.data if isinstance(field, np.ndarray) else field for field in arrays)
