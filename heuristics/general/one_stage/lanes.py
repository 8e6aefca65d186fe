"""A schedule as the search holds it: each machine's lots in a *lane* of slots, with the machine's state after each.

A move changes one or two lanes. Each keeps its slots up to some place, and goes on with *pieces*: runs of slots as
they stand now. So a move is priced from where it changes something.
"""

from typing import NamedTuple

import numpy as np

from qualrun.engine.arithmetic import NEVER, Records, record_type
from qualrun.engine.compiled import inlined, lean_kernel
from qualrun.heuristics.general.one_stage.running import cost_of, setup_of, slope_of, turn
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.job_table import JobTable, can_expire

PIECES = 4  # of a changed lane; the last is always the lane's own tail

# `cost`, `slope` and `idle` are sums up to and with the slot. `earlier` is the family's slot before it, or -1.
# `spare` is the time from the lot's end until it is due.
_SLOT = record_type(
    "lot",
    "family",
    "end",
    "cost",
    "slope",
    "idle",
    "earlier",
    "machine",
    "setup",
    "spare",
    "tardiness_price",
    "flow_price",
)
# `head` holds the machine's first state, and its lots lie after it up to `stop`, which may grow to `limit`.
_LANE = record_type("head", "stop", "limit", "best_stop", "unsaved")
_CHANGE = record_type("machine", "keeps")  # the lane keeps its slots before `keeps`
_SEEN = record_type("pricing", "count_limit", "expiry")  # a family's state, if that pricing has met it


class Lanes(NamedTuple):
    """The current schedule, a move on it, and the best schedule so far."""

    slots: Records
    lane: Records  # [machine]
    slot_of: Ints  # [lot]
    latest: Ints  # [machine, family]: its last slot there, or -1
    home: Ints  # [lot]: a lot that runs elsewhere costs `move_price`, unless this is -1
    move_price: int
    expires: bool  # whether any qual-run can be paid, so that a lot's time depends on more than the one before it
    changes: Records  # [side]
    pieces: Ints  # [side, piece, first slot or stop]
    seen: Records  # [family]
    written: Ints  # [slot]: the lots of a move, as it is made
    best: Ints  # [slot]: the lots of the best schedule


def lanes_for(table: JobTable, lots: Ints, machine: Ints, home: Ints, move_price: int) -> Lanes:
    """Lanes that hold these lots, which are sorted by machine. Each has room to grow to several times its share."""
    count, machines = len(lots), len(table.free_at)
    sizes = np.bincount(machine, minlength=machines)
    room = 1 + np.minimum(count, 3 * sizes // 2 + count // machines + 32)
    lane = np.zeros(machines, dtype=_LANE)
    lane["limit"] = np.cumsum(room)
    lane["head"] = head = lane["limit"] - room
    lane["stop"], lane["best_stop"] = head + 1, head + 1 + sizes
    slots = np.zeros(int(room.sum()), dtype=_SLOT)
    slots["machine"] = np.repeat(np.arange(machines), room)
    slots["family"][head], slots["end"][head] = table.set_up, table.free_at
    best = np.zeros(len(slots), dtype=np.int64)
    best[np.arange(count) + (head + 1 - np.cumsum(sizes) + sizes)[machine]] = lots
    lanes = Lanes(
        slots,
        lane,
        np.zeros(count, dtype=np.int64),
        np.full(table.slack.shape, -1, dtype=np.int64),
        home,
        move_price,
        bool(can_expire(table)[table.family].any()),
        np.zeros(2, dtype=_CHANGE),
        np.zeros((2, PIECES, 2), dtype=np.int64),
        np.zeros(len(table.qual_run), dtype=_SEEN),
        np.zeros_like(best),
        best,
    )
    restore(table, lanes)
    return lanes


def best_of(lanes: Lanes) -> tuple[Ints, Ints]:
    """The lots of the best schedule, and their machines."""
    machine, slot = lanes.slots["machine"], np.arange(len(lanes.slots))
    used = (slot > lanes.lane["head"][machine]) & (slot < lanes.lane["best_stop"][machine])
    return lanes.best[used], machine[used]


@lean_kernel
def restore(table: JobTable, lanes: Lanes) -> None:
    """Go back to the best schedule."""
    for machine in range(len(lanes.lane)):
        lane = lanes.lane[machine]
        rewrite(table, lanes, machine, lane.head + 1, lane.best_stop, lanes.best)
        lane.unsaved = 0


@inlined
def save(lanes: Lanes) -> None:
    """Make the current schedule the best."""
    for lane in lanes.lane:
        if lane.unsaved:
            for slot in range(lane.head + 1, lane.stop):
                lanes.best[slot] = lanes.slots[slot].lot
            lane.best_stop, lane.unsaved = lane.stop, 0


@inlined
def priced(
    table: JobTable, lanes: Lanes, side: int, estimates: bool, pricing: int
) -> tuple[int, int, int, bool, int]:
    """A changed lane's cost (NEVER if it cannot be), end and idle time, whether those are exact, and the lots run.

    If it `estimates`, a piece is run only up to the last wait in it. Its other lots shift alike, and their cost is
    convex in the shift, so it is at least its tangent. That passes over qual-runs that come or go among them.
    `pricing` is a number that no earlier call had.
    """
    machine, keeps = lanes.changes[side].machine, lanes.changes[side].keeps
    slots, lane = lanes.slots, lanes.lane[machine]
    before = slots[keeps - 1]
    clock, set_up, cost, idle = before.end, before.family, before.cost, before.idle
    done, exact, steps = keeps - lane.head - 1, True, 0
    for piece in range(PIECES):
        at, stop = lanes.pieces[side, piece, 0], lanes.pieces[side, piece, 1]
        own = lane.head < at < lane.stop
        while at < stop:
            slot = slots[at]
            lot, family, limits = slot.lot, slot.family, (NEVER, NEVER)
            if not own and table.processing[table.timing[lot], machine] < 0:
                return NEVER, 0, 0, True, steps
            seen = lanes.seen[family]
            if lanes.expires:
                limits = seen.count_limit, seen.expiry
                if seen.pricing != pricing:
                    earlier = slot.earlier if own else lanes.latest[machine, family]
                    latest = lanes.latest[machine, family]
                    if exact or (earlier < keeps and (latest == at or not own or piece == PIECES - 1)):
                        while earlier >= keeps:
                            earlier = slots[earlier].earlier
                        limits = _limits_after(table, lanes, machine, family, earlier)
                    else:  # the family may have run among the lots that were passed over
                        limits = NEVER, NEVER
            start, begin, end = turn(table, machine, lot, clock, set_up, done, limits)
            cost += cost_of(table, lot, start, begin, end) + _moving(lanes, lot, machine)
            idle += start - clock
            clock, set_up, done, at, steps = end, family, done + 1, at + 1, steps + 1
            if lanes.expires:
                seen.pricing, seen.count_limit = pricing, done + table.threshold[family]
                seen.expiry = end + table.valid_for[family]
            if own and at < stop:
                last, shift = slots[stop - 1], end - slot.end
                same = shift == 0 and not lanes.expires
                if same or (estimates and (shift == 0 or last.idle == slot.idle)):
                    cost += last.cost - slot.cost + shift * (last.slope - slot.slope)
                    idle += last.idle - slot.idle
                    done += stop - at
                    clock, set_up, exact = last.end + shift, last.family, exact and same
                    break
    return cost, clock, idle, exact, steps


@inlined
def write_out(lanes: Lanes, side: int) -> int:
    """Put a changed lane's lots into `written`, and return its new stop."""
    place: int = lanes.changes[side].keeps
    for piece in range(PIECES):
        for slot in range(lanes.pieces[side, piece, 0], lanes.pieces[side, piece, 1]):
            lanes.written[place] = lanes.slots[slot].lot
            place += 1
    return place


@inlined
def rewrite(table: JobTable, lanes: Lanes, machine: int, keeps: int, stop: int, lots: Ints) -> None:
    """Fill a lane from `keeps` to `stop` with the lots that stand in those places of `lots`."""
    slots, lane = lanes.slots, lanes.lane[machine]
    for at in range(lane.stop - 1, keeps - 1, -1):
        lanes.latest[machine, slots[at].family] = slots[at].earlier
    for at in range(keeps, stop):
        slot, before, lot = slots[at], slots[at - 1], lots[at]
        family = table.family[lot]
        slot.lot, slot.family, slot.earlier = lot, family, lanes.latest[machine, family]
        limits = _limits_after(table, lanes, machine, family, slot.earlier)
        start, begin, slot.end = turn(table, machine, lot, before.end, before.family, at - lane.head - 1, limits)
        slot.cost = before.cost + cost_of(table, lot, start, begin, slot.end) + _moving(lanes, lot, machine)
        slot.slope = before.slope + slope_of(table, lot, begin, slot.end)
        slot.setup, slot.spare = setup_of(table, before.family, family), table.due[lot] - slot.end
        slot.tardiness_price, slot.flow_price = table.tardiness_price[lot], table.flow_price[lot]
        slot.idle = before.idle + start - before.end
        lanes.latest[machine, family] = lanes.slot_of[lot] = at
    lane.stop, lane.unsaved = stop, 1


@inlined
def _limits_after(table: JobTable, lanes: Lanes, machine: int, family: int, slot: int) -> tuple[int, int]:
    """The family's count limit and expiry, if its last lot on the machine is in this slot, or -1."""
    if slot < 0:
        return table.slack[machine, family], table.expiry[machine, family]
    return slot - lanes.lane[machine].head + table.threshold[family], lanes.slots[slot].end + table.valid_for[
        family
    ]


@inlined
def _moving(lanes: Lanes, lot: int, machine: int) -> int:
    return lanes.move_price if lanes.move_price and lanes.home[lot] not in (-1, machine) else 0
