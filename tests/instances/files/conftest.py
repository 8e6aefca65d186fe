import pytest

from qualrun.instances.files.cells.workbook import opening, process


@pytest.fixture
def in_process(monkeypatch):
    """Unpack workbooks without a child process, whose start would take most of a test's time."""
    monkeypatch.setattr(opening, "_answers", process.answers)
