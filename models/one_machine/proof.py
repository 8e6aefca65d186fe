"""Proofs that no prefix reaches a target saving."""

import math
import threading
from collections import deque
from collections.abc import Iterator

from qualrun.engine import tuning
from qualrun.engine.activity import within
from qualrun.heuristics.one_machine.prefix.incumbent import Incumbent
from qualrun.heuristics.one_machine.prefix.sequencing import Sequencer, TooDeepError
from qualrun.instances.problem.instance import Ints
from qualrun.models.one_machine.lagrangian import Lagrangian
from qualrun.models.one_machine.selection import SubsetWalk
from qualrun.models.one_machine.shapes import Shapes

_FIRST_SELECTION = 10_000  # units of work; a small instance should not wait for a whole slice
_FIRST_PASS = 1_000_000  # the work that any pass of the tightening may take
_FIRST_STRIDES = 8  # the first pass closes one in so many parts of the gap
_EASY, _HARD = 2, 6  # under so many times the last pass's work the stride grows; over so many the pass is given up


class Proof:
    """Shows that nothing saves `floor` or more, or more than the incumbent if that is higher.

    Whatever prefix it finds on the way becomes the incumbent. Several threads can work on one proof.
    """

    def __init__(self, incumbent: Incumbent, lagrangian: Lagrangian, shapes: Shapes, floor: int = 1) -> None:
        self._incumbent, self._lagrangian, self._shapes, self._floor = incumbent, lagrangian, shapes, floor
        self._selection = SubsetWalk(incumbent.problem.candidates, shapes)
        self._waiting: deque[tuple[int, Ints]] = deque()
        self.decided = 0  # subsets
        self._undecided = 0  # subsets taken and not yet refuted
        self._quota = _FIRST_SELECTION
        self._lock = threading.Lock()

    @property
    def target(self) -> int:
        """The saving that is being refuted. It only rises, so what was refuted stays so."""
        return max(self._floor, self._incumbent.saving + 1)

    @property
    def complete(self) -> bool:
        """Whether the target is refuted."""
        return self._selection.exhausted and not self._waiting and not self._undecided

    def steps(self, sequencer: Sequencer) -> Iterator[int]:
        """Work until no subset is left to take. Yields the work done."""
        while True:
            with self._lock:
                work = 0 if self._waiting or self._selection.exhausted else self._select()
                taken = self._waiting.popleft() if self._waiting else None
                self._undecided += taken is not None
            if work:
                yield work
            if taken is not None:
                try:
                    yield from self._decide(*taken, sequencer)
                except TooDeepError:
                    continue  # the subset stays undecided, so the proof stays incomplete
                with self._lock:
                    self._undecided, self.decided = self._undecided - 1, self.decided + 1
            elif not work:
                return

    def _select(self) -> int:
        subsets, work = self._selection.advance(self.target, self._lagrangian.valuation, self._quota)
        self._waiting.extend(sorted(subsets, key=lambda found: -found[0]))
        self._quota = min(tuning.SLICE, 2 * self._quota)
        return work

    def _decide(self, most: int, subset: Ints, sequencer: Sequencer) -> Iterator[int]:
        """Sequence a subset, afresh whenever the target has risen, until it cannot reach the target."""
        impossible, work = self._shapes.rule_out(subset) if most >= self.target else (False, 0)
        if work:
            yield work
        while not impossible and most >= (target := self.target):
            search = sequencer.sequence(subset, target)
            try:
                while target == self.target:
                    yield next(search)
            except StopIteration as ending:
                if ending.value is None:
                    return
                self._incumbent.offer(*ending.value)


class Tightening:
    """Lowers the bound on the saving in passes, for runs that end before the full proof does.

    A proof's work grows exponentially as its target falls, so the passes are spaced to cost a few times more each.
    """

    def __init__(self, incumbent: Incumbent, lagrangian: Lagrangian, shapes: Shapes) -> None:
        self._incumbent, self._lagrangian, self._shapes = incumbent, lagrangian, shapes
        self._proved = lagrangian.saving

    @property
    def saving(self) -> int:
        """No prefix saves more."""
        return min(self._proved, self._lagrangian.saving)

    def steps(self, most_bytes: int) -> Iterator[int]:
        """Lower the target until only the full proof's target is left. Yields the work done."""
        sequencer = Sequencer(self._incumbent.problem.candidates, most_bytes)
        stride, last_work = max(1, (self.saving - self._incumbent.saving) // _FIRST_STRIDES), _FIRST_PASS
        while (gap := self.saving - self._incumbent.saving) > 1:
            stride = min(stride, gap // 2)
            proof = Proof(self._incumbent, self._lagrangian, self._shapes, self.saving + 1 - stride)
            work = yield from within(proof.steps(sequencer), _HARD * last_work if stride > 1 else math.inf)
            if proof.complete:
                self._proved = min(self._proved, proof.target - 1)
                stride += (stride + 1) // 2 if work < _EASY * last_work else 0
                last_work = max(work, last_work)
            elif stride == 1:
                return
            else:
                stride, last_work = stride // 2, last_work + last_work // 2
