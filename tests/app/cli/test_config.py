import json
from pathlib import Path

import pytest

from qualrun import InputError, run_plan
from qualrun.cli.main import main

DAILY = """\
file = 'fab.xlsx'
lots-sheet = 'Lots'
history_sheet = 'History'
first = ['L2414', 'L2403']
start-at = 2026-03-02 06:00:00
time-limit = 20.5
out = ['list.csv']
json = true
keep-order = true  # solve passes over a key of certify

[column]
setup = 'Setup time (min)'
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main(["examples", "furnace"])
    capsys.readouterr()
    Path("furnace/mine.toml").write_text(DAILY, encoding="utf-8-sig")


def printed(capsys, line):
    assert main([*line.split(), "--config", "furnace/mine.toml"]) == 0
    return json.loads(capsys.readouterr().out)


def test_the_file_holds_the_flags_and_its_paths_start_at_its_folder(capsys):
    data = printed(capsys, "solve")
    assert (data["first"], data["overhead"]) == (["L2414", "L2403"], 188)
    assert "2026-03-02 06:00:00" in Path("furnace/list.csv").read_text()


def test_the_command_line_replaces_a_key_and_does_not_add_to_it(capsys):
    assert printed(capsys, "solve --first L2402 --out other.csv")["first"] == ["L2402"]
    assert (Path("other.csv").exists(), Path("furnace/list.csv").exists()) == (True, False)
    data = printed(capsys, "solve --first=")
    assert ("first" in data, data["overhead"], data["one_batch"]["overhead"], data["saving"]) == (
        False,
        143,
        240,
        97,
    )


def test_certify_takes_the_same_file(capsys):
    printed(capsys, "solve")
    for files in ("furnace/list.csv", "furnace/fab.xlsx --seed 1 furnace/list.csv"):
        assert printed(capsys, f"certify {files} --out again.csv")["status"] == "optimal"


def test_python_runs_it_too():
    plan = run_plan("furnace/mine.toml", first=None, out=Path("here.csv"))
    assert (plan.result.overhead, plan.saving, Path("here.csv").exists()) == (143, 97, True)
    with pytest.raises(InputError, match="did you mean 'first'"):
        run_plan("furnace/mine.toml", frist=["L2402"])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lot-sheet = 'Lots'", "bad.toml: unknown key 'lot-sheet'; did you mean 'lots-sheet'?"),
        ('file = "C:\\data\\fab.xlsx"', "backslashes in 'single quotes'"),
        ("json = 'yes'", "json must be true or false"),
        ("method = ['bnb']", "method takes a text or a number"),
        ("sheet = true", "sheet takes a text or a number"),
        ("time-unit = 'mins'", "did you mean 'min'?"),
        ("time-limit = 1\ntime_limit = 2", "time-limit is given twice"),
        ("seed = 1", "required: FILE"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(text, message, capsys):
    Path("bad.toml").write_text(text)
    assert main(["solve", "--config", "bad.toml"]) == 2
    assert message in capsys.readouterr().err


def test_a_file_of_flags_in_place_of_the_table_is_pointed_to_its_flag(capsys):
    assert main(["solve", "furnace/mine.toml"]) == 2
    assert "--config furnace/mine.toml" in capsys.readouterr().err
