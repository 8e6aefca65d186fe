"""From an order of finishing to a prefix: each family in turn runs out its jobs, and meanwhile the others
each run a single job, as late as they can, to stay qualified."""

from typing import NamedTuple

from qualrun.engine.arithmetic import Records, record_type
from qualrun.engine.compiled import inlined
from qualrun.heuristics.one_machine.prefix.candidates import Candidates
from qualrun.instances.problem.instance import Ints

# A `patient` family lets the urgent ones interrupt it; any other has them run before it starts.
TURN = record_type("candidate", "patient")
JOBS = record_type("left", "expiry")
FAILED = -1


class DispatchScratch(NamedTuple):
    """Room for one dispatch."""

    jobs: Records  # by candidate
    queue: Ints  # the waiting candidates, the most urgent last
    runs: Ints  # rows of (candidate, jobs)


@inlined
def dispatch(
    candidates: Candidates, order: Records, by_slack: Ints, scratch: DispatchScratch, least: float
) -> tuple[int, int]:
    """Build the prefix into `scratch.runs`. Returns its saving, or FAILED if below `least`, and its runs.

    `by_slack` holds the same candidates as `order`, by falling slack.
    """
    jobs, queue, waiting = scratch.jobs, scratch.queue, len(order)
    saving = now = runs = 0
    for place in range(waiting):
        candidate = queue[place] = by_slack[place]
        jobs[candidate].left, jobs[candidate].expiry = (
            candidates.jobs[candidate],
            candidates.slack[candidate],
        )
        saving += candidates.gain[candidate]
    for turn in order:
        main = turn.candidate
        while jobs[main].left:
            waiting = _leave(queue, waiting, main)
            room, in_the_way = _room(scratch, waiting, now, jobs[main].left)
            if turn.patient and room > 0:
                in_the_way = 0
            for countdown in range(max(0, min(in_the_way, jobs[main].expiry - now)), -1, -1):
                if countdown:
                    waiting -= 1
                    candidate, size = queue[waiting], 1
                else:
                    candidate = main
                    size = max(1, _room(scratch, waiting, now, jobs[main].left)[0] if in_the_way else room)
                own = jobs[candidate]
                if own.left < candidates.jobs[candidate] and scratch.runs[runs - 1, 0] != candidate:
                    saving -= candidates.setup[candidate]
                elif now == 0 and candidate == candidates.set_up:
                    saving += candidates.setup[candidate]
                if now > own.expiry or saving < least or runs == len(scratch.runs):
                    return FAILED, runs
                scratch.runs[runs, 0], scratch.runs[runs, 1] = candidate, size
                runs, now = runs + 1, now + size
                own.left, own.expiry = own.left - size, now + candidates.threshold[candidate]
                if own.left:
                    waiting = _join(scratch, waiting, candidate)
    return saving, runs


@inlined
def _room(scratch: DispatchScratch, waiting: int, now: int, wanted: int) -> tuple[int, int]:
    """How many of the wanted jobs can run now, and how many waiting families are in the way of them all."""
    room, in_the_way = wanted, 0
    for ahead in range(min(waiting, len(scratch.queue))):
        spare = scratch.jobs[scratch.queue[waiting - 1 - ahead]].expiry - now - ahead
        if spare < wanted:
            room, in_the_way = min(room, spare), ahead + 1
        elif spare - wanted >= waiting - ahead:
            break
    return room, in_the_way


@inlined
def _leave(queue: Ints, waiting: int, candidate: int) -> int:
    carried = queue[waiting - 1]
    for place in range(waiting - 2, -1, -1):
        if carried == candidate:
            break
        carried, queue[place] = queue[place], carried
    return waiting - 1


@inlined
def _join(scratch: DispatchScratch, waiting: int, candidate: int) -> int:
    place, expiry = waiting, scratch.jobs[candidate].expiry
    while place and scratch.jobs[scratch.queue[place - 1]].expiry <= expiry:
        scratch.queue[place] = scratch.queue[place - 1]
        place -= 1
    scratch.queue[place] = candidate
    return waiting + 1
