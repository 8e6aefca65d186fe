"""The relaxation over batch counts. A family stays out of the prefix, or joins it with at most r returns.

With r returns it saves gain - r * setup, and its job j, counted from 0, lies in position
slack + j + min(j, r) * threshold at the latest. The *demand* on the first T positions counts the jobs that
must lie there, and is at most T.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.engine import tuning
from qualrun.engine.arithmetic import Records, record_type
from qualrun.heuristics.one_machine.prefix.candidates import Candidates, most_members
from qualrun.instances.problem.instance import Ints

FEWEST_MEMBERS = 11  # the relaxation is used where so many families can be qualified at once
MOST_SAVING = 2**44  # of all candidates together, so that priced sums fit into 64 bits

_MOST_OPTIONS = 10_000
_LONGEST_PREFIX = 8000  # jobs; these two keep each step of the ordering to a few milliseconds
_MOST_JOBS = 500  # of one family
_FEWEST_ROWS = 3  # for each member; with fewer the relaxation would see too little of a prefix
_BYTES_PER_USE = 16  # the table, and the copies that a search makes of it

# `entry` numbers the ways into the prefix: each candidate, and the set-up family once more as the one that opens.
# The option to stay out has no jobs.
OPTION = record_type("entry", "candidate", "jobs", "threshold", "slack", "returns", "saving")


class Relaxation(NamedTuple):
    """Choose one option of each entry so that no row's uses exceed its room.

    An entry's options are neighbours. From one to the next, the saving rises and no use falls.
    """

    options: Records
    uses: NDArray[np.int32]  # [option, row]
    room: Ints  # [row]


def relaxation_of(candidates: Candidates, most_bytes: int) -> Generator[int, None, Relaxation | None]:
    """Yield the work done; return the relaxation, or None if it would be too large to pay.

    Where the memory is short the rows for the largest T are left out, which can only raise the bound.
    """
    fewest, most = _returns(candidates.jobs, candidates.setup, candidates.gain)
    count, horizon = int((most - fewest + 2).sum()), _horizon(candidates)
    rows = min(horizon, most_bytes // _BYTES_PER_USE // count)
    if (
        count > _MOST_OPTIONS
        or horizon > _LONGEST_PREFIX
        or rows < min(horizon, _FEWEST_ROWS * most_members(candidates))
        or candidates.jobs.max() > _MOST_JOBS
        or (candidates.gain + candidates.setup).sum(dtype=float) > MOST_SAVING
    ):
        return None
    options, firsts = _options(candidates), np.arange(1, rows + 1, dtype=np.int32)
    uses = np.empty((len(options), rows + 1), np.int32)
    uses[:, -1] = (options["candidate"] == candidates.set_up) & (options["jobs"] > 0)  # it joins in one way only
    for first in range(0, len(options), block := 1 + tuning.SLICE // rows):
        part = uses[first : first + block, :-1] = demand_of(options[first : first + block], firsts)
        yield tuning.ARRAY_BLOCK + part.size
    return Relaxation(options, uses, np.append(firsts, 1).astype(np.int64))


def demand_of(options: Records, firsts: NDArray[np.int32]) -> NDArray[np.int32]:
    """[option, T]: the demand on the first T positions. Jobs run singly while returns are left, then together."""
    jobs, returns, slack, threshold = (
        options[field].astype(np.int32)[:, None] for field in ("jobs", "returns", "slack", "threshold")
    )
    singles: NDArray[np.int32] = np.clip((firsts - slack + threshold) // (threshold + 1), 0, returns)
    together: NDArray[np.int32] = np.clip(firsts - slack - returns * (threshold + 1), 0, jobs - returns)
    return singles + together


def _options(candidates: Candidates) -> Records:
    rows, slack, gain = np.arange(len(candidates.jobs)), candidates.slack, candidates.gain
    if (set_up := candidates.set_up) >= 0:
        rows, slack = np.append(rows, set_up), np.append(slack, 0)
        gain = np.append(gain, gain[set_up] + candidates.setup[set_up])
    # Some best prefix has no member that saves nothing, so such options are left out.
    fewest, most = _returns(candidates.jobs[rows], candidates.setup[rows], gain)
    counts = np.where(gain > 0, most - fewest + 2, 1)
    entry = np.repeat(np.arange(len(rows)), counts)
    level = np.arange(len(entry)) - np.repeat(counts.cumsum() - counts, counts)
    options, joins, row, horizon = np.zeros(len(entry), OPTION), level > 0, rows[entry], _horizon(candidates)
    options["entry"], options["candidate"] = entry, row
    options["jobs"], options["returns"] = joins * candidates.jobs[row], joins * (most[entry] + 1 - level)
    options["threshold"] = np.minimum(candidates.threshold[row], horizon)
    options["slack"] = np.minimum(slack[entry], horizon)
    options["saving"] = joins * (gain[entry] - options["returns"] * candidates.setup[row])
    return options


def _horizon(candidates: Candidates) -> int:
    """No prefix has more jobs."""
    return int(np.sort(candidates.jobs)[-most_members(candidates) :].sum())


def _returns(jobs: Ints, setup: Ints, gain: Ints) -> tuple[Ints, Ints]:
    """The fewest and the most returns worth telling apart. Where they are free, each job may run alone."""
    most = np.where(setup > 0, np.minimum(jobs - 1, (gain - 1) // np.maximum(setup, 1)), jobs - 1)
    return np.where(setup > 0, 0, most), most
