"""The bounds and the proof for lots, each alone, against exhaustive search."""

from functools import cache
from itertools import islice

import exhaustive_lots
import pytest
from differential_lots import DRAWS, Case, check, dominance_claims, huge_document
from lot_samples import crowded_document, lot_document, lot_values, plain_document

from qualrun import Family, Instance, Machine, evaluate, generate, read, solve
from qualrun.engine.activity import within
from qualrun.engine.run import Run
from qualrun.heuristics.general.rules import best_rule
from qualrun.instances.problem.instance import table_of
from qualrun.models.general.one_stage.bounding import Bounding
from qualrun.models.general.one_stage.floors import UpTime
from qualrun.models.general.one_stage.time_prices import time_prices


@cache
def case_of(seed):
    return Case(DRAWS[seed % len(DRAWS)](seed), seed)


def cases(count):
    return map(case_of, range(count))


def test_the_floors_are_valid_and_sometimes_tight():
    assert min(case.optimum - case.fresh()[0].value_bound for case in cases(180) if case.optimum) == 0


def test_prices_on_time_are_valid_and_often_beat_the_floors():
    bounds = [(case.fresh()[0].value_bound, case.by_time(), case.optimum) for case in cases(80)]
    assert all(priced <= optimum for _, priced, optimum in bounds)
    assert sum(floor < priced for floor, priced, _ in bounds) > 25


@pytest.mark.parametrize("coarse", [False, True])
def test_prices_on_lots_are_valid_and_lead_the_proof_to_the_optimum(coarse):
    tight = 0
    for case in cases(60):
        if pricing := case.pricing(coarse=coarse):
            assert case.by_lot(pricing, 40) <= case.optimum
            tight += 0 < pricing.bound == case.optimum
            assert case.proved(pricing) == (case.optimum, case.optimum)
    assert tight >= (2 if coarse else 10)


def test_the_proof_alone_finds_and_proves_the_optimum():
    for case in cases(180):
        assert case.proved() == (case.optimum, case.optimum)


def test_a_proof_that_runs_out_of_room_leaves_a_valid_bound():
    shortfalls = [case.optimum - case.proved(room=5)[0] for case in cases(100)]
    assert min(shortfalls) == 0 < max(shortfalls)


def test_nothing_overflows_at_the_largest_times():
    for seed in range(4):
        check(huge_document(seed), seed)


def test_a_label_that_dominates_is_never_worse_whatever_follows():
    claims = [claim for seed in range(40) for claim in dominance_claims(crowded_document(seed, 5))]
    assert len(claims) > 5000
    assert all(claims)


@pytest.mark.parametrize(("valid_for", "release"), [(10, 17), (7, 0)])
def test_neither_an_earlier_nor_a_later_clock_is_always_better(valid_for, release):
    """b1 b2 ends at 4, and b2 b1 at 6. With some futures, A expires only after the earlier, or only the later."""
    families = [
        {"family": "A", "jobs": 2, "processing": 1, "setup": 0, "qual_run": 50, "valid_for": valid_for},
        {"family": "B", "jobs": 3, "processing": 2, "setup": 0, "qual_run": 0, "valid_for": None},
    ]
    releases = {"a1": 0, "a2": release, "b1": 0, "b2": 2, "b3": 0}
    lots = [{"lot": name, "family": name[0].upper(), "release": time} for name, time in releases.items()]
    document = {
        "format": 3,
        "objective": "lost_time",
        "families": families,
        "machines": [{"machine": "T"}],
        "lots": lots,
    }
    assert all(dominance_claims(document))
    assert Case(document).proved() == (0, 0)


def test_swaps_and_patience_keep_an_optimum():
    for case in (Case(plain_document(seed), seed) for seed in range(70)):
        assert case.proved() == (case.optimum, case.optimum)


def test_up_time_counts_free_machines_that_are_not_down():
    machines = [Machine("T1", down=[(4, 6)]), Machine("T2", free_at=5, down=[(3, 7)])]
    up_time = UpTime(table_of(Instance([Family("A", 3, 9, 0, 0, None)], machines=machines)))
    assert [up_time.before(moment) for moment in (0, 4, 6, 7, 10)] == [0, 4, 4, 5, 11]
    assert [up_time.reaches(amount) for amount in (0, 4, 5, 6, 7)] == [0, 4, 7, 8, 8]


def test_the_prices_for_a_certificate_never_rise():
    schedule = solve(read(lot_document("tiny-5"))).schedule
    found = time_prices(schedule, seconds=60)
    assert list(found.prices) == sorted(found.prices, reverse=True)
    assert found.prices[0] > 0 <= found.prices[-1]
    assert 0 < found.bound <= lot_values()["tiny-5"]


@pytest.mark.parametrize(("name", "value"), lot_values().items())
def test_the_default_method_proves_the_stored_cases(name, value):
    result = solve(read(document := lot_document(name)))
    assert (result.status, result.value, result.value_bound) == ("optimal", value, value)
    plan = {machine["machine"]: [] for machine in document["machines"]}
    for job in result.schedule.timetable:
        plan[job.machine].append(job.lot)
    assert exhaustive_lots.price(document, plan)["value"] == value


def test_no_lots_cost_nothing():
    run = Run(instance := Instance([Family("A", 0, 9, 1, 1, 1)], machines=2, objective="balanced"))
    run.offer(evaluate(instance, []))
    Bounding(run, 10**7)
    assert (run.value, run.proved) == (0, True)


def test_a_shift_gets_a_useful_bound_with_little_work_and_memory():
    run = Run(instance := generate("shift-flow", 25, 77, machines=3, lots=70))
    run.offer(best_rule(instance)[1])
    bounding = Bounding(run, 8 * 10**6)
    floor = run.value_bound
    sum(islice(bounding.steps(), 500))
    assert 2 * floor < run.value_bound < run.value < 1.5 * run.value_bound


def test_the_prices_cross_the_plain_where_every_lot_could_be_on_time():
    """With a brisk ascent the bound stays below 20. A schedule of 334 is known."""
    instance = generate("shift-tardiness", 12, 2, machines=2, lots=30)
    run = Run(instance)
    run.offer(solve(instance, "search", iterations=20).schedule)
    sum(within(Bounding(run, 10**8).steps(), 60_000_000))
    assert 150 < run.value_bound <= 334
