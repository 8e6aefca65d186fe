"""The selection, the sequencing, the shapes and the memory, each against a search of single jobs."""

from itertools import islice

import numpy as np
import pytest
from differential import ONE_BUCKET, ROOMY, check_sequencing
from subsets import ending, random_candidates, subsets_of, true_saving

from qualrun.heuristics.one_machine.prefix import memory as memories
from qualrun.heuristics.one_machine.prefix.candidates import Candidates, most_members
from qualrun.heuristics.one_machine.prefix.members import MEMBER, load
from qualrun.heuristics.one_machine.prefix.sequencing import Sequencer, TooDeepError
from qualrun.models.one_machine.lagrangian import Lagrangian
from qualrun.models.one_machine.selection import SubsetWalk
from qualrun.models.one_machine.shapes import Shapes


@pytest.mark.parametrize(("most", "most_jobs"), [(5, 4), (3, 10)])
def test_sequencing_decides_each_subset_at_its_true_saving(most, most_jobs):
    for seed in range(120):
        check_sequencing(seed, most, most_jobs)


def test_the_selection_gives_every_subset_that_reaches_the_target():
    left_out = 0
    for seed in range(120):
        candidates = random_candidates(seed, 5, 3)
        savings = {tuple(s.tolist()): true_saving(candidates, s) or 0 for s in subsets_of(candidates)}
        target = max(1, max(savings.values()) - seed % 3 * 5)
        lagrangian, shapes = Lagrangian(candidates), Shapes(candidates, ROOMY)
        list(islice(lagrangian.steps(), seed % 4))
        for subset in 2 * subsets_of(candidates):
            shapes.rule_out(subset)
        selection, given = SubsetWalk(candidates, shapes), {}
        while not selection.exhausted:  # the least quota, so that it stops and goes on everywhere
            given |= {tuple(s.tolist()): most for most, s in selection.advance(target, lagrangian.valuation, 1)[0]}
        assert all(given.get(subset, 0) >= saving for subset, saving in savings.items() if saving >= target)
        left_out += len(savings) - len(given)
    assert left_out > 300


def test_a_shape_is_ruled_out_just_if_it_has_no_prefix():
    ruled_out = 0
    for seed in range(150):
        candidates = random_candidates(seed)
        shapes = Shapes(candidates, ROOMY)
        for subset in subsets_of(candidates):
            if max(shapes.rule_out(subset)[0] for _ in range(2)):
                ruled_out += 1
                assert true_saving(candidates, subset) is None
    assert ruled_out > 100


@pytest.mark.parametrize(("column", "harder"), [("jobs", 1), ("threshold", -1), ("slack", -1)])
def test_an_impossible_shape_does_not_rule_out_one_that_is_a_unit_easier(column, harder):
    close_calls = 0
    for seed in range(1500):
        plain = random_candidates(seed, 4)
        both = Candidates(*(np.append(values, values[0]) for values in plain[:-1]), -1)
        getattr(both, column)[-1] += harder  # the last is the first one's twin but for this
        both.slack[[0, -1]] = both.slack[[0, -1]].clip(max=both.threshold[-1])
        easy, hard = np.arange(len(plain.jobs)), np.arange(1, len(both.jobs))
        if both.slack[-1] < 0 or len(easy) > most_members(both):
            continue
        shapes = Shapes(both, ROOMY)
        if max(shapes.rule_out(hard)[0] for _ in range(2)) and true_saving(both, easy) is not None:
            close_calls += 1
            assert not shapes.rule_out(easy)[0]
    assert close_calls


def pair(jobs=(3, 3), setup=(1, 2), threshold=(4, 5), slack=(2, 3)):
    return Candidates(*map(np.array, (jobs, setup, (10**6, 10**6), threshold, slack, (0, 0))), -1)


@pytest.mark.parametrize("table_bytes", [ONE_BUCKET, ROOMY])
@pytest.mark.parametrize(
    ("change", "budget", "known"),
    [
        ({}, 9, True),
        ({}, 8, True),
        ({}, 10, False),
        ({"expiry": (1, 3)}, 9, True),
        ({"expiry": (1, 4)}, 9, False),
        ({"expiry": (3, 2)}, 9, False),
        ({"left": (2, 3)}, 9, False),
        ({"left": (0, 3)}, 9, False),
    ],
)
def test_the_memory_answers_only_for_a_state_that_is_no_easier(change, budget, known, table_bytes, monkeypatch):
    monkeypatch.setattr(memories, "stirred", lambda *_: 0)  # every hash collides
    memory, members = memories.new_memory(pair(), table_bytes), np.empty(2, MEMBER).view(np.recarray)
    memory = memory._replace(format=memory.format.view(np.recarray))
    load(pair(), np.arange(2), members)
    memories.refute(memory, members, 0, 9)
    for field, values in change.items():
        members[field] = values
    assert memories.is_refuted(memory, members, 0, budget) == known


def test_the_table_grows_to_its_cap_and_no_further():
    memory, sizes = memories.new_memory(pair(), 10**6), []
    for _ in range(4):
        memory.format["stored"] = 10**9
        memory = memories.grown(memory, 10**6)
        sizes.append(memory.table.nbytes)
    assert 10**6 / 2 < sizes[-1] == max(sizes) <= 10**6


def test_a_subset_too_deep_for_the_memory_is_not_called_refuted():
    candidates = pair(jobs=(100_000, 100_000), setup=(0, 0), threshold=(1, 1), slack=(1, 1))
    with pytest.raises(TooDeepError):
        ending(Sequencer(candidates, ONE_BUCKET).sequence(np.arange(2), 1))
    assert len(ending(Sequencer(candidates, 10**9).sequence(np.arange(2), 1))[1]) >= 199_999
