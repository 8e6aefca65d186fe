"""`cpsat` and `highs` on groups and with limits in time, through `solve`."""

import dataclasses
import math
import signal

import pytest
from exhaustive_groups import optimum_of_group, value_of
from group_samples import awkward_group, group_case, group_values

from qualrun import Family, InputError, Instance, Machine, solve

every_method = pytest.mark.parametrize("method", ["cpsat", "highs"])


def assert_proves_the_optimum(instance, method):
    result = solve(instance, method, time_limit=math.inf)
    assert (result.status, value_of(result.schedule)) == ("optimal", optimum_of_group(instance))


@pytest.mark.parametrize(("method", "count"), [("cpsat", 120), ("highs", 25)])
def test_the_makespan_and_the_tie_break_agree_with_exhaustive_search(method, count):
    for seed in range(count):
        assert_proves_the_optimum(awkward_group(seed), method)


@every_method
def test_the_known_optima_are_proved(method):
    for name, values in list(group_values().items())[:: 1 if method == "cpsat" else 3]:
        result = solve(group_case(name), method, time_limit=math.inf)
        assert (result.status, result.makespan, result.overhead) == ("optimal", *values)


def family(name, jobs=2, processing=3, setup=1, qual_run=20, threshold=None, **limits):
    return Family(name, jobs, processing, setup, qual_run, threshold, **limits)


EDGES = {
    "no jobs": Instance([family("A", 0)], machines=[Machine("T1"), Machine("T2", free_at=4)]),
    "a machine that returns tomorrow": Instance(
        [family("A"), family("B")], machines=[Machine("T1"), Machine("T2"), Machine("T3", free_at=720)]
    ),
    "a machine that is free just before the end": Instance(
        [family("A", 3, setup=0)], machines=[Machine("T1"), Machine("T2"), Machine("T3", free_at=5)]
    ),
    "set up but expired": Instance([family("A", setup=9, valid_for=1, age=2), family("B")], set_up_for="A"),
    **{
        f"a first job {late} late": Instance([family("A", 1, valid_for=4 - late), family("B", 1, valid_for=0)])
        for late in (0, 1)
    },
    **{
        f"a return {late} late": Instance([family("A", valid_for=4 - late, age=2), family("B", 1, valid_for=4)])
        for late in (0, 1)
    },
    **{
        f"a return {late} jobs late": Instance(
            [
                family("A", threshold=2 - late, since=2 - late),
                family("B", 1, threshold=1),
                family("C", 1, valid_for=8),
            ]
        )
        for late in (0, 1)
    },
    "the count and the clock want other orders": Instance(
        [family("A", 1, threshold=0), family("B", 1, valid_for=0), family("C", threshold=3, valid_for=5)]
    ),
    "a batch of no time before the opening": Instance(
        [family("A", setup=9, valid_for=0), family("B", processing=0, setup=0, valid_for=0)], set_up_for="A"
    ),
    "an early machine wastes nothing": Instance(
        [family("A", 1, threshold=1, qual_run=30), family("B", 1, threshold=0), family("C", 1, processing=99)],
        machines=[Machine("T1", cannot_run=["C"]), Machine("T2", cannot_run=["A", "B"])],
    ),
}


@every_method
@pytest.mark.parametrize("name", EDGES)
def test_an_edge_case_is_proved(method, name):
    assert_proves_the_optimum(EDGES[name], method)


def stretched(instance, factor):
    """The instance with large times whose last digits differ."""

    def times(item, *names):
        values = {name: getattr(item, name) for name in names}
        longer = {k: round(v * 100) * factor + len(k) % 3 for k, v in values.items() if v is not None}
        return dataclasses.replace(item, **longer)

    families = [times(f, "processing", "setup", "qual_run", "valid_for", "age") for f in instance.families]
    machines = [dataclasses.replace(times(machine, "free_at"), age={}) for machine in instance.machines]
    return dataclasses.replace(instance, families=families, machines=machines or None)


@every_method
def test_times_beyond_a_float_still_get_a_valid_bound(method):
    """It is close, too, unless rounding hides that a limit is missed by one tick."""
    close = 0
    for seed in range(12):
        instance = stretched(awkward_group(seed, most_jobs=5), 10**11)
        result = solve(instance, method, time_limit=math.inf)
        assert result.bound <= optimum_of_group(instance)[1] <= result.overhead
        close += result.makespan_bound >= 0.99 * result.makespan
    assert close >= 9


@every_method
def test_ctrl_c_keeps_a_valid_bound(method):
    def interrupt(progress):
        if progress.bound and not pressed:
            pressed.append(progress)
            signal.raise_signal(signal.SIGINT)

    pressed = []
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = solve(group_case("fab-3-20"), method, time_limit=math.inf, on_progress=interrupt)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert result.interrupted
    assert pressed[0].bound <= result.bound
    assert result.makespan_bound <= 1367  # a schedule that is known


@pytest.mark.parametrize(
    ("method", "families", "machines", "what"),
    [("highs", 500, 40, "coefficients"), ("cpsat", 1000, 40, "batches"), ("cpsat", 300, 1, "pairs of batches")],
)
def test_a_model_too_large_is_refused(method, families, machines, what):
    rows = [family(f"F{row}", threshold=9, valid_for=50) for row in range(families)]
    with pytest.raises(InputError, match=f"too large for {method}:.* {what}.*bnb"):
        solve(Instance(rows, machines=machines), method)
