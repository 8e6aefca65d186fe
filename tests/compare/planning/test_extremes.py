"""Numbers at the limits: sums near 2**62, nine decimals, and counts as large as they may be."""

import pytest
from differential_extremes import GENERAL, LARGEST, SHAPES, check, extreme_case

from qualrun.instances.problem.instance import group_of, scale_of


@pytest.mark.parametrize("shape", SHAPES)
def test_our_methods_agree_with_exhaustive_search(shape):
    for seed in range(20):
        check(seed, shape)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_general_solver_answers_and_tells_the_truth(shape):
    for seed in range(2):
        check(seed, shape, GENERAL)


def test_the_cases_reach_the_limits():
    instances = [extreme_case(seed, "one machine")[1] for seed in range(20)]
    assert sum(group_of(instance).horizon > 0.8 * LARGEST for instance in instances) >= 8
    assert sum(scale_of(instance) == 10**9 for instance in instances) >= 4
