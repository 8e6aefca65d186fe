import random

import pytest
from exhaustive import optimum_of, overhead_of
from samples import awkward_instance, worked_example

from qualrun import Batch, Family, InputError, Instance, evaluate, solve


def two_families(threshold=2, since=0, **options):
    return Instance([Family("A", 2, 10, 1, 100, threshold, since), Family("B", 3, 20, 2, 0, None)], **options)


def test_the_worked_example_has_its_known_values():
    assert solve(worked_example(), "grouped").overhead == 140
    assert optimum_of(worked_example()) == 80
    assert optimum_of(worked_example(threshold_rule="reaches")) == 102


def test_any_order_is_priced_as_the_definition_prices_it():
    for seed in range(1000):
        instance = awkward_instance(seed, most_families=6, most_jobs=6)
        sequence = [family.name for family in instance.families for _ in range(family.jobs)]
        random.Random(seed).shuffle(sequence)
        assert evaluate(instance, sequence).overhead == overhead_of(instance, sequence)


@pytest.mark.parametrize(
    ("instance", "sequence", "qual_runs"),
    [
        (two_families(), "ABBAB", 0),
        (two_families(), "ABBBA", 1),
        (two_families(threshold_rule="reaches"), "ABABB", 0),
        (two_families(threshold_rule="reaches"), "ABBAB", 1),
        (two_families(), "BBAAB", 0),
        (two_families(), "BBBAA", 1),
        (two_families(since=1), "BAABB", 0),
        (two_families(since=1), "BBAAB", 1),
        (two_families(since=3), "ABBBA", 2),
        (two_families(threshold=0), "AABBB", 0),
        (two_families(threshold=None, since=99), "BBBAA", 0),
    ],
)
def test_a_qual_run_is_paid_when_more_other_jobs_ran_than_the_threshold(instance, sequence, qual_runs):
    assert evaluate(instance, sequence).qual_runs == qual_runs


def test_only_a_first_batch_of_the_set_up_family_needs_no_setup():
    instance = two_families(set_up_for="A")
    assert [batch.setup for batch in evaluate(instance, "ABABB").batches] == [0, 2, 1, 2]
    assert [batch.setup for batch in evaluate(instance, "BAABB").batches] == [2, 1, 2]


def test_batches_run_from_the_start_of_the_setup_to_the_end_of_the_last_job():
    schedule = evaluate(two_families(), "BBBAA")
    assert schedule.batches == (Batch("B", 3, 0, 62, 2, 0), Batch("A", 2, 62, 183, 1, 100))
    assert (schedule.overhead, schedule.makespan, schedule.setups) == (103, 183, 2)


def test_the_ratio_is_over_all_setups_and_all_qual_runs_but_the_longest():
    assert evaluate(worked_example(), "AABCAABCAABCCBB").ratio == 80 / 140
    assert evaluate(Instance([Family("A", 1, 1, 0, 5, 1)]), "A").ratio is None


def test_decimal_times_add_up_exactly():
    instance = Instance([Family("A", 1, 0.1, 0.1, 0, 1), Family("B", 1, 0.2, 0.2, 0, 1)])
    schedule = evaluate(instance, "AB")
    assert (schedule.overhead, schedule.makespan) == (0.3, 0.6)


def test_names_pairs_and_batches_give_the_same_schedule():
    instance = two_families()
    schedule = evaluate(instance, ["A", "B", "B", "B", "A"])
    assert evaluate(instance, [("A", 1), ("B", 2), ("A", 0), "B", ["A", 1]]) == schedule
    assert evaluate(instance, schedule.batches) == evaluate(instance, iter(schedule.sequence)) == schedule


def test_a_schedule_is_priced_anew_for_another_instance():
    assert evaluate(two_families(threshold=1), evaluate(two_families(), "ABBAB")).qual_runs == 1


@pytest.mark.parametrize(
    ("schedule", "message"),
    [
        ("ABBB", "'A' has 1 jobs in the schedule but 2"),
        ("AABBBB", "'B' has 4 jobs in the schedule but 3"),
        ("AABBC", "unknown family 'C'"),
        ([("A", -1)], "must not be negative"),
        ([("A", 1.5)], "must be a whole number"),
        ([("A", 2**62)] * 4, "more jobs than the instance"),
        ([0, 1], "a family name or a"),
        (None, "a schedule is a sequence"),
        ({"A", "B"}, "has no order"),
    ],
)
def test_a_wrong_schedule_is_refused(schedule, message):
    with pytest.raises(InputError, match=message):
        evaluate(two_families(), schedule)
