"""The checker's view of an instance, with a clock on its work."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager

from qualrun.models.certificates.verify import MOST_STEPS, Problem, Refusal

_BETWEEN_LOOKS = 10_000  # steps, which is a few milliseconds


class Budgeted(Problem):
    """A problem whose work can be given a time limit. `interrupted` says that Ctrl-C ended some of it."""

    interrupted = False
    _end, _next_look = math.inf, 0

    @contextmanager
    def for_at_most(self, seconds: float) -> Iterator[None]:
        """Refuse the block's work once it has taken this long, or half of the steps that the checker allows."""
        self._end, self.steps, self._next_look = time.monotonic() + seconds, MOST_STEPS // 2, 0
        try:
            yield
        finally:
            self._end, self.steps = math.inf, 0

    def spend(self, steps: int) -> None:
        """Count work before it is done."""
        super().spend(steps)
        if self.steps >= self._next_look:
            self._next_look = self.steps + _BETWEEN_LOOKS
            if time.monotonic() > self._end:
                raise Refusal("out of time")
