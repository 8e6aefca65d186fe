import shutil
from pathlib import Path

import pytest


@pytest.fixture
def data(tmp_path, monkeypatch):
    """A copy of the stored files, as the current folder."""
    folder = shutil.copytree(Path(__file__).with_name("data"), tmp_path / "data")
    monkeypatch.chdir(folder)
    return folder
