"""The one evaluator: it checks and prices every schedule, whoever made it."""

import heapq
import warnings
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qualrun.instances.problem.arrays import MOST_JOBS, Group, Ints, lock
from qualrun.instances.problem.errors import InputError, QualrunWarning, unknown_name
from qualrun.instances.problem.features import BATCH_TOOLS, LIMITS_IN_TIME, ROUTES
from qualrun.instances.problem.formats import format_of
from qualrun.instances.problem.instance import (
    Instance,
    features_of,
    group_of,
    has_lot_features,
    index_of,
    job_name,
    machines_of,
    reaching,
    scoring_of,
    table_of,
    time_of,
)
from qualrun.instances.problem.ledger import Ledger, Timeline, sums_before, value_in
from qualrun.instances.problem.load import Load, check_loads, is_load, may_be_held, orders_in
from qualrun.instances.problem.quantities import checked_count
from qualrun.instances.problem.result import Result
from qualrun.instances.problem.schedule import Batch, Schedule, has_own_order, is_plan_for, ledger_of, timeline_of
from qualrun.instances.problem.state import states_of
from qualrun.instances.problem.step import has_expired
from qualrun.instances.problem.timing import Orders, Times, timed

Step: TypeAlias = str | tuple[str, int] | tuple[str, int, str] | Batch | Load | Mapping[str, Any] | Sequence[Any]
ScheduleLike: TypeAlias = Schedule | Result | Iterable[Step] | Mapping[str, Iterable[Step]]

_Flags: TypeAlias = NDArray[np.bool_]

_MOST_FAULTS_SHOWN = 10


def evaluate(instance: Instance, schedule: ScheduleLike) -> Schedule:
    """Check a schedule and price it.

    Args:
        instance: the instance that it is for.
        schedule: a list of lots' names, of families' names (one per job), of (family, jobs) pairs or of batches.
            For several machines, a dict with such a list for each machine's name, or one list of batches or of
            (family, jobs, machine) triples. A machine that is left out runs nothing. Where only families are named,
            each job is the first lot of its family that is left, and that its machine may run.
            With routes or batch tools, a list of Load objects, or of the result JSON's `loads`; or a dict with each
            machine's loads, where a load is also a job or a list of jobs, and a job is a (lot, operation) pair or a
            lot's name. A Load's `start` holds it, if it opens a queue-time limit.
    """
    schedule = schedule.schedule if isinstance(schedule, Result) else schedule
    if isinstance(schedule, Schedule) and is_plan_for(schedule, instance):
        return schedule
    steps: object = schedule.batches if isinstance(schedule, Schedule) else schedule
    if isinstance(schedule, Schedule) and schedule.instance.lots and _has_loads(schedule.instance, instance):
        steps = [load if load.held else replace(load, start=None) for load in schedule.loads]
    parts = steps.items() if isinstance(steps, Mapping) and instance.machines else [(None, steps)]
    lists = [(name, list(islice(_in_order(part), MOST_JOBS + 1))) for name, part in parts]
    if any(is_load(step) for _, part in lists for step in part[:1]) or (instance.lots and _has_loads(instance)):
        return price_loads(instance, orders_in(instance, ((name, step) for name, part in lists for step in part)))
    machines: dict[str | None, int] = {machine.name: row for row, machine in enumerate(instance.machines)}
    if len(machines) <= 1:
        machines[None] = 0
    names, jobs, machine, only_names = [], [], [], True
    for listed_under, part in lists:
        if listed_under is not None and listed_under not in machines:
            raise _machine_error(instance, listed_under)
        for step in part:
            name, count, tool = _parts_of(step, listed_under)
            if tool not in machines:
                raise _machine_error(instance, tool)
            names.append(name)
            jobs.append(count)
            machine.append(machines[tool])
            only_names = only_names and isinstance(step, str)
            if count > MOST_JOBS or len(jobs) > MOST_JOBS:
                raise InputError(f"the schedule has more jobs than the instance's {instance.jobs}")
    if isinstance(schedule, Schedule) and _keeps_its_lots(schedule, instance):
        return price_jobs(instance, _lot_rows(instance, schedule.lots or ()), np.repeat(machine, jobs))
    if only_names and _names_lots(instance, names):
        return price_jobs(instance, _lot_rows(instance, names), machine)
    return price(instance, _rows_in(index_of(instance), names, "family"), jobs, machine)


def price(instance: Instance, family: ArrayLike, jobs: ArrayLike, machine: ArrayLike | None = None) -> Schedule:
    """Price runs of `jobs` jobs of the families in rows `family`, on the machines in rows `machine`.

    Each machine takes its runs in the order given. Empty runs go, and neighbours are joined.
    """
    rows, sizes, tools = _batches(instance, family, jobs, machine)
    _check_jobs(instance, rows, sizes)
    if has_lot_features(instance):
        tools = np.repeat(tools, sizes)
        return price_jobs(instance, _lots_as_given(instance, np.repeat(rows, sizes), tools), tools)
    return Schedule(instance, _ledger_of_batches(instance, rows, sizes, tools))


def price_jobs(
    instance: Instance, jobs: ArrayLike, machine: ArrayLike | None = None, not_before: ArrayLike | None = None
) -> Schedule:
    """Price the jobs in rows `jobs`, each a load of its own, on the machines in rows `machine`.

    `not_before` is for a record of what ran, never for a plan: the tick at which each job was dispatched.
    """
    order = np.asarray(jobs, dtype=np.int64)
    kept, tools = _by_machine(instance, np.arange(len(order)), machine)
    waits = None if not_before is None else np.asarray(not_before, dtype=np.int64)[kept]
    return price_orders(instance, Orders.of(order[kept], tools, hold=waits), is_record=waits is not None)


def price_orders(instance: Instance, orders: Orders, *, is_record: bool = False) -> Schedule:
    """Price each machine's loads. A hold counts where the load opens a limit, and everywhere in a record."""
    orders = Orders.of(*orders)
    _check_each_job(instance, orders.job, orders.machine)
    check_loads(instance, orders)
    lock(orders)
    if not has_lot_features(instance) and not is_record:
        batches = _joined(table_of(instance).family[orders.job], np.ones_like(orders.job), orders.machine)
        return Schedule(
            instance, _ledger_of_batches(instance, *batches), None if instance.lots is None else orders.job
        )
    if not is_record and orders.hold.any():
        orders = orders._replace(hold=orders.hold * may_be_held(instance, orders))
    times = timed(instance, orders)
    if times.end.max(initial=0) > table_of(instance).horizon:
        times = timed(reaching(instance, int(orders.hold.max())), orders)
    return schedule_at(instance, orders, times, is_record=is_record)


def schedule_at(instance: Instance, orders: Orders, times: Times, *, is_record: bool) -> Schedule:
    """The schedule of sorted orders that ran at these times."""
    job, machine, table, end = orders.job, orders.machine, table_of(instance), times.end
    if end.max(initial=0) > table.horizon:
        table = table_of(reaching(instance, int(end.max())))
    opens = times.has_setup > 0
    opens[:1] = True
    opens[1:] |= (machine[1:] != machine[:-1]) | ((times.start[1:] != end[:-1]) & ~orders.joins[1:])
    first = np.flatnonzero(opens)
    jobs = np.diff(first, append=len(job))
    value = value_in(table, job, times.begin, end, int(times.setup.sum() + times.qual_run.sum()))
    paying = (times.has_setup[first] > 0, times.has_qual_run[first] > 0, times.setup[first], times.qual_run[first])
    spans = (times.start[first], end[first + jobs - 1])
    ledger = _ledger(instance, table.family[job[first]], jobs, machine[first], paying, spans, value)
    batch, held = np.cumsum(opens) - 1, (times.held > 0) & may_be_held(instance, orders)
    timeline = Timeline(job, table.family[job], machine, batch, times.start, times.begin, end, orders.load, held)
    lock(timeline)
    return Schedule(instance, ledger._replace(holds=int(held.sum())), job, is_record, (table, timeline))


def with_lots(schedule: Schedule, lots: Iterable[str] | None) -> Schedule:
    """The schedule with its own lot for each job, batch after batch. None gives it the instance's order again."""
    instance, ledger = schedule.instance, ledger_of(schedule)
    if lots is None:
        return price(instance, ledger.family, ledger.jobs, ledger.machine)
    rows = [-1 if instance.lots is None else instance.lots.rows.get(lot, -1) for lot in lots]
    family = np.repeat(ledger.family, ledger.jobs)
    if len(set(rows) - {-1}) < len(rows) or not np.array_equal(table_of(instance).family[rows], family):
        raise InputError("each lot must be given once, for a job of its own family")
    return price_jobs(instance, rows, np.repeat(ledger.machine, ledger.jobs))


def _ledger_of_batches(instance: Instance, family: Ints, jobs: Ints, machine: Ints) -> Ledger:
    """The ledger where lots are alike, so that a batch is one step."""
    group = group_of(instance)
    has_setup = family != group.set_up[machine]
    has_setup[1:] |= machine[1:] == machine[:-1]
    if LIMITS_IN_TIME in features_of(instance):
        states, runs = states_of(instance), zip(family.tolist(), jobs.tolist(), machine.tolist(), strict=True)
        has_qual_run = np.array([states[tool].run_batch(*run).has_qual_run for *run, tool in runs], dtype=np.bool_)
    else:
        has_qual_run = _expired_by_count(group, family, jobs, machine)
    setup, qual_run = group.setup[family] * has_setup, group.qual_run[family] * has_qual_run
    length = setup + qual_run + jobs * group.processing[family]
    start = sums_before(length, machine) + group.free_at[machine]
    return _ledger(
        instance, family, jobs, machine, (has_setup, has_qual_run, setup, qual_run), (start, start + length)
    )


def _ledger(
    instance: Instance,
    family: Ints,
    jobs: Ints,
    machine: Ints,
    paying: tuple[_Flags, _Flags, Ints, Ints],
    spans: tuple[Ints, Ints],
    value: int | None = None,
) -> Ledger:
    """Add the totals. Without a `value`, the objective is the makespan."""
    (start, end), scoring, free_at = spans, scoring_of(instance), group_of(instance).free_at
    makespan = int(end.max()) if len(end) else 0
    overhead = paid = int((paying[2] + paying[3]).sum())
    if len(free_at) > 1 or value is not None:
        overhead += int(np.maximum(makespan - free_at, 0).sum() - (end - start).sum())
    value = scoring.makespan_price * makespan if value is None else value
    score = overhead if scoring.on_overhead else value
    ledger = Ledger(family, jobs, *paying, overhead, machine, paid, start, end, makespan, value, score)
    lock(ledger)
    return ledger


def _has_loads(*instances: Instance) -> bool:
    """Whether the order of lots on each machine is too little to say what a schedule of one of them is."""
    return any(feature in features_of(each) for each in instances for feature in (ROUTES, BATCH_TOOLS))


def price_loads(instance: Instance, orders: Orders) -> Schedule:
    """Price loads with the starts that a user gave, and say so if one could not be kept."""
    schedule = price_orders(instance, orders)
    start = timeline_of(schedule).start
    for entry in np.flatnonzero(start < orders.hold)[:1]:
        message = (
            f"{job_name(instance, orders.job[entry])} starts at {time_of(instance, start[entry])} and not at "
            f"{time_of(instance, orders.hold[entry])}: only a load that opens a queue-time limit may be held"
        )
        warnings.warn(QualrunWarning(message, "load-not-held"), stacklevel=3)
    return schedule


def _keeps_its_lots(source: Schedule, instance: Instance) -> bool:
    """Whether a schedule of another instance has an order of lots to carry over to this one."""
    before, after = source.instance.lots, instance.lots
    if before is None or after is None or not (has_own_order(source) or has_lot_features(instance)):
        return False
    return before.keys() == after.keys() and all(set(before[family]) == set(after[family]) for family in after)


def _names_lots(instance: Instance, names: list[str]) -> bool:
    """Whether the names are those of lots. Where they could be either, only format 3 takes them for lots."""
    if instance.lots is None:
        return False
    lots, families = (sum(name in known for name in names) for known in (instance.lots.rows, index_of(instance)))
    return lots > families or (
        lots == families == len(set(names)) == len(instance.lots.rows) and format_of(instance) >= 3
    )


def _lot_rows(instance: Instance, names: Iterable[str]) -> list[int]:
    return _rows_in({} if instance.lots is None else instance.lots.rows, names, "lot")


def _rows_in(rows: Mapping[str, int], names: Iterable[str], kind: str) -> list[int]:
    try:
        return [rows[name] for name in names]
    except KeyError as error:
        raise unknown_name(kind, error.args[0], rows) from None


def _lots_as_given(instance: Instance, family: Ints, machine: Ints) -> list[int]:
    """A lot for each job: the machine that is free first takes the first lot of the family that it may run."""
    queues: list[deque[int]] = [deque() for _ in instance.families]
    for lot, row in enumerate(table_of(instance).family.tolist()):
        queues[row].append(lot)
    states, families, lots = states_of(instance), family.tolist(), [0] * len(family)
    edges = np.searchsorted(machine, np.arange(len(states) + 1)).tolist()
    turns = sorted((state.clock, tool, edges[tool]) for tool, state in enumerate(states))
    while turns:
        _, tool, job = heapq.heappop(turns)
        if job < edges[tool + 1]:
            lots[job] = next(filter(states[tool].may_run, queues[families[job]]), -1)
            if lots[job] < 0:
                raise InputError(
                    f"no lot of family {instance.families[families[job]].name!r} is left that machine "
                    f"{instance.machines[tool].name!r} may run; name the lots in the schedule"
                )
            queues[families[job]].remove(lots[job])
            heapq.heappush(turns, (states[tool].run(lots[job]).end, tool, job + 1))
    return lots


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
    kept, tools = _by_machine(instance, np.flatnonzero(sizes), machine)
    rows, sizes = rows[kept], sizes[kept]
    if instance.machines and len(barred := np.flatnonzero(~group_of(instance).can_run[tools, rows])):
        tool, name = instance.machines[tools[barred[0]]].name, instance.families[rows[barred[0]]].name
        raise InputError(f"machine {tool!r} cannot run family {name!r}")
    return _joined(rows, sizes, tools)


def _by_machine(instance: Instance, kept: Ints, machine: ArrayLike | None) -> tuple[Ints, Ints]:
    """The places in `kept`, sorted by their machines, and those machines."""
    if len(instance.machines) <= 1:
        return kept, np.zeros(len(kept), dtype=np.int64)
    if machine is None:
        raise _machine_error(instance, None)
    tools = np.asarray(machine, dtype=np.int64)
    kept = kept[np.argsort(tools[kept], kind="stable")]
    return kept, tools[kept]


def _joined(rows: Ints, sizes: Ints, tools: Ints) -> tuple[Ints, Ints, Ints]:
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


def _check_each_job(instance: Instance, order: Ints, machine: Ints) -> None:
    table, named = table_of(instance), partial(job_name, instance)
    given = np.bincount(order, minlength=len(table.family))
    if len(wrong := np.flatnonzero(given != 1)):
        faults = [
            f"{named(lot)} is in the schedule {given[lot]} times, not once" for lot in wrong[:_MOST_FAULTS_SHOWN]
        ]
        raise InputError(
            "\n".join(faults + [f"and {len(wrong) - len(faults)} more lots"] * (len(wrong) > len(faults)))
        )
    for job in np.flatnonzero(table.processing[table.timing[order], machine] < 0)[:1]:
        raise InputError(f"machine {machines_of(instance)[machine[job]].name!r} may not run {named(order[job])}")


def _expired_by_count(group: Group, family: Ints, jobs: Ints, machine: Ints) -> _Flags:
    """The step for all batches at once, which counts alone allow. The fast engines price millions of batches."""
    before = sums_before(jobs, machine)
    allowed = group.slack[machine, family]
    pair = machine * len(group.jobs) + family
    by_pair = np.argsort(pair, kind="stable")
    returns = pair[by_pair[1:]] == pair[by_pair[:-1]]
    batch, previous = by_pair[1:][returns], by_pair[:-1][returns]
    allowed[batch] = before[previous] + jobs[previous] + group.threshold[family[batch]]
    return np.asarray(has_expired(before, allowed, 0, 0))
