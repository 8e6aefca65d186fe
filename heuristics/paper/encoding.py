"""The paper's multi-tier encoding (section 3.1) and its depth neighbourhood search (section 3.6).

The main tier is a real key per family and the size of block 1. The subsidiary tiers, the batch sizes of each
period, follow from it, so they are worked out when needed and never stored.
"""

from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qualrun.engine.compiled import subroutine
from qualrun.heuristics.paper.blocks import Blocks, feasible_head, fitness
from qualrun.heuristics.paper.periods import NO_SLACK, Records
from qualrun.instances.problem.instance import Ints

Keys: TypeAlias = NDArray[np.float64]

_DECODED = np.dtype((np.record, [("fitness", np.int64), ("members", np.int64), ("spread", np.int64)]))


class Population(NamedTuple):
    """One row per individual: its keys, and what they decode to."""

    keys: Keys  # one per eligible family
    order: Ints  # the families of the least keys, in order; block 1 is its first `members`
    decoded: Records


def empty_population(size: int, keys: int, most_members: int) -> Population:
    """Room for a population."""
    return Population(
        np.empty((size, keys)), np.zeros((size, most_members), dtype=np.int64), np.zeros(size, _DECODED)
    )


@subroutine
def sort_keys(keys: Keys, eligible: Ints, order: Ints) -> None:
    """Fill `order` with the families of the least keys, the least first. The rest cannot be in block 1."""
    filled = 0
    for gene in range(len(keys)):
        if filled < len(order):
            filled += 1
        elif keys[gene] >= keys[order[filled - 1]]:
            continue
        place = filled - 1
        while place > 0 and keys[order[place - 1]] > keys[gene]:
            order[place] = order[place - 1]
            place -= 1
        order[place] = gene
    for place in range(filled):
        order[place] = eligible[order[place]]


@subroutine
def decode(blocks: Blocks, order: Ints, search: int, to_beat: int) -> tuple[int, int, int]:
    """The fitness, the size of block 1 and how its slack is handed out, for families in key order.

    Block 1 is the longest head that meets (10). Unless `search` is NO_SLACK, the depth neighbourhood search hands
    out the slack in that block and in ever smaller ones (step 8), and keeps the best. A fitness that is not below
    `to_beat` comes back as `to_beat`: selection would reject it anyway.
    """
    longest = feasible_head(blocks.families, order)
    best, members, spread = to_beat, longest, NO_SLACK
    for depth in range(longest + 1 if search != NO_SLACK else 1):
        size = min(longest, longest + 1 - depth)
        tried = search if depth else NO_SLACK
        value = fitness(blocks, order[:size], tried, best)
        if value < best:
            best, members, spread = value, size, tried
    return best, members, spread
