"""Subset moves: add, drop or swap one family, and sequence the subsets with the best bounds.

The more crowded a subset is, the more its bound overstates. So subsets compete first within a *class* of like size
and tightest thresholds, and every class gets its turn.
"""

import heapq
from collections import defaultdict
from collections.abc import Generator, Iterator
from itertools import groupby, islice

import numpy as np

from qualrun.engine import tuning
from qualrun.heuristics.one_machine.beam import MOST_PLACES, beam_search
from qualrun.heuristics.one_machine.neighbours import Subset, closure, neighbours, round_robins
from qualrun.heuristics.one_machine.prefix.finishing import TRACKED
from qualrun.heuristics.one_machine.prefix.incumbent import Incumbent
from qualrun.heuristics.one_machine.prefix.sequencing import Sequencer, TooDeepError
from qualrun.heuristics.one_machine.prefix.subset_bound import bound_each, new_workspace
from qualrun.instances.problem.instance import Ints

_MOST_REMEMBERED = 30_000  # subsets
_NARROWEST, _WIDEST = 3, 1024  # of a beam
_FIRST_EFFORT, _MOST_EFFORT = 4, 16 * _WIDEST  # the subsets tried in a round, and the first one's beam width
_TAPER = 0.7  # the power of its rank by which a later one's beam is narrower
_EFFORT_TO_EXPLORE = 8  # one in so many has its neighbours listed
_ROOM_POWER, _CHANCE_POWER = 0.5, 2  # in the ranking: of a bound's lead over the best, and of how far a beam got
_SETBACK = 2  # the places that a subset whose beam got nowhere costs the rest of its class
_TABLE_BYTES = 2_000_000  # for the depth-first searches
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
        self._classes: dict[tuple[int, ...], list[tuple[int, Subset]]] = defaultdict(list)  # with their bounds
        self._tried: dict[Subset, tuple[int, float]] = {}  # the last beam's width, and the chance that it left

    def steps(self) -> Iterator[int]:
        """Search for ever, and yield the work done, which is 0 while the best prefix is beyond the beam."""
        for work in self._rounds():
            self._work += work
            yield work

    def _rounds(self) -> Iterator[int]:
        effort, first_round = _FIRST_EFFORT, True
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
            yield tuning.CALL + tuning.RANKING_A_SUBSET * sum(map(len, self._classes.values()))
            for rank, subset in enumerate(ranking):
                yield from self._try(subset, int(effort / (1 + rank) ** _TAPER))
            unexplored = (subset for subset in ranking if subset not in self._explored)
            for subset in islice(unexplored, effort // _EFFORT_TO_EXPLORE):
                yield from self._explore(subset)
            if self._incumbent.saving == before:
                effort = min(2 * effort, _MOST_EFFORT)

    def _ranking(self, count: int) -> list[Subset]:
        """The likeliest subsets. Each one that has disappointed sets the rest of its class back."""
        saving, entries = self._incumbent.saving, []
        for rivals in self._classes.values():
            rivals[:] = sorted((entry for entry in rivals if entry[0] > saving), reverse=True)
            place = 1.0
            for most, subset in rivals[: 2 * count]:
                chance = self._tried.get(subset, (0, 1.0))[1]
                if chance:
                    odds = _ODDS_OF_LARGER if len(subset) > len(self._incumbent.subset) else 1
                    entries.append((odds * (most - saving) ** _ROOM_POWER * chance**_CHANCE_POWER / place, subset))
                place += 1 + _SETBACK * (1 - chance)
        return [subset for _, subset in heapq.nlargest(count, entries)]

    def _try(self, subset: Subset, width: int) -> Iterator[int]:
        """Sequence a subset, unless a try of about this width or more has failed."""
        width = min(_WIDEST, max(_NARROWEST, width))
        last_width, chance = self._tried.get(subset, (0, 1.0))
        if chance and width >= 2 * last_width and self._fits(subset):
            members, worth_it = np.array(subset), self._wasted <= _MOST_WASTED * self._work
            settled = worth_it and (yield from self._settle(members, _DEPTH_FIRST_WORK * width))
            chance = 0.0 if settled else (yield from beam_search(self._space, members, width, self._incumbent))
            self._tried[subset] = width, chance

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
        """Bound a subset's neighbours, and enter those that may improve in their classes."""
        if centre in self._explored or len(self._seen) > _MOST_REMEMBERED:
            return
        self._explored.add(centre)
        fresh = sorted(set(neighbours(self._candidates, centre, self._rng)) - self._seen)
        self._seen.update(fresh)
        yield tuning.LISTING_NEIGHBOURS + tuning.NEIGHBOUR * len(fresh)
        for size, group in groupby(sorted(fresh, key=len), len):
            work = tuning.BOUNDING_A_SUBSET + (tuning.STAGE << min(size, TRACKED))
            while 0 < size <= min(TRACKED, len(self._space.members)) and (
                subsets := list(islice(group, tuning.SLICE // work))
            ):
                rows = np.array(subsets)
                savings = bound_each(self._space, rows, self._incumbent.saving + 1)[:, 1].tolist()
                tightest = np.sort(self._candidates.threshold[rows])[:, :2].tolist()
                for subset, most, thresholds in zip(subsets, savings, tightest, strict=True):
                    if most > 0:
                        self._classes[size, *thresholds].append((most, subset))
                yield tuning.BOUNDING_SUBSETS + work * len(subsets)
