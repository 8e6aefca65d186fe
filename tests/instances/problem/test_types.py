"""Families, instances and results are checked when they are built, and never change."""

import pickle
from dataclasses import FrozenInstanceError
from decimal import Decimal

import numpy as np
import pytest
from samples import worked_example

from qualrun import Family, InputError, Instance, QualrunWarning, solve

FIELDS = {"name": "A", "jobs": 2, "processing": 1, "setup": 1, "qual_run": 1, "threshold": 1}


def family(**changes):
    return Family(**FIELDS | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": " "}, "name must be text"),
        ({"name": 7}, "name must be text"),
        ({"jobs": 2.5}, "family 'A': jobs must be a whole number"),
        ({"jobs": True}, "jobs must be a number"),
        ({"setup": -1}, "setup must not be negative"),
        ({"qual_run": float("nan")}, "qual_run must be a finite number"),
        ({"processing": "slow"}, "processing must be a number"),
        ({"threshold": -1}, "threshold must not be negative"),
        ({"since": None}, "since must be a number"),
    ],
)
def test_a_bad_family_is_refused_with_its_name_and_field(changes, message):
    with pytest.raises(InputError, match=message):
        family(**changes)


def test_numbers_of_any_type_become_plain_ones():
    made = family(jobs=np.int32(2), processing=1.0, setup=Decimal("1.0"), qual_run=np.float64(1))
    assert repr(made) == repr(family())


def test_a_time_with_too_many_places_is_rounded_with_a_warning():
    with pytest.warns(QualrunWarning, match="rounded"):
        assert family(setup=1 / 3).setup == 0.333333333


@pytest.mark.parametrize(
    ("families", "options", "message"),
    [
        ([], {}, "at least one family"),
        ([family(), family()], {}, "'A' is given 2 times"),
        ([("A", 1)], {}, "made of Family objects"),
        ([family()], {"set_up_for": "B"}, "unknown set-up family 'B'"),
        ([family()], {"threshold_rule": "reach"}, "did you mean 'reaches'"),
        ([family(threshold=0)], {"threshold_rule": "reaches"}, "threshold of 1 or more"),
        ([family(jobs=10**8)], {}, "more than the limit"),
        ([family(jobs=10**6, setup=10**15)], {}, "64-bit"),
    ],
)
def test_a_bad_instance_is_refused(families, options, message):
    with pytest.raises(InputError, match=message):
        Instance(families, **options)


def test_instances_are_equal_by_content_whatever_their_names():
    assert len({worked_example(), worked_example(name="other")}) == 1
    assert worked_example() != worked_example(set_up_for="A")


def test_nothing_can_be_changed():
    result = solve(worked_example(), "grouped")
    for item, field in [
        (result, "method"),
        (result.schedule, "instance"),
        (result.batches[0], "jobs"),
        (result.instance, "families"),
        (result.instance.families[0], "jobs"),
    ]:
        with pytest.raises(FrozenInstanceError):
            setattr(item, field, None)


def test_a_result_survives_pickling():
    result = solve(worked_example(), "grouped")
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
