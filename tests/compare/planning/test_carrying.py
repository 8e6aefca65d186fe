"""Hot lots, a previous plan and a freeze, with routes, loads and holds."""

import json
import random
from dataclasses import replace

import pytest
from exhaustive_routes import Shop
from route_samples import loads_of, random_plan, shop_document

import qualrun
from qualrun import Family, InputError, Instance, Load, Lot, Machine, Operation, Result, evaluate
from qualrun.cli.main import main
from qualrun.compare.planning.carrying import CarriedOver, loads_in
from qualrun.compare.planning.changes import Changes, Move, changes_in
from qualrun.compare.planning.hot_lots import hot_opening
from qualrun.compare.planning.replanning import opening_of
from qualrun.instances.problem.opening import Opening
from qualrun.instances.problem.schedule import timeline_of

CLEAN, OXIDE = Operation("clean"), Operation("oxide", min_wait=5, max_wait=40)
FAMILIES = [Family("clean", None, 20, 0, 0, None), Family("oxide", None, 200, 10, 60, None, valid_for=120)]
W1, W2 = Machine("W1", runs=["clean"]), Machine("W2", runs=["clean"])
F1 = Machine("F1", runs=["oxide"], capacity=2, free_at=100)
NOTHING = Changes((), (), (), (), ())


def area(machines=(W1, F1), **routes):
    lots = [Lot(name, route=route) for name, route in (routes or dict.fromkeys("ab", (CLEAN, OXIDE))).items()]
    return Instance(FAMILIES, lots=lots, machines=machines, objective="queue_time_excess=10,flow_time")


def json_of(schedule):
    return json.loads(json.dumps(Result("mine", schedule, None, 0).to_dict()))


def carried_over(instance, schedule):
    return CarriedOver(instance, loads_in(json_of(schedule)))


def plan_of(schedule):
    return [(load.machine, "".join(f"{lot}{at}" for lot, at in load.jobs), load.start) for load in schedule.loads]


BEST = evaluate(area(), [Load("W1", ["a"], 50), Load("W1", ["b"]), Load("F1", ["a", "b"])])


def random_schedules(count):
    for seed in range(count):
        document, rng = shop_document(seed, jobs=9, limits=4), random.Random(seed)
        yield evaluate(qualrun.read(document), loads_of(random_plan(document, rng))), rng


def test_an_unchanged_instance_gets_the_very_plan_back():
    for schedule, _ in random_schedules(100):
        for previous in schedule, json_of(schedule):
            carried = CarriedOver(schedule.instance, loads_in(previous))
            assert (carried.schedule, changes_in(schedule, carried)) == (schedule, NOTHING)


def test_lots_that_have_moved_on_keep_the_rest_of_the_plan():
    for schedule, rng in random_schedules(100):
        tick = rng.choice(timeline_of(schedule).start.tolist())
        frozen = Opening(schedule.instance, *carried_over(schedule.instance, schedule).starting_before(tick))
        assert frozen.opens(schedule)
        assert {job.start < tick for job in frozen.rest_of(schedule).timetable} <= {False}
        later, rest = carried_over(frozen.rest, schedule), frozen.rest_of(schedule)
        assert (later.schedule, changes_in(rest, later)._replace(gone=())) == (rest, NOTHING)


def test_on_a_later_clock_the_holds_are_worked_out_afresh():
    later = carried_over(area((W1, replace(F1, free_at=70))), BEST).schedule
    assert plan_of(later) == [("W1", "a1", 20), ("W1", "b1", 40), ("F1", "a2b2", 70)]


def test_a_hold_that_gains_nothing_is_not_carried_on():
    instance = replace(area((W1, replace(F1, free_at=0))), objective="tardiness")
    assert plan_of(carried_over(instance, BEST).schedule)[0] == ("W1", "a1", 0)


def test_a_plan_that_looks_two_steps_ahead_is_matched_by_its_families():
    carried = carried_over(area(a=[Operation("oxide"), CLEAN], b=[CLEAN, OXIDE]), BEST)
    assert carried.before == {0: "F1", 2: "W1", 3: "F1"}
    assert [jobs for _, jobs, _ in plan_of(carried.schedule)] == ["b1", "a2", "a1b2"]


def test_a_job_that_lost_its_tool_is_run_before_the_load_that_needs_it_and_frozen_with_it():
    instance = area((W2, F1))
    carried = carried_over(instance, BEST)
    assert changes_in(carried.schedule, carried).displaced == (Move("a", "W1", "W2"), Move("b", "W1", "W2"))
    assert [len(carried.starting_before(tick).job) for tick in (100, 101)] == [0, 4]


def test_a_load_that_no_longer_fits_is_split_and_a_split_by_choice_is_a_change():
    smaller = carried_over(area((W1, replace(F1, capacity=1))), BEST)
    assert [jobs for _, jobs, _ in plan_of(smaller.schedule)] == ["a1", "b1", "a2", "b2"]
    apart = evaluate(BEST.instance, {"W1": ["a", "b"], "F1": ["a", "b"]})
    assert changes_in(apart, carried_over(BEST.instance, BEST)) == NOTHING._replace(reordered=("b",))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"jobs": []}, "load 1: its jobs must be a list such as"),
        ({"jobs": [{"lot": "a", "operation": 0}]}, "its jobs must be"),
        ({"start": "soon"}, "load 1: its start must be a number"),
        ({"machine": 3}, "name must be text"),
        ({"jobs": [{"lot": "b", "operation": 1}]}, "lot 'b' is in the previous plan 2 times"),
    ],
)
def test_a_damaged_load_is_refused(edit, message):
    document = json_of(BEST)
    document["loads"][0] |= edit
    with pytest.raises(InputError, match=message):
        loads_in(document)


def test_a_previous_plan_that_contradicts_the_routes_is_refused():
    with pytest.raises(InputError, match="contradict the routes"):
        CarriedOver(area(a=[CLEAN, CLEAN]), [Load("W1", [("a", 2)]), Load("W1", [("a", 1)])])


def test_a_hot_lot_goes_first_at_every_step_and_is_held_for_its_limit():
    result = qualrun.solve(area(), "grouped", first="b")
    assert plan_of(result.schedule) == [("W1", "b1", 50), ("W1", "a1", 70), ("F1", "b2", 100), ("F1", "a2", 310)]


def test_waiting_lots_fill_the_load_of_a_hot_lot_if_they_do_not_delay_it():
    lots = [
        Lot("late", "oxide", release=101, weight=9),
        Lot("long", "oxide", processing=201, weight=9),
        Lot("big", "oxide", size=2, weight=9),
        Lot("opens", route=[Operation("oxide"), Operation("clean", max_wait=5)], weight=9),
        *(Lot(name, "oxide", weight=weight) for name, weight in {"light": 1, "heavy": 2, "hot": 1}.items()),
    ]
    instance = Instance(FAMILIES, lots=lots, machines=[W1, F1])
    assert hot_opening(instance, ["hot"]).described() == "'hot' with 'heavy' on 'F1'"
    assert hot_opening(instance, ["hot", "light"]).described() == "'hot' with 'light' on 'F1'"


def test_the_optimum_is_certified_and_planning_again_changes_nothing():
    assert qualrun.certify(BEST.instance, BEST).status == "optimal"
    again = qualrun.solve(BEST.instance, previous=json_of(BEST), freeze=60)
    assert (again.schedule, again.changes, again.frozen, again.status) == (BEST, NOTHING, ("a",), "optimal")


@pytest.mark.parametrize("seed", range(8))
def test_the_bound_of_a_freeze_holds_for_the_schedules_that_open_so(seed):
    document = shop_document(seed, limits=1)
    instance, shop = qualrun.read(document), Shop(document)
    before = evaluate(instance, loads_of(random_plan(document, random.Random(seed))))
    result = qualrun.solve(
        instance, previous=before, freeze=min(load.start for load in before.loads) + 1, move_price=0
    )
    fixed = set(opening_of(result).lots.tolist())
    done = {}
    for load in sorted(before.loads, key=lambda load: load.end):
        if list(shop.jobs).index(load.jobs[0]) in fixed:
            done |= dict.fromkeys(load.jobs, shop.turn(done, load.machine, load.jobs, load.start))
    assert result.value_bound <= least_value(shop, done, before.value) <= result.value <= before.value


def least_value(shop, done, best):
    """Of the oracle's plans that go on from these loads, with holds of up to 15."""
    if (value := shop.measures(done)["value"]) >= best or len(done) == len(shop.jobs):
        return min(value, best)
    for machine, jobs in shop.next_loads(done):
        soonest = shop.turn(done, machine, jobs, 0).start
        for hold in range(soonest, soonest + 1 + 15 * shop.may_be_held(jobs)):
            best = least_value(shop, done | dict.fromkeys(jobs, shop.turn(done, machine, jobs, hold)), best)
    return best


def test_a_hot_lot_follows_its_frozen_step_and_its_plan_can_be_certified():
    instance = area()
    result = qualrun.solve(instance, previous=BEST, freeze=71, first="b")
    assert plan_of(result.schedule) == [("W1", "a1", 50), ("W1", "b1", 70), ("F1", "b2a2", 100)]
    hot = qualrun.solve(instance, first="b")
    assert qualrun.certify(instance, hot, first="b").status == hot.status == "optimal"
    with pytest.raises(InputError, match="run first: 'b' on 'W1' held until 50, 'b' on 'F1'"):
        qualrun.certify(instance, BEST, first="b")


def test_the_command_plans_again_from_its_own_result(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    qualrun.write(area(), "area.json")
    assert main(["solve", "area.json", "--out", "plan.json"]) == 0
    capsys.readouterr()
    assert main(["solve", "area.json", "--previous", "plan.json", "--freeze", "101", "--json"]) == 0
    again, before = json.loads(capsys.readouterr().out), json.loads((tmp_path / "plan.json").read_text())
    assert (again["loads"], sorted(again["frozen"]), again["value"]) == (before["loads"], ["a", "b"], 620)
