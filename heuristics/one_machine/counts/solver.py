"""Choices are listed from the best downwards, and each is ordered or refuted. The first one ordered is optimal."""

import heapq
import threading
from collections.abc import Generator, Iterator
from functools import cache
from itertools import count
from typing import NamedTuple

from qualrun.engine import tuning
from qualrun.engine.arithmetic import NEVER, Records
from qualrun.engine.compiled import announcing_compilation
from qualrun.engine.run import Run
from qualrun.heuristics.one_machine.counts.choosing import Choosing
from qualrun.heuristics.one_machine.counts.options import FEWEST_MEMBERS, relaxation_of
from qualrun.heuristics.one_machine.counts.ordering import Suspects, order
from qualrun.heuristics.one_machine.counts.pricing import priced
from qualrun.heuristics.one_machine.prefix.candidates import Candidates, most_members, prefix_problem
from qualrun.heuristics.one_machine.prefix.incumbent import Incumbent
from qualrun.heuristics.one_machine.prefix.sequencing import TooDeepError
from qualrun.instances.problem.instance import Instance, columns_of
from qualrun.instances.sets.generator import generate

LEAST_BYTES = 40_000_000  # enough for queues of a few hundred families

_FIRST_ATTEMPT = 2_000_000  # the work of a first attempt at ordering, beside what a search with no failure needs
_STRAIGHT_RUN = 20  # that need, for each job squared
_GROWTH = 3  # of the work from one attempt to the next
_RETRY_SHARE = 2  # the work of later attempts, for each unit of other work
_FIRST_STRIDE = 0.01  # of the largest gain; a pass goes this far below the last one
_FLAT, _STEEP = 1.5, 4  # if a pass costs less or more than so many times the last, the stride doubles or halves


class _Choice(NamedTuple):
    rank: tuple[int, int, int]  # minus its saving, its attempts so far, and its number
    options: Records

    @property
    def saving(self) -> int:
        return -self.rank[0]

    @property
    def allowance(self) -> int:
        first = _FIRST_ATTEMPT + _STRAIGHT_RUN * int(self.options["jobs"].sum()) ** 2
        return int(first * _GROWTH ** self.rank[1])


class BatchCounts:
    """Finds prefixes for the incumbent, and a bound. Several threads can work on it, each with `most_bytes`."""

    def __init__(self, incumbent: Incumbent, most_bytes: int = LEAST_BYTES) -> None:
        self._incumbent, self._most_bytes = incumbent, most_bytes
        self.declined = False  # the instance is too large
        self._unlisted = NEVER  # every choice that saves more than this has been listed
        self._undecided: dict[int, int] = {}  # the savings of listed choices, by their numbers
        self._fresh: list[_Choice] = []
        self._postponed: list[_Choice] = []  # a heap
        self._retry_credit = self._ordering_work = 0
        self._suspects = Suspects()
        self._listing: Iterator[int] | None = self._list()
        self._lock = threading.Lock()

    @property
    def saving(self) -> int:
        """No prefix saves more."""
        with self._lock:
            return max(self._incumbent.saving, self._unlisted, *self._undecided.values())

    def steps(self) -> Iterator[int]:
        """Work until nothing is left to take. Yields the work done."""
        while True:
            with self._lock:
                choice, work = self._take(), 0
                if choice is None and self._listing is not None:
                    work = next(self._listing, 0)
                    self._retry_credit += _RETRY_SHARE * work
                    self._listing = self._listing if work else None
                elif choice is None:
                    return
            if choice is not None:
                yield from self._attempt(choice)
            elif work:
                yield work

    def _take(self) -> _Choice | None:
        """A new choice, or the best postponed one if its turn has come."""
        if self._fresh:
            return self._fresh.pop()
        if self._postponed and (self._listing is None or self._postponed[0].allowance <= self._retry_credit):
            self._retry_credit -= self._postponed[0].allowance
            return heapq.heappop(self._postponed)
        return None

    def _list(self) -> Iterator[int]:
        """Passes with falling targets. Each is spaced to cost a few times more than the last."""
        incumbent, numbers = self._incumbent, count()
        candidates = incumbent.problem.candidates
        relaxation = yield from relaxation_of(candidates, self._most_bytes)
        if relaxation is None:
            self.declined = True
            return
        root = yield from priced(relaxation, self._most_bytes)
        self._unlisted = root.saving
        stride, last_work = max(1, int(_FIRST_STRIDE * candidates.gain.max())), 0
        while self._unlisted > incumbent.saving:
            floor, listed = max(self._unlisted + 1 - stride, incumbent.saving + 1), False
            choosing = Choosing(root.core(floor), candidates, self._most_bytes)
            while (chosen := (yield from choosing.next_choice(max(floor, incumbent.saving + 1)))) is not None:
                if (saving := int(chosen["saving"].sum())) <= self._unlisted:
                    number, listed = next(numbers), True
                    self._undecided[number] = saving
                    self._fresh.append(_Choice((-saving, 0, number), chosen))
                yield tuning.TAKING_A_CHOICE
            work = choosing.work + self._ordering_work
            self._unlisted, self._ordering_work = floor - 1, 0
            if work > _STEEP * last_work:
                stride = (stride + 1) // 2
            elif work < _FLAT * last_work and not listed:
                stride *= 2
            last_work = work

    def _attempt(self, choice: _Choice) -> Iterator[int]:
        _, attempts, number = choice.rank
        try:
            decided, work = yield from self._order(choice)
        except TooDeepError:
            return  # it stays undecided, so the bound stays at its saving
        with self._lock:
            self._retry_credit += choice.allowance - work if attempts else _RETRY_SHARE * work
            self._ordering_work += 0 if attempts else work
            if decided:
                del self._undecided[number]
            else:
                heapq.heappush(self._postponed, choice._replace(rank=(-choice.saving, attempts + 1, number)))

    def _order(self, choice: _Choice) -> Generator[int, None, tuple[bool, int]]:
        """Returns whether the choice was ordered, refuted or overtaken within its allowance, and the work done."""
        search = order(choice.options, self._most_bytes // 2, self._suspects, choice.rank[1])
        done, allowance = 0, choice.allowance
        while choice.saving > self._incumbent.saving:
            if done > allowance:
                return False, done
            try:
                work = next(search)
            except StopIteration as ending:
                if ending.value is not None:
                    self._incumbent.offer(choice.saving, ending.value)
                break
            done += work
            yield work
        return True, done


def pays(candidates: Candidates) -> bool:
    """Whether enough families can be qualified at once. With fewer, a search through subsets is quicker."""
    return most_members(candidates) >= FEWEST_MEMBERS


def warm_up_for(instance: Instance) -> None:
    """Compile or load the kernels, unless it is plain that they will not pay."""
    slack = columns_of(instance).slack
    if min(len(slack), int(slack.max()) + 1) >= FEWEST_MEMBERS:
        _warm_up()


@cache
def _warm_up() -> None:
    instance = generate("queue-fresh", 3, jobs=(2, 2), threshold=(1, 2))
    with announcing_compilation():
        list(BatchCounts(Incumbent(prefix_problem(instance), Run(instance))).steps())
