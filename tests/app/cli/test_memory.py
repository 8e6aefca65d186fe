"""--memory holds, or the command says so before it solves."""

import pytest

from qualrun import generate, write
from qualrun.cli.main import main


@pytest.mark.parametrize(("out", "is_warned"), [("plan.html", True), ("plan.csv", False)])
def test_a_chart_that_would_exceed_the_memory_is_warned_of_at_once(out, is_warned, tmp_path, capsys, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("qualrun.cli.solve.plan_for", stop)
    write(generate("fab", 50, machines=4, jobs=(400, 400)), file := tmp_path / "group.json")
    main(["solve", str(file), "--memory", "300", "--out", str(tmp_path / out)])
    assert ("memory limit of 300 MB" in capsys.readouterr().err) == is_warned
