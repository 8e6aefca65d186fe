"""Simulated annealing over which families are in the prefix and the order in which they finish."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.engine import tuning
from qualrun.engine.arithmetic import Record, Records, record_type, stirred
from qualrun.engine.compiled import inlined, lean_kernel, subroutine
from qualrun.heuristics.one_machine.dispatching import FAILED, JOBS, TURN, DispatchScratch, dispatch
from qualrun.heuristics.one_machine.prefix.candidates import Candidates, most_members
from qualrun.heuristics.one_machine.prefix.incumbent import Incumbent
from qualrun.instances.problem.instance import Ints

_MOST_MEMBERS = 2000  # a dispatch takes time in the square of this

_MOST_RUNS = 200_000  # batches in a prefix
_FIRST_COOLING = 10_000  # in units of work; each cooling is longer than the last
_LONGEST_COOLING = 100_000  # times the square of the prefix's size
_HOT, _COLD = 0.3, 0.04  # as shares of a typical setup
_LARGE = 14  # members; in a larger prefix a far move or a hot start loses more than it finds
_WARM = 0.15  # in place of _HOT there
_NEAR, _NEAR_SHARE = 5, 0.8  # so many of its moves go at most so many places
_LEAST_TYPICAL = 0.1  # of the mean gain, where setups are next to nothing

# A move is drawn from 0 to 1. Below _ADD an outsider joins, below _REPLACE_AND_SHIFT and _REPLACE it replaces a
# member. Above _DROP a member leaves, and above _FLIP its patience flips. All else shifts or swaps members.
_ADD, _REPLACE_AND_SHIFT, _REPLACE, _FLIP, _DROP = 0.15, 0.25, 0.4, 0.92, 0.98
_SETUP_WEIGHT, _BURDEN_WEIGHT = 2.0, 0.4  # against the gain, in the ranking of outsiders
_NOBODY = -1

_STATE = record_type("random", "size", "saving", "best", "best_runs", real=("temperature",))


class _Chain(NamedTuple):
    state: Records
    order: Records
    by_slack: Ints
    trial: Records
    trial_by_slack: Ints
    inside: NDArray[np.bool_]
    preferred: Ints  # the candidates, the likeliest to be worth adding first
    best_runs: Ints


def anneal(incumbent: Incumbent, first: Ints, rng: np.random.Generator) -> Iterator[int]:
    """Cool again and again, starting from as much of the order `first` as a prefix can hold.

    Yields the work done.
    """
    candidates = incumbent.problem.candidates
    most, count = min(most_members(candidates), _MOST_MEMBERS), len(candidates.jobs)
    first = first[:most]
    runs = np.empty((min(int(candidates.jobs.sum()), _MOST_RUNS), 2), np.int64)
    scratch = DispatchScratch(np.empty(count, JOBS), np.empty(most, np.int64), runs)
    chain = _Chain(
        np.array([(rng.integers(2**62), len(first), 0, 0, 0, 0.0)], _STATE),
        np.zeros(most, TURN),
        np.empty(most, np.int64),
        np.empty(most, TURN),
        np.empty(most, np.int64),
        np.zeros(count, np.bool_),
        _preferred(candidates),
        np.empty_like(runs),
    )
    chain.order["candidate"][: len(first)], chain.inside[first] = first, True
    chain.by_slack[: len(first)] = first[np.argsort(-candidates.slack[first], kind="stable")]
    state, length = chain.state[0], _FIRST_COOLING
    typical = max(candidates.setup.mean(), _LEAST_TYPICAL * candidates.gain.mean())
    while True:
        done, hot = 0, _WARM if state["size"] > _LARGE else _HOT
        while done < length:
            state["temperature"] = typical * hot * (_COLD / hot) ** (done / length)
            work = _walk(candidates, chain, scratch, min(tuning.ANNEALING_SLICE, length // 4))
            incumbent.offer(state["best"], chain.best_runs[: state["best_runs"]])
            done += work
            yield work + tuning.CALL
        length = min(2 * length, _LONGEST_COOLING * (1 + int(state["size"])) ** 2)


def _preferred(candidates: Candidates) -> Ints:
    """A rough ranking: a large gain is good, and so are few jobs, cheap setups and a wide threshold."""
    gain, jobs, threshold = candidates.gain.mean(), candidates.jobs.mean(), candidates.threshold.mean() + 1
    burden = candidates.jobs / jobs + threshold / (candidates.slack + 1)
    return np.argsort(
        _SETUP_WEIGHT * candidates.setup + _BURDEN_WEIGHT * gain * burden - candidates.gain, kind="stable"
    )


@lean_kernel
def _walk(candidates: Candidates, chain: _Chain, scratch: DispatchScratch, quota: int) -> int:
    """Try moves at the state's temperature until the quota of work is used."""
    state, work = chain.state[0], 0
    while work < quota:
        size, joined, left = _move(candidates, chain)
        least = max(0.0, state.saving + state.temperature * np.log(1 - _uniform(state)))
        saving, runs = dispatch(candidates, chain.trial[:size], chain.trial_by_slack, scratch, least)
        work += 8 + size + runs * (8 + size) // 16
        if saving == FAILED:
            continue
        state.size, state.saving = size, saving
        for place in range(size):
            chain.order[place], chain.by_slack[place] = chain.trial[place], chain.trial_by_slack[place]
        if joined != _NOBODY:
            chain.inside[joined] = True
        if left != _NOBODY:
            chain.inside[left] = False
        if saving > state.best:
            state.best, state.best_runs = saving, runs
            for run in range(runs):
                chain.best_runs[run, 0], chain.best_runs[run, 1] = scratch.runs[run, 0], scratch.runs[run, 1]
    return work


@subroutine
def _move(candidates: Candidates, chain: _Chain) -> tuple[int, int, int]:
    """Make the trial a neighbour of the order. Returns its size, and who joined and who left it."""
    state, trial = chain.state[0], chain.trial
    size, joined, left = state.size, _NOBODY, _NOBODY
    for place in range(size):
        trial[place] = chain.order[place]
    here, there, kind = _below(state, size), _below(state, size), _uniform(state)
    if size > _LARGE and _uniform(state) < _NEAR_SHARE:
        there = min(size - 1, max(0, here + _below(state, 2 * _NEAR + 1) - _NEAR))
    outsider = chain.preferred[int((len(chain.preferred) + 1) ** _uniform(state)) - 1]
    if not chain.inside[outsider] and (kind < _REPLACE or not size):
        joined = outsider
        if size < len(trial) and (kind < _ADD or not size):
            here, there, size = size, _below(state, size + 1), size + 1
        else:
            left, there = trial[here].candidate, there if kind < _REPLACE_AND_SHIFT else here
        trial[here].candidate, trial[here].patient = joined, 0
        _shift(trial, here, there)
    elif kind > _DROP:
        left, size = trial[here].candidate, size - 1
        _shift(trial, here, size)
    elif kind > _FLIP:
        trial[here].patient ^= 1
    elif _uniform(state) < 0.5:
        _shift(trial, here, there)
    else:
        trial[here].candidate, trial[there].candidate = trial[there].candidate, trial[here].candidate
    _requeue(candidates, chain, joined, left)
    return size, joined, left


@subroutine
def _shift(order: Records, source: int, target: int) -> None:
    candidate, patient = order[source].candidate, order[source].patient
    step = 1 if target > source else -1
    for place in range(source, target, step):
        order[place] = order[place + step]
    order[target].candidate, order[target].patient = candidate, patient


@inlined
def _requeue(candidates: Candidates, chain: _Chain, joined: int, left: int) -> None:
    """Copy the members by falling slack to the trial, with the two changes."""
    count = 0
    for candidate in chain.by_slack[: chain.state[0].size]:
        if joined != _NOBODY and candidates.slack[joined] >= candidates.slack[candidate]:
            chain.trial_by_slack[count], count, joined = joined, count + 1, _NOBODY
        if candidate != left:
            chain.trial_by_slack[count], count = candidate, count + 1
    if joined != _NOBODY:
        chain.trial_by_slack[count] = joined


@subroutine
def _uniform(state: Record) -> float:
    state.random += 1
    return (stirred(stirred(state.random, 0), 0) >> 31) / 2**32


@subroutine
def _below(state: Record, limit: int) -> int:
    return int(_uniform(state) * limit)
