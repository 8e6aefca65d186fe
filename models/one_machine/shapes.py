"""Subsets that have no prefix at any cost.

That depends only on a subset's *shape*, the multiset of its members' (jobs, threshold, slack). Among a thousand
families a crowded shape comes up hundreds of times with other gains and setups, so it pays to decide it once.
"""

import threading

import numpy as np

from qualrun.engine import tuning
from qualrun.engine.arithmetic import Records
from qualrun.engine.compiled import lean_kernel
from qualrun.heuristics.one_machine.prefix.candidates import Candidates
from qualrun.heuristics.one_machine.prefix.members import CROWDED_DENSITY, MEMBER, load
from qualrun.heuristics.one_machine.prefix.memory import Memory, grown, kinds_of, new_memory, refute
from qualrun.heuristics.one_machine.prefix.sequencing import Sequencer, TooDeepError
from qualrun.instances.problem.instance import Ints

_WORK_PER_SIGHTING = 20_000  # about what a subset of the shape would take on its own
_MOST_WORK = 1_000_000  # in one attempt, which runs without a pause
_BYTES_PER_SHAPE = 300
_POSSIBLE, _IMPOSSIBLE = -1, -2


class Shapes:
    """Decides the shapes that recur. The selection reads the impossible ones from `memory`, holding `lock`."""

    def __init__(self, candidates: Candidates, most_bytes: int) -> None:
        self._bare = candidates._replace(setup=np.zeros_like(candidates.setup), gain=np.ones_like(candidates.gain))
        self._most_bytes = most_bytes
        self._sequencer: Sequencer | None = None
        self._sightings: dict[bytes, int] = {}
        self._density = 1 / (candidates.threshold + 1)
        self._kind = kinds_of(candidates.jobs, candidates.threshold, candidates.slack)
        self.memory = new_memory(self._bare, most_bytes // 4)
        self.lock = threading.Lock()

    def rule_out(self, subset: Ints) -> tuple[bool, int]:
        """Whether the subset is known to have no prefix, and the work done.

        A shape is attempted when it is seen for the 2nd, 4th, 8th... time, with work to match.
        """
        if self._density[subset].sum() <= CROWDED_DENSITY:
            return False, 0
        shape, work = np.sort(self._kind[subset]).tobytes(), tuning.LOOKING_UP_A_SHAPE
        with self.lock:
            if len(self._sightings) * _BYTES_PER_SHAPE > self._most_bytes // 4:
                self._sightings.clear()
            state = self._sightings.get(shape, 0)
            if state >= 0:
                state += 1
                if state > 1 and state & (state - 1) == 0:
                    verdict, work = self._attempt(subset, min(_MOST_WORK, state * _WORK_PER_SIGHTING))
                    state = verdict or state
                self._sightings[shape] = state
            if state == _IMPOSSIBLE:
                self.memory = grown(self.memory, self._most_bytes // 4)
                _remember(self.memory, self._bare, subset, np.empty(len(subset), MEMBER))
        return state == _IMPOSSIBLE, work

    def _attempt(self, subset: Ints, limit: int) -> tuple[int | None, int]:
        """Sequence the subset with free setups. Returns the verdict, if the limit allows one, and the work."""
        self._sequencer = self._sequencer or Sequencer(self._bare, self._most_bytes // 2)
        search, work = self._sequencer.sequence(subset, len(subset)), 0
        try:
            while work < limit:
                work += next(search)
        except StopIteration as ending:
            return _IMPOSSIBLE if ending.value is None else _POSSIBLE, work
        except TooDeepError:
            return _POSSIBLE, work
        return None, work


def warm_up(candidates: Candidates) -> None:
    """Compile or load the kernel, which few small instances need."""
    _remember(new_memory(candidates, 0), candidates, np.zeros(1, np.int64), np.empty(1, MEMBER))


@lean_kernel
def _remember(memory: Memory, bare: Candidates, subset: Ints, members: Records) -> None:
    load(bare, subset, members)
    refute(memory, members, 0, 1)
