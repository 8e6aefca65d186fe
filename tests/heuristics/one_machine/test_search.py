import pytest
from exhaustive import optimum_of
from samples import awkward_instance, case, proved_values

from qualrun import InputError, generate, solve
from qualrun.instances.sets.generator import KINDS


def test_it_finds_the_optimum_of_nearly_all_small_instances():
    instances = [awkward_instance(seed) for seed in range(150)]
    assert sum(solve(one, "search", iterations=3).overhead == optimum_of(one) for one in instances) >= 147


def test_it_finds_optima_that_formula_10_forbids():
    for name in ("paper-8-1", "paper-15-1", "paper-25-1"):
        assert solve(case(name), "search", iterations=200).overhead == proved_values()[name]
        assert solve(case(name), "macde").overhead > proved_values()[name]


@pytest.mark.parametrize("kind", KINDS)
def test_a_seed_repeats_and_more_iterations_are_no_worse(kind):
    instance = generate(kind, 30, 1)
    first, again, longer = (solve(instance, "search", seed=3, iterations=count) for count in (20, 20, 60))
    assert first.schedule == again.schedule
    assert longer.overhead <= first.overhead < solve(instance, "grouped").overhead


def test_no_iterations_are_refused():
    with pytest.raises(InputError, match="at least 1"):
        solve(generate(), "search", iterations=0)
