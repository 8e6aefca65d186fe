"""The most valuable load of one machine: at most one share of each family, within the machine's rows.

A knapsack table over the time left bounds what the remaining families can add, with the other rows priced by
penalties. A depth-first search, which enforces those rows, follows the table.
"""

from typing import NamedTuple

import numpy as np

from qualrun.engine.compiled import kernel, subroutine
from qualrun.instances.problem.arrays import Ints


class Offer(NamedTuple):
    """One machine's shares, family after family. Those of a family start at an entry of `first`."""

    first: Ints  # one more entry marks the end
    jobs: Ints
    cells: Ints  # the length, rounded down to cells of the table
    penalty: Ints
    weights: Ints  # [share, row]
    limits: Ints  # [row]
    credit: int  # no load within the limits pays more penalty than this


class Load(NamedTuple):
    """`shares` has an entry for each family, which is -1 for none. No load is worth more than `ceiling`."""

    ceiling: int
    value: int
    shares: Ints
    work: int


@kernel
def best_load(offer: Offer, worth: Ints, room: int, budget: int) -> Load:
    """The best load of at most `room` cells, where a job of the i-th family is worth `worth[i]`."""
    count, rows = len(worth), len(offer.limits)
    table = _table(offer, worth, room)
    work = len(offer.jobs) * room // 16
    chosen, best = np.full(count + 1, -2), np.full(count, -1)
    free = np.empty((count + 1, rows), np.int64)
    value, net, left = np.zeros(count + 1, np.int64), np.zeros(count + 1, np.int64), np.full(count + 1, room)
    tried = np.zeros(count + 1, np.int64)  # the bound of the child last tried at each depth
    for row in range(rows):
        free[0, row] = offer.limits[row]
    depth, most, end = 0, 0, work + budget
    while depth >= 0 and work < end:
        if value[depth] > most:
            most = value[depth]
            for family in range(count):
                best[family] = chosen[family] if family < depth else -1
        if depth == count:
            depth -= 1
            continue
        # The next child is the best after the last one tried: by bound, and then by index. Index -1 takes no share.
        child, bound = -2, most - offer.credit - net[depth]
        for index in range(offer.first[depth] - 1, offer.first[depth + 1]):
            share = index if index >= offer.first[depth] else -1
            if share < 0:
                reach = table[depth + 1, left[depth]]
            elif worth[depth] and offer.cells[share] <= left[depth]:
                reach = worth[depth] * offer.jobs[share] - offer.penalty[share]
                reach += table[depth + 1, left[depth] - offer.cells[share]]
            else:
                continue
            untried = (
                chosen[depth] == -2 or reach < tried[depth] or (reach == tried[depth] and share > chosen[depth])
            )
            if untried and reach > bound:
                child, bound = share, reach
        work += 2 + (offer.first[depth + 1] - offer.first[depth] + rows // 4) // 4
        if child == -2:
            depth -= 1
            continue
        chosen[depth], tried[depth], lowest = child, bound, 0
        for row in range(rows):
            free[depth + 1, row] = free[depth, row] - (offer.weights[child, row] if child >= 0 else 0)
            lowest = min(lowest, free[depth + 1, row])
        if lowest == 0:
            gain = worth[depth] * offer.jobs[child] if child >= 0 else 0
            value[depth + 1] = value[depth] + gain
            net[depth + 1] = net[depth] + (gain - offer.penalty[child] if child >= 0 else 0)
            left[depth + 1] = left[depth] - (offer.cells[child] if child >= 0 else 0)
            depth += 1
            chosen[depth] = -2
    return Load(most if depth < 0 else offer.credit + table[0, room], most, best, work)


@subroutine
def _table(offer: Offer, worth: Ints, room: int) -> Ints:
    """[i, cells]: the most worth less penalty that the families from the i-th on can have in so many cells."""
    table = np.zeros((len(worth) + 1, room + 1), np.int64)
    for family in range(len(worth) - 1, -1, -1):
        here, after = table[family], table[family + 1]
        for cell in range(room + 1):
            here[cell] = after[cell]
        for share in range(offer.first[family], offer.first[family + 1]):
            gain, length = worth[family] * offer.jobs[share] - offer.penalty[share], offer.cells[share]
            if gain > 0 and length <= room:
                longer = here[length:]
                for cell in range(len(longer)):
                    longer[cell] = max(longer[cell], after[cell] + gain)
    return table
