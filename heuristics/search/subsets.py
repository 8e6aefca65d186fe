"""Subset moves: add, drop or swap one family, and sequence the subsets that promise most.

A promise is a bound, and the more crowded a subset is the more it overstates. So subsets compete first within a
*league* of like size and tightest thresholds, and every league gets its turn.
"""

import heapq
from collections import defaultdict
from collections.abc import Generator, Iterator
from itertools import groupby, islice

import numpy as np

from qualrun.engine.prefix.finishing import TRACKED
from qualrun.engine.prefix.incumbent import Incumbent
from qualrun.engine.prefix.sequencing import Sequencer, TooDeepError
from qualrun.engine.prefix.subset_bound import bound_each, new_workspace
from qualrun.heuristics.search.beam import MOST_PLACES, beam_search
from qualrun.heuristics.search.neighbours import Subset, closure, neighbours, round_robins
from qualrun.instances.problem.instance import Ints

_MOST_REMEMBERED = 30_000
_NARROWEST, _WIDEST = 3, 1024
_SLICE = 300_000
_TABLE_BYTES = 2_000_000
_DEPTH_FIRST_WORK = 20_000  # for each place of the beam that follows if it runs out
_MOST_WASTED = 0.3  # of all work; with many jobs a depth-first search seldom ends
_ODDS_OF_LARGER = 0.1  # most subsets with more families than the best prefix have no prefix at all


class SubsetSearch:
    """Rounds of growing effort, each of which explores further, tries more subsets and widens their beams."""

    def __init__(self, incumbent: Incumbent, rng: np.random.Generator) -> None:
        self._incumbent = incumbent
        self._rng = rng
        self._candidates = incumbent.problem.candidates
        self._space = new_workspace(self._candidates)
        self._sequencer = Sequencer(self._candidates, _TABLE_BYTES)
        self._work = self._wasted = 0  # in all, and in depth-first searches that ran out
        self._seen: set[Subset] = set()
        self._explored: set[Subset] = set()
        self._leagues: dict[tuple[int, ...], list[tuple[int, Subset]]] = defaultdict(list)  # with their promises
        self._tried: dict[Subset, tuple[int, float]] = {}  # the last beam's width, and the hope that it left

    def steps(self) -> Iterator[int]:
        """Search for ever, and yield the work done, which is 0 while the best prefix is beyond the beam."""
        for work in self._rounds():
            self._work += work
            yield work

    def _rounds(self) -> Iterator[int]:
        effort, first_round = 4, True
        while True:
            before = self._incumbent.saving
            if len(self._incumbent.subset) > TRACKED:
                yield 0
                continue
            own = closure(self._candidates, self._incumbent.subset)
            yield from self._explore(own)
            yield from self._try(own, effort)
            if first_round:
                first_round = False
                for subset in round_robins(self._candidates, range(len(own), min(len(own) + 2, TRACKED) + 1)):
                    yield from self._try(subset, effort)
                    yield from self._explore(subset)
            ranking = self._ranking(effort)
            yield 1000 + 15 * sum(map(len, self._leagues.values()))
            for rank, subset in enumerate(ranking):
                yield from self._try(subset, int(effort / (1 + rank) ** 0.7))
            unexplored = (subset for subset in ranking if subset not in self._explored)
            for subset in islice(unexplored, effort // 8):
                yield from self._explore(subset)
            if self._incumbent.saving == before:
                effort = min(2 * effort, 16 * _WIDEST)

    def _ranking(self, count: int) -> list[Subset]:
        """The most hopeful subsets. Each one that has disappointed sets the rest of its league back."""
        saving, entries = self._incumbent.saving, []
        for league in self._leagues.values():
            league[:] = sorted((entry for entry in league if entry[0] > saving), reverse=True)
            place = 1.0
            for most, subset in league[: 2 * count]:
                hope = self._tried.get(subset, (0, 1.0))[1]
                if hope:
                    odds = _ODDS_OF_LARGER if len(subset) > len(self._incumbent.subset) else 1
                    entries.append((odds * (most - saving) ** 0.5 * hope**2 / place, subset))
                place += 1 + 2 * (1 - hope)
        return [subset for _, subset in heapq.nlargest(count, entries)]

    def _try(self, subset: Subset, width: int) -> Iterator[int]:
        """Sequence a subset, unless a try of about this width or more has failed."""
        width = min(_WIDEST, max(_NARROWEST, width))
        last_width, hope = self._tried.get(subset, (0, 1.0))
        if hope and width >= 2 * last_width and self._fits(subset):
            members, worth_it = np.array(subset), self._wasted <= _MOST_WASTED * self._work
            settled = worth_it and (yield from self._settle(members, _DEPTH_FIRST_WORK * width))
            hope = 0.0 if settled else (yield from beam_search(self._space, members, width, self._incumbent))
            self._tried[subset] = width, hope

    def _settle(self, members: Ints, limit: int) -> Generator[int, None, bool]:
        """Search depth first within a limit of work. Returns whether that left nothing better to find."""
        started = self._work
        search = self._sequencer.sequence(members, self._incumbent.saving + 1)
        while self._work - started < limit:
            try:
                yield next(search)
            except TooDeepError:
                break
            except StopIteration as ending:
                if ending.value is None:
                    return True
                self._incumbent.offer(*ending.value)
                search = self._sequencer.sequence(members, self._incumbent.saving + 1)
        self._wasted += self._work - started
        return False

    def _fits(self, subset: Subset) -> bool:
        return bool(subset) and self._candidates.jobs[list(subset)].sum() < MOST_PLACES

    def _explore(self, centre: Subset) -> Iterator[int]:
        """Appraise a subset's neighbours, and enter the promising ones in their leagues."""
        if centre in self._explored or len(self._seen) > _MOST_REMEMBERED:
            return
        self._explored.add(centre)
        fresh = sorted(set(neighbours(self._candidates, centre, self._rng)) - self._seen)
        self._seen.update(fresh)
        yield 8000 + 150 * len(fresh)
        for size, group in groupby(sorted(fresh, key=len), len):
            work = 100 + (3 << min(size, TRACKED))
            while 0 < size <= min(TRACKED, len(self._space.members)) and (
                subsets := list(islice(group, _SLICE // work))
            ):
                rows = np.array(subsets)
                promises = bound_each(self._space, rows, self._incumbent.saving + 1)[:, 1].tolist()
                tightest = np.sort(self._candidates.threshold[rows])[:, :2].tolist()
                for subset, most, thresholds in zip(subsets, promises, tightest, strict=True):
                    if most > 0:
                        self._leagues[size, *thresholds].append((most, subset))
                yield 3000 + work * len(subsets)
