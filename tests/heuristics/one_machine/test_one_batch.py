import random
from itertools import permutations

import pytest
from exhaustive import overhead_of
from samples import awkward_instance

from qualrun import Family, Instance, generate, solve
from qualrun.heuristics.one_machine import one_batch as module
from qualrun.heuristics.one_machine.one_batch import one_batch


def best_of_all_orders(instance):
    return min(
        overhead_of(instance, [family.name for family in order for _ in range(family.jobs)])
        for order in permutations(instance.families)
    )


def crowded_instance(seed):
    """Five families of few shapes, whose slack leaves room for some of them."""
    rng = random.Random(seed)
    families = [
        Family(f"F{n}", rng.randint(1, 3), 1, rng.randint(0, 9), rng.randint(0, 20), 9, rng.randint(3, 10))
        for n in range(5)
    ]
    return Instance(families, set_up_for=rng.choice([None, "F0"]))


@pytest.mark.parametrize(("draw", "count"), [(awkward_instance, 500), (crowded_instance, 150)])
def test_it_is_the_best_of_all_orders_of_whole_families(draw, count):
    for seed in range(count):
        instance = draw(seed)
        schedule, is_best = one_batch(instance)
        assert is_best
        assert len(schedule.batches) == sum(family.jobs > 0 for family in instance.families)
        assert schedule.overhead == best_of_all_orders(instance), seed


def test_the_set_up_family_waits_if_another_is_about_to_expire():
    families = [Family("A", 2, 1, 5, 60, 9), Family("B", 1, 1, 5, 60, 3, since=3)]
    assert one_batch(Instance(families, set_up_for="A")).schedule.sequence == ["B", "A", "A"]


@pytest.mark.parametrize("kind", ["paper", "loose"])
def test_it_stays_exact_for_many_families(kind):
    assert one_batch(generate(kind, 10_000, 1)).is_best


def test_past_its_budget_it_says_so_and_still_beats_the_grouped_schedule(monkeypatch):
    instance = generate("loose", 60, 1)
    best = one_batch(instance).schedule.overhead
    monkeypatch.setattr(module, "MOST_CELLS", 1000)
    schedule, is_best = one_batch(instance)
    assert not is_best
    assert best <= schedule.overhead < solve(instance, "grouped").overhead
