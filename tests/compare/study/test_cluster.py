"""A real scheduler and two real workers, on loopback."""

import json
import os
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext

import pytest
from distributed import Client
from own_methods import by_set, faulty, logged
from study_samples import FIVE, ONE, is_gone, lines, wait_until

from qualrun import InputError, run_study
from qualrun.compare.study import executors
from qualrun.compare.study.executors import Executor
from qualrun.compare.study.performing import failure

pytestmark = pytest.mark.filterwarnings("ignore:jobs times threads")


@contextmanager
def cluster(folder):
    folder.mkdir()
    file = folder / "scheduler.json"
    shared = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    shared += ["--scheduler-file", str(file)]
    worker = ["worker", "--nthreads", "1", "--no-nanny"]
    dask, environment = [sys.executable, "-m", "dask"], {**os.environ, "PYTHONHASHSEED": "6640"}  # as a nanny does
    processes = [
        subprocess.Popen([*dask, *role, *shared], cwd=folder, env=environment, stderr=subprocess.DEVNULL)
        for role in (["scheduler", "--port", "0"], worker, worker)
    ]
    try:
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        with Client(json.loads(file.read_text())["address"], set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, [process.pid for process in processes[1:]]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_results_without_our_files_and_outlives_a_worker(tmp_path):
    module = tmp_path / "mine.py"
    source = (
        "import random\n"
        "def mine(instance, seed, time_limit):\n"
        "    jobs = [f.name for f in instance.families for _ in range(f.jobs)]\n"
        "    return random.Random(seed).sample(jobs, len(jobs))\n"
    )
    log, gate = tmp_path / "log", tmp_path / "gate"
    gated = {"method": logged, "parameters": {"log": str(log), "gate": str(gate), "open_until": 2}}
    keys = {"instances": FIVE, "methods": [f"{module}:mine", gated, "de"], "seeds": 3, "iterations": 2}

    with cluster(tmp_path / "cluster") as (client, workers), ThreadPoolExecutor(1) as background:
        module.write_text(source)
        study = background.submit(
            run_study, scheduler=client.scheduler.address, on_progress=lambda *_: module.unlink(True), **keys
        )
        try:
            wait_until(lambda: study.done() or any(line[1] == "2" for line in lines(log)))
            _, _, helper, worker = next(line for line in lines(log) if line[1] == "2")
            assert int(worker) in workers
            os.kill(int(worker), signal.SIGKILL)
            wait_until(lambda: is_gone(helper))
        finally:
            gate.touch()
        remote = study.result()
        wait_until(lambda: all(is_gone(line[2]) for line in lines(log)))

        failing = run_study(instances=ONE, methods=faulty, seeds=[2, 3, 7], time_limit=1, grace=1, scheduler=client)
        assert failing["error"].str[:7].fillna("").tolist() == ["crashed", "timed o", ""]
        others = {"instances": FIVE, "methods": [by_set, {"command": ["cut", "-d,", "-f1,2", "{instance}"]}]}
        assert (
            run_study(**others, scheduler=client)["overhead"].tolist() == run_study(**others)["overhead"].tolist()
        )

    module.write_text(source)
    assert remote["status"].tolist() == ["feasible"] * 45
    assert remote.drop(columns="seconds").equals(run_study(**keys).drop(columns="seconds"))


def test_a_lost_result_keeps_no_other_run_from_the_store(monkeypatch):
    """The first future is reported done and then lost, as when its worker dies, until the others are stored."""
    futures, stored = [], []

    class Future:
        def __init__(self, task):
            self.outcome = failure(f"seed {task.seed}")
            futures.append(self)

        def add_done_callback(self, callback):
            callback(self)

        def done(self):
            return self is not futures[0] or stored[-1] == 2

        def result(self, timeout=None):
            assert self.done(), "this would block"
            return self.outcome

    monkeypatch.setattr(executors, "cluster", lambda *_: nullcontext(Executor(Future, executors._collected, 9)))
    keys = {"instances": ONE, "methods": "grouped", "seeds": 3, "on_progress": lambda done, _: stored.append(done)}
    assert run_study(**keys, scheduler="none")["error"].tolist() == ["seed 0", "seed 1", "seed 2"]


def test_a_scheduler_must_be_an_address_or_a_client():
    with pytest.raises(InputError, match="an address or a distributed"):
        run_study(instances=ONE, methods="grouped", scheduler=8786)
