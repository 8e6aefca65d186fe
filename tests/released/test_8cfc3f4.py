"""What release 8cfc3f4 added: groups, limits in time, hot lots, `check`, files of flags, and programs."""

import json
import shlex
import sys
from pathlib import Path

import pandas as pd
import pytest

import qualrun
from released.surface import assert_kept, assert_same_runs, command, group_contents, printed_json, released

RELEASED = released("8cfc3f4")
WORDS = ("notes", "warnings")  # for people, so they may be reworded
OF_ONE_OPTIMUM = ("setups", "qual_runs", "setup_time", "qual_run_time", "idle", "late")  # another may be as good
OF_A_SEARCH = ("one_batch", "saving")  # for a group the baseline may get better
STUDIES = ["groups", pytest.param("program", marks=pytest.mark.skipif(sys.platform == "win32", reason="needs sh"))]

pytestmark = pytest.mark.parametrize("data", ["8cfc3f4"], indirect=True)


def stored(name):
    return json.loads(Path(name).read_bytes())


@pytest.mark.parametrize("name", RELEASED["instances"])
def test_an_instance_opens_whole_and_is_written_back_in_the_same_format(data, name):
    instance = qualrun.read(name)
    assert group_contents(instance) == RELEASED["instances"][name]
    qualrun.write(instance, "again.json")
    assert stored("again.json") == stored(name)


@pytest.mark.parametrize(
    ("instance", "name", "result"),
    [
        *(
            ("group.json", f"dispatch{end}", "result.json")
            for end in (".csv", ".xlsx", "-clock.csv", "-clock.xlsx")
        ),
        *(("group.json", name, name) for name in ("result.json", "hot-result.json", "grouped.json")),
        ("timed.json", "timed-result.json", "timed-result.json"),
    ],
)
def test_a_schedule_opens_whole_and_costs_the_same(data, instance, name, result):
    schedule, old = qualrun.read_schedule(name, qualrun.read(instance)), stored(result)
    for key in ("overhead", "makespan", "setup_time", "qual_run_time", "idle", "setups", "qual_runs"):
        assert getattr(schedule, key) == old[key], key
    lots = [lot for batch in old["batches"] for lot in batch.pop("lots", ())]
    assert not lots or list(schedule.lots) == lots
    for before, batch in zip(old["batches"], schedule.batches, strict=True):
        assert_kept(before, {key: getattr(batch, key) for key in before})
    if result == "result.json":
        assert dict(schedule.sequences) == RELEASED["sequences"]


@pytest.mark.parametrize(
    ("line", "name"),
    [
        ("group.json result.json", "dispatch.csv"),
        ("group.json result.json --start-at '2026-03-02 06:00'", "dispatch-clock.csv"),
        ("--config daily.toml daily-dispatch.xlsx", "daily-dispatch.csv"),
    ],
)
def test_a_dispatch_list_keeps_its_columns(data, line, name):
    assert command("certify", *shlex.split(line), "--keep-order", "--out", "again.csv")[0] == 0
    old = pd.read_csv(name, dtype=str)
    pd.testing.assert_frame_equal(pd.read_csv("again.csv", dtype=str)[old.columns], old)


@pytest.mark.parametrize("line", RELEASED["printed"])
def test_a_command_prints_the_same_json(data, line):
    old, new = dict(RELEASED["printed"][line]), printed_json(*shlex.split(line))
    assert set(old) <= set(new)
    for key in set(WORDS) & set(old):
        assert all(isinstance(text, str) for text in new[key])
        del old[key]
    if line.startswith("solve"):
        keys = set.intersection(*map(set, old.pop("batches")))
        assert all(keys <= set(batch) for batch in new["batches"])
        if old["status"] != "optimal":
            assert new["overhead"] <= old.pop("overhead")
            assert new["makespan"] <= old.pop("makespan")
        old = {key: value for key, value in old.items() if key not in OF_ONE_OPTIMUM}
    if "one_batch" in old and old["format"] == 2:
        assert new["one_batch"]["overhead"] <= old["one_batch"]["overhead"]
        assert set(old["one_batch"]) <= set(new["one_batch"])
        old = {key: value for key, value in old.items() if key not in OF_A_SEARCH}
    assert_kept(old, new)


def test_a_file_of_flags_runs_from_python_and_writes_its_outputs(data):
    plan, old = qualrun.run_plan("daily.toml"), RELEASED["printed"]["solve --config daily.toml --out again.csv"]
    assert (plan.result.overhead, plan.saving, list(plan.held)) == (old["overhead"], old["saving"], old["held"])
    assert (data / "plan.html").stat().st_size


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_resumes_without_a_run(data, name):
    (data / "study" / "program.sh").chmod(0o755)
    qualrun.run_study(f"study/{name}.toml", out=f"study/{name}", report=False).to_csv("now.csv", index=False)
    assert_same_runs(f"study/{name}.csv", "now.csv")


def test_the_report_of_groups_is_rebuilt_from_the_store_alone(data):
    (data / "study" / "mine.py").unlink()
    assert command("report", "study/groups")[0] == 0
    assert "A stored study of groups" in (data / "study/groups/report.html").read_text(encoding="utf-8")
    old, new = pd.read_csv("study/groups.csv").drop(columns="error"), pd.read_csv("study/groups/runs.csv")
    pd.testing.assert_frame_equal(new[old.columns], old, check_dtype=False)
