"""The exact search for a prefix that runs a choice of options. It halves the jobs' windows, depth first.

After each split the rules narrow all windows until none can. The search builds the prefix from the back, where the
relaxation is tightest. It returns first to the jobs whose splits failed last, which soon finds the few that clash.
"""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from qualrun.engine import tuning
from qualrun.engine.arithmetic import Records, record_type
from qualrun.engine.compiled import inlined, lean_kernel, subroutine
from qualrun.heuristics.one_machine.counts.crowding import (
    leave_full_stretches,
    leave_room_for_demand,
    wait_for_earlier_blocks,
)
from qualrun.heuristics.one_machine.counts.windows import (
    AFTER,
    BEFORE,
    FAILED,
    JOINED,
    Members,
    Windows,
    follow,
    members_of,
)
from qualrun.heuristics.one_machine.prefix.sequencing import TooDeepError
from qualrun.instances.problem.instance import Ints

_FIRST_RESTART = 30  # failures; each restart keeps the record of failures, and comes half as late again
_SUSPECTS = 10  # the failures that one search hands on to the next
_WORKING, _FOUND, _REFUTED, _TOO_DEEP = range(4)

# `quiet` counts the rules that have changed nothing, in a row. `job` is the one whose window was split last.
# `past` of the `failures` were handed on. `lean` is the margin that a split raises first.
_CURSOR = record_type("depth", "quiet", "job", "past", "failures", "restart_at", "lean")
_SPLIT = record_type("job", "side", "margin")


class _Search(NamedTuple):
    cursor: Records
    splits: Records  # by depth: the half of the window that is still to be tried
    windows: Windows  # by depth
    failed_at: Ints  # by job: the last failure that followed a split of its window


class Suspects:
    """The jobs at which the last search failed last. Choices come in like ones, so the next search starts there."""

    def __init__(self) -> None:
        self._jobs: list[tuple[int, int]] = []  # (candidate, its job), the latest last

    def recall(self, chosen: Records, members: Members) -> Ints:
        """A record of failures that holds those of them that are in this choice."""
        failed_at = np.zeros(len(members.owner), np.int64)
        firsts = dict(zip(chosen["candidate"].tolist(), members.chains["first"].tolist(), strict=True))
        for rank, (candidate, job) in enumerate(self._jobs, 1):
            if candidate in firsts:
                failed_at[firsts[candidate] + job] = rank
        return failed_at

    def note(self, chosen: Records, members: Members, failed_at: Ints) -> None:
        """Keep the latest of a search's failures."""
        jobs = np.argsort(failed_at)[-_SUSPECTS:]
        jobs = jobs[failed_at[jobs] > 0]
        owners = members.owner[jobs]
        own_jobs = jobs - members.chains["first"][owners]
        self._jobs = list(zip(chosen["candidate"][owners].tolist(), own_jobs.tolist(), strict=True))


def order(chosen: Records, most_bytes: int, suspects: Suspects, attempt: int) -> Generator[int, None, Ints | None]:
    """Yield the work done; return a prefix of these options as rows of (candidate, jobs), or None if there is none.

    Odd and even attempts try the halves of a window in opposite orders.
    """
    members, widest = members_of(chosen)
    failed_at = suspects.recall(chosen, members)
    count, past = len(members.owner), int(failed_at.max())
    depth = min(count * count.bit_length() + 1, most_bytes // widest.nbytes + 1)
    search = _Search(
        np.array([(0, 0, 0, past, past, _FIRST_RESTART, BEFORE if attempt % 2 else AFTER)], _CURSOR),
        np.empty(depth, _SPLIT),
        np.empty((depth, *widest.shape), np.int32),
        failed_at,
    )
    search.windows[0], status = widest, _WORKING
    yield tuning.NEW_ORDERING
    while status == _WORKING:
        status, work = _descend(members, search, tuning.SLICE)
        yield work + tuning.CALL
    if search.cursor["failures"][0] > past:
        suspects.note(chosen, members, failed_at)
    if status == _TOO_DEEP:
        raise TooDeepError
    if status == _REFUTED:
        return None
    owners = _owners_by_position(members, search.windows[search.cursor["depth"][0]])
    starts = np.flatnonzero(np.diff(owners, prepend=-1))
    return np.column_stack((chosen["candidate"][owners[starts]], np.diff(starts, append=count)))


def _owners_by_position(members: Members, windows: Windows) -> Ints:
    """Only the members of one job still have wide windows. They fill the free positions, the most urgent first."""
    owners, is_single = np.full(len(members.owner), -1), members.chains["jobs"][members.owner] == 1
    owners[windows[BEFORE, ~is_single]] = members.owner[~is_single]
    owners[owners < 0] = members.owner[is_single][np.argsort(-windows[AFTER, is_single], kind="stable")]
    return owners


@lean_kernel
def _descend(members: Members, search: _Search, quota: int) -> tuple[int, int]:
    """Go on with the search until it ends or the quota is used. Returns its status and the work done."""
    cursor, work, count = search.cursor[0], 0, len(members.owner)
    while work < quota:
        windows = search.windows[cursor.depth]
        if cursor.quiet < (6 if cursor.failures else 4):  # most queues are ordered without the dear third rule
            changes, used = _narrow(members, windows, cursor.quiet // 2, cursor.quiet % 2)
            work, cursor.quiet = work + used, 0 if changes else cursor.quiet + 1
            if changes == FAILED and not _back_up(members, search):
                return _REFUTED, work
            continue
        job, work = _to_split(members, search.failed_at, windows), work + count // 2
        if job < 0:
            return _FOUND, work
        if cursor.depth + 1 == len(search.splits):
            return _TOO_DEEP, work
        width, failed = count - 1 - windows[BEFORE, job] - windows[AFTER, job], search.failed_at[job] > 0
        side = cursor.lean if failed else BEFORE
        margin = windows[side, job] + ((width + 1) // 2 if failed else width)
        split, deeper = search.splits[cursor.depth], search.windows[cursor.depth + 1]
        split.job, split.side, split.margin = job, 1 - side, count - margin
        for row in range(JOINED + 1):
            for other in range(count):
                deeper[row, other] = windows[row, other]
        cursor.depth += 1
        _cut(members, search, job, side, margin)
    return _WORKING, work


@inlined
def _narrow(members: Members, windows: Windows, rule: int, side: int) -> tuple[int, int]:
    """Follow the changed members, and apply one rule. Returns its number of changes, or FAILED, and the work."""
    count = len(members.owner)
    work = 5 + count // 2
    for chain in members.chains:
        if chain.changed:
            work, chain.changed = work + 1 + chain.jobs * (1 + chain.returns) // 2, 0
            if not follow(members.reach, chain, windows):
                return FAILED, work
    if rule == 0:
        return leave_room_for_demand(members, windows, side), work
    if rule == 1:
        return leave_full_stretches(members, windows, side), work + count // 4
    changes, used = wait_for_earlier_blocks(members, windows, side)
    return changes, work + used


@inlined
def _back_up(members: Members, search: _Search) -> bool:
    """After a failure, turn to the last half left untried, or restart. Returns False if none is left."""
    cursor = search.cursor[0]
    if cursor.depth == 0:
        return False
    cursor.depth, cursor.failures = cursor.depth - 1, cursor.failures + 1
    search.failed_at[cursor.job] = cursor.failures
    for chain in members.chains:
        chain.changed = 0
    if cursor.depth and cursor.failures - cursor.past >= cursor.restart_at:
        cursor.depth, cursor.restart_at = 0, cursor.restart_at + cursor.restart_at // 2
    else:
        split = search.splits[cursor.depth]
        _cut(members, search, split.job, split.side, split.margin)
    return True


@subroutine
def _cut(members: Members, search: _Search, job: int, side: int, margin: int) -> None:
    cursor = search.cursor[0]
    search.windows[cursor.depth, side, job], cursor.job, cursor.quiet = margin, job, 0
    members.chains[members.owner[job]].changed = 1


@inlined
def _to_split(members: Members, failed_at: Ints, windows: Windows) -> int:
    """The open job that failed last, or else the one that must stand latest. Members of one job need no split."""
    count, best, most = len(members.owner), -1, -1
    for job in range(count):
        before, after = windows[BEFORE, job], windows[AFTER, job]
        if before + after < count - 1 and members.chains[members.owner[job]].jobs > 1:
            score = (failed_at[job] * count + before) * count + count - 1 - after
            if score > most:
                best, most = job, score
    return best
