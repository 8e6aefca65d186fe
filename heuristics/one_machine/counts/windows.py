"""The window of positions in which each job of a prefix can stand, and the rule that ties a member's jobs together.

A window is kept as two margins: the fewest positions before the job, and the fewest after it. So a rule that holds
from the front also holds from the back, with the two exchanged.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qualrun.engine.arithmetic import Record, Records, record_type
from qualrun.engine.compiled import inlined
from qualrun.instances.problem.instance import Ints

# Three rows, with a column for each job. JOINED is 1 if the member's next job must follow at once.
Windows: TypeAlias = NDArray[np.int32]
BEFORE, AFTER, JOINED = range(3)
FAILED = -1

# A member's jobs are `first`, `first` + 1, and so on. `changed` asks for `follow`.
_CHAIN = record_type("first", "jobs", "threshold", "returns", "changed")
_REACH = record_type("low", "high")
_EMPTY = 2**40


class Members(NamedTuple):
    """The members of a choice, and scratch."""

    chains: Records
    owner: Ints  # by job: its chain
    reach: Records  # [job of one chain, returns so far]
    scratch: NDArray[np.int32]  # five rows, each with a place for every job and one to spare


def members_of(chosen: Records) -> tuple[Members, Windows]:
    """The members that these options make, and their jobs' widest windows: each first job is within its slack."""
    chains, jobs, count = np.ones(len(chosen), _CHAIN), chosen["jobs"], int(chosen["jobs"].sum())
    chains["first"] = jobs.cumsum() - jobs
    for field in ("jobs", "threshold", "returns"):
        chains[field] = chosen[field]
    windows = np.zeros((3, count), np.int32)
    windows[AFTER, chains["first"]] = np.maximum(0, count - 1 - chosen["slack"])
    reach = np.empty((jobs.max(), chosen["returns"].max() + 1), _REACH)
    return Members(
        chains, np.repeat(np.arange(len(jobs)), jobs), reach, np.empty((5, count + 1), np.int32)
    ), windows


@inlined
def follow(reach: Records, chain: Record, windows: Windows) -> bool:
    """Narrow one member's windows to what it can reach, forwards and then backwards. Returns whether any is left.

    Its next job follows at once, or else, at most `returns` times, after up to `threshold` others.
    """
    last, returns, leap = windows.shape[1] - 1, chain.returns, chain.threshold + 1
    for job in range(chain.jobs):
        earliest, latest = windows[BEFORE, chain.first + job], last - windows[AFTER, chain.first + job]
        for used in range(returns + 1):
            low, high = 0, last
            if job:
                near, far = reach[job - 1, used], reach[job - 1, max(0, used - 1)]
                low, high = near.low + 1, max(near.high + 1, far.high + leap if used else 0)
            _keep(reach[job, used], max(low, earliest), min(high, latest))
    for job in range(chain.jobs - 1, -1, -1):
        earliest, latest, joined = _EMPTY, -_EMPTY, job + 1 < chain.jobs
        for used in range(returns + 1):
            own = reach[job, used]
            if job + 1 < chain.jobs:
                near, far = reach[job + 1, used], reach[job + 1, min(returns, used + 1)]
                low = min(near.low - 1, far.low - leap if used < returns else _EMPTY)
                _keep(own, max(own.low, low), min(own.high, max(near.high, far.high) - 1))
                joined &= not (used < returns and far.high > own.low + 1 and far.low - leap <= own.high)
            earliest, latest = min(earliest, own.low), max(latest, own.high)
        if earliest > latest:
            return False
        column = chain.first + job
        windows[BEFORE, column], windows[AFTER, column], windows[JOINED, column] = earliest, last - latest, joined
    return True


@inlined
def _keep(reach: Record, low: int, high: int) -> None:
    reach.low, reach.high = (low, high) if low <= high else (_EMPTY, -_EMPTY)
