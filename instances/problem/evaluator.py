"""The one evaluator: it checks and prices every schedule, whoever made it."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qualrun.instances.problem.arrays import MOST_JOBS, Group, Ints, lock, overhead_at
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.instance import LIMITS_IN_TIME, Instance, features_of, group_of, index_of
from qualrun.instances.problem.quantities import checked_count
from qualrun.instances.problem.result import Result
from qualrun.instances.problem.schedule import Batch, Ledger, Schedule, own_lots_of, sums_before, with_lots

Step: TypeAlias = str | tuple[str, int] | tuple[str, int, str] | Batch
ScheduleLike: TypeAlias = Schedule | Result | Iterable[Step] | Mapping[str, Iterable[Step]]

_Flags: TypeAlias = NDArray[np.bool_]

_MOST_FAULTS_SHOWN = 10


def evaluate(instance: Instance, schedule: ScheduleLike) -> Schedule:
    """Price a schedule given as family names (one per job), as (family, jobs) pairs or as batches.

    For several machines, give a dict with such a list for each machine's name, or one list of batches or of
    (family, jobs, machine) triples. A machine that is left out runs nothing.
    """
    schedule = schedule.schedule if isinstance(schedule, Result) else schedule
    if isinstance(schedule, Schedule) and schedule.instance is instance:
        return schedule
    steps = schedule.batches if isinstance(schedule, Schedule) else schedule
    lists = steps.items() if isinstance(steps, Mapping) and instance.machines else [(None, steps)]
    index = index_of(instance)
    machines: dict[str | None, int] = {machine.name: row for row, machine in enumerate(instance.machines)}
    if len(machines) <= 1:
        machines[None] = 0
    family, jobs, machine = [], [], []
    for listed_under, part in lists:
        if listed_under is not None and listed_under not in machines:
            raise _machine_error(instance, listed_under)
        for step in _in_order(part):
            name, count, tool = _parts_of(step, listed_under)
            if name not in index:
                raise unknown_name("family", name, index)
            if tool not in machines:
                raise _machine_error(instance, tool)
            family.append(index[name])
            jobs.append(count)
            machine.append(machines[tool])
            if count > MOST_JOBS or len(jobs) > MOST_JOBS:
                raise InputError(f"the schedule has more jobs than the instance's {instance.jobs}")
    priced = price(instance, family, jobs, machine)
    return _with_lots_of(schedule, priced) if isinstance(schedule, Schedule) else priced


def price(instance: Instance, family: ArrayLike, jobs: ArrayLike, machine: ArrayLike | None = None) -> Schedule:
    """Price runs of `jobs` jobs of the families in rows `family`, on the machines in rows `machine`.

    Each machine takes its runs in the order given. Empty runs go, and neighbours are joined.
    """
    rows, sizes, tools = _batches(instance, family, jobs, machine)
    _check_jobs(instance, rows, sizes)
    return Schedule(instance, _ledger(instance, rows, sizes, tools))


def price_opening(
    instance: Instance, family: ArrayLike, jobs: ArrayLike, machine: ArrayLike | None = None
) -> Ledger:
    """What `price` makes of runs that may leave jobs out. The ledger's overhead means nothing then."""
    return _ledger(instance, *_batches(instance, family, jobs, machine))


def _ledger(instance: Instance, family: Ints, jobs: Ints, machine: Ints) -> Ledger:
    group = group_of(instance)
    has_setup = family != group.set_up[machine]
    has_setup[1:] |= machine[1:] == machine[:-1]
    setup = group.setup[family] * has_setup
    has_qual_run = _late_by_count(group, family, jobs, machine)
    if LIMITS_IN_TIME in features_of(instance):
        has_qual_run = _late_by_either(
            group, family, machine, setup + jobs * group.processing[family], has_qual_run
        )
    qual_run = group.qual_run[family] * has_qual_run
    overhead = paid = int(setup.sum() + qual_run.sum())
    if len(group.free_at) > 1:
        ends = group.free_at.copy()
        np.add.at(ends, machine, setup + qual_run + jobs * group.processing[family])
        overhead = overhead_at(group, int(ends.max()))
    ledger = Ledger(family, jobs, has_setup, has_qual_run, setup, qual_run, overhead, machine, paid)
    lock(ledger)
    return ledger


def _with_lots_of(source: Schedule, priced: Schedule) -> Schedule:
    """Carry an order of lots over to another instance that has the same lots, on the same machines."""
    before, after = source.instance, priced.instance
    same = before.lots == after.lots and [m.name for m in before.machines[1:]] == [
        m.name for m in after.machines[1:]
    ]
    return with_lots(priced, own_lots_of(source)) if same else priced


def _in_order(steps: object) -> Iterable[object]:
    if not isinstance(steps, Iterable):
        raise InputError(f"a schedule is a sequence of family names or (family, jobs) pairs, not {steps!r:.60}")
    if isinstance(steps, set | frozenset | Mapping):
        raise InputError(f"a {type(steps).__name__} has no order of jobs; give the schedule as a list")
    return steps


def _parts_of(step: object, listed_under: str | None) -> tuple[str, int, str | None]:
    if isinstance(step, str):
        return step, 1, listed_under
    if isinstance(step, Batch):  # moving it to another machine's list moves it to that machine
        step = (
            (step.family, step.jobs) if listed_under or not step.machine else (step.family, step.jobs, step.machine)
        )
    if isinstance(step, tuple | list) and len(step) in (2, 3) and isinstance(step[0], str):
        tool = step[2] if len(step) == 3 else listed_under
        if len(step) == 2 or (isinstance(tool, str) and listed_under in (None, tool)):
            return step[0], checked_count(step[1], f"the jobs of a batch of {step[0]!r}"), tool
    raise InputError(f"a step of a schedule is a family name or a (family, jobs) pair, not {step!r:.60}")


def _machine_error(instance: Instance, name: object) -> InputError:
    if name is None:
        return InputError(
            f"the instance has {len(instance.machines)} machines, so the schedule must say which one runs each job"
        )
    if not instance.machines:
        return InputError(f"the schedule names the machine {name!r}, but the instance names no machines")
    return unknown_name("machine", name, (machine.name for machine in instance.machines))


def _batches(
    instance: Instance, family: ArrayLike, jobs: ArrayLike, machine: ArrayLike | None
) -> tuple[Ints, Ints, Ints]:
    rows, sizes = np.asarray(family, dtype=np.int64), np.asarray(jobs, dtype=np.int64)
    if len(sizes) and sizes.min() < 0:
        raise InputError("a batch cannot have a negative number of jobs")
    kept = np.flatnonzero(sizes)
    if len(instance.machines) <= 1:
        tools = np.zeros(len(kept), dtype=np.int64)
    elif machine is None:
        raise _machine_error(instance, None)
    else:
        tools = np.asarray(machine, dtype=np.int64)
        kept = kept[np.argsort(tools[kept], kind="stable")]
        tools = tools[kept]
    rows, sizes = rows[kept], sizes[kept]
    if instance.machines and len(barred := np.flatnonzero(~group_of(instance).can_run[tools, rows])):
        tool, name = instance.machines[tools[barred[0]]].name, instance.families[rows[barred[0]]].name
        raise InputError(f"machine {tool!r} cannot run family {name!r}")
    opens = np.ones(len(rows), dtype=np.bool_)
    opens[1:] = (rows[1:] != rows[:-1]) | (tools[1:] != tools[:-1])
    return rows[opens], np.add.reduceat(sizes, np.flatnonzero(opens)), tools[opens]


def _check_jobs(instance: Instance, family: Ints, jobs: Ints) -> None:
    wanted = group_of(instance).jobs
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


def _late_by_count(group: Group, family: Ints, jobs: Ints, machine: Ints) -> _Flags:
    """Whether more jobs precede each batch than its family's slack, or its previous batch there, allows."""
    before = sums_before(jobs, machine)
    allowed = group.slack[machine, family]
    pair = machine * len(group.jobs) + family
    by_pair = np.argsort(pair, kind="stable")
    returns = pair[by_pair[1:]] == pair[by_pair[:-1]]
    batch, previous = by_pair[1:][returns], by_pair[:-1][returns]
    allowed[batch] = before[previous] + jobs[previous] + group.threshold[family[batch]]
    return before > allowed


def _late_by_either(group: Group, family: Ints, machine: Ints, length: Ints, late_by_count: _Flags) -> _Flags:
    """Whether each batch is late by count or by time. Each qual-run delays the next batch, so they go in turn."""
    late = late_by_count.tolist()
    columns = (
        machine,
        family,
        length,
        group.expiry[machine, family],
        group.valid_for[family],
        group.qual_run[family],
    )
    current, now = -1, 0
    deadlines: dict[int, int] = {}
    for batch, (tool, row, time, first, valid_for, qual_run) in enumerate(
        zip(*(c.tolist() for c in columns), strict=True)
    ):
        if tool != current:
            current, now, deadlines = tool, int(group.free_at[tool]), {}
        late[batch] = late[batch] or now > deadlines.get(row, first)
        now += time + qual_run * late[batch]
        deadlines[row] = now + valid_for
    return np.array(late, dtype=np.bool_)
