"""An instance job by job, as read-only arrays of whole numbers."""

from collections import Counter
from collections.abc import Mapping, Sequence
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.instances.problem.arrays import Group, Ints, check_horizon, lock
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.family import Family
from qualrun.instances.problem.lot import Lot, Lots, step_name, steps_of
from qualrun.instances.problem.machine import Machine
from qualrun.instances.problem.objective import MEASURES, Objective
from qualrun.instances.problem.operation import Operation
from qualrun.instances.problem.quantities import LARGEST, Time, places, to_ticks
from qualrun.instances.problem.routes import Sizes, routes_of, sizes_of

MOST_CELLS = 20_000_000  # of the table of processing times, and of that of setups: 160 MB each


class JobTable(NamedTuple):
    """Any instance. A job is one operation of one lot; they come lot after lot, in the order of the routes.

    Times are in ticks. A schedule's value, in *value ticks*, is makespan_price * makespan + lost_price * lost time
    + the sum over the jobs of tardiness_price * max(0, end - due) + flow_price * (end - release) + excess_price *
    (max(0, begin - start_by) + max(0, begin - the opener's end - max_wait)). Up to the horizon it is at most 2**62,
    even if every limit were at time zero or before, so a delay times a sum of prices is too. The fields that a
    Group has too mean the same here.
    """

    family: Ints  # [job], like the next seven
    release: Ints  # of its lot
    due: Ints  # `horizon` if there is none, like the next; only a lot's last job has one
    start_by: Ints
    weight: Ints  # of its lot, times `weight_scale`
    tardiness_price: Ints  # 0 but for a lot's last job, like the next
    flow_price: Ints
    timing: Ints  # its row of `processing`
    processing: Ints  # [timing, machine]: -1 where it may not run
    setup_row: Ints  # [previous family]: its row of `setups`; the last entry is for a machine that is not set up
    setups: Ints  # [setup row, next family]; a machine that stays with its family pays none
    qual_run: Ints  # [family], like the next two
    threshold: Ints
    valid_for: Ints
    free_at: Ints  # [machine], like the next
    set_up: Ints
    slack: Ints  # [machine, family], like the next
    expiry: Ints
    down: Ints  # [window, from or until]: those that can matter, by machine and time; none overlap
    first_down: Ints  # [machine]: its windows reach from here to the next machine's entry
    makespan_price: int
    lost_price: int
    excess_price: int
    horizon: int  # no schedule ends later, except by a hold that is longer than any can gain by
    weight_scale: int
    price_scale: int  # the price of a weight of 1
    first_job: Ints  # [lot]: its jobs reach from here to the next lot's entry
    lot: Ints  # [job], like the next seven
    previous: Ints  # the job before it on its route, or -1
    following: Ints  # the job after it, or -1
    min_wait: Ints
    opener: Ints  # the job whose end opens its queue-time limit, or -1
    max_wait: Ints  # `horizon` if there is none
    opens: Ints  # 1 if it opens a limit, so that its load may be held
    size: Ints  # in the same steps as the capacities
    capacity: Ints  # [machine, family]: 0 where it runs one lot at a time
    setup_ahead: Ints  # [machine]: 1 or 0


class Parts(NamedTuple):
    """What an instance is made of. There is at least one machine."""

    families: tuple[Family, ...]
    machines: tuple[Machine, ...]
    lots: Lots | None
    setups: Mapping[tuple[str, str], Time]
    objective: Objective
    rows: Mapping[str, int]  # of the families

    @property
    def detailed(self) -> Sequence[Lot]:
        """The lots, if any has times of its own."""
        return self.lots.listed if self.lots is not None and self.lots.detailed else ()

    @property
    def operations(self) -> list[Operation]:
        """The operations of all routes."""
        return [operation for lot in self.detailed for operation in lot.route]

    @property
    def steps(self) -> Sequence[Lot | Operation]:
        """The `steps_of` all detailed lots."""
        has_routes = self.lots is not None and self.lots.has_routes_or_sizes
        return [step for lot in self.detailed for step in steps_of(lot)] if has_routes else self.detailed


def times_beyond_families(parts: Parts) -> set[Time]:
    """The times of lots, machines and pairs, which must be whole in ticks too."""
    times: set[Time | None] = set(parts.setups.values())
    for machine in parts.machines:
        times.update(machine.processing.values(), *machine.down)
    for key in ("release", "due", "start_by"):
        times.update(map(attrgetter(key), parts.detailed))
    for lot in parts.detailed:
        times.update(_own_times(lot))
    for operation in parts.operations:
        times.update((operation.start_by, operation.min_wait, operation.max_wait), _own_times(operation))
    if any(machine.capacity for machine in parts.machines):
        times.add(0)  # only the table has the capacities
    return {time for time in times if time is not None}


def horizon_of(parts: Parts, scale: int, last_hold: int = 0) -> int:
    """A time by which all is done at its slowest, after the last arrival, window and hold.

    A hold can make a schedule as long as one likes. But once all machines have stood idle for longer than every
    `valid_for`, after the last window, waiting longer changes nothing except to delay what follows. So a best
    schedule has at most one such pause for each limit.
    """
    slowest = {family.name: family.processing for family in parts.families}
    dearest = {family.name: family.setup for family in parts.families}
    for machine in parts.machines:
        slowest |= {name: time for name, time in machine.processing.items() if time > slowest[name]}
    for (_, name), time in parts.setups.items():
        dearest[name] = max(dearest[name], time)
    work = sum(
        max(f.jobs, 1) * sum(to_ticks(time, scale) for time in (slowest[f.name], dearest[f.name], f.qual_run))
        for f in parts.families
    )
    operations = parts.operations
    longest = Counter((step.family, max(_own_times(step))) for step in parts.steps if step.processing is not None)
    for (name, time), jobs in longest.items():
        work += jobs * max(0, to_ticks(time, scale) - to_ticks(slowest[name], scale))
    work += sum(to_ticks(operation.min_wait, scale) for operation in operations)
    if limits := sum(operation.max_wait is not None for operation in operations):
        pause = max((f.valid_for or 0 for f in parts.families if f.jobs and f.qual_run), default=0)
        work += limits * (to_ticks(pause, scale) + 1)
    moments = (*(machine.free_at for machine in parts.machines), *(lot.release for lot in parts.detailed))
    horizon = max(to_ticks(max(moments), scale), last_hold) + work
    for begin, until in sorted(window for machine in parts.machines for window in machine.down):
        if limits or to_ticks(begin, scale) < horizon:
            horizon = max(horizon, to_ticks(until, scale) + work)
    return horizon


def job_table(parts: Parts, group: Group, scale: int) -> JobTable:
    """The table. It refuses a job that no machine may run, and a value that could overflow."""
    given, horizon = None if parts.lots is None else parts.lots.given, group.horizon
    if given is None:
        family = np.repeat(np.arange(len(group.jobs), dtype=np.int64), group.jobs)
    else:
        family = np.array([parts.rows[step.family] for step in parts.steps or given], dtype=np.int64)
    lots, weight_scale = parts.detailed, 1
    routes, sizes = routes_of(lots, len(family), scale, horizon), sizes_of(parts.machines, lots, parts.rows)
    is_last = routes.following < 0
    if lots:
        weight_scale = 10 ** max(map(places, {lot.weight for lot in lots}))
        release, due = (_moments(lots, key, scale, horizon)[routes.lot] for key in ("release", "due"))
        due[~is_last] = horizon
        start_by = _moments(parts.steps, "start_by", scale, horizon)
        weights = [to_ticks(lot.weight, weight_scale) for lot in lots]
        _check_sum(max(weights), "a lot's weight")
        weight = np.array(weights, dtype=np.int64)[routes.lot]
    else:
        release, weight = np.zeros(len(family), dtype=np.int64), np.ones_like(family)
        due = start_by = np.full_like(family, horizon)

    objective = parts.objective
    by_lot = weight_scale if "tardiness" in objective or "flow_time" in objective else 1
    by_measure = 10 ** max(map(places, objective.values()))
    makespan, tardiness, flow, lost, excess = (to_ticks(objective.get(m, 0), by_measure) for m in MEASURES)
    makespan, lost, excess = makespan * by_lot, lost * by_lot, excess * by_lot
    most = (makespan + lost) * (horizon or 1)
    for price, counts, since in (
        (tardiness, weight, due),
        (flow, weight * is_last, release),
        (excess, (routes.opener >= 0).astype(np.int64), np.zeros_like(release)),
        (excess, np.ones_like(weight), start_by),
    ):
        if price:
            longest = np.where(since < horizon, horizon - np.minimum(since, 0), 1)
            most += price * (1 + exact_dot(counts, longest))
    _check_sum(most, "the objective")
    table = JobTable(
        family,
        release,
        due,
        start_by,
        weight,
        tardiness * weight * (due < horizon) if tardiness else np.zeros(len(family), dtype=np.int64),
        flow * weight * is_last if flow else np.zeros(len(family), dtype=np.int64),
        *_processing(parts, group, family, routes.lot, scale, sizes),
        *_setups(parts, group, scale),
        group.qual_run,
        group.threshold,
        group.valid_for,
        group.free_at,
        group.set_up,
        group.slack,
        group.expiry,
        *_windows(parts, group, scale),
        makespan,
        lost,
        excess,
        horizon,
        weight_scale,
        by_measure * by_lot,
        *routes,
        sizes.of_lot[routes.lot] if lots else np.full_like(family, sizes.unit),
        sizes.capacity,
        np.array([machine.setup_ahead for machine in parts.machines], dtype=np.int64),
    )
    lock(table)
    return table


def can_expire(table: JobTable) -> NDArray[np.bool_]:
    """For each family, whether any schedule might pay for a qual-run of it."""
    limited = np.minimum(table.threshold, table.slack.min(axis=0)) < len(table.family)
    limited |= np.minimum(table.valid_for, table.expiry.min(axis=0)) < table.horizon
    return np.asarray(limited & (table.qual_run > 0))


def exact_dot(left: Ints, right: Ints) -> int:
    """The sum of products of numbers that are not negative, however large it is."""
    if int(left.max(initial=0)) * int(right.max(initial=0)) * len(left) <= LARGEST:
        return int(left @ right)
    return sum(a * b for a, b in zip(left.tolist(), right.tolist(), strict=True))


def _own_times(step: Lot | Operation) -> Sequence[Time]:
    own = step.processing
    return () if own is None else (own,) if isinstance(own, int | float) else tuple(own.values())


def _check_sum(most: int, what: str) -> None:
    if most > LARGEST:
        raise InputError(
            f"{what} is too large for 64-bit arithmetic: it could reach {most:.2e} steps, and the limit is "
            f"{LARGEST:.2e}; use smaller weights, a larger unit of time or fewer decimal places"
        )


def _moments(lots: Sequence[Lot | Operation], key: str, scale: int, horizon: int) -> Ints:
    ticks = [horizon if (t := getattr(lot, key)) is None else min(to_ticks(t, scale), horizon) for lot in lots]
    check_horizon(horizon - min(ticks), scale)
    return np.array(ticks, dtype=np.int64)


def _processing(
    parts: Parts, group: Group, family: Ints, lot_of: Ints, scale: int, sizes: Sizes
) -> tuple[Ints, Ints]:
    """A row for each family, and then one for each kind of job that has its own times, machines or size."""
    rows: dict[object, int] = {}
    kinds: list[tuple[int, int]] = []  # the first such job, and its size
    timing, families = family.copy() if parts.detailed else family, len(group.jobs)
    all_steps = parts.steps
    sized = sizes.of_lot[lot_of].tolist() if all_steps and sizes.capacity.any() else [sizes.unit] * len(all_steps)
    for place, (step, size) in enumerate(zip(all_steps, sized, strict=True)):
        if step.processing is not None or step.machines is not None or size != sizes.unit:
            own = tuple(step.processing.items()) if isinstance(step.processing, dict) else step.processing
            timing[place] = row = rows.setdefault((step.family, own, step.machines, size), families + len(kinds))
            if row == families + len(kinds):
                kinds.append((place, size))
    _check_cells(families + len(kinds), "families and lots with times of their own", len(group.free_at), "machines")
    steps = [all_steps[job] for job, _ in kinds]
    of_row = np.array([*range(families), *(parts.rows[step.family] for step in steps)], dtype=np.int64)
    times = np.repeat(group.processing[:, None], len(group.free_at), axis=1)
    for column, machine in enumerate(parts.machines):
        for name, time in machine.processing.items():
            times[parts.rows[name], column] = to_ticks(time, scale)
    times, allowed = times[of_row], group.can_run.T[of_row]
    columns = {machine.name: column for column, machine in enumerate(parts.machines)}
    for row, step in enumerate(steps, families):
        try:
            if isinstance(step.processing, Mapping):
                own_times = [to_ticks(time, scale) for time in step.processing.values()]
                times[row, [columns[name] for name in step.processing]] = own_times
            elif step.processing is not None:
                times[row] = to_ticks(step.processing, scale)
            if step.machines is not None:
                dedicated = [columns[name] for name in step.machines]
                able = allowed[row, dedicated]
                allowed[row] = False
                allowed[row, dedicated] = able
        except KeyError as error:
            name = _job_name(parts, kinds[row - families][0])
            raise InputError(f"{name}: {unknown_name('machine', error.args[0], columns)}") from None
    _check_machines(parts, timing, allowed, "none of its machines can run its family")
    if sizes.capacity.any():
        room, needed = sizes.capacity.T[of_row], np.array([sizes.unit] * families + [size for _, size in kinds])
        allowed &= (room == 0) | (room >= needed[:, None])
        _check_machines(parts, timing, allowed, "its size is over the capacity of every machine that could")
    times[~allowed] = -1
    return timing, times


def _check_machines(parts: Parts, timing: Ints, allowed: NDArray[np.bool_], reason: str) -> None:
    for job in np.flatnonzero((allowed.sum(axis=1) == 0)[timing])[:1]:
        raise InputError(f"no machine may run {_job_name(parts, job)}: {reason}")


def _job_name(parts: Parts, job: int) -> str:
    lots = parts.lots.listed if parts.lots else ()
    names = [step_name(lot, number) for lot in lots for number in range(1, len(steps_of(lot)) + 1)]
    return names[job] if names else f"job {job}"


def _setups(parts: Parts, group: Group, scale: int) -> tuple[Ints, Ints]:
    """Row 0 has the families' own setups, and each family that is left at other times has a row."""
    index = parts.rows
    pairs = [(index[a], index[b], to_ticks(time, scale)) for (a, b), time in parts.setups.items() if a != b]
    before, after, time = np.array(pairs, dtype=np.int64).reshape(-1, 3).T
    differs = time != group.setup[after]
    left = np.unique(before[differs])
    _check_cells(len(left) + 1, "families with setups by pair", len(group.jobs), "families")
    setup_row = np.zeros(len(group.jobs) + 1, dtype=np.int64)
    setup_row[left] = np.arange(1, len(left) + 1)
    setups = np.tile(group.setup, (len(left) + 1, 1))
    setups[setup_row[before[differs]], after[differs]] = time[differs]
    return setup_row, setups


def _windows(parts: Parts, group: Group, scale: int) -> tuple[Ints, Ints]:
    windows: list[list[int]] = []
    first = [0]
    for machine, free_at in zip(parts.machines, group.free_at.tolist(), strict=True):
        for window in sorted(machine.down):
            begin, until = (to_ticks(time, scale) for time in window)
            if begin < min(until, group.horizon) and until > free_at:
                if len(windows) > first[-1] and begin < windows[-1][1]:
                    windows[-1][1] = max(windows[-1][1], until)
                else:
                    windows.append([max(begin, -1), until])
        first.append(len(windows))
    return np.array(windows, dtype=np.int64).reshape(-1, 2), np.array(first, dtype=np.int64)


def _check_cells(rows: int, of_rows: str, columns: int, of_columns: str) -> None:
    if rows * columns > MOST_CELLS:
        raise InputError(
            f"{rows:,} {of_rows} times {columns:,} {of_columns} are more than the limit of {MOST_CELLS:,}"
        )
