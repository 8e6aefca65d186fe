"""An earlier plan carried over to the instance of now, and how a new plan differs from it."""

import os
import warnings
from bisect import bisect_left
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import chain
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qualrun.instances.problem.errors import InputError, QualrunWarning
from qualrun.instances.problem.evaluator import price_jobs
from qualrun.instances.problem.instance import Instance, table_of
from qualrun.instances.problem.result import Result
from qualrun.instances.problem.schedule import Schedule, timeline_of
from qualrun.instances.problem.state import states_of

Lanes: TypeAlias = Mapping[str | None, Sequence[str]]  # each machine's lots in order; None has no name
PreviousLike: TypeAlias = Result | Schedule | Mapping[str, Any] | str | os.PathLike[str]


class Move(NamedTuple):
    """A lot that changes its machine."""

    lot: str
    before: str | None
    after: str | None


class Changes(NamedTuple):
    """How a plan differs from the one before it."""

    moved: tuple[Move, ...]  # by choice
    displaced: tuple[Move, ...]  # as their machine is gone, or may no longer run them
    new: tuple[str, ...]
    gone: tuple[str, ...]
    reordered: tuple[str, ...]  # the fewest lots that must change place on their machine to give the new order


def lanes_in(previous: PreviousLike) -> Lanes:
    """The lots of a result, a schedule, or a result JSON given as a file or a dict."""
    previous = getattr(previous, "result", previous)  # a Plan
    schedule = previous.schedule if isinstance(previous, Result) else previous
    if isinstance(schedule, Schedule):
        if schedule.lots is None:
            raise InputError("a previous plan must name its lots")
        lanes: dict[str | None, list[str]] = {}
        for job in schedule.timetable:
            lanes.setdefault(job.machine, []).append(job.lot or "")
        return lanes
    if not isinstance(schedule, Mapping | str | os.PathLike):
        raise InputError(f"previous must be a Result, a Schedule or a result JSON, not {schedule!r:.60}")
    from qualrun.instances.files.meaning.previous import read_previous

    lanes = read_previous(schedule)
    for lot, count in Counter(chain(*lanes.values())).most_common(1):
        if count > 1:
            raise InputError(f"lot {lot!r} is in the previous plan {count} times")
    return lanes


class CarriedOver:
    """The previous order, as far as it can still run. `schedule` has the other lots after it.

    Its times come from the instance of now, so the two plans need no common clock.
    """

    def __init__(self, instance: Instance, lanes: Lanes) -> None:
        if instance.lots is None:
            raise InputError("planning on from a previous plan needs the lots' names; --lots gives a table of them")
        self._instance, self._names, rows = instance, instance.lots.names, instance.lots.rows
        self._before = {lot: machine for machine, lots in lanes.items() for lot in lots}
        machines: dict[str | None, int] = {machine.name: row for row, machine in enumerate(instance.machines)}
        if len(machines) <= 1 and len(lanes) == 1 and (not machines or None in lanes):
            machines = dict.fromkeys(lanes, 0)
        states = states_of(instance)
        self.home = np.full(len(rows), -1, dtype=np.int64)  # each lot's machine, if it can stay there
        order = []
        for name, machine in self._before.items():
            if name in rows and machine in machines and states[machines[machine]].may_run(rows[name]):
                self.home[rows[name]] = machines[machine]
                states[machines[machine]].run(rows[name])
                order.append(rows[name])
        if rows and self._before and not order:
            message = "no lot of the previous plan can stay on its tool, so nothing of that plan is kept"
            warnings.warn(QualrunWarning(message, "previous-unrelated"), stacklevel=2)
        self._rank = dict(zip(order, range(len(order)), strict=True))
        tools = self.home[order].tolist()
        for lot in sorted(np.flatnonzero(self.home < 0).tolist(), key=table_of(instance).release.__getitem__):
            _, tool = min((state.peek(lot).end, state.machine) for state in states if state.may_run(lot))
            states[tool].run(lot)
            order.append(lot)
            tools.append(tool)
        self.schedule = price_jobs(instance, order, tools)

    def moves_in(self, schedule: Schedule) -> int:
        """How many lots leave a machine on which they could stay."""
        line = timeline_of(schedule)
        return int(((self.home[line.job] >= 0) & (self.home[line.job] != line.machine)).sum())

    def changes_in(self, schedule: Schedule) -> Changes:
        """What a schedule changes."""
        line, new = timeline_of(schedule), []
        machines: list[str | None] = [machine.name for machine in self._instance.machines] or [None]
        moved: list[Move] = []
        displaced: list[Move] = []
        stayed: dict[int, list[int]] = {}
        for lot, machine in zip(line.job.tolist(), line.machine.tolist(), strict=True):
            name = self._names[lot]
            if name not in self._before:
                new.append(name)
            elif self.home[lot] == machine:
                stayed.setdefault(machine, []).append(lot)
            else:
                (moved if self.home[lot] >= 0 else displaced).append(
                    Move(name, self._before[name], machines[machine])
                )
        reordered = [
            self._names[lots[place]]
            for lots in stayed.values()
            for place in _out_of_order([self._rank[lot] for lot in lots])
        ]
        present = set(self._names)
        gone = tuple(lot for lot in self._before if lot not in present)
        return Changes(tuple(moved), tuple(displaced), tuple(new), gone, tuple(reordered))


def _out_of_order(ranks: list[int]) -> list[int]:
    """The places outside a longest increasing subsequence."""
    tails: list[int] = []  # the place at which the best subsequence of each length ends
    before = []
    for place, rank in enumerate(ranks):
        length = bisect_left(tails, rank, key=ranks.__getitem__)
        before.append(tails[length - 1] if length else -1)
        tails[length : length + 1] = [place]
    others, place = set(range(len(ranks))), tails[-1]
    while place >= 0:
        others.remove(place)
        place = before[place]
    return sorted(others)
