"""Machines, limits in time, and what the evaluator makes of them."""

import pickle
import random
from dataclasses import replace

import pytest
from exhaustive_groups import optimum_of_group, value_of
from group_samples import awkward_group, group_case, group_values

from qualrun import Batch, Family, InputError, Instance, Result, evaluate, solve
from qualrun.instances.problem.evaluator import with_lots
from qualrun.instances.problem.formats import format_of
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import columns_of, features_of
from qualrun.instances.problem.machine import Machine

A, B = Family("A", 3, 60, 8, 60, 2), Family("B", 2, 70, 5, 70, None, valid_for=240)
T1, T2 = Machine("T1", set_up_for="A", age={"B": 200}), Machine("T2", free_at=30, since={"A": 3})
PAIR = Instance([A, B], machines=[T1, T2])


def test_a_group_is_priced_with_its_idle_time():
    schedule = evaluate(PAIR, {"T2": "BB", "T1": "AAA"})
    assert (schedule.makespan, schedule.overhead, schedule.setup_time, schedule.idle) == (180, 10, 5, 5)
    assert schedule.batches == (Batch("A", 3, 0, 180, 0, 0, "T1"), Batch("B", 2, 30, 175, 5, 0, "T2"))
    assert schedule.sequences == {"T1": ["A"] * 3, "T2": ["B"] * 2}
    assert evaluate(PAIR, schedule.batches) == evaluate(PAIR, [("B", 2, "T2"), ("A", 3, "T1")]) == schedule


@pytest.mark.parametrize(("name", "value"), group_values().items())
def test_the_oracle_agrees_with_an_independent_program(name, value):
    assert optimum_of_group(group_case(name))[:2] == value


def test_the_evaluator_agrees_with_the_oracle_on_random_and_grouped_schedules():
    for seed in range(500):
        instance, rng = awkward_group(seed, most_jobs=14), random.Random(seed)
        steps = []
        for family in instance.families:
            able = [(m.name,) for m in instance.machines if family.name not in m.cannot_run] or [()]
            steps += [(family.name, 1, *rng.choice(able)) for _ in range(family.jobs)]
        rng.shuffle(steps)
        for schedule in (evaluate(instance, steps), grouped_schedule(instance)):
            paid = pytest.approx(schedule.setup_time + schedule.qual_run_time)
            assert value_of(schedule) == (schedule.makespan, schedule.overhead, paid)


def test_each_machine_keeps_its_own_counts_and_clocks():
    schedule = evaluate(PAIR, {"T1": "AB", "T2": "BAA"})
    assert [batch.qual_run for batch in schedule.batches] == [0, 70, 0, 60]


@pytest.mark.parametrize(("age", "paid"), [(0.3, 0), (0.300000001, 70)])
def test_a_limit_in_time_is_passed_only_by_more_time_before_the_setup(age, paid):
    instance = Instance([A, replace(B, valid_for=188.3, age=age)])
    assert evaluate(instance, "AAABB").qual_run_time == paid


def test_a_job_late_by_count_and_by_time_pays_once():
    assert evaluate(Instance([A, replace(B, threshold=0, valid_for=1)]), "AAABB").qual_runs == 1


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Machine(""), "name must be text"),
        (lambda: Machine("T", free_at=-1), "machine 'T': free_at must not be negative"),
        (lambda: Machine("T", age={"A": -1}), "age of family 'A' must not be negative"),
        (lambda: Machine("T", since=[1]), "since must map"),
        (lambda: Machine("T", cannot_run="AB"), "cannot_run must be a list"),
        (lambda: replace(B, valid_for=-1), "valid_for must not be negative"),
        (lambda: Instance([A], machines=[T1]), "machine 'T1': unknown family 'B'"),
        (lambda: Instance([A, B], machines=[T1, T1]), "'T1' is given 2 times"),
        (lambda: Instance([A, B], machines=[Machine("T", cannot_run=["B"])]), "no machine can run family 'B'"),
        (lambda: Instance([A], machines=0), "at least one machine"),
        (lambda: Instance([A], machines=[]), "at least one machine"),
        (lambda: Instance([A], machines=10**12), "limit of 1,000"),
        (lambda: Instance([A], machines=["T1"]), "Machine objects"),
        (lambda: Instance([A], machines=2, set_up_for="A"), "which machine is set up"),
        (lambda: evaluate(PAIR, "AAABB"), "which one runs each job"),
        (lambda: evaluate(PAIR, {"T1": "AAABB", "T3": ""}), "unknown machine 'T3'"),
        (lambda: evaluate(Instance([A]), [("A", 3, "T1")]), "names no machines"),
        (lambda: evaluate(PAIR, {"T1": "AAAB"}), "'B' has 1 jobs in the schedule"),
        (
            lambda: evaluate(Instance([A], machines=[Machine("X", cannot_run=["A"]), T2]), {"X": "AAA"}),
            "cannot run",
        ),
        (lambda: evaluate(PAIR, {"T1": "AAABB"}).sequence, "no one sequence"),
        (lambda: columns_of(PAIR), "not several machines or limits in time"),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_only_what_needs_it_is_format_2():
    assert Instance([A], machines=1) == Instance([A])
    others = [Instance([B]), Instance([replace(A, age=1)]), Instance([A], machines=[T2])]
    assert [format_of(instance) for instance in (Instance([A]), *others)] == [1, 2, 2, 2]


def test_a_result_of_a_group_has_the_bound_on_its_makespan_and_each_batchs_machine():
    data = Result("mine", evaluate(PAIR, {"T1": "AAA", "T2": "BB"}), 5, 0.0).to_dict()
    assert (data["format"], data["makespan_bound"], data["idle"], data["ratio"]) == (2, 178, 5, None)
    assert [batch["machine"] for batch in data["batches"]] == ["T1", "T2"]


def test_a_lone_machine_with_counts_is_the_single_machine_problem():
    families = [A, Family("C", 4, 55, 12, 55, 1)]
    named = Instance(families, machines=[Machine("T", free_at=7.5, set_up_for="C", since={"A": 1})])
    plain = Instance([replace(A, since=1), families[1]], set_up_for="C")
    assert not features_of(named)
    ours, theirs = solve(named), solve(plain)
    assert (ours.status, ours.overhead, ours.makespan) == ("optimal", theirs.overhead, theirs.makespan + 7.5)


def test_a_group_survives_pickling_and_replacing():
    assert pickle.loads(pickle.dumps(PAIR)) == replace(PAIR, name="other") == PAIR
    assert Instance([A, B], machines=[T1, replace(T2, since={"A": 2})]) != PAIR


def test_lots_go_to_the_jobs_in_the_order_of_their_starts_unless_the_schedule_has_its_own():
    instance = replace(PAIR, lots={"A": ["a1", "a2", "a3"], "B": ["b1", "b2"]})
    schedule = evaluate(instance, {"T1": "AAB", "T2": "BA"})
    assert schedule.lots == ("a1", "a2", "b2", "b1", "a3")
    own = with_lots(schedule, ["a3", "a2", "b1", "b2", "a1"])
    assert evaluate(replace(instance), pickle.loads(pickle.dumps(own))).lots == own.lots != schedule.lots
    with pytest.raises(InputError, match="its own family"):
        with_lots(schedule, ["b1", "a2", "a3", "b2", "a1"])
