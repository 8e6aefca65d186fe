from dataclasses import replace
from itertools import islice

import pytest
from exhaustive import optimum_of
from samples import awkward_instance, case, proved_values
from subsets import random_candidates, subsets_of, true_saving

from qualrun import Instance
from qualrun.heuristics.one_machine.prefix.candidates import prefix_problem
from qualrun.models.one_machine import lagrangian as module
from qualrun.models.one_machine.lagrangian import Lagrangian


def bounds(instance, steps):
    """The bound in ticks at the start and after each step."""
    problem = prefix_problem(instance)
    if not len(problem.rows):
        return [problem.base]
    lagrangian = Lagrangian(problem.candidates)
    first = problem.overhead(lagrangian.saving)
    return [first, *(problem.overhead(lagrangian.saving) for _ in islice(lagrangian.steps(), steps))]


@pytest.mark.parametrize("horizon", [8000, 3])
def test_the_prices_bound_every_subset(horizon, monkeypatch):
    monkeypatch.setattr(module, "_LONGEST_HORIZON", horizon)
    for seed in range(120):
        candidates = random_candidates(seed)
        lagrangian = Lagrangian(candidates)
        savings = [(subset, true_saving(candidates, subset) or 0) for subset in subsets_of(candidates)]
        for _ in islice(lagrangian.steps(), 3):
            valuation = lagrangian.valuation
            for subset, saving in savings:
                assert saving <= lagrangian.saving
                assert saving <= 0 or valuation.earned[subset].sum() >= valuation.needed(saving)


def test_times_too_large_for_the_tables_are_rounded_to_the_safe_side():
    for seed in range(150):
        small = awkward_instance(seed)
        families = [
            replace(f, setup=int(f.setup * 10**13) + 7 * row, qual_run=int(f.qual_run * 10**13) + 3 * row + 1)
            for row, f in enumerate(small.families)
        ]
        instance = Instance(families, set_up_for=small.set_up_for, threshold_rule=small.threshold_rule)
        assert bounds(instance, 3)[-1] <= optimum_of(instance)


@pytest.mark.parametrize("name", ["paper-25-1", "paper-40-1", "paper-100-1"])
def test_the_bound_rises_to_within_a_few_percent(name):
    found, optimum = bounds(case(name), 30), proved_values()[name]
    assert found == sorted(found)
    assert found[0] < found[-1] <= optimum < 1.04 * found[-1]
