"""No rule of the ordering takes a job's true position out of its window. Python runs the rules uncompiled."""

import random
from collections import Counter

import numpy as np

from qualrun.heuristics.one_machine.counts.crowding import (
    leave_full_stretches,
    leave_room_for_demand,
    wait_for_earlier_blocks,
)
from qualrun.heuristics.one_machine.counts.options import OPTION
from qualrun.heuristics.one_machine.counts.windows import AFTER, BEFORE, FAILED, JOINED, follow, members_of

RULES = (leave_room_for_demand, leave_full_stretches, wait_for_earlier_blocks)


def with_attributes(records):
    return records.view(np.dtype((np.record, records.dtype)))


def prefix_with_windows(rng):
    """Any sequence, the tightest choice that it keeps to, and windows that hold each job's position."""
    sequence = [member for _ in range(rng.randint(2, 6)) for member in [rng.randrange(4)] * rng.randint(1, 3)]
    own = [np.flatnonzero(np.array(sequence) == member) for member in sorted(set(sequence))]
    chosen = np.zeros(len(own), OPTION)
    chosen["jobs"], chosen["slack"] = [len(p) for p in own], [p[0] for p in own]
    chosen["threshold"] = [(np.diff(p) - 1).max(initial=0) for p in own]
    chosen["returns"] = [np.count_nonzero(np.diff(p) - 1) for p in own]
    members, windows = members_of(chosen)
    positions, loosest = np.concatenate(own), rng.choice([1, 3, 8])
    for side, margins in ((BEFORE, positions), (AFTER, len(sequence) - 1 - positions)):
        windows[side] = np.maximum(windows[side], [margin - rng.randint(0, loosest) for margin in margins])
    members = members._replace(chains=with_attributes(members.chains), reach=with_attributes(members.reach))
    return members, windows.astype(np.int64), positions


def holds(windows, positions):
    inside = (windows[BEFORE] <= positions) & (positions < len(positions) - windows[AFTER])
    return inside.all() and (np.diff(positions)[windows[JOINED, :-1] == 1] == 1).all()


def test_each_rule_narrows_windows_and_keeps_every_true_position():
    narrowed = Counter()
    for seed in range(250):
        rng = random.Random(seed)
        members, windows, positions = prefix_with_windows(rng)
        for rule in rng.sample(RULES, len(RULES)):
            assert all(follow(members.reach, chain, windows) for chain in members.chains), seed
            assert holds(windows, positions), seed
            outcome = rule(members, windows, rng.choice([BEFORE, AFTER]))
            changes = outcome[0] if rule is wait_for_earlier_blocks else outcome
            assert changes != FAILED, seed
            assert holds(windows, positions), seed
            narrowed[rule] += changes > 0
    assert min(narrowed[rule] for rule in RULES) > 5
