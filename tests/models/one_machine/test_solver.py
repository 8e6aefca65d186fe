"""The method as a whole."""

import math
import os
import random
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest
from differential import ONE_BUCKET, check_instance, proved_without_search
from exhaustive import overhead_of
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import awkward_instance, case, proved_values

from qualrun import Family, InputError, Instance, generate, solve
from qualrun.engine.run import Run


def optimum(instance, method="bnb", **options):
    result = solve(instance, method, time_limit=math.inf, **options)
    assert result.status == "optimal"
    return result.overhead


@settings(max_examples=400)
@given(st.integers(0, 2**32))
def test_it_agrees_with_exhaustive_search(seed):
    check_instance(seed)


@pytest.mark.parametrize(("name", "value"), proved_values().items())
def test_it_proves_what_an_independent_program_proved(name, value):
    assert optimum(case(name)) == value


@pytest.mark.parametrize("name", ["paper-8-1", "paper-15-2", "paper-25-3", "mid-8-1"])
def test_the_proof_needs_neither_the_search_nor_room_in_its_table(name):
    assert proved_without_search(case(name), ONE_BUCKET, 5) == optimum(case(name))


@pytest.mark.parametrize(("method", "count"), [("cpsat", 25), ("highs-flow", 10)])
def test_it_agrees_with_a_general_solver_beyond_exhaustive_sizes(method, count):
    instances = (awkward_instance(seed, 8, 4) for seed in range(10 * count))
    for instance in [instance for instance in instances if 16 < instance.jobs < 22][:count]:
        assert proved_without_search(instance) == optimum(instance) == optimum(instance, method)


@pytest.mark.parametrize("seed", [0, 5, 6, 7, 8])
def test_a_prefix_of_more_members_than_the_bound_tracks_is_proved(seed):
    instance = generate(families=16, seed=seed, jobs=(1, 2), threshold=(6, 20))
    result = solve(instance, time_limit=math.inf)
    assert len(instance.families) - result.qual_runs > 14
    assert result.bound == proved_without_search(instance, pricing_steps=8) == optimum(instance, "cpsat")


@pytest.mark.parametrize("name", ["paper-15-1", "paper-40-2"])
def test_a_run_cut_off_anywhere_has_a_schedule_and_a_valid_bound(name, monkeypatch):
    instance, value, statuses = case(name), proved_values()[name], set()
    optimum(instance)
    for polls in (round(1.5**power) for power in range(26)):
        countdown = iter(range(polls))
        monkeypatch.setattr(Run, "should_stop", lambda _, left=countdown: next(left, None) is None)
        result = solve(instance)
        assert result.bound <= value <= result.overhead == overhead_of(instance, result.schedule.sequence)
        statuses.add(result.status)
    assert statuses == {"feasible", "optimal"}


@pytest.mark.parametrize("seed", [201, 202])
def test_the_optimum_of_40_families_moves_as_it_must(seed):
    rng, families = random.Random(seed), list(generate("paper", 40, seed).families)
    value = optimum(Instance(families))
    rng.shuffle(families)
    assert optimum(Instance(families), seed=seed) == value
    assert optimum(Instance(replace(f, setup=f.setup / 8, qual_run=f.qual_run / 8) for f in families)) == value / 8
    one_more = [replace(f, threshold=f.threshold + 1) for f in families]
    assert optimum(Instance(one_more, threshold_rule="reaches")) == value
    raised = [replace(f, threshold=min(8, f.threshold + rng.randint(0, 1))) for f in families]
    assert optimum(Instance(raised)) <= value


@pytest.mark.parametrize("threads", [2, 5])
def test_threads_prove_the_same(threads):
    for name in ("paper-25-1", "paper-40-1", "paper-40-3"):
        assert optimum(case(name), threads=threads) == proved_values()[name]


def test_thousands_of_identical_families_are_proved():
    instance = Instance(Family(f"F{row}", 2, 1, 1, 50, 3) for row in range(3000))
    # Four can start within 3 jobs. In A B C DD that leaves A waiting for 4, so it is A B C D A B C D.
    assert optimum(instance) == 3000 * 51 - (4 * 50 - 4)


def test_the_least_memory_is_enough_and_less_is_refused():
    assert optimum(case("paper-25-1"), memory=300) == proved_values()["paper-25-1"]
    with pytest.raises(InputError, match="at least 300"):
        solve(case("paper-3-1"), memory=299)


IN_A_FRESH_PROCESS = """
import math
from numba.core import event
from differential import proved_without_search
from samples import awkward_instance
from qualrun import generate, solve
solve(generate("queue", 20), time_limit=1e-9)
with event.install_recorder("numba:compile") as later:
    for instance in [generate("paper", 25), *(awkward_instance(seed, 7, 5) for seed in range(150))]:
        print(solve(instance, time_limit=math.inf), proved_without_search(instance))
    for kind, families in [("loose", 40), ("loose", 13), ("wide", 8), ("long", 20), ("queue-fresh", 60)]:
        print(solve(generate(kind, families), "search", iterations=30))
        solve(generate(kind, families), time_limit=0.2)
assert not later.buffer, "a kernel was compiled on the clock"
"""


def test_no_index_is_out_of_bounds_nothing_compiles_late_and_a_warm_cache_gives_the_same(tmp_path):
    env = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    env["PYTHONPATH"] = str(Path(__file__).parents[2])
    command = [sys.executable, "-c", IN_A_FRESH_PROCESS]
    cold, warm = (subprocess.run(command, env=env, capture_output=True, text=True) for _ in range(2))
    assert (cold.returncode, cold.stderr.count("compiling")) == (0, 1), cold.stderr
    assert (warm.returncode, warm.stdout, warm.stderr) == (0, cold.stdout, "")
