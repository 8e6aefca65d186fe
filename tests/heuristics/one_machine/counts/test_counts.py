"""The relaxation over batch counts, the listing of its choices, and their ordering."""

import csv
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from differential import proved_without_search
from exhaustive import optimum_of
from queues import (
    ROOMY,
    check_choosing,
    check_ordering,
    is_relaxed_choice,
    latest_positions,
    proved_by_counts,
    small_queue,
)
from samples import CASES
from subsets import ending, random_candidates

from qualrun import Family, Instance, generate, read, solve
from qualrun.engine.run import Run
from qualrun.heuristics.one_machine.counts import choosing, solver
from qualrun.heuristics.one_machine.counts.options import relaxation_of
from qualrun.heuristics.one_machine.counts.pricing import priced
from qualrun.heuristics.one_machine.prefix.candidates import prefix_problem

with (CASES / "queues" / "values.csv").open() as file:
    OPTIMA = {row["instance"]: int(row["overhead"]) for row in csv.DictReader(file)}


def queue(name):
    return read(CASES / "queues" / f"{name}.csv")


def test_an_option_uses_the_rows_in_which_its_jobs_must_lie():
    for seed in range(50):
        options, uses, room = ending(relaxation_of(random_candidates(seed, 5, 6), ROOMY))
        for option, row in zip(options[["jobs", "slack", "threshold", "returns"]].tolist(), uses, strict=True):
            assert row[:-1].tolist() == [sum(p < first for p in latest_positions(*option)) for first in room[:-1]]


@pytest.mark.parametrize("most_bytes", [ROOMY, 0])
def test_every_choice_is_listed_once_even_if_the_simplex_method_has_no_room(most_bytes):
    for seed in range(250):
        check_choosing(seed, most_bytes)


def test_every_choice_is_listed_once_whatever_the_floats_of_the_simplex_method_say(monkeypatch):
    real, rng = choosing._branch, np.random.default_rng(0)

    def spoiling(program, *rest):
        outcome = real(program, *rest)
        program.steps["value"] = rng.integers(2, size=len(program.steps))
        return outcome

    monkeypatch.setattr(choosing, "_branch", spoiling)
    for seed in range(60):
        check_choosing(seed)


def test_the_choice_of_an_unfinished_linear_program_fits():
    candidates = prefix_problem(generate("queue", 300, 1)).candidates
    start = ending(priced(ending(relaxation_of(candidates, ROOMY)), 20_000)).rounded_down
    assert len(start) > 10
    assert is_relaxed_choice(start[["jobs", "slack", "threshold", "returns"]].tolist())


@pytest.mark.parametrize(("families", "value"), [(3000, 204_450), (10_000, 696_588)])
def test_a_queue_of_thousands_of_families_is_proved(families, value):
    instance = generate("queue", families, 1)
    assert solve(instance, time_limit=math.inf).bound == value <= solve(instance, "one-batch").overhead


def test_a_choice_is_ordered_exactly_if_it_can_be():
    verdicts = Counter(check_ordering(seed) for seed in range(600))
    assert min(verdicts[True], verdicts[False]) > 70


def test_on_its_own_it_agrees_with_exhaustive_search():
    for instance in (small_queue(seed, 5, (1, 1, 2, 2, 3)) for seed in range(20)):
        overhead, bounds = proved_by_counts(instance)
        assert overhead == optimum_of(instance) == max(bounds) == bounds[-1]


def test_it_agrees_with_the_search_through_subsets_on_larger_queues():
    for instance in (small_queue(seed, 10) for seed in range(80)):
        overhead, bounds = proved_by_counts(instance)
        assert overhead == max(bounds) == proved_without_search(instance, pricing_steps=3)


def test_it_agrees_with_cpsat():
    for instance in (small_queue(seed, 12) for seed in range(100, 103)):
        result = solve(instance, "cpsat", time_limit=math.inf)
        assert (result.status, result.overhead) == ("optimal", proved_by_counts(instance)[0])


def test_a_choice_that_is_postponed_holds_the_bound_until_it_is_decided(monkeypatch):
    monkeypatch.setattr(solver._Choice, "allowance", property(lambda choice: 3000 ** choice.rank[1] - 2))
    overhead, bounds = proved_by_counts(queue("fresh-50-25-25"))
    assert overhead == max(bounds) == bounds[-1] == OPTIMA["fresh-50-25-25"]


def test_a_choice_too_deep_for_the_memory_is_never_counted_as_refuted(monkeypatch):
    real = solver.order
    monkeypatch.setattr(solver, "order", lambda chosen, _, *rest: real(chosen, 0, *rest))
    instance = Instance([Family("A", 2, 1, 1, 9, 4), Family("B", 2, 1, 1, 9, 4), Family("C", 9, 1, 1, 30, 20)])
    overhead, bounds = proved_by_counts(instance)
    assert max(bounds) <= optimum_of(instance) < overhead


def test_times_too_large_for_its_sums_are_left_to_the_other_proofs():
    plain = generate("queue-fresh", 12, jobs=(1, 1), threshold=(5, 10))
    families = [replace(f, setup=f.setup * 2**45, qual_run=f.qual_run * 2**45 + 1) for f in plain.families]
    assert max(proved_by_counts(Instance(families))[1]) == 0
    assert solve(Instance(families), time_limit=math.inf).status == "optimal"


@pytest.mark.parametrize(("name", "value"), OPTIMA.items())
@pytest.mark.parametrize("options", [{}, {"threads": 3}, {"memory": 300}])
def test_bnb_proves_queues_at_the_values_of_an_independent_program(name, value, options):
    result = solve(queue(name), time_limit=math.inf, **options)
    assert (result.status, result.overhead) == ("optimal", value)


@pytest.mark.parametrize(("name", "value"), OPTIMA.items())
def test_search_finds_those_values(name, value):
    assert solve(queue(name), "search").overhead == value


def test_decimal_times_scale_the_optimum():
    families = queue("fresh-50-10-30").families
    scaled = Instance(replace(f, setup=f.setup / 8, qual_run=f.qual_run / 8) for f in families)
    assert solve(scaled, time_limit=math.inf).bound == OPTIMA["fresh-50-10-30"] / 8


def test_times_with_no_common_unit_are_proved():
    rng = np.random.default_rng(0)
    families = generate("queue-fresh", 50, 1).families
    rough = [replace(f, qual_run=round(f.qual_run + rng.random(), 4)) for f in families]
    assert solve(Instance(rough), time_limit=math.inf).status == "optimal"


def test_a_run_on_a_queue_cut_off_anywhere_has_a_valid_bound(monkeypatch):
    instance, value, statuses = queue("fresh-50-25-25"), OPTIMA["fresh-50-25-25"], set()
    solve(instance, time_limit=math.inf)
    for polls in (round(1.5**power) for power in range(24)):
        countdown = iter(range(polls))
        monkeypatch.setattr(Run, "should_stop", lambda _, left=countdown: next(left, None) is None)
        result = solve(instance)
        assert result.bound <= value <= result.overhead
        statuses.add(result.status)
    assert statuses == {"feasible", "optimal"}
