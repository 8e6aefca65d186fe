"""What release 26e478b added: lots with times, objectives, planning again, what-if, replay and certificates."""

import json
import shlex
from pathlib import Path

import pandas as pd
import pytest

import qualrun
from released.surface import (
    assert_kept,
    assert_same_runs,
    command,
    lot_contents,
    lot_digest,
    printed_json,
    released,
)

RELEASED = released("26e478b")
WORDS = ("notes", "warnings", "verdict")  # for people, so they may be reworded
OF_THE_BASELINE = ("baseline", "saving")  # a new dispatching rule may make it better

pytestmark = pytest.mark.parametrize("data", ["26e478b"], indirect=True)


def stored(name):
    return json.loads(Path(name).read_bytes())


def keys_of(value, path=()):
    """The path to every key, at any depth."""
    items = value.items() if isinstance(value, dict) else ()
    return {below for key, inner in items for below in {(*path, key), *keys_of(inner, (*path, key))}}


@pytest.mark.parametrize("name", RELEASED["instances"])
def test_an_instance_opens_whole_and_is_written_back_in_the_same_format(data, name):
    instance = qualrun.read(name)
    assert lot_contents(instance) == RELEASED["instances"][name]
    qualrun.write(instance, "again.json")
    assert stored("again.json") == stored(name)


@pytest.mark.parametrize(
    ("name", "result"),
    [*((name, "result.json") for name in ("result.json", "dispatch.csv", "dispatch.xlsx")), ("fifo.json",) * 2],
)
def test_a_schedule_opens_whole_and_costs_the_same(data, name, result):
    schedule, old = qualrun.read_schedule(name, qualrun.read("lots.json")), stored(result)
    assert (schedule.value, dict(schedule.measures)) == (old["value"], old["measures"])
    assert list(schedule.lots) == [lot for batch in old["batches"] for lot in batch.pop("lots")]
    for before, batch in zip(old["batches"], schedule.batches, strict=True):
        assert_kept(before, {key: getattr(batch, key) for key in before})


def test_a_dispatch_list_keeps_its_columns(data):
    qualrun.write(qualrun.solve(qualrun.read("lots.json")), "again.csv")
    old, new = (pd.read_csv(name, dtype=str) for name in ("dispatch.csv", "again.csv"))
    old["reason"], new["reason"] = old["reason"].isna(), new["reason"].isna()  # it may be reworded
    pd.testing.assert_frame_equal(new[old.columns], old)


@pytest.mark.parametrize("line", RELEASED["printed"])
def test_a_command_prints_the_same_json(data, line):
    old, new = json.loads(json.dumps(RELEASED["printed"][line])), printed_json(*shlex.split(line))
    assert keys_of(old) <= keys_of(new)
    if "baseline" in old:
        assert new["baseline"]["value"] <= old["baseline"]["value"]
    for key in (*WORDS, *OF_THE_BASELINE):
        old.pop(key, None)
    # The plan may get better, and a history's outages, which that release overlooked, delay every policy.
    for policy in list(old.get("policies", ())):
        if policy.startswith("plan") or new["outage_time"]:
            del old["policies"][policy]
    assert_kept(old, new)


def test_the_file_of_a_replay_keeps_every_lots_times(data):
    assert command("replay", "stream.json", "--policies", "fifo,rule", "--out", "again.json")[0] == 0
    assert_kept(stored("replay.json")["policies"], stored("again.json")["policies"])


def test_the_generator_and_the_benchmark_set_give_the_same_instances(data):
    for arguments, before in RELEASED["generated"]:
        assert lot_digest(qualrun.generate(**arguments)) == before, arguments
    assert set(RELEASED["benchmark_names"]) <= set(qualrun.benchmark_names())
    for name, before in RELEASED["benchmarks"].items():
        assert lot_digest(qualrun.benchmark(name).instance) == before, name


@pytest.mark.parametrize("name", ["lots", "streams"])
def test_a_study_resumes_without_a_run(data, name):
    qualrun.run_study(f"study/{name}.toml", out=f"study/{name}", report=False).to_csv("now.csv", index=False)
    assert_same_runs(f"study/{name}.csv", "now.csv")
