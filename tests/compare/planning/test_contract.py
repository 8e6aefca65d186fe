"""What every method promises, whoever wrote it."""

import json
import math
import signal
from itertools import pairwise

import pytest
from exhaustive import optimum_of, overhead_of
from samples import awkward_instance, case, proved_values, worked_example

from qualrun import Family, InputError, Instance, evaluate, generate, solve
from qualrun.compare.planning.methods import METHODS
from qualrun.engine.run import Run

EXACT = [name for name, method in METHODS.items() if method.exact]
HEURISTICS = [name for name in METHODS if name not in EXACT]
every_method = pytest.mark.parametrize("method", METHODS)

A, B, C = Family("A", 3, 6, 2, 30, 1), Family("B", 2, 7, 3, 40, 1), Family("C", 2, 5, 4, 20, 2)
SMALL = Instance([A, B, C])
EDGE_CASES = {
    "one job": Instance([Family("A", 1, 1, 2, 3, 0)]),
    "no jobs": Instance([Family("A", 0, 1, 2, 3, 1)]),
    "an idle family that is set up": Instance([A, B, Family("idle", 0, 1, 9, 99, 1)], set_up_for="idle"),
    "all times zero": Instance([Family(name, 2, 0, 0, 0, 1) for name in "AB"]),
    "no thresholds": Instance([Family(name, 2, 1, 1, 9, None) for name in "AB"]),
    "thresholds of zero": Instance([Family(name, 2, 1, 1, 9, 0) for name in "AB"]),
    "all expired": Instance([Family(name, 2, 1, 1, 9, 1, since=5) for name in "AB"], set_up_for="B"),
    "decimals": Instance([Family("A", 3, 0.1, 0.1, 0.7, 1), Family("B", 3, 0.2, 0.2, 0.9, 1)]),
    "setups above qual-runs": Instance([Family(name, 3, 1, 50, 2, 1) for name in "AB"]),
    "the rule reaches": Instance([A, B, C], threshold_rule="reaches", set_up_for="C"),
}


def briefly(instance, method, **options):
    """Solve within a count of iterations where the method has one, so that no clock decides."""
    count = METHODS[method].iteration_parameter
    return solve(instance, method, **({count: 5} if count else {}), **options)


def assert_sound(result, optimum):
    assert result.overhead == overhead_of(result.instance, result.schedule.sequence) >= optimum
    if METHODS[result.method].exact:
        assert (result.status, result.overhead, result.bound, result.gap) == ("optimal", optimum, optimum, 0)
    else:
        assert (result.status, result.bound, result.gap) == ("feasible", None, None)


@every_method
@pytest.mark.parametrize("name", EDGE_CASES)
def test_edge_cases_get_a_sound_result(method, name):
    assert_sound(briefly(EDGE_CASES[name], method), optimum_of(EDGE_CASES[name]))


@pytest.mark.parametrize("method", HEURISTICS)
def test_a_heuristic_is_valid_and_never_below_the_optimum(method):
    for seed in range(120):
        instance = awkward_instance(seed)
        assert_sound(briefly(instance, method, seed=seed), optimum_of(instance))
    for name, optimum in proved_values().items():
        assert_sound(briefly(case(name), method), optimum)


@every_method
def test_the_result_is_json_with_the_promised_keys(method):
    data = json.loads(json.dumps(briefly(SMALL, method).to_dict(), allow_nan=False))
    assert set(data) == {
        *("format", "method", "status", "overhead", "bound", "gap", "makespan", "ratio"),
        *("setups", "qual_runs", "seconds", "batches"),
    }
    assert (data["format"], data["method"], data["makespan"]) == (1, method, data["batches"][-1]["end"])
    assert set(data["batches"][0]) == {"family", "jobs", "start", "end", "setup", "qual_run"}


@every_method
def test_the_trace_only_improves_and_ends_at_the_result(method):
    result = briefly(SMALL, method)
    assert (result.trace[-1].overhead, result.trace[-1].bound) == (result.overhead, result.bound)
    for earlier, later in pairwise(result.trace):
        assert earlier.seconds <= later.seconds <= result.seconds
        assert earlier.overhead >= later.overhead
        assert (earlier.bound or 0) <= (later.bound or 0)


@pytest.mark.parametrize("method", HEURISTICS)
def test_a_seed_repeats_exactly(method):
    first, second = (briefly(case("paper-40-1"), method, seed=7) for _ in range(2))
    assert first.schedule == second.schedule


@every_method
def test_any_seed_is_taken(method):
    assert_sound(briefly(SMALL, method, seed=2**62), optimum_of(SMALL))


@every_method
def test_no_time_at_all_still_gives_a_schedule_and_no_false_bound(method):
    result = solve(case("paper-8-1"), method, time_limit=0)
    optimum = proved_values()["paper-8-1"]
    assert (result.bound or 0) <= optimum <= overhead_of(result.instance, result.schedule.sequence)


@every_method
def test_ctrl_c_gives_the_best_so_far(method, monkeypatch):
    record = Run.record
    pressed = []

    def press_ctrl_c_once(run, *arguments):
        record(run, *arguments)
        if not pressed:
            pressed.append(True)
            signal.raise_signal(signal.SIGINT)

    METHODS[method].load()
    monkeypatch.setattr(Run, "record", press_ctrl_c_once)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        result = solve(case("wide-6-1"), method, time_limit=math.inf)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert result.interrupted
    assert result.overhead == overhead_of(result.instance, result.schedule.sequence)


@pytest.mark.parametrize("method", EXACT)
def test_an_exact_method_is_never_worse_than_its_start_or_the_grouped_schedule(method):
    instance = worked_example()
    good, bad = evaluate(instance, "AABCAABCAABCCBB"), evaluate(instance, "AAAABBBBCCCCAAB")
    assert (good.overhead, bad.overhead) == (80, 293)
    assert solve(instance, method, start=good, time_limit=0).overhead == 80
    assert solve(instance, method, start=bad, time_limit=0).overhead <= 140


@pytest.mark.parametrize("method", HEURISTICS)
def test_a_heuristic_refuses_a_start(method):
    with pytest.raises(InputError, match="takes no start"):
        solve(SMALL, method, start="AAABBCC")


@every_method
def test_an_unknown_parameter_is_refused(method):
    with pytest.raises(InputError, match="colour"):
        solve(SMALL, method, colour="red")


@pytest.mark.parametrize("method", [*HEURISTICS, "bnb"])
def test_many_families_get_a_schedule(method):
    instance = generate(families=3000)
    assert sum(batch.jobs for batch in solve(instance, method, time_limit=0.1).batches) == instance.jobs


def pinwheel(periods, jobs):
    rows = zip(periods, jobs, strict=True)
    return Instance([Family(f"every {period}", count, 1, 0, 1, period - 1) for period, count in rows])


@pytest.mark.parametrize("method", ["bnb", "cpsat", "highs-flow"])
def test_pinwheel_schedules_are_found_where_they_exist_and_only_there(method):
    possible = solve(pinwheel((3, 4, 5, 8), (6, 4, 4, 2)), method)
    impossible = solve(pinwheel((2, 3, 6), (8, 8, 8)), method)
    assert (possible.status, possible.overhead) == ("optimal", 0)
    assert (impossible.status, impossible.overhead) == ("optimal", 1)
