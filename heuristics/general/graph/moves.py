"""The moves. Each takes some jobs to another place, and perhaps those that it finds there to theirs.

A move is a sum of flags: what goes, where it goes, and what else happens. The search learns which sums pay.
"""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from qualrun.engine.compiled import inlined, subroutine
from qualrun.heuristics.general.chance import draw
from qualrun.heuristics.general.graph.dragging import able_machine, drag, settle
from qualrun.heuristics.general.graph.graph import Graph, arrival_of, attach, detach, edited, has_room, load_at
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.job_table import JobTable

# What goes, if not one job: its load, its family's loads in a row, or all the jobs of its lot.
LOAD, BATCH, LOT = 1, 2, 4
# Where to, if not along its own machine: to another one at about the same time, to a job of its family, or to
# the best place near some other time.
ACROSS, TO_FAMILY, IN_TIME = 8, 16, 32
# What else: the jobs there take its place, the lots' other jobs come along at once, or only a hold changes.
SWAP, EAGER, HOLD = 64, 128, 256

_MOST_JOBS = 32  # that go at once
_NEAR = 5  # the jobs of its family that a job may go to lie up to 2 ** this many places from it in time


class Neighbours(NamedTuple):
    """What the moves choose from, and their room to work."""

    by_family: Ints  # the jobs by family, and then by time
    place: Ints  # [job]: where it stands there
    going: Ints  # [side, entry]: the jobs that go. One that shares the load of the one before is written as ~job.


def neighbours_in(graph: Graph) -> Neighbours:
    """The neighbours at the graph's present times."""
    nodes = graph.nodes[: len(graph.jobs)]
    by_family = np.lexsort((nodes["key"], nodes["family"]))
    return Neighbours(by_family, np.argsort(by_family), np.zeros((2, _MOST_JOBS), dtype=np.int64))


def moves_for(table: JobTable) -> list[int]:
    """The moves that can change a schedule of the instance."""
    has_routes, has_setups = (table.previous >= 0).any(), table.setups.any() or table.qual_run.any()
    units = [0] + [LOAD] * bool(table.capacity.any()) + [BATCH] * bool(has_setups)
    has_choice = ((table.processing >= 0).sum(axis=1)[table.timing] > 1).any()
    places = [0] + [ACROSS] * bool(has_choice) + [TO_FAMILY] * bool(has_setups or table.capacity.any())
    moves = list(map(sum, product(units, places, (0, SWAP), (0, EAGER)[: 1 + has_routes])))
    moves += [IN_TIME] + [IN_TIME + EAGER, LOT + SWAP, LOT + SWAP + TO_FAMILY] * bool(has_routes)
    return moves + [HOLD] * bool(table.opens.any())


@subroutine
def make_move(graph: Graph, neighbours: Neighbours, move: int) -> bool:
    """Edit the graph by a random move of this kind. If it returns False, the edits must be undone."""
    nodes, state = graph.nodes, graph.states[0]
    job = draw(state, state.jobs)
    node, is_eager = nodes[job], move & EAGER > 0
    if move & HOLD:
        return _change_hold(graph, job)
    if move & IN_TIME:
        span = (1 + node.end - node.start) << draw(state, 4)
        was, moment = node.begin, node.start + int(span * (draw(state, 1024) / 512 - 1))
        detach(graph, job)
        moment = max(moment, graph.jobs[job].release if is_eager else arrival_of(graph, job))
        return settle(graph, job, moment, -math.inf, math.inf) and drag(graph, job, is_eager, was)
    other, is_after = _target(graph, neighbours, job, move)
    if other < 0 or nodes[other].leader == node.leader or (move & SWAP and other >= state.jobs):
        return False
    first = last = 0  # the other jobs of both lots that are exchanged too, counted from these
    while move & LOT and graph.jobs[job + first].previous >= 0 and graph.jobs[other + first].previous >= 0:
        first -= 1
    while move & LOT and graph.jobs[job + last].following >= 0 and graph.jobs[other + last].following >= 0:
        last += 1
    if move & LOT and abs(job - other) <= last - first:
        return False
    times, going, counts = (node.begin, nodes[other].begin), neighbours.going, (0, 0)
    for offset in range(first, last + 1):
        counts = _exchange(graph, going, job + offset, other + offset, is_after, move)
        if not counts[0]:
            return False
    for side in range(2):
        for entry in range(counts[side]):
            moved = max(going[side, entry], ~going[side, entry])
            for each in range(moved + first - last, moved + 1):
                if not drag(graph, each, is_eager, times[side]):
                    return False
    return True


@inlined
def _target(graph: Graph, neighbours: Neighbours, job: int, move: int) -> tuple[int, bool]:
    """The node beside which the job goes, or -1, and whether it goes after it."""
    nodes, state = graph.nodes, graph.states[0]
    other, is_after = nodes[job].leader, draw(state, 2) > 0
    if move & TO_FAMILY:
        place = neighbours.place[job] + (1 + draw(state, 1 << draw(state, _NEAR + 1))) * (2 * draw(state, 2) - 1)
        other = neighbours.by_family[min(max(place, 0), state.jobs - 1)]
        if nodes[other].family != nodes[job].family:
            return -1, False
        return other, is_after
    steps = 1 + draw(state, 1 << draw(state, 4))
    if move & ACROSS:
        machine, moment = able_machine(graph, job), nodes[job].begin if draw(state, 2) else arrival_of(graph, job)
        if machine == nodes[job].machine:
            return -1, False
        other, steps = load_at(graph, machine, moment), steps - 1
        if not is_after:
            other = nodes[other].after
    while steps and other < state.jobs:
        following = nodes[other].after if is_after else nodes[other].before
        if following >= state.jobs:
            break
        steps -= not (move & BATCH and nodes[following].family == nodes[job].family)
        other = following
    return other, is_after


@inlined
def _exchange(graph: Graph, going: Ints, job: int, other: int, is_after: bool, move: int) -> tuple[int, int]:
    """Move the job's unit beside the other node, or swap the two units. It returns how many jobs went each way."""
    nodes, swaps = graph.nodes, move & SWAP > 0
    counts = _gather(graph, going[0], job, move), _gather(graph, going[1], other, move) if swaps else 0
    moments = arrival_of(graph, job), arrival_of(graph, other) if swaps else 0
    if nodes[job].leader == nodes[other].leader:
        return 0, 0
    for entry in range(counts[0]):
        moved = max(going[0, entry], ~going[0, entry])
        if moved == other or (counts[1] and moved == going[1, 0]):
            return 0, 0
    for entry in range(counts[1]):
        if going[1, entry] == going[0, 0]:
            return 0, 0
    spot, shares = _take_out(graph, going[0], counts[0])
    if swaps:
        for entry in range(counts[1]):
            if going[1, entry] == spot:  # the two are neighbours, which another move covers
                return 0, 0
        target, joins = _take_out(graph, going[1], counts[1])
        if not _put_in(graph, going[1], counts[1], spot, shares, moments[1]):
            return 0, 0
    else:
        target = nodes[other].leader
        joins = has_room(graph, target, going[0, 0]) and draw(graph.states[0], 8) > 0
        target = target if joins or is_after else nodes[target].before
    return counts if _put_in(graph, going[0], counts[0], target, joins, moments[0]) else (0, 0)


@subroutine
def _gather(graph: Graph, going: Ints, job: int, move: int) -> int:
    """Write down the jobs of the unit, and return how many they are."""
    nodes, state = graph.nodes, graph.states[0]
    going[0], load, count = job, nodes[job].leader, 0
    if not move & (LOAD | BATCH):
        return 1
    sides, family = draw(state, 4) if move & BATCH else -1, nodes[job].family
    while sides > 0 and nodes[load].before < state.jobs and nodes[nodes[load].before].family == family:
        load = nodes[load].before
    while load < state.jobs and nodes[load].family == family and count < len(going):
        member = load
        while member >= 0 and count < len(going):
            going[count], member, count = member if member == load else ~member, nodes[member].sibling, count + 1
        load = state.jobs if sides in (-1, 1) and load == nodes[job].leader else nodes[load].after
    return count


@subroutine
def _take_out(graph: Graph, going: Ints, count: int) -> tuple[int, bool]:
    """It returns the load after which the jobs stood, or else the one that they shared, and which of the two."""
    spot, shares = 0, False
    for entry in range(count):
        job = max(going[entry], ~going[entry])
        shares = graph.nodes[job].leader != job or graph.nodes[job].sibling >= 0
        spot = detach(graph, job)
    return spot, shares


@subroutine
def _put_in(graph: Graph, going: Ints, count: int, load: int, joins: bool, moment: int) -> bool:
    """Put the jobs into the load, or after it. Those for which there is no room begin a load of their own."""
    for entry in range(count):
        job = max(going[entry], ~going[entry])
        shares = (going[entry] < 0 or (joins and not entry)) and has_room(graph, load, job)
        if not attach(graph, job, load, shares, moment, -math.inf, math.inf):
            return False
        load = graph.nodes[job].leader
    return True


@inlined
def _change_hold(graph: Graph, job: int) -> bool:
    """Holds follow from the limits, but a shorter or a longer one may pay, as it can keep a family qualified."""
    state = graph.states[0]
    if graph.jobs[job].closer < 0:
        return False
    load = edited(graph, graph.nodes[job].leader)
    span = max(1, (load.end - load.start) >> draw(state, 6)) << draw(state, 2)
    load.hold = max(0, load.start + int(span * (draw(state, 1024) / 512 - 1) + 0.5)) if draw(state, 4) else 0
    return True
