"""The kernel of the search: random moves, each taken if it adds less than a random allowance.

The right temperature differs a thousandfold between instances, so it is steered and not set: each move that is
tried raises it a little and each that is taken uphill lowers it, which holds the share of such moves at a given
rate.
"""

import math

from qualrun.engine.arithmetic import NEVER, Record, Records, record_type
from qualrun.engine.compiled import inlined, lean_kernel
from qualrun.heuristics.general.lanes import Lanes, priced, rewrite, save, write_out
from qualrun.heuristics.general.moves import EXPONENTIAL, Kin, chance, draw, propose
from qualrun.heuristics.general.sweeping import sweep
from qualrun.instances.problem.job_table import JobTable

CHAIN = record_type(
    "random",
    "pricings",
    "cost",  # of the current schedule, as the sum of its moves' prices: all of its value but the makespan
    "value",  # of the best schedule, like the next
    "busy",  # the time in which machines work or are not yet free, which breaks ties
    "target",  # a machine that ends later pays for the makespan
    "sweeps",  # in 100 moves
    real=(
        "temperature",
        "hottest",
        "gain",  # the share of the temperature that an uphill move takes away
        "rate",  # of uphill moves, when the kernel is called
        "fall",  # of its logarithm, in a unit of work
        "until_quench",  # the work after which no move goes uphill
        "guide",  # the price that leads across plateaus of the value: that of a tick of work, per degree
        "pull",  # and what is added to that price at any temperature
    ),
)

_WORK_A_MOVE = 6  # in steps of one lot
_WORK_A_REVIEW = 2000  # of the rate
_MOVES_A_SWEEP = 5  # a sweep goes uphill about as often as so many other moves
_AUDITED = 8  # in 100 moves are not estimated where qual-runs are paid, as an estimate can miss one that is saved


@lean_kernel
def anneal(table: JobTable, lanes: Lanes, kin: Kin, chains: Records, work: int) -> None:
    """Do about so much work, and keep the best schedule that is met."""
    chain = chains[0]
    chain.cost = busy = 0
    for lane in lanes.lane:
        last = lanes.slots[lane.stop - 1]
        chain.cost, busy = chain.cost + last.cost, busy + last.end - last.idle
    _keep_if_best(table, lanes, chain, busy)
    used = review = 0
    rate = heat = pull = 0.0
    while used < work:
        if used >= review:
            review, heat = used + _WORK_A_REVIEW, 1.0 if used < chain.until_quench else 0.0
            rate = heat * chain.rate * math.exp(chain.fall * used)
            chain.temperature = min(max(chain.temperature, 0.01), chain.hottest)
            pull = chain.pull + chain.guide * chain.temperature
        if chance(chain, chain.sweeps):
            sides, allowance, places = sweep(table, lanes, chain, heat * chain.temperature, pull)
            used += _WORK_A_MOVE + places // 2
            chain.temperature *= 1 + chain.gain * rate * _MOVES_A_SWEEP
        else:
            sides = propose(table, lanes, kin, chain)
            allowance = heat * chain.temperature * EXPONENTIAL[draw(chain, len(EXPONENTIAL))]
            used += _WORK_A_MOVE
            chain.temperature *= 1 + chain.gain * rate
        if not sides:
            continue
        rise, more_cost, more_busy, steps = _judged(table, lanes, chain, sides, allowance, pull)
        used += steps
        if rise > allowance:
            continue
        if rise - (pull - chain.pull) * more_busy > 0.25:
            chain.temperature *= 1 - chain.gain
        stops = write_out(lanes, 0), write_out(lanes, 1) if sides == 2 else 0
        for side in range(sides):
            change = lanes.changes[side]
            rewrite(table, lanes, change.machine, change.keeps, stops[side], lanes.written)
            used += 2 * (stops[side] - change.keeps) + len(lanes.lane) // 8
        chain.cost, busy = chain.cost + more_cost, busy + more_busy
        _keep_if_best(table, lanes, chain, busy)


@inlined
def _judged(
    table: JobTable, lanes: Lanes, chain: Record, sides: int, allowance: float, pull: float
) -> tuple[float, int, int, int]:
    """The move's rise, what it adds to the cost and the busy time, and the work of finding that out.

    The move is estimated first. The figures are exact if the rise is within the allowance.
    """
    estimates = not (lanes.expires and chance(chain, _AUDITED))
    work = 0
    while True:
        exact, rise, more_cost, more_busy = True, 0.0, 0, 0
        for side in range(sides):
            chain.pricings += 1
            cost, end, idle, is_exact, steps = priced(table, lanes, side, estimates, chain.pricings)
            work += steps
            if cost == NEVER:
                return math.inf, 0, 0, work
            last = lanes.slots[lanes.lane[lanes.changes[side].machine].stop - 1]
            more_cost, more_busy = more_cost + cost - last.cost, more_busy + end - idle - last.end + last.idle
            rise += float(table.makespan_price) * (max(end, chain.target) - max(last.end, chain.target))
            exact = exact and is_exact
        rise += more_cost + pull * more_busy
        if exact or rise > allowance:
            return rise, more_cost, more_busy, work
        estimates = False


@inlined
def _keep_if_best(table: JobTable, lanes: Lanes, chain: Record, busy: int) -> None:
    makespan = 0
    for machine in range(len(lanes.lane) if table.makespan_price else 0):
        lane = lanes.lane[machine]
        if lane.stop > lane.head + 1:
            makespan = max(makespan, lanes.slots[lane.stop - 1].end)
    value = chain.cost + table.makespan_price * makespan
    if (value, busy) < (chain.value, chain.busy):
        chain.value, chain.busy = value, busy
        chain.target = makespan - 1 if len(lanes.lane) > 1 else 0
        save(lanes)
