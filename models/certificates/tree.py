"""The search for a tree of cases that proves a bound on one machine's lost time.

It takes each step with the checker's own rules, so checking a tree is less work than finding it.
"""

import time
from itertools import pairwise
from typing import Any

from qualrun.models.certificates.budget import Budgeted
from qualrun.models.certificates.prices import CaseProgram, storable
from qualrun.models.certificates.verify import ONE, Case, Refusal, Tree, charges, need

Step = list[Any]

_MOST_STEPS = 200_000  # at about 100 bytes each, the file stays well within what the checker reads
_MOST_MEMBERS = 14  # the search for an order doubles in work with each
_CROWDED = 0.8  # returns a member: above this, many choices fit and have no order, so members are chosen first
_PART = 0.6  # of the time left, for each attempt


def lost_time_evidence(problem: Budgeted, goal: int, seconds: float) -> dict[str, Any]:
    """The highest bound, up to `goal`, that is proved in time.

    The work grows steeply with the bound. So half of the way comes first, then the goal, and then bisection.
    """
    end, tree = time.monotonic() + seconds, Tree(problem, goal)
    program = CaseProgram(problem, tree.root)
    prices, taken = program.solve(tree.root)
    charge, most = charges(problem, prices)
    paid = sum(min(ONE * share.cost + charge(share) for share in shares) for shares in tree.root) - most
    low, high = max(0, -(-paid // (ONE * tree.grain))), goal // tree.grain  # in grains
    evidence = {"bound": storable(low * tree.grain), "steps": [["prices", prices]]}
    crowded = _is_crowded(tree.root, taken)
    trial, is_first = (low + high + 1) // 2, True
    while low < high and (left := problem.time_until(end)):
        bound = storable(trial * tree.grain)
        tree.most = (int(bound * ONE) - 1) // tree.grain * tree.grain
        try:
            with problem.for_at_most(_PART * left):
                evidence, low = {"bound": bound, "steps": _steps(tree, program, crowded)}, trial
        except (Refusal, RecursionError):
            high = trial - 1
        trial, is_first = high if is_first and low == trial else (low + high + 1) // 2, False
    return evidence


def _is_crowded(case: Case, taken: list[dict[int, float]]) -> bool:
    """Whether a few members return often."""
    mix = [(len(case[f][k].in_jobs) - 1, part) for f, own in enumerate(taken) for k, part in own.items() if k]
    members = sum(part for _, part in mix)
    return members <= _MOST_MEMBERS and sum(returns * part for returns, part in mix) > _CROWDED * members


def _steps(tree: Tree, program: CaseProgram, crowded: bool) -> list[Step]:
    """The steps that refute every case. Raises a Refusal if one cannot be refuted, or not in time."""
    steps: list[Step] = []
    cases = [tree.root]
    while cases:
        need(len(steps) < _MOST_STEPS, "too many steps")
        tree.problem.spend(20 * len(tree.root))
        before = cases.pop()
        prices, taken = program.solve(before)
        (case,) = tree.prices(before, prices)
        if case != before:
            steps.append(["prices", prices])
        if not all(case):
            continue
        can_order = sum(shares[0].number > 0 for shares in case) <= _MOST_MEMBERS
        if split := (None if crowded and can_order else _mixed(case, taken)) or _undecided(case, taken):
            steps.append(["split", tree.problem.families[split[0]].name, split[1]])
            cases += reversed(tree.split(case, *steps[-1][1:]))
        else:
            need(can_order, "too many members to order")
            tree.order(case)
            steps.append(["order"])
    return steps


def _mixed(case: Case, taken: list[dict[int, float]]) -> tuple[int, int] | None:
    """The split that parts a family's mix of shares most evenly, weighted by the difference in cost."""
    splits = []
    for f, own in enumerate(taken):
        mix = [share for share in case[f] if share.number in own] if len(own) > 1 else []
        below = 0.0
        for lower, upper in pairwise(mix):
            below += own[lower.number]
            splits.append((below * (1 - below) * (1 + abs(upper.cost - lower.cost)), f, lower.number + 1))
    return max(splits)[1:] if splits else None


def _undecided(case: Case, taken: list[dict[int, float]]) -> tuple[int, int] | None:
    """The split on whether a family is a member, for the family that is most nearly one.

    Where the set-up family is a member, it is also settled whether it opens the schedule.
    """
    if families := [f for f, shares in enumerate(case) if not shares[0].number and len(shares) > 1]:
        return min(families, key=lambda f: taken[f].get(0, 0)), 1
    for f, shares in enumerate(case):
        for before, share in pairwise(shares):
            if share.in_jobs[0][0] != before.in_jobs[0][0]:
                return f, share.number
    return None
