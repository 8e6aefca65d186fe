"""Moves of whole lots in a flow shop: annealing over one order of the lots, which is dealt out to the machines.

Moves of single jobs fail there, as a lot gains only if it moves at every stage. Each job goes to the machine on
which it ends first. Without queue-time limits, each stage takes its lots as they arrive. With them, one lot after
the other goes through all stages, and is held just long enough to keep its limits.
"""

import math
from typing import NamedTuple

import numpy as np

from qualrun.engine.arithmetic import NEVER, Record, Records, record_type
from qualrun.engine.compiled import inlined, lean_kernel
from qualrun.engine.stepping import ready_time, renewed, step
from qualrun.heuristics.general.chance import draw, exponential
from qualrun.heuristics.general.graph.graph import Graph, arrival_of, cost_of, graph_for, setup_of
from qualrun.heuristics.general.improver import STEERING, Problem, cooled, steer
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.schedule import Schedule, timeline_of
from qualrun.instances.problem.timing import Orders

_CHAIN = record_type("value", "ends", "best", "holds", real=STEERING)
_TOOL = record_type("clock", "set_up", "done")
_LIMITS = record_type("edit", "count_limit", "expiry")  # of a family on a machine, if it has run in this deal
_WORK_A_JOB = 4
_HOT, _COLD = 0.03, 0.002  # the rate of uphill moves as a cycle begins, and as it ends
_GUIDE = 0.2  # the share of the makespan's price that the mean end of the lots has, to lead across plateaus


class _Deal(NamedTuple):
    lots: Ints  # [the current order or the one tried, place]: each lot's first job
    stage: Ints  # [job or arrival, place]: the jobs of one stage in the order of their arrival
    tools: Records  # [at the start or now, machine]
    limits: Records  # [machine, family]
    dealt: Ints  # the jobs in the order in which they were given to machines
    best: Ints  # [job, machine or hold, entry]: the same for the best deal


class LotOrder:
    """The improver for flow shops."""

    @staticmethod
    def suits(problem: Problem) -> bool:
        """Whether there are routes and no loads, and each machine serves one step of the routes."""
        table = problem.table
        number = np.arange(len(table.lot)) - table.first_job[table.lot]
        if table.capacity.any() or not number.any():
            return False
        stages = (
            table.processing[np.unique(table.timing[number == n])].max(axis=0) >= 0 for n in np.unique(number)
        )
        return bool(np.max(sum(stages)) == 1)

    def __init__(self, problem: Problem, seed: int) -> None:
        self._table = table = problem.table
        self._graph = graph_for(table, problem.home, problem.move_price)
        self._graph.states["random"], self._chains = seed, np.zeros(1, dtype=_CHAIN)
        self._graph.nodes["family"][: len(table.family)] = table.family
        self._chains["holds"], self._chains["best"] = table.excess_price * table.opens.any(), NEVER
        lots, jobs = len(table.first_job) - 1, len(table.family)
        tools = np.zeros((2, len(table.free_at)), dtype=_TOOL)
        tools["clock"], tools["set_up"] = table.free_at, table.set_up
        self._deal = _Deal(
            np.zeros((2, lots), dtype=np.int64),
            np.zeros((2, lots), dtype=np.int64),
            tools,
            np.zeros(table.slack.shape, dtype=_LIMITS),
            np.zeros(jobs, dtype=np.int64),
            np.zeros((3, jobs), dtype=np.int64),
        )
        self.first_cycle, self.longest_cycle = 1000 * lots * jobs, int(1000 * lots**2 * jobs)

    def begin(self, schedule: Schedule, work: float) -> None:
        """Start a cycle from the order in which the schedule begins its lots."""
        line, chains = timeline_of(schedule), self._chains
        first = self._table.previous[line.job] < 0
        self._deal.lots[:] = line.job[first][np.argsort(line.begin[first], kind="stable")]
        chains["value"], chains["hottest"] = NEVER, math.inf
        chains["temperature"] = chains["temperature"] or 1

    def improve(self, work: int, progress: float) -> None:
        """Do so much work, at this share of the cycle."""
        self._chains["rate"] = cooled(_HOT, _COLD, progress)
        _anneal(self._graph, self._deal, self._chains, work)

    @property
    def value(self) -> int:
        """The least value met."""
        return int(self._chains["best"][0])

    def orders(self) -> Orders:
        """The orders that have that value."""
        job, machine, hold = self._deal.best
        return Orders.of(job, machine, hold=hold)


@lean_kernel
def _anneal(graph: Graph, deal: _Deal, chains: Records, work: int) -> None:
    state, chain, (order, tried) = graph.states[0], chains[0], (deal.lots[0], deal.lots[1])
    goal, count = state.work + work, len(order)
    while state.work < goal:
        source = draw(state, count)
        span = count if draw(state, 2) else min(count, 8)
        target = (
            min(max(source + draw(state, 2 * span + 1) - span, 0), count - 1)
            if span < count
            else draw(state, count)
        )
        low, high, swaps = min(source, target), max(source, target) + 1, draw(state, 3) == 0
        size = 1 if draw(state, 3) else 1 + draw(state, min(high - low, 6))  # of the block that goes
        for place in range(count):
            tried[place] = order[place]
        for place in range(low, low if swaps or chain.value == NEVER else high):
            tried[place] = order[
                low + (place - low + (size if source < target else high - low - size)) % (high - low)
            ]
        if swaps and chain.value < NEVER:
            tried[source], tried[target] = order[target], order[source]
        value = _dealt_value(graph, deal, chain)
        rise = value - chain.value + _GUIDE * state.makespan_price * (state.ends - chain.ends) / count
        is_kept = value < NEVER and rise <= chain.temperature * exponential(state) * (chain.rate > 0)
        steer(chain, is_kept and rise > 0 and value > chain.value)
        if is_kept:
            chain.value, chain.ends = value, state.ends
            for place in range(count):
                order[place] = tried[place]
        if value < chain.best:
            chain.best = value
            for entry, job in enumerate(deal.dealt):
                node = graph.nodes[job]
                deal.best[0, entry], deal.best[1, entry], deal.best[2, entry] = job, node.machine, node.hold


@inlined
def _dealt_value(graph: Graph, deal: _Deal, chain: Record) -> int:
    """Deal out the order that is tried. With holds, a *wave* of jobs is a lot's route, and else a stage."""
    state, nodes, jobs, arrivals = graph.states[0], graph.nodes, deal.stage[0], deal.stage[1]
    state.edit, state.ends, state.work = state.edit + 1, 0, state.work + _WORK_A_JOB * state.jobs
    for machine in range(len(graph.machines)):
        deal.tools[1, machine] = deal.tools[0, machine]
    value = makespan = done = lot = wave = 0
    while done < state.jobs:
        size = 0
        if chain.holds:
            size, lot = _plan_holds(graph, deal, deal.lots[1, lot], done), lot + 1
        for place in range(0 if chain.holds else wave if done else len(jobs)):
            job = graph.jobs[deal.dealt[done - wave + place]].following if done else deal.lots[1, place]
            if job >= 0:
                arrival, slot = arrival_of(graph, job) if done else 0, size
                while slot and arrivals[slot - 1] > arrival:
                    jobs[slot], arrivals[slot], slot = jobs[slot - 1], arrivals[slot - 1], slot - 1
                jobs[slot], arrivals[slot], size = job, arrival, size + 1
        for entry in range(done, done + size):
            job = deal.dealt[entry] = deal.dealt[entry] if chain.holds else jobs[entry - done]
            node, facts = nodes[job], graph.jobs[job]
            _place(graph, deal, job, node.machine if chain.holds else -1)
            if node.end > state.horizon:
                return NEVER
            tool, family = deal.tools[1, node.machine], graph.families[node.family]
            tool.clock, tool.set_up, tool.done = node.end, node.family, tool.done + 1
            if family.expires:
                limits = deal.limits[node.machine, node.family]
                limits.count_limit, limits.expiry = renewed(tool.done, node.end, family.threshold, family.valid_for)
                limits.edit = state.edit
            value += cost_of(graph, job, node.begin, node.end) + state.lost_price * (node.begin - node.start)
            if facts.opener >= 0:
                value += state.excess_price * max(0, node.begin - nodes[facts.opener].end - facts.max_wait)
            makespan, state.ends = max(makespan, node.end), state.ends + node.end * (facts.following < 0)
        done, wave = done + size, size
    return value + state.makespan_price * makespan  # type: ignore[no-any-return]


@inlined
def _plan_holds(graph: Graph, deal: _Deal, first: int, done: int) -> int:
    """Choose the machines and the holds of a lot, whose jobs follow those dealt. It returns how many they are."""
    nodes, job, size = graph.nodes, first, 0
    while job >= 0:
        nodes[job].hold = 0
        _place(graph, deal, job, -1)
        deal.dealt[done + size], size, job = job, size + 1, graph.jobs[job].following
    for closer in range(first + size - 1, first, -1):
        facts = graph.jobs[closer]
        if facts.opener >= 0:
            opener = nodes[facts.opener]
            excess = max(0, nodes[closer].begin - opener.end - facts.max_wait)
            opener.start, opener.begin, opener.end = (
                opener.start + excess,
                opener.begin + excess,
                opener.end + excess,
            )
            opener.hold = opener.start
    return size


@inlined
def _place(graph: Graph, deal: _Deal, job: int, chosen: int) -> None:
    """Time the job as the next on the chosen machine, or if that is -1 on the one where it ends first."""
    node, facts, family = graph.nodes[job], graph.jobs[job], graph.families[graph.nodes[job].family]
    arrival, least, latest = arrival_of(graph, job), NEVER, 0
    for choice in range(facts.able if chosen < 0 else 1):
        row = graph.able[facts.first_able + choice] if chosen < 0 else chosen
        tool, machine, length = deal.tools[1, row], graph.machines[row], graph.processing[facts.timing, row]
        setup, count_limit, expiry = setup_of(graph, tool.set_up, node.family), NEVER, NEVER
        if family.expires:
            limits, pair = deal.limits[row, node.family], graph.pairs[row, node.family]
            has_run = limits.edit == graph.states[0].edit
            count_limit, expiry = (limits.count_limit, limits.expiry) if has_run else (pair.slack, pair.expiry)
        ready, windows = max(ready_time(tool.clock, arrival, setup, machine.setup_ahead), node.hold), graph.down
        start, _, end = step(
            ready,
            setup,
            family.qual_run,
            length,
            tool.done,
            count_limit,
            expiry,
            windows,
            machine.first_down,
            machine.last_down,
        )
        if end < least or (end == least and tool.clock > latest):  # of equal machines, the one that waits least
            least, latest, node.machine = end, tool.clock, row
            node.start, node.begin, node.end = start, end - length, end
