"""`highs`, `highs-flow` and `cpsat`, through `solve`."""

import dataclasses
import math
import random
import signal
import subprocess
import sys

import pytest
from exhaustive import optimum_of, overhead_of
from hypothesis import example, given, settings
from hypothesis import strategies as st
from samples import awkward_instance, awkward_instances, case, proved_values, worked_example

from qualrun import Family, InputError, Instance, generate, solve

METHODS = ["highs", "highs-flow", "cpsat"]
every_method = pytest.mark.parametrize("method", METHODS)


def assert_proves_the_optimum(instance, method):
    result = solve(instance, method, time_limit=math.inf)
    assert result.status == "optimal"
    assert result.overhead == overhead_of(instance, result.schedule.sequence) == optimum_of(instance)


@st.composite
def near_ties(draw, factor):
    """Large times whose last digit decides."""
    rng = random.Random(draw(st.integers(0, 2**32)))
    small = awkward_instance(rng, 3, 3)
    families = [
        dataclasses.replace(
            f,
            setup=int(f.setup) * factor + rng.randint(0, 2),
            qual_run=int(f.qual_run) * factor + rng.randint(0, 2),
        )
        for f in small.families
    ]
    return Instance(families, set_up_for=small.set_up_for, threshold_rule=small.threshold_rule)


@settings(max_examples=60)
@given(awkward_instances(4, 3))
def test_highs_agrees_with_exhaustive_search(instance):
    assert_proves_the_optimum(instance, "highs")


@pytest.mark.parametrize("method", ["highs-flow", "cpsat"])
@settings(max_examples=100)
@given(instance=awkward_instances())
@example(instance=awkward_instance(51, 5, 3))  # a family whose setup is above its qual-run must not be split
def test_a_prefix_model_agrees_with_exhaustive_search(method, instance):
    assert_proves_the_optimum(instance, method)


@every_method
@pytest.mark.parametrize(
    ("rows", "set_up_for"),
    [
        pytest.param([("A", 3, 1, 4, 9, 0)], None, id="one family"),
        pytest.param([("A", 0, 1, 4, 9, 1), ("B", 0, 1, 4, 9, 1)], "A", id="no jobs"),
        pytest.param([("A", 2, 1, 1, 9, 0), ("B", 2, 1, 1, 8, 0)], None, id="threshold 0"),
        pytest.param([("A", 3, 1, 0, 9, 1), ("B", 3, 1, 0, 8, 1)], None, id="zero setups"),
        pytest.param([("A", 3, 1, 9, 4, 1), ("B", 3, 1, 8, 5, 1)], "B", id="setups above qual-runs"),
        pytest.param([("A", 2, 1, 7, 9, 1, 5), ("B", 2, 1, 1, 3, 1)], "A", id="set up but expired"),
        pytest.param([("A", 2, 1, 7, 9, None), ("B", 2, 1, 1, 8, 1)], "A", id="set up and never expiring"),
        pytest.param([("A", 0, 1, 7, 9, 1), ("B", 2, 1, 1, 8, 1, 1)], "A", id="set up without jobs"),
    ],
)
def test_an_edge_case_is_proved(method, rows, set_up_for):
    assert_proves_the_optimum(Instance([Family(*row) for row in rows], set_up_for=set_up_for), method)


@every_method
@settings(max_examples=20)
@given(instance=near_ties(12_000))
def test_costs_of_six_digits_are_proved_to_the_last(method, instance):
    assert_proves_the_optimum(instance, method)


@settings(max_examples=20)
@given(near_ties(10**6))
def test_cpsat_proves_costs_of_eight_digits(instance):
    assert_proves_the_optimum(instance, "cpsat")


@every_method
@settings(max_examples=20)
@given(instance=near_ties(10**15))
def test_costs_beyond_a_float_still_get_a_valid_and_close_bound(method, instance):
    result, optimum = solve(instance, method, time_limit=math.inf), optimum_of(instance)
    largest = max(max(f.setup, f.qual_run) for f in instance.families)
    assert optimum - largest // 10**4 <= result.bound <= optimum <= result.overhead


@every_method
def test_decimals_in_processing_times_do_not_stand_in_the_way_of_a_proof(method):
    rows = [("A", 3, 0.333333333, 0.5, 6, 1), ("B", 3, 1000.000000001, 1.5, 7, 2)]
    assert_proves_the_optimum(Instance([Family(*row) for row in rows]), method)


@pytest.mark.parametrize(
    ("method", "name"), [("highs-flow", "paper-4-1"), ("cpsat", "paper-5-1"), ("cpsat", "paper-6-1")]
)
def test_a_known_optimum_beyond_exhaustive_search_is_proved(method, name):
    result = solve(case(name), method, time_limit=math.inf)
    assert (result.status, result.overhead) == ("optimal", proved_values()[name])


@every_method
def test_a_start_is_put_in_prefix_form_even_with_no_time(method):
    # C pays a qual-run anyway, so its first job only adds a setup.
    start = list("CAABBAABBAABCCC")
    result = solve(worked_example(), method, start=start, time_limit=0)
    assert result.overhead < min(140, overhead_of(worked_example(), start))


@every_method
def test_a_run_cut_short_has_a_valid_bound(method):
    result = solve(case("paper-15-1"), method, time_limit=0.5)
    assert result.bound <= proved_values()["paper-15-1"] <= result.overhead


@every_method
def test_ctrl_c_keeps_what_the_solver_has_reported(method):
    instance = case("paper-15-1")
    before = solve(instance, method, time_limit=0)

    def interrupt_after_news(progress):
        if (progress.overhead, progress.bound) != (before.overhead, before.bound) and not pressed:
            pressed.append(progress)
            signal.raise_signal(signal.SIGINT)

    pressed = []
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = solve(instance, method, time_limit=math.inf, on_progress=interrupt_after_news)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert result.interrupted
    assert pressed[0].bound <= result.bound <= proved_values()["paper-15-1"]
    assert result.overhead <= pressed[0].overhead


@every_method
def test_threads_and_seed_may_change_between_runs(method):
    instance = Instance([Family("A", 3, 1, 1, 9, 1), Family("B", 3, 1, 2, 8, 2), Family("C", 2, 1, 1, 7, 2)])
    results = [solve(instance, method, threads=threads, seed=2**62) for threads in (1, 2, 1)]
    assert {(result.status, result.overhead) for result in results} == {("optimal", optimum_of(instance))}


@pytest.mark.parametrize(
    ("method", "instance"),
    [
        ("highs", generate(families=1000)),
        ("highs-flow", generate("loose", 30)),
        ("highs-flow", generate(families=3, jobs=(10**6, 10**6))),
        ("cpsat", generate(families=3, jobs=(10**6, 10**6))),
        ("cpsat", generate(families=3000, jobs=(1, 1), threshold=(2500, 2900))),
    ],
)
def test_a_model_too_large_is_refused_and_bnb_is_named(method, instance):
    with pytest.raises(InputError, match=f"too large for {method}:.*bnb"):
        solve(instance, method)


@pytest.mark.parametrize("order", ["highs cpsat", "cpsat highs"])
def test_both_solvers_work_in_one_fresh_process(order):
    """Each is used through qualrun, and then directly, as a user with our Pyomo model would."""
    program = """
import sys, qualrun
instance = qualrun.Instance([qualrun.Family("A", 2, 0, 1, 9, 1), qualrun.Family("B", 2, 0, 1, 9, 1)])
for method in sys.argv[1:]:
    print(qualrun.solve(instance, method).bound)
    if method == "highs":
        from pyomo.contrib.solver.common.factory import SolverFactory
        model = qualrun.pyomo_model(instance)
        print(round(SolverFactory("highs").solve(model).incumbent_objective))
    else:
        from ortools.sat.python import cp_model
        model, solver = cp_model.CpModel(), cp_model.CpSolver()
        model.minimize(model.new_int_var(4, 9, "x"))
        solver.solve(model)
        print(round(solver.objective_value))
"""
    done = subprocess.run([sys.executable, "-c", program, *order.split()], capture_output=True, text=True)
    assert (done.stdout.split(), done.stderr, done.returncode) == (["4"] * 4, "", 0)
