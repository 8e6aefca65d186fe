"""The grouped schedule: each family in one batch, the largest qual-run first."""

import numpy as np

from qualrun.instances.problem.arrays import Group
from qualrun.instances.problem.evaluator import price
from qualrun.instances.problem.instance import Instance, Ints, columns_of, group_of
from qualrun.instances.problem.schedule import Schedule


def grouped_schedule(instance: Instance) -> Schedule:
    """The schedule that `ratio` and `saving_share` are measured against.

    In a group, each family in turn goes whole to the machine on which it would end first.
    """
    group = group_of(instance)
    order = np.argsort(-group.qual_run, kind="stable")
    order = order[group.jobs[order] > 0]
    return price(instance, order, group.jobs[order], _first_to_end(group, order) if instance.machines[1:] else None)


def with_grouped_tail(instance: Instance, family: Ints, jobs: Ints) -> Schedule:
    """Price the given runs followed by every job left, one batch a family, the largest qual-run first."""
    columns = columns_of(instance)
    left = columns.jobs.copy()
    np.subtract.at(left, family, jobs)
    tail = np.argsort(-columns.qual_run, kind="stable")
    return price(instance, np.concatenate((family, tail)), np.concatenate((jobs, left[tail])))


def _first_to_end(group: Group, order: Ints) -> list[int]:
    now, done, machines = group.free_at.copy(), np.zeros_like(group.free_at), []
    for row in order.tolist():
        late = (done > group.slack[:, row]) | (now > group.expiry[:, row])
        changes = (done > 0) | (group.set_up != row)
        end = (
            now + changes * group.setup[row] + late * group.qual_run[row] + group.jobs[row] * group.processing[row]
        )
        machine = int(np.where(group.can_run[:, row], end, group.horizon + 1).argmin())
        now[machine] = end[machine]
        done[machine] += group.jobs[row]
        machines.append(machine)
    return machines
