import random
from collections import Counter

import pytest
from exhaustive import optimum_of, overhead_of
from samples import awkward_instance, case, proved_values, worked_example

from qualrun import InputError, certify, evaluate, solve
from qualrun.compare.planning.certification import avoidable_ticks

GROUPED = [("B", 5), ("A", 6), ("C", 4)]
OPTIMAL = "AABCAABCAABCCBB"


def paid(schedule):
    totals = Counter()
    for batch in schedule.batches:
        totals[batch.family] += batch.setup + batch.qual_run
    return totals


def test_the_certificate_describes_the_users_schedule_and_knows_the_optimum():
    certificate = certify(worked_example(), GROUPED)
    assert [(batch.family, batch.jobs) for batch in certificate.batches] == GROUPED
    assert (certificate.status, certificate.overhead, certificate.best) == ("feasible", 140, 80)
    assert (certificate.bound, certificate.gap) == (80, 60 / 140)
    assert certificate.best_result.status == "optimal"


def test_an_optimal_schedule_is_its_own_best_and_has_nothing_to_avoid():
    certificate = certify(worked_example(), OPTIMAL)
    assert certificate.status == "optimal"
    assert certificate.best_result.schedule == certificate.schedule
    assert not any(certificate.avoidable)


def test_the_json_has_the_keys_of_a_result_and_best():
    data = certify(worked_example(), GROUPED).to_dict()
    assert set(data) == {*solve(worked_example(), "grouped").to_dict(), "best"}
    assert [batch["avoidable"] > 0 for batch in data["batches"]] == [False, True, True]


def test_avoidable_time_is_what_a_family_pays_beyond_the_better_schedule():
    # There A pays 3 * 8, B 4 * 5 and C 3 * 12.
    instance = worked_example()
    parts = avoidable_ticks(evaluate(instance, GROUPED), evaluate(instance, OPTIMAL))
    assert parts.tolist() == [0, 68 - 24, 67 - 36]


def test_avoidable_time_falls_on_the_dearest_batch_and_then_on_the_latest():
    # A pays 8, 68, 8, 8 and 8, which is 76 more than in the optimum.
    instance = worked_example()
    schedule = evaluate(instance, "AABCBCABACABACB")
    parts = zip(schedule.batches, avoidable_ticks(schedule, evaluate(instance, OPTIMAL)), strict=True)
    assert [(batch.setup + batch.qual_run, part) for batch, part in parts if batch.family == "A"] == [
        *((8, 0), (68, 68), (8, 0), (8, 0), (8, 8))
    ]


def test_any_schedule_is_certified_against_exhaustive_search():
    for seed in range(60):
        instance = awkward_instance(seed)
        sequence = [family.name for family in instance.families for _ in range(family.jobs)]
        random.Random(seed).shuffle(sequence)
        certificate = certify(instance, sequence)
        overhead, optimum = overhead_of(instance, sequence), optimum_of(instance)
        assert (certificate.overhead, certificate.best, certificate.bound) == (overhead, optimum, optimum)
        assert (certificate.status == "optimal") == (overhead == optimum)
        excess = paid(certificate.schedule) - paid(certificate.best_result.schedule)
        for name in set(sequence):
            parts = zip(certificate.batches, certificate.avoidable, strict=True)
            assert sum(part for batch, part in parts if batch.family == name) == pytest.approx(excess[name])


def test_without_time_the_distance_is_still_bounded():
    instance = case("paper-40-1")
    certificate = certify(instance, solve(instance, "csh").schedule, time_limit=0)
    assert certificate.bound <= proved_values()["paper-40-1"] <= certificate.best <= certificate.overhead


def test_a_heuristic_cannot_certify():
    with pytest.raises(InputError, match="macde gives no bound"):
        certify(worked_example(), GROUPED, method="macde")
