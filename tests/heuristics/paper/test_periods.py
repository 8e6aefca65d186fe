"""Theorems 1 to 3 and the periods, on cases worked by hand. Python runs the subroutines uncompiled."""

import random

import numpy as np
import pytest

from qualrun.heuristics.paper import periods


def members(thresholds, jobs=None, setup=1):
    """A queue whose first entries are the members."""
    count = len(thresholds)
    queue = np.zeros(count * (count + 1) // 2, periods.MEMBER)
    queue["row"][:count] = range(count)
    queue["threshold"][:count] = queue["start_by"][:count] = thresholds
    queue["left"][:count] = jobs or 100
    queue["setup"] = setup
    return queue


def sizes(thresholds, jobs=None, spread=False):
    block = members(thresholds, jobs)[: len(thresholds)]
    periods.size_batches(block)
    if spread:
        periods.hand_out_slack(block)
    return block["batch"].tolist()


def batches(thresholds, jobs, spread=periods.NO_SLACK):
    written = np.zeros((sum(jobs), 2), dtype=np.int64)
    periods.run_periods(members(thresholds, jobs), len(jobs), spread, 10**9, written)
    return " ".join("ABCD"[row] * count for row, count in written.tolist() if count)


def meets_formula_8(thresholds, block):
    return all(sum(block) - size <= threshold for size, threshold in zip(block, thresholds, strict=True))


def random_blocks():
    rng = random.Random(1)
    for _ in range(150):
        count = rng.randint(2, 6)
        yield (
            [rng.randint(count - 1, rng.choice([6, 20])) for _ in range(count)],
            [rng.randint(1, 60) for _ in range(count)],
        )


def test_theorem_1_gives_the_jobs_that_the_threshold_leaves_over_and_one_at_least():
    assert [periods.least_batch_size(5, threshold) for threshold in (2, 3, 4, 5, 9)] == [3, 2, 1, 1, 1]


def test_theorem_2_allows_one_family_more_than_the_least_threshold():
    assert periods.block_fits(3, 2)
    assert not periods.block_fits(4, 2)
    assert periods.block_fits(1, 0)


@pytest.mark.parametrize(
    ("thresholds", "period", "least_sizes"),
    [
        ([2, 3, 3], 4, [2, 1, 1]),  # 5 would need 3 + 2 + 2
        ([3, 3], 6, [3, 3]),  # 7 would need 4 + 4
        ([3, 8, 8], 9, [6, 1, 1]),  # 10 would need 7 + 2 + 2
        ([5, 5, 5], 7, [2, 2, 2]),  # 8 would need 3 + 3 + 3
    ],
)
def test_theorem_3_gives_the_longest_period(thresholds, period, least_sizes):
    assert periods.longest_period(members(thresholds)[: len(thresholds)]) == period
    assert sizes(thresholds) == least_sizes


def test_the_longest_period_is_the_last_that_fits():
    for thresholds, _ in random_blocks():
        fitting = [v for v in range(1, 60) if sum(max(v - n, 1) for n in thresholds) <= v]
        assert periods.longest_period(members(thresholds)[: len(thresholds)]) == max(fitting)


def test_a_lone_member_runs_all_its_jobs_at_once():
    assert sizes([0], [40]) == [40]


def test_spare_slack_goes_to_the_first_members_with_jobs_to_run():
    assert sizes([5, 5, 5], spread=True) == [3, 2, 2]
    assert sizes([5, 5, 5], [2, 9, 9], spread=True) == [2, 3, 2]


def test_slack_left_by_a_short_batch_is_handed_out():
    assert sizes([5, 5, 5], [1, 9, 9]) == [1, 2, 2]
    assert sizes([5, 5, 5], [1, 9, 9], spread=True) == [1, 3, 2]


def test_after_the_hand_out_formula_8_holds_and_no_batch_can_grow():
    for thresholds, jobs in random_blocks():
        block = sizes(thresholds, jobs, spread=True)
        assert meets_formula_8(thresholds, block)
        for k in range(len(block)):
            grown = [size + (f == k) for f, size in enumerate(block)]
            assert block[k] == jobs[k] or not meets_formula_8(thresholds, grown)


def test_sizes_are_worked_out_again_when_a_family_runs_out():
    assert batches([2, 3, 3], [6, 5, 4]) == "AA B C AA B C AA B CC BB"


def test_the_first_round_of_a_period_leaves_room_for_those_who_wait():
    # Without A the sizes are 3 and 3, but by then C has waited for one job, and can wait only two more.
    assert batches([3, 3, 3], [2, 5, 5]) == "A B C A BB CCC BB C"


def test_actual_slack_lets_a_family_finish_while_the_others_have_not_yet_waited():
    # By (8) B can wait for one job of A and one of C. At the start C has not run, so B can wait for two of A.
    assert batches([2, 2, 3], [2, 2, 1], periods.PATTERN_SLACK) == "A B C A B"
    assert batches([2, 2, 3], [2, 2, 1], periods.ACTUAL_SLACK) == "AA B C B"


@pytest.mark.parametrize("spread", [periods.NO_SLACK, periods.PATTERN_SLACK, periods.ACTUAL_SLACK])
def test_skipping_whole_rounds_counts_the_same_setups(spread):
    for thresholds, jobs in random_blocks():
        written = np.zeros((sum(jobs), 2), dtype=np.int64)
        periods.run_periods(members(thresholds, jobs), len(jobs), spread, 10**9, written)
        paid = periods.run_periods(members(thresholds, jobs), len(jobs), spread, 10**9, written[:0])
        assert paid == np.count_nonzero(written[:, 1]) - len(jobs)
