"""A move that tries a block in every place of its lane, at a few nanoseconds a place.

Each place is estimated as if no qual-run or wait came or went. The lots that the block passes shift by nearly the
same time wherever it goes, so their cost adds up as it passes them. All else is a tangent to a convex cost.
"""

from qualrun.engine.arithmetic import Record
from qualrun.engine.compiled import inlined
from qualrun.heuristics.general.chance import EXPONENTIAL, draw
from qualrun.heuristics.general.one_stage.lanes import Lanes
from qualrun.heuristics.general.one_stage.moves import exchange
from qualrun.heuristics.general.one_stage.running import setup_of
from qualrun.instances.problem.job_table import JobTable

_FARTHEST = 100  # places to each side


@inlined
def sweep(
    table: JobTable, lanes: Lanes, chain: Record, first: int, stop: int, temperature: float
) -> tuple[int, float, int]:
    """Leave in the lanes the move of these slots that keeps best within an allowance of its own, if any does.

    It returns how many lanes that changes, the allowance, and the number of places tried.
    """
    slots = lanes.slots
    machine = slots[first].machine
    lane = lanes.lane[machine]
    before, opening, closing, last = slots[first - 1], slots[first], slots[stop - 1], slots[lane.stop - 1]
    length = closing.end - before.end
    mended = _setup_change(table, lanes, lane, before.family, stop)  # where the block leaves
    per_tick = table.lost_price + table.makespan_price + chain.guide
    low, high = max(lane.head + 1, first - _FARTHEST), min(lane.stop, stop + _FARTHEST)
    margin, allowance, chosen, luck = 0.0, 0.0, -1, draw(chain, len(EXPONENTIAL))
    for later in range(2):
        base = mended - length if later else length
        passed_cost = passed_slope = at_shift = block_cost = 0
        block_slope = closing.slope - before.slope
        for distance in range(high - stop if later else first - low):
            passed = stop + distance if later else first - 1 - distance
            place = passed + later  # the block goes before this slot
            cost, slope = shifted(slots[passed], base)
            passed_cost, passed_slope = passed_cost + cost, passed_slope + slope
            left = slots[place - 1]
            entering = setup_of(table, left.family, opening.family) - opening.setup
            inserted = entering + _setup_change(table, lanes, lane, closing.family, place)
            shift = left.end - before.end + entering + base * later
            rest = last.slope - (left.slope if later else closing.slope)
            allowed = temperature * EXPONENTIAL[(luck + place) % len(EXPONENTIAL)]
            others = (
                passed_cost
                + (0 if later else passed_slope * inserted)
                + (rest + per_tick) * (inserted + mended)
                - allowed
            )
            if others + block_cost + block_slope * (shift - at_shift) < margin:
                at_shift, block_cost, block_slope = shift, 0, 0
                for at in range(first, stop):
                    cost, slope = shifted(slots[at], shift)
                    block_cost, block_slope = block_cost + cost, block_slope + slope
                if others + block_cost < margin:
                    margin, allowance, chosen = others + block_cost, allowed, place
    sides = 0 if chosen < 0 else exchange(lanes, machine, (first, stop), machine, (chosen, chosen))
    return sides, allowance, high - low


@inlined
def _setup_change(table: JobTable, lanes: Lanes, lane: Record, family: int, at: int) -> int:
    """What a slot's setup grows by if it follows the family."""
    return setup_of(table, family, lanes.slots[at].family) - lanes.slots[at].setup if at < lane.stop else 0


@inlined
def shifted(slot: Record, shift: int) -> tuple[int, int]:
    """What the lot's tardiness and flow time add to the value if it shifts, and their slope there."""
    cost = slot.tardiness_price * (max(shift, slot.spare) - max(0, slot.spare)) + slot.flow_price * shift
    return cost, slot.tardiness_price * (shift > slot.spare) + slot.flow_price
