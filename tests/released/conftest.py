import shutil
from pathlib import Path

import pytest


@pytest.fixture
def data(request, tmp_path, monkeypatch):
    """A copy of the files that a release stored, as the current folder."""
    folder = shutil.copytree(Path(__file__).with_name(getattr(request, "param", "data")), tmp_path / "data")
    monkeypatch.chdir(folder)
    return folder
