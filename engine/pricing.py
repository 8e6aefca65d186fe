"""The kernel of the public Evaluator: one pass over a list of jobs, with the core's step.

Each argument of a kernel costs as much as timing ten jobs, so the JobTable is packed into few arrays of records.
Nothing is reset between calls: a record's state counts only if its `call` is the present one.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.engine.arithmetic import NEVER, Record, Records, record_type
from qualrun.engine.compiled import inlined, lean_kernel
from qualrun.engine.stepping import ready_time, renewed, step
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.job_table import JobTable

# What the kernel returns in place of a value. The first three are faults of the caller.
BAD_JOB, BAD_MACHINE, BAD_HOLD, BEFORE_ITS_TURN, DOES_NOT_FIT, PAST_THE_HORIZON = range(-1, -7, -1)

_OF_JOB = ("family", "release", "due", "start_by", "tardiness_price", "flow_price", "timing", "size")
_OF_ROUTE = ("previous", "min_wait", "opener", "max_wait", "opens")
_OF_SHOP = ("makespan_price", "lost_price", "excess_price", "horizon")
_LATEST_HOLD = 2.0**61


class Packed(NamedTuple):
    """A JobTable and the state of a pass."""

    shop: Records  # one record; `entry` is where the last pass met a fault
    jobs: Records
    machines: Records
    pairs: Records  # [machine, family]
    processing: Ints
    setups: Ints
    down: Ints


def packed(table: JobTable, scale: int) -> Packed:
    """The table as the kernel takes it."""

    def records(shape: int | tuple[int, ...], fields: tuple[str, ...], *state: str) -> Records:
        array = np.zeros(shape, record_type(*fields, *state))
        for name in fields:
            array[name] = getattr(table, name)
        return array

    shop = records(1, _OF_SHOP, "scale", "call", "entry")
    jobs = records(len(table.family), _OF_JOB + _OF_ROUTE, "call", "machine", "hold", "start", "begin", "end")
    of_machine = ("first_window", "last_window", "first_row", "family", "row", "clock", "done")
    machines = records(len(table.free_at), ("free_at", "set_up", "setup_ahead"), *of_machine)
    of_pair = ("slack", "expiry", "capacity", "qual_run", "threshold", "valid_for")
    pairs = records(table.slack.shape, of_pair, "setup_row", "call", "count_limit", "valid_until")
    shop["scale"], pairs["setup_row"], machines["first_row"] = (
        scale,
        table.setup_row[:-1],
        table.setup_row[table.set_up],
    )
    machines["first_window"], machines["last_window"] = table.first_down[:-1], table.first_down[1:]
    return Packed(
        shop, jobs, machines, pairs, *(np.array(a, order="C") for a in (table.processing, table.setups, table.down))
    )


@lean_kernel
def price(
    order: Ints,
    chosen: Ints,
    joins: NDArray[np.bool_],
    holds: NDArray[np.float64],
    shops: Records,
    jobs: Records,
    machines: Records,
    pairs: Records,
    processing: Ints,
    setups: Ints,
    down: Ints,
) -> int:
    """The value of an order in value ticks, or a fault. Each of the next three arrays is as long, or empty."""
    data, shop = Packed(shops, jobs, machines, pairs, processing, setups, down), shops[0]
    shop.call += 1
    fault = _take(data, order, chosen, holds)
    if fault:
        return fault
    for machine in machines:
        machine.family, machine.row, machine.clock, machine.done = (
            machine.set_up,
            machine.first_row,
            machine.free_at,
            0,
        )
    value = makespan = first = 0
    while first < len(order):
        shop.entry, beyond = first, first + 1
        while beyond < len(joins) and joins[beyond]:
            beyond += 1
        load, lead = order[first:beyond], jobs[order[first]]
        arrival, hold = _arrival(jobs, load)
        if arrival == NEVER:
            return BEFORE_ITS_TURN
        row, start, lost, end = -1, 0, 0, NEVER
        for candidate in range(max(lead.machine, 0), lead.machine + 1 or len(machines)):
            time = _time(data, load, candidate)
            if time >= 0:
                turns, ends = _turn(data, candidate, lead.family, arrival, hold, time)
                if ends < end:
                    row, start, lost, end = candidate, turns, ends - time - turns, ends
        if row < 0:
            return DOES_NOT_FIT
        if end > shop.horizon:
            return PAST_THE_HORIZON
        _run(data, row, lead.family, end)
        for number in load:
            job = jobs[number]
            job.machine, job.start, job.begin, job.end = row, start, start + lost, end
            value += _cost(shop, jobs, job)
        value, makespan, first = value + shop.lost_price * lost, max(makespan, end), beyond
    return value + shop.makespan_price * makespan  # type: ignore[no-any-return]


@inlined
def _take(data: Packed, order: Ints, chosen: Ints, holds: NDArray[np.float64]) -> int:
    """Check every number, and mark the jobs as listed but not yet run."""
    shop = data.shop[0]
    for entry in range(len(order)):
        shop.entry = entry
        if not 0 <= order[entry] < len(data.jobs) or data.jobs[order[entry]].call == shop.call:
            return BAD_JOB
        job = data.jobs[order[entry]]
        job.call, job.machine, job.hold, job.end = shop.call, chosen[entry] if len(chosen) else -1, 0, -1
        if not -1 <= job.machine < len(data.machines):
            return BAD_MACHINE
        if len(holds):
            if not abs(holds[entry] * shop.scale) <= _LATEST_HOLD:
                return BAD_HOLD
            job.hold = max(round(holds[entry] * shop.scale), 0)
    return 0


@inlined
def _arrival(jobs: Records, load: Ints) -> tuple[int, int]:
    """When the last job arrives, which is NEVER if one before it on its route has not run, and the hold."""
    arrival = hold = opens = 0
    for number in load:
        job = jobs[number]
        if job.previous < 0:
            arrival = max(arrival, job.release)
        elif jobs[job.previous].call != job.call or jobs[job.previous].end < 0:
            return NEVER, 0
        else:
            arrival = max(arrival, jobs[job.previous].end + job.min_wait)
        hold, opens = max(hold, job.hold), opens | job.opens
    return arrival, hold * opens


@inlined
def _time(data: Packed, load: Ints, machine: int) -> int:
    """The load's processing on the machine, or -1 if it may not run there."""
    family, longest, size = data.jobs[load[0]].family, 0, 0
    for number in load:
        job = data.jobs[number]
        time = data.processing[job.timing, machine]
        if time < 0 or job.family != family:
            return -1
        longest, size = max(longest, time), size + job.size
    return longest if len(load) == 1 or size <= data.pairs[machine, family].capacity else -1


@inlined
def _turn(data: Packed, row: int, family: int, arrival: int, hold: int, time: int) -> tuple[int, int]:
    """When the machine would turn to the load, and when that would end."""
    machine, pair = data.machines[row], data.pairs[row, family]
    has_run = pair.call == data.shop[0].call
    limit, expiry = (pair.count_limit, pair.valid_until) if has_run else (pair.slack, pair.expiry)
    setup = data.setups[machine.row, family] * (family != machine.family)
    ready = max(ready_time(machine.clock, arrival, setup, machine.setup_ahead), hold)
    first, last = machine.first_window, machine.last_window
    start, _, end = step(ready, setup, pair.qual_run, time, machine.done, limit, expiry, data.down, first, last)
    return start, end


@inlined
def _run(data: Packed, row: int, family: int, end: int) -> None:
    machine, pair = data.machines[row], data.pairs[row, family]
    machine.family, machine.row, machine.clock, machine.done = family, pair.setup_row, end, machine.done + 1
    pair.count_limit, pair.valid_until = renewed(machine.done, end, pair.threshold, pair.valid_for)
    pair.call = data.shop[0].call


@inlined
def _cost(shop: Record, jobs: Records, job: Record) -> int:
    excess = max(job.begin - job.start_by, 0)
    if job.opener >= 0:
        excess += max(job.begin - jobs[job.opener].end - job.max_wait, 0)
    late = job.tardiness_price * max(job.end - job.due, 0)
    return late + job.flow_price * (job.end - job.release) + shop.excess_price * excess  # type: ignore[no-any-return]
