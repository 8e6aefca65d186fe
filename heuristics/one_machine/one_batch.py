"""The method `one-batch`: the best order that runs each family in one batch, as a planner would.

Every such order pays the same setups, but for that of the family that is set up. So it is best when the families
that start within their slack have the most qual-run time. With positions for times that is the problem 1||ΣwU,
which Lawler and Moore's dynamic program solves: the families that stay qualified run first, by the position at
which they must end.
"""

import heapq
from typing import NamedTuple

import numpy as np

from qualrun.engine.parameters import NoParameters
from qualrun.engine.run import Run
from qualrun.instances.problem.grouped import grouped_schedule, with_grouped_tail
from qualrun.instances.problem.instance import Instance, Ints, columns_of, features_of
from qualrun.instances.problem.schedule import Schedule, ledger_of

# The table of the dynamic program has a row for each family and a cell for each position. Past this many cells,
# a few tenths of a second, a greedy rule chooses instead. As work is counted, no result depends on the clock.
MOST_CELLS = 200_000_000
_CELLS_A_ROW = 4000  # what starting a row costs


class Baseline(NamedTuple):
    """A schedule with one batch a family, and whether it is proved the best of those."""

    schedule: Schedule
    is_best: bool


class _Waiting(NamedTuple):
    """Families that gain by starting in time, sorted by `limit`, the position at which they must end."""

    row: Ints
    jobs: Ints
    gain: Ints
    limit: Ints

    def only(self, chosen: Ints | slice) -> "_Waiting":
        return _Waiting(*(column[chosen] for column in self))


def solve(run: Run, _: NoParameters) -> None:
    """Offer the best order with one batch a family."""
    run.offer(one_batch(run.instance).schedule)


def one_batch(instance: Instance, rival: Schedule | None = None) -> Baseline:
    """The better of the best order that starts with the set-up family and the best of any.

    Groups and limits in time take a search, which also starts from `rival`, the schedule to be judged.
    """
    if features_of(instance):
        from qualrun.heuristics.groups.one_batch import quick_one_batch  # it loads numba

        return Baseline(*quick_one_batch(instance, rival))
    columns = columns_of(instance)
    openings: list[list[int]] = [[]]
    if columns.set_up >= 0 and columns.jobs[columns.set_up]:
        openings.insert(0, [columns.set_up])
    orders = [_best_after(instance, np.array(opening, dtype=np.int64)) for opening in openings]
    schedules = [*(order.schedule for order in orders), grouped_schedule(instance)]  # it may beat the greedy rule
    best = min(schedules, key=lambda schedule: ledger_of(schedule).overhead)
    return Baseline(best, all(order.is_best for order in orders))


def _best_after(instance: Instance, opening: Ints) -> Baseline:
    columns = columns_of(instance)
    slack = columns.slack - columns.jobs[opening].sum()
    can_gain = (columns.jobs > 0) & (columns.qual_run > 0) & (slack >= 0)
    can_gain[opening] = False
    limit = slack + columns.jobs
    rows = np.flatnonzero(can_gain)
    rows = rows[np.argsort(limit[rows], kind="stable")]
    waiting = _without_surplus(_Waiting(rows, columns.jobs[rows], columns.qual_run[rows], limit[rows]))

    # The families after the last that could expire stay qualified whichever of the others run before them.
    contested = int(np.flatnonzero(np.cumsum(waiting.jobs) > waiting.limit).max(initial=-1)) + 1
    rivals = waiting.only(slice(contested))
    latest_end = np.minimum(rivals.limit, np.cumsum(rivals.jobs))
    is_best = int((latest_end - rivals.jobs + _CELLS_A_ROW).sum()) <= MOST_CELLS
    qualified = _most_gain(rivals, latest_end) if is_best else _greedy(rivals)
    order = np.concatenate((opening, rivals.row[qualified], waiting.row[contested:]))
    return Baseline(with_grouped_tail(instance, order, columns.jobs[order]), is_best)


def _without_surplus(waiting: _Waiting) -> _Waiting:
    """Of families with equal jobs and limit only limit // jobs can stay qualified: keep those that gain most."""
    order = np.lexsort((-waiting.gain, waiting.jobs, waiting.limit))
    ranked, place = waiting.only(order), np.arange(len(order))
    opens = (np.diff(ranked.limit, prepend=-1) != 0) | (np.diff(ranked.jobs, prepend=-1) != 0)
    rank = place - np.maximum.accumulate(place * opens)
    return ranked.only(np.flatnonzero(rank < ranked.limit // ranked.jobs))


def _most_gain(rivals: _Waiting, latest_end: Ints) -> list[int]:
    """The families of the best choice. `best[t]` is the most gain of a choice that ends by position t."""
    best = np.zeros(int(latest_end.max(initial=0)) + 1, dtype=np.int64)
    sizes, taken, known = rivals.jobs.tolist(), [], 0
    for jobs, gain, end in zip(sizes, rivals.gain.tolist(), latest_end.tolist(), strict=True):
        best[known + 1 : end + 1], known = best[known], end
        without, joined = best[jobs : end + 1], best[: end + 1 - jobs] + gain
        taken.append(np.packbits(joined > without, bitorder="little"))
        np.maximum(without, joined, out=without)
    chosen, end = [], known
    for place in reversed(range(len(sizes))):
        end = min(end, int(latest_end[place]))
        start = end - sizes[place]
        if start >= 0 and taken[place][start // 8] >> start % 8 & 1:
            chosen.append(place)
            end = start
    return chosen[::-1]


def _greedy(rivals: _Waiting) -> list[int]:
    """Moore and Hodgson's rule: whenever a family would expire, drop the one with the least gain per job."""
    kept: list[tuple[float, int, int]] = []
    end = 0
    for place, (jobs, gain, limit) in enumerate(zip(*(column.tolist() for column in rivals[1:]), strict=True)):
        heapq.heappush(kept, (gain / jobs, place, jobs))
        end += jobs
        while end > limit:
            end -= heapq.heappop(kept)[2]
    return sorted(place for _, place, _ in kept)
