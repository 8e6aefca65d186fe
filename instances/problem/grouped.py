"""The grouped schedule: each family in one batch, the largest qual-run first."""

import numpy as np

from qualrun.instances.problem.evaluator import price
from qualrun.instances.problem.instance import Instance, Ints, columns_of
from qualrun.instances.problem.schedule import Schedule


def grouped_schedule(instance: Instance) -> Schedule:
    """The schedule that `ratio` and `saving_share` are measured against."""
    nothing = np.empty(0, dtype=np.int64)
    return with_grouped_tail(instance, nothing, nothing)


def with_grouped_tail(instance: Instance, family: Ints, jobs: Ints) -> Schedule:
    """Price the given runs followed by every job left, one batch a family, the largest qual-run first."""
    columns = columns_of(instance)
    left = columns.jobs.copy()
    np.subtract.at(left, family, jobs)
    tail = np.argsort(-columns.qual_run, kind="stable")
    return price(instance, np.concatenate((family, tail)), np.concatenate((jobs, left[tail])))
