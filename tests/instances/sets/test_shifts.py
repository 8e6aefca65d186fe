"""The generator's lots with times of their own."""

import hashlib
from dataclasses import astuple

import pytest

import qualrun
from qualrun import InputError, generate
from qualrun.cli.main import main
from qualrun.instances.problem import features
from qualrun.instances.problem.instance import features_of


def digest(instance):
    """Of the fields that the kinds were released with, so that a new field changes nothing here."""
    lots = [
        (j.name, j.family, j.release, j.due, j.start_by, j.weight, j.processing, j.machines)
        for j in instance.lots.listed
    ]
    machines = [
        (m.name, m.free_at, m.set_up_for, m.cannot_run, m.down, *map(dict, (m.since, m.age, m.processing)))
        for m in instance.machines
    ]
    families = [astuple(family)[:9] for family in instance.families]
    parts = families, machines, lots, sorted(instance.setups.items()), sorted(instance.objective.items())
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:12]


@pytest.mark.parametrize(
    ("kind", "digests"),
    [
        ("shift", ("2b9f37645824", "e569ad2f2550")),
        ("shift-tardiness", ("53efcd726d16", "3772412034ed")),
        ("shift-flow", ("5feac7866338", "f9a77cff3d38")),
        ("shift-full", ("6bfd8535fd93", "d052b37f66e3")),
        ("stream", ("4ff318a55bf9", "fb22f4e395e1")),
    ],
)
def test_every_kind_is_pinned(kind, digests):
    assert (digest(generate(kind, 12, 1)), digest(generate(kind, 40, 12345, machines=6, lots=150))) == digests


def test_a_full_shift_has_every_feature_and_a_plain_one_has_only_its_own():
    makespan = {"objective": "makespan", "machines": 3}
    assert set(features_of(generate("shift", 20, **makespan))) == {features.SEVERAL_MACHINES, features.ARRIVALS}
    assert (
        set(features_of(generate("shift-full", 20, machines=3))) == features.GROUP_FEATURES | features.LOT_FEATURES
    )


@pytest.mark.parametrize("kind", ["shift", "shift-full", "stream"])
def test_any_small_size_can_be_drawn_and_planned(kind):
    for seed in range(40):
        families, machines, lots = 1 + seed % 5, 1 + seed % 3, 1 + seed % 7
        instance = generate(kind, families, seed, machines=machines, lots=lots)
        assert (len(instance.families), len(instance.machines)) == (families, machines)
        assert len(qualrun.solve(instance, "grouped").schedule.timetable) == lots


def test_the_objective_changes_no_lot():
    assert generate("shift", objective="flow_time").lots == generate("shift").lots
    assert generate("paper", objective="flow_time").families == generate("paper").families


@pytest.mark.parametrize(("machines", "load"), [(1, 0.75), (4, 0.8)])
def test_a_stream_arrives_in_order_at_its_load(machines, load):
    stream = generate("stream", machines=machines)
    releases = [lot.release for lot in stream.lots.listed]
    assert (len(releases), releases) == (600, sorted(releases))
    work = sum(family.jobs * family.processing for family in stream.families)
    assert work / machines / releases[-1] == pytest.approx(load, abs=0.01)
    assert all(480 <= lot.due - lot.release <= 1440 for lot in stream.lots.listed)


@pytest.mark.parametrize(
    ("kind", "options", "message"),
    [
        ("paper", {"lots": 5}, "takes a range of jobs"),
        ("shift", {"jobs": (1, 2)}, "takes a number of lots"),
        ("stream", {"lots": 0}, "lots must be from 1 to 100,000"),
        ("stream", {"lots": 10**9}, "lots must be from 1 to 100,000"),
        ("shift", {"objective": "tardines"}, "did you mean 'tardiness'"),
    ],
)
def test_a_mistake_is_named(kind, options, message):
    with pytest.raises(InputError, match=message):
        generate(kind, **options)


def test_the_command_writes_what_the_function_gives(tmp_path, capsys):
    flags = "--kind shift-full --machines 2 --families 5 --lots 30 --seed 4 --objective tardiness=2,lost_time=1"
    assert main(["generate", *flags.split()]) == 0
    (tmp_path / "shift.json").write_text(capsys.readouterr().out)
    drawn = generate("shift-full", 5, 4, machines=2, lots=30, objective={"tardiness": 2, "lost_time": 1})
    assert qualrun.read(tmp_path / "shift.json") == drawn
