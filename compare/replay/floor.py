"""The machines and the queue as time passes. A policy is asked whenever a machine is free."""

from bisect import bisect_right
from collections.abc import Callable
from typing import Protocol

import numpy as np

from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import price_jobs
from qualrun.instances.problem.instance import Instance, table_of, time_of
from qualrun.instances.problem.opening import instance_at
from qualrun.instances.problem.schedule import Schedule
from qualrun.instances.problem.state import MachineState, states_of


class Floor:
    """What is known at the tick `now`. A lot is known from `notice` ticks before it arrives."""

    def __init__(self, instance: Instance, notice: int = 0) -> None:
        self.instance, self.states, self.now = instance, states_of(instance), 0
        self.release: list[int] = table_of(instance).release.tolist()
        self.known: list[int] = []  # all lots so far, in the order of their arrival
        self.waiting: dict[int, None] = {}  # those of them that have not started, in the same order
        self._coming = np.argsort(self.release, kind="stable").tolist()
        self._notice, self._alarms = notice, set[int]()
        self._moments = sorted({*self.release, *(moment - notice for moment in self.release)})
        self._started: list[tuple[int, int, int]] = []

    def free(self) -> list[MachineState]:
        """The machines that have nothing to do."""
        return [state for state in self.states if state.clock <= self.now]

    def snapshot(self) -> tuple[Instance, list[int]]:
        """The waiting lots on the machines as they are now, and the rows that they have in the stream."""
        rows = sorted(self.waiting)
        return instance_at(self.instance, self.states, rows, self.now), rows

    def start(self, lot: int, state: MachineState) -> bool:
        """Start the lot if that can be done now. If not, nothing is fixed, and the policy is asked again then."""
        if (moment := state.peek(lot, self.now).start) > self.now:
            self.wake_at(moment)
            return False
        state.run(lot, self.now)
        self._started.append((lot, state.machine, self.now))
        del self.waiting[lot]
        return True

    def wake_at(self, moment: int) -> None:
        """Have the policy asked at a later tick, even if nothing happens then."""
        self._alarms.add(moment)

    def run(self, policy: "Decider", on_progress: Callable[[int], None] | None) -> Schedule:
        """Run all lots. `on_progress` gets the number that have started."""
        release, coming, known = self.release, self._coming, self.known
        while len(self._started) < len(release):
            while len(known) < len(coming) and release[lot := coming[len(known)]] - self._notice <= self.now:
                known.append(lot)
                self.waiting[lot] = None
            before = len(self._started)
            if self.waiting:
                policy.decide(self)
            if len(self._started) == before:
                self._advance()
            elif on_progress:
                on_progress(len(self._started))
        return price_jobs(self.instance, *np.array(self._started, dtype=np.int64).reshape(-1, 3).T)

    def _advance(self) -> None:
        self._alarms = {moment for moment in self._alarms if moment > self.now}
        place = bisect_right(self._moments, self.now)
        clocks = (state.clock for state in self.states if state.clock > self.now)
        if (moment := min((*self._alarms, *clocks, *self._moments[place : place + 1]), default=None)) is None:
            raise InputError(
                f"at time {time_of(self.instance, self.now)} the policy starts none of the {len(self.waiting):,} "
                "waiting lots, though all machines are free and no more lots will come"
            )
        self.now = moment


class Decider(Protocol):
    """A policy at work on one stream."""

    def decide(self, floor: Floor) -> None:
        """Start lots on free machines, or none. After a start it is asked again."""
