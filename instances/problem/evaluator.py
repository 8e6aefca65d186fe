"""The one evaluator: it checks and prices every schedule, whoever made it."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.instance import MOST_JOBS, Columns, Instance, Ints, columns_of, index_of
from qualrun.instances.problem.quantities import checked_count
from qualrun.instances.problem.result import Result
from qualrun.instances.problem.schedule import Batch, Ledger, Schedule

ScheduleLike: TypeAlias = Schedule | Result | Iterable[str | tuple[str, int] | Batch]

_MOST_FAULTS_SHOWN = 10


def evaluate(instance: Instance, schedule: ScheduleLike) -> Schedule:
    """Price a schedule given as family names (one per job), as (family, jobs) pairs or as batches."""
    schedule = schedule.schedule if isinstance(schedule, Result) else schedule
    if isinstance(schedule, Schedule) and schedule.instance is instance:
        return schedule
    steps = schedule.batches if isinstance(schedule, Schedule) else schedule
    if not isinstance(steps, Iterable):
        raise InputError(f"a schedule is a sequence of family names or (family, jobs) pairs, not {steps!r:.60}")
    if isinstance(steps, set | frozenset | Mapping):
        raise InputError(f"a {type(steps).__name__} has no order of jobs; give the schedule as a list")
    index = index_of(instance)
    family, jobs = [], []
    for step in steps:
        name, count = _name_and_count(step)
        if name not in index:
            raise unknown_name("family", name, index)
        family.append(index[name])
        jobs.append(count)
        if count > MOST_JOBS or len(jobs) > MOST_JOBS:
            raise InputError(f"the schedule has more jobs than the instance's {instance.jobs}")
    return price(instance, family, jobs)


def price(instance: Instance, family: ArrayLike, jobs: ArrayLike) -> Schedule:
    """Price runs of `jobs` jobs of the families in rows `family`. Empty runs go, neighbours are joined."""
    columns = columns_of(instance)
    rows, sizes = _batches(np.asarray(family, dtype=np.int64), np.asarray(jobs, dtype=np.int64))
    _check_jobs(instance, rows, sizes)
    has_setup = np.ones(len(rows), dtype=np.bool_)
    has_setup[:1] = rows[:1] != columns.set_up
    has_qual_run = _needs_qual_run(columns, rows, sizes)
    setup = columns.setup[rows] * has_setup
    qual_run = columns.qual_run[rows] * has_qual_run
    for array in (rows, sizes, has_setup, has_qual_run, setup, qual_run):
        array.flags.writeable = False
    overhead = int(setup.sum() + qual_run.sum())
    return Schedule(instance, Ledger(rows, sizes, has_setup, has_qual_run, setup, qual_run, overhead))


def _name_and_count(step: object) -> tuple[str, int]:
    if isinstance(step, str):
        return step, 1
    if isinstance(step, Batch):
        step = (step.family, step.jobs)
    if isinstance(step, tuple | list) and len(step) == 2 and isinstance(step[0], str):
        return step[0], checked_count(step[1], f"the jobs of a batch of {step[0]!r}")
    raise InputError(f"a step of a schedule is a family name or a (family, jobs) pair, not {step!r:.60}")


def _batches(family: Ints, jobs: Ints) -> tuple[Ints, Ints]:
    if len(jobs) and jobs.min() < 0:
        raise InputError("a batch cannot have a negative number of jobs")
    family, jobs = family[jobs > 0], jobs[jobs > 0]
    opens = np.ones(len(family), dtype=np.bool_)
    opens[1:] = family[1:] != family[:-1]
    return family[opens], np.add.reduceat(jobs, np.flatnonzero(opens))


def _check_jobs(instance: Instance, family: Ints, jobs: Ints) -> None:
    wanted = columns_of(instance).jobs
    given = np.zeros_like(wanted)
    np.add.at(given, family, jobs)
    wrong = np.flatnonzero(given != wanted)
    if len(wrong):
        faults = [
            f"family {instance.families[row].name!r} has {given[row]} jobs in the schedule "
            f"but {wanted[row]} in the instance"
            for row in wrong[:_MOST_FAULTS_SHOWN]
        ]
        if len(wrong) > len(faults):
            faults.append(f"and {len(wrong) - len(faults)} more families")
        raise InputError("\n".join(faults))


def _needs_qual_run(columns: Columns, family: Ints, jobs: Ints) -> NDArray[np.bool_]:
    """Whether each batch starts later than its family's slack, or its previous batch, allows."""
    end = np.cumsum(jobs)
    latest_start = columns.slack[family]
    by_family = np.argsort(family, kind="stable")
    returns = family[by_family[1:]] == family[by_family[:-1]]
    batch, previous = by_family[1:][returns], by_family[:-1][returns]
    latest_start[batch] = end[previous] + columns.threshold[family[batch]]
    return end - jobs > latest_start
