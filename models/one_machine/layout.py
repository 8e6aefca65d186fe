"""What the prefix models share: where each job may stand, and which families need which.

Among the best prefixes, take one with the fewest families. Each of them saves something, or it could leave,
and that caps its batches. Swaps then give each its dominators, and keep both the saving and the count.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from qualrun.heuristics.one_machine.prefix.candidates import Candidates, PrefixProblem
from qualrun.heuristics.one_machine.prefix.dominance import dominates
from qualrun.instances.problem.instance import Ints
from qualrun.models.limits import MOST_FLOW_ARCS, MOST_PREFIX_FAMILIES, MOST_PREFIX_JOBS, check_size

_MOST_COMPARED = 500


class Member(NamedTuple):
    """A family that may join the prefix. Its jobs and their positions count from 0."""

    name: str
    jobs: int
    threshold: int  # the most other jobs between two of its own
    slack: int
    most_batches: int
    windows: tuple[range, ...]  # the positions open to each job
    joining: float  # what it costs to be in the prefix: zero or less
    opening: float  # what it costs, besides, to hold position 0: less than zero if the machine is set up for it
    returning: float  # what each batch after its first costs


class PrefixLayout(NamedTuple):
    """A prefix problem as the models read it. The overhead is `base` plus the members' costs."""

    members: tuple[Member, ...]
    horizon: int  # no prefix needs more positions
    dominance: tuple[tuple[int, int], ...]  # (f, g): g joins only if f does
    base: float


def lay_out(problem: PrefixProblem, method: str, price: Callable[[int], float]) -> PrefixLayout:
    """Work out the layout, with costs in the unit that `price` turns ticks into."""
    candidates = problem.candidates
    check_size(method, len(candidates.jobs), MOST_PREFIX_FAMILIES, "families that may join the prefix")
    check_size(method, candidates.jobs.sum(), MOST_PREFIX_JOBS, "jobs that may join the prefix")
    batches = most_batches(candidates)
    longest = candidates.jobs + candidates.slack + (batches - 1) * candidates.threshold
    horizon = min(int(longest.max(initial=0)), _most_in_one_prefix(candidates, candidates.jobs))
    members = []
    for f, row in enumerate(problem.rows):
        jobs, setup, gain, threshold, slack = (int(column[f]) for column in candidates[:5])
        if batches[f] == 1:
            threshold = 0  # it never returns, so it needs no price for that
        members.append(
            Member(
                problem.instance.families[row].name,
                jobs,
                threshold,
                slack,
                int(batches[f]),
                _windows(jobs, threshold, slack, int(batches[f]), horizon),
                joining=price(-gain * problem.unit),
                opening=price(-setup * problem.unit if f == candidates.set_up else 0),
                returning=price(setup * problem.unit if batches[f] > 1 else 0),
            )
        )
    return PrefixLayout(tuple(members), horizon, _direct_dominance(candidates), price(problem.base))


def check_flow_size(layout: PrefixLayout) -> None:
    """Refuse a flow model with too many arcs."""
    arcs = 0
    for member in layout.members:
        for window, following in pairwise(member.windows):
            # From each position there is an arc for every jump, less those that overshoot the next window.
            overshoot = max(0, window.stop + member.threshold + 1 - following.stop)
            least = max(0, overshoot - len(window))
            arcs += len(window) * (member.threshold + 1) - (overshoot - least) * (overshoot + least + 1) // 2
    check_size("highs-flow", arcs, MOST_FLOW_ARCS, "arcs")


def most_batches(candidates: Candidates) -> Ints:
    """The most batches in which each candidate still saves something."""
    worthwhile = -(-_best_savings(candidates) // np.maximum(candidates.setup, 1))
    return np.where(candidates.setup > 0, np.minimum(candidates.jobs, worthwhile), candidates.jobs)


def most_saving(candidates: Candidates) -> int:
    """A saving that no prefix exceeds, for as long as the solver has no better bound."""
    return _most_in_one_prefix(candidates, _best_savings(candidates))


def _best_savings(candidates: Candidates) -> Ints:
    is_set_up = np.arange(len(candidates.jobs)) == candidates.set_up
    savings: Ints = candidates.gain + candidates.setup * is_set_up
    return savings


def _most_in_one_prefix(candidates: Candidates, amounts: Ints) -> int:
    """Each member starts within its slack, so a prefix has at most max slack + 1 of them."""
    return int(np.sort(amounts)[::-1][: candidates.slack.max(initial=0) + 1].sum())


def _windows(jobs: int, threshold: int, slack: int, batches: int, horizon: int) -> tuple[range, ...]:
    """Before job k come its k siblings, the slack at most, and a threshold at most for each return."""
    return tuple(
        range(k, 1 + min(k + slack + min(k, batches - 1) * threshold, horizon - jobs + k)) for k in range(jobs)
    )


def _direct_dominance(candidates: Candidates) -> tuple[tuple[int, int], ...]:
    """The pairs among the best candidates that no chain of other pairs implies."""
    best = np.arange(min(len(candidates.jobs), _MOST_COMPARED))
    pairs = dominates(candidates.jobs, candidates.setup, candidates.threshold, candidates.slack, best, best)
    pairs[:, best == candidates.set_up] = False
    chained = pairs.astype(np.float32) @ pairs.astype(np.float32) > 0
    return tuple((f, g) for f, g in np.argwhere(pairs & ~chained).tolist())
