"""Subsets of the candidates that hold, with each family, all that dominate it."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from qualrun.heuristics.one_machine.prefix.candidates import Candidates
from qualrun.heuristics.one_machine.prefix.dominance import dominates
from qualrun.instances.problem.instance import Ints

Subset: TypeAlias = tuple[int, ...]  # in rising order

_MOST_CANDIDATES = 2000
_MOST_NEIGHBOURS = 400


def neighbours(candidates: Candidates, subset: Subset, rng: np.random.Generator) -> list[Subset]:
    """Those with one family added, dropped or swapped: a sample, if there are many."""
    members = np.array(subset, dtype=np.int64)
    outsiders = np.arange(min(len(candidates.jobs), _MOST_CANDIDATES))
    beats = _dominates(candidates, members, outsiders)
    free = beats.sum(axis=0) >= candidates.dominators[outsiders]
    free[members[members < len(free)]] = False
    joining = np.flatnonzero(free)
    moves = [(*subset, other) for other in joining.tolist()]
    for place in np.flatnonzero(~_dominates(candidates, members, members).any(axis=1)).tolist():
        rest = subset[:place] + subset[place + 1 :]
        moves += [rest, *((*rest, other) for other in joining[~beats[place, joining]].tolist())]
    if len(moves) > _MOST_NEIGHBOURS:
        moves = [moves[index] for index in rng.permutation(len(moves))[:_MOST_NEIGHBOURS]]
    return [tuple(sorted(move)) for move in moves]


def round_robins(candidates: Candidates, sizes: range) -> list[Subset]:
    """For each size, the families that save most if they simply take turns. No single move may lead there."""
    ranking = np.argsort(candidates.setup * (candidates.jobs - 1) - candidates.gain, kind="stable")
    chosen = ((size, ranking[candidates.slack[ranking] >= size - 1][:size]) for size in sizes)
    return [closure(candidates, tuple(members)) for size, members in chosen if len(members) == size]


def closure(candidates: Candidates, subset: Subset) -> Subset:
    """The subset with each family replaced by a dominating outsider, for as long as there is one."""
    members = np.array(subset, dtype=np.int64)
    while True:
        beats = _dominates(candidates, np.arange(members.max(initial=0)), members)
        beats[members[members < len(beats)]] = False
        beats[:, members == candidates.set_up] = False
        if not beats.any():
            return tuple(sorted(members.tolist()))
        better, place = np.argwhere(beats)[0]
        members[place] = better


def _dominates(c: Candidates, these: Ints, those: Ints) -> NDArray[np.bool_]:
    return dominates(c.jobs, c.setup, c.threshold, c.slack, these, those)
