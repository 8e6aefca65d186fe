"""Why a lot is not next: what running it next would cost, and which lots would suffer."""

from typing import Any, NamedTuple

import numpy as np

from qualrun.instances.files.writing.dispatch import DispatchList
from qualrun.instances.files.writing.reasons import delays_of
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.evaluator import price_jobs
from qualrun.instances.problem.instance import Instance, machine_names_of, origin_of, time_of
from qualrun.instances.problem.opening import Opening
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.schedule import Schedule, ledger_of, timeline_of
from qualrun.instances.problem.scoring import score_in_units
from qualrun.instances.problem.state import states_of

_MOST_EXAMINED = 12  # broken limits, as each takes two passes over the whole plan


class Place(NamedTuple):
    """Where a lot runs, and by how much it misses its due time and its queue-time limit there."""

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
    """Move the lot to just after the opening, on the machine where it ends first, and price that."""
    schedule, instance = jobs.schedule, jobs.schedule.instance
    row = checked_lot(instance, lot)
    moved = schedule if opening and row in opening.lots else _run_next(schedule, row, opening)
    names, schedules = schedule.lots or (), (schedule, moved)
    places, ends, late, over = [], [], [], []
    for each in schedules:
        line, delays, lots = timeline_of(each), delays_of(each, jobs.clock), each.lots or ()
        job = lots.index(lot)
        machine = machine_names_of(instance)[line.machine[job]]
        position = job - int(np.searchsorted(line.machine, line.machine[job])) + 1
        times = time_of(instance, line.start[job]), time_of(instance, line.end[job])
        places.append(Place(machine, position, *times, delays.late.get(job, 0), delays.over.get(job, 0)))
        ends.append(dict(zip(lots, line.end.tolist(), strict=True)))
        late.append({lots[other]: time for other, time in delays.late.items() if other != job})
        over.append({lots[other]: time for other, time in delays.over.items() if other != job})
    delayed = {name: time_of(instance, ends[1][name] - ends[0][name]) for name in names if name != lot}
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


def _run_next(schedule: Schedule, lot: int, opening: Opening | None) -> Schedule:
    line, states = timeline_of(schedule), states_of(schedule.instance)
    lots, machines = (opening.lots.tolist(), opening.machine.tolist()) if opening else ([], [])
    for fixed, machine in zip(lots, machines, strict=True):
        states[machine].run(fixed)
    home = int(line.machine[line.job == lot][0])
    _, _, machine = min((s.peek(lot).end, s.machine != home, s.machine) for s in states if s.may_run(lot))
    others = ~np.isin(line.job, [*lots, lot])
    return price_jobs(
        schedule.instance, [*lots, lot, *line.job[others]], [*machines, machine, *line.machine[others]]
    )


def _worse(before: dict[str, Time], after: dict[str, Time]) -> dict[str, Time]:
    worse = (lot for lot, time in after.items() if time > before.get(lot, 0))
    return {lot: after[lot] for lot in sorted(worse, key=lambda lot: -after[lot])}
