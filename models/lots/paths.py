"""The cheapest path of one machine through its network, when each lot that it runs earns a price.

A path knows only the time and its last lot. It may wait, leave lots out and repeat them, but not twice in a row.
An arc runs a lot as its family's first on the machine, as a return to the family, or straight after a sibling.
"""

from typing import NamedTuple

from qualrun.engine.compiled import inlined, lean_kernel, subroutine
from qualrun.instances.problem.arrays import Ints
from qualrun.models.lots.network import Network

_NO_PATH = 2**62


class Charges(NamedTuple):
    """What a machine's path pays beside its costs, scaled. A *period* is an equal part of the slots."""

    first: Ints  # [machine, period, lot], for a lot that is its family's first on the machine
    later: Ints  # [machine, period, lot], for any other
    overtime: Ints  # [machine], for each tick by which it ends after the least makespan


class Paths(NamedTuple):
    """The outcome for one machine."""

    onward: Ints  # [slot, last lot], the cost of the cheapest path from there
    firsts: Ints  # [period, lot], how often the machine's cheapest path runs it as its family's first
    laters: Ints  # [period, lot], and how often otherwise
    best: Ints  # [2, leader or setup row], room for the cheapest two arcs of a slot
    chosen: Ints  # [leader or setup row], and for what the cheapest runs


@inlined
def _arc(net: Network, onward: Ints, machine: int, slot: int, lot: int, lead: int) -> tuple[int, int]:
    """The cost of a lot from a slot after so much lost time, with the best path on; and the slot reached."""
    length = lead + net.processing[machine, lot]
    if length > net.room[machine, slot]:
        return _NO_PATH, slot
    begin = max(net.origin + slot * net.width, net.ready[machine, lot]) + lead
    end = begin + net.processing[machine, lot]
    cost = net.tardiness_price[lot] * max(0, end - net.due[lot]) + net.flow_price[lot] * (end - net.release[lot])
    cost += net.excess_price * max(0, begin - net.start_by[lot]) + net.lost_price * lead
    reached = min(net.slots, slot + (length if net.width == 1 else length // net.width))
    return (cost >> net.shift) + onward[reached, lot], reached


@inlined
def _is_open(net: Network, machine: int, slot: int, lot: int) -> bool:
    return bool(net.processing[machine, lot] >= 0 and net.ready[machine, lot] < net.origin + (slot + 1) * net.width)


@inlined
def _first_qual_run(net: Network, machine: int, slot: int, lot: int) -> int:
    start = max(net.origin + slot * net.width, net.ready[machine, lot])
    return int(net.qual_run[lot] if start > net.expiry[machine, lot] else 0)


@inlined
def _stop(net: Network, charges: Charges, machine: int, slot: int) -> int:
    return int(charges.overtime[machine] * max(0, net.origin + slot * net.width - net.least_makespan) >> net.shift)


@lean_kernel
def fill(net: Network, charges: Charges, paths: Paths, machine: int, since: int, until: int) -> None:
    """Compute `onward` for the slots from `since` to before `until`. That of the later slots is known."""
    onward, best, chosen, lots = paths.onward, paths.best, paths.chosen, len(net.leader)
    if until == net.slots:
        onward[until, :] = _stop(net, charges, machine, until)
    for slot in range(until - 1, since - 1, -1):
        period, stop = slot * charges.first.shape[1] // net.slots, _stop(net, charges, machine, slot)
        for row in range(len(net.setups)):  # the two best families to change to
            least, second, leader = stop, stop, -1
            for lot in range(lots):
                if not _is_open(net, machine, slot, lot):
                    continue
                lead = net.setups[row, lot] + _first_qual_run(net, machine, slot, lot)
                cost = _arc(net, onward, machine, slot, lot, lead)[0] + charges.first[machine, period, lot]
                if net.siblings[lot]:
                    lead = net.setups[row, lot] + net.return_qual_run[lot]
                    cost = min(
                        cost, _arc(net, onward, machine, slot, lot, lead)[0] + charges.later[machine, period, lot]
                    )
                if cost < second:
                    if net.leader[lot] != leader:
                        second = max(cost, least)
                    if cost < least:
                        least, leader = cost, net.leader[lot]
            best[0, row], best[1, row], chosen[row] = least, second, leader
        for lot in range(lots):
            row = net.setup_row[lot]
            onward[slot, lot] = min(onward[slot + 1, lot], best[int(chosen[row] == net.leader[lot]), row])

        for lot in range(lots):  # each family's two best lots to go on with
            if net.siblings[lot]:
                leader = net.leader[lot]
                if leader == lot:
                    best[0, lot], best[1, lot], chosen[lot] = stop, stop, -1
                if _is_open(net, machine, slot, lot):
                    cost = _arc(net, onward, machine, slot, lot, 0)[0] + charges.later[machine, period, lot]
                    best[1, leader] = min(best[1, leader], max(cost, best[0, leader]))
                    if cost < best[0, leader]:
                        best[0, leader], chosen[leader] = cost, lot
        for lot in range(lots):
            if net.siblings[lot]:
                leader = net.leader[lot]
                onward[slot, lot] = min(onward[slot, lot], best[int(chosen[leader] == lot), leader])


@subroutine
def _opening(net: Network, charges: Charges, paths: Paths, machine: int) -> tuple[int, int, int, int]:
    """The cost of the cheapest whole path, its first lot or -1, and the slots in which that starts and ends.

    The first lot starts as soon as it fits: later it would pay no less and earn no more.
    """
    least, first, start, end = 0, -1, 0, 0
    for lot in range(len(net.leader)):
        if net.processing[machine, lot] >= 0:
            for slot in range((net.ready[machine, lot] - net.origin) // net.width, net.slots):
                lead = net.first_setup[machine, lot] + _first_qual_run(net, machine, slot, lot)
                cost, reached = _arc(net, paths.onward, machine, slot, lot, lead)
                if reached > slot:
                    cost += charges.first[machine, slot * charges.first.shape[1] // net.slots, lot]
                    if cost < least:
                        least, first, start, end = cost, lot, slot, reached
                    break
    return least, first, start, end


@lean_kernel
def follow(net: Network, charges: Charges, paths: Paths, machine: int) -> tuple[int, int]:
    """Count the arcs of the cheapest path, once `onward` is filled. Returns its cost and the slot where it ends."""
    onward, periods = paths.onward, charges.first.shape[1]
    paths.firsts[:] = 0
    paths.laters[:] = 0
    least, last, start, slot = _opening(net, charges, paths, machine)
    if last < 0:
        return 0, 0
    paths.firsts[start * periods // net.slots, last] += 1
    while onward[slot, last] < _stop(net, charges, machine, slot):
        period, wanted, following = slot * periods // net.slots, onward[slot, last], slot + 1
        for option in range(0 if wanted == onward[following, last] else 2 * len(net.leader)):
            lot, is_first = option // 2, option % 2 == 0
            goes_on, lead = net.leader[lot] == net.leader[last], net.setups[net.setup_row[last], lot]
            if (
                lot == last
                or (goes_on if is_first else not net.siblings[lot])
                or not _is_open(net, machine, slot, lot)
            ):
                continue
            lead += _first_qual_run(net, machine, slot, lot) if is_first else net.return_qual_run[lot]
            cost, reached = _arc(net, onward, machine, slot, lot, 0 if goes_on else lead)
            if cost + (charges.first if is_first else charges.later)[machine, period, lot] == wanted:
                (paths.firsts if is_first else paths.laters)[period, lot] += 1
                last, following = lot, reached
                break
        slot = following
    return least, slot
