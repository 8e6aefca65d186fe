"""`bnb` on groups and limits in time."""

import math
import signal
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import highspy
import pytest
from differential_groups import check
from exhaustive_groups import optimum_of_group, value_of
from group_samples import awkward_group, crowded_group, group_case, group_values, tight_group

from qualrun import Family, InputError, Instance, Machine, QualrunWarning, generate, solve
from qualrun.compare.planning.methods import METHODS
from qualrun.engine.run import Run
from qualrun.instances.problem.instance import group_of
from qualrun.instances.problem.quantities import LARGEST
from qualrun.models.groups.master import Master
from qualrun.models.groups.programs import INFINITY, ColumnProgram


@pytest.mark.parametrize(("draw", "count"), [(awkward_group, 30), (tight_group, 10), (crowded_group, 10)])
def test_optimum_and_tie_break_agree_with_exhaustive_search(draw, count):
    for seed in range(count):
        check(draw(seed))


@pytest.mark.parametrize(("name", "makespan"), [*((n, v[0]) for n, v in group_values().items()), ("fab-3-12", 578)])
def test_known_optima_are_proved(name, makespan):
    result = solve(group_case(name), time_limit=math.inf)
    assert (result.status, result.makespan, result.makespan_bound) == ("optimal", makespan, makespan)


def test_times_too_fine_for_the_models_still_get_a_true_proof():
    for seed in range(6):
        coarse, fine = tight_group(seed), 10**9
        families = [
            replace(f, processing=f.processing * fine + row, setup=f.setup * fine, qual_run=f.qual_run * fine)
            for row, f in enumerate(coarse.families)
        ]
        families = [
            replace(f, valid_for=f.valid_for and f.valid_for * fine + 1, age=f.age * fine) for f in families
        ]
        check(Instance(families, machines=[replace(m, free_at=123_456_789) for m in coarse.machines]))


def test_no_time_at_all_gives_the_start_and_no_false_bound():
    instance = group_case("tiny-3")
    start = solve(instance, "search", iterations=20)
    result = solve(instance, start=start, time_limit=0)
    assert result.makespan_bound <= optimum_of_group(instance).makespan <= result.makespan <= start.makespan


def test_ctrl_c_inside_the_solver_gives_the_best_so_far(monkeypatch):
    solving = Master.solve

    def interrupted(master, budget, *others, **options):
        signal.raise_signal(signal.SIGINT)
        return solving(master, 10**12, *others, **options)

    monkeypatch.setattr(Master, "solve", interrupted)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        result = solve(generate("fab-timed", 40, 1, machines=5), time_limit=math.inf)
    finally:
        signal.signal(signal.SIGINT, before)
    assert (result.interrupted, result.status) == (True, "feasible")
    assert value_of(result.schedule).overhead == result.overhead


def test_a_group_too_large_for_every_model_gets_a_schedule_and_a_bound(monkeypatch):
    polls = iter(range(10**9))
    monkeypatch.setattr(Run, "should_stop", lambda _: next(polls) > 600)
    instance = generate("fab", 30, machines=20, jobs=(200, 400))
    result = solve(instance, memory=300, time_limit=math.inf)
    assert 0 < result.bound < result.overhead < solve(instance, "grouped").overhead


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("feature", ["several machines", "limits in time"])
def test_a_method_takes_a_feature_or_refuses_it_by_name(method, feature):
    families = [Family("A", 2, 6, 2, 30, 1), Family("B", 2, 7, 3, 40, 1)]
    if feature == "several machines":
        instance = Instance(families, machines=[Machine("X", cannot_run=["B"]), Machine("Y", free_at=3)])
    else:
        instance = Instance([replace(family, threshold=None, valid_for=9) for family in families])
    if not METHODS[method].takes(instance):
        with pytest.raises(InputError, match=f"{method} cannot take {feature}; these can: bnb"):
            solve(instance, method)
        return
    count = METHODS[method].iteration_parameter
    result, optimum = solve(instance, method, **({count: 5} if count else {})), optimum_of_group(instance)
    assert value_of(result.schedule).overhead == result.overhead >= optimum.overhead
    assert result.bound == (optimum.overhead if METHODS[method].exact else None)
    assert (result.trace[-1].overhead, result.trace[-1].bound) == (result.overhead, result.bound)


def scaled_up(instance):
    """The instance in a unit so small that its longest schedule nears the limit, if its times are whole."""
    factor = LARGEST // (group_of(instance).horizon * len(instance.machines))

    def scaled(item, *fields):
        return replace(item, **{name: getattr(item, name) * factor for name in fields if getattr(item, name)})

    times = ("processing", "setup", "qual_run", "valid_for", "age")
    families = [
        replace(f, valid_for=f.valid_for and min(f.valid_for, LARGEST // factor)) for f in instance.families
    ]
    families = [scaled(family, *times) for family in families]
    return Instance(families, machines=[scaled(machine, "free_at") for machine in instance.machines])


def test_times_near_the_limit_do_not_overflow_into_a_false_proof():
    huge = Family("G", 2, 22 * 10**17, 0, 5, 4, valid_for=43 * 10**17)
    instance = Instance([Family("A", 3, 4, 0, 5, 1), Family("B", 2, 1, 2, 7, 1), huge])
    assert solve(instance).overhead == optimum_of_group(instance).overhead == 4
    for seed in range(6):
        check(scaled_up(tight_group(seed)))


def test_the_callers_own_highs_runs_before_and_after_with_any_threads():
    def own_run(threads):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", threads)
        highs.addVar(0, 1)
        return highs.run()

    def in_turn(first, then):
        before = own_run(first) if first else highspy.HighsStatus.kOk
        program = ColumnProgram([1], [INFINITY])
        program.add_column(2, [0], [1])
        return before, program.solve()[0], own_run(then)

    for first, then in [(None, 1), (None, 3), (3, 3)]:
        with ThreadPoolExecutor(1) as fresh:  # a thread that has no scheduler yet
            assert fresh.submit(in_turn, first, then).result() == (
                highspy.HighsStatus.kOk,
                2,
                highspy.HighsStatus.kOk,
            )


@pytest.mark.parametrize("method", ["bnb", "search", "one-batch"])
def test_a_machine_that_is_free_too_late_changes_nothing(method):
    families = [Family("A", 2, 60, 8, 60, 2), Family("B", 2, 50, 5, 70, 2), Family("C", 1, 40, 5, 40, 2)]
    early = [Machine("X"), Machine("Y", free_at=10)]
    count = {"iterations": 10} if method == "search" else {}
    alone = solve(Instance(families, machines=early), method, **count)
    result = solve(Instance(families, machines=[Machine("Z", free_at=720), *early]), method, **count)
    assert (result.makespan, result.overhead, result.bound) == (alone.makespan, alone.overhead, alone.bound)
    assert result.makespan == optimum_of_group(result.instance).makespan


def test_the_samples_have_machines_that_are_best_left_unused():
    for draw in (awkward_group, crowded_group):
        instances = [one for one in map(draw, range(30)) if one.machines]
        assert sum(optimum_of_group(one).makespan < max(m.free_at for m in one.machines) for one in instances) >= 3


def test_memory_that_cannot_hold_the_instance_is_warned_of_before_the_search(monkeypatch):
    instance = generate("paper", 5000, machines=1000, jobs=(1, 1))
    monkeypatch.setattr("qualrun.models.groups.bnb.Annealing", None)
    with warnings.catch_warnings(action="error"), pytest.raises(QualrunWarning, match="300 MB") as caught:
        solve(instance, memory=300)
    assert caught.value.code == "memory-too-small"
