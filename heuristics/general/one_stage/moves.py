"""The moves of the search. Each exchanges two blocks of lots, of which one may be empty, in one lane or two."""

from typing import NamedTuple

import numpy as np

from qualrun.engine.arithmetic import Record
from qualrun.engine.compiled import inlined
from qualrun.heuristics.general.chance import chance, draw
from qualrun.heuristics.general.one_stage.lanes import PIECES, Lanes
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.job_table import JobTable

_NEAR = 12  # families that count as a short setup away, and lots of a family that count as close in time

# The mix of moves, each in 100 of those for which the question comes up.
_BATCH = 65  # the block is a batch, or one side of it
_SEVERAL = 35  # any other block has more than one lot
_SWAP = 40  # the other block is not empty
_TO_KIN = 50  # the block goes beside a lot of its family, or one that is a short setup away
_BOTH_ENDS = 50  # with setups by pair, its other end is chosen to suit its new neighbour too
_OWN_LANE = 30  # any other block stays on its machine, or else goes to about the same time on any
_TAILS = 3  # two machines exchange all their later lots


class Kin(NamedTuple):
    """Which lots are worth putting side by side."""

    lots: Ints  # by family, and then by start
    place: Ints  # [lot]: where it stands there
    first: Ints  # [family]: where its lots begin there
    near: Ints  # [before or after, family, choice]: families that are a short setup away, or the family itself


def kin_of(table: JobTable, lots: Ints, start: Ints) -> Kin:
    """The kin in a schedule that runs these lots at these times."""
    families = len(table.qual_run)
    by_family = lots[np.lexsort((start, table.family[lots]))]
    place = np.empty_like(by_family)
    place[by_family] = np.arange(len(lots))
    jobs = np.bincount(table.family, minlength=families)
    near = np.tile(np.arange(families)[:, None], (2, 1, 1))
    if len(table.setups) > 1 and len(used := np.flatnonzero(jobs)) ** 2 <= 4 * table.setups.size:
        setups = table.setups[table.setup_row[used]][:, used]
        np.fill_diagonal(setups, np.where(jobs[used] > 1, -1, table.horizon + 1))
        near = np.zeros((2, families, min(_NEAR, len(used))), dtype=np.int64)
        for side, times in enumerate((setups.T, setups)):
            near[side, used] = used[np.argsort(times, axis=1, kind="stable")[:, : near.shape[2]]]
    return Kin(by_family, place, np.concatenate(([0], np.cumsum(jobs))), near)


@inlined
def propose(table: JobTable, lanes: Lanes, kin: Kin, chain: Record) -> int:
    """Leave a random move in the lanes. It returns how many lanes that changes: 0 if it drew no move."""
    slots = lanes.slots
    at = lanes.slot_of[draw(chain, len(table.family))]
    machine = slots[at].machine
    lane = lanes.lane[machine]
    first, stop = _block(lanes, chain, at, lane)
    swaps = chance(chain, _SWAP)
    place, ahead = at, draw(chain, 2)
    if chance(chain, _TO_KIN):
        place = lanes.slot_of[_kin_lot(table, kin, chain, slots[stop - 1 if ahead else first].lot, ahead)]
    if not first <= place < stop:
        other = lanes.lane[slots[place].machine]
        low = high = place + 1 - ahead
        if swaps:
            size = _size(chain)
            low, high = (max(other.head + 1, low - size), high) if ahead else (low, min(other.stop, high + size))
        elif (
            len(kin.near[0, 0]) > 1
            and chance(chain, _BOTH_ENDS)
            and other.head < place + 1 - 2 * ahead < other.stop
        ):
            end = lanes.slot_of[_kin_lot(table, kin, chain, slots[place + 1 - 2 * ahead].lot, 1 - ahead)]
            first, stop = (end, stop) if ahead else (first, end + 1)
            if first >= stop or slots[end].machine != machine:
                return 0
        target = slots[place].machine
    else:
        target = machine if chance(chain, _OWN_LANE) else draw(chain, len(lanes.lane))
        other = lanes.lane[target]
        if table.processing[table.timing[slots[at].lot], target] < 0:
            return 0
        span = 1 << draw(chain, 2 if target != machine and draw(chain, 2) else _bits(other.stop - other.head))
        if target == machine:
            place = stop + draw(chain, span) if draw(chain, 2) else first - 1 - draw(chain, span)
            low = high = place + (place >= stop)
        else:
            low = high = place = slot_at(lanes, other, slots[first - 1].end) + draw(chain, 2 * span + 1) - span
            if chance(chain, _TAILS):
                stop, high, swaps = lane.stop, other.stop, False
        if not other.head < place < other.stop + (target != machine):
            return 0
        if swaps and place < other.stop:
            low, high = _block(lanes, chain, place, other)
    return exchange(lanes, machine, (first, stop), target, (low, high))


@inlined
def _bits(number: int) -> int:
    """How many powers of two it takes to pass the number."""
    bits = 1
    while number >> bits:
        bits += 1
    return bits + 1


@inlined
def _size(chain: Record) -> int:
    return 2 + draw(chain, 1 << draw(chain, 5)) if chance(chain, _SEVERAL) else 1


@inlined
def _block(lanes: Lanes, chain: Record, at: int, lane: Record) -> tuple[int, int]:
    """Slots around `at`: its batch, one side of that, or a few lots."""
    slots, first, stop = lanes.slots, at, at + 1
    if chance(chain, _BATCH):
        sides = draw(chain, 4)
        while sides != 0 and first > lane.head + 1 and slots[first - 1].family == slots[at].family:
            first -= 1
        while sides != 1 and stop < lane.stop and slots[stop].family == slots[at].family:
            stop += 1
        if stop - first > 1:
            return first, stop
    return first, min(lane.stop, first + _size(chain))


@inlined
def _kin_lot(table: JobTable, kin: Kin, chain: Record, lot: int, follows: int) -> int:
    """A lot that could well run after this one, or before it."""
    choices = kin.near.shape[2]
    family = kin.near[follows, table.family[lot], min(draw(chain, choices), draw(chain, choices))]
    low, high = kin.first[family], kin.first[family + 1]
    if family == table.family[lot] and draw(chain, 4):
        low, high = max(low, kin.place[lot] - _NEAR // 2), min(high, kin.place[lot] + _NEAR // 2 + 1)
    return kin.lots[low + draw(chain, high - low)]  # type: ignore[no-any-return]


@inlined
def slot_at(lanes: Lanes, lane: Record, moment: int) -> int:
    """The lane's first slot that ends after the moment, or its stop."""
    low: int = lane.head + 1
    high = lane.stop
    while low < high:
        middle = (low + high) >> 1
        if lanes.slots[middle].end <= moment:
            low = middle + 1
        else:
            high = middle
    return low


@inlined
def exchange(lanes: Lanes, machine: int, block: tuple[int, int], target: int, other: tuple[int, int]) -> int:
    """Leave in the lanes the move that exchanges two runs of slots, and return how many lanes it changes."""
    if machine == target:
        early, late = (block, other) if block < other else (other, block)
        parts = (early[0] < early[1]) + (early[1] < late[0]) + (late[0] < late[1])
        if early[1] > late[0] or parts < 2:
            return 0
        _change(lanes, 0, machine, early[0], (late, (early[1], late[0]), early), late[1])
        return 1
    growth = block[1] - block[0] - (other[1] - other[0])
    own, others = lanes.lane[machine], lanes.lane[target]
    if others.stop + growth > others.limit or own.stop - growth > own.limit:
        return 0
    _change(lanes, 0, target, other[0], (block, (0, 0), (0, 0)), other[1])
    _change(lanes, 1, machine, block[0], (other, (0, 0), (0, 0)), block[1])
    return 2


@inlined
def _change(
    lanes: Lanes, side: int, machine: int, keeps: int, pieces: tuple[tuple[int, int], ...], tail: int
) -> None:
    lanes.changes[side].machine, lanes.changes[side].keeps = machine, keeps
    for piece in range(PIECES - 1):
        lanes.pieces[side, piece, 0], lanes.pieces[side, piece, 1] = pieces[piece]
    lanes.pieces[side, PIECES - 1, 0], lanes.pieces[side, PIECES - 1, 1] = tail, lanes.lane[machine].stop
