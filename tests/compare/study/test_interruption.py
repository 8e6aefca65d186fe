import os
import signal

import pandas as pd
import pytest
from study_samples import ONE, OWN_METHODS, is_gone, lines, query, started, wait_until

from qualrun.cli.main import main
from qualrun.compare.study import performing
from qualrun.compare.study.description import described
from qualrun.compare.study.plan import Task
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.result import Result


def command_for(folder, function, parameters):
    (folder / "study.toml").write_text(
        f"instances = '{ONE}'\nseeds = 5\ntime_limit = 600\n"
        f"methods = [{{ method = '{OWN_METHODS}:{function}', parameters = {{ {parameters} }} }}]"
    )
    return ["compare", str(folder / "study.toml"), "--out", str(folder / "out"), "--no-report"]


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_stopped_study_resumes_where_it_was(tmp_path, capsys, stop, code):
    log, gate, out = tmp_path / "log", tmp_path / "gate", tmp_path / "out"
    arguments = command_for(tmp_path, "logged", f"log = '{log}', gate = '{gate}', open_until = 3")
    process = started(arguments)
    try:
        wait_until(lambda: len(lines(log)) == 4)
        wait_until(lambda: query(out, "SELECT count(*) FROM runs WHERE bound IS NULL") == [(3,)])
        assert main(arguments) == main(["report", str(out)]) == 2
        assert capsys.readouterr().err.count("in use by another qualrun process") == 2
    finally:
        os.killpg(process.pid, stop)
    _, said = process.communicate()
    assert process.returncode == code
    assert "Traceback" not in said
    wait_until(lambda: is_gone(lines(log)[-1][2]))

    gate.touch()
    assert main(arguments) == 0
    assert [line[1] for line in lines(log)] == ["0", "1", "2", "3", "3", "4"]
    assert pd.read_csv(out / "runs.csv")["status"].tolist() == ["feasible"] * 5


def test_a_worker_stuck_in_compiled_code_and_its_child_die_with_a_killed_parent(tmp_path):
    log = tmp_path / "log"
    process = started(command_for(tmp_path, "stuck_with_a_child", f"log = '{log}'"))
    try:
        wait_until(lambda: lines(log))
        assert not any(map(is_gone, lines(log)[0]))
    finally:
        process.kill()
    process.communicate()
    wait_until(lambda: all(map(is_gone, lines(log)[0])))


def test_an_interrupted_run_is_not_a_finished_one(monkeypatch):
    def interrupted(instance, method, **_):
        return Result(method, grouped_schedule(instance), None, 0.1, interrupted=True)

    monkeypatch.setattr(performing, "solve", interrupted)
    study = described(None, {"instances": ONE, "methods": "grouped"})
    outcome = performing.perform(Task(study.cases[0], study.entries[0].setting, 0, None), lambda stage: None)
    assert (outcome.error, outcome.overhead) == ("was interrupted", None)
