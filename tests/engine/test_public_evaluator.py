"""The public Evaluator."""

import math
import pickle
import random
from dataclasses import replace

import numpy as np
import pytest
from exhaustive_routes import Shop
from route_samples import loads_of, random_plan, shop_document

import qualrun
from qualrun import Evaluator, Family, InputError, Instance, Lot, Machine, Operation, evaluate, generate

ROUTE = [Operation("clean"), Operation("oxide", min_wait=5, max_wait=40)]
AREA = Instance(
    [Family("clean", None, 20, 0, 0, None), Family("oxide", None, 200, 10, 60, None, valid_for=120)],
    machines=[Machine("W1", runs=["clean"]), Machine("F1", runs=["oxide"], capacity=2, free_at=100)],
    lots=[Lot("a", route=ROUTE), Lot("b", route=ROUTE)],
    objective="queue_time_excess=10,flow_time",
)


def arrays_of(document, plan):
    shop = Shop(document)
    jobs, machines = list(shop.jobs), list(shop.machines)
    entries = [
        (jobs.index(job), machines.index(machine), place > 0, hold)
        for machine, load, hold in plan
        for place, job in enumerate(load)
    ]
    return tuple(zip(*entries, strict=True))


def test_it_equals_evaluate_with_routes_loads_and_holds():
    for seed in range(300):
        document, rng = shop_document(seed, jobs=9, limits=4), random.Random(seed)
        instance = qualrun.read(document)
        evaluator = Evaluator(instance)
        for _ in range(2):
            plan = random_plan(document, rng)
            schedule, arrays = evaluate(instance, loads_of(plan)), arrays_of(document, plan)
            assert evaluator.value(*arrays) == evaluator.value(*evaluator.order(schedule)) == schedule.value, seed
        assert evaluator.schedule(*arrays) == schedule


def test_a_partial_order_is_timed_as_the_oracle_times_it():
    for seed in range(100):
        document, rng = shop_document(seed, jobs=9, limits=4), random.Random(seed)
        document["objective"] = {"lost_time": 1, "queue_time_excess": 3}
        shop, done, plan = Shop(document), {}, random_plan(document, rng)[: 1 + seed % 4]
        for load in plan:
            done |= dict.fromkeys(load[1], shop.turn(done, *load))
        evaluator, arrays = Evaluator(qualrun.read(document)), arrays_of(document, plan)
        assert evaluator.value(*arrays) == shop.measures(done)["value"]
        assert evaluator.times(*arrays).T.tolist() == [list(turn[2:]) for turn in done.values()]


@pytest.mark.parametrize(
    ("kind", "machines"), [("paper", 1), ("timed", 1), ("fab-timed", 3), ("shift-full", 3), ("area", 2)]
)
def test_it_equals_evaluate_on_every_kind_where_it_chooses_the_machines(kind, machines):
    for seed in range(10):
        instance = generate(kind, 6, seed, machines=machines)
        instance = replace(instance, families=[replace(f, setup=f.setup + 0.25) for f in instance.families])
        evaluator = Evaluator(instance)
        order = np.empty_like(evaluator.lot)
        order[np.argsort(np.random.default_rng(seed).permutation(evaluator.lot), kind="stable")] = range(len(order))
        schedule = evaluator.schedule(order)
        assert evaluator.value(order) == evaluator.value(*evaluator.order(schedule)) == schedule.value


def test_a_job_goes_to_the_machine_on_which_it_ends_first():
    machines = [Machine("slow", processing={"A": 25}), Machine("fast")]
    evaluator = Evaluator(Instance([Family("A", 3, 10, 0, 0, None)], machines=machines))
    assert evaluator.times([0, 1, 2])[2].tolist() == [10, 20, 25]
    assert (evaluator.value([0, 1, 2], [0, -1, -1]), evaluator.value([2]), evaluator.value([])) == (25, 10, 0)
    assert evaluator.processing.tolist() == [[25, 10]] * 3


@pytest.mark.parametrize(("hold", "value"), [(0, 1420), (50, 620), (80, 1690), (10**6, 2 * 10**6 + 1530)])
def test_a_hold_counts_however_long_it_is(hold, value):
    evaluator = pickle.loads(pickle.dumps(Evaluator(AREA)))
    assert evaluator.value([0, 2, 1, 3], None, [0, 0, 0, 1], [hold, 0, 150, 0]) == value


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (([1, 0],), "entry 0 of the order: the load of lot 'a', operation 2 comes before"),
        (([0, 3],), "comes before"),
        (([0], [1]), "may not run on its machine"),
        (([0, 2], None, [False, True]), "is too large"),
    ],
)
def test_an_order_that_cannot_run_is_worth_infinity_and_gives_no_schedule(arrays, message):
    evaluator = Evaluator(AREA)
    assert evaluator.value([0, 1, 2, 3]) < evaluator.value(*arrays) == math.inf
    with pytest.raises(InputError, match=message):
        evaluator.schedule(*arrays)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (([0, 4],), "entry 1 of the order: its job is not one of 0 to 3"),
        (([-1],), "its job is not"),
        (([0, 0],), "or is there twice"),
        (([0], [2]), "its machine is not one of 0 to 1"),
        (([0], [-2]), "its machine is not"),
        (([0], None, None, [math.nan]), "its hold is no number"),
        (([0, 2], [0]), "machines must be a flat list or array as long as the order"),
        (([[0, 2]],), "order must be a flat"),
        (([[0, 2], [1]],), "order must be a flat"),
        (([0.5],), "order must hold whole numbers"),
        ((["a"],), "order must hold whole numbers"),
    ],
)
def test_bad_numbers_are_refused(arrays, message):
    with pytest.raises(InputError, match=message):
        Evaluator(AREA).value(*arrays)


def test_any_array_of_whole_numbers_will_do_and_a_schedule_must_be_whole():
    evaluator = Evaluator(AREA)
    forms = range(0, 4, 2), np.arange(4)[::2], np.array([0, 2], np.uint8), evaluator.previous[1::2].copy()
    assert len({evaluator.value(form) for form in forms}) == 1
    with pytest.raises(InputError, match="lot 'a', operation 2 is in the schedule 0 times"):
        evaluator.schedule([0, 2])
