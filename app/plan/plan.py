"""A result with what a planner asks of it."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Any

from qualrun.compare.certification import Certificate
from qualrun.compare.hot_lots import hot_opening
from qualrun.heuristics.one_batch import Baseline, one_batch
from qualrun.instances.files.start import checked_start
from qualrun.instances.files.writing.clock import Clock
from qualrun.instances.files.writing.dispatch import DispatchList
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import origin_of, time_of
from qualrun.instances.problem.origin import Origin
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.result import Result
from qualrun.instances.problem.schedule import Schedule, ledger_of


@dataclass(frozen=True, repr=False)
class Plan:
    """A result with its saving, and its late and held lots. `start_at` is the clock time of time zero."""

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
        """The best order found with one batch a family, after the same hot lots."""
        return self._baseline.schedule

    @property
    def baseline_is_best(self) -> bool:
        """Whether no other order with one batch a family is better."""
        return self._baseline.is_best

    @property
    def saving(self) -> Time:
        """The overhead saved against the baseline. It may be negative."""
        saved = ledger_of(self.baseline).overhead - ledger_of(self.result.schedule).overhead
        return time_of(self.result.instance, saved)

    @property
    def first_cost(self) -> Time | None:
        """What the hot lots add to the best overhead found; None if there are none, or it was not worked out."""
        best = best_result_of(self)
        if best.unconstrained is None:
            return None
        added = ledger_of(best.schedule).overhead - ledger_of(best.unconstrained.schedule).overhead
        return time_of(best.instance, added)

    @cached_property
    def late(self) -> tuple[str, ...] | None:
        """The lots that end after they are due; None without due times or a start. Lateness is not optimised."""
        if self.start_at is None or not reading_of(self).due:
            return None
        return tuple(job.lot for job in self._jobs if job.late)

    @property
    def held(self) -> tuple[str, ...]:
        """The waiting lots that were left out."""
        return tuple(held.lot for held in reading_of(self).held)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader warned of, and what it passed over."""
        return (*map(str, reading_of(self).warnings), *reading_of(self).notes)

    def to_dict(self) -> dict[str, Any]:
        """The result JSON with `one_batch` and `saving`, and with `held` and `late` where they apply."""
        data = self.result.to_dict()
        batches = data.pop("batches")
        return {
            **data,
            "one_batch": {"overhead": self.baseline.overhead, "is_best": self.baseline_is_best},
            "saving": self.saving,
            **({"held": list(self.held)} if self.held else {}),
            **({} if self.late is None else {"late": list(self.late)}),
            "batches": batches,
        }

    @cached_property
    def _baseline(self) -> Baseline:
        if not self.result.first:
            return one_batch(self.result.instance, self.result.schedule)
        opening = hot_opening(self.result.instance, self.result.first)
        rest = one_batch(opening.rest, opening.rest_of(self.result.schedule))
        return Baseline(opening.joined(rest.schedule), rest.is_best)

    @cached_property
    def _jobs(self) -> DispatchList:
        schedule = self.result.schedule
        return DispatchList(schedule, Clock(schedule, self.start_at) if self.start_at else None, self.result.first)


def jobs_of(plan: Plan) -> DispatchList:
    """The dispatch list."""
    return plan._jobs


def clock_of(plan: Plan) -> Clock | None:
    """The clock, if the plan has a start."""
    return plan._jobs.clock if plan.start_at else None


def reading_of(plan: Plan) -> Origin:
    """What the reader learned beside the problem."""
    return origin_of(plan.result.instance) or Origin()


def best_result_of(plan: Plan) -> Result:
    """The result itself or, if it certifies a planner's schedule, the best one known."""
    return plan.result.best_result if isinstance(plan.result, Certificate) else plan.result
