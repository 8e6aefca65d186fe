"""What a user's method answers: schedules as it goes, a wrong one, or a refusal."""

from qualrun.instances.problem.result import Progress, Result
from qualrun.instances.problem.schedule import Schedule, ledger_of


class RunFailed(Exception):
    """The run gave no schedule. The message goes on from "it", as in "it crashed"."""


class Refused(Exception):
    """The method cannot take what the instance has. The message says what."""


class Improvements:
    """The best of the schedules that a method reports, and when each gain came."""

    def __init__(self) -> None:
        self.best: Schedule | None = None
        self._trace: list[Progress] = []

    def offer(self, schedule: Schedule, seconds: float, iteration: int | None = None) -> None:
        """Keep the schedule if it is the best so far."""
        if self.best is None or ledger_of(schedule).score < ledger_of(self.best).score:
            self.best = schedule
            self._trace.append(Progress(seconds, iteration, schedule.overhead, None, schedule.value))

    def result(self, method: str, seconds: float) -> Result:
        """The result, which has no bound: that would need a proof of ours."""
        if self.best is None:
            raise RunFailed("gave no schedule")
        return Result(method, self.best, None, seconds, tuple(self._trace))
