"""Which families a best prefix can do without.

f dominates g if it has no more jobs, no larger setup and no smaller gain, threshold and slack; ties go by
order, and a set-up family is never dominated. In a prefix with g but not f, f can take the first of g's
positions and save at least as much. So some best prefix holds, with each family, all that dominate it.
"""

import numpy as np
from numpy.typing import NDArray

from qualrun.instances.problem import Ints

_BLOCK = 256
_MOST_COMPARISONS = 20_000_000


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


def undominated(jobs: Ints, setup: Ints, threshold: Ints, slack: Ints, is_set_up: NDArray[np.bool_]) -> Ints:
    """The families, sorted by falling gain, that fit into one prefix with all that dominate them.

    Each member of a prefix starts within its slack, so a prefix has at most max slack + 1 of them.
    Past a fixed amount of work the remaining families are all kept, which is always safe.
    """
    most_dominators = slack.max(initial=0)
    if len(jobs) <= most_dominators + 1:
        return np.arange(len(jobs))
    kept = np.empty(0, dtype=np.int64)
    work = 0
    for first in range(0, len(jobs), _BLOCK):
        block = np.arange(first, min(first + _BLOCK, len(jobs)))
        work += len(kept) * _BLOCK
        if work > _MOST_COMPARISONS:
            return np.concatenate((kept, np.arange(first, len(jobs))))
        count = dominates(jobs, setup, threshold, slack, kept, block).sum(axis=0)
        alive = (count <= most_dominators) | is_set_up[block]
        block, count = block[alive], count[alive]
        count += dominates(jobs, setup, threshold, slack, block, block).sum(axis=0)
        kept = np.concatenate((kept, block[(count <= most_dominators) | is_set_up[block]]))
    return kept
