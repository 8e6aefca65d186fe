"""The oracle for groups: every order of every share of the jobs on every machine. It uses none of the product."""

from fractions import Fraction
from itertools import product
from types import SimpleNamespace
from typing import NamedTuple


class Value(NamedTuple):
    """What a schedule achieves. `paid` is its setup and qual-run time."""

    makespan: float
    overhead: float
    paid: float


def _exact(time):
    return time if isinstance(time, int) else Fraction(str(time))


def _plain(time):
    return int(time) if time == int(time) else float(time)


def _machines(instance):
    lone = SimpleNamespace(name=None, free_at=0, set_up_for=instance.set_up_for, cannot_run=(), since={}, age={})
    return instance.machines or (lone,)


class _Tool:
    """One machine, job by job. A state is (now, last family, each family's count, each family's last end)."""

    def __init__(self, instance, machine):
        families = self.families = instance.families
        self.reaches = instance.threshold_rule == "reaches"
        self.rows = [row for row, f in enumerate(families) if f.name not in machine.cannot_run]
        self.times = [[_exact(t or 0) for t in (f.processing, f.setup, f.qual_run, f.valid_for)] for f in families]
        counts = tuple(machine.since.get(f.name, f.since) for f in families)
        ends = tuple(-_exact(machine.age.get(f.name, f.age)) for f in families)
        self.start = (_exact(machine.free_at), machine.set_up_for, counts, ends)

    def after(self, state, row):
        now, last, counts, ends = state
        family, (processing, setup, qual_run, valid_for) = self.families[row], self.times[row]
        limit = family.threshold
        by_count = limit is not None and (counts[row] > limit or (self.reaches and counts[row] == limit))
        by_time = family.valid_for is not None and now - ends[row] > valid_for
        now += processing + (0 if last == family.name else setup) + (qual_run if by_count or by_time else 0)
        counts = tuple(0 if other == row else count + 1 for other, count in enumerate(counts))
        return now, family.name, counts, (*ends[:row], now, *ends[row + 1 :])

    def earliest_ends(self, one_batch):
        """For each share of the jobs, the earliest end over all of its orders."""
        best, level = {}, {((0,) * len(self.families), self.start)}
        while level:
            following = set()
            for share, state in level:
                best[share] = min(best.get(share, state[0]), state[0])
                for row in self.rows:
                    returns = share[row] and state[1] != self.families[row].name
                    if share[row] < self.families[row].jobs and not (one_batch and returns):
                        following.add(((*share[:row], share[row] + 1, *share[row + 1 :]), self.after(state, row)))
            level = following
        return best


def _value(instance, ends):
    """`ends` has None for a machine that runs nothing, which does not count however late it is free."""
    starts = [_exact(machine.free_at) for machine in _machines(instance)]
    processing = sum(f.jobs * _exact(f.processing) for f in instance.families)
    busy = sum(end - start for end, start in zip(ends, starts, strict=True) if end is not None)
    makespan = _makespan(ends)
    offered = sum(max(0, makespan - start) for start in starts)
    return makespan, offered - processing, busy - processing


def _makespan(ends):
    return max((end for end in ends if end is not None), default=0)


def value_of(schedule):
    """The value of a Schedule, from nothing but its batches' families, sizes and machines."""
    instance = schedule.instance
    rows = {family.name: row for row, family in enumerate(instance.families)}
    ran, ends = [], []
    for machine in _machines(instance):
        tool = _Tool(instance, machine)
        state = tool.start
        for name in (b.family for b in schedule.batches if b.machine == machine.name for _ in range(b.jobs)):
            assert rows[name] in tool.rows
            state = tool.after(state, rows[name])
            ran.append(name)
        ends.append(None if state is tool.start else state[0])
    assert sorted(ran) == sorted(f.name for f in instance.families for _ in range(f.jobs))
    return Value(*map(_plain, _value(instance, ends)))


def earliest_ends(instance, one_batch=False):
    """For each machine, a dict from a share (jobs by family) to the earliest time at which it can end."""
    return [_Tool(instance, machine).earliest_ends(one_batch) for machine in _machines(instance)]


def optimum_of_group(instance, one_batch=False):
    """The least makespan, and with it the least setup and qual-run time. Fit for about 9 jobs.

    With `one_batch`, only among the schedules with at most one batch of a family on a machine.
    """
    *others, last = earliest_ends(instance, one_batch)
    jobs = [family.jobs for family in instance.families]
    outcomes = []
    for shares in product(*others):
        rest = tuple(left - sum(share[row] for share in shares) for row, left in enumerate(jobs))
        if rest in last:
            pairs = zip([*others, last], [*shares, rest], strict=True)
            outcomes.append([ends[share] if any(share) else None for ends, share in pairs])
    least = min(map(_makespan, outcomes))
    return Value(*map(_plain, min(_value(instance, ends) for ends in outcomes if _makespan(ends) == least)))
