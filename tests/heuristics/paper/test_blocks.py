"""The blocks, the fitness and the decoding."""

import random

import numpy as np
import pytest
from samples import awkward_instance, case

from qualrun import Family, Instance, QualrunWarning, solve
from qualrun.heuristics.paper.blocks import NO_FITNESS, blocks_of, eligible, feasible_head, fitness, schedule_of
from qualrun.heuristics.paper.encoding import decode, sort_keys
from qualrun.heuristics.paper.periods import ACTUAL_SLACK, NO_SLACK, PATTERN_SLACK
from qualrun.instances.problem.schedule import ledger_of


def with_thresholds(*thresholds, since=0):
    return Instance([Family(f"F{k}", 9, 1, 1, 50, n, since) for k, n in enumerate(thresholds)])


def test_sorted_keys_give_the_order():
    order = np.empty(3, dtype=np.int64)
    sort_keys(np.array([0.9, 0.2, 1.4, -0.1, 0.5]), np.array([10, 11, 12, 13, 14]), order)
    assert order.tolist() == [13, 11, 14]


@pytest.mark.parametrize(
    ("instance", "members"),
    [
        (with_thresholds(5, 2, 5, 5), 3),
        (with_thresholds(5, 5, 5, 2, 5), 3),
        (with_thresholds(0, 5), 1),
        (with_thresholds(5, 5, 5, 5, since=4), 2),
    ],
)
def test_block_1_is_the_longest_head_that_fits(instance, members):
    assert feasible_head(blocks_of(instance).families, np.arange(len(instance.families))) == members


def test_dominated_families_keep_their_keys():
    assert len(eligible(blocks_of(case("paper-100-1")).families)) == 100


@pytest.mark.parametrize("spread", [NO_SLACK, PATTERN_SLACK, ACTUAL_SLACK])
def test_the_fitness_is_the_evaluators_price_and_block_1_needs_no_qual_run(spread):
    rng = random.Random(2)
    for seed in range(400):
        instance = awkward_instance(seed, most_families=8, most_jobs=12)
        blocks = blocks_of(instance)
        order = eligible(blocks.families)
        if not len(order):
            continue
        rng.shuffle(order)
        block = order[: rng.randint(0, feasible_head(blocks.families, order))]
        ledger = ledger_of(schedule_of(instance, blocks, block, spread))
        assert fitness(blocks, block, spread, NO_FITNESS) == ledger.overhead
        assert fitness(blocks, block, spread, ledger.overhead + 1) == ledger.overhead
        gaining = blocks.families[block][blocks.families["gain"][block] > 0]
        assert not ledger.has_qual_run[np.isin(ledger.family, gaining["row"])].any()


def test_the_depth_search_keeps_the_best_of_ever_smaller_blocks():
    # A and B alternate in threes: six setups of 1. C would cost a setup of 40 a job to save its 45.
    rows = [("A", 9, 1, 1, 50, 3), ("B", 9, 1, 1, 50, 3), ("C", 9, 1, 40, 45, 3)]
    blocks = blocks_of(Instance([Family(*row) for row in rows]))
    assert decode(blocks, np.arange(3), PATTERN_SLACK, NO_FITNESS) == (6 + 40 + 45, 2, PATTERN_SLACK)
    assert decode(blocks, np.arange(3), NO_SLACK, NO_FITNESS)[1:] == (3, NO_SLACK)


def test_a_block_too_large_to_search_is_cut_with_a_warning():
    instance = Instance([Family(f"F{k}", 1, 1, 1, 50, 300) for k in range(400)])
    with pytest.warns(QualrunWarning, match="more than 256 families"):
        assert solve(instance, "de", generations=0).qual_runs == 400 - 301
