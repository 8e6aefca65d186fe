"""Judging the move that the lanes hold, and making it."""

import math

import numpy as np

from qualrun.engine.arithmetic import NEVER, Record, Records, record_type
from qualrun.engine.compiled import inlined
from qualrun.heuristics.general.improver import STEERING
from qualrun.heuristics.general.one_stage.lanes import Lanes, priced, rewrite, write_out
from qualrun.instances.problem.job_table import JobTable

_CHAIN = record_type(
    "random",
    "pricings",
    "work",
    "cost",  # of the current schedule: all of its value but the makespan
    "busy",  # the time in which its machines work or are not yet free, which breaks ties
    "best",  # the value of the schedule that the lanes have saved, like the next
    "best_busy",
    "target",  # a machine that ends later pays for the makespan
    real=(*STEERING, "guide"),  # the price of a tick of work, which leads across plateaus of the value
)
_PULL = 0.1  # of the makespan's price


def pull_in(table: JobTable) -> float:
    """A price on all work in a group, where a machine that ends early must still want to end earlier."""
    return _PULL * table.makespan_price * (len(table.free_at) > 1)


def new_chain(seed: int) -> Records:
    """The state of a search on lanes, as an array of one record."""
    chains = np.zeros(1, dtype=_CHAIN)
    chains["random"], chains["best"] = seed, NEVER
    return chains


@inlined
def rise_of(table: JobTable, lanes: Lanes, chain: Record, sides: int, allowance: float, estimates: bool) -> float:
    """What the move adds to the guided value. It is exact if it is within the allowance."""
    while True:
        exact, rise = True, 0.0
        for side in range(sides):
            chain.pricings += 1
            cost, end, idle, is_exact, steps = priced(table, lanes, side, estimates, chain.pricings)
            chain.work += steps
            if cost == NEVER:
                return math.inf
            last = lanes.slots[lanes.lane[lanes.changes[side].machine].stop - 1]
            rise += cost - last.cost + chain.guide * (end - idle - last.end + last.idle)
            rise += float(table.makespan_price) * (max(end, chain.target) - max(last.end, chain.target))
            exact = exact and is_exact
        if exact or rise > allowance:
            return rise
        estimates = False


@inlined
def make_move(table: JobTable, lanes: Lanes, chain: Record, sides: int) -> None:
    """Change the lanes by the move."""
    stops = write_out(lanes, 0), write_out(lanes, 1) if sides == 2 else 0
    for side in range(sides):
        change = lanes.changes[side]
        rewrite(table, lanes, change.machine, change.keeps, stops[side], lanes.written)
        chain.work += 2 * (stops[side] - change.keeps)


@inlined
def value_in(table: JobTable, lanes: Lanes, chain: Record) -> int:
    """The value of the current schedule. Its cost and its busy time are left in the chain."""
    cost = busy = makespan = 0
    for lane in lanes.lane:
        last = lanes.slots[lane.stop - 1]
        cost, busy = cost + last.cost, busy + last.end - last.idle
        makespan = max(makespan, last.end if lane.stop > lane.head + 1 else 0)
    chain.cost, chain.busy, chain.work = cost, busy, chain.work + len(lanes.lane) // 4
    if table.makespan_price and len(lanes.lane) > 1 and cost + table.makespan_price * makespan < chain.best:
        chain.target = makespan - 1
    return cost + table.makespan_price * makespan
