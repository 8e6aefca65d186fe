"""Starts for the annealing, from the relaxation over batch counts.

The relaxation lets every member wait for its whole threshold. In a real prefix most must return a little sooner,
because another batch is in the way. So the thresholds are lowered first, and the choice then nearly holds.
"""

from collections.abc import Generator, Iterator

import numpy as np

from qualrun.engine.activity import within
from qualrun.heuristics.one_machine.counts.choosing import Choosing
from qualrun.heuristics.one_machine.counts.options import relaxation_of
from qualrun.heuristics.one_machine.counts.pricing import priced
from qualrun.heuristics.one_machine.counts.solver import LEAST_BYTES
from qualrun.heuristics.one_machine.prefix.candidates import Candidates
from qualrun.instances.problem.instance import Ints

_CORE = 0.12  # of the mean gain: options that lose more than this at the root's prices are left out
_BRANCHING = 30_000  # the work of improving the choice, for each candidate


def relaxed_order(candidates: Candidates, lowered_by: int) -> Generator[int, None, Ints | None]:
    """Yield the work done; return the members of a good choice in the order in which they must finish."""
    lowered = candidates._replace(threshold=np.maximum(0, candidates.threshold - lowered_by))
    relaxation = yield from relaxation_of(lowered, LEAST_BYTES)
    if relaxation is None:
        return None
    root = yield from priced(relaxation, LEAST_BYTES)
    choosing = Choosing(root.core(root.saving - int(_CORE * candidates.gain.mean())), lowered, LEAST_BYTES)
    best = root.rounded_down

    def improve() -> Iterator[int]:
        nonlocal best
        while (chosen := (yield from choosing.next_choice(int(best["saving"].sum()) + 1))) is not None:
            best = chosen

    yield from within(improve(), _BRANCHING * len(candidates.jobs))
    latest_end = best["slack"] + best["jobs"] + best["returns"] * best["threshold"]
    return best["candidate"][np.argsort(latest_end, kind="stable")]
