"""The oracle: every order of the jobs, priced from the definition. It uses none of the product."""

from fractions import Fraction
from functools import cache, lru_cache
from math import lcm


def _exact(time):
    return time if isinstance(time, int) else Fraction(str(time))


def _rules(instance):
    """By family: its setup, its qual-run, and the count from which it pays that, or 0 and 0 if it never does."""
    beyond = instance.threshold_rule == "exceeds"
    return [
        (_exact(f.setup), *((0, 0) if f.threshold is None else (_exact(f.qual_run), f.threshold + beyond)))
        for f in instance.families
    ]


def _start(instance):
    """The counters at time zero, and the row of the family that is set up."""
    names = [family.name for family in instance.families]
    return tuple(f.since for f in instance.families), instance.set_up_for and names.index(instance.set_up_for)


def _plain(total):
    return int(total) if total == int(total) else float(total)


def overhead_of(instance, sequence):
    """The overhead of a list of family names, one per job."""
    rows = {family.name: row for row, family in enumerate(instance.families)}
    assert sorted(sequence) == sorted(f.name for f in instance.families for _ in range(f.jobs))
    rules, (counters, last), total = _rules(instance), _start(instance), 0
    for row in map(rows.get, sequence):
        setup, qual_run, limit = rules[row]
        total += setup * (row != last) + qual_run * (counters[row] >= limit)
        counters, last = [0 if other == row else count + 1 for other, count in enumerate(counters)], row
    return _plain(total)


@lru_cache(2000)
def optimum_of(instance):
    """The least overhead over all sequences. Fit for about 5 families and 14 jobs."""
    rules = _rules(instance)
    scale = lcm(*(Fraction(time).denominator for *times, _ in rules for time in times))  # whole numbers are quicker
    rules = [(int(setup * scale), int(qual_run * scale), limit) for setup, qual_run, limit in rules]

    @cache
    def rest(left, counters, last):
        # A counter is held at its limit, and at 0 once its family is done, which keeps the states few.
        later = [
            min(count + 1, rule[2]) if jobs else 0 for count, jobs, rule in zip(counters, left, rules, strict=True)
        ]
        costs = []
        for row, (setup, qual_run, limit) in enumerate(rules):
            if left[row]:
                fewer, after = (*left[:row], left[row] - 1, *left[row + 1 :]), (*later[:row], 0, *later[row + 1 :])
                costs.append(setup * (row != last) + qual_run * (counters[row] >= limit) + rest(fewer, after, row))
        return min(costs, default=0)

    return _plain(Fraction(rest(tuple(f.jobs for f in instance.families), *_start(instance)), scale))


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
