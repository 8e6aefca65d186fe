"""Module variables that the program changes between studies."""

import importlib
import sys
import threading
from pathlib import Path

import pytest
from study_samples import ONE

import qualrun
from qualrun import QualrunWarning, run_study
from qualrun.compare.study.own import own_method

KNOB = """
import time
SIGN, STARTED, UNUSED, TABLE, LOCK = 1, time.perf_counter(), 0, {"step": 1}, None
class Options:
    scale = 1
    @staticmethod
    def weight(family):
        return family.threshold * Options.scale
def order(families):
    return sorted(families, key=lambda family: SIGN * Options.weight(family))[:: TABLE["step"]]
def method(instance, seed, time_limit):
    assert STARTED and not LOCK
    return [(family.name, family.jobs) for family in order(instance.families)]
"""


@pytest.fixture
def knob(tmp_path, monkeypatch):
    (tmp_path / "knob.py").write_text(KNOB)
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("knob")
    del sys.modules["knob"]


def digest_of(method):
    return own_method(method, Path())[0].digest


def test_a_sweep_gives_what_calling_the_method_gives(knob, tmp_path):
    instance, keys = qualrun.benchmark("paper-5-0").instance, {"instances": ONE, "out": tmp_path, "report": False}
    before = run_study(methods=knob.method, **keys)["overhead"][0]
    knob.SIGN = -1
    with pytest.warns(QualrunWarning, match="knob.SIGN .* is run with its present value"):
        after = run_study(methods=knob.method, **keys)["overhead"][0]
    assert before != after == qualrun.evaluate(instance, knob.method(instance, 0, 1)).overhead


@pytest.mark.parametrize(
    "change", ["knob.TABLE['step'] = -1", "knob.Options.scale = -1", "knob.order = lambda families: families"]
)
def test_any_change_that_the_method_can_see_changes_its_key(knob, change):
    before = digest_of(knob.method)
    exec(change, {"knob": knob})
    with pytest.warns(QualrunWarning, match="present value"):
        assert digest_of(knob.method) != before


@pytest.mark.filterwarnings("error")
def test_a_clock_and_an_unused_variable_do_not(knob, tmp_path):
    knob.UNUSED = 1
    assert digest_of(knob.method) == own_method("knob:method", tmp_path)[0].digest
    assert sys.modules["knob"] is knob


def test_a_value_that_cannot_travel_is_warned_of(knob):
    knob.LOCK = threading.Lock()
    with pytest.warns(QualrunWarning, match="knob.LOCK .* with the value in the file"):
        digest_of(knob.method)
