"""The dispatching rules."""

import math
from dataclasses import replace

import pytest

from qualrun import Family, Instance, Lot, Machine, Operation, evaluate, generate, solve
from qualrun.heuristics.general.rules import RULES, best_rule, dispatched


def order(instance, rule):
    return " ".join(solve(instance, rule).schedule.lots)


def one_family(*lots, **options):
    return Instance([Family("A", len(lots), 10, 0, 0, None)], lots=lots, objective="tardiness", **options)


def test_fifo_and_edd_choose_among_the_lots_that_have_arrived():
    instance = one_family(
        Lot("urgent", "A", release=15, due=0),
        Lot("second", "A", due=50),
        Lot("third", "A", due=40),
        Lot("oldest", "A", release=-5),
    )
    assert order(instance, "fifo") == "oldest second third urgent"
    assert order(instance, "edd") == "third second urgent oldest"


def test_the_rule_takes_its_classes_in_turn():
    families = [
        Family("expired", 1, 1, 1, 5, 1, since=2),
        Family("qualified", 1, 1, 1, 5, 9),
        Family("set-up", 2, 1, 1, 5, 9),
        Family("last-chance", 1, 1, 1, 5, 3, since=1),
    ]
    schedule = solve(Instance(families, set_up_for="set-up"), "rule").schedule
    assert schedule.sequence == ["set-up", "set-up", "last-chance", "qualified", "expired"]
    families[3] = replace(families[3], since=3)
    assert solve(Instance(families, set_up_for="set-up"), "rule").schedule.sequence[0] == "last-chance"


def test_atcs_follows_its_formula():
    instance = generate("shift-tardiness", 10, 3)
    families = {family.name: replace(family, threshold=None) for family in instance.families}
    instance = replace(instance, families=families.values())
    mean_time, mean_setup = (
        sum(getattr(f, key) for f in families.values()) / 10 for key in ("processing", "setup")
    )
    left, done, now, set_up = list(instance.lots.listed), [], 0, instance.machines[0].set_up_for

    def index(lot):
        time, setup = families[lot.family].processing, families[lot.family].setup * (lot.family != set_up)
        return lot.weight / time * math.exp(-max(lot.due - time - now, 0) / (2 * mean_time) - setup / mean_setup)

    while left:
        now = max(now, min(lot.release for lot in left))
        done.append(lot := max((lot for lot in left if lot.release <= now), key=lambda lot: (index(lot), -lot.due)))
        left.remove(lot)
        now += families[lot.family].processing + families[lot.family].setup * (lot.family != set_up)
        set_up = lot.family
    usual = evaluate(instance, [lot.name for lot in done]).value
    assert solve(instance, "atcs").value < dispatched(instance, "atcs", settings=1).value == usual


def test_atcs_scales_by_the_lots_own_times():
    def ran(family_time):
        lots = [Lot("long", "A", processing=100, due=150), Lot("short", "A", processing=40, due=200)]
        instance = Instance([Family("A", 2, family_time, 0, 0, None)], lots=lots, objective="tardiness")
        return dispatched(instance, "atcs", settings=1).shop.jobs["turn"].tolist()

    assert ran(1) == ran(70) == [1, 0]


def furnace(*releases, **limit):
    families = [Family("clean", len(releases), 20, 0, 0, None), Family("oxide", len(releases), 200, 0, 0, None)]
    route = [Operation("clean"), Operation("oxide", min_wait=5, **limit)]
    machines = [Machine("W", runs=["clean"]), Machine("F", runs=["oxide"], capacity=2)]
    lots = [Lot(f"L{n}", route=route, release=release) for n, release in enumerate(releases)]
    return Instance(families, lots=lots, machines=machines, objective="flow_time=1,queue_time_excess=10")


def starts(instance, method, machine, **settings):
    loads = solve(instance, method, **settings).schedule.loads
    return [(load.start, len(load.jobs)) for load in loads if load.machine == machine]


@pytest.mark.parametrize("rule", ["fifo", "edd", "atcs", "rule"])
def test_a_batch_tool_takes_what_is_there_and_fits(rule):
    assert starts(furnace(0, 0, 0, 0), rule, "F") == [(25, 1), (225, 2), (425, 1)]


def test_patient_waits_for_a_load_but_not_for_ever():
    assert starts(furnace(0, 0), "patient", "F") == [(45, 2)]
    assert starts(furnace(0, 30), "patient", "F", min_load=2, patience=30) == [(55, 2)]
    assert starts(furnace(0, 30), "patient", "F", min_load=2, patience=29) == [(25, 1), (225, 1)]


def test_patient_holds_a_lot_while_the_furnace_is_too_far_behind():
    instance = furnace(0, 30, max_wait=40)
    assert starts(instance, "patient", "W", min_load=1, backlog=1) == [(0, 1), (165, 1)]
    assert starts(instance, "patient", "W", min_load=1, backlog="inf") == [(0, 1), (30, 1)]


def test_patient_changes_a_setup_only_for_a_long_queue():
    families = [Family("A", 3, 10, 15, 0, None), Family("B", 0, 10, 15, 0, None)]
    machines = [Machine("TA", set_up_for="A"), Machine("TB", set_up_for="B")]
    instance = Instance(families, lots=[Lot(name, "A") for name in "abc"], machines=machines, objective="flow_time")
    assert [solve(instance, "patient", queue=queue).schedule.setups for queue in (1, 2)] == [1, 0]


def test_a_tool_that_sets_up_ahead_turns_to_a_lot_before_it_arrives():
    instance = Instance(
        [Family("A", 1, 10, 4, 0, None)], lots=[Lot("a", "A", release=9)], machines=[Machine("T", setup_ahead=True)]
    )
    assert dispatched(instance, "fifo").value == solve(instance, "fifo").value == 19


@pytest.mark.parametrize("rule", RULES)
def test_a_lot_is_not_left_to_wait_for_a_machine_that_goes_down(rule):
    machines = [Machine("T1", down=[(5, 500)]), Machine("T2", free_at=20)]
    assert solve(one_family(Lot("a", "A", due=0), machines=machines), rule).makespan == 30


def test_the_best_rule_is_the_least_of_all():
    for seed in range(3):
        instance = generate("shift-full", 8, seed, machines=3)
        assert best_rule(instance)[1].value == min(solve(instance, rule).value for rule in RULES)
