"""The grouped schedule: each family in one batch, the largest qual-run first."""

import numpy as np

from qualrun.instances.problem.arrays import Group
from qualrun.instances.problem.evaluator import price, price_jobs
from qualrun.instances.problem.features import ROUTES
from qualrun.instances.problem.instance import (
    Instance,
    Ints,
    columns_of,
    features_of,
    group_of,
    has_lot_features,
    table_of,
)
from qualrun.instances.problem.schedule import Schedule
from qualrun.instances.problem.step import has_expired

_AT_ONCE = 100_000  # pairs of a machine and a family


def grouped_schedule(instance: Instance) -> Schedule:
    """The schedule that `ratio` and `saving_share` are measured against.

    In a group, each family in turn goes whole to the machine on which it would end first. With routes, the
    lots go in the order of their arrival instead.
    """
    group = group_of(instance)
    order = np.argsort(-group.qual_run, kind="stable")
    order = order[group.jobs[order] > 0]
    if ROUTES in features_of(instance):
        return _lot_after_lot(instance)
    if has_lot_features(instance):
        return _grouped_lots(instance, order)
    return price(instance, order, group.jobs[order], _first_to_end(group, order) if instance.machines[1:] else None)


def with_grouped_tail(instance: Instance, family: Ints, jobs: Ints) -> Schedule:
    """Price the given runs followed by every job left, one batch a family, the largest qual-run first."""
    columns = columns_of(instance)
    left = columns.jobs.copy()
    np.subtract.at(left, family, jobs)
    tail = np.argsort(-columns.qual_run, kind="stable")
    return price(instance, np.concatenate((family, tail)), np.concatenate((jobs, left[tail])))


def _first_to_end(group: Group, order: Ints) -> list[int]:
    """It runs before a method first looks at the clock, so all that is known in advance is worked out in blocks.

    A barred machine ends after the horizon even without its setup. With two machines or more the horizon is at
    most 2**61, so three times that fits.
    """
    now, done, machines = group.free_at.copy(), np.zeros_like(group.free_at), []
    set_up = set(group.set_up.tolist())
    for rows in np.array_split(order, 1 + len(order) * len(now) // _AT_ONCE):
        work = group.setup[rows] + group.jobs[rows] * group.processing[rows]
        lengths = np.where(group.can_run.T[rows], work[:, None], 2 * group.horizon + 1)
        with_qual_run = np.where(group.can_run.T[rows], (work + group.qual_run[rows])[:, None], lengths)
        for row, slack, expiry, short, long in zip(
            rows.tolist(), group.slack.T[rows], group.expiry.T[rows], lengths, with_qual_run, strict=True
        ):
            end = now + np.where(has_expired(done, slack, now, expiry), long, short)
            if row in set_up:
                end -= ((done == 0) & (group.set_up == row)) * group.setup[row]
            machines.append(machine := int(end.argmin()))
            now[machine] = end[machine]
            done[machine] += group.jobs[row]
    return machines


def _lot_after_lot(instance: Instance) -> Schedule:
    """Each job goes to the machine with the least processing so far, its own included."""
    table = table_of(instance)
    order, load, machine = np.argsort(table.release, kind="stable"), table.free_at.copy(), []
    for row in table.timing[order].tolist():
        work = table.processing[row]
        machine.append(tool := np.where(work >= 0, load + work, table.horizon + 1).argmin())
        load[tool] += work[tool]
    return price_jobs(instance, order, machine)


def _grouped_lots(instance: Instance, families: Ints) -> Schedule:
    """Machines are chosen by processing alone. A family is split only if no machine may run all its lots."""
    table, jobs = table_of(instance), group_of(instance).jobs
    queues = np.split(np.argsort(table.family, kind="stable"), np.cumsum(jobs)[:-1])
    load, machine = table.free_at.copy(), np.zeros_like(table.family)
    for family in families.tolist() if len(load) > 1 else ():
        rows, counts = np.unique(table.timing[queues[family]], return_counts=True)
        times = table.processing[rows]
        if (times >= 0).all(axis=0).any():
            parts = [(queues[family], np.where((times >= 0).all(axis=0), counts @ times, -1))]
        else:
            parts = [(lot, table.processing[table.timing[lot]]) for lot in queues[family]]
        for lots, work in parts:
            machine[lots] = tool = np.where(work >= 0, load + work, table.horizon + 1).argmin()
            load[tool] += work[tool]
    order = np.concatenate([table.family[:0], *(queues[family] for family in families.tolist())])
    return price_jobs(instance, order, machine[order])
