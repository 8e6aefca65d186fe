"""MACDE and DE as a user calls them."""

import pytest
from samples import case, worked_example

from qualrun import Family, InputError, Instance, solve
from qualrun.heuristics.paper import evolution
from qualrun.heuristics.paper.evolution import Evolution
from qualrun.heuristics.paper.operators import adaptive_delta

both = pytest.mark.parametrize("method", ["macde", "de"])


def curve(result):
    return [(point.iteration, point.overhead) for point in result.trace]


@both
def test_the_worked_example_is_solved(method):
    assert solve(worked_example(), method).overhead == 80


@both
def test_the_trace_has_a_point_for_each_generation_and_falls(method):
    result = solve(case("paper-40-1"), method, generations=60)
    iterations, overheads = zip(*curve(result), strict=True)
    assert iterations == tuple(range(61))
    assert list(overheads) == sorted(overheads, reverse=True)
    assert overheads[0] > overheads[-1] == result.overhead


@both
def test_a_longer_run_continues_a_shorter_one(method):
    short, long = (solve(case("paper-25-1"), method, seed=5, generations=count) for count in (30, 60))
    assert curve(long)[:31] == curve(short)


@both
def test_the_size_of_the_slices_does_not_change_the_run(method, monkeypatch):
    whole = solve(case("paper-25-1"), method, generations=30)
    monkeypatch.setattr(evolution, "decodings_a_slice", lambda *_: 7)
    sliced = solve(case("paper-25-1"), method, generations=30)
    assert (curve(sliced), sliced.schedule) == (curve(whole), whole.schedule)


@pytest.mark.parametrize(
    "change",
    [{"seed": 1}, {"population": 12}, {"delta": 0.9}, {"crossover": 0.1}, {"countdown": 3}, {"slack": "actual"}],
)
def test_every_setting_changes_the_run(change):
    assert curve(solve(case("paper-40-1"), "macde", **change)) != curve(solve(case("paper-40-1"), "macde"))


@both
def test_without_a_count_of_generations_it_runs_to_the_time_limit(method):
    assert solve(worked_example(), method, generations=None, time_limit=0.05).seconds >= 0.04
    with pytest.raises(InputError, match="time limit"):
        solve(worked_example(), method, generations=None)


def test_a_long_run_traces_only_improvements_and_its_end(monkeypatch):
    full = curve(solve(case("paper-40-1"), "de"))
    monkeypatch.setattr(evolution, "_GENERATIONS_ALL_TRACED", 5)
    expected = [(k, value) for k, value in full if k <= 5 or k == 100 or value < full[k - 1][1]]
    assert curve(solve(case("paper-40-1"), "de")) == expected


def logged_steps(monkeypatch, method):
    """What a run does when no generation improves."""
    steps = []
    monkeypatch.setattr(Evolution, "breed", lambda _, delta: steps.append(delta))
    monkeypatch.setattr(Evolution, "catastrophe", lambda _: steps.append("catastrophe"))
    solve(worked_example(), method, generations=12)
    return steps


def test_macde_raises_delta_and_then_starts_anew_when_it_stalls(monkeypatch):
    deltas = [adaptive_delta(0.3, left, 10) for left in range(10, 0, -1)]
    assert logged_steps(monkeypatch, "macde") == [*deltas, "catastrophe", 0.3, 0.3]


def test_de_keeps_its_delta_and_has_no_catastrophe(monkeypatch):
    assert logged_steps(monkeypatch, "de") == [0.3] * 12


def test_a_catastrophe_keeps_the_best_and_draws_the_rest_anew(monkeypatch):
    catastrophe, survivors = Evolution.catastrophe, []

    def watched(self):
        before, best = {row.tobytes() for row in self._targets.keys}, self.best
        catastrophe(self)
        kept = [row.tobytes() in before for row in self._targets.keys]
        survivors.append(self._fitness[kept].tolist() == [best])

    monkeypatch.setattr(Evolution, "catastrophe", watched)
    solve(case("paper-15-1"), "macde")
    assert survivors
    assert all(survivors)


@pytest.mark.parametrize(
    ("method", "keys"), [("macde", {}), ("macde", {"slack": "actual"}), ("de", {}), ("csh", {})]
)
def test_millions_of_jobs_are_no_harder_than_few(method, keys):
    rows = [("A", 3_000_000, 1, 1, 900, 40_000), ("B", 3_000_000, 1, 1, 900, 40_000)]
    assert solve(Instance([Family(*row) for row in rows]), method, **keys).overhead == 2 * 75


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"population": 2}, "population must be at least 3"),
        ({"population": 10**12}, "population must be at most"),
        ({"population": 3.5}, "population must be a whole number"),
        ({"generations": -1}, "generations must not be negative"),
        ({"delta": 2.5}, "delta must be from 0 to 2"),
        ({"delta": float("nan")}, "delta must be a number"),
        ({"crossover": -0.1}, "crossover is a probability"),
        ({"countdown": 0}, "countdown must be at least 1"),
        ({"slack": "actaul"}, "did you mean 'actual'"),
        ({"populaton": 9}, "did you mean 'population'"),
    ],
)
def test_bad_parameters_are_refused(parameters, message):
    with pytest.raises(InputError, match=message):
        solve(worked_example(), "macde", **parameters)
