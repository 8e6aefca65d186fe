"""Routes, loads and holds: the types, the evaluator and format 4."""

import json
import pickle
from dataclasses import replace

import pytest

import qualrun
from qualrun import Family, InputError, Instance, Load, Lot, Machine, Operation, QualrunWarning, evaluate
from qualrun.instances.sets.packing import pack_instance, pack_schedule, unpack_instance, unpack_schedule

ROUTE = [{"family": "clean"}, {"family": "oxide", "min_wait": 5, "max_wait": 40}]
DOCUMENT = {
    "format": 4,
    "objective": {"queue_time_excess": 10, "flow_time": 1},
    "families": [
        {"family": "clean", "processing": 20, "setup": 0, "qual_run": 0, "threshold": None},
        {"family": "oxide", "processing": 200, "setup": 10, "qual_run": 60, "threshold": None, "valid_for": 120},
    ],
    "machines": [
        {"machine": "W1", "runs": ["clean"]},
        {"machine": "F1", "runs": ["oxide"], "capacity": 2, "free_at": 100},
    ],
    "lots": [{"lot": "a", "route": ROUTE}, {"lot": "b", "route": ROUTE}],
}
AREA = qualrun.read(DOCUMENT)
A, B = Family("A", None, 10, 4, 0, None), Family("B", None, 20, 6, 0, None)


def held_until(moment):
    return [Load("W1", [("a", 1)], moment), Load("W1", [("b", 1)]), Load("F1", [("a", 2), ("b", 2)])]


def routed(*route, machines=None, **own):
    return Instance([A, B], lots=[Lot("x", route=route, **own)], machines=machines)


@pytest.mark.parametrize(
    ("hold", "begin", "excess", "value"),
    [(None, 110, 80, 1420), (50, 110, 0, 620), (80, 195, 90, 1690), (10**6, 10**6 + 115, 90, 2 * 10**6 + 1530)],
)
def test_a_hold_keeps_a_limit_until_the_furnace_expires(hold, begin, excess, value):
    schedule = evaluate(AREA, held_until(hold))
    furnace = schedule.loads[-1]
    assert (furnace.processing_start, schedule.measures["queue_time_excess"], schedule.value) == (
        begin,
        excess,
        value,
    )
    assert [load.held for load in schedule.loads] == [hold is not None, False, False]


def test_every_form_of_a_schedule_gives_the_same():
    schedule = evaluate(AREA, held_until(50))
    records = qualrun.Result("mine", schedule, None, 0).to_dict()["loads"]
    assert records[2] == {
        "machine": "F1",
        "jobs": [{"lot": "a", "operation": 2}, {"lot": "b", "operation": 2}],
        "start": 100,
        "end": 310,
    }
    by_machine = {"W1": [Load(None, ["a"], 50), ("b", 1)], "F1": [["a", "b"]]}
    forms = (records, schedule.loads, by_machine, pickle.loads(pickle.dumps(schedule)))
    assert all(evaluate(AREA, form) == schedule for form in forms)
    assert unpack_schedule(AREA, pack_schedule(schedule)) == schedule
    assert evaluate(replace(AREA, objective="makespan"), schedule).loads == schedule.loads


def test_format_4_is_written_and_read_back_whole(tmp_path):
    machine = Machine("T", capacity={"A": 2.5}, setup_ahead=True, failures=[(3, 9)], runs=["A", "B"])
    route = Operation("A", processing={"T": 3}), Operation("B", start_by=7), Operation("A", max_wait=0, after=1)
    for instance in AREA, routed(*route, machines=[machine, Machine("idle", runs=[])], size=0.5):
        qualrun.write(instance, tmp_path / "a.json")
        assert json.loads((tmp_path / "a.json").read_text())["format"] == 4
        assert qualrun.read(tmp_path / "a.json") == instance
        assert unpack_instance(pack_instance(instance)[1], "") == instance


def test_a_load_takes_as_long_as_its_longest_job_and_counts_as_one():
    families = [Family("A", 2, 10, 1, 0, None), Family("B", 1, 5, 2, 50, 1)]
    lots = [Lot("a1", "A", processing=30), Lot("a2", "A", release=4), Lot("b", "B")]
    instance = Instance(families, lots=lots, machines=[Machine("F", capacity={"A": 2})])
    shared, apart = evaluate(instance, [["a1", "a2"], "b"]), evaluate(instance, ["a1", "a2", "b"])
    assert [(load.start, load.end) for load in shared.loads] == [(4, 35), (35, 42)]
    assert (shared.qual_runs, apart.qual_runs) == (0, 1)


@pytest.mark.parametrize(("free_at", "start"), [(0, 8), (11, 11), (30, 30)])
def test_a_setup_ahead_is_done_as_far_as_the_machine_is_free(free_at, start):
    machines = [Machine("1", runs=["A"]), Machine("2", runs=["B"], setup_ahead=True, free_at=free_at)]
    schedule = evaluate(routed(Operation("A"), Operation("B"), machines=machines), {"1": ["x"], "2": ["x"]})
    assert (schedule.loads[1].start, schedule.loads[1].processing_start) == (start, start + 6)


def test_a_load_that_opens_no_limit_is_not_held():
    with pytest.warns(QualrunWarning, match="lot 'a', operation 2 starts at 100 and not at 110"):
        schedule = evaluate(AREA, [*held_until(50)[:2], Load("F1", [("a", 2), ("b", 2)], 110)])
    assert schedule.value == 620


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: routed(Operation("A"), Operation("C")), "lot 'x', operation 2: unknown family 'C'"),
        (lambda: routed(Operation("A", max_wait=3)), "lot 'x', operation 1: min_wait and max_wait count from"),
        (
            lambda: routed(Operation("A"), Operation("B", max_wait=3, after=2)),
            "lot 'x', operation 2: its limit must",
        ),
        (lambda: routed(Operation("A"), family="A"), "has a route, so its family belongs"),
        (lambda: routed(), "lot 'x' needs a family, or a route"),
        (
            lambda: routed(Operation("A"), Operation("B"), machines=[Machine("T", runs=["A"])]),
            "lot 'x', operation 2: no machine can run family 'B'",
        ),
        (
            lambda: routed(Operation("A"), Operation("B"), machines=[Machine("T", capacity={"B": 2})], size=3),
            "no machine may run lot 'x', operation 2: its size is over the capacity",
        ),
        (
            lambda: evaluate(routed(Operation("A"), Operation("B")), [("x", 2), ("x", 1)]),
            "contradict the routes: .* lot 'x', operation 2 until lot 'x', operation 1",
        ),
        (lambda: evaluate(AREA, held_until(0)[1:]), "lot 'a', operation 1 is in the schedule 0 times"),
        (lambda: evaluate(AREA, {"W1": [["a", "b"]], "F1": ["a", "b"]}), "'W1' cannot run .* one lot at a time"),
        (lambda: evaluate(AREA, {"W1": ["a", ("b", 3)]}), "lot 'b' has no operation 3"),
        (lambda: qualrun.read(DOCUMENT | {"format": 3}), "unknown key 'runs'"),
        (
            lambda: qualrun.read(DOCUMENT | {"lots": [{"lot": "a", "route": [{"family": "clean", "wait": 1}]}]}),
            "lot 'a', operation 1: unknown key 'wait'",
        ),
    ],
)
def test_bad_input_names_the_lot_and_the_operation(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_a_load_over_the_capacity_is_refused():
    instance = replace(AREA, lots=[replace(lot, size=1.5) for lot in AREA.lots.listed])
    with pytest.raises(InputError, match="over its capacity"):
        evaluate(instance, held_until(None))
