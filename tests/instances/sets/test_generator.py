import hashlib
from collections import Counter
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
        ("queue", "94c73a77c075"),
        ("queue-fresh", "dc89b7437a0d"),
    ],
)
def test_every_kind_is_pinned(kind, digest):
    rows = repr([astuple(family)[:7] for family in generate(kind, 50, 12345).families])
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
        ({"machines": 10**9}, "limit of 1,000"),
        ({"valid_for": (9, 1)}, "range of valid_for is empty"),
        ({"seed": -1}, "seed must not be negative"),
        ({"jobs": (8, 3)}, "range of jobs is empty"),
        ({"setup": 4}, "must be a pair"),
        ({"threshold": (1, 2.5)}, "whole number"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        generate(**options)


@pytest.mark.parametrize(("kind", "most_since"), [("queue", 72), ("queue-fresh", 0)])
def test_a_queue_has_many_small_families(kind, most_since):
    instance = generate(kind, 20_000, 1)
    shares = Counter(family.jobs for family in instance.families)
    weights = {1: 42, 2: 17, 3: 19, 4: 9, 5: 7, 8: 4, 12: 2}
    assert {jobs: count / 200 for jobs, count in shares.items()} == pytest.approx(weights, abs=1)
    assert (ends(instance, "threshold"), ends(instance, "since")) == ((20, 60), (0, most_since))
    assert (ends(instance, "setup"), ends(instance, "processing")) == ((5, 15), (35, 85))
    assert all(5 * family.since <= 6 * family.threshold for family in instance.families)


@pytest.mark.parametrize(
    ("kind", "machines", "digest"),
    [
        ("timed", 1, "45088e45e5e8"),
        ("fab", 1, "bc9b192cfe96"),
        ("fab", 5, "3e618218e021"),
        ("fab-timed", 5, "4b47f3c165b6"),
        ("queue", 3, "31cde262103c"),
        ("paper", 3, "9efab146a932"),
    ],
)
def test_groups_and_limits_in_time_are_pinned(kind, machines, digest):
    instance = generate(kind, 50, 12345, machines=machines)
    assert hashlib.sha256(repr((instance.families, instance.machines)).encode()).hexdigest()[:12] == digest


def test_each_machine_of_a_fab_has_a_state_of_its_own():
    instance = generate("fab-timed", 200, 1, machines=40)
    assert (instance.name, len({machine.since.get("F1") for machine in instance.machines}) > 10) == (
        "fab-timed-40x200-1",
        True,
    )
    assert 0.08 < sum(len(machine.cannot_run) for machine in instance.machines) / 8000 < 0.12
    assert 10 < sum(machine.free_at == 0 for machine in instance.machines) < 30
    for machine in instance.machines:
        assert machine.set_up_for not in (None, *machine.cannot_run, *machine.since, *machine.age)


def test_any_kind_takes_limits_in_time():
    assert ends(generate("paper", 300, valid_for=(100, 104)), "valid_for") == (100, 104)


def test_no_group_shares_its_families_with_another_size():
    assert len({generate("paper", 10, machines=count).families for count in (1, 2, 3)}) == 3


def test_no_queue_is_the_head_of_another():
    heads = [generate(kind, size, 3).families[:5] for kind in ("queue", "queue-fresh") for size in (20, 50)]
    assert len({tuple(family.processing for family in head) for head in heads}) == 4
