"""What differs on Windows, simulated."""

import subprocess
import sys
from types import SimpleNamespace
from unittest.mock import Mock

from samples import worked_example

import qualrun
from qualrun.compare.study.description import described
from qualrun.compare.study.program import program_from
from qualrun.instances import children


def test_a_process_gets_a_group_of_its_own_and_is_ended_with_its_tree(monkeypatch):
    monkeypatch.setattr(children, "POSIX", False)
    monkeypatch.setattr(subprocess, "run", run := Mock())
    children.kill_group(Mock(pid=7, poll=lambda: None))
    assert run.call_args.args[0] == ["taskkill", "/F", "/T", "/PID", "7"]
    assert children.own_group() == {"creationflags": 0x200}
    assert children.fate(0xC0000005) == "exited with code 0xC0000005"


def test_a_worker_waits_for_its_parent_and_then_ends_its_tree(monkeypatch):
    calls = Mock()
    windows = SimpleNamespace(
        OpenProcess=lambda *given: given[-1], WaitForSingleObject=calls.wait, SYNCHRONIZE=0, INFINITE=-1
    )
    monkeypatch.setitem(sys.modules, "_winapi", windows)
    monkeypatch.setattr(subprocess, "run", calls.run)
    children._exit_with_windows_parent(7)
    wait, run = calls.mock_calls
    assert (wait.args, run.args[0][:3]) == ((7, -1), ["taskkill", "/F", "/T"])


def test_a_program_is_found_without_its_exe(tmp_path):
    (tmp_path / "mine.exe").touch(0o755)
    assert program_from(["./mine"], tmp_path, {}).executable == str(tmp_path / "mine.exe")


def test_a_pattern_skips_the_file_that_excel_keeps_beside_an_open_one(tmp_path):
    qualrun.write(worked_example(), tmp_path / "fab.csv")
    (tmp_path / "~$fab.csv").write_bytes(b"\x05owner")
    study = described(None, {"instances": tmp_path / "*.csv", "methods": "grouped"})
    assert [case.name for case in study.cases] == ["fab"]
