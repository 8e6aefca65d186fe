"""What every method returns."""

import os
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from typing import TYPE_CHECKING, Any, Literal

from qualrun.instances.problem.formats import result_format_of
from qualrun.instances.problem.instance import Instance, origin_of, scoring_of, time_of
from qualrun.instances.problem.load import Load, load_record
from qualrun.instances.problem.objective import Objective
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.schedule import Batch, Schedule, ledger_of, own_lots_of
from qualrun.instances.problem.scoring import on_overhead, score_in_units, value_at, value_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEYS = ("method", "status", "overhead", "bound", "gap", "makespan", "ratio", "setups", "qual_runs")
_KEYS_OF_FORMAT_2 = ("makespan_bound", "setup_time", "qual_run_time", "idle")
_KEYS_OF_FORMAT_3 = ("value", "value_bound", "gap_on", "measures")


@dataclass(frozen=True, slots=True)
class Progress:
    """A run at one moment.

    Args:
        seconds: since it began.
        iteration: None from a method that counts none.
        overhead, value: those of its best schedule.
        bound, value_bound: what it has proved, as in a Result.
    """

    seconds: float
    iteration: int | None
    overhead: Time
    bound: Time | None
    value: Time | None = None
    value_bound: Time | None = None


@dataclass(frozen=True, repr=False)
class Result:
    """A schedule, and what is proved about it. `solve` makes one.

    Args:
        method: the name of the method that ran.
        schedule: the best that it found.
        seconds: how long it ran.
        trace: a Progress for each improvement.
        interrupted: whether Ctrl-C ended the run.
        first: the hot lots. The bounds and the status hold among the schedules that run those first.
        unconstrained: the result without that condition.
    """

    method: str
    schedule: Schedule
    _bound: int | None  # on the score, which is whole, so that the status never rests on a float
    seconds: float
    trace: tuple[Progress, ...] = ()
    interrupted: bool = False
    first: tuple[str, ...] = field(default=(), kw_only=True)
    unconstrained: "Result | None" = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self._bound is not None and self._bound > ledger_of(self.schedule).score:
            bound, cost = (score_in_units(self.instance, n) for n in (self._bound, ledger_of(self.schedule).score))
            raise RuntimeError(
                f"{self.method} gave the bound {bound} for a schedule that costs {cost}; "
                "this is a bug in qualrun, please report it with the instance"
            )

    def __repr__(self) -> str:
        first = f", with {len(self.first)} first" if self.first else ""
        score, bound = (self.overhead, self.bound) if on_overhead(self.instance) else (self.value, self.value_bound)
        return f"<Result of {self.method}: {self.status}, {self.gap_on} {score}, bound {bound}{first}>"

    def _repr_html_(self) -> str:
        from qualrun.charts.notebook import result_html

        return result_html(self)

    @property
    def instance(self) -> Instance:
        """The instance that was solved."""
        return self.schedule.instance

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        """`optimal` only when the value equals its bound."""
        return "optimal" if self._bound == ledger_of(self.schedule).score else "feasible"

    @property
    def overhead(self) -> Time:
        """All setup, qual-run and idle time."""
        return self.schedule.overhead

    @property
    def bound(self) -> Time | None:
        """An overhead that no schedule goes below; None from a heuristic, and unless `gap_on` is "overhead"."""
        return (
            None if self._bound is None or not on_overhead(self.instance) else time_of(self.instance, self._bound)
        )

    @property
    def objective(self) -> Objective:
        """The weight of each measure that counts."""
        return self.instance.objective

    @property
    def value(self) -> Time:
        """The value of the objective."""
        return self.schedule.value

    @property
    def value_bound(self) -> Time | None:
        """A value that no schedule goes below; None from a heuristic."""
        return None if self._bound is None else value_of(self.instance, value_at(self.instance, self._bound))

    @property
    def measures(self) -> dict[str, Time]:
        """All five measures, whatever the objective."""
        return self.schedule.measures

    @property
    def gap_on(self) -> Literal["overhead", "value"]:
        """What `gap` is a share of: the overhead for the makespan with processing alike on all machines."""
        return "overhead" if on_overhead(self.instance) else "value"

    @property
    def gap(self) -> float | None:
        """(overhead - bound) / overhead, or the same for the value; None from a heuristic."""
        if self._bound is None:
            return None
        score = ledger_of(self.schedule).score
        return 0.0 if score == self._bound else (score - self._bound) / score

    @property
    def makespan(self) -> Time:
        """When the last job ends."""
        return self.schedule.makespan

    @property
    def makespan_bound(self) -> Time | None:
        """A makespan that no schedule goes below; None from a heuristic, and if another measure counts."""
        instance = self.instance
        if self._bound is None or not (on_overhead(instance) or list(self.objective) == ["makespan"]):
            return None
        return time_of(instance, -(-value_at(instance, self._bound) // scoring_of(instance).makespan_price))

    @property
    def setup_time(self) -> Time:
        """The time of all setups."""
        return self.schedule.setup_time

    @property
    def qual_run_time(self) -> Time:
        """The time of all qual-runs."""
        return self.schedule.qual_run_time

    @property
    def idle(self) -> Time:
        """The time before the makespan in which a machine is free but does no work, summed."""
        return self.schedule.idle

    @property
    def ratio(self) -> float | None:
        """The paper's R."""
        return self.schedule.ratio

    @property
    def setups(self) -> int:
        """The number of setups."""
        return self.schedule.setups

    @property
    def qual_runs(self) -> int:
        """The number of qual-runs."""
        return self.schedule.qual_runs

    @property
    def batches(self) -> tuple[Batch, ...]:
        """The batches in order, machine after machine."""
        return self.schedule.batches

    @property
    def loads(self) -> tuple[Load, ...]:
        """The loads in order, machine after machine."""
        return self.schedule.loads

    def plot(
        self, path: str | os.PathLike[str] | None = None, *, start_at: datetime | str | None = None
    ) -> "Figure":
        """The Gantt chart.

        Args:
            path: a PNG, SVG or PDF file in which to save it too.
            start_at: the clock time of time zero.
        """
        from qualrun.charts.figure import plot

        return plot(self, path, start_at)

    def to_dict(self) -> dict[str, Any]:
        """The result JSON as plain Python values."""
        version = result_format_of(self.instance)
        keys = _KEYS + _KEYS_OF_FORMAT_2 * (version >= 2) + _KEYS_OF_FORMAT_3 * (version >= 3)
        fields = dict.fromkeys(("machine",) * (version >= 3) + batch_fields(self.instance))
        batches = [{key: getattr(batch, key) for key in fields} for batch in self.batches]
        named = self.schedule.lots if version >= 3 else own_lots_of(self.schedule)
        if named is not None or version >= 3:
            lots = iter(named or ())
            for batch in batches:
                batch["lots"] = list(islice(lots, batch["jobs"]))
        return {
            "format": version,
            **{key: getattr(self, key) for key in keys},
            **({"objective": dict(self.objective), "warnings": self._warnings()} if version >= 3 else {}),
            "seconds": self.seconds,
            **({"time_unit": self.instance.time_unit} if self.instance.time_unit else {}),
            **(self._condition() if self.first else {}),
            **({"loads": list(map(load_record, self.loads))} if version >= 4 and named is not None else {}),
            "batches": batches,
        }

    def _warnings(self) -> list[dict[str, str]]:
        origin = origin_of(self.instance)
        return [warning.as_dict() for warning in (origin.warnings if origin else ())]

    def _condition(self) -> dict[str, Any]:
        keys = ("status", "overhead", "bound") + ("value", "value_bound") * (result_format_of(self.instance) >= 3)
        free = self.unconstrained
        figures = free and {key: getattr(free, key) for key in keys}
        return {"first": list(self.first), "unconstrained": figures}


def batch_fields(instance: Instance) -> tuple[str, ...]:
    """The fields of a Batch that say something on this instance, in the order in which they are shown."""
    fields = ("family", "jobs", "start", "end", "setup", "qual_run")
    return ("machine", *fields) if instance.machines else fields


def bound_ticks_of(result: Result) -> int | None:
    """The bound on the score."""
    return result._bound
