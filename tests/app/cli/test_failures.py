"""A failure of the system gives one message and exit code 1. Bad input gives one message and 2."""

import errno
import sqlite3
import subprocess
import sys

import pytest

from qualrun.cli import generate
from qualrun.cli.main import main

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="needs ulimit as Linux has it")


def limited(limit, line, folder):
    command = ["sh", "-c", f'ulimit {limit} && exec "$0" -m qualrun {line}', sys.executable]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    return done.returncode, done.stderr.splitlines()


def failing_with(error, monkeypatch):
    def run(_):
        raise error

    monkeypatch.setattr(generate, "run", run)
    return main(["generate"])


@pytest.mark.parametrize("line", ["generate --out new.csv", "generate --out new.json", "examples new"])
def test_a_full_disk_under_an_output_exits_with_1(line, tmp_path, monkeypatch, capsys):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("os.fsync", full)
    assert main(line.split()) == 1
    (message,) = capsys.readouterr().err.splitlines()
    assert "cannot write new" in message
    assert message.endswith("No space left on device")


@pytest.mark.parametrize("output", ["--out new.json", "--out new.csv --out new.xlsx", "--plot new.svg"])
def test_a_full_disk_under_a_plan_exits_with_1(output, tmp_path, monkeypatch, capsys):
    def full(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.chdir(tmp_path)
    assert main(["generate", "--families", "3", "--out", "three.csv"]) == 0
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    monkeypatch.setattr("os.fsync", full)
    assert main(["solve", "three.csv", "--method", "grouped", *output.split()]) == 1
    assert capsys.readouterr().err.endswith("No space left on device\n")


@on_linux
def test_a_write_that_the_system_cuts_short_leaves_no_file(tmp_path):
    said = ["qualrun: error: cannot write new.csv: File too large"]
    assert limited("-f 1", "generate --families 500 --out new.csv", tmp_path) == (1, said)
    assert list(tmp_path.iterdir()) == []


def test_a_full_database_exits_with_1(monkeypatch, capsys):
    database = sqlite3.connect(":memory:")
    with pytest.raises(sqlite3.OperationalError) as full:
        database.executescript("pragma max_page_count = 1; create table runs(key)")
    database.close()
    assert failing_with(full.value, monkeypatch) == 1
    assert capsys.readouterr().err == "qualrun: error: database or disk is full\n"


@pytest.mark.parametrize(
    "error",
    [
        MemoryError(),
        ImportError("libortools.so.9: failed to map segment from shared object"),
        RuntimeError("can't start new thread"),
    ],
)
def test_a_lack_of_memory_exits_with_1(error, monkeypatch, capsys):
    assert failing_with(error, monkeypatch) == 1
    assert capsys.readouterr().err.startswith("qualrun: error: out of memory")


@on_linux
def test_a_limit_on_the_address_space_is_named(tmp_path):
    main(["generate", "--kind", "fab", "--machines", "3", "--out", str(tmp_path / "group.json")])
    said = ["qualrun: error: out of memory; this process is limited to 200 MB (ulimit -v)"]
    assert limited("-v 204800", "solve group.json", tmp_path) == (1, said)


def test_a_bug_keeps_its_traceback(monkeypatch):
    with pytest.raises(ImportError):
        failing_with(ImportError("no module named 'numba'"), monkeypatch)


@pytest.mark.parametrize("command", ["solve --config", "compare"])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("where = " + "[" * 5000 + "]" * 5000, "nested more than"),
        ("title" + ".a" * 500 + " = 1", "nested more than"),
        ("seed = " + "9" * 5000, "thousands of digits"),
    ],
    ids=["lists", "keys", "number"],
)
def test_toml_beyond_reason_is_bad_input(command, text, cause, tmp_path, capsys):
    (tmp_path / "deep.toml").write_text(text)
    assert main([*command.split(), str(tmp_path / "deep.toml")]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert "deep.toml" in message
    assert cause in message
