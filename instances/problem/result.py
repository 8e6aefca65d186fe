"""What every method returns."""

import os
from dataclasses import dataclass, field
from datetime import datetime
from itertools import islice
from typing import TYPE_CHECKING, Any, Literal

from qualrun.instances.problem.arrays import makespan_at
from qualrun.instances.problem.instance import Instance, format_of, group_of, time_of
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.schedule import Batch, Schedule, ledger_of, own_lots_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULT_FORMAT = 2  # the newest; a result is written in the format of its instance

_KEYS = ("method", "status", "overhead", "bound", "gap", "makespan", "ratio", "setups", "qual_runs")
_KEYS_OF_FORMAT_2 = ("makespan_bound", "setup_time", "qual_run_time", "idle")


@dataclass(frozen=True, slots=True)
class Progress:
    """A run at one moment. `iteration` is None from a method that counts none."""

    seconds: float
    iteration: int | None
    overhead: Time
    bound: Time | None


@dataclass(frozen=True, repr=False)
class Result:
    """A schedule, and what is proved about it. `interrupted` says that Ctrl-C ended the run.

    If `first` names lots, the overhead, bound and status hold among the schedules that run those first, and
    `unconstrained` is the result without that condition.
    """

    method: str
    schedule: Schedule
    _bound: int | None  # in ticks, so that the status never rests on a float
    seconds: float
    trace: tuple[Progress, ...] = ()
    interrupted: bool = False
    first: tuple[str, ...] = field(default=(), kw_only=True)
    unconstrained: "Result | None" = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        if self._bound is not None and self._bound > ledger_of(self.schedule).overhead:
            raise RuntimeError(
                f"{self.method} gave the bound {self.bound} for a schedule that costs {self.overhead}; "
                "this is a bug in qualrun, please report it with the instance"
            )

    def __repr__(self) -> str:
        first = f", with {len(self.first)} first" if self.first else ""
        return f"<Result of {self.method}: {self.status}, overhead {self.overhead}, bound {self.bound}{first}>"

    def _repr_html_(self) -> str:
        from qualrun.charts.notebook import result_html

        return result_html(self)

    @property
    def instance(self) -> Instance:
        """The instance that was solved."""
        return self.schedule.instance

    @property
    def status(self) -> Literal["optimal", "feasible"]:
        """`optimal` only when the bound equals the overhead."""
        return "optimal" if self._bound == ledger_of(self.schedule).overhead else "feasible"

    @property
    def overhead(self) -> Time:
        """All setup, qual-run and idle time."""
        return self.schedule.overhead

    @property
    def bound(self) -> Time | None:
        """An overhead that no schedule goes below; None from a heuristic."""
        return None if self._bound is None else time_of(self.instance, self._bound)

    @property
    def gap(self) -> float | None:
        """(overhead - bound) / overhead; None from a heuristic."""
        if self._bound is None:
            return None
        overhead = ledger_of(self.schedule).overhead
        return 0.0 if overhead == self._bound else (overhead - self._bound) / overhead

    @property
    def makespan(self) -> Time:
        """When the last machine ends."""
        return self.schedule.makespan

    @property
    def makespan_bound(self) -> Time | None:
        """A makespan that no schedule goes below; None from a heuristic."""
        instance = self.instance
        return None if self._bound is None else time_of(instance, makespan_at(group_of(instance), self._bound))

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
        """The time from each machine's end to the makespan, summed."""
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

    def plot(
        self, path: str | os.PathLike[str] | None = None, *, start_at: datetime | str | None = None
    ) -> "Figure":
        """The Gantt chart, saved too if a PNG, SVG or PDF `path` is given. `start_at` gives it clock times."""
        from qualrun.charts.figure import plot

        return plot(self, path, start_at)

    def to_dict(self) -> dict[str, Any]:
        """The result JSON as plain Python values."""
        version = format_of(self.instance)
        keys = _KEYS if version == 1 else _KEYS + _KEYS_OF_FORMAT_2
        fields = batch_fields(self.instance)
        batches = [{key: getattr(batch, key) for key in fields} for batch in self.batches]
        if (own := own_lots_of(self.schedule)) is not None:
            lots = iter(own)
            for batch in batches:
                batch["lots"] = list(islice(lots, batch["jobs"]))
        return {
            "format": version,
            **{key: getattr(self, key) for key in keys},
            "seconds": self.seconds,
            **({"time_unit": self.instance.time_unit} if self.instance.time_unit else {}),
            **(self._condition() if self.first else {}),
            "batches": batches,
        }

    def _condition(self) -> dict[str, Any]:
        free = self.unconstrained
        figures = free and {key: getattr(free, key) for key in ("status", "overhead", "bound")}
        return {"first": list(self.first), "unconstrained": figures}


def batch_fields(instance: Instance) -> tuple[str, ...]:
    """The fields of a Batch that say something on this instance, in the order in which they are shown."""
    fields = ("family", "jobs", "start", "end", "setup", "qual_run")
    return ("machine", *fields) if instance.machines else fields


def bound_ticks_of(result: Result) -> int | None:
    """The bound in ticks."""
    return result._bound
