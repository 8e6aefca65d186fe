"""A family: jobs of one kind, and the limits of its qualification."""

from dataclasses import dataclass
from typing import Any

from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.quantities import LARGEST, Time, checked_count, checked_time

_COUNTED: Any = None  # an Instance counts the jobs of such a family
_NEEDED: Any = ...  # the fields that follow one with a default need one too


@dataclass(frozen=True, slots=True)
class Family:
    """Jobs of one kind. A job needs a qual-run when either limit is passed, and None sets no limit.

    Args:
        name: its name, which no other family has.
        jobs: how many it has. It may be left out where the instance lists its lots.
        processing: the time of one job.
        setup: the time to change a machine to it.
        qual_run: the time to qualify a machine for it again.
        threshold: the limit on the other jobs between two of its own.
        since: the other jobs that have run since its last one, at time zero.
        valid_for: the limit on the time between two of its own jobs.
        age: the time from the end of its last job to time zero.
    """

    name: str
    jobs: int = _COUNTED
    processing: Time = _NEEDED
    setup: Time = _NEEDED
    qual_run: Time = _NEEDED
    threshold: int | None = _NEEDED
    since: int = 0
    valid_for: Time | None = None
    age: Time = 0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a family's name must be text that is not blank, not {self.name!r}")
        if self.valid_for is not None:
            return self._check_numbers()
        for number in (self.jobs, self.processing, self.setup, self.qual_run, self.threshold, self.since, self.age):
            if type(number) is not int or not 0 <= number <= LARGEST:
                return self._check_numbers()
        return None

    def _check_numbers(self) -> None:
        of = f"family {self.name!r}: "
        if missing := [
            key for key in ("processing", "setup", "qual_run", "threshold") if getattr(self, key) is _NEEDED
        ]:
            raise TypeError(f"{of}{' and '.join(missing)} must be given")
        for key in ("jobs", "since", "threshold"):
            if getattr(self, key) is not None or key == "since":
                object.__setattr__(self, key, checked_count(getattr(self, key), of + key))
        for key in ("processing", "setup", "qual_run", "age", *(() if self.valid_for is None else ("valid_for",))):
            object.__setattr__(self, key, checked_time(getattr(self, key), of + key))
