import hashlib
from dataclasses import astuple

import pytest

from qualrun import Family, InputError, generate


def ends(instance, field):
    values = [getattr(family, field) for family in instance.families]
    return min(values), max(values)


def test_a_seed_gives_the_same_families_for_ever():
    assert generate("paper", 2, 0).families == (Family("F1", 8, 73, 7, 73, 6), Family("F2", 5, 74, 5, 74, 6))


@pytest.mark.parametrize(
    ("kind", "digest"),
    [
        ("paper", "f742e01dd9ac"),
        ("long", "ffef3d328bc2"),
        ("mid", "88def98877a9"),
        ("wide", "f4560e1d7de9"),
        ("loose", "10e804d0d2db"),
    ],
)
def test_every_kind_is_pinned(kind, digest):
    rows = repr([astuple(family) for family in generate(kind, 50, 12345).families])
    assert hashlib.sha256(rows.encode()).hexdigest()[:12] == digest


@pytest.mark.parametrize(
    ("kind", "jobs", "threshold"),
    [
        ("paper", (3, 8), (3, 8)),
        ("long", (10, 30), (3, 8)),
        ("mid", (5, 15), (5, 15)),
        ("wide", (10, 50), (10, 30)),
        ("loose", (5, 25), (50, 200)),
    ],
)
def test_a_kind_fills_its_ranges(kind, jobs, threshold):
    instance = generate(kind, 1500, 1)
    assert (ends(instance, "jobs"), ends(instance, "threshold")) == (jobs, threshold)
    assert (ends(instance, "setup"), ends(instance, "processing")) == ((1, 16), (50, 80))
    assert all(family.qual_run == family.processing for family in instance.families)


def test_a_range_of_qual_runs_changes_nothing_else():
    plain, changed = generate(families=200), generate(families=200, qual_run=(110, 112))
    assert ends(changed, "qual_run") == (110, 112)
    for field in ("jobs", "processing", "setup", "threshold"):
        assert [getattr(f, field) for f in plain.families] == [getattr(f, field) for f in changed.families]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"kind": "papr"}, "did you mean 'paper'"),
        ({"kind": ["paper"]}, "unknown kind"),
        ({"families": 0}, "families must be from 1"),
        ({"families": 10**9}, "families must be from 1"),
        ({"seed": -1}, "seed must not be negative"),
        ({"jobs": (8, 3)}, "range of jobs is empty"),
        ({"setup": 4}, "must be a pair"),
        ({"threshold": (1, 2.5)}, "whole number"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        generate(**options)
