"""The cheapest path of one machine through its network, when each lot that it runs earns a price.

A path knows only the time, its last lot and that lot's layer. It may wait, leave lots out and repeat them, but not
twice in a row. An arc runs a lot as its family's first on the machine, as a return to it, or right after a sibling.
The loops over layers have no branches, so that the compiler can turn them into vector instructions.
"""

from typing import NamedTuple

from qualrun.engine.compiled import inlined, lean_kernel, subroutine
from qualrun.instances.problem.arrays import Ints
from qualrun.models.general.one_stage.network import Network

_NO_PATH = 2**61


class Charges(NamedTuple):
    """What a machine's path pays beside its costs, scaled. A *period* is an equal part of the slots."""

    first: Ints  # [machine, period, lot], for a lot that is its family's first on the machine
    later: Ints  # [machine, period, lot], for any other
    overtime: Ints  # [machine], for each tick by which it ends after the least makespan


class Paths(NamedTuple):
    """The outcome for one machine."""

    onward: Ints  # [slot, last lot, its layer], the cost of the cheapest path from there
    firsts: Ints  # [period, lot], how often the machine's cheapest path runs it as its family's first
    laters: Ints  # [period, lot], and how often otherwise
    least: Ints  # [layer], room for the cheapest of some arcs of a slot,
    chosen: Ints  # for the family or the lot that it runs,
    second: Ints  # and for the cheapest that runs another


@inlined
def _arc(net: Network, machine: int, slot: int, lot: int, lead: int) -> tuple[int, int]:
    """The cost of running a lot from a slot after so much lost time, and the slot that this reaches."""
    length = lead + net.processing[machine, lot]
    begin = max(net.origin + slot * net.width, net.ready[machine, lot]) + lead
    end = begin + net.processing[machine, lot]
    cost = net.tardiness_price[lot] * max(0, end - net.due[lot]) + net.flow_price[lot] * (end - net.release[lot])
    cost += net.excess_price * max(0, begin - net.start_by[lot]) + net.lost_price * lead
    reached = min(net.slots, slot + (length if net.width == 1 else length // net.width))
    return cost >> net.shift if length <= net.room[machine, slot] else _NO_PATH, reached


@inlined
def _is_open(net: Network, machine: int, slot: int, lot: int) -> bool:
    return bool(net.processing[machine, lot] >= 0 and net.ready[machine, lot] < net.origin + (slot + 1) * net.width)


@inlined
def _last_fresh_layer(net: Network, machine: int, slot: int, lot: int) -> int:
    """The highest layer in which the lot, as its family's first, pays no qual-run; -1 if there is none."""
    start = max(net.origin + slot * net.width, net.ready[machine, lot])
    return -1 if start > net.expiry[machine, lot] else int(net.slack[machine, lot])


@inlined
def _stop(net: Network, charges: Charges, machine: int, slot: int) -> int:
    return int(charges.overtime[machine] * max(0, net.origin + slot * net.width - net.least_makespan) >> net.shift)


@inlined
def _forget(paths: Paths, layers: int, stop: int) -> None:
    for layer in range(layers):
        paths.least[layer], paths.second[layer], paths.chosen[layer] = stop, stop, -1


@inlined
def _consider(paths: Paths, layer: int, cost: int, what: int) -> None:
    least, second, chosen = paths.least[layer], paths.second[layer], paths.chosen[layer]
    paths.second[layer] = min(second, _NO_PATH if what == chosen else max(cost, least))
    paths.least[layer], paths.chosen[layer] = min(least, cost), what if cost < least else chosen


@inlined
def _improve(paths: Paths, known: int, slot: int, lot: int, layers: int, barred: int) -> None:
    """After a lot, a path does what is `known` for that slot, or takes the best arc that is not barred."""
    before, after = paths.onward[known, lot], paths.onward[slot, lot]
    for layer in range(layers):
        least, second = paths.least[layer + 1], paths.second[layer + 1]
        after[layer] = min(before[layer], second if paths.chosen[layer + 1] == barred else least)


@inlined
def _repeat_top(paths: Paths, layers: int) -> None:
    """A job after one in the top layer is in that layer too."""
    paths.least[layers], paths.second[layers] = paths.least[layers - 1], paths.second[layers - 1]
    paths.chosen[layers] = paths.chosen[layers - 1]


@inlined
def _fill_slot(net: Network, charges: Charges, paths: Paths, machine: int, slot: int, layers: int) -> None:
    period, stop = slot * charges.first.shape[1] // net.slots, _stop(net, charges, machine, slot)
    for row in range(len(net.setups)):  # wait, or change the family
        _forget(paths, layers, stop)
        for lot in range(len(net.leader)):
            if not _is_open(net, machine, slot, lot):
                continue
            fresh = stale = _arc(net, machine, slot, lot, net.setups[row, lot])
            if net.qual_run[lot]:
                stale = _arc(net, machine, slot, lot, net.setups[row, lot] + net.qual_run[lot])
            first, leader = charges.first[machine, period, lot], net.leader[lot]
            later = charges.later[machine, period, lot] if net.siblings[lot] else _NO_PATH
            last_fresh, returns_stale = _last_fresh_layer(net, machine, slot, lot), net.expires_at_once[lot] > 0
            after_fresh, after_stale = paths.onward[fresh[1], lot], paths.onward[stale[1], lot]
            for layer in range(layers):
                without, with_qual_run = fresh[0] + after_fresh[layer], stale[0] + after_stale[layer]
                cost = first + (with_qual_run if layer > last_fresh else without)
                _consider(paths, layer, min(cost, later + (with_qual_run if returns_stale else without)), leader)
        _repeat_top(paths, layers)
        for lot in range(len(net.leader)):
            if net.setup_row[lot] == row:
                _improve(paths, slot + 1, slot, lot, layers, net.leader[lot])

    for family in range(len(net.first_member) - 1):  # or stay with it
        members = net.members[net.first_member[family] : net.first_member[family + 1]]
        _forget(paths, layers, stop)
        for lot in members:
            if _is_open(net, machine, slot, lot):
                cost, reached = _arc(net, machine, slot, lot, 0)
                cost, after = cost + charges.later[machine, period, lot], paths.onward[reached, lot]
                for layer in range(layers):
                    _consider(paths, layer, cost + after[layer], lot)
        _repeat_top(paths, layers)
        for lot in members:
            _improve(paths, slot, slot, lot, layers, lot)


@lean_kernel
def fill(net: Network, charges: Charges, paths: Paths, machine: int, since: int, until: int) -> None:
    """Compute `onward` for the slots from `since` to before `until`. That of the later slots is known."""
    if until == net.slots:
        paths.onward[until] = _stop(net, charges, machine, until)
    for slot in range(until - 1, since - 1, -1):
        if net.layers == 1:  # as a constant, it compiles to code without those loops
            _fill_slot(net, charges, paths, machine, slot, 1)
        else:
            _fill_slot(net, charges, paths, machine, slot, net.layers)


@subroutine
def _opening(net: Network, charges: Charges, paths: Paths, machine: int) -> tuple[int, int, int, int]:
    """The cost of the cheapest whole path, its first lot or -1, and the slots in which that starts and ends.

    The first lot starts as soon as it fits: later it would pay no less and earn no more.
    """
    best = 0, -1, 0, 0
    for lot in range(len(net.leader)):
        if net.processing[machine, lot] >= 0:
            for slot in range((net.ready[machine, lot] - net.origin) // net.width, net.slots):
                qual_run = net.qual_run[lot] * (_last_fresh_layer(net, machine, slot, lot) < 0)
                cost, reached = _arc(net, machine, slot, lot, net.first_setup[machine, lot] + qual_run)
                if cost < _NO_PATH:
                    cost += charges.first[machine, slot * charges.first.shape[1] // net.slots, lot]
                    if cost + paths.onward[reached, lot, 0] < best[0]:
                        best = cost + paths.onward[reached, lot, 0], lot, slot, reached
                    break
    return best


@lean_kernel
def follow(net: Network, charges: Charges, paths: Paths, machine: int) -> tuple[int, int]:
    """Count the arcs of the cheapest path, once `onward` is filled. Returns its cost and the slot where it ends."""
    onward, periods, layer = paths.onward, charges.first.shape[1], 0
    least, last, start, slot = _opening(net, charges, paths, machine)
    if last < 0:
        return 0, 0
    paths.firsts[start * periods // net.slots, last] += 1
    while onward[slot, last, layer] < _stop(net, charges, machine, slot):
        period, wanted, following = slot * periods // net.slots, onward[slot, last, layer], slot + 1
        higher = min(layer + 1, net.layers - 1)
        for option in range(0 if onward[following, last, layer] == wanted else 2 * len(net.leader)):
            lot, is_first = option // 2, option % 2 == 0
            stays = net.leader[lot] == net.leader[last]
            if (
                lot == last
                or (stays if is_first else not net.siblings[lot])
                or not _is_open(net, machine, slot, lot)
            ):
                continue
            pays = higher > _last_fresh_layer(net, machine, slot, lot) if is_first else net.expires_at_once[lot] > 0
            lead = 0 if stays else net.setups[net.setup_row[last], lot] + net.qual_run[lot] * pays
            cost, reached = _arc(net, machine, slot, lot, lead)
            cost += (charges.first if is_first else charges.later)[machine, period, lot]
            if cost + onward[reached, lot, higher] == wanted:
                (paths.firsts if is_first else paths.laters)[period, lot] += 1
                last, following, layer = lot, reached, higher
                break
        slot = following
    return least, slot
