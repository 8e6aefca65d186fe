"""A first prefix for loose instances of any size: whole families that all start within their slack."""

import heapq
from collections.abc import Generator

import numpy as np

from qualrun.engine import tuning
from qualrun.heuristics.one_machine.prefix.incumbent import Incumbent
from qualrun.instances.problem.instance import Ints

_BLOCK = 2000


def first_prefix(incumbent: Incumbent) -> Generator[int, None, Ints]:
    """Offer and return the prefix of Moore and Hodgson's rule, which here drops the least gain per job."""
    candidates = incumbent.problem.candidates
    latest_end = candidates.slack + candidates.jobs
    order = np.argsort(latest_end, kind="stable")
    kept: list[tuple[float, int, int]] = []
    now = 0
    for first in range(0, len(order), _BLOCK):
        block = order[first : first + _BLOCK]
        columns = (candidates.gain[block], candidates.jobs[block], latest_end[block])
        for place, (gain, jobs, limit) in enumerate(zip(*(c.tolist() for c in columns), strict=True), first):
            heapq.heappush(kept, (gain / jobs, place, jobs))
            now += jobs
            while now > limit:
                now -= heapq.heappop(kept)[2]
        yield tuning.FIRST_PREFIX_A_FAMILY * len(block)
    prefix = order[sorted(place for _, place, _ in kept)]
    incumbent.offer(int(candidates.gain[prefix].sum()), np.column_stack((prefix, candidates.jobs[prefix])))
    return prefix
