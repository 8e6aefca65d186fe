"""Each rule that prunes a subset's search, against a search of single jobs."""

import numpy as np
from exhaustive import cheapest_run_out
from subsets import random_candidates, subsets_of, true_saving

from qualrun.heuristics.one_machine.prefix.candidates import Candidates
from qualrun.heuristics.one_machine.prefix.finishing import TRACKED
from qualrun.heuristics.one_machine.prefix.members import DEMAND_WINDOW, by_expiry, load, longest_batch, overbooked
from qualrun.heuristics.one_machine.prefix.subset_bound import OUT_OF_REACH, bound_subset, new_workspace


def states():
    """Members at time zero, and the same as the oracle takes them. Python runs the rules uncompiled."""
    for seed in range(250):
        candidates = random_candidates(seed)
        subset = subsets_of(candidates)[-1]
        members = new_workspace(candidates).members[: len(subset)].view(np.recarray)
        load(candidates, subset, members)
        yield members, members[["left", "expiry", "threshold", "setup"]].tolist()


def test_an_overbooked_state_has_no_completion():
    pruned = [state for members, state in states() if overbooked(members, 0, np.empty(DEMAND_WINDOW, int))]
    assert len(pruned) > 15
    assert {cheapest_run_out(tuple(state)) for state in pruned} == {None}


def test_no_batch_above_the_longest_has_a_completion():
    capped = 0
    for members, state in states():
        queue = np.empty(len(members), int)
        by_expiry(members, queue)
        for place, index in enumerate(queue):
            left, _, threshold, setup = state[index]
            size = max(0, longest_batch(members, queue, place, 0)) + 1
            after = [(jobs, slack - size, *rest) for jobs, slack, *rest in state]
            after[index] = (left - size, threshold, threshold, setup)
            if size <= left and all(slack >= 0 for _, slack, *_ in after):
                capped += 1
                assert cheapest_run_out(tuple(after)) is None
    assert capped > 30


def test_the_finishing_order_bound_never_rules_out_the_true_saving_and_is_often_exact():
    exact = total = 0
    for seed in range(120):
        candidates = random_candidates(seed)
        space = new_workspace(candidates)
        for subset in subsets_of(candidates):
            if (saving := true_saving(candidates, subset)) is not None and saving > 0:
                most = bound_subset(space, subset, saving).saving
                assert most >= saving
                assert bound_subset(space, subset, most + 1).saving == OUT_OF_REACH
                exact, total = exact + (most == saving), total + 1
    assert total / 2 < exact < total


def test_members_beyond_those_tracked_are_charged_no_more_than_they_pay():
    count = TRACKED + 2
    slack = np.array([*range(count - 2), count + 1, count + 1])  # all but two have to run in this order
    ones = np.ones(count, int)
    candidates = Candidates(np.append(ones[2:], [2, 3]), 3 * ones, 9 * ones, slack, slack, 0 * ones, -1)
    subset = np.arange(count)
    saving = true_saving(candidates, subset)
    assert bound_subset(new_workspace(candidates), subset, saving).saving == saving == 9 * count
