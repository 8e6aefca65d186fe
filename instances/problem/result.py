"""What every method returns."""

import os
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, Literal

from qualrun.instances.problem.instance import Instance, time_of
from qualrun.instances.problem.quantities import Time
from qualrun.instances.problem.schedule import Batch, Schedule, ledger_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULT_FORMAT = 1


@dataclass(frozen=True, slots=True)
class Progress:
    """A run at one moment. `iteration` is None from a method that counts none."""

    seconds: float
    iteration: int | None
    overhead: Time
    bound: Time | None


@dataclass(frozen=True, repr=False)
class Result:
    """A schedule, and what is proved about it. `interrupted` says that Ctrl-C ended the run."""

    method: str
    schedule: Schedule
    _bound: int | None  # in ticks, so that the status never rests on a float
    seconds: float
    trace: tuple[Progress, ...] = ()
    interrupted: bool = False

    def __post_init__(self) -> None:
        if self._bound is not None and self._bound > ledger_of(self.schedule).overhead:
            raise RuntimeError(
                f"{self.method} gave the bound {self.bound} for a schedule that costs {self.overhead}; "
                "this is a bug in qualrun, please report it with the instance"
            )

    def __repr__(self) -> str:
        return f"<Result of {self.method}: {self.status}, overhead {self.overhead}, bound {self.bound}>"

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
        """All setup and qual-run time."""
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
        """Processing time plus overhead."""
        return self.schedule.makespan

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
        """The batches in order."""
        return self.schedule.batches

    def plot(
        self, path: str | os.PathLike[str] | None = None, *, start_at: datetime | str | None = None
    ) -> "Figure":
        """The Gantt chart, saved too if a PNG, SVG or PDF `path` is given. `start_at` gives it clock times."""
        from qualrun.charts.figure import plot

        return plot(self, path, start_at)

    def to_dict(self) -> dict[str, Any]:
        """The result JSON as plain Python values."""
        keys = ("method", "status", "overhead", "bound", "gap", "makespan", "ratio", "setups", "qual_runs")
        return {
            "format": RESULT_FORMAT,
            **{key: getattr(self, key) for key in keys},
            "seconds": self.seconds,
            **({"time_unit": self.instance.time_unit} if self.instance.time_unit else {}),
            "batches": [{key: getattr(batch, key) for key in Batch.__slots__} for batch in self.batches],
        }


def bound_ticks_of(result: Result) -> int | None:
    """The bound in ticks."""
    return result._bound
