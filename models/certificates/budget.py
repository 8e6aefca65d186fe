"""The checker's view of an instance, with a clock on its work."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from qualrun.models.certificates.verify import MOST_STEPS, Problem, Refusal

_BETWEEN_LOOKS = 10_000  # steps, which is a few milliseconds


class Budgeted(Problem):
    """A problem whose work can be given a time limit. Setting `interrupted` ends that time at once."""

    interrupted = False
    _end: float | None = None
    _next_look = 0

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
        super().spend(steps)
        if self.steps >= self._next_look:
            self._next_look = self.steps + _BETWEEN_LOOKS
            if self._end is not None and not self.time_until(self._end):
                raise Refusal("out of time")
