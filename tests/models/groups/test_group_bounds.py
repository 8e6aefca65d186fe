"""Each bound and cut for groups, alone, against exhaustive search."""

import random
from collections import Counter
from functools import cache
from itertools import product

import numpy as np
import pytest
from exhaustive_groups import earliest_ends, optimum_of_group
from group_samples import awkward_group, drained, paid_by, tight_group

from qualrun.engine.run import Run
from qualrun.heuristics.groups.costs import simple_bound, time_step
from qualrun.instances.problem.arrays import makespan_at, overhead_at
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import group_of, scale_of
from qualrun.models.groups import packing
from qualrun.models.groups.cuts import at_least_as_hard, core_of
from qualrun.models.groups.demand import demand_rows
from qualrun.models.groups.lagrangian import ShareLagrangian
from qualrun.models.groups.ordering import IMPOSSIBLE, POSSIBLE, order_of
from qualrun.models.groups.relaxation import relaxation_of
from qualrun.models.groups.shares import AT_THE_END, OPENING, shares_within

AMPLE = 10**6


@cache
def solved():
    """Tiny instances, each with its least makespan in ticks."""
    instances = [*map(awkward_group, range(1000, 1090)), *map(tight_group, range(1000, 1015))]
    return [(one, round(optimum_of_group(one).makespan * scale_of(one))) for one in instances]


def test_the_simple_bound_holds_and_is_often_met():
    gaps = [optimum - simple_bound(group_of(instance)) for instance, optimum in solved()]
    assert min(gaps) == 0
    assert gaps.count(0) > 20


@pytest.mark.parametrize("search", [packing._SEARCH, 1], ids=["whole searches", "searches cut short"])
def test_the_priced_bounds_hold_and_each_adds_to_the_last(search, monkeypatch):
    monkeypatch.setattr(packing, "_SEARCH", search)
    monkeypatch.setattr("qualrun.models.groups.lagrangian._PRICINGS", 60)
    gains = Counter()
    for seed, (instance, optimum) in enumerate(solved()):
        group, run = group_of(instance), Run(instance)
        run.offer(grouped_schedule(instance))
        run.raise_bound(overhead_at(group, simple_bound(group)))
        relaxation = drained(relaxation_of(group, optimum + seed % 3 * time_step(group), AMPLE))
        lagrangian = ShareLagrangian(group, relaxation)
        drained(lagrangian.steps())
        drained(packing.Packing(run, relaxation, lagrangian).steps())
        assert max(lagrangian.bound, makespan_at(group, run.bound)) <= optimum
        gains["lagrangian"] += lagrangian.bound > simple_bound(group)
        gains["packing"] += makespan_at(group, run.bound) > max(lagrangian.bound, simple_bound(group))
    assert gains["lagrangian"] > 20
    assert gains["packing"] > (20 if search > 1 else 0)


def test_the_shares_hold_a_best_order_of_every_load_that_fits():
    """Without the filter on the total cost, which a loose makespan turns off."""
    for instance, _ in solved()[::4]:
        group = group_of(instance)
        shares = drained(shares_within(group, 2 * group.horizon, AMPLE))
        for machine, ends in enumerate(earliest_ends(instance)):
            load = max(ends, key=sum)
            own = [
                (shares.machine == machine) & (shares.family == f) & (shares.jobs == x)
                for f, x in enumerate(load)
                if x
            ]
            choices = [shares.only(np.array(rows, dtype=int)) for rows in product(*map(np.flatnonzero, own))]
            least = min(choice.length.sum() for choice in choices if has_order(group, qualified(choice)))
            assert group.free_at[machine] + least == ends[load] * scale_of(instance)


def qualified(shares):
    return shares.only(np.flatnonzero(shares.sort != AT_THE_END))


def has_order(group, shares):
    """Every order of the jobs, job by job. Each batch but an opening one takes a setup."""
    if not len(shares.jobs):
        return True
    machine, rows = shares.machine[0], shares.family.tolist()
    opener = next((index for index, sort in enumerate(shares.sort) if sort == OPENING), None)

    def rest(left, batches, latest, last, position, now):
        for index, family in enumerate(rows):
            opens = position == 0 and index == opener
            expired = position > latest[index][0] or now > latest[index][1]
            if not left[index] or (position == 0 and opener not in (None, index)) or (expired and not opens):
                continue
            if index != last and not batches[index]:
                continue
            end = now + group.processing[family] + (index != last and not opens) * group.setup[family]
            end += expired * group.qual_run[family]
            after = (position + 1 + group.threshold[family], end + group.valid_for[family])
            fewer, used = [*left], [*batches]
            fewer[index], used[index] = left[index] - 1, batches[index] - (index != last)
            if rest(fewer, used, [*latest[:index], after, *latest[index + 1 :]], index, position + 1, end):
                return True
        return not any(left)

    latest = [(group.slack[machine, f], group.expiry[machine, f]) for f in rows]
    return rest(shares.jobs.tolist(), (shares.returns + 1).tolist(), latest, None, 0, group.free_at[machine])


def choices_of(seed, count):
    """A machine's shares that pay no qual-run, and random choices of at most one for each family."""
    group, rng = group_of(tight_group(seed)), random.Random(seed)
    shares = qualified(drained(shares_within(group, group.horizon, AMPLE)))
    shares = shares.only(np.flatnonzero(shares.machine == 0))
    by_family = [np.flatnonzero(shares.family == family).tolist() for family in np.unique(shares.family)]
    return group, shares, [np.array([rng.choice(own) for own in by_family], dtype=int) for _ in range(count)]


def as_used(group, shares, share, order):
    """The like share that has only the returns that the order uses. Without setups there is just the one."""
    family = shares.family[share]
    returns = (order.family == family).sum() - 1 if group.setup[family] else shares.returns[share]
    like = (shares.family == family) & (shares.jobs == shares.jobs[share]) & (shares.sort == shares.sort[share])
    return np.flatnonzero(like & (shares.returns == returns))[0]


def test_the_ordering_and_the_demand_agree_with_trying_every_order():
    outcomes = Counter()
    for seed in range(250):
        group, shares, choices = choices_of(seed, 8)
        rows = list(demand_rows(group, shares, group.horizon)) if len(shares.jobs) else []
        for chosen in choices:
            order, possible = (
                drained(order_of(group, shares.only(chosen), AMPLE)),
                has_order(group, shares.only(chosen)),
            )
            fits = all(demand[chosen].sum() <= point for demand, point in rows)
            assert order.outcome == (POSSIBLE if possible else IMPOSSIBLE)
            if possible:
                paid = paid_by(tight_group(seed), 0, order.family, order.jobs)
                assert paid <= shares.cost[chosen].sum()
                used = [as_used(group, shares, share, order) for share in chosen]
                assert all(demand[used].sum() <= point for demand, point in rows)
            outcomes[possible, fits] += 1
    assert min(outcomes[key] for key in [(True, True), (False, True), (False, False)]) > 20


def test_a_cut_forbids_its_cause_and_only_choices_that_have_no_order():
    others = 0
    for seed in range(60):
        group, shares, choices = choices_of(seed, 20)
        impossible = [chosen for chosen in choices if not has_order(group, shares.only(chosen))]
        for cause in impossible[:2]:
            core = drained(core_of(group, shares.only(cause), AMPLE, is_impossible=True))
            covered = at_least_as_hard(shares, core)
            cut = {tuple(chosen) for chosen in choices if covered[chosen].sum() >= len(core.jobs)}
            assert {tuple(cause)} <= cut <= set(map(tuple, impossible))
            others += len(cut) - 1
    assert others > 40
