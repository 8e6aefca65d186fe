import sys
import threading

import pytest
from study_samples import ONE

import qualrun
from qualrun import InputError, run_study
from qualrun.compare.study.fingerprint import fingerprint

CELL = """
import functools
import numpy as np
WEIGHTS = np.array([1, 2])
SETTINGS = {"depth": 3}
class Scorer:
    @property
    def bonus(self):
        return 4
    @staticmethod
    def score(x):
        return x + 5
@functools.cache
def helper(n):
    return helper(n - 1) if n else 6
def make(step):
    def method(instance, seed, time_limit, width=7):
        return [Scorer().score(w) + helper(step) + SETTINGS["depth"] + 8 for w in WEIGHTS]
    return method
method = functools.partial(make(9), width=0)
"""


def digest_of(cell, name="<cell 1>"):
    namespace = {"__name__": "__main__"}
    exec(compile(cell, name, "exec"), namespace)
    return fingerprint(namespace["method"])[0]


def test_a_notebook_cell_keeps_its_digest_when_it_is_run_again_elsewhere():
    assert digest_of(CELL) == digest_of("\n\nUNUSED = 1  # a comment" + CELL, "<cell 7>")


@pytest.mark.parametrize("digit", "023456789")
def test_a_change_to_anything_that_the_method_uses_changes_its_digest(digit):
    assert digest_of(CELL) != digest_of(CELL.replace(digit, "11"))


def test_a_callable_that_cannot_travel_is_refused():
    lock = threading.Lock()
    with pytest.raises(InputError, match="cannot be sent to a worker"):
        run_study(instances=ONE, methods=lambda instance, seed, time_limit: lock)


def test_neither_the_home_of_a_public_name_nor_an_unused_field_counts(monkeypatch):
    def digest(**keys):
        instance = qualrun.Instance([qualrun.Family("A", 2, 60, 8, 60, 2, **keys)])
        return fingerprint([qualrun.evaluate, qualrun.Machine, instance, qualrun.evaluate(instance, "AA")]).digest

    before = digest()
    assert len({before, digest(valid_for=5), digest(valid_for=6), digest(age=5)}) == 4
    monkeypatch.setitem(sys.modules, "qualrun.elsewhere", qualrun)
    for moved in (qualrun.evaluate, qualrun.Machine, qualrun.Instance, qualrun.Family, qualrun.Schedule):
        monkeypatch.setattr(moved, "__module__", "qualrun.elsewhere")
    assert digest() == before


def test_the_lots_the_setups_and_the_objective_of_a_captured_instance_count():
    def instance(due=5, **keys):
        families = [qualrun.Family("A", 2, 60, 8, 60, 2), qualrun.Family("B", 0, 60, 8, 60, 2)]
        lots = [qualrun.Lot("a", "A", due=due), qualrun.Lot("b", "A")]
        return qualrun.Instance(families, lots=lots, **{"objective": "tardiness", **keys})

    values = [instance(), instance(due=6), instance(objective="flow_time"), instance(setups={("A", "B"): 1})]
    values += [qualrun.evaluate(instance(), order) for order in ("ab", "ba")]
    assert len({fingerprint(value).digest for value in values}) == len(values)
