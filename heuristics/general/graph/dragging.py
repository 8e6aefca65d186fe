"""Dragging: when a job moves, the other jobs of its lot follow it as far as they must, or as far as suits it."""

import math

from qualrun.engine.arithmetic import NEVER
from qualrun.engine.compiled import inlined, subroutine
from qualrun.heuristics.general.chance import draw
from qualrun.heuristics.general.graph.graph import Graph, arrival_of, attach, detach, has_room, load_at, setup_of

_MACHINES = 3  # that are looked at for a job that follows
_PLACES = 3  # on each of them
_HARM = 2  # a tick of setup, or of delay to the next load, counts as so many of the job's own wait
_WORK_A_MACHINE = 8


@subroutine
def drag(graph: Graph, moved: int, is_eager: bool, was: int) -> bool:
    """Give new places to the jobs before and after one that began at `was`, where their keys contradict its own.

    If `is_eager`, so do those whose times no longer suit it. It returns whether all found a place.
    """
    nodes, state = graph.nodes, graph.states[0]
    for way in (1, -1):
        placed = moved
        while (graph.jobs[placed].following if way > 0 else graph.jobs[placed].previous) >= 0:
            job = placed + way
            node, anchor, facts = nodes[job], nodes[placed], graph.jobs[max(job, placed)]
            if way > 0:
                moment, low, high = anchor.end + facts.min_wait, anchor.key, math.inf
                suits = moment <= node.begin and (nodes[moved].begin >= was or node.start <= moment)
            else:
                length, deadline = node.end - node.start, anchor.start - facts.min_wait
                window = facts.max_wait - facts.min_wait if facts.opener == job else state.horizon
                suits = deadline - window <= node.end <= deadline
                moment = deadline - length - int(min(window, 2 * length) * (draw(state, 1024) / 1024))
                moment, low, high = (
                    max(moment, min(arrival_of(graph, job), deadline - length)),
                    -math.inf,
                    anchor.key,
                )
            if low < node.key < high and (suits or not is_eager):
                break
            detach(graph, job)
            if not settle(graph, job, max(moment, facts.release), low, high):
                return False
            placed = job
    return True


@subroutine
def settle(graph: Graph, job: int, moment: int, low: float, high: float) -> bool:
    """Attach a job where it can begin near the moment and disturbs least, with a key between `low` and `high`."""
    nodes, state, family = graph.nodes, graph.states[0], graph.nodes[job].family
    least, best, joins = float(NEVER), -1, False
    for attempt in range(min(_MACHINES, graph.jobs[job].able)):
        machine = able_machine(graph, job) if attempt else nodes[job].machine
        length, before = graph.processing[graph.jobs[job].timing, machine], nodes[load_at(graph, machine, moment)]
        while nodes[before.after].key <= low:
            before = nodes[before.after]
        while before.key >= high:
            before = nodes[before.before]
        for _ in range(_PLACES):
            after, setup = nodes[before.after], setup_of(graph, before.family, family)
            start, delay = max(before.end, moment), 0
            if after.row < state.jobs:
                setup += setup_of(graph, family, after.family) - setup_of(graph, before.family, after.family)
                delay = max(0, start + setup + length - after.start)
            harm = float(start - moment + length) + _HARM * float(setup + delay)
            if harm < least:
                least, best, joins = harm, before.row, False
            harm = float(before.end - moment) + _HARM * float(max(0, moment - before.start) * 2)
            if harm < least and before.key > low and has_room(graph, before.row, job):
                least, best, joins = harm, before.row, True
            if after.row >= state.jobs or after.key >= high:
                break
            before = after
        state.work += _WORK_A_MACHINE
    return attach(graph, job, best, joins, moment, low, high)


@inlined
def able_machine(graph: Graph, job: int) -> int:
    """A random machine that may run the job."""
    facts = graph.jobs[job]
    return graph.able[facts.first_able + draw(graph.states[0], facts.able)]  # type: ignore[no-any-return]
