"""(13) to (16), on cases worked by hand."""

import numpy as np
import pytest

from qualrun.heuristics.paper.encoding import empty_population
from qualrun.heuristics.paper.operators import adaptive_delta, cross_over, mutate, select, two_others


class Draws:
    """A generator that gives the numbers it was told to."""

    def __init__(self, *numbers):
        self.random = iter(numbers).__next__


def test_mutation_13_moves_the_target_along_the_difference():
    mutant = np.empty(2)
    mutate(np.array([0.5, 0.2]), np.array([0.9, 0.1]), np.array([0.4, 0.7]), 0.3, mutant)
    assert mutant == pytest.approx([0.65, 0.02])


def test_delta_14_grows_in_the_last_third_of_the_countdown():
    assert [adaptive_delta(0.3, left, 10) for left in (10, 4, 3, 2, 1)] == [0.3, 0.3, 4 / 3, 2, 2]
    assert [adaptive_delta(0.3, left, 30) for left in (11, 10)] == [0.3, 0.4]


def test_crossover_15_takes_the_mutants_keys_below_the_rate_and_one_for_certain():
    trial = np.array([10.0, 20, 30, 40])
    cross_over(np.array([1.0, 2, 3, 4]), trial, 0.5, Draws(0.8, 0.49, 0.5, 0.9, 0.9))  # 0.8 picks the last
    assert trial.tolist() == [10, 2, 3, 40]


def test_selection_16_takes_only_trials_that_are_made_and_strictly_fitter():
    targets, trials = empty_population(4, 1, 1), empty_population(4, 1, 1)
    targets.keys[:], targets.decoded["fitness"] = 0, 50
    trials.keys[:], trials.decoded["fitness"] = 1, [49, 50, 51, 0]
    select(targets, trials, 3)
    assert targets.keys[:, 0].tolist() == [1, 0, 0, 0]
    assert targets.decoded["fitness"].tolist() == [49, 50, 50, 50]


def test_the_three_individuals_of_a_mutation_differ_and_every_pair_can_be_drawn():
    pairs = [two_others(4, 2, Draws(a, b)) for a in (0.1, 0.5, 0.9) for b in (0.1, 0.9)]
    assert sorted(pairs) == [(0, 1), (0, 3), (1, 0), (1, 3), (3, 0), (3, 1)]
