"""Why a lot is not next: what running it next would cost, and which lots would suffer."""

from typing import Any, NamedTuple

import numpy as np

from qualrun.instances.files.writing.dispatch import DispatchList
from qualrun.instances.files.writing.reasons import by_lot, delays_of
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.evaluator import price_orders
from qualrun.instances.problem.instance import Instance, machine_names_of, origin_of, table_of, time_of
from qualrun.instances.problem.opening import Opening
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.schedule import Schedule, ledger_of, orders_of, timeline_of
from qualrun.instances.problem.scoring import score_in_units
from qualrun.instances.problem.state import states_of
from qualrun.instances.problem.timing import Orders, timed, with_holds

_MOST_EXAMINED = 12  # broken limits, as each takes two passes over the whole plan


class Place(NamedTuple):
    """Where and when a lot starts, when its route ends, and by how much it misses its due time and its limits."""

    machine: str | None
    position: int
    start: Time
    end: Time
    late_by: Time
    queue_time_excess: Time


class Why(NamedTuple):
    """A plan beside the same plan with one lot run next. The differences are negative where that gains."""

    lot: str
    planned: Place
    next: Place
    cost: Time  # in the overhead or the value, as the result's `gap_on` says
    setups: int
    qual_runs: int
    delayed: dict[str, Time]  # how much later each lot ends that does, the worst first
    late_by: dict[str, Time]  # the other lots that it makes late or later, and how late they then are
    queue_time_excess: dict[str, Time]  # the same for queue-time limits

    def to_dict(self) -> dict[str, Any]:
        """The same as plain Python values."""
        return {**self._asdict(), "planned": self.planned._asdict(), "next": self.next._asdict()}


def why(jobs: DispatchList, lot: str, opening: Opening | None) -> Why:
    """Move the lot to just after the opening, each operation on the machine where it ends first, and price that."""
    schedule, instance = jobs.schedule, jobs.schedule.instance
    row, first_job = checked_lot(instance, lot), table_of(instance).first_job
    route = range(first_job[row], first_job[row + 1])
    moved = _run_next(schedule, route, opening.lots.tolist() if opening else [])
    places, ends, late, over = [], [], [], []
    for each in (schedule, moved):
        line, (is_late, is_over) = timeline_of(each), (by_lot(each, part) for part in delays_of(each, jobs.clock))
        first, last = np.argsort(line.job)[[route[0], route[-1]]]
        machine = machine_names_of(instance)[line.machine[first]]
        position = int(line.load[first] - line.load[np.searchsorted(line.machine, line.machine[first])]) + 1
        times = time_of(instance, line.start[first]), time_of(instance, line.end[last])
        places.append(Place(machine, position, *times, is_late.pop(lot, 0), is_over.pop(lot, 0)))
        ends.append(line.end[np.argsort(line.job)][first_job[1:] - 1])
        late.append(is_late)
        over.append(is_over)
    names, later = instance.lots.names if instance.lots else (), (ends[1] - ends[0]).tolist()
    delayed = {name: time_of(instance, ticks) for name, ticks in zip(names, later, strict=True) if name != lot}
    cost = score_in_units(instance, ledger_of(moved).score - ledger_of(schedule).score)
    paid = moved.setups - schedule.setups, moved.qual_runs - schedule.qual_runs
    return Why(lot, places[0], places[1], cost, *paid, _worse({}, delayed), _worse(*late), _worse(*over))


def blocked(jobs: DispatchList, excess: dict[str, Time], opening: Opening) -> dict[str, Time]:
    """The lots that break a limit even just after the opening, and less before it, with their excess there."""
    found = {}
    for lot in sorted(excess, key=lambda lot: -excess[lot])[:_MOST_EXAMINED]:
        after, before = (why(jobs, lot, fixed).next.queue_time_excess for fixed in (opening, None))
        if before < min(after, excess[lot]):
            found[lot] = before
    return found


def checked_lot(instance: Instance, lot: str) -> int:
    """The row of a lot that is asked about."""
    origin = origin_of(instance)
    for held in (*origin.held, *origin.unplanned) if origin else ():
        if held.lot == lot:
            raise InputError(f"lot {lot!r} is not in the plan: {held.reason}")
    if instance.lots is None:
        raise InputError(f"there is no lot {lot!r}, as no lots are listed; --lots gives a table of them")
    if not isinstance(lot, str) or lot not in instance.lots.rows:
        raise unknown_name("lot", lot, instance.lots.rows)
    return instance.lots.rows[lot]


def _run_next(schedule: Schedule, route: range, fixed: list[int]) -> Schedule:
    """The fixed jobs, then the others of the route, each a load of its own, and then the rest as it stands."""
    instance, orders, is_fixed = schedule.instance, orders_of(schedule), set(fixed)
    if not (jobs := [job for job in route if job not in is_fixed]):
        return schedule
    states, machines = states_of(instance), []
    timed(instance, before := orders.without(np.setdiff1d(orders.job, fixed)), states)
    for job in jobs:
        home = orders.machine[orders.job == job][0]
        _, _, machine = min((s.peek(job).end, s.machine != home, s.machine) for s in states if s.may_run(job))
        states[machine].run(job)
        machines.append(machine)
    parts = before, Orders.of(jobs, machines), orders.without([*fixed, *jobs])
    return price_orders(instance, with_holds(instance, Orders.of(*map(np.concatenate, zip(*parts, strict=True)))))


def _worse(before: dict[str, Time], after: dict[str, Time]) -> dict[str, Time]:
    worse = (lot for lot, time in after.items() if time > before.get(lot, 0))
    return {lot: after[lot] for lot in sorted(worse, key=lambda lot: -after[lot])}
