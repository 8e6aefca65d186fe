"""The oracle for routes agrees with values that were found without it, and the evaluator agrees with the oracle."""

import random

import pytest
from exhaustive_routes import Shop, optimum, price, timetable
from route_samples import loads_of, random_plan, route_document, route_values, shop_document

from qualrun import InputError, evaluate, read
from qualrun.instances.problem.instance import table_of


@pytest.mark.parametrize("name", [f"tiny-{number}" for number in (1, 5, 6, 7, 12, 14, 18, 20, 22, 26, 29, 30)])
def test_the_oracle_finds_the_stored_optima(name):
    assert optimum(route_document(name)) == route_values()[name]  # `make soak` checks the slower ones


def test_the_evaluator_times_and_prices_random_plans_as_the_oracle_does():
    for seed in range(150):
        document = shop_document(seed, jobs=10, limits=4)
        plan = random_plan(document, random.Random(seed))
        schedule = evaluate(read(document), loads_of(plan))
        times = {job: (load.start, load.processing_start, load.end) for load in schedule.loads for job in load.jobs}
        assert times == {job: turn[2:] for job, turn in timetable(document, plan).items()}, seed
        assert {**schedule.measures, "value": schedule.value} == price(document, plan), seed


def test_the_evaluator_refuses_just_the_orders_that_contradict_the_routes():
    refused = 0
    for seed in range(60):
        document, rng = shop_document(seed, jobs=6, limits=0), random.Random(seed)
        plan = random_plan(document, rng)
        rng.shuffle(plan)
        if timetable(document, plan) is None:
            refused += 1
            with pytest.raises(InputError, match="contradict the routes"):
                evaluate(read(document), loads_of(plan))
        else:
            assert evaluate(read(document), loads_of(plan)).value == price(document, plan)["value"]
    assert 10 < refused < 50


def test_some_best_schedule_ends_by_the_horizon():
    documents = [document for seed in range(45) if Shop(document := shop_document(seed, jobs=4)).opener]
    for document in documents:
        horizon = table_of(read(document)).horizon
        assert optimum(document, horizon) == optimum(document, 2 * horizon)
    assert len(documents) > 10
