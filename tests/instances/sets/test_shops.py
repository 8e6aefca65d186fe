"""The generator's lots with routes."""

import hashlib
import json

import pytest

import qualrun
from qualrun import InputError, generate
from qualrun.cli.main import main
from qualrun.compare.study.cases import cases_from
from qualrun.instances.files.meaning.documents import instance_to_dict

KINDS = ("flow-shop", "area", "area-stream")


def digest(instance):
    return hashlib.sha256(json.dumps(instance_to_dict(instance), sort_keys=True).encode()).hexdigest()[:12]


@pytest.mark.parametrize(
    ("kind", "pinned"), list(zip(KINDS, ("f7206c343fa1", "e763f8dd31d3", "3a8e021dfc98"), strict=True))
)
def test_every_kind_is_pinned(kind, pinned):
    assert digest(generate(kind, 8, 1, machines=2)) == pinned


@pytest.mark.parametrize("kind", KINDS)
def test_any_small_size_can_be_drawn_and_planned(kind):
    for seed in range(20):
        families, machines, lots = 1 + seed % 5, 1 + seed % 3, 1 + seed % 7
        instance = generate(kind, families, seed, machines=machines, lots=lots, processing=(0, seed))
        assert len(qualrun.solve(instance, "grouped").schedule.timetable) == instance.jobs
        assert len(instance.lots.names) == lots


def test_a_flow_shop_has_the_size_and_the_limits_that_the_flags_ask_for(capsys):
    flags = "--kind flow-shop --stages 2 --machines 2 --families 3 --lots 6 --max-wait 25 25"
    assert main(["generate", *flags.split()]) == 0
    instance = qualrun.read(json.loads(capsys.readouterr().out))
    assert [machine.name for machine in instance.machines] == ["S1-T1", "S1-T2", "S2-T1", "S2-T2"]
    assert [[step.max_wait for step in lot.route] for lot in instance.lots.listed] == [[None, 25]] * 6


def test_a_stream_arrives_over_a_week_at_an_area_with_furnaces():
    instance = generate("area-stream", machines=3)
    assert 6.8 < max(lot.release for lot in instance.lots.listed) / 1440 <= 7
    assert [m.name for m in instance.machines if m.capacity] == ["FURNACE1", "FURNACE2", "FURNACE3"]


def test_a_study_tells_shops_of_other_sizes_apart(tmp_path):
    grid = {"kind": "flow-shop", "families": 2, "lots": 3, "stages": [2, 3], "objective": "makespan"}
    names = [case.name for case in cases_from(grid, tmp_path, (), None)]
    assert [name.split(" ", 1)[1] for name in names] == ["stages=2 lots=3", "stages=3 lots=3"]


@pytest.mark.parametrize(
    ("kind", "arguments", "message"),
    [
        ("area", {"stages": 2}, "for the kind flow-shop, not for area"),
        ("shift", {"max_wait": (1, 2)}, "has no routes"),
        ("flow-shop", {"stages": 0}, "stages must be from 1"),
        ("flow-shop", {"jobs": (1, 2)}, "takes a number of lots"),
        ("area", {"machines": 300}, "more machines than the limit"),
    ],
)
def test_what_a_kind_cannot_take_is_refused(kind, arguments, message):
    with pytest.raises(InputError, match=message):
        generate(kind, **arguments)
