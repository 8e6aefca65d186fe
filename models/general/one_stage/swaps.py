"""Pairs of lots of which one may as well go first, because swapping them never makes a schedule dearer.

The lots are ranked, and a lot only ever gives way to one of a lower rank. Of the best ways to go on from any state,
take the one whose first lot has the lowest rank: it breaks none of these rules, or a swap would give a lower one.
"""

from itertools import combinations

import numpy as np

from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.job_table import JobTable

NEVER = 2**63 - 1


def gives_way(table: JobTable, calm: int) -> Ints:
    """[0 or 1, lot, other lot]: the clock from which the lot need not run while the other is still waiting.

    Index 1 holds on the last machine, which must run both, and after `calm` never waits. Index 0 holds on any.
    """
    lots = len(table.family)
    times = table.processing[table.timing].tolist()
    family, release = table.family.tolist(), table.release.tolist()
    slopes = [_slopes(table, lot, times[lot][-1]) for lot in range(lots)]
    loses_time = _loses_time(table)
    clocks = np.full((2, lots, lots), NEVER)
    for first, second in combinations(_ranked(table), 2):
        together = release[first] == release[second]
        if family[first] == family[second] and times[first][-1] == times[second][-1]:
            # Once both have arrived, the swap changes no time at all.
            clock = 0 if together else max(release[first], release[second])
            if together and times[first] == times[second] and slopes[first] == slopes[second]:
                clocks[0, second, first] = 0
        elif not loses_time:
            clock = calm  # the first is no longer, so the lots between them only get earlier
        else:
            continue
        steeper = _steeper_from(slopes[first], slopes[second])
        if steeper != NEVER:
            clocks[1, second, first] = max(clock, steeper - times[second][-1])
    return clocks


def patience_of(table: JobTable) -> Ints:
    """[0, lot] is the last end that costs it nothing extra, and [1, lot] its place in the order of those ends.

    On one machine that neither waits nor loses time, a lot that has run and is still patient might as well move
    behind the lot that runs now. So some best schedule runs no lot of a lower place until that patience is over. It
    is the one that, from the back, prefers the patient lot of the highest place and then the highest rank, and so
    it also keeps the rules of `gives_way`. Elsewhere no lot is patient.
    """
    lots, time = len(table.family), table.processing[table.timing, -1].tolist()
    patience = np.zeros((2, lots), np.int64)
    waits = len(table.down) or table.release.max() > table.free_at[0]
    if len(table.free_at) == 1 and not waits and not _loses_time(table) and min(time) > 0:
        slopes = [_slopes(table, lot, time[lot]) for lot in range(lots)]
        patience[0] = [min([table.horizon, *(since for since, price in each if price)]) for each in slopes]
        patience[1, sorted(_ranked(table), key=patience[0].__getitem__)] = np.arange(lots)
    return patience


def _loses_time(table: JobTable) -> bool:
    return bool(table.setups[:, table.family].any() or table.qual_run[table.family].any())


def _ranked(table: JobTable) -> list[int]:
    """The lots from the shortest on the last machine to the longest, and then from the steepest."""
    time = table.processing[table.timing, -1].tolist()

    def rank(lot: int) -> tuple[int, list[tuple[int, int]]]:
        return time[lot], [(-price, since) for since, price in _slopes(table, lot, time[lot])]

    return sorted(range(len(time)), key=rank)


def _slopes(table: JobTable, lot: int, processing: int) -> list[tuple[int, int]]:
    """From which end on the lot's cost rises by which prices."""
    start_by = int(table.start_by[lot])
    return [
        (0, int(table.flow_price[lot])),
        (int(table.due[lot]) if table.tardiness_price[lot] else 0, int(table.tardiness_price[lot])),
        (start_by + processing, table.excess_price) if table.excess_price and start_by < table.horizon else (0, 0),
    ]


def _steeper_from(first: list[tuple[int, int]], second: list[tuple[int, int]]) -> int:
    """The end from which on a delay always costs the first lot at least as much as the second."""
    earliest = NEVER
    for moment in sorted({since for since, _ in first + second}, reverse=True):
        ours, theirs = (sum(price for since, price in each if since <= moment) for each in (first, second))
        if ours < theirs:
            break
        earliest = moment
    return earliest
