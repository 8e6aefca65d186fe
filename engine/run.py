"""What a method is handed: its budget and seed, and the place to leave what it finds."""

import math
import time
from collections.abc import Callable
from dataclasses import replace

from qualrun.instances.problem.instance import Instance, time_of
from qualrun.instances.problem.result import Progress
from qualrun.instances.problem.schedule import Schedule, ledger_of
from qualrun.instances.problem.scoring import on_overhead, score_at, value_at, value_of

_SECONDS_BETWEEN_REPORTS = 0.2


class Run:
    """One run of one method. The clock starts when it is made. Scores, values and bounds are in ticks.

    A method polls `should_stop` at least every 50 ms, and has offered its best schedule when it returns.
    Ctrl-C only sets `interrupted`, so no method handles KeyboardInterrupt.
    """

    def __init__(
        self,
        instance: Instance,
        *,
        time_limit: float = math.inf,
        seed: int = 0,
        threads: int | None = None,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.instance = instance
        self.time_limit = time_limit
        self.seed = seed
        self.threads = threads  # None leaves the choice to the method
        self.interrupted = False
        self.best: Schedule | None = None
        self.bound: int | None = None
        self.trace: list[Progress] = []
        self._on_progress = on_progress
        self._next_report = _SECONDS_BETWEEN_REPORTS
        self._started = time.perf_counter()

    @property
    def seconds(self) -> float:
        """The time used."""
        return time.perf_counter() - self._started

    @property
    def remaining(self) -> float:
        """The time left, which may be infinite."""
        return max(0.0, self.time_limit - self.seconds)

    @property
    def overhead(self) -> int | None:
        """The overhead of the best schedule offered."""
        return None if self.best is None else ledger_of(self.best).overhead

    @property
    def score(self) -> int | None:
        """The score of the best schedule offered. `bound` is a bound on it."""
        return None if self.best is None else ledger_of(self.best).score

    @property
    def value(self) -> int | None:
        """The value of the best schedule offered."""
        return None if self.best is None else ledger_of(self.best).value

    @property
    def value_bound(self) -> int:
        """A value that no schedule goes below."""
        return value_at(self.instance, self.bound or 0)

    @property
    def proved(self) -> bool:
        """Whether the bound has met the best schedule."""
        return self.bound is not None and self.bound == self.score

    def should_stop(self) -> bool:
        """Whether time is up or Ctrl-C was pressed. Polling this also drives the progress display."""
        seconds = self.seconds
        if self._on_progress and self.trace and seconds >= self._next_report:
            self._next_report = seconds + _SECONDS_BETWEEN_REPORTS
            self._on_progress(replace(self.trace[-1], seconds=seconds))
        return self.interrupted or seconds >= self.time_limit

    def offer(self, schedule: Schedule, iteration: int | None = None) -> None:
        """Keep the schedule if it is the best so far: by score, and then by lost time and by holds."""
        ledger, before = ledger_of(schedule), self.score
        if self.best is None or ledger.cost < ledger_of(self.best).cost:
            self.best = schedule
            if ledger.score != before:
                self.record(ledger.score, iteration)

    def raise_bound(self, bound: int) -> None:
        """Keep a proved lower bound on the score if it is the highest so far."""
        if self.bound is None or bound > self.bound:
            self.bound = int(bound)
            if self.score is not None:
                self.record(self.score)

    def raise_value_bound(self, bound: int) -> None:
        """The same for a bound on the value."""
        self.raise_bound(score_at(self.instance, bound))

    def record(self, score: int, iteration: int | None = None) -> None:
        """Add a point to the trace, for a method that builds its best schedule only at the end."""
        self.trace.append(
            progress_at(self.instance, self.seconds, iteration, (score, self.bound), self.overhead or 0)
        )


def progress_at(
    instance: Instance, seconds: float, iteration: int | None, scores: tuple[int, int | None], overhead: int
) -> Progress:
    """A score and its bound in the user's units. `overhead` is needed only where the score is not that."""
    score, bound = scores
    values = (None if n is None else value_of(instance, value_at(instance, n)) for n in scores)
    if not on_overhead(instance):
        return Progress(seconds, iteration, time_of(instance, overhead), None, *values)
    bound_time = None if bound is None else time_of(instance, bound)
    return Progress(seconds, iteration, time_of(instance, score), bound_time, *values)
