"""Tabu search for the makespan of a shop with no setups, qual-runs, loads or down windows.

Only a job on a longest path can shorten it, so each step moves one such job to the best place on any of its
machines. A move is estimated from *heads*, the earliest starts, and *tails*, the time from a start to the makespan
(Mastrolilli and Gambardella 2000; Balas and Vazacopoulos 1998).
"""

from typing import NamedTuple

import numpy as np

from qualrun.engine.arithmetic import NEVER, Record, Records, record_type
from qualrun.engine.compiled import inlined, lean_kernel, subroutine
from qualrun.heuristics.general.chance import draw
from qualrun.heuristics.general.improver import Problem
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.job_table import can_expire
from qualrun.instances.problem.schedule import Schedule, ledger_of, orders_of
from qualrun.instances.problem.timing import Orders

# Each machine's jobs form a ring with one more node, which ends when the machine is free and has no tail.
# `arrival` and `rest` are what the job's route adds to its head and its tail.
_NODE = record_type(
    *("machine", "before", "after", "length", "head", "tail", "arrival", "rest", "unsorted"),
    *("previous", "following", "release", "min_wait", "timing"),
)
_STATE = record_type(
    *("random", "step", "work", "makespan", "best", "recent", "recent_at", "shakes"),
    *("estimate", "ties", "job", "place"),  # the best move so far: the job goes after the node `place`
)
_PATIENCE = 10_000  # steps without a gain, after which the search is shaken by
_SHAKES = 8  # so many random moves
_TENURE = 0.8  # a job stays away from a machine that it left for up to this share of the path's jobs, in steps


class _Shop(NamedTuple):
    nodes: Records
    best: Records  # the nodes of the best schedule
    states: Records  # one
    processing: Ints
    order: Ints  # the jobs in topological order, and later those of a longest path
    tabu: Ints  # [job, machine]: the step until which the job may not be put there


class CriticalPath:
    """The improver for the makespan of plain shops."""

    @staticmethod
    def suits(problem: Problem) -> bool:
        """Whether the value is the longest path through the jobs' processing."""
        table = problem.table
        prices = table.tardiness_price.any() or table.flow_price.any() or table.excess_price or problem.move_price
        delays = table.setups.any() or can_expire(table).any() or len(table.down) or table.capacity.any()
        return bool(table.makespan_price and (table.previous >= 0).any() and not prices and not delays)

    def __init__(self, problem: Problem, seed: int) -> None:
        self._table = table = problem.table
        jobs, machines = len(table.family), len(table.free_at)
        nodes, states = np.zeros(jobs + machines, dtype=_NODE), np.zeros(1, dtype=_STATE)
        for name in ("previous", "following", "release", "min_wait", "timing"):
            nodes[name][:jobs] = getattr(table, name)
        nodes["head"][jobs:], nodes["machine"][jobs:] = table.free_at, np.arange(machines)
        states["random"], states["best"] = seed, NEVER
        tabu = np.zeros((jobs, machines), dtype=np.int64)
        self._shop = _Shop(nodes, nodes.copy(), states, table.processing, np.zeros(jobs, dtype=np.int64), tabu)
        self.first_cycle, self.longest_cycle = 10_000 * jobs, 200_000 * jobs

    def begin(self, schedule: Schedule, work: float) -> None:
        """Go on from where it stopped, unless the schedule is better than its own best."""
        if ledger_of(schedule).value < self.value:
            nodes, table, (job, machine, *_) = self._shop.nodes, self._table, orders_of(schedule)
            nodes["machine"][job], nodes["length"][job] = machine, table.processing[table.timing[job], machine]
            ring = np.concatenate((np.arange(len(job), len(nodes)), job))
            ring = ring[np.argsort(nodes["machine"][ring], kind="stable")]
            following = np.roll(ring, -1)
            following = np.where(following < len(job), following, len(job) + nodes["machine"][ring])
            nodes["after"][ring], nodes["before"][following] = following, ring
            self._shop.states[["recent", "shakes"]] = NEVER, 0

    def improve(self, work: int, progress: float) -> None:
        """Do so much work."""
        _search(self._shop, work)

    @property
    def value(self) -> int:
        """The least value met."""
        return self._table.makespan_price * int(self._shop.states["best"][0])

    def orders(self) -> Orders:
        """The orders that have that value."""
        best, count, jobs = self._shop.best, len(self._shop.order), list[int]()
        after = best["after"].tolist()
        for node in after[count:]:
            while node < count:
                jobs.append(node)
                node = after[node]
        return Orders.of(jobs, best["machine"][jobs])


@lean_kernel
def _search(shop: _Shop, work: int) -> None:
    state, nodes = shop.states[0], shop.nodes
    goal = state.work + work
    while state.work < goal:
        _time(shop)
        state.step += 1
        if state.makespan < state.recent:
            state.recent, state.recent_at = state.makespan, state.step
        is_stuck = state.step > state.recent_at + _PATIENCE
        if state.makespan <= state.best:
            state.best = state.makespan
            for row in range(len(nodes)):
                shop.best[row] = nodes[row]
        elif is_stuck:
            for row in range(len(nodes)):
                nodes[row] = shop.best[row]
            state.makespan = state.best
        state.shakes = _SHAKES if is_stuck else max(0, state.shakes - 1)
        if state.shakes:
            state.recent, state.recent_at = NEVER, state.step
        length, state.estimate, state.job = _longest_path(shop), NEVER, -1
        for job in shop.order[:length]:
            for machine in range(shop.processing.shape[1]):
                if machine == nodes[job].machine:
                    _try_along(shop, job)
                elif shop.processing[nodes[job].timing, machine] >= 0:
                    _try_across(shop, job, machine)
        if state.job >= 0:
            node, place = nodes[state.job], nodes[state.place]
            shop.tabu[state.job, node.machine] = state.step + 3 + draw(state, 3 + int(_TENURE * length))
            nodes[node.before].after, nodes[node.after].before = node.after, node.before
            node.before, node.after, node.machine = state.place, place.after, place.machine
            nodes[place.after].before = place.after = state.job
            node.length = shop.processing[node.timing, node.machine]


@inlined
def _time(shop: _Shop) -> None:
    """Work out the heads in topological order, and the tails backwards."""
    nodes, order, state, count, found = shop.nodes, shop.order, shop.states[0], len(shop.order), 0
    for job in range(count):
        nodes[job].unsorted = (nodes[job].previous >= 0) + (nodes[job].before < count)
        if not nodes[job].unsorted:
            order[found], found = job, found + 1
    state.makespan = 0
    for place in range(count):
        node = nodes[order[place]]
        node.arrival = node.release if node.previous < 0 else _end(nodes[node.previous]) + node.min_wait
        node.head = max(node.arrival, _end(nodes[node.before]))
        state.makespan = max(state.makespan, _end(node))
        for later in (node.following, node.after):
            if 0 <= later < count:
                nodes[later].unsorted -= 1
                if not nodes[later].unsorted:
                    order[found], found = later, found + 1
    for place in range(count - 1, -1, -1):
        node = nodes[order[place]]
        node.rest = 0 if node.following < 0 else nodes[node.following].min_wait + nodes[node.following].tail
        node.tail = node.length + max(node.rest, nodes[node.after].tail)
    state.work += 2 * count


@inlined
def _end(node: Record) -> int:
    return node.head + node.length  # type: ignore[no-any-return]


@inlined
def _longest_path(shop: _Shop) -> int:
    """Leave the jobs of a random longest path in `order`, and return how many they are."""
    nodes, state, count, job, ties = shop.nodes, shop.states[0], len(shop.order), 0, 0
    for each in range(count):
        if _end(nodes[each]) == state.makespan:
            ties += 1
            job = job if draw(state, ties) else each
    length = 0
    while 0 <= job < count:
        shop.order[length], length, node = job, length + 1, nodes[job]
        on_route = node.arrival == node.head and (_end(nodes[node.before]) < node.head or draw(state, 2) > 0)
        job = node.previous if on_route else node.before
    return length


@inlined
def _may_precede(nodes: Records, other: int, node: Record) -> bool:
    """Whether it is sure that no path leads from the node's next job to the other, which would close a circle."""
    if node.following < 0 or other == node.following:
        return bool(node.following < 0)
    following = nodes[node.following]
    return bool(nodes[other].head < _end(following) or nodes[other].tail > following.tail - following.length)


@inlined
def _may_follow(nodes: Records, other: int, node: Record) -> bool:
    """The same for a path from the other to the node's previous job."""
    if node.previous < 0 or other == node.previous:
        return bool(node.previous < 0)
    previous = nodes[node.previous]
    return bool(_end(nodes[other]) > previous.head or nodes[other].tail - nodes[other].length < previous.tail)


@inlined
def _try_across(shop: _Shop, job: int, machine: int) -> None:
    """Try the job in each place on another machine."""
    nodes, state, count = shop.nodes, shop.states[0], len(shop.order)
    node, place = nodes[job], count + machine
    length, left = shop.processing[node.timing, machine], _end(nodes[node.before]) + nodes[node.after].tail
    slower = max(0, length - node.length) // 2  # added work lengthens other paths too, which the estimate misses
    while state.shakes or max(node.arrival, _end(nodes[place])) + length + node.rest <= state.estimate:
        after, state.work = nodes[place].after, state.work + 1
        if after >= count or (_end(nodes[after]) > node.arrival and _may_follow(nodes, after, node)):
            through = max(node.arrival, _end(nodes[place])) + length + max(node.rest, nodes[after].tail)
            _consider(shop, job, place, max(through, left) + slower)
        if after >= count or nodes[after].tail <= node.rest or not _may_precede(nodes, after, node):
            break
        place = after


@inlined
def _try_along(shop: _Shop, job: int) -> None:
    """Try the job in other places of its block of the path. It must be at an end of the block, or go to one."""
    nodes, state, count = shop.nodes, shop.states[0], len(shop.order)
    node = nodes[job]
    is_inner = _is_tight(shop, node.before, job) and _is_tight(shop, job, node.after)
    last, end, longest = job, _end(nodes[node.before]), 0
    while _is_tight(shop, last, nodes[last].after) and _may_precede(nodes, nodes[last].after, node):
        last, state.work = nodes[last].after, state.work + 1
        end = max(end, nodes[last].arrival) + nodes[last].length
        longest = max(longest, end + nodes[last].rest)
        if not (is_inner and _is_tight(shop, last, nodes[last].after)):
            through = max(end, node.arrival) + node.length + max(node.rest, nodes[nodes[last].after].tail)
            _consider(shop, job, last, max(through, longest))
    first, tail, longest = job, nodes[node.after].tail if node.after < count else 0, 0
    while _is_tight(shop, nodes[first].before, first) and _may_follow(nodes, nodes[first].before, node):
        first, state.work = nodes[first].before, state.work + 1
        tail = max(tail, nodes[first].rest) + nodes[first].length
        longest = max(longest, tail + nodes[first].arrival)
        if not (is_inner and _is_tight(shop, nodes[first].before, first)):
            through = max(_end(nodes[nodes[first].before]), node.arrival) + node.length + max(node.rest, tail)
            _consider(shop, job, nodes[first].before, max(through, longest))


@inlined
def _is_tight(shop: _Shop, first: int, second: int) -> bool:
    """Whether two neighbours on a machine are jobs that follow each other on a longest path."""
    is_job = max(first, second) < len(shop.order)
    return bool(is_job and _end(shop.nodes[first]) + shop.nodes[second].tail == shop.states[0].makespan)


@subroutine
def _consider(shop: _Shop, job: int, place: int, estimate: int) -> None:
    """Keep the move if it is the best so far. One that is tabu comes last, unless it promises a new best."""
    state = shop.states[0]
    if state.shakes:
        estimate = 0
    elif estimate >= state.best and shop.tabu[job, shop.nodes[place].machine] > state.step:
        estimate = NEVER - 1
    if estimate <= state.estimate:
        state.ties = state.ties + 1 if estimate == state.estimate else 1
        if not draw(state, state.ties):
            state.estimate, state.job, state.place = estimate, job, place
