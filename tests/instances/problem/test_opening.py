"""What a part of a schedule leaves, with routes, loads and holds."""

import random
from dataclasses import replace

import exhaustive_routes
import pytest
from route_samples import loads_of, random_plan, shop_document

import qualrun
from qualrun import Family, InputError, Instance, Load, Lot, Machine, Operation, evaluate
from qualrun.instances.files.meaning.documents import instance_to_dict
from qualrun.instances.problem.instance import scale_of
from qualrun.instances.problem.load import orders_in
from qualrun.instances.problem.opening import Opening
from qualrun.instances.problem.schedule import ledger_of

FAMILIES = [Family(name, None, 10, 0, 0, None) for name in "ABC"]
TOOLS = [Machine(name, runs=[name], capacity=2) for name in "ABC"]


def opening_with(instance, loads):
    return Opening(instance, *orders_in(instance, ((None, load) for load in loads)))


def shop(*lots):
    return Instance(FAMILIES, lots=lots, machines=TOOLS, objective="flow_time,queue_time_excess")


def has_two_limits(document):
    return any(
        "max_wait" in step and "start_by" in step for lot in document["lots"] for step in lot.get("route", ())
    )


def test_the_rest_runs_as_it_would_have():
    for seed in range(200):
        document, rng = shop_document(seed, jobs=9, limits=5), random.Random(seed)
        instance, loads = qualrun.read(document), loads_of(random_plan(document, rng))
        whole, opening = evaluate(instance, loads), opening_with(instance, loads[: rng.randint(0, len(loads))])
        rest = opening.rest_of(whole)
        assert opening.opens(whole)
        assert opening.joined(rest) == whole
        assert {replace(job, operation=0) for job in rest.timetable} <= {
            replace(job, operation=0) for job in whole.timetable
        }
        bound, score = opening.whole_bound(ledger_of(rest).score), ledger_of(whole).score
        assert bound <= score if has_two_limits(document) or "makespan" in instance.objective else bound == score


def test_the_optimum_of_the_rest_bounds_the_optimum_of_the_whole():
    tight = 0
    for seed in range(60):
        document = shop_document(seed)
        instance, loads = qualrun.read(document), loads_of(exhaustive_routes.best_plan(document))
        best, opening = evaluate(instance, loads), opening_with(instance, loads[: 1 + seed % 2])
        if opening.rest.jobs:
            rest = evaluate(opening.rest, loads_of(exhaustive_routes.best_plan(instance_to_dict(opening.rest))))
            bound = opening.whole_bound(ledger_of(rest).score)
            assert bound <= ledger_of(best).score, seed
            tight += bound == ledger_of(best).score
    assert tight > 40


def test_a_lot_keeps_the_rest_of_its_route_and_an_open_limit_becomes_a_start_by():
    route = [
        Operation("A"),
        Operation("B", min_wait=3, max_wait=20, start_by=50),
        Operation("C", max_wait=40, after=1, start_by=45),
        Operation("A", max_wait=7, after=2),
    ]
    rest = opening_with(shop(Lot("x", route=route)), [Load("A", [("x", 1)])]).rest
    left = Operation("B", start_by=30), Operation("C", start_by=45), Operation("A", max_wait=7, after=1)
    assert rest.lots.listed == (Lot("x", release=13, route=left),)


def test_the_rest_keeps_the_ticks_on_which_holds_lie():
    instance = shop(Lot("x", "C", due=0.25), Lot("y", route=[Operation("A"), Operation("B", max_wait=0)]))
    whole = evaluate(instance, [Load("C", ["x"]), Load("A", ["y"], 0.07), Load("B", ["y"])])
    opening = opening_with(instance, [Load("C", ["x"])])
    assert scale_of(opening.rest) == scale_of(replace(opening.rest, name="again")) == 100
    assert opening.joined(opening.rest_of(whole)) == whole


def test_a_schedule_has_an_opening_only_with_the_same_loads_at_the_same_times():
    route = [Operation("A"), Operation("B", max_wait=5)]
    instance = shop(Lot("x", route=route), Lot("y", route=route))
    alone, shared = (opening_with(instance, [Load("A", lots, 4)]) for lots in (["x"], ["x", "y"]))

    def opened_by(*loads):
        schedule = evaluate(instance, [*loads, Load("B", ["x", "y"])])
        return alone.opens(schedule), shared.opens(schedule)

    assert opened_by(Load("A", ["x"], 4), Load("A", ["y"])) == (True, False)
    assert opened_by(Load("A", ["y", "x"], 4)) == (False, True)
    assert opened_by(Load("A", ["x", "y"], 5)) == (False, False)
    assert shared.described() == "'x' with 'y' on 'A' held until 4"
    with pytest.raises(InputError, match="cannot run lot 'x', operation 2 until lot 'x', operation 1 has run"):
        opening_with(instance, [Load("B", ["x"])])
