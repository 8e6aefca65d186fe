"""The checker's view of an instance, with a clock on its work."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from qualrun.models.certificates.verify import MOST_AT_ONCE, MOST_STEPS, Problem, Refusal, need

_BETWEEN_LOOKS = 10_000  # steps, which is a few milliseconds
_STEPS_A_SECOND = 1_000_000  # for a step that cannot be interrupted; most are quicker
_LEAST_AT_ONCE = 2_000_000  # so that a short limit still gives small instances their evidence


class Budgeted(Problem):
    """A problem whose work can be given a time limit. Setting `interrupted` ends that time at once."""

    interrupted = False
    most_at_once = MOST_AT_ONCE
    _end: float | None = None
    _next_look = 0

    def fit_into(self, seconds: float) -> None:
        """From now on, refuse any one piece of work that would take longer. The clock cannot end it once begun."""
        self.most_at_once = int(min(MOST_AT_ONCE, max(_LEAST_AT_ONCE, seconds * _STEPS_A_SECOND)))

    def time_until(self, end: float) -> float:
        """The seconds left before a moment on the monotonic clock."""
        return 0.0 if self.interrupted else max(0.0, end - time.monotonic())

    @contextmanager
    def for_at_most(self, seconds: float) -> Iterator[None]:
        """Refuse the block's work once it has taken this long, or half of the steps that the checker allows."""
        self._end, self.steps, self._next_look = time.monotonic() + seconds, MOST_STEPS // 2, 0
        try:
            yield
        finally:
            self._end, self.steps = None, 0

    def spend(self, steps: int) -> None:
        """Count work before it is done."""
        need(steps <= self.most_at_once, "out of time")
        super().spend(steps)
        if self.steps >= self._next_look:
            self._next_look = self.steps + _BETWEEN_LOOKS
            if self._end is not None and not self.time_until(self._end):
                raise Refusal("out of time")
