"""Which families a best prefix can do without.

f dominates g if it has no more jobs, no larger setup and no smaller gain, threshold and slack; ties go by
order, and a set-up family is never dominated. In a prefix with g but not f, f can take the first of g's
positions and save at least as much. So some best prefix holds, with each family, all that dominate it.
"""

import numpy as np
from numpy.typing import NDArray

from qualrun.instances.problem.instance import Ints

_BLOCK = 256
_MOST_COMPARISONS = 10_000_000


def dominates(jobs: Ints, setup: Ints, threshold: Ints, slack: Ints, f: Ints, g: Ints) -> NDArray[np.bool_]:
    """Whether each of `f` (rows) dominates each of `g` (columns), for families sorted by falling gain."""
    f = f[:, None]
    return (
        (f < g)
        & (jobs[f] <= jobs[g])
        & (setup[f] <= setup[g])
        & (threshold[f] >= threshold[g])
        & (slack[f] >= slack[g])
    )


def undominated(
    jobs: Ints, setup: Ints, threshold: Ints, slack: Ints, is_set_up: NDArray[np.bool_]
) -> tuple[Ints, Ints]:
    """The families, sorted by falling gain, that fit into one prefix with all that dominate them.

    Each member of a prefix starts within its slack, so a prefix has at most max slack + 1 of them. With each
    family kept comes the number of its dominators. Past a fixed amount of work the remaining families are all
    kept, with the number 0: that asks less of a prefix, so it is safe.
    """
    most_dominators = slack.max(initial=0)
    dominators = np.zeros(len(jobs), dtype=np.int64)
    kept = np.empty(0, dtype=np.int64)
    work = 0
    for first in range(0, len(jobs), _BLOCK):
        block = np.arange(first, min(first + _BLOCK, len(jobs)))
        work += len(kept) * _BLOCK
        if work > _MOST_COMPARISONS:
            kept = np.concatenate((kept, np.arange(first, len(jobs))))
            break
        if len(kept):
            dominators[block] = dominates(jobs, setup, threshold, slack, kept, block).sum(axis=0)
            block = block[(dominators[block] <= most_dominators) | is_set_up[block]]
        dominators[block] += dominates(jobs, setup, threshold, slack, block, block).sum(axis=0)
        dominators[block[is_set_up[block]]] = 0
        kept = np.concatenate((kept, block[dominators[block] <= most_dominators]))
    return kept, dominators[kept]
