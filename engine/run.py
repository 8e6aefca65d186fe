"""What a method is handed: its budget and seed, and the place to leave what it finds."""

import math
import time
from collections.abc import Callable

from qualrun.instances.problem.instance import Instance, time_of
from qualrun.instances.problem.result import Progress
from qualrun.instances.problem.schedule import Schedule, ledger_of

_SECONDS_BETWEEN_REPORTS = 0.2


class Run:
    """One run of one method. The clock starts when it is made. Overheads and bounds are in ticks.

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
    def proved(self) -> bool:
        """Whether the bound has met the best schedule."""
        return self.bound is not None and self.bound == self.overhead

    def should_stop(self) -> bool:
        """Whether time is up or Ctrl-C was pressed. Polling this also drives the progress display."""
        seconds = self.seconds
        if self._on_progress and self.trace and seconds >= self._next_report:
            self._next_report = seconds + _SECONDS_BETWEEN_REPORTS
            last = self.trace[-1]
            self._on_progress(Progress(seconds, last.iteration, last.overhead, last.bound))
        return self.interrupted or seconds >= self.time_limit

    def offer(self, schedule: Schedule, iteration: int | None = None) -> None:
        """Keep the schedule if it is the best so far: by overhead, and then by setup and qual-run time."""
        ledger, before = ledger_of(schedule), self.overhead
        if self.best is None or ledger.cost < ledger_of(self.best).cost:
            self.best = schedule
            if ledger.overhead != before:
                self.record(ledger.overhead, iteration)

    def raise_bound(self, bound: int) -> None:
        """Keep a proved lower bound on the overhead if it is the highest so far."""
        if self.bound is None or bound > self.bound:
            self.bound = int(bound)
            if self.overhead is not None:
                self.record(self.overhead)

    def record(self, overhead: int, iteration: int | None = None) -> None:
        """Add a point to the trace, for a method that builds its best schedule only at the end."""
        bound = None if self.bound is None else time_of(self.instance, self.bound)
        self.trace.append(Progress(self.seconds, iteration, time_of(self.instance, overhead), bound))
