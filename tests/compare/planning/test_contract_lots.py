"""What every method that takes lots promises there. The oracle prices each plan and gives each optimum."""

import json
import math
import signal
from functools import cache
from itertools import pairwise

import exhaustive_lots
import pytest
from lot_samples import instance_of, tiny_document

from qualrun import Family, Instance, Lot, certify, generate, replay, solve
from qualrun.compare.planning.methods import METHODS
from qualrun.engine.run import Run
from qualrun.instances.problem.features import LOT_FEATURES
from qualrun.instances.problem.instance import has_lot_features

TAKERS = [name for name, method in METHODS.items() if method.engines[-1].features >= LOT_FEATURES]
EXACT = [name for name in TAKERS if METHODS[name].exact]
HEURISTICS = [name for name in TAKERS if name not in EXACT]
every_method = pytest.mark.parametrize("method", TAKERS)


def document(objective="flow_time", kinds="ABA", family=(), lot=(), **others):
    """`family` changes both families, and `lot` the first lot."""
    usual = {"processing": 5, "setup": 2, "qual_run": 9, "threshold": 1} | dict(family)
    families = [{"family": name, "jobs": kinds.count(name), **usual} for name in "AB"]
    lots = [{"lot": f"L{row}", "family": kind, **dict(() if row else lot)} for row, kind in enumerate(kinds)]
    return {"format": 3, "objective": objective, "families": families, "lots": lots, **others}


def machines(*states):
    return [{"machine": f"T{row + 1}", **state} for row, state in enumerate(states)]


EDGE_CASES = {
    "no lots": document(kinds="", machines=machines({"free_at": 7})),
    "one lot": document(kinds="B", lot={"release": 3}),
    "all times zero": document(family={"processing": 0, "setup": 0, "qual_run": 0}, lot={"release": 4}),
    "no due times": document("tardiness"),
    "decimals": document({"tardiness": 0.5, "lost_time": 0.01}, family={"setup": 0.3}, lot={"due": -0.1}),
    "large times": document(family={"processing": 5e12, "setup": 2e12, "qual_run": 9e12}, lot={"release": 3e12}),
    "a weight on the makespan": document({"makespan": 2.5}, lot={"release": 30}),
    "the rule reaches": document(threshold_rule="reaches", set_up_for="B"),
    "a late tool": document("makespan", lot={"processing": 3}, machines=machines({}, {"free_at": 900})),
    "a running job": document(
        family={"valid_for": 3}, machines=machines({"free_at": 6, "last_end": {"B": 6}, "down": [[13, 15]]})
    ),
    "setups by pair": document("makespan", setups=[{"from": "B", "to": "A", "setup": 0}]),
}
UNLISTED = ("no due times", "a running job", "setups by pair")  # their lots have only names
SMALL = document({"tardiness": 3, "flow_time": 1}, "ABAB", lot={"release": 9, "due": 12}, machines=2)


def briefly(instance, method, **options):
    count = METHODS[method].iteration_parameter
    return solve(instance, method, **({count: 1} if count else {}), **options)


def price_of(result, source):
    """Where the instance lists no lots, a job is any lot of its family."""
    plan, left = {}, {lot["lot"]: lot["family"] for lot in source["lots"]}
    for job in result.schedule.timetable:
        lot = job.lot or next(lot for lot, family in left.items() if family == job.family)
        plan.setdefault(job.machine, []).append(lot)
        del left[lot]
    return exhaustive_lots.price(source, plan)


def assert_valid(result, source, optimum):
    assert result.measures | {"value": result.value} == price_of(result, source)
    assert (result.value_bound or 0) <= optimum <= result.value


def assert_sound(result, source):
    assert_valid(result, source, optimum := exhaustive_lots.optimum(source))
    expected = ("optimal", optimum, 0) if METHODS[result.method].exact else ("feasible", None, None)
    assert (result.status, result.value_bound, result.gap) == expected


@every_method
@pytest.mark.parametrize("name", EDGE_CASES)
def test_edge_cases_get_a_sound_result(method, name):
    source, instance = EDGE_CASES[name], instance_of(EDGE_CASES[name])
    assert has_lot_features(instance)
    assert_sound(briefly(instance, method), source)
    if name in UNLISTED:
        assert_sound(briefly(instance_of(source | {"lots": None}), method), source)


@cache
def samples():
    sources = [tiny_document(seed, 5) for seed in range(5000, 5025)]
    return [(instance_of(source), source, exhaustive_lots.optimum(source)) for source in sources]


@pytest.mark.parametrize("method", HEURISTICS)
def test_a_heuristic_is_valid_and_never_below_the_optimum(method):
    for seed, (instance, source, optimum) in enumerate(samples()):
        assert_valid(briefly(instance, method, seed=seed), source, optimum)


@every_method
def test_any_seed_gives_the_promised_keys_and_a_trace_that_ends_at_the_result(method):
    result = briefly(instance_of(SMALL), method, seed=2**62)
    assert_sound(result, SMALL)
    data = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert {"objective", "value", "value_bound", "measures", "warnings", "gap_on"} < set(data)
    assert (data["format"], data["bound"], data["gap_on"]) == (3, None, "value")
    assert sorted(lot for batch in data["batches"] for lot in batch["lots"]) == ["L0", "L1", "L2", "L3"]
    assert (result.trace[-1].value, result.trace[-1].value_bound) == (result.value, result.value_bound)
    for earlier, later in pairwise(result.trace):
        assert earlier.seconds <= later.seconds <= result.seconds
        assert earlier.value >= later.value
        assert (earlier.value_bound or 0) <= (later.value_bound or 0)


@pytest.mark.parametrize("method", HEURISTICS)
def test_a_seed_repeats_exactly(method):
    instance = generate("fab-timed", 20, machines=3)
    first, second = (briefly(instance, method, seed=7, objective="balanced") for _ in range(2))
    assert first.schedule == second.schedule


@every_method
def test_no_time_at_all_still_gives_a_schedule_and_no_false_bound(method):
    assert_valid(solve(instance_of(SMALL), method, time_limit=0), SMALL, exhaustive_lots.optimum(SMALL))


@every_method
def test_ctrl_c_gives_the_best_so_far(method, monkeypatch):
    instance, record, pressed = generate("fab", 10, machines=2), Run.record, []

    def press_ctrl_c_once(run, *arguments):
        record(run, *arguments)
        if not pressed:
            pressed.append(True)
            signal.raise_signal(signal.SIGINT)

    METHODS[method].load(instance_of(SMALL))
    monkeypatch.setattr(Run, "record", press_ctrl_c_once)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        result = solve(instance, method, time_limit=math.inf, objective="flow_time")
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert (result.interrupted, result.status) == (True, "feasible")
    assert result.value == sum(job.end for job in result.schedule.timetable)


@pytest.mark.parametrize("method", EXACT)
def test_an_exact_method_is_never_worse_than_its_start(method):
    start = exhaustive_lots.best_plan(SMALL)
    assert solve(instance_of(SMALL), method, start=start, time_limit=0).value == exhaustive_lots.optimum(SMALL)


@pytest.mark.parametrize("method", EXACT)
def test_a_wait_in_a_replay_is_no_part_of_a_start(method):
    """Starting `a` only when `c` has ended keeps its family qualified for `b`, which no plan may do."""
    families = [Family("A", 2, 1, 0, 50, None, valid_for=10), Family("C", 1, 1, 0, 0, None)]
    lots = [Lot("a", "A", machines=["T1"]), Lot("b", "A", release=18), Lot("c", "C", release=8, machines=["T2"])]
    stream = Instance(families, lots=lots, machines=2, objective="lost_time")

    def dawdle(waiting, machine):
        mine = (lot for lot in waiting.lots.listed if machine.name in (lot.machines or ["T1"]))
        return next(mine, None) if machine.free_at >= 8 else None

    ran = replay(stream, dawdle, objective="lost_time").policies["dawdle"].schedule
    assert ran.instance is stream
    assert ran.value == 0
    assert solve(stream, method, start=ran).value_bound == solve(stream, method).value == 50
    assert certify(stream, ran, method=method).value_bound == 50


def test_hot_jobs_without_names_are_found_by_their_family():
    source = document(kinds="AAB", machines=machines({}, {"free_at": 1, "set_up_for": "A"}), lots=None)
    instance = instance_of(source)
    result = solve(instance, first=["A", "A"])
    assert result.schedule.sequences == {"T1": ["A"], "T2": ["A", "B"]}
    certificate = certify(instance, result.schedule.sequences, first=["A", "A"])
    assert (certificate.status, certificate.value) == ("optimal", 7 + 6 + 13)
