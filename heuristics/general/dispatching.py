"""The kernel of the dispatching rules: a free machine takes the best of the lots that have arrived."""

import math
from typing import NamedTuple

import numpy as np

from qualrun.engine.arithmetic import NEVER, Records, record_type
from qualrun.engine.compiled import inlined, lean_kernel
from qualrun.engine.stepping import has_expired
from qualrun.heuristics.general.running import cost_of, setup_of, turn
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.job_table import JobTable

BY_RANK, BY_CLASS, BY_INDEX = range(3)

# `able` counts the waiting lots that it may run. None of them fits before its next down window until `sleeps`.
_TOOL = record_type("clock", "set_up", "done", "able", "sleeps")
# `latest` is when its slack runs out. `urgency` is the logarithm of its weight over `fastest`, its least time.
_LOT = record_type("lot", "family", "rank", "latest", real=("urgency", "fastest"))


class Priority(NamedTuple):
    """How a rule chooses. Of equal lots, that of the lowest rank goes first."""

    kind: int
    arrivals: Records  # the lots in the order in which they join the queue
    longest: int  # the rule looks at no more lots than this at a time
    slack_scale: float = 1.0  # the slack, and the setup with its qual-run, that divide the ATCS index by e
    setup_scale: float = 1.0


class Shop(NamedTuple):
    """The machines and the queue as a rule runs. Its decisions are left in `lot`, `machine` and `start`."""

    tools: Records
    count_limit: Ints  # [machine, family], like the next
    expiry: Ints
    waiting: Records  # copies of arrivals, side by side for speed
    lot: Ints
    machine: Ints
    start: Ints


def shop_of(table: JobTable) -> Shop:
    """The shop before the first decision."""
    tools = np.zeros(len(table.free_at), dtype=_TOOL)
    tools["clock"], tools["set_up"] = table.free_at, table.set_up
    lot, machine, start = np.zeros((3, len(table.family)), dtype=np.int64)
    return Shop(tools, table.slack.copy(), table.expiry.copy(), np.zeros(len(lot), dtype=_LOT), lot, machine, start)


def arrivals_of(table: JobTable, order: Ints) -> Records:
    """The lots as they join the queue, ranked by this order."""
    least = np.where(table.processing < 0, table.horizon, table.processing).min(axis=1)[table.timing[order]]
    lots = np.zeros(len(order), dtype=_LOT)
    lots["lot"], lots["family"], lots["rank"] = order, table.family[order], np.arange(len(order))
    lots["latest"] = np.minimum(table.due[order] - least, table.start_by[order] if table.excess_price else NEVER)
    lots["fastest"] = np.maximum(least, 0.5)  # half a tick, so that no index is infinite
    lots["urgency"] = np.log(np.maximum(table.weight[order], 1e-6) / lots["fastest"])
    return lots[np.argsort(np.maximum(table.release[order], 0), kind="stable")]


@lean_kernel
def dispatch(table: JobTable, priority: Priority, shop: Shop) -> tuple[int, int]:
    """Run all lots. It returns the value, and how many times it looked at a lot.

    Of several free machines, the pair of a lot and a machine that the rule likes best is taken, and of equal ones
    that which ends first.
    """
    lots = len(table.family)
    now = arrived = waiting = value = makespan = looks = placed = 0
    while placed < lots:
        while (
            arrived < lots and waiting < priority.longest and table.release[priority.arrivals[arrived].lot] <= now
        ):
            shop.waiting[waiting] = priority.arrivals[arrived]
            _count(table, shop, shop.waiting[waiting].lot, 1)
            arrived, waiting = arrived + 1, waiting + 1
        best, place, machine, wake, looked = (math.inf, NEVER, NEVER), -1, -1, NEVER, 0
        for row in range(len(shop.tools)):
            tool = shop.tools[row]
            if tool.able and max(tool.clock, tool.sleeps) <= now and (place < 0 or looked < priority.longest):
                key, choice = _choice(table, priority, shop, row, now, waiting)
                looked += waiting
                if choice >= 0 and key < best:
                    best, place, machine = key, choice, row
            if tool.able:
                wake = min(wake, max(tool.clock, tool.sleeps))
        looks += looked + len(shop.tools)
        if place < 0:
            coming = arrived < lots and waiting < priority.longest
            now = min(wake, table.release[priority.arrivals[arrived].lot]) if coming else wake
            continue
        lot, tool = shop.waiting[place].lot, shop.tools[machine]
        family, waiting = table.family[lot], waiting - 1
        shop.waiting[place] = shop.waiting[waiting]
        _count(table, shop, lot, -1)
        limits = shop.count_limit[machine, family], shop.expiry[machine, family]
        start, begin, end = turn(table, machine, lot, now, tool.set_up, tool.done, limits)
        tool.clock, tool.set_up, tool.done = end, family, tool.done + 1
        shop.count_limit[machine, family] = tool.done + table.threshold[family]
        shop.expiry[machine, family] = end + table.valid_for[family]
        shop.lot[placed], shop.machine[placed], shop.start[placed] = lot, machine, start
        value, makespan, placed = value + cost_of(table, lot, start, begin, end), max(makespan, end), placed + 1
    return value + table.makespan_price * makespan, looks


@inlined
def _count(table: JobTable, shop: Shop, lot: int, change: int) -> None:
    for machine in range(len(shop.tools)):
        if table.processing[table.timing[lot], machine] >= 0:
            shop.tools[machine].able += change
            shop.tools[machine].sleeps *= change < 0


@inlined
def _choice(
    table: JobTable, priority: Priority, shop: Shop, machine: int, now: int, waiting: int
) -> tuple[tuple[float, int, int], int]:
    """The machine's best lot, as its key and its place in the queue. The place is -1 if it would rather sleep.

    A machine that is down chooses when it is back. In a group, one that is about to go down leaves to the others
    the lots that do not fit.
    """
    tool = shop.tools[machine]
    best, place, soonest = (math.inf, NEVER, NEVER), -1, NEVER
    for window in range(table.first_down[machine], table.first_down[machine + 1]):
        if table.down[window, 0] <= now < table.down[window, 1]:
            tool.sleeps = table.down[window, 1]
            return best, place
    per_slack, per_setup, lost = 1 / priority.slack_scale, 1 / priority.setup_scale, 0
    for index in range(waiting):
        entry = shop.waiting[index]
        lot, family, rank, key = entry.lot, entry.family, entry.rank, 0.0
        if priority.kind == BY_INDEX:
            key = max(entry.latest - now, 0) * per_slack - entry.urgency
        if (key, rank) > best[:2]:  # all that follows only adds to the key
            continue
        if priority.kind != BY_RANK:
            limit = shop.count_limit[machine, family]
            expired = has_expired(tool.done, limit, now, shop.expiry[machine, family])
            if priority.kind == BY_INDEX:
                lost = setup_of(table, tool.set_up, family) + table.qual_run[family] * expired
                key += lost * per_setup
            else:
                key = 0.0 if tool.done == limit and not expired else 1.0 if family == tool.set_up else 2.0 + expired
        if (key, rank) > best[:2] or table.processing[table.timing[lot], machine] < 0:
            continue
        limits = shop.count_limit[machine, family], shop.expiry[machine, family]
        start, begin, end = turn(table, machine, lot, now, tool.set_up, tool.done, limits)
        if start > now and len(shop.tools) > 1:
            soonest = min(soonest, start)
            continue
        if priority.kind == BY_INDEX:
            key += (begin - now - lost) * per_setup
            key += math.log((end - begin) / entry.fastest) if end - begin > entry.fastest else 0.0
        if (key, rank, end) < best:
            best, place = (key, rank, end), index
    if place < 0:
        tool.sleeps = soonest
    return best, place
