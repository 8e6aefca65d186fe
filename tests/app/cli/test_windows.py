"""How Windows treats files, wildcards and pipes, simulated."""

import errno
import io
import os
import sys
from pathlib import Path

import pytest

from qualrun.cli.main import main
from qualrun.cli.shell import with_wildcards_expanded
from qualrun.instances.files.writing import atomic

SOLVE = ["solve", "worked-example.csv", "--method", "grouped"]


@pytest.fixture(autouse=True)
def windows(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main(["examples"])
    capsys.readouterr()
    monkeypatch.setattr(atomic, "on_windows", lambda: True)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))


def lock(monkeypatch, method):
    """Make a method of Path fail on list.csv, as it does while Excel has that file open."""
    Path("list.csv").write_text("yesterday")
    real = getattr(Path, method)

    def locked(path, *arguments, **options):
        if any(str(name).endswith("list.csv") for name in (path, *arguments)) and arguments != ():
            raise PermissionError(errno.EACCES, "Permission denied")
        return real(path, *arguments, **options)

    monkeypatch.setattr(Path, method, locked)


def test_a_file_that_excel_has_open_is_refused_before_solving(monkeypatch, capsys):
    lock(monkeypatch, "open")
    assert main([*SOLVE, "--out", "list.csv"]) == 2
    out, err = capsys.readouterr()
    assert (out, "list.csv: it seems to be open in another program" in err) == ("", True)


def test_a_file_that_is_opened_during_the_run_loses_nothing(monkeypatch, capsys):
    lock(monkeypatch, "replace")
    assert main([*SOLVE, "--out", "list.csv", "--out", "other.csv"]) == 2
    out, err = capsys.readouterr()
    assert "overhead  140" in out
    assert "open in another program" in err
    assert Path("list.csv").read_text() == "yesterday"
    assert Path("other.csv").exists()
    assert (len(list(Path().glob("qualrun-*.json"))), list(Path().glob(".qualrun-*"))) == (1, [])


def test_wildcards_are_expanded_there_only(monkeypatch):
    for name in ("a[1].xlsx", "~$fab.xlsx"):
        Path(name).touch()
    arguments = ["a[1]*", "*fab.xls?", "benchmark:paper-*", "--x*"]
    assert with_wildcards_expanded(arguments) == ["a[1].xlsx", "fab.xlsx", "benchmark:paper-*", "--x*"]
    assert main(["solve", "worked-*.csv", "--method", "grouped"]) == 0
    monkeypatch.setattr(atomic, "on_windows", lambda: False)
    assert with_wildcards_expanded(arguments) == arguments


def test_a_closed_pipe_is_an_invalid_argument_there(monkeypatch, capsys):
    class Closed(io.StringIO):
        def write(self, _):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(sys, "stdout", Closed())
    assert (main(SOLVE), capsys.readouterr().err) == (141, "")
    monkeypatch.setattr(atomic, "on_windows", lambda: False)
    assert main(SOLVE) == 1


def test_files_that_all_have_the_number_0_are_told_apart_by_name(monkeypatch):
    Path("list.csv").touch()
    real = os.stat
    monkeypatch.setattr(os, "stat", lambda *a, **k: os.stat_result((real(*a, **k)[0], 0, *real(*a, **k)[2:])))
    atomic.check_not_an_input("list.csv", ["worked-example.csv"])
    with pytest.raises(ValueError, match="it is an input"):
        atomic.check_not_an_input("./worked-example.csv", ["worked-example.csv"])
