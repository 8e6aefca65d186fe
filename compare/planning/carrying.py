"""An earlier plan carried over to the instance of now."""

import heapq
import math
import os
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qualrun.instances.problem.errors import InputError, QualrunWarning
from qualrun.instances.problem.evaluator import price_orders
from qualrun.instances.problem.formats import result_format_of
from qualrun.instances.problem.instance import Instance, scale_of, table_of
from qualrun.instances.problem.load import Load
from qualrun.instances.problem.lot import Lots, steps_of
from qualrun.instances.problem.result import Result
from qualrun.instances.problem.schedule import Schedule, ledger_of, orders_of, timeline_of
from qualrun.instances.problem.state import states_of
from qualrun.instances.problem.timing import Orders, with_holds

PreviousLike: TypeAlias = Result | Schedule | Mapping[str, Any] | str | os.PathLike[str]


class _Placed(NamedTuple):
    """A load in rows of the instance of now."""

    machine: int
    jobs: list[int]
    start: int = 0  # in the previous plan


def loads_in(previous: PreviousLike) -> Sequence[Load]:
    """The loads of a result, a schedule, or a result JSON given as a file or a dict."""
    previous = getattr(previous, "result", previous)  # a Plan
    schedule = previous.schedule if isinstance(previous, Result) else previous
    if isinstance(schedule, Schedule):
        if schedule.lots is None:
            raise InputError("a previous plan must name its lots")
        is_old = result_format_of(schedule.instance) < 4  # as its JSON would be read
        return [replace(load, family=None, start=None) for load in schedule.loads] if is_old else schedule.loads
    if not isinstance(schedule, Mapping | str | os.PathLike):
        raise InputError(f"previous must be a Result, a Schedule or a result JSON, not {schedule!r:.60}")
    from qualrun.instances.files.meaning.previous import read_previous

    loads = read_previous(schedule)
    for (lot, _), count in Counter(job for load in loads for job in load.jobs).most_common(1):
        if count > 1:
            raise InputError(f"lot {lot!r} is in the previous plan {count} times")
    return loads


class CarriedOver:
    """The previous loads in their order, as far as they can still run, and the other jobs where they end first.

    Those come last, unless a job that stays needs them before it. The times come from the instance of now, so
    the two plans need no common clock.
    """

    def __init__(self, instance: Instance, loads: Sequence[Load]) -> None:
        if instance.lots is None:
            raise InputError("planning on from a previous plan needs the lots' names; --lots gives a table of them")
        self.instance, self._table, self._states = instance, table_of(instance), states_of(instance)
        self.lots = dict.fromkeys(lot for load in loads for lot, _ in load.jobs)  # of the previous plan
        self.before: dict[int, str | None] = {}  # the machine of each job that was in it
        # Each job's machine if it can stay there, and then the number of its load.
        self.home, self.rank = np.full((2, len(self._table.family)), -1, dtype=np.int64)
        kept = list(self._kept(loads, _rows_now(instance, instance.lots, loads)))
        if instance.jobs and loads and not kept:
            message = "no lot of the previous plan can stay on its tool, so nothing of that plan is kept"
            warnings.warn(QualrunWarning(message, "previous-unrelated"), stacklevel=2)
        self._placed: list[_Placed] = []  # in an order in which they can run
        self._next = self._table.first_job.tolist()  # each lot's first job that is not placed
        for number, load in enumerate(kept):
            self.home[load.jobs], self.rank[load.jobs] = load.machine, number
        for load in self._in_turn(kept):
            for job in load.jobs:
                self._place_up_to(job, self._table.lot[job])
            self._place(load)
        for lot in np.argsort(self._table.release[self._table.first_job[:-1]], kind="stable").tolist():
            self._place_up_to(self._table.first_job[lot + 1], lot)
        self.schedule = self._held()

    def moves_in(self, schedule: Schedule) -> int:
        """How many jobs leave a machine on which they could stay."""
        line = timeline_of(schedule)
        return int(((self.home[line.job] >= 0) & (self.home[line.job] != line.machine)).sum())

    def starting_before(self, tick: int) -> Orders:
        """The loads that stay and start before then, with all before them on their machines and their routes."""
        line, machines = timeline_of(self.schedule), set()
        needed = set(line.job[(line.start < tick) & (self.home[line.job] >= 0)].tolist())
        for machine, jobs, _ in reversed(self._placed):
            if machine in machines or not needed.isdisjoint(jobs):
                machines.add(machine)
                needed.update(jobs, self._table.previous[jobs].tolist())
        return orders_of(self.schedule).only(np.isin(line.job, list(needed)))

    def _kept(self, loads: Sequence[Load], rows: Mapping[tuple[str, int], int]) -> Iterator[_Placed]:
        """What is left of each load on its machine. One that no longer fits is split."""
        table, named = self._table, {load.machine for load in loads}
        machines: dict[str | None, int] = {machine.name: row for row, machine in enumerate(self.instance.machines)}
        if len(machines) <= 1 and len(named) == 1 and (not machines or None in named):
            machines = dict.fromkeys(named, 0)
        for load in loads:
            jobs, machine = [rows[job] for job in load.jobs if job in rows], machines.get(load.machine, -1)
            self.before |= dict.fromkeys(jobs, load.machine)
            start = min(math.ceil(Fraction(str(load.start or 0)) * scale_of(self.instance)), table.horizon)
            parts: list[list[int]] = []
            for job in filter(self._states[machine].may_run, jobs if machine >= 0 else ()):
                together, family = [*parts[-1], job] if parts else [], table.family[job]
                fits = together and table.size[together].sum() <= table.capacity[machine, family]
                if fits and table.family[together[0]] == family:
                    parts[-1] = together
                else:
                    parts.append([job])
            yield from (_Placed(machine, part, max(start, 0)) for part in parts)

    def _in_turn(self, kept: list[_Placed]) -> Iterator[_Placed]:
        """The loads by their previous starts, each after those before it on its machine and on its routes."""
        sorter, last = TopologicalSorter[int](), dict[int, int]()
        for number, load in enumerate(kept):
            sorter.add(number, *([last[load.machine]] if load.machine in last else ()))
            last[load.machine] = number
            for job in load.jobs:
                earlier = self.rank[self._table.first_job[self._table.lot[job]] : job]
                sorter.add(number, *earlier[earlier >= 0][-1:].tolist())
        try:
            sorter.prepare()
        except CycleError:
            raise InputError("the orders of the previous plan contradict the routes") from None
        ready: list[tuple[int, int]] = []
        while sorter.is_active():
            for number in sorter.get_ready():
                heapq.heappush(ready, (kept[number].start, number))
            sorter.done(number := heapq.heappop(ready)[1])
            yield kept[number]

    def _place(self, load: _Placed) -> None:
        self._states[load.machine].run(load.jobs[0], 0, load.jobs[1:])
        self._placed.append(load)
        for job in load.jobs:
            self._next[self._table.lot[job]] += 1

    def _place_up_to(self, beyond: int, lot: int) -> None:
        for job in range(self._next[lot], beyond):
            _, machine = min((state.peek(job).end, state.machine) for state in self._states if state.may_run(job))
            self._place(_Placed(machine, [job]))

    def _held(self) -> Schedule:
        """The better of the previous starts as holds, which assumes the same clock, and holds worked out afresh.

        A tie goes to the fresh ones unless nothing has changed, or a load could be put off plan after plan.
        """
        entries = [(job, tool, job != jobs[0], start) for tool, jobs, start in self._placed for job in jobs]
        orders = Orders.of(*np.array(entries, dtype=np.int64).reshape(-1, 4).T)
        as_before = price_orders(self.instance, orders)
        if not self._table.opens.any() or np.array_equal(timeline_of(as_before).start, orders.hold):
            return as_before
        afresh = with_holds(self.instance, orders._replace(hold=np.zeros_like(orders.hold)))
        return min(price_orders(self.instance, afresh), as_before, key=lambda each: ledger_of(each).value)


def _rows_now(instance: Instance, lots: Lots, loads: Sequence[Load]) -> dict[tuple[str, int], int]:
    """The row of each job of the previous plan that is still to run.

    Operations get other numbers as a lot moves on. So its two routes are laid side by side, with their ends
    together unless more families agree another way, as they do where each plan looks a few steps ahead.
    """
    routes: dict[str, dict[int, str | None]] = {}
    for load in loads:
        for lot, number in load.jobs:
            routes.setdefault(lot, {})[number] = load.family
    rows, first_job = dict[tuple[str, int], int](), table_of(instance).first_job.tolist()
    for lot in routes.keys() & lots.rows.keys():
        old, new = routes[lot], [step.family for step in steps_of(lots.listed[lots.rows[lot]])]
        best: dict[int, int] = {}
        for shift in (max(old) + 1 - len(new), *sorted(old)):
            pairs = {n: n - shift for n in old if 0 <= n - shift < len(new) and old[n] in (None, new[n - shift])}
            best = max(best, pairs, key=len)
            if len(best) == min(len(old), len(new)):
                break
        rows |= {(lot, number): first_job[lots.rows[lot]] + place for number, place in best.items()}
    return rows
