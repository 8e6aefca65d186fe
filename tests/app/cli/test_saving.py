"""`check --save` makes the daily run quiet until the export changes, and --strict refuses any warning."""

import json
from pathlib import Path

import pytest

from qualrun.cli.main import main

FILES = {
    "recipes.csv": "Recipe,Process (min),Setup (min),Qual (min),Threshold,Reticle\nA,6,1,4,2,R1\nB,5,1,4,2,R2\n",
    "lots.csv": 'Lot,Recipe,ETA,Site,Customer\nL1,A,07:00,Dresden,"Nord, East"\nL2,B,,Dresden,Nord\n',
    "past.csv": "Recipe,Result\nA,OK\nB,OK\nB,OK\nA,Failed\n",
}
LINE = ["recipes.csv", "--lots", "lots.csv", "--start-at", "2026-03-02 06:00", "--objective", "balanced"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def checked(capsys, *line):
    assert main(["check", *line, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_what_is_saved_gives_the_same_instance_quietly_until_the_export_changes(capsys):
    Path("flags").mkdir()
    before = checked(capsys, *LINE, "--save", "flags/daily.toml")
    after = checked(capsys, "--config", "flags/daily.toml", "--strict")
    assert before["warning_codes"] == ["unused-columns"] * 2
    assert (after["instance"], after["warnings"], after["notes"]) == (before["instance"], [], [])
    Path("lots.csv").write_text(FILES["lots.csv"].replace("Dresden", "Villach", 1))
    assert "'Site'" in checked(capsys, "--config", "flags/daily.toml")["warnings"][0]
    Path("lots.csv").write_text("Lot,Recipe\nL1,A\n")
    assert main(["check", "--config", "flags/daily.toml"]) == 2
    assert "release=ETA" in capsys.readouterr().err


def test_strict_refuses_all_warnings_at_once_and_later_ones_too(capsys):
    assert main(["check", *LINE, "--strict"]) == 2
    assert capsys.readouterr().err.count("[unused-columns, refused by --strict]") == 2
    quiet = ["--ignore", "Reticle", "--ignore", "Customer", "--ignore", "Site", "--strict"]
    assert main(["solve", *LINE[:-2], *quiet, "--method", "macde", "--out", "plan.csv"]) == 2
    assert "method-drops-column" in capsys.readouterr().err
    assert not Path("plan.csv").exists()


def test_a_files_dotted_keys_and_list_items_are_whole(capsys):
    where = 'where = { history.Result = "OK", Customer = ["Nord, East", "South"] }'
    Path("a.toml").write_text(f'file = "recipes.csv"\nlots = "lots.csv"\nhistory = "past.csv"\n{where}')
    instance = checked(capsys, "--config", "a.toml")["instance"]
    assert (instance["lots"], instance["set_up_for"]) == ({"A": ["L1"], "B": []}, "B")


def test_certify_takes_the_lots_from_a_history_with_arrivals(capsys):
    Path("past.csv").write_text(
        "Lot,Recipe,Arrival,End\nL2,B,2026-03-02 06:30,2026-03-02 07:00\nL1,A,2026-03-02 06:00,2026-03-02 07:30"
    )
    assert (
        main(["certify", "recipes.csv", "past.csv", "--method", "cpsat", "--out", "mine.json", "--keep-order"]) == 0
    )
    assert json.loads(Path("mine.json").read_text())["makespan"] == 43
