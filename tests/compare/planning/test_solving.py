"""`solve` itself, and the run that it hands to a method."""

import math
import signal
from concurrent.futures import ThreadPoolExecutor

import pytest
from samples import worked_example

from qualrun import InputError, evaluate, solve
from qualrun.compare.planning.methods import Method


def solve_with(monkeypatch, solver, method="bnb", **options):
    """Solve the worked example with a stand-in for the method's own code."""
    monkeypatch.setattr(Method, "load", lambda *_: lambda run, _: solver(run))
    return solve(worked_example(), method, **options)


@pytest.fixture
def ctrl_c_as_on_a_terminal():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


def test_the_default_method_proves_the_worked_example():
    result = solve(worked_example())
    assert (result.method, result.status, result.overhead) == ("bnb", "optimal", 80)
    assert solve(worked_example(threshold_rule="reaches")).overhead == 102


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "macd"}, "unknown method 'macd'; did you mean 'macde'"),
        ({"method": None}, "unknown method None"),
        ({"time_limit": -1}, "must not be negative"),
        ({"time_limit": math.nan}, "time limit must be a number"),
        ({"time_limit": "soon"}, "time limit must be a number"),
        ({"seed": -1}, "seed must not be negative"),
        ({"seed": 1.5}, "seed must be a whole number"),
        ({"threads": 0}, "threads must be from 1"),
        ({"start": "AB"}, "'A' has 1 jobs in the schedule but 6"),
        ({"method": "grouped", "delta": 1}, "grouped has no parameters"),
        ({"on_progress": True}, "on_progress must be a function"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(worked_example(), **options)


def test_a_path_is_answered_with_the_way_to_read_it():
    with pytest.raises(InputError, match=r"qualrun\.read"):
        solve("families.csv")


@pytest.mark.parametrize(("method", "limit"), [("bnb", 60), ("macde", math.inf)])
def test_only_exact_methods_have_a_time_limit_by_default(monkeypatch, method, limit):
    seen = []
    solve_with(monkeypatch, lambda run: seen.append(run.time_limit), method)
    assert seen == [limit]


def test_a_bound_below_the_overhead_gives_a_gap_and_no_proof(monkeypatch):
    result = solve_with(monkeypatch, lambda run: run.raise_bound(139))
    assert (result.status, result.overhead, result.bound, result.gap) == ("feasible", 140, 139, 1 / 140)


def test_a_bound_above_the_overhead_is_never_reported(monkeypatch):
    with pytest.raises(RuntimeError, match="bug in qualrun"):
        solve_with(monkeypatch, lambda run: run.raise_bound(141))


def test_progress_reports_the_best_and_the_bound(monkeypatch):
    seen = []

    def solver(run):
        run.offer(evaluate(run.instance, "AABCAABCAABCCBB"))
        run.raise_bound(70)
        while not seen and not run.should_stop():
            pass

    solve_with(monkeypatch, solver, on_progress=seen.append)
    assert [(point.overhead, point.bound) for point in seen] == [(80, 70)]


@pytest.mark.usefixtures("ctrl_c_as_on_a_terminal")
def test_a_second_ctrl_c_raises(monkeypatch):
    def deaf(_):
        signal.raise_signal(signal.SIGINT)
        signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        solve_with(monkeypatch, deaf)


@pytest.mark.usefixtures("ctrl_c_as_on_a_terminal")
def test_a_programs_own_handler_of_ctrl_c_is_left_in_place(monkeypatch):
    heard = []
    signal.signal(signal.SIGINT, lambda *_: heard.append(True))
    assert not solve_with(monkeypatch, lambda _: signal.raise_signal(signal.SIGINT)).interrupted
    assert heard


def test_threads_may_solve_the_same_instance_at_once():
    instance = worked_example()
    alone = solve(instance, "macde").schedule
    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda _: solve(instance, "macde").schedule, range(3))) == [alone] * 3
