"""Lots with times of their own: the evaluator against the oracle, the formats, and bad input."""

import pickle
import random
from dataclasses import replace

import exhaustive_lots
import numpy as np
import pytest
from lot_samples import instance_of, tiny_document

from qualrun import Family, InputError, Instance, Job, Lot, Machine, evaluate, solve
from qualrun.instances.files.meaning.documents import instance_to_dict
from qualrun.instances.problem.formats import format_of, result_format_of
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import features_of, table_of
from qualrun.instances.problem.objective import Objective
from qualrun.instances.problem.opening import Opening
from qualrun.instances.problem.schedule import ledger_of, timeline_of
from qualrun.instances.problem.scoring import score_at, value_at

A, B = Family("A", 2, 60, 8, 60, 2), Family("B", 1, 70, 5, 70, None, valid_for=100)
LOTS = [Lot("a1", "A", due=50, weight=2), Lot("a2", "A", release=300), Lot("b1", "B", start_by=200)]
EXAMPLE = Instance(
    [A, B],
    lots=LOTS,
    machines=[Machine("T1", processing={"A": 50}, down=[(100, 130)])],
    setups={("A", "B"): 20},
    objective="tardiness=3,lost_time",
)


def random_plan(instance, seed):
    rng, table = random.Random(seed), table_of(instance)
    plan = {machine.name: [] for machine in instance.machines}
    for row, name in rng.sample(list(enumerate(instance.lots.names)), instance.jobs):
        able = np.flatnonzero(table.processing[table.timing[row]] >= 0)
        plan[instance.machines[rng.choice(able)].name].append(name)
    return plan


def test_the_worked_example():
    schedule = evaluate(EXAMPLE, ["a1", "b1", "a2"])
    assert schedule.timetable == (
        Job("a1", "A", "T1", 0, 8, 58),
        Job("b1", "B", "T1", 130, 220, 290),
        Job("a2", "A", "T1", 300, 308, 358),
    )
    assert schedule.value == 154
    assert list(schedule.measures.values()) == [358, 16, 464, 106, 20]


def test_a_batch_ends_where_the_machine_waits():
    batches = evaluate(EXAMPLE, ["b1", "a1", "a2"]).batches
    assert [(b.family, b.jobs, b.start, b.setup) for b in batches] == [
        ("B", 1, 0, 5),
        ("A", 1, 130, 8),
        ("A", 1, 300, 0),
    ]


def test_the_evaluator_agrees_with_the_oracle():
    for seed in range(400):
        document = tiny_document(seed)
        instance = instance_of(document)
        plan = random_plan(instance, seed)
        schedule = evaluate(instance, plan)
        expected = {key: float(value) for key, value in exhaustive_lots.price(document, plan).items()}
        assert {**schedule.measures, "value": schedule.value} == pytest.approx(expected), seed
        ledger = ledger_of(schedule)
        assert (score_at(instance, ledger.value), value_at(instance, ledger.score)) == (ledger.score, ledger.value)
        assert ledger.makespan <= table_of(instance).horizon
        assert grouped_schedule(instance).instance is instance


def test_what_an_opening_leaves_runs_as_it_would_have():
    tight = 0
    for seed in range(300):
        instance = instance_of(tiny_document(seed))
        whole = evaluate(instance, random_plan(instance, seed))
        jobs = timeline_of(whole)
        early = jobs.start <= np.median(jobs.start)
        opening = Opening(instance, jobs.job[early], jobs.machine[early])
        rest = opening.rest_of(whole)
        assert opening.opens(whole)
        assert rest.timetable == tuple(job for job, gone in zip(whole.timetable, early, strict=True) if not gone), (
            seed
        )
        assert opening.joined(rest) == whole
        tight += opening.whole_bound(ledger_of(rest).score) == ledger_of(whole).score
    assert tight > 250


def test_an_instance_survives_json_and_pickling():
    for instance in (EXAMPLE, *(instance_of(tiny_document(seed)) for seed in range(50))):
        assert instance_of(instance_to_dict(instance)) == instance == pickle.loads(pickle.dumps(instance))
    assert replace(EXAMPLE, name="again") == EXAMPLE != replace(EXAMPLE, lots=[replace(LOTS[0], due=51), *LOTS[1:]])


def test_what_cannot_change_the_value_is_dropped():
    machine = Machine("T", free_at=10, processing={"A": 60}, down=[(0, 10), (10**9, 10**10)])
    lots = [Lot("a1", "A", due=5, release=10), Lot("a2", "A", processing=60, machines=["T"])]
    instance = Instance(
        [replace(A, valid_for=10**9)], lots=lots, machines=[machine], objective="makespan,queue_time_excess"
    )
    assert features_of(instance) == ()
    assert solve(instance, "macde").value == 138


def test_a_measure_that_is_always_0_is_not_taken_for_the_makespan():
    result = solve(Instance([A]), "grouped", objective="tardiness")
    assert (result.value, result.gap_on, result.makespan) == (0, "value", 128)


def test_format_3_is_written_where_it_was_read_or_is_needed():
    unused = Instance([A], lots=[Lot("a1", "A", due=5), Lot("a2", "A")])
    plain = Instance([A], lots=[Lot("a1", "A"), Lot("a2", "A")])
    assert [(format_of(i), result_format_of(i)) for i in (plain, unused, EXAMPLE)] == [(1, 1), (3, 1), (3, 3)]
    result = solve(instance_of(instance_to_dict(plain) | {"format": 3})).to_dict()
    assert (result["format"], result["value"], result["value_bound"], result["bound"]) == (3, 128, 128, 8)
    assert (result["objective"], result["warnings"], result["measures"]["flow_time"]) == ({"makespan": 1}, [], 196)
    assert (result["batches"][0]["machine"], result["batches"][0]["lots"]) == (None, ["a1", "a2"])


def test_a_machine_that_runs_nothing_does_not_count():
    instance = Instance([A], machines=[Machine("T1"), Machine("T2", free_at=720)])
    schedule = evaluate(instance, {"T1": ["A", "A"]})
    assert (schedule.makespan, schedule.overhead) == (128, 8)


def test_hot_lots_on_a_clock_with_many_digits():
    families = [Family("A", 2, 0.2, 0, 50, None, valid_for=10), Family("B", 1, 10, 0, 40, 1)]
    result = solve(Instance(families, machines=[Machine("T", free_at=8_400_000)]), first=["A"])
    assert (result.status, result.overhead, result.schedule.sequence) == ("optimal", 50, ["A", "B", "A"])


def test_an_objective_is_read_back_from_its_text():
    for text in ("makespan", "balanced", "tardiness=0.5,flow-time=1,lost_time=0"):
        assert Objective(str(Objective(text))) == Objective(text)
    assert (Objective("flow_time").words, Objective("balanced").words) == ("weighted flow time", "weighted sum")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Lot("a", "A", weight=-1), "lot 'a': weight must not be negative"),
        (lambda: Lot("a", "A", machines="T1"), "must be a list of names"),
        (lambda: Machine("T", down=[(5, 3)]), "ends before it starts"),
        (lambda: Machine("T", last_end={"A": 3}), "but it is free at 0"),
        (lambda: replace(EXAMPLE, lots=[Lot("x", "C")]), "lot 'x': unknown family 'C'"),
        (lambda: replace(EXAMPLE, lots=[Lot("x", "A", machines=["T9"]), *LOTS[1:]]), "unknown machine 'T9'"),
        (lambda: replace(EXAMPLE, lots=[Lot("x", "A", processing={"T9": 1}), *LOTS[1:]]), "unknown machine 'T9'"),
        (lambda: replace(EXAMPLE, lots=[Lot("x", "A", machines=[]), *LOTS[1:]]), "no machine may run lot 'x'"),
        (lambda: replace(EXAMPLE, lots=[Lot("x", "A", due=0, weight=10**17), *LOTS[1:]]), "too large for 64-bit"),
        (lambda: replace(EXAMPLE, lots=[Lot("x", "A", due=-(2**62)), *LOTS[1:]]), "too large for 64-bit"),
        (lambda: replace(EXAMPLE, lots=[Lot("x", "A", due=700, weight=10**16), *LOTS[1:]]), "too large for 64-bit"),
        (
            lambda: instance_of({"format": 3, "Families": [{}], "objective": "flow_time"}),
            "under the key 'families'",
        ),
        (
            lambda: instance_of(
                instance_to_dict(EXAMPLE) | {"set_up_for": "A", "machines": [{"machine": "T", "set_up_for": "B"}]}
            ),
            "differs from that of machine 'T'",
        ),
        (lambda: replace(EXAMPLE, setups={("A", "A"): 3}), "to itself"),
        (lambda: replace(EXAMPLE, setups={("A", "C"): 3}), "unknown family in the setups"),
        (lambda: replace(EXAMPLE, objective="tardyness"), "did you mean 'tardiness'"),
        (lambda: replace(EXAMPLE, objective={"makespan": 0}), "a weight above 0"),
        (lambda: Instance([replace(A, jobs=10**7)], objective="flow_time"), "more than the limit of 1,000,000"),
        (lambda: evaluate(EXAMPLE, ["a1", "a1", "b1"]), "lot 'a1' is in the schedule 2 times"),
        (lambda: evaluate(EXAMPLE, ["a1", "a3", "b1"]), "unknown lot 'a3'"),
        (lambda: instance_of(instance_to_dict(EXAMPLE) | {"format": 2}), "unknown key"),
        (
            lambda: instance_of(instance_to_dict(EXAMPLE) | {"lots": [{"lot": "a", "family": "A", "du": 1}]}),
            "'due'",
        ),
    ],
)
def test_bad_input_is_refused_with_its_cause(make, cause):
    with pytest.raises(InputError, match=cause):
        make()
