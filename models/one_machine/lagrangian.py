"""The search for the prices that give the least bound: the volume algorithm, an averaged subgradient method."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.engine import tuning
from qualrun.engine.arithmetic import NEVER, Records, record_type
from qualrun.engine.compiled import lean_kernel, subroutine
from qualrun.heuristics.one_machine.prefix.candidates import Candidates, most_members
from qualrun.instances.problem.instance import Ints
from qualrun.models.one_machine.flow import PATH, RICHEST, Flow, earnings

_LONGEST_HORIZON = 8000
_MOST_CELLS = 8_000_000  # in one family's table
_FIRST_CALL = 18_750  # units of work; each call is a quarter longer, up to a slice
_FIRST_STEP, _LONGEST_STEP, _SHORTEST_STEP, _STEP_ANEW = 0.3, 2.0, 1e-5, 0.01  # as shares of the way to the aim
_STEP_UP, _STEP_DOWN = 1.1, 0.66  # after progress, and after a stall
_FIRST_BLEND, _LEAST_BLEND, _BLEND_DOWN = 0.1, 0.005, 0.9  # the newest round's weight in the direction
_PATIENCE = 10  # rounds without progress before the step shrinks
_AIM = 0.05  # each step aims this share below the best bound

_STATE = record_type("next", "total", "best", "stalled", real=("step", "blend"))


class _Ascent(NamedTuple):
    state: Records
    earned: Ints  # by candidate, at the prices on trial
    best_earned: Ints
    best_prices: NDArray[np.float64]
    direction: NDArray[np.float64]  # the average excess load


@dataclass(frozen=True)
class Valuation:
    """A subset saves at most (`prices` + its members' `earned`) * 2 ** -shift."""

    prices: int
    earned: Ints
    shift: int

    def needed(self, saving: int) -> int:
        """The least that a subset's members earn between them if it saves this much."""
        return -_scaled(-saving, self.shift) - self.prices


class Lagrangian:
    """An upper bound on the saving that falls for as long as it is worked on."""

    def __init__(self, candidates: Candidates) -> None:
        bonus = candidates.setup * (np.arange(len(candidates.jobs)) == candidates.set_up)
        most = candidates.gain + bonus
        self._shift = RICHEST.bit_length() - 3 - int(most.max()).bit_length()
        self._candidates, self._bonus = candidates, bonus
        # The cheap bound, ready at once: no prefix saves more than the largest gains that fit into it.
        self._ceiling = int(np.sort(most)[-most_members(candidates) :].sum())
        self._best = NEVER
        self.valuation = Valuation(0, -_scaled_array(-most, self._shift), self._shift)

    @property
    def saving(self) -> int:
        """No prefix saves more."""
        return min(self._ceiling, _scaled(self._best, -self._shift)) if self._best < NEVER else self._ceiling

    def steps(self) -> Iterator[int]:
        """Improve the prices for ever. Yields the work done."""
        flow, count = self._flow(), len(self._candidates.jobs)
        ascent = _Ascent(
            np.array([(0, 0, NEVER, 0, _FIRST_STEP, _FIRST_BLEND)], _STATE),
            np.empty(count, np.int64),
            np.empty(count, np.int64),
            np.zeros(len(flow.prices) - 1),
            np.zeros(len(flow.prices) - 1),
        )
        quota = _FIRST_CALL
        while True:
            work = _ascend(flow, ascent, quota)
            if (best := int(ascent.state["best"][0])) < self._best:
                earned = ascent.best_earned.copy()
                self._best = best
                self.valuation = Valuation(best - int(earned.clip(0).sum()), earned, self._shift)
            quota = min(tuning.SLICE, quota + quota // 4)
            yield work + tuning.LARGE_CALL

    def _flow(self) -> Flow:
        """The model in small whole numbers: gains round up and setups down, which can only raise the bound."""
        c, members = self._candidates, most_members(self._candidates)
        horizon = min(int(np.sort(c.jobs)[-members:].sum()), _LONGEST_HORIZON)
        if min(int(c.jobs.max()), horizon) * horizon > _MOST_CELLS:
            horizon = max(_MOST_CELLS // int(c.jobs.max()), int(_MOST_CELLS**0.5))
        paths = np.empty(len(c.jobs), PATH)
        paths["candidate"] = np.arange(len(paths))
        paths["jobs"] = np.minimum(c.jobs, horizon)
        paths["gain"] = -_scaled_array(-c.gain, self._shift)
        paths["bonus"] = -_scaled_array(-self._bonus, self._shift)
        paths["setup"] = _scaled_array(np.minimum(c.setup, (c.gain + self._bonus).max()), self._shift)
        paths["threshold"], paths["slack"] = np.minimum(c.threshold, horizon), c.slack
        paths = paths[np.lexsort((paths["jobs"], paths["setup"], paths["threshold"]))]
        shared = (np.diff(paths["setup"]) == 0) & (np.diff(paths["threshold"]) == 0)
        paths["rows"] = np.append(0, paths["jobs"][:-1] * shared)
        prices = np.zeros(horizon + 1, np.int32)
        if members < len(paths):  # every path starts in one of these positions: this is the cheap bound
            prices[: min(members, horizon)] = np.sort(paths["gain"])[-members]
        table = np.zeros((paths["jobs"].max() + 1, horizon + 1), np.int32)
        return Flow(paths, prices, table, np.empty((2, horizon + 1), np.int32), np.zeros(horizon, np.int32))


def _scaled(value: int, shift: int) -> int:
    """floor(value * 2 ** shift)."""
    return value << shift if shift >= 0 else value >> -shift


def _scaled_array(values: Ints, shift: int) -> Ints:
    return values << shift if shift >= 0 else values >> -shift


@lean_kernel
def _ascend(flow: Flow, ascent: _Ascent, quota: int) -> int:
    """Route family after family, and move the prices after each full round, until the quota is used."""
    state, work = ascent.state[0], 0
    while work < quota:
        path = flow.paths[state.next]
        earned = ascent.earned[path.candidate] = earnings(flow, path)
        state.total += max(0, earned)
        passes = 2 + np.log2(1 + path.threshold)
        work += 3 + int((path.jobs - path.rows) * passes * (1 + len(flow.prices) / 100))
        work += path.jobs // 2 + path.slack // 20
        state.next += 1
        if state.next == len(flow.paths):
            _judge(flow, ascent)
            _step(flow, ascent)
            state.next = state.total = 0
            work += len(flow.prices) // 2
    return work


@subroutine
def _judge(flow: Flow, ascent: _Ascent) -> None:
    """Keep the prices on trial if they give a better bound, and adapt the step and the direction."""
    state, direction = ascent.state[0], ascent.direction
    blend = 1.0 if state.best == NEVER else state.blend
    agreement = 0.0
    for position in range(len(direction)):
        state.total += flow.prices[position]
        excess = flow.load[position] - 1
        agreement += excess * (flow.prices[position] - ascent.best_prices[position])
        direction[position] += blend * (excess - direction[position])
        flow.load[position] = 0
    if state.total < state.best:
        state.best, state.stalled = state.total, 0
        state.step = min(_LONGEST_STEP, _STEP_UP * state.step) if agreement >= 0 else state.step
        for position in range(len(direction)):
            ascent.best_prices[position] = flow.prices[position]
        for candidate in range(len(ascent.earned)):
            ascent.best_earned[candidate] = ascent.earned[candidate]
        return
    state.stalled += 1
    if state.stalled == _PATIENCE:
        state.stalled, state.blend = 0, max(_LEAST_BLEND, _BLEND_DOWN * state.blend)
        state.step = _STEP_DOWN * state.step if state.step > _SHORTEST_STEP else _STEP_ANEW


@subroutine
def _step(flow: Flow, ascent: _Ascent) -> None:
    """Try prices one step from the best ones: up where positions are overbooked, down where they are idle."""
    state, direction, best = ascent.state[0], ascent.direction, ascent.best_prices
    norm = 1e-6
    for position in range(len(direction)):
        if best[position] > 0 or direction[position] > 0:
            norm += direction[position] ** 2
    length = state.step * _AIM * state.best / norm
    for position in range(len(direction)):
        flow.prices[position] = int(max(0.0, min(RICHEST / 2, best[position] + length * direction[position] + 0.5)))
