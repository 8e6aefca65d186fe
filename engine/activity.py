"""Activities take turns on one core. Each is a generator that yields the work of the step that it has just done."""

from collections.abc import Generator, Iterator

from qualrun.engine.run import Run


class Activity:
    """Work in steps, done on credit: a step that overdraws is paid for by waiting."""

    def __init__(self, steps: Iterator[int], run: Run) -> None:
        self._steps, self._run, self._credit = steps, run, 0.0
        self.has_ended = False

    def work(self, credit: float) -> None:
        """Take steps until the credit is used, the steps end or the run must stop."""
        self._credit += credit
        while self._credit > 0 and not self._run.should_stop():
            work = next(self._steps, None)
            self.has_ended = work is None
            self._credit = 0 if work is None else self._credit - work


def within(steps: Iterator[int], limit: float) -> Generator[int, None, int]:
    """Pass steps on until they end or their work exceeds the limit. Returns that work."""
    total = 0
    for work in steps:
        total += work
        yield work
        if total > limit:
            break
    return total
