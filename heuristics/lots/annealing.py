"""The kernel of the search: random moves, each taken if it adds less than a random allowance."""

import math

import numpy as np

from qualrun.engine.arithmetic import NEVER, Record, Records, record_type
from qualrun.engine.compiled import inlined, lean_kernel
from qualrun.heuristics.lots.lanes import Lanes, priced, rewrite, save, write_out
from qualrun.heuristics.lots.moves import Kin, draw, propose
from qualrun.instances.problem.lot_table import LotTable

# `value` and `busy` are those of the best schedule. `target` is the makespan beyond which a machine is penalised.
# `pull` is the price that the search puts on a tick of any work, which leads it across plateaus of the value.
CHAIN = record_type(
    "random",
    "pricings",
    "value",
    "busy",
    "target",
    "reach",
    "moves",
    real=("temperature", "hottest", "rate", "fall", "gain", "until_quench", "pull", "job"),
)

_WORK_A_MOVE = 6  # in steps of one lot
_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)
_WHOLE_LANE = 2**40


@lean_kernel
def anneal(table: LotTable, lanes: Lanes, kin: Kin, chains: Records, work: int) -> None:
    """Do about so much work at the chain's temperature, and keep the best schedule that is met."""
    chain = chains[0]
    cost = busy = 0
    for lane in lanes.lane:
        last = lanes.slots[lane.stop - 1]
        cost, busy = cost + last.cost, busy + last.end - last.idle
    _keep_if_best(table, lanes, chain, cost, busy)
    rate, granted, heat, pull = chain.rate, work, 1.0, 0.0
    review = work
    while work > 0:
        if work <= review:
            review, rate = work - 2000, chain.rate * math.exp(chain.fall * (granted - work))
            heat = 1.0 if granted - work < chain.until_quench else 0.0
            chain.temperature = min(max(chain.temperature, 0.01), chain.hottest)
            pull = chain.pull * chain.temperature / chain.job
        work -= _WORK_A_MOVE
        sides = propose(table, lanes, kin, chain)
        if not sides:
            continue
        chain.moves += 1
        chain.temperature *= 1 + heat * chain.gain * rate
        allowance = heat * chain.temperature * _EXPONENTIAL[draw(chain, len(_EXPONENTIAL))]
        reach, exact, rise = chain.reach if draw(chain, 100) >= kin.odds[8] else _WHOLE_LANE, False, 0.0
        more_cost = more_busy = 0
        while not exact and rise <= allowance:  # an estimate first, and the exact price if that passes
            exact, rise, more_cost, more_busy = True, 0.0, 0, 0
            for side in range(sides):
                chain.pricings += 1
                new_cost, end, idle, is_exact, steps = priced(table, lanes, side, reach, chain.pricings)
                work -= steps
                if new_cost == NEVER:
                    rise = np.inf
                    break
                lane = lanes.lane[lanes.changes[side].machine]
                last = lanes.slots[lane.stop - 1]
                more_cost, more_busy = (
                    more_cost + new_cost - last.cost,
                    more_busy + end - idle - last.end + last.idle,
                )
                rise += float(table.makespan_price) * (max(end, chain.target) - max(last.end, chain.target))
                exact = exact and is_exact
            rise += more_cost + pull * more_busy
            reach = _WHOLE_LANE
        if rise > allowance:
            continue
        if rise - pull * more_busy > 0.5:
            chain.temperature *= 1 - chain.gain
        stops = write_out(lanes, 0), write_out(lanes, 1) if sides == 2 else 0
        for side in range(sides):
            change = lanes.changes[side]
            rewrite(table, lanes, change.machine, change.keeps, stops[side], lanes.written)
            work -= 2 * (stops[side] - change.keeps)
        cost, busy = cost + more_cost, busy + more_busy
        _keep_if_best(table, lanes, chain, cost, busy)


@inlined
def _keep_if_best(table: LotTable, lanes: Lanes, chain: Record, cost: int, busy: int) -> None:
    makespan = 0
    for machine in range(len(lanes.lane) if table.makespan_price else 0):
        lane = lanes.lane[machine]
        if lane.stop > lane.head + 1:
            makespan = max(makespan, lanes.slots[lane.stop - 1].end)
    value = cost + table.makespan_price * makespan
    if (value, busy) < (chain.value, chain.busy):
        chain.value, chain.busy = value, busy
        chain.target = makespan - 1 if len(lanes.lane) > 1 else 0
        save(lanes)
