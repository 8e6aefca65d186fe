"""A reconstruction of CSH, the structural heuristic of Cai et al. (2012), doi:10.1007/s10951-010-0215-8.

Its text was not at hand. Zhou and Gu say only that it applies structural properties one at a time and has an
incomplete back search. So this ranks the families by expected saving, grows block 1 while (8) can hold, sizes
the batches by (9) and (11), and then drops, adds, swaps or grows again while that helps.
"""

from itertools import chain
from typing import NamedTuple

import numpy as np

from qualrun.engine.compiled import announcing_compilation, kernel
from qualrun.engine.parameters import NoParameters
from qualrun.engine.run import Run
from qualrun.heuristics.paper.blocks import (
    NO_FITNESS,
    Blocks,
    blocks_of,
    decodings_a_slice,
    eligible,
    feasible_head,
    fitness,
    schedule_of,
)
from qualrun.heuristics.paper.periods import NO_SLACK
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import Ints
from qualrun.instances.sets.generator import generate

_SHORTLIST = 1000  # the best ranked families that the search considers
_NOBODY = -1


class _Choice(NamedTuple):
    block: Ints
    fitness: int


def solve(run: Run, _: NoParameters) -> None:
    """Grow block 1, then search back. The grouped schedule stands if it is better."""
    run.offer(grouped_schedule(run.instance))
    blocks = blocks_of(run.instance)
    ranking = ranked(blocks)
    choice = _grown(run, blocks, ranking[:0], ranking)
    while len(choice.block) and (better := _back_search(run, blocks, ranking, choice)):
        choice = better
    if run.overhead is not None and choice.fitness < run.overhead:
        run.offer(schedule_of(run.instance, blocks, choice.block, NO_SLACK))


def ranked(blocks: Blocks) -> Ints:
    """The best families by expected saving: the qual-run, less a setup before every other further job."""
    candidates = eligible(blocks.families)
    families = blocks.families[candidates]
    saving = families["gain"] + families["opening_gain"] - families["setup"] * ((families["jobs"] - 1) / 2)
    return candidates[np.lexsort((-families["threshold"], -saving))[:_SHORTLIST]]


def warm_up() -> None:
    """Load the kernels, or compile them."""
    with announcing_compilation():
        solve(Run(generate(families=8)), NoParameters())


def _grown(run: Run, blocks: Blocks, block: Ints, ranking: Ints) -> _Choice:
    """The block with every family added, in the ranking's order, that still fits."""
    choice = _Choice(block, NO_FITNESS)
    while larger := _joined(run, blocks, choice.block, _outside(ranking, choice.block), NO_FITNESS):
        choice = larger
    return choice


def _back_search(run: Run, blocks: Blocks, ranking: Ints, choice: _Choice) -> _Choice | None:
    """The first improvement by a drop, an addition, a swap, or a drop and new growth. The last leave first."""
    outside = _outside(ranking, choice.block)
    smaller = [np.delete(choice.block, place) for place in reversed(range(len(choice.block)))]
    moves = [(block, np.array([_NOBODY])) for block in smaller]
    moves += [(block, outside) for block in (choice.block, *smaller)]
    single = filter(None, (_joined(run, blocks, *move, choice.fitness) for move in moves))
    regrown = (_grown(run, blocks, block, outside) for block in smaller)
    return next((other for other in chain(single, regrown) if other.fitness < choice.fitness), None)


def _outside(ranking: Ints, block: Ints) -> Ints:
    return ranking[~np.isin(ranking, block)]


def _joined(run: Run, blocks: Blocks, block: Ints, newcomers: Ints, to_beat: int) -> _Choice | None:
    """The block with the first of the newcomers that fits and beats `to_beat`; None also if time is up."""
    step = decodings_a_slice(blocks, NO_SLACK) * max(1, blocks.most_members)  # no neighbourhood search here
    joined = np.empty(len(block) + 1, dtype=np.int64)
    for first in range(0, len(newcomers), step):
        if run.should_stop():
            break
        size, value = _first_better(blocks, block, newcomers[first : first + step], to_beat, joined)
        if value < to_beat:
            return _Choice(joined[:size], value)
    return None


@kernel
def _first_better(blocks: Blocks, block: Ints, newcomers: Ints, to_beat: int, joined: Ints) -> tuple[int, int]:
    """Build in `joined` the first block that beats `to_beat`, and return its size and fitness.

    A newcomer goes last, or as late as its slack allows, or first if the machine is set up for it.
    """
    for newcomer in newcomers:
        size = place = len(block)
        if newcomer != _NOBODY:
            family = blocks.families[newcomer]
            size, place = size + 1, 0 if family.opening_gain else min(size, family.slack)
            joined[place] = newcomer
        for old in range(len(block)):
            joined[old + (old >= place)] = block[old]
        if size <= blocks.most_members and feasible_head(blocks.families, joined[:size]) == size:
            value = fitness(blocks, joined[:size], NO_SLACK, to_beat)
            if value < to_beat:
                return size, value
    return 0, to_beat
