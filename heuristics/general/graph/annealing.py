"""Simulated annealing on the graph: each move is kept if it adds less than a random allowance."""

import math

import numpy as np

from qualrun.engine.arithmetic import NEVER, Record, Records, record_type
from qualrun.engine.compiled import inlined, lean_kernel
from qualrun.heuristics.general.chance import draw, exponential
from qualrun.heuristics.general.critical_path import CriticalPath
from qualrun.heuristics.general.graph.graph import ROUNDS, Graph, graph_for, lay_out, undo, write_orders
from qualrun.heuristics.general.graph.moves import HOLD, Neighbours, make_move, moves_for, neighbours_in
from qualrun.heuristics.general.graph.timing import begin_timing, mend_holds, time_queued
from qualrun.heuristics.general.improver import STEERING, Problem, cooled, steer
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.schedule import Schedule, orders_of, timeline_of
from qualrun.instances.problem.timing import Orders

_CHAIN = record_type("value", "best", "best_ends", "saved_at", real=(*STEERING, "guide"))
_MOVE = record_type("flags", real=("work", "change"))  # what its moves have taken, and changed the value by

_WORK_A_MOVE = 40
_SAVING_A_JOB = 20  # the best schedule is copied at most once in this much work
_SORTING_A_JOB = 400  # and the jobs are sorted by time once in this much
_HOT, _COLD = 0.07, 0.0015  # the rate of uphill moves as a cycle begins, and as it ends
_MELTING_A_JOB = 600_000  # a cycle with less work begins colder, as it could not rebuild what it melts
_GUIDE = 0.04  # the price of all jobs' ending one mean job later, in temperatures
_LONGEST_A_PAIR = 40_000  # of jobs: the work beyond which more cycles do better than longer ones
# A move that is still too dear after so many loads is given up: at least the first figure, and one for so much of
# the cycle's work a job. In a crowded shop a move reaches nearly all later loads, too many for a short cycle.
_LEAST_PATIENCE, _WORK_FOR_PATIENCE = 30, 2500
_MEMORY = 0.9  # of what the moves have paid, from one slice to the next
_LEAST_SHARE = 0.1  # a kind of move is drawn at least as if it paid this share of the mean


class Annealing:
    """The improver that takes any instance."""

    @staticmethod
    def suits(problem: Problem) -> bool:
        """It prices any instance, but loses to the improvers for one stage and for a plain shop's makespan."""
        return problem.is_shop and not CriticalPath.suits(problem)

    def __init__(self, problem: Problem, seed: int) -> None:
        self._problem, table = problem, problem.table
        self._graph = graph_for(table, problem.home, problem.move_price)
        self._graph.states["random"], self._chains = seed, np.zeros(1, dtype=_CHAIN)
        self._moves = np.zeros(len(flags := moves_for(table)), dtype=_MOVE)
        self._moves["flags"] = flags
        self.first_cycle = 3000 * len(table.family)
        self.longest_cycle = _LONGEST_A_PAIR * len(table.family) ** 2

    def begin(self, schedule: Schedule, work: float) -> None:
        """Start a cycle of about so much work from the schedule."""
        table, line, chains = self._problem.table, timeline_of(schedule), self._chains
        self._orders = Orders.of(*orders_of(schedule))
        self._orders.hold[:] *= line.end.max() <= table.horizon
        lay_out(self._graph, table, self._orders, line.begin)
        job = max(1.0, float((line.end - line.start).mean()))
        self._problem.limit_temperature(chains, job)
        chains[["best", "rate"]] = NEVER, 0
        chains["guide"] = _GUIDE / job
        self._hot = max(_COLD, _HOT * min(1.0, work / (_MELTING_A_JOB * len(line.job))))
        self._graph.states["patience"] = max(_LEAST_PATIENCE, work // (_WORK_FOR_PATIENCE * len(line.job)))
        self._sorted_at = -math.inf

    def improve(self, work: int, progress: float) -> None:
        """Do so much work, at this share of the cycle."""
        graph, moves = self._graph, self._moves
        if graph.states["work"][0] - self._sorted_at > _SORTING_A_JOB * len(graph.jobs):
            self._neighbours, self._sorted_at = neighbours_in(graph), graph.states["work"][0]
        rate, paid = cooled(self._hot, _COLD, progress), moves["change"] / np.maximum(moves["work"], 1)
        if not rate:  # the cycle ends by polishing its best schedule, which drops the holds that do nothing
            paid[moves["flags"] == HOLD] = paid.sum() / 2
            if self._chains["rate"] and self.value < self._chains["value"]:
                lay_out(graph, self._problem.table, self._orders, graph.nodes["begin"][self._orders.job])
        self._chains["rate"] = rate
        shares = np.cumsum(paid + _LEAST_SHARE * paid.mean() + 1e-300)
        mix = np.searchsorted(shares, (np.arange(512) + 0.5) / 512 * shares[-1])
        moves["change"] *= _MEMORY
        moves["work"] *= _MEMORY
        _anneal(graph, self._neighbours, self._chains, moves, mix, self._orders, work)

    @property
    def value(self) -> int:
        """The least value that the cycle has met."""
        return int(self._chains["best"][0])

    def orders(self) -> Orders:
        """The orders that have that value."""
        return self._orders


@lean_kernel
def _anneal(
    graph: Graph, neighbours: Neighbours, chains: Records, moves: Records, mix: Ints, best: Orders, work: int
) -> None:
    state, chain = graph.states[0], chains[0]
    goal = state.work + work
    while state.work < goal:
        move, began = moves[mix[draw(state, len(mix))]], state.work
        sums = state.cost, state.excess, state.ends
        is_fresh = state.logged > 0  # a new schedule has been laid out
        if not is_fresh and state.work >= chain.saved_at + _SAVING_A_JOB * state.jobs:
            _save_if_best(graph, chain, best)
        state.edit, state.work = state.edit + 1, state.work + _WORK_A_MOVE
        state.guide = chain.guide * chain.temperature
        allowance = math.inf if is_fresh else chain.temperature * exponential(state) * (chain.rate > 0)
        rise, value = math.inf, chain.value
        if is_fresh or make_move(graph, neighbours, move.flags):
            value = _timed_value(graph, chain.value, allowance, 0 if move.flags & HOLD else ROUNDS)
            rise = math.inf if value == NEVER else value - chain.value + state.guide * (state.ends - sums[2])
            steer(chain, 0 < rise <= allowance and value > chain.value)
        if rise <= allowance:
            move.change += 0 if is_fresh else abs(value - chain.value)
            for entry in range(state.logged):
                node = graph.nodes[graph.log[entry].row]
                node.key = node.next_key if node.row < state.jobs else node.key
            chain.value, state.logged = value, 0
        else:
            undo(graph, 0)
            state.cost, state.excess, state.ends = sums
        move.work += state.work - began
    _save_if_best(graph, chain, best)


@inlined
def _timed_value(graph: Graph, before: int, allowance: float, rounds: int) -> int:
    """The value after the move, or NEVER if it is plainly too high. The holds are mended as long as that pays.

    A hold costs something, so a move is too dear if it is so even when holds could mend all new excess for nothing.
    """
    state, value, kept = graph.states[0], NEVER, 0
    sums = state.cost, state.excess, state.ends
    most = before + state.guide * state.ends + allowance
    excess, makespan = state.excess, before - state.cost - state.excess
    begin_timing(graph)
    for round_ in range(rounds + 1):
        if round_ and not mend_holds(graph):
            break
        is_timed = time_queued(graph, most - makespan, excess)
        mended = state.cost + state.excess + _makespan_cost(graph) if is_timed else NEVER
        if mended >= value:
            undo(graph, kept if round_ else state.logged)
            state.cost, state.excess, state.ends = sums
            break
        value, kept, sums, state.edit = mended, state.logged, (state.cost, state.excess, state.ends), state.edit + 1
        if value - max(0, state.excess - excess) + state.guide * state.ends > most:
            break
    return value


@inlined
def _makespan_cost(graph: Graph) -> int:
    state, makespan = graph.states[0], 0
    for tail in range(state.jobs + len(graph.machines), len(graph.nodes) if state.makespan_price else 0):
        last = graph.nodes[tail].before
        makespan = max(makespan, graph.nodes[last].end if last < state.jobs else 0)
    return state.makespan_price * makespan  # type: ignore[no-any-return]


@inlined
def _save_if_best(graph: Graph, chain: Record, best: Orders) -> None:
    """Of two schedules with one value, that whose jobs end sooner is kept."""
    state = graph.states[0]
    if (chain.value, state.ends) < (chain.best, chain.best_ends):
        write_orders(graph, best)
        chain.best, chain.best_ends, chain.saved_at = chain.value, state.ends, state.work
