"""Timing a move: only the loads that it reaches are timed again, in the order of their keys."""

from qualrun.engine.arithmetic import NEVER, Record
from qualrun.engine.compiled import inlined, subroutine
from qualrun.engine.stepping import ready_time, renewed, step
from qualrun.heuristics.general.graph.graph import Graph, arrival_of, cost_of, edited, setup_of

_WORK_A_LOAD = 8
# A load's key is at least so much above those before it, which orders jobs that take no time.
_KEY_STEP, _KEY_FACTOR = 1e-3, 1 + 1e-9


@subroutine
def begin_timing(graph: Graph) -> None:
    """Queue the loads that the move has edited, and those whose qualifications it changes."""
    state = graph.states[0]
    state.limits = 0
    for entry in range(state.logged):
        machine = graph.machines[graph.nodes[graph.log[entry].row].machine]
        if machine.expires and machine.count != state.edit:
            machine.count = state.edit
            _count(graph, graph.nodes[graph.log[entry].row].machine)
    for entry in range(state.logged):
        enqueue(graph, graph.log[entry].row, True)


@inlined
def _count(graph: Graph, machine: int) -> None:
    """Link the machine's loads of each family that can expire, and see which come too many loads after the last."""
    nodes, state = graph.nodes, graph.states[0]
    node, done, count = nodes[nodes[state.jobs + machine].after], 0, state.edit * len(graph.machines) + machine
    while node.row < state.jobs:
        family = graph.families[node.family]
        if family.expires:
            earlier, limit = -1, graph.pairs[machine, node.family].slack
            if family.count == count:
                earlier, limit = family.last, renewed(family.place, 0, family.threshold, 0)[0]
                if nodes[earlier].later != node.row:
                    edited(graph, earlier).later = node.row
            if node.earlier != earlier or node.overdue != (done > limit):
                edited(graph, node.row).earlier, node.overdue = earlier, done > limit
            family.count, family.last, family.place = count, node.row, done + 1
        node, done = nodes[node.after], done + 1
    state.work += done


@subroutine
def time_queued(graph: Graph, most: float, excess: int) -> bool:
    """Time the queued loads and all that they reach.

    It gives up, and returns False, if the guided cost is above `most` once only delays are left to pass on, or
    its patience is over. Of the price of passed limits no more than `excess` counts there, since holds may mend
    the rest.
    """
    state, is_within, timed = graph.states[0], True, 0
    while state.queued:
        load = _dequeue(graph)
        if is_within:
            is_within = _time(graph, graph.nodes[load]) <= state.horizon
            is_within &= (state.hopeful > 0 and timed < state.patience) or state.cost + min(
                excess, state.excess
            ) + state.guide * state.ends <= most
            state.work, timed = state.work + _WORK_A_LOAD, timed + 1
    return is_within


@inlined
def _time(graph: Graph, load: Record) -> int:
    """Time a load, and queue the loads that depend on what has changed. It returns the load's end."""
    nodes, state, machine = graph.nodes, graph.states[0], graph.machines[load.machine]
    before, family = nodes[load.before], graph.families[load.family]
    arrival, length, key, job = -NEVER // 2, 0, before.next_key, load.row
    while job >= 0:
        facts = graph.jobs[job]
        arrival, length = (
            max(arrival, arrival_of(graph, job)),
            max(length, graph.processing[facts.timing, load.machine]),
        )
        key = max(key, nodes[job - 1].next_key) if facts.previous >= 0 else key
        job = nodes[job].sibling
    setup, expiry = setup_of(graph, before.family, load.family), NEVER
    if family.expires:
        expiry = graph.pairs[load.machine, load.family].expiry
        expiry = expiry if load.earlier < 0 else renewed(0, nodes[load.earlier].end, 0, family.valid_for)[1]
    ready = max(ready_time(before.end, arrival, setup, machine.setup_ahead), load.hold)
    start, _, end = step(
        ready,
        setup,
        family.qual_run,
        length,
        load.overdue,
        0,
        expiry,
        graph.down,
        machine.first_down,
        machine.last_down,
    )
    if end > state.horizon:
        return end
    begin, key = end - length, max(float(end - length), key * _KEY_FACTOR + _KEY_STEP)
    if end != load.end or key != load.next_key:
        enqueue(graph, load.after, end < load.end)
        if load.later >= 0 and (
            load.next_key < 0 or nodes[load.later].start > min(end, load.end) + family.valid_for
        ):
            enqueue(graph, load.later, end > load.end)
    job, cost = load.row, state.lost_price * (begin - start)
    while job >= 0:
        _set_times(graph, job, start, begin, end, key, cost)
        job, cost = nodes[job].sibling, 0
    return end


@inlined
def _set_times(graph: Graph, job: int, start: int, begin: int, end: int, key: float, cost: int) -> None:
    node, facts, state, excess = graph.nodes[job], graph.jobs[job], graph.states[0], 0
    cost += cost_of(graph, job, begin, end)
    if facts.opener >= 0:
        opener = graph.nodes[graph.nodes[facts.opener].leader]
        excess = state.excess_price * max(0, begin - opener.end - facts.max_wait)
        if (excess or opener.hold) and state.limits < len(graph.limits):
            graph.limits[state.limits], state.limits = opener.row, state.limits + 1
    has_moved = end != node.end or key != node.next_key
    if has_moved or start != node.start or begin != node.begin or cost != node.cost or excess != node.excess:
        node, closer = edited(graph, job), facts.closer
        if has_moved and facts.following >= 0:
            enqueue(graph, job + 1, end < node.end or node.next_key < 0)
        while has_moved and closer >= 0:
            enqueue(graph, closer, False)
            closer = graph.jobs[closer].next_closer
        state.cost, state.excess = state.cost + cost - node.cost, state.excess + excess - node.excess
        state.ends += end - node.timed_end
        node.start, node.begin, node.end, node.timed_end, node.next_key = start, begin, end, end, key
        node.cost, node.excess = cost, excess


@subroutine
def enqueue(graph: Graph, job: int, is_hopeful: bool) -> None:
    """Have the job's load timed again."""
    state, load = graph.states[0], graph.nodes[job].leader
    was = graph.is_queued[load]
    if job >= state.jobs or was > is_hopeful:
        return
    graph.is_queued[load], state.hopeful = 1 + is_hopeful, state.hopeful + is_hopeful
    if not was:
        place, key = state.queued, graph.nodes[load].key
        while place and graph.nodes[graph.queue[(place - 1) >> 1]].key > key:
            graph.queue[place], place = graph.queue[(place - 1) >> 1], (place - 1) >> 1
        graph.queue[place], state.queued = load, state.queued + 1


@inlined
def _dequeue(graph: Graph) -> int:
    state, queue, nodes = graph.states[0], graph.queue, graph.nodes
    load: int = queue[0]
    state.queued, state.hopeful = state.queued - 1, state.hopeful - (graph.is_queued[load] == 2)
    graph.is_queued[load], last, place = 0, queue[state.queued], 0
    while 2 * place + 1 < state.queued:
        child = 2 * place + 1
        if child + 1 < state.queued and nodes[queue[child + 1]].key < nodes[queue[child]].key:
            child += 1
        if nodes[queue[child]].key >= nodes[last].key:
            break
        queue[place], place = queue[child], child
    queue[place] = last
    return load


@subroutine
def mend_holds(graph: Graph) -> bool:
    """Hold each load in `limits` just long enough to keep its limits. It returns whether any hold changed."""
    state, nodes = graph.states[0], graph.nodes
    for entry in range(state.limits):
        load = nodes[graph.limits[entry]]
        job, end = load.row, 0
        while job >= 0:
            closer = graph.jobs[job].closer
            while closer >= 0:
                end, closer = (
                    max(end, nodes[closer].begin - graph.jobs[closer].max_wait),
                    graph.jobs[closer].next_closer,
                )
            job = nodes[job].sibling
        hold = max(0, end - (load.end - load.start))
        if hold > load.start or hold < load.hold:
            edited(graph, load.row).hold = hold if hold > nodes[load.before].end else 0
            enqueue(graph, load.row, True)
    state.work, state.limits = state.work + state.limits, 0
    return bool(state.queued)
