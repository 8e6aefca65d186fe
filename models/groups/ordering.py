"""Putting the shares of one machine in an order in which none expires, or showing that there is none.

A depth-first search places one batch after another. It turns back when the demand by some point no longer
fits, as in demand.py, or at a state that has failed before. States are stored whole, so a match is never by chance.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from qualrun.engine.arithmetic import Record, Records, record_type, stirred
from qualrun.engine.compiled import inlined, lean_kernel, subroutine
from qualrun.instances.problem.arrays import Group, Ints
from qualrun.models.groups.shares import OPENING, MachineShares

UNDECIDED, POSSIBLE, IMPOSSIBLE = range(3)

_SLICE = 400_000  # units of work
_MOST_STORED = 1 << 20  # numbers in the table of failed states
_BEYOND = 2**62  # no schedule lasts longer, so a later point binds nothing, and an earlier one has not overflowed
_KEY = 4  # numbers for each member

# `position` and `start` are the latest at which the member's next batch may begin.
_MEMBER = record_type("jobs", "batches", "position", "start", "processing", "setup", "threshold", "valid_for")
# The batch placed at a depth, and what its member's `position` and `start` were before.
_STEP = record_type("member", "jobs", "position", "start")
_STATE = record_type("depth", "position", "now", "left", "outcome")


class Order(NamedTuple):
    """The outcome, and if it is POSSIBLE, the batches."""

    outcome: int
    family: Ints
    jobs: Ints


class _Search(NamedTuple):
    state: Records
    members: Records
    path: Records
    opener: int  # the member whose first batch runs first and has no setup, or -1
    failed: Ints  # [slot, number]
    pieces: Ints  # scratch: the points by which they must end, and the sizes


def order_of(group: Group, shares: MachineShares, budget: int) -> Generator[int, None, Order]:
    """Order shares that are not AT_THE_END. Each may use fewer returns than it has.

    Each is qualified if it runs first, since its family has not expired; `_fits` keeps that true at every depth.
    Yields the work done, and gives up after about `budget`.
    """
    family, machine, count = shares.family, shares.machine, len(shares.family)
    members = np.zeros(count, _MEMBER)
    members["jobs"], members["batches"] = shares.jobs, shares.returns + 1
    members["position"] = group.slack[machine, family]
    members["start"] = group.expiry[machine, family] - group.free_at[machine]
    for field in ("processing", "setup", "threshold", "valid_for"):
        members[field] = getattr(group, field)[family]
    state, batches = np.zeros(1, _STATE), int(members["batches"].sum())
    state["left"] = shares.jobs.sum()
    opener = int(np.flatnonzero(shares.sort == OPENING).max(initial=-1))
    if opener >= 0:  # the clock starts so that its setup is undone, and its qual-run, if any, is paid
        setup = members["setup"][opener]
        state["now"] = members["start"][opener] = shares.cost[opener] - (1 + shares.returns[opener]) * setup
        members["position"][opener] = 0
    width = _KEY * count + 1
    failed = np.zeros((1 + min(budget // (8 * width), _MOST_STORED // width), width), np.int64)
    search = _Search(state, members, np.zeros(batches + 1, _STEP), opener, failed, np.empty((2, batches), np.int64))
    search.path["member"][0] = -1
    while budget > 0 and state["outcome"][0] == UNDECIDED:
        work = _advance(search, min(budget, _SLICE))
        budget -= work
        yield work + 5000
    path = search.path[: state["depth"][0]]
    return Order(int(state["outcome"][0]), family[path["member"]], path["jobs"].copy())


@lean_kernel
def _advance(search: _Search, budget: int) -> int:
    state, work = search.state[0], 0
    while work < budget:
        if not state.left:
            state.outcome = POSSIBLE
            break
        work += 10 + 4 * len(search.path)
        if _choose_next(search):
            _place(search)
            if _fits(search, True) and _fits(search, False) and not _has_failed(search, False):
                continue
        elif state.depth:
            _has_failed(search, True)
        else:
            state.outcome = IMPOSSIBLE
            break
        _take_back(search)
    return work


@subroutine
def _choose_next(search: _Search) -> bool:
    """Move on to the next batch to try at this depth: the most urgent member first, and its largest batch first."""
    state, members = search.state[0], search.members
    step = search.path[state.depth]
    if step.member >= 0 and step.jobs > 1 and members[step.member].batches > 1:
        step.jobs -= 1
        return True
    previous = search.path[state.depth - 1].member if state.depth else -1
    tried = (-1, -1, -1) if step.member < 0 else _urgency(search, step.member)
    chosen = -1
    for index in range(len(members)):
        barred = index == previous or (not state.depth and search.opener >= 0 and index != search.opener)
        untried = step.member < 0 or _urgency(search, index) > tried
        if members[index].jobs and untried and not barred:
            chosen = index if chosen < 0 or _urgency(search, index) < _urgency(search, chosen) else chosen
    if chosen < 0:
        return False
    step.member, step.jobs = chosen, members[chosen].jobs
    return True


@inlined
def _urgency(search: _Search, index: int) -> tuple[int, int, int]:
    """The member's least room, in jobs of its own length; then its room in time."""
    state, member = search.state[0], search.members[index]
    by_time = (member.start - state.now) // max(1, member.processing + member.setup)
    return min(member.position - state.position, by_time), member.start, index


@inlined
def _place(search: _Search) -> None:
    state = search.state[0]
    step = search.path[state.depth]
    member = search.members[step.member]
    step.position, step.start = member.position, member.start
    state.position += step.jobs
    state.now += member.setup + step.jobs * member.processing
    state.left -= step.jobs
    member.jobs, member.batches = member.jobs - step.jobs, member.batches - 1
    member.position, member.start = state.position + member.threshold, state.now + member.valid_for
    state.depth += 1
    search.path[state.depth].member = -1


@inlined
def _take_back(search: _Search) -> None:
    state = search.state[0]
    state.depth -= 1
    step = search.path[state.depth]
    member = search.members[step.member]
    state.position -= step.jobs
    state.now -= member.setup + step.jobs * member.processing
    state.left += step.jobs
    member.jobs, member.batches = member.jobs + step.jobs, member.batches + 1
    member.position, member.start = step.position, step.start


@subroutine
def _fits(search: _Search, in_jobs: bool) -> bool:
    """Whether the demand fits, in jobs or on the clock, if each member waits as long as it can.

    A member may leave returns unused, so only its next setup counts as work, while each gap is longer by one.
    """
    state, pieces, count = search.state[0], search.pieces, 0
    for member in search.members:
        if in_jobs:
            latest, head, each, gap = member.position - state.position, 0, 1, member.threshold
        else:
            latest, head, each, gap = (
                member.start - state.now,
                member.setup,
                member.processing,
                member.valid_for + member.setup,
            )
        batches = min(member.batches, member.jobs)
        for batch in range(batches):
            size = each * (1 if batch + 1 < batches else member.jobs - batch) + (head if batch == 0 else 0)
            if size > _BEYOND - latest:
                break
            latest += size
            place = count
            while place and pieces[0, place - 1] > latest:
                pieces[0, place], pieces[1, place] = pieces[0, place - 1], pieces[1, place - 1]
                place -= 1
            pieces[0, place], pieces[1, place] = latest, size
            count += 1
            if gap > _BEYOND - latest:
                break
            latest += gap
    done = 0
    for place in range(count):
        done += pieces[1, place]
        if done > pieces[0, place]:
            return False
    return True


@subroutine
def _has_failed(search: _Search, store: bool) -> bool:
    """Look the state up, or store it. The jobs and batches left fix the position and the time."""
    members = search.members
    previous = search.path[search.state[0].depth - 1].member
    previous = 1 + (previous + 1) * (members[previous].jobs > 0)  # never 0, which marks an empty slot
    digest = previous
    for member in members:
        for number in _key(member):
            digest = stirred(digest, number)
    slot = search.failed[digest % len(search.failed)]
    found = slot[-1] == previous
    for index in range(len(members)):
        key = _key(members[index])
        for part in range(_KEY):
            found &= slot[_KEY * index + part] == key[part]
            if store:
                slot[_KEY * index + part] = key[part]
    if store:
        slot[-1] = previous
    return bool(found)


@inlined
def _key(member: Record) -> tuple[int, int, int, int]:
    waits = member.jobs > 0
    return member.jobs, member.batches, member.position * waits, member.start * waits
