"""The grouped schedule: each family in one batch, the largest qual-run first."""

import numpy as np

from qualrun.instances.parameters import NoParameters
from qualrun.instances.prefix import with_grouped_tail
from qualrun.instances.problem import Instance
from qualrun.instances.run import Run
from qualrun.instances.schedule import Schedule


def grouped(instance: Instance) -> Schedule:
    """The schedule that savings are measured against."""
    nothing = np.empty(0, dtype=np.int64)
    return with_grouped_tail(instance, nothing, nothing)


def solve(run: Run, _: NoParameters) -> None:
    """Offer the grouped schedule."""
    run.offer(grouped(run.instance))
