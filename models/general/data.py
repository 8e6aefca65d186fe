"""Any instance as the general models read it: plain whole numbers, as small as they can be made.

Numbers beyond a solver's range are rounded. The rounded instance alone would bound nothing, since a lot that ends
sooner lets its family expire sooner. So each moment in a model stands for the true one, rounded down, and the model
allows for `LotData.error`: an end may be that much later than its parts add up to, and "a is after b" needs only
a > b - error. Every true schedule is then a solution that costs no more. docs/proofs/models.md has the proof.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import price_orders
from qualrun.instances.problem.features import BATCH_TOOLS
from qualrun.instances.problem.instance import Instance, features_of, table_of
from qualrun.instances.problem.job_table import JobTable
from qualrun.instances.problem.schedule import Schedule, ledger_of, timeline_of
from qualrun.instances.problem.timing import Orders
from qualrun.models.rounding import Range, coarsened

NOT_SET_UP = -1
_ROUNDING_ERROR = 4  # steps: a start, a setup, a qual-run and a processing time each lose less than one


class LotKind(NamedTuple):
    """Jobs that a model does not tell apart. With routes or loads it is always one job."""

    rows: tuple[int, ...]  # in the instance's table of jobs
    family: int
    release: int  # of its lot; 0 or more
    processing: dict[int, int]  # by each machine that may run it
    previous: int  # the kind before it on its route, or -1
    min_wait: int
    opens: bool  # whether its load may be held
    size: int


class MachineData(NamedTuple):
    """A machine that may run something."""

    free_at: int
    set_up: int
    down: tuple[tuple[int, int], ...]  # sorted and disjoint
    families: tuple[int, ...]
    room: int  # the most loads that it can run by the horizon
    slack: dict[int, int]  # by each family whose count can be exceeded there
    expiry: dict[int, int]  # by each family that can expire there
    capacity: dict[int, int]  # by each family of which two jobs fit into one load there
    setup_ahead: bool


class Charge(NamedTuple):
    """A job costs `price` for each step by which its end, or else the begin of its processing, is after `limit`."""

    measure: str
    kind: int
    at_end: bool
    limit: int
    price: int
    opener: int = -1  # the kind from whose end the limit counts, if not from time zero


@dataclass(frozen=True)
class LotData:
    """Times are in steps of `step` ticks, and a model's objective z is `base + value_step * z` value ticks."""

    kinds: tuple[LotKind, ...]
    machines: dict[int, MachineData]
    setups: dict[tuple[int, int], int]  # (previous or NOT_SET_UP, family)
    qual_run: dict[int, int]  # by family, like the next two
    threshold: dict[int, int]
    valid_for: dict[int, int]
    charges: tuple[Charge, ...]
    makespan_price: int
    lost_price: int
    horizon: int  # a model allows every schedule that ends by then
    step: int
    value_step: int
    base: int
    error: int  # 0 if no time is rounded

    @cached_property
    def longest(self) -> int:
        """No lot takes longer, with its setup and its qual-run."""
        processing = (time for kind in self.kinds for time in kind.processing.values())
        return sum(max(times, default=0) for times in (processing, self.setups.values(), self.qual_run.values()))

    @cached_property
    def slip(self) -> int:
        """By how much rounding can move a sum or a difference of two times."""
        return min(1, self.error)

    @cached_property
    def has_routes(self) -> bool:
        """Whether any job follows another."""
        return any(kind.previous >= 0 for kind in self.kinds)

    @cached_property
    def has_loads(self) -> bool:
        """Whether any two jobs can share a load."""
        return any(machine.capacity for machine in self.machines.values())

    @cached_property
    def may_tie(self) -> bool:
        """Whether jobs are so short that their times alone do not keep the orders in line with the routes."""
        return self.has_routes and any(min(kind.processing.values()) <= self.slip for kind in self.kinds)


class Row(NamedTuple):
    """One job of a schedule. The rows of a machine are in its order, and those of a load by their kinds."""

    machine: int
    kind: int
    joins: int  # 1 if it shares the load of the row before it
    start: int  # in steps


def lot_data(
    instance: Instance,
    *,
    by_family: bool = False,
    most_value: int | None = None,
    exact: Range | None = None,
    in_ticks: bool = False,
) -> LotData:
    """The data, rounded if it must be to stay within `exact`.

    `by_family` is for lots that are alike. With `most_value`, only schedules up to that value are needed.
    A step is the greatest common divisor of the times, or one tick with `in_ticks` or if a load may be held.
    """
    table = table_of(instance)
    kinds = _kinds(table, by_family and BATCH_TOOLS not in features_of(instance))
    families = sorted({kind.family for kind in kinds})
    before = {NOT_SET_UP, *families, *table.set_up.tolist()}
    setups = {(g, f): 0 if g == f else int(table.setups[table.setup_row[g], f]) for g in before for f in families}
    qual_run = {f: int(table.qual_run[f]) for f in families}
    charges = list(_charges(table, kinds))
    # No lot ends or begins before 0, so what it is charged until then is a constant.
    base = sum(-min(0, charge.limit) * charge.price * len(kinds[charge.kind].rows) for charge in charges)
    charges = [charge._replace(limit=max(0, charge.limit)) for charge in charges]
    horizon = _last_end(table, kinds, setups, qual_run)
    if most_value is not None:
        horizon = min(horizon, _last_end_within(most_value - base, table, kinds, charges))
    charges = [charge for charge in charges if charge.limit < horizon]

    times = [time for kind in kinds for time in (kind.release, kind.min_wait, *kind.processing.values())]
    times += [*setups.values(), *qual_run.values(), *table.free_at.tolist(), *table.down.ravel().tolist()]
    times += [charge.limit for charge in charges] + [1] * (in_ticks or bool(table.opens.any()))
    step = math.gcd(*(time for time in times if 0 < time <= horizon)) or 1
    unit = math.gcd(int(table.makespan_price), int(table.lost_price), *(c.price for c in charges)) or 1
    divisor = step
    if exact is not None:
        prices = sum(charge.price * len(kinds[charge.kind].rows) for charge in charges)
        prices += int(table.makespan_price) + int(table.lost_price) * instance.jobs
        unit = coarsened(unit, prices, exact.price)
        dearest = prices * horizon if most_value is None else most_value - base
        step = max(coarsened(step, horizon, exact.time), coarsened(step, dearest // unit, exact.value))
    up = step - 1 if step > divisor else 0  # added to what is rounded up: a limit that is charged, and valid_for

    def steps(ticks: int) -> int:
        """Rounded down, which is exact for an expiry if all turns are at whole steps. Later times are alike."""
        return max(-1, int(ticks) // step) if ticks <= horizon else horizon // step + 1

    usable = {k for k, free_at in enumerate(table.free_at.tolist()) if free_at <= horizon}
    kinds = [
        kind._replace(
            release=steps(kind.release),
            min_wait=steps(kind.min_wait),
            processing={k: steps(time) for k, time in kind.processing.items() if k in usable},
        )
        for kind in kinds
    ]
    machines = {}
    for k in sorted({k for kind in kinds for k in kind.processing}):
        runs = sorted({kind.family for kind in kinds if k in kind.processing})
        free_at = steps(table.free_at[k])
        room = _room(
            horizon // step - free_at, [c.processing[k] for c in kinds if k in c.processing for _ in c.rows]
        )
        counted = [f for f in runs if min(table.slack[k, f], table.threshold[f]) < room - 1]
        timed = [f for f in runs if min(table.expiry[k, f], table.valid_for[f]) < horizon]
        windows = [(a, b) for a, b in _windows(table, k) if a <= horizon and b > table.free_at[k]]
        machines[k] = MachineData(
            free_at,
            int(table.set_up[k]),
            tuple((steps(since), steps(until)) for since, until in windows),
            tuple(runs),
            room,
            {f: int(table.slack[k, f]) for f in counted},
            {f: steps(table.expiry[k, f]) for f in timed},
            _capacities(table, k, kinds),
            bool(table.setup_ahead[k]),
        )
    # The end of an opener is rounded down, so its limit gets one more step.
    charges = [c._replace(limit=steps(c.limit + up) + (up > 0 and c.opener >= 0)) for c in charges]
    return LotData(
        tuple(kinds),
        machines,
        {pair: steps(time) for pair, time in setups.items()},
        {f: steps(time) for f, time in qual_run.items()},
        {f: int(table.threshold[f]) for f in families},
        {f: steps(int(table.valid_for[f]) + up) for f in families},
        tuple(c._replace(price=c.price // unit) for c in charges if c.price >= unit),
        int(table.makespan_price) // unit,
        int(table.lost_price) // unit,
        horizon // step,
        step,
        step * unit,
        base,
        _ROUNDING_ERROR if up else 0,
    )


def check_start(schedule: Schedule, data: LotData) -> Schedule:
    """Refuse a start that is no solution of the model."""
    if ledger_of(schedule).makespan // data.step > data.horizon:
        raise InputError("the start holds a load for longer than the model allows; no best schedule needs that")
    return schedule


def rows_of(schedule: Schedule, data: LotData) -> list[Row]:
    """A schedule as rows, machine after machine."""
    line, kind_of = timeline_of(schedule), {row: j for j, kind in enumerate(data.kinds) for row in kind.rows}
    jobs = sorted(zip(*(each.tolist() for each in (line.load, line.job, line.machine, line.start)), strict=True))
    return [
        Row(k, kind_of[job], at > 0 and load == jobs[at - 1][0], start // data.step)
        for at, (load, job, k, start) in enumerate(jobs)
    ]


def schedule_at(instance: Instance, data: LotData, rows: Sequence[Sequence[int]]) -> Schedule:
    """The priced schedule of rows. A start counts only for a load that may be held."""
    jobs = [iter(kind.rows) for kind in data.kinds]
    columns = [(next(jobs[j]), k, joins, start * data.step) for k, j, joins, start in rows]
    return price_orders(instance, Orders.of(*np.array(columns, dtype=np.int64).reshape(-1, 4).T))


def _kinds(table: JobTable, by_family: bool) -> list[LotKind]:
    alike: dict[int, list[int]] = {}
    for row, family in enumerate(table.family.tolist()):
        alike.setdefault(family if by_family else row, []).append(row)
    unit = math.gcd(*table.size.tolist())
    return [
        LotKind(
            tuple(rows),
            int(table.family[rows[0]]),
            max(0, int(table.release[rows[0]])),
            {k: time for k, time in enumerate(table.processing[table.timing[rows[0]]].tolist()) if time >= 0},
            int(table.previous[rows[0]]),
            int(table.min_wait[rows[0]]),
            bool(table.opens[rows[0]]),
            int(table.size[rows[0]]) // unit,
        )
        for rows in alike.values()
    ]


def _capacities(table: JobTable, machine: int, kinds: list[LotKind]) -> dict[int, int]:
    sizes: dict[int, list[int]] = {}
    for kind in kinds:
        if machine in kind.processing and table.capacity[machine, kind.family]:
            sizes.setdefault(kind.family, []).append(kind.size)
    unit = math.gcd(*table.size.tolist())
    rooms = {f: min(int(table.capacity[machine, f]) // unit, sum(own)) for f, own in sizes.items() if own[1:]}
    return {f: room for f, room in rooms.items() if sum(sorted(sizes[f])[:2]) <= room}


def _charges(table: JobTable, kinds: list[LotKind]) -> Iterable[Charge]:
    for j, kind in enumerate(kinds):
        row = kind.rows[0]
        for measure, at_end, limit, price in (
            ("tardiness", True, table.due[row], table.tardiness_price[row]),
            ("flow_time", True, table.release[row], table.flow_price[row]),
            ("queue_time_excess", False, table.start_by[row], table.excess_price),
        ):
            if price:
                yield Charge(measure, j, at_end, int(limit), int(price))
        if table.excess_price and (opener := int(table.opener[row])) >= 0:
            yield Charge("max_wait", j, False, int(table.max_wait[row]), int(table.excess_price), opener)


def _windows(table: JobTable, machine: int) -> list[list[int]]:
    windows: list[list[int]] = table.down[table.first_down[machine] : table.first_down[machine + 1]].tolist()
    return windows


def _last_end(
    table: JobTable, kinds: list[LotKind], setups: dict[tuple[int, int], int], qual_run: dict[int, int]
) -> int:
    """Some best schedule ends by then, and without holds every schedule does.

    With one stage, a machine stands still after the last arrival only in a window, or before one for less than a
    lot takes.
    """
    if (table.previous >= 0).any():
        return int(table.horizon)
    most_lost = dict(qual_run)
    for (_, f), time in setups.items():
        most_lost[f] = max(most_lost[f], qual_run[f] + time)
    last = 0
    for k, free_at in enumerate(table.free_at.tolist()):
        if own := [kind for kind in kinds if k in kind.processing]:
            lengths = [kind.processing[k] + most_lost[kind.family] for kind in own for _ in kind.rows]
            end = max(free_at, *(kind.release for kind in own)) + sum(lengths)
            for since, until in _windows(table, k):
                if since <= end and until > free_at:
                    end += max(lengths) + until - since
            last = max(last, end)
    return min(last, int(table.horizon))


def _last_end_within(value: int, table: JobTable, kinds: list[LotKind], charges: list[Charge]) -> int:
    """No schedule of at most this value ends later, since no term of a value is negative."""
    ends = [int(table.horizon) if table.following[kind.rows[0]] < 0 else 0 for kind in kinds]
    for charge in charges:
        if charge.at_end:
            ends[charge.kind] = min(ends[charge.kind], charge.limit + value // charge.price)
    last = max(ends, default=0)
    return min(last, value // int(table.makespan_price)) if table.makespan_price else last


def _room(span: int, processing: list[int]) -> int:
    """How many lots fit into the span, the shortest first."""
    room = 0
    for time in sorted(processing):
        span -= time
        room += span >= 0
    return room
