import re

import pytest
from samples import worked_example
from study_samples import FIVE, ONE, OWN_METHODS

import qualrun
from qualrun.cli.main import main
from qualrun.compare.study.description import bundled_studies


def test_a_quick_look_prints_the_table_and_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    qualrun.write(worked_example(), "fab.csv")
    assert main(["compare", "fab.csv", "--methods", "grouped,csh", "--threshold-rule", "reaches"]) == 0
    heading, _, columns, grouped, csh, *_ = capsys.readouterr().out.splitlines()
    assert heading == "fab, 1 seed: grouped costs 140, the optimum is 102"
    assert re.split(" {2,}", columns)[:4] == ["Method", "Overhead", "R", "From optimum"]
    assert grouped.split()[:4] == ["grouped", "140", "1.0000", f"{38 / 140:.2%}"]
    assert csh.startswith("csh (reconstruction)")
    assert [file.name for file in tmp_path.iterdir()] == ["fab.csv"]


def test_failures_are_printed_with_their_reason(capsys):
    assert main(["compare", FIVE, "--methods", f"{OWN_METHODS}:faulty"]) == 0
    assert "failed in 5 runs, first on paper-5-0 with seed 0: it raised ValueError" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([ONE], "say which methods"),
        (["paper-method"], "did you mean 'paper-methods'"),
        (["gone.toml"], "unknown study 'gone.toml'"),
        (["paper-methods", ONE], "give it alone"),
        ([ONE, "--methods", "de", "--threshold-rule", "reaches"], "--threshold-rule is for instance files"),
        ([ONE, "--methods", "de", "--jobs", "0"], "jobs must be from 1"),
        ([ONE, "--methods", "de", "--seeds", "many"], "seeds must be a number"),
        ([ONE, "--methods", "de", "--out", __file__], "as a study's folder"),
    ],
)
def test_bad_arguments_exit_2(capsys, arguments, message):
    assert main(["compare", *arguments]) == 2
    assert message in capsys.readouterr().err


def test_the_help_names_every_bundled_study(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "300")
    main(["compare", "--help"])
    listed = re.search("bundled study: (.*)", capsys.readouterr().out)[1]
    assert set(listed.split(", ")) == set(bundled_studies())


def test_a_study_drops_no_column_for_a_method_as_that_would_be_another_problem(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "r.csv").write_text("Recipe,Process (min),Setup (min),Qual-run (min),Threshold\nA,60,10,45,2\n")
    (tmp_path / "l.csv").write_text("Lot,Recipe,Arrival (min)\nL1,A,0\nL2,A,500\n")
    (tmp_path / "s.toml").write_text('instances = [{file = "r.csv", lots = "l.csv"}]\nmethods = ["csh"]')
    assert main(["compare", "s.toml", "--certify-time-limit", "0"]) == 0
    assert "refused the instance: csh cannot take arrival times" in capsys.readouterr().out
