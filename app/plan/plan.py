"""A result with what a planner asks of it."""

import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from qualrun.compare.planning.certification import Certificate
from qualrun.compare.planning.earlier import times_of
from qualrun.compare.planning.hot_lots import hot_opening
from qualrun.compare.planning.replanning import Replanned, opening_of
from qualrun.heuristics.one_machine.one_batch import one_batch
from qualrun.instances.files.start import checked_start
from qualrun.instances.files.writing.clock import Clock
from qualrun.instances.files.writing.dispatch import DispatchList
from qualrun.instances.files.writing.reasons import by_lot
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.features import ROUTES
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import Instance, features_of, has_lot_features, origin_of
from qualrun.instances.problem.opening import Opening
from qualrun.instances.problem.origin import HeldLot, Origin
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.result import Result
from qualrun.instances.problem.schedule import Schedule, ledger_of, timeline_of
from qualrun.instances.problem.scoring import score_in_units
from qualrun.plan.why import Why, blocked, why

ONE_BATCH = "one-batch"

_SHARE_FOR_BASELINE = 1 / 3  # the most of a time limit that tuning the rules may take
_LEAST_FOR_BASELINE = 0.5  # seconds, so that a short limit does not weaken the baseline of a small instance


class _Baseline(NamedTuple):
    schedule: Schedule
    method: str
    is_best: bool = False


@dataclass(frozen=True, repr=False)
class Plan:
    """A result with its saving, and with the lots that are late or left out.

    Args:
        result: what `solve` or `certify` returned.
        start_at: the clock time of time zero.
    """

    result: Result
    start_at: datetime | str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if not isinstance(self.result, Result):
            raise InputError(f"a Result is needed, not {type(self.result).__name__}; qualrun.solve makes one")
        if self.start_at is not None:
            object.__setattr__(self, "start_at", checked_start(self.start_at))

    def __repr__(self) -> str:
        return f"<Plan: {self.result!r}, saving {self.saving}>"

    def _repr_html_(self) -> str:
        from qualrun.charts.notebook import plan_html

        return plan_html(self)

    @property
    def baseline(self) -> Schedule:
        """What a planner would run without qualrun, after the same hot and frozen lots."""
        return self._baseline.schedule

    @property
    def baseline_method(self) -> str:
        """`one-batch` for the makespan of lots that are alike, and otherwise the best dispatching rule."""
        return self._baseline.method

    @property
    def baseline_is_best(self) -> bool:
        """Whether the baseline is proved the best order with one batch a family."""
        return self._baseline.is_best

    @property
    def saving(self) -> Time:
        """The overhead or value, as `result.gap_on` says, saved against the baseline. It may be negative."""
        return _difference(self.baseline, self.result.schedule)

    @property
    def first_cost(self) -> Time | None:
        """What the hot lots add to the best overhead or value found; None if that was not worked out."""
        best = best_result_of(self)
        return None if best.unconstrained is None else _difference(best.schedule, best.unconstrained.schedule)

    @property
    def late(self) -> tuple[str, ...] | None:
        """The lots that end after they are due; None without due times, or with due dates but no start."""
        return tuple(self.late_by) if self._jobs.knows_lateness else None

    @cached_property
    def late_by(self) -> dict[str, Time]:
        """How late each late lot is."""
        return self._by_lot(self._jobs.delays.late)

    @cached_property
    def queue_time_excess(self) -> dict[str, Time]:
        """How long after its queue-time limits each lot begins that breaks any, summed over its operations."""
        return self._by_lot(self._jobs.delays.over)

    @property
    def held(self) -> tuple[str, ...]:
        """The waiting lots that were left out."""
        return tuple(held.lot for held in reading_of(self).held)

    @property
    def unplanned(self) -> dict[str, str]:
        """The lots that cannot be planned, each with the reason."""
        return {held.lot: held.reason for held in reading_of(self).unplanned}

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader warned of, and what it passed over."""
        return (*map(str, reading_of(self).warnings), *reading_of(self).notes)

    def why(self, lot: str) -> Why:
        """What running a lot next would cost, and which lots would suffer, if all others kept their order.

        Args:
            lot: its name. It follows any hot and frozen lots, on the machine where it ends first.
        """
        return why(self._jobs, lot, _opening_of(self.result))

    def to_dict(self) -> dict[str, Any]:
        """The result JSON with the saving, the warnings, each batch's lots and reasons, and the special lots."""
        data, reading, baseline = self.result.to_dict(), reading_of(self), self.baseline
        batches, lots = data.pop("batches"), self.result.schedule.lots
        remaining = iter(lots or ())
        for batch in batches if lots is not None else ():
            batch["lots"] = list(islice(remaining, batch["jobs"]))
        for number, cause in self._jobs.causes.items():
            batches[number]["cause"] = cause._asdict()
        for load, record in zip(self.result.loads, data["loads"], strict=True) if "loads" in data else ():
            record.update({"held": True} if load.held else {})
        if _one_batch_competes(self.result.instance) or self.baseline_method == ONE_BATCH:
            plain = baseline if self.baseline_method == ONE_BATCH else grouped_schedule(baseline.instance)
            data["one_batch"] = {"overhead": plain.overhead, "is_best": self.baseline_is_best}
        special = {"held": list(self.held), "unplanned": _records(reading.unplanned)}
        return {
            **data,
            "baseline": {"method": self.baseline_method, "overhead": baseline.overhead, "value": baseline.value},
            "saving": self.saving,
            **({"start_at": self.start_at.isoformat()} if isinstance(self.start_at, datetime) else {}),
            **{key: listed for key, listed in special.items() if listed},
            **({} if self.late is None else {"late": list(self.late), "late_by": self.late_by}),
            **({"queue_time_excess": self.queue_time_excess} if self.queue_time_excess else {}),
            **({"blocked": self._blocked} if self._blocked else {}),
            **times_of(self.result.schedule),
            "warnings": [warning.as_dict() for warning in reading.warnings],
            "batches": batches,
        }

    def _by_lot(self, by_job: dict[int, Time]) -> dict[str, Time]:
        return by_lot(self.result.schedule, by_job)

    @cached_property
    def _baseline(self) -> _Baseline:
        return _baseline_for(self.result)

    @cached_property
    def _blocked(self) -> dict[str, Time]:
        opening = _opening_of(self.result) if self.queue_time_excess else None
        return blocked(self._jobs, self.queue_time_excess, opening) if opening else {}

    @cached_property
    def _jobs(self) -> DispatchList:
        schedule = self.result.schedule
        return DispatchList(
            schedule, Clock(schedule, self.start_at) if self.start_at else None, _marks(self.result)
        )


class TimedBaseline:
    """Brings the rules, whose work grows with the lots, within a time limit. Solve for `left`, then call `plan`.

    They run first, so that the solve gets all the time that they leave. After hot or frozen lots they must run
    again, and with `runs_again` as much time is kept back for that.
    """

    def __init__(self, instance: Instance, time_limit: float | None, *, runs_again: bool = False) -> None:
        self.left, self.is_cut_short, self._seconds = time_limit, False, 0.0
        self._known: _Baseline | None = None
        if time_limit is not None and time_limit >= 0 and has_lot_features(instance):
            from qualrun.heuristics.general.rules import warm_up

            warm_up()
            self._allowed = max(_LEAST_FOR_BASELINE, _SHARE_FOR_BASELINE * time_limit / (1 + runs_again))
            self._known = self._timed(lambda stop: _baseline_of(grouped_schedule(instance), True, stop))
            self.left = max(time_limit * _SHARE_FOR_BASELINE, time_limit - self._seconds * (1 + runs_again))

    def plan(self, result: Result, start_at: datetime | str | None) -> Plan:
        """The result's plan, whose seconds include the baseline's."""
        if (baseline := self._known) is None:
            return Plan(result, start_at=start_at)
        if result.instance is not baseline.schedule.instance or result.first or isinstance(result, Replanned):
            free = baseline if result.instance is baseline.schedule.instance else None
            baseline = self._timed(lambda stop: _baseline_for(result, stop, free))
        plan = Plan(replace(result, seconds=result.seconds + self._seconds), start_at=start_at)
        vars(plan)["_baseline"] = baseline
        return plan

    def _timed(self, find: Callable[[Callable[[], bool]], _Baseline]) -> _Baseline:
        began = time.perf_counter()

        def stop() -> bool:
            self.is_cut_short = time.perf_counter() - began > self._allowed
            return self.is_cut_short

        baseline = find(stop)
        self._seconds += time.perf_counter() - began
        return baseline


def no_worse_than_baseline(plan: Plan) -> Plan:
    """The plan with its baseline's schedule if that is better, as one can be that is searched from the plan."""
    if ledger_of(plan.baseline).score >= ledger_of(plan.result.schedule).score:
        return plan
    result, free = replace(plan.result, schedule=plan.baseline), plan.result.unconstrained
    if free is not None and ledger_of(plan.baseline).score < ledger_of(free.schedule).score:
        result = replace(result, unconstrained=replace(free, schedule=plan.baseline))
    better = replace(plan, result=result)
    vars(better)["_baseline"] = plan._baseline
    return better


def jobs_of(plan: Plan) -> DispatchList:
    """The dispatch list."""
    return plan._jobs


def blocked_of(plan: Plan) -> dict[str, Time]:
    """Of the worst broken limits, those that the frozen or hot lots cause, each with its excess if it ran first."""
    return plan._blocked


def clock_of(plan: Plan) -> Clock | None:
    """The clock, if the plan has a start."""
    return plan._jobs.clock if plan.start_at else None


def reading_of(plan: Plan) -> Origin:
    """What the reader learned beside the problem."""
    return origin_of(plan.result.instance) or Origin()


def best_result_of(plan: Plan) -> Result:
    """The result itself or, if it certifies a planner's schedule, the best one known."""
    return plan.result.best_result if isinstance(plan.result, Certificate) else plan.result


def _marks(result: Result) -> dict[int, str]:
    """What is special about some jobs, by their places in the schedule."""
    if result.instance.lots is None or not (result.first or isinstance(result, Replanned)):
        return {}
    jobs, marks = result.schedule.timetable, dict[int, str]()
    if isinstance(result, Replanned):
        changes, opening, frozen = result.changes, opening_of(result), set(result.frozen)
        of_lots = dict.fromkeys(changes.new, "new") | dict.fromkeys(changes.reordered, "reordered")
        moves = {(move.lot, move.after): f"from {move.before}" for move in (*changes.moved, *changes.displaced)}
        fixed = np.isin(timeline_of(result.schedule).job, opening.lots if opening else [])
        for row, job in enumerate(jobs):
            lot = job.lot or ""
            marks[row] = (
                "frozen" if fixed[row] and lot in frozen else moves.get((lot, job.machine), of_lots.get(lot, ""))
            )
    for row in (row for row, job in enumerate(jobs) if job.lot in result.first):
        marks[row] = f"hot, {marks[row]}" if marks.get(row) else "hot"
    return {row: mark for row, mark in marks.items() if mark}


def _opening_of(result: Result) -> Opening | None:
    if isinstance(result, Replanned):
        return opening_of(result)
    return hot_opening(result.instance, result.first) if result.first else None


def _baseline_for(result: Result, stop: Callable[[], bool] = bool, free: _Baseline | None = None) -> _Baseline:
    """The baseline after any hot and frozen lots. `free` is the one without them, if that is known."""
    opening, by_rule = _opening_of(result), has_lot_features(result.instance)
    if opening is None:
        return _baseline_of(result.schedule, by_rule, stop)
    rest = _baseline_of(opening.rest_of(result.schedule), by_rule, stop)
    after = rest._replace(schedule=opening.joined(rest.schedule))
    if not by_rule:
        return after
    # A rule may begin with these loads by itself, and then do better than when it is started after them.
    free = free or _baseline_of(result.schedule, by_rule, stop)
    return free if opening.opens(free.schedule) and _difference(free.schedule, after.schedule) < 0 else after


def _baseline_of(rival: Schedule, by_rule: bool, stop: Callable[[], bool]) -> _Baseline:
    instance = rival.instance
    if not instance.jobs:
        return _Baseline(rival, "fifo") if by_rule else _Baseline(rival, ONE_BATCH, is_best=True)
    if not by_rule:
        schedule, is_best = one_batch(instance, rival)
        return _Baseline(schedule, ONE_BATCH, is_best)
    from qualrun.heuristics.general.rules import best_rule  # it loads numba

    name, schedule = best_rule(instance, stop=stop)
    if _one_batch_competes(instance):
        grouped = grouped_schedule(instance)
        name, schedule = (ONE_BATCH, grouped) if _difference(grouped, schedule) < 0 else (name, schedule)
    return _Baseline(schedule, name)


def _one_batch_competes(instance: Instance) -> bool:
    """For the makespan of one stage few setups matter most, which no rule looks ahead to."""
    return list(instance.objective) == ["makespan"] and ROUTES not in features_of(instance)


def _difference(one: Schedule, other: Schedule) -> Time:
    return score_in_units(one.instance, ledger_of(one).score - ledger_of(other).score)


def _records(lots: Iterable[HeldLot]) -> list[dict[str, str]]:
    return [held._asdict() for held in lots]
