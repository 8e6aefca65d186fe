"""A signal leaves no partial file, and too many lots are refused before any is built."""

import signal
import subprocess
import sys

import pytest

from qualrun import InputError
from qualrun.instances.files.cells import json_text

WRITER = """
import signal
from qualrun.instances.files.writing.atomic import replacing
with replacing("old.csv") as one, replacing("new.csv") as other:
    one.write_text("half"), other.write_text("half")
    signal.raise_signal(signal.SIGTERM)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
def test_sigterm_leaves_no_partial_file_and_keeps_the_old_one(tmp_path):
    (tmp_path / "old.csv").write_text("whole")
    assert subprocess.run([sys.executable, "-c", WRITER], cwd=tmp_path, check=False).returncode == -signal.SIGTERM
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.csv": "whole"}


def test_too_many_lots_are_refused_as_the_text_is_parsed(monkeypatch):
    monkeypatch.setattr(json_text, "MOST_LOTS", 2)
    assert json_text.parse_json('{"families": [], "lots": [{}, {}]}', "x.json")
    with pytest.raises(InputError, match="more lots than the limit of 2"):
        json_text.parse_json('{"families": [], "lots": [{}, {}, {}]}', "x.json")
