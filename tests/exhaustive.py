"""The oracle: every order of the jobs, priced from the definition. It uses none of the product."""

from fractions import Fraction
from functools import cache


def _exact(time):
    return time if isinstance(time, int) else Fraction(str(time))


def _step(instance, counters, last, row):
    """What one job of family `row` pays, and the counters after it."""
    family = instance.families[row]
    cost = 0 if family.name == last else _exact(family.setup)
    if family.threshold is not None:
        count, limit = counters[row], family.threshold
        if count > limit or (count == limit and instance.threshold_rule == "reaches"):
            cost += _exact(family.qual_run)
    # A counter past its threshold is held there, which keeps the states few.
    after = tuple(
        0 if other == row or f.threshold is None else min(count + 1, f.threshold + 1)
        for other, (f, count) in enumerate(zip(instance.families, counters, strict=True))
    )
    return cost, after


def _plain(total):
    return int(total) if total == int(total) else float(total)


def overhead_of(instance, sequence):
    """The overhead of a list of family names, one per job."""
    rows = {family.name: row for row, family in enumerate(instance.families)}
    assert sorted(sequence) == sorted(f.name for f in instance.families for _ in range(f.jobs))
    counters, last, total = tuple(f.since for f in instance.families), instance.set_up_for, 0
    for name in sequence:
        cost, counters = _step(instance, counters, last, rows[name])
        total, last = total + cost, name
    return _plain(total)


def optimum_of(instance):
    """The least overhead over all sequences. Fit for about 5 families and 14 jobs."""

    @cache
    def rest(left, counters, last):
        costs = []
        for row, family in enumerate(instance.families):
            if left[row]:
                cost, after = _step(instance, counters, last, row)
                fewer = (*left[:row], left[row] - 1, *left[row + 1 :])
                after = tuple(count if jobs else 0 for count, jobs in zip(after, fewer, strict=True))
                costs.append(cost + rest(fewer, after, family.name))
        return min(costs, default=0)

    families = instance.families
    return _plain(rest(tuple(f.jobs for f in families), tuple(f.since for f in families), instance.set_up_for))


@cache
def cheapest_run_out(members, last=None):
    """The least setup time in which members finish with no qual-run, or None if they cannot. Job by job.

    A member is (jobs left, the most other jobs before its next, the most between two later ones, setup).
    """
    costs = [] if any(left for left, *_ in members) else [0]
    for row, (left, _, threshold, setup) in enumerate(members):
        after = [(jobs, slack - 1 if jobs else 0, *rest) for jobs, slack, *rest in members]
        after[row] = (left - 1, threshold if left > 1 else 0, threshold, setup)
        if left and all(slack >= 0 for _, slack, *_ in after):
            rest = cheapest_run_out(tuple(after), row)
            costs += [] if rest is None else [rest + (0 if row == last else setup)]
    return min(costs, default=None)


@cache
def can_run_out(members, last=None):
    """Whether members can finish with no qual-run, each within its number of batches. Job by job.

    A member is (jobs left, the most other jobs before its next, the most between two later ones, batches left).
    """
    if not any(left for left, *_ in members):
        return True
    for row, (left, _, threshold, batches) in enumerate(members):
        batches -= row != last
        after = [(jobs, slack - 1, *rest) if jobs else (0, 0, 0, 0) for jobs, slack, *rest in members]
        after[row] = (left - 1, threshold, threshold, batches)
        if left and batches >= 0 and all(slack >= 0 for _, slack, *_ in after) and can_run_out(tuple(after), row):
            return True
    return False
