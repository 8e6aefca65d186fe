"""The parameters of `search` and of `patient`."""

import math
from dataclasses import dataclass

from qualrun.engine.tuning import ITERATION
from qualrun.instances.problem.errors import InputError

_DEFAULT_ITERATIONS = 500  # where there is no time limit either


@dataclass(frozen=True)
class SearchParameters:
    """`iterations` caps the work so that a seed repeats exactly; with None the search runs to the time limit."""

    iterations: int | None = None

    def __post_init__(self) -> None:
        if self.iterations == 0:
            raise InputError("iterations must be at least 1, not 0")

    def most_work(self, time_limit: float) -> float:
        """The units of work after which a search ends. It is infinite if only the time limit ends it."""
        if self.iterations is None:
            return _DEFAULT_ITERATIONS * ITERATION if math.isinf(time_limit) else math.inf
        return self.iterations * ITERATION


@dataclass(frozen=True)
class PatientParameters:
    """The settings of the rule of an operator who may wait. Each that is None is tuned on the instance.

    Args:
        queue: a tool changes to a family only if more lots than this wait for each tool that is set up for it.
        min_load: a batch tool waits until it can load so many lots, or is full,
        patience: or until one of them has waited for this long, or would break its limit.
        backlog: a job that opens a limit is held while the tools that close it are more than so many limits behind.
        slack_factor: a due time or a limit counts a quarter when it is so many mean processing times away.
        setup_factor: how many times a setup or a qual-run counts, beside processing, in choosing the next load.
    """

    queue: float | None = None
    min_load: int | None = None
    patience: float | None = None
    backlog: float | None = None
    slack_factor: float | None = None
    setup_factor: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if value is not None and (value < 0 or (name.endswith("factor") and not 1e-6 <= value <= 1e12)):
                wanted = "from 1e-6 to 1e12" if name.endswith("factor") else "at least 0"
                raise InputError(f"{name} must be {wanted}, not {value}")
