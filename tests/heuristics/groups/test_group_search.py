"""`search` and `one-batch` on groups and limits in time."""

from collections import Counter

import pytest
from exhaustive_groups import optimum_of_group, value_of
from group_samples import awkward_group, group_case, group_values

from qualrun import generate, solve
from qualrun.heuristics.groups import annealing
from qualrun.heuristics.groups.one_batch import quick_one_batch


def test_search_finds_the_optimum_and_the_least_paid_of_nearly_all_tiny_groups():
    instances = [awkward_group(seed) for seed in range(60)]
    found = [value_of(solve(one, "search", iterations=10).schedule) for one in instances]
    assert sum(value == optimum_of_group(one) for value, one in zip(found, instances, strict=True)) >= 59


@pytest.mark.parametrize(("name", "value"), group_values().items())
def test_search_reaches_the_known_optima(name, value):
    assert solve(group_case(name), "search", iterations=10).makespan == value[0]


def test_a_seed_repeats_and_more_iterations_are_no_worse():
    instance = generate("fab-timed", 30, 1, machines=4)
    first, again, longer = (solve(instance, "search", seed=3, iterations=count) for count in (10, 10, 40))
    assert first.schedule == again.schedule
    assert longer.overhead <= first.overhead < solve(instance, "grouped").overhead


def test_one_batch_keeps_to_its_kind_and_claims_the_best_only_where_it_has_it():
    best_found = claims = 0
    for seed in range(100):
        instance = awkward_group(seed)
        schedule, is_best = quick_one_batch(instance)
        assert max(Counter((b.machine, b.family) for b in schedule.batches).values()) == 1
        found = schedule.makespan == optimum_of_group(instance, one_batch=True).makespan
        assert found or not is_best
        best_found, claims = best_found + found, claims + is_best
    assert best_found >= 98
    assert claims > 10


def test_a_schedule_without_returns_saves_nothing_against_one_batch():
    instance = generate("queue-fresh", 48, machines=30, threshold=(50, 50))
    rival = solve(instance, "search", iterations=300).schedule
    assert quick_one_batch(instance, rival)[0].overhead <= rival.overhead


@pytest.mark.parametrize("method", ["search", "one-batch"])
def test_the_opening_pays_on_a_large_group(method, monkeypatch):
    instance = generate("queue", 1000, 3, machines=20)
    opened = solve(instance, method).makespan
    monkeypatch.setattr(annealing, "_OPENING_WORK", 0)
    assert opened < solve(instance, method).makespan
