"""A program written against the release keeps working: the surface may grow, but not shrink or change."""

import json
import os
import subprocess
import sys

import pytest

import qualrun
from released.surface import (
    assert_kept,
    attributes,
    command,
    digest,
    flags,
    group_digest,
    parameters,
    printed_json,
    released,
)

RELEASED, LATER, LATEST = released(), released("8cfc3f4"), released("26e478b")


def of_each_release(key):
    """The names under a key of the facts, each with what a release noted of it."""
    releases = {"0.1.0": RELEASED, "8cfc3f4": LATER, "26e478b": LATEST}
    return pytest.mark.parametrize(
        ("name", "noted"),
        [
            pytest.param(name, noted, id=f"{release}-{name}")
            for release, facts in releases.items()
            for name, noted in facts[key].items()
        ],
    )


@of_each_release("names")
def test_a_public_name_takes_the_same_calls(name, noted):
    assert name in qualrun.__all__
    old, new = noted["parameters"], parameters(name)
    by_position = [key for key, p in old.items() if p["kind"] == "POSITIONAL_OR_KEYWORD"]
    assert [key for key, p in new.items() if p["kind"] == "POSITIONAL_OR_KEYWORD"][
        : len(by_position)
    ] == by_position
    for key, before in old.items():
        assert new[key]["kind"] in (before["kind"], "POSITIONAL_OR_KEYWORD")
        # A default may become None, for "it depends on the other arguments"; the tests of behaviour then hold it.
        assert before["default"] is None or new[key]["default"] in (before["default"], "None")
    assert [key for key in new.keys() - old if new[key]["default"] is None and "VAR" not in new[key]["kind"]] == []
    assert set(noted["attributes"]) <= set(attributes(name))


@of_each_release("flags")
def test_a_command_takes_the_same_flags(name, noted):
    new = flags(name)
    for flag, before in noted.items():
        assert new[flag]["values"] == before["values"], flag
        assert not new[flag]["choices"] or set(before["choices"]) <= set(new[flag]["choices"]), flag
    assert command(name, "--help")[0] == 0


@pytest.mark.parametrize(
    "method", ["bnb", "cpsat", "highs", "highs-flow", "search", "macde", "de", "csh", "one-batch", "grouped"]
)
def test_a_method_keeps_its_name(method):
    instance = qualrun.Instance([qualrun.Family("A", 2, 60, 8, 60, 2)])
    result = qualrun.solve(instance, method)
    assert (result.method, result.overhead) == (method, 8)


def test_the_json_of_solve_keeps_its_keys(data):
    old, new = json.loads((data / "result.json").read_text()), printed_json("solve", "instance.json")
    batch = old.pop("batches")[0]  # another schedule may be as good
    assert all(set(batch) <= set(other) for other in new["batches"])
    assert_kept({key: value for key, value in old.items() if key not in ("setups", "qual_runs")}, new)
    assert set(old) <= set(new)


def test_the_json_of_a_heuristic_keeps_its_keys(data):
    old = json.loads((data / "grouped.json").read_text())
    assert_kept(old, printed_json("solve", "instance.json", "--method", "grouped"))


def test_the_json_of_certify_keeps_its_keys(data):
    assert_kept(RELEASED["certificate"], printed_json("certify", "instance.json", "grouped.json"))


def test_the_generator_gives_the_same_instances():
    for arguments, before in RELEASED["generated"]:
        assert digest(qualrun.generate(**arguments)) == before, arguments
    for arguments, before in LATER["generated"]:
        assert group_digest(qualrun.generate(**arguments)) == before, arguments


def test_the_benchmark_set_keeps_its_instances():
    assert {*RELEASED["benchmark_names"], *LATER["benchmark_names"]} <= set(qualrun.benchmark_names())
    for name, before in RELEASED["benchmarks"].items():
        assert digest(qualrun.benchmark(name).instance) == before, name
    for name, before in LATER["benchmarks"].items():
        assert group_digest(qualrun.benchmark(name).instance) == before, name


@pytest.mark.parametrize(
    ("line", "code"),
    [
        ("--version", 0),
        ("export instance.json --method highs-flow --out model.mps", 0),
        ("generate --kind wide --families 3 --seed 1 --jobs 1 2 --out new.json", 0),
        ("examples here", 0),
        ("", 2),
        ("solve missing.csv", 2),
        ("solve instance.json --method unknown", 2),
        ("solve instance.json --unknown", 2),
        ("certify instance.json instance.json", 2),
        ("report .", 2),
    ],
)
def test_exit_codes(data, line, code):
    assert command(*line.split())[0] == code


def test_ctrl_c_exits_with_130(data, monkeypatch):
    class Interrupted:
        def __getattr__(self, name):
            raise KeyboardInterrupt

    monkeypatch.setattr(sys, "stdin", Interrupted())
    assert command("solve", "-")[0] == 130


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_a_full_disk_exits_with_1_and_a_closed_pipe_with_141():
    reader, closed = os.pipe()
    os.close(reader)
    for output, code in ((os.open("/dev/full", os.O_WRONLY), 1), (closed, 141)):
        done = subprocess.run(
            [sys.executable, "-m", "qualrun", "generate"], stdout=output, stderr=subprocess.DEVNULL
        )
        os.close(output)
        assert done.returncode == code
