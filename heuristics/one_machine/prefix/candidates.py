"""The problem cut down to its hard part: the choice and order of a qual-free prefix.

Taking a family out of a sequence shortens every other gap and adds no setup, so a family that pays a qual-run
can move to the end as one batch. Hence some optimum is a prefix without qual-runs, followed by the other
families one batch each, and its overhead is `base - unit * saving`. A family in the prefix saves
`gain - setup * (batches - 1)`, and one more `setup` if the machine is set up for it and it runs first.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from qualrun.heuristics.one_machine.prefix.dominance import undominated
from qualrun.instances.problem.grouped import with_grouped_tail
from qualrun.instances.problem.instance import Instance, Ints, columns_of
from qualrun.instances.problem.schedule import Schedule


class Candidates(NamedTuple):
    """The families that may join the prefix, by falling gain. Each comes after all that dominate it."""

    jobs: Ints
    setup: Ints
    gain: Ints
    threshold: Ints  # the most other jobs between two of its own
    slack: Ints  # the most jobs before its first
    dominators: Ints  # some best prefix holds the candidate only together with this many that dominate it
    set_up: int  # the candidate that the machine is set up for, or -1


def most_members(candidates: Candidates) -> int:
    """No prefix has more families than this, because each starts within its slack."""
    return min(len(candidates.jobs), int(candidates.slack.max(initial=0)) + 1)


@dataclass(frozen=True)
class PrefixProblem:
    """An instance as candidates for the prefix. Their times count in `unit` ticks."""

    instance: Instance
    candidates: Candidates
    rows: Ints  # each candidate's row in the instance
    base: int
    unit: int

    def overhead(self, saving: int) -> int:
        """The overhead in ticks that goes with a saving."""
        return self.base - self.unit * int(saving)

    def saving(self, overhead: int) -> int:
        """The saving that goes with an overhead in ticks, rounded down."""
        return (self.base - overhead) // self.unit

    def schedule(self, candidate: ArrayLike, jobs: ArrayLike) -> Schedule:
        """The priced schedule that opens with these runs of candidates and then groups the jobs left."""
        head, sizes = self.rows[np.asarray(candidate, dtype=np.int64)], np.asarray(jobs, dtype=np.int64)
        return with_grouped_tail(self.instance, head, sizes)


def prefix_problem(instance: Instance) -> PrefixProblem:
    """Reduce an instance. No optimum is lost: some best prefix uses the candidates alone."""
    columns = columns_of(instance)
    waiting = columns.jobs > 0
    can_expire = waiting & (columns.slack < columns.jobs.sum() - columns.jobs)
    base = int(columns.setup[waiting].sum() + columns.qual_run[can_expire].sum())
    gain = columns.qual_run * (can_expire & (columns.slack >= 0))
    # A set-up family has a setup to save even with no qual-run to gain: if it has expired, or never can,
    # it either opens the schedule or goes to the end.
    slack = np.where(gain > 0, columns.slack, 0)
    is_set_up = waiting & (columns.setup > 0) & (np.arange(len(gain)) == columns.set_up)

    rows = np.flatnonzero((gain > 0) | is_set_up)
    keys = (-slack, -columns.threshold, columns.setup, columns.jobs, -gain)
    rows = rows[np.lexsort([key[rows] for key in keys])]
    kept, dominators = undominated(
        columns.jobs[rows], columns.setup[rows], columns.threshold[rows], slack[rows], is_set_up[rows]
    )
    rows = rows[kept]
    unit = max(1, int(np.gcd.reduce(np.concatenate((gain[rows], columns.setup[rows])))))
    set_up = np.flatnonzero(is_set_up[rows])
    candidates = Candidates(
        columns.jobs[rows],
        columns.setup[rows] // unit,
        gain[rows] // unit,
        columns.threshold[rows],
        slack[rows],
        dominators,
        int(set_up[0]) if len(set_up) else -1,
    )
    return PrefixProblem(instance, candidates, rows, base, unit)
