"""Listing the loads of one machine that are worth much for their length.

Each job has a *worth*, and each step of the machine's time a *price*. A load's *profit* is its worth less the price
of its length. A depth-first search builds the prefix backwards, along the stages whose profit can still be enough,
and then adds a tail. So a load is listed, perhaps several times, with a length that none of its orders goes below.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from qualrun.engine import tuning
from qualrun.engine.arithmetic import Record, Records, record_type
from qualrun.engine.compiled import inlined, lean_kernel
from qualrun.instances.problem.arrays import Ints
from qualrun.models.groups.crowded.stages import Stages, batches_of

# `left` jobs of the prefix are still to be placed before the `set`. `spare` sums that of the families still open.
# `family` and `jobs` are the child being tried.
_FRAME = record_type("set", "left", "profit", "length", "spare", "family", "jobs")
# `prefix` is the number of jobs in the prefix, and `shortest` the least processing time.
_STATE = record_type("depth", "prefix", "found", "price", "shortest", "least_profit", "least_worth", "room")


class Wanted(NamedTuple):
    """Which loads to list."""

    least_profit: int
    least_worth: int = 0
    room: int = 2**42  # longer than any load


class _Search(NamedTuple):
    state: Records
    frames: Records
    load: Ints
    found: Ints


def listed(stages: Stages, price: int, wanted: Wanted, at_once: int = 4096) -> Iterator[tuple[int, Ints]]:
    """Yield the work done and the rows found, each a load and then its length. The stages must be valued."""
    families, count = stages.families, len(stages.families)
    shortest = families["processing"][families["jobs"] > 0].min(initial=wanted.room)
    state = np.array([(-1, stages.first[1], 0, price, shortest, *wanted)], _STATE)
    found = np.empty((at_once, count + 1), np.int64)
    search = _Search(state, np.zeros(count + 2, _FRAME), np.zeros(count, np.int64), found)
    while state["depth"][0] >= 0 or state["prefix"][0]:
        work = _advance(stages, search, tuning.SLICE)
        yield work + tuning.LARGE_CALL, found[: state["found"][0]].copy()


@lean_kernel
def _advance(stages: Stages, search: _Search, budget: int) -> int:
    state, load, work = search.state[0], search.load, 0
    state.found = 0
    while work < budget and state.found < len(search.found):
        work += 2 + len(load) // 2
        child = search.frames[state.depth + 1]
        if state.depth >= 0:
            frame = search.frames[state.depth]
            if frame.jobs:
                load[frame.family] = 0
            if frame.left:
                goes_on = _next_member(stages, search, frame, child)
            else:
                goes_on = _next_in_tail(stages, search, frame, child)
            if not goes_on:
                state.depth -= 1
                continue
            load[frame.family], child.family = frame.jobs, 0 if frame.left else frame.family + 1
        elif state.prefix:
            state.prefix -= 1
            child.set = child.profit = child.length = child.spare = child.family = 0
            child.left = state.prefix
            for family in stages.families:
                child.spare += family.spare
        else:
            break
        state.depth, child.jobs = state.depth + 1, 0
        worth = child.profit + state.price * child.length
        if not child.left and child.profit >= state.least_profit and worth >= state.least_worth:
            for index in range(len(load)):
                search.found[state.found, index] = load[index]
            search.found[state.found, len(load)] = child.length
            state.found += 1
    return work


@inlined
def _next_member(stages: Stages, search: _Search, frame: Record, child: Record) -> bool:
    """Move on to the next family and jobs that could finish last of those left, and fill in the child."""
    state, first = search.state[0], stages.first
    while frame.family < len(search.load):
        family, joined = stages.families[frame.family], stages.joined[frame.set, frame.family]
        if joined >= 0:
            fewest = max(frame.jobs, frame.left - (first[joined + 1] - first[joined])) + 1
            for jobs in range(fewest, min(family.jobs, frame.left) + 1):
                batches = batches_of(stages, first[frame.set] + frame.left, frame.family, jobs)
                if batches > jobs:
                    continue
                cost, left = batches * family.setup + family.extra, frame.left - jobs
                profit, spare = frame.profit + jobs * family.margin - state.price * cost, frame.spare - family.spare
                length = frame.length + jobs * family.processing + cost
                most = profit + spare + stages.profit[first[joined] + left]
                if most >= state.least_profit and length + left * state.shortest <= state.room:
                    child.set, child.left = joined, left
                    child.profit, child.length, child.spare = profit, length, spare
                    frame.jobs = jobs
                    return True
        frame.family, frame.jobs = frame.family + 1, 0
    return False


@inlined
def _next_in_tail(stages: Stages, search: _Search, frame: Record, child: Record) -> bool:
    """The same for the tail, which is built in the order of the families."""
    state = search.state[0]
    while frame.family < len(search.load):
        family = stages.families[frame.family]
        if not search.load[frame.family]:
            spare = frame.spare - family.spare
            for jobs in range(frame.jobs + 1, family.jobs + 1):
                profit = frame.profit + jobs * family.margin - state.price * family.tail_cost
                length = frame.length + jobs * family.processing + family.tail_cost
                if length > state.room:
                    break
                if profit + spare >= state.least_profit:
                    child.left, child.profit, child.length, child.spare = 0, profit, length, spare
                    frame.jobs = jobs
                    return True
            frame.spare = spare
        frame.family, frame.jobs = frame.family + 1, 0
    return False
