"""What users stored with the release opens whole, and no stored run is done again."""

import json
import subprocess
import sys

import pandas as pd
import pytest

import qualrun
from released.surface import assert_kept, assert_same_runs, command, contents, released

RELEASED = released()


def test_an_instance_opens_whole_and_is_written_back_in_the_same_format(data):
    instance = qualrun.read("instance.json")
    assert contents(instance) == RELEASED["instance"]
    assert contents(qualrun.read("instance.csv"))["families"] == RELEASED["instance"]["families"]
    qualrun.write(instance, "again.json")
    assert json.loads((data / "again.json").read_bytes()) == json.loads((data / "instance.json").read_bytes())


@pytest.mark.parametrize(
    "name", ["result.json", "dispatch.csv", "dispatch.xlsx", "dispatch-clock.csv", "dispatch-clock.xlsx"]
)
def test_a_schedule_opens_whole_and_costs_the_same(data, name):
    schedule = qualrun.read_schedule(name, qualrun.read("instance.json"))
    stored = json.loads((data / "result.json").read_bytes())
    assert schedule.sequence == RELEASED["sequence"]
    assert (schedule.overhead, schedule.makespan) == (stored["overhead"], stored["makespan"])
    for old, batch in zip(stored["batches"], schedule.batches, strict=True):
        assert_kept(old, {key: getattr(batch, key) for key in old})


def test_a_dispatch_list_keeps_its_columns(data):
    instance = qualrun.read("instance.json")
    qualrun.write(qualrun.certify(instance, qualrun.read_schedule("result.json", instance)), "again.csv")
    old = pd.read_csv("dispatch.csv", dtype=str)
    pd.testing.assert_frame_equal(pd.read_csv("again.csv", dtype=str)[old.columns], old)


def test_a_study_file_resumes_without_a_run(data):
    qualrun.run_study("study/study.toml", out="study/from-file", report=False).to_csv("now.csv", index=False)
    assert_same_runs("study/from-file.csv", "now.csv")


@pytest.mark.skipif(
    list(sys.version_info[:2]) != RELEASED["python"],
    reason="a function in a script is known by its byte code, which differs between versions of Python",
)
def test_a_script_whose_methods_use_public_names_resumes_without_a_run(data):
    subprocess.run([sys.executable, "script.py", "now.csv"], cwd="study", check=True)
    assert_same_runs("study/from-script.csv", "study/now.csv")


def test_the_report_is_rebuilt_from_the_store_alone(data):
    (data / "study" / "mine.py").unlink()
    assert command("report", "study/from-file")[0] == 0
    assert "A stored study" in (data / "study/from-file/report.html").read_text(encoding="utf-8")
    old, new = pd.read_csv("study/from-file.csv"), pd.read_csv("study/from-file/runs.csv")
    pd.testing.assert_frame_equal(new[old.columns], old, check_dtype=False)
