import math

import numpy as np
import pytest

from qualrun.models.rounding import step_for, whole_bound


def test_the_step_is_the_common_divisor_while_costs_stay_small():
    assert step_for(np.array([0, 6 * 10**9, 15 * 10**9]), largest=100) == 3 * 10**9


def test_the_step_grows_just_enough_to_keep_costs_small():
    assert step_for(np.array([1, 1000]), largest=100) == 10
    assert step_for(np.array([1, 1001]), largest=100) == 11


@pytest.mark.parametrize("ticks", [[], [0, 0]])
def test_without_costs_the_step_is_one(ticks):
    assert step_for(np.array(ticks, dtype=np.int64), largest=100) == 1


@pytest.mark.parametrize(
    ("bound", "whole"), [(52.999999999999986, 53), (53.01, 53), (53.5, 54), (-7.000001, -7), (-6.99, -7)]
)
def test_an_error_in_a_bound_never_rounds_it_up(bound, whole):
    assert whole_bound(bound) == whole


@pytest.mark.parametrize("bound", [-math.inf, math.inf, math.nan])
def test_a_bound_that_is_not_finite_is_no_bound(bound):
    assert whole_bound(bound) is None
