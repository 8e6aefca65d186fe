"""A priced schedule. Only the evaluator makes one."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.instances.problem.instance import Instance, Ints, columns_of, lock, scale_of, time_of
from qualrun.instances.problem.quantities import Time, from_ticks


@dataclass(frozen=True, slots=True)
class Batch:
    """A maximal run of one family, from the start of its setup to the end of its last job.

    `setup` and `qual_run` are the times paid.
    """

    family: str
    jobs: int
    start: Time
    end: Time
    setup: Time
    qual_run: Time


class Ledger(NamedTuple):
    """The evaluator's account of a schedule: read-only arrays, one entry per batch, times in ticks."""

    family: Ints
    jobs: Ints
    has_setup: NDArray[np.bool_]  # even one that takes no time
    has_qual_run: NDArray[np.bool_]
    setup: Ints
    qual_run: Ints
    overhead: int


@dataclass(frozen=True, eq=False, repr=False)
class Schedule:
    """Batches in order, with what each pays."""

    instance: Instance
    _ledger: Ledger

    def __repr__(self) -> str:
        return f"<Schedule: {len(self._ledger.jobs)} batches, overhead {self.overhead}>"

    def _repr_html_(self) -> str:
        from qualrun.charts.notebook import schedule_html

        return schedule_html(self)

    def __getstate__(self) -> dict[str, Any]:
        return {"instance": self.instance, "_ledger": self._ledger}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        lock(self._ledger)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Schedule)
            and np.array_equal(self._ledger.family, other._ledger.family)
            and np.array_equal(self._ledger.jobs, other._ledger.jobs)
            and self.instance == other.instance
        )

    def __hash__(self) -> int:
        return hash((self._ledger.family.tobytes(), self._ledger.jobs.tobytes()))

    @property
    def overhead(self) -> Time:
        """All setup and qual-run time: the fitness (12)."""
        return time_of(self.instance, self._ledger.overhead)

    @property
    def makespan(self) -> Time:
        """Processing time plus overhead."""
        columns = columns_of(self.instance)
        return time_of(self.instance, int(columns.jobs @ columns.processing) + self._ledger.overhead)

    @property
    def ratio(self) -> float | None:
        """The paper's R, overhead / (sum s + sum q - max q) over the families with jobs, or None."""
        columns = columns_of(self.instance)
        waiting = columns.jobs > 0
        qual_run = columns.qual_run[waiting]
        reference = int(columns.setup[waiting].sum() + qual_run.sum() - qual_run.max(initial=0))
        return self._ledger.overhead / reference if reference else None

    @property
    def setups(self) -> int:
        """The number of setups."""
        return int(self._ledger.has_setup.sum())

    @property
    def qual_runs(self) -> int:
        """The number of qual-runs."""
        return int(self._ledger.has_qual_run.sum())

    @property
    def sequence(self) -> list[str]:
        """The family of each job, in order."""
        names = [family.name for family in self.instance.families]
        return [names[row] for row in np.repeat(self._ledger.family, self._ledger.jobs).tolist()]

    @cached_property
    def batches(self) -> tuple[Batch, ...]:
        """The batches in order."""
        ledger, families, scale = self._ledger, self.instance.families, scale_of(self.instance)
        times = [column.tolist() for column in (*spans_of(self), ledger.setup, ledger.qual_run)]
        if scale > 1:
            times = [[from_ticks(ticks, scale) for ticks in column] for column in times]
        names = [families[row].name for row in ledger.family.tolist()]
        return tuple(map(Batch, names, ledger.jobs.tolist(), *times))


def ledger_of(schedule: Schedule) -> Ledger:
    """The schedule as arrays, in ticks."""
    return schedule._ledger


def spans_of(schedule: Schedule) -> tuple[Ints, Ints]:
    """When each batch starts and ends, in ticks."""
    ledger = schedule._ledger
    processing = columns_of(schedule.instance).processing[ledger.family]
    length = ledger.setup + ledger.qual_run + ledger.jobs * processing
    end = np.cumsum(length)
    return end - length, end
