"""Subset moves: add, drop or swap one family, and spend beam searches on the subsets that promise most."""

import heapq
from collections.abc import Iterator
from itertools import count
from typing import TypeAlias

import numpy as np

from qualrun.heuristics.search.beam import MOST_PLACES, beam_search
from qualrun.heuristics.search.incumbent import Incumbent
from qualrun.heuristics.subset.appraisal import appraise, new_workspace
from qualrun.heuristics.subset.finishing import TRACKED
from qualrun.instances.dominance import dominates
from qualrun.instances.problem import Ints

Subset: TypeAlias = tuple[int, ...]

_MOST_CANDIDATES = 2000
_MOST_NEIGHBOURS = 400
_MOST_REMEMBERED = 100_000
_WIDEST = 1024


class SubsetSearch:
    """Rounds of growing effort, each of which explores further, tries more subsets and widens their beams."""

    def __init__(self, incumbent: Incumbent, rng: np.random.Generator) -> None:
        self._incumbent = incumbent
        self._rng = rng
        self._candidates = incumbent.problem.candidates
        self._space = new_workspace(self._candidates)
        self._promise: dict[Subset, int] = {}  # the most that each subset seen can save
        self._unexplored: list[tuple[int, Subset]] = []
        self._explored: set[Subset] = set()
        self._width: dict[Subset, int] = {}

    def steps(self) -> Iterator[int]:
        """Search for ever, and yield the work done, which is 0 while the best prefix is beyond the beam."""
        effort = 4
        for _ in count():
            before = self._incumbent.saving
            if len(self._incumbent.subset) > TRACKED:
                yield 0
                continue
            yield from self._explore(self._closure(self._incumbent.subset))
            for _ in range(effort // 8):
                if self._unexplored and len(self._promise) < _MOST_REMEMBERED:
                    yield from self._explore(heapq.heappop(self._unexplored)[1])
            yield from self._try_the_best(effort)
            if self._incumbent.saving == before:
                effort = min(2 * effort, 16 * _WIDEST)
            yield 1000 + 20 * len(self._promise)

    def _try_the_best(self, effort: int) -> Iterator[int]:
        """Beam search the incumbent's subset and the most promising ones, the better the wider."""
        hopeful = (subset for subset, most in self._promise.items() if most > self._incumbent.saving)
        ranking = heapq.nlargest(effort, hopeful, key=self._promise.__getitem__)
        own = self._closure(self._incumbent.subset)
        for rank, subset in enumerate([own, *ranking]):
            width = min(_WIDEST, max(2, int(effort / (1 + rank) ** 0.7)))
            if self._promise.get(subset, 0) > self._incumbent.saving and width >= 2 * self._width.get(subset, 0):
                self._width[subset] = width
                yield from beam_search(self._space, np.array(subset), width, self._incumbent)

    def _explore(self, centre: Subset) -> Iterator[int]:
        """Appraise a subset and its neighbours."""
        if centre in self._explored:
            return
        self._explored.add(centre)
        neighbours = self._neighbours(centre)
        yield 5000 + 100 * len(neighbours)
        for subset in (centre, *neighbours):
            if subset not in self._promise and 0 < len(subset) <= min(TRACKED, len(self._space.members)):
                members = np.array(subset)
                too_long = self._candidates.jobs[members].sum() >= MOST_PLACES
                most = 0 if too_long else appraise(self._space, members, self._incumbent.saving * 9 // 10 + 1)[1]
                self._promise[subset] = most
                if most > 0:
                    heapq.heappush(self._unexplored, (-most, subset))
                yield 800 + (len(subset) << len(subset)) // 2

    def _neighbours(self, subset: Subset) -> list[Subset]:
        """The subsets one move away that hold, with each family, all that dominate it."""
        members = np.array(subset, dtype=np.int64)
        outsiders = np.arange(min(len(self._candidates.jobs), _MOST_CANDIDATES))
        beats = self._dominates(members, outsiders)
        free = beats.sum(axis=0) >= self._candidates.dominators[outsiders]
        free[members[members < len(free)]] = False
        joining = np.flatnonzero(free)
        moves = [(*subset, other) for other in joining.tolist()]
        for place in np.flatnonzero(~self._dominates(members, members).any(axis=1)).tolist():
            rest = subset[:place] + subset[place + 1 :]
            moves += [rest, *((*rest, other) for other in joining[~beats[place, joining]].tolist())]
        if len(moves) > _MOST_NEIGHBOURS:
            moves = [moves[index] for index in self._rng.permutation(len(moves))[:_MOST_NEIGHBOURS]]
        return [tuple(sorted(move)) for move in moves]

    def _closure(self, subset: Subset) -> Subset:
        """The subset with each family replaced by a dominating outsider, for as long as there is one."""
        members = np.array(subset, dtype=np.int64)
        while True:
            beats = self._dominates(np.arange(members.max(initial=0)), members)
            beats[members[members < len(beats)]] = False
            beats[:, members == self._candidates.set_up] = False
            if not beats.any():
                return tuple(sorted(members.tolist()))
            better, place = np.argwhere(beats)[0]
            members[place] = better

    def _dominates(self, these: Ints, those: Ints) -> np.typing.NDArray[np.bool_]:
        c = self._candidates
        return dominates(c.jobs, c.setup, c.threshold, c.slack, these, those)
