"""The time limit of a command covers its baseline."""

import itertools
from types import SimpleNamespace

import pytest
from lot_samples import instance_of, lot_document

from qualrun import Plan, solve
from qualrun.plan.plan import TimedBaseline


@pytest.fixture
def instance(monkeypatch):
    """An instance, and a clock that goes on by a second each time that it is read."""
    monkeypatch.setattr("qualrun.plan.plan.time", SimpleNamespace(perf_counter=itertools.count().__next__))
    return instance_of(lot_document("tiny-3"))


def test_the_rules_stop_at_their_share_and_the_solve_gets_the_rest(instance):
    baseline = TimedBaseline(instance, 30)
    result = solve(instance, "fifo")
    assert baseline.is_cut_short
    assert 10 <= 30 - baseline.left <= 14
    assert baseline.plan(result, None).result.seconds == result.seconds + (30 - baseline.left)


@pytest.mark.parametrize("hot", [0, 1])
def test_with_enough_time_the_baseline_is_the_usual_one(instance, hot):
    baseline = TimedBaseline(instance, 10**4, runs_again=bool(hot))
    result = solve(instance, "fifo", first=instance.lots.names[-1:] * hot)
    plan = baseline.plan(result, None)
    assert not baseline.is_cut_short
    assert plan.baseline == Plan(result).baseline
    assert plan.result.seconds - result.seconds == pytest.approx(10**4 - baseline.left)
