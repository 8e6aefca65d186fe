"""Worker processes, watched from outside, so that a method that crashes or hangs costs only its own run."""

import math
import sys
import threading
import time
from collections import defaultdict
from contextlib import suppress
from typing import cast

from qualrun.compare.study.own import OwnMethod
from qualrun.compare.study.performing import failure, perform, run_errand
from qualrun.compare.study.plan import Errand, RunOutcome, Task
from qualrun.instances.children import Child, Ended, Pipe

_LOADING_SECONDS = 600.0  # for imports, compiling and a user's warm_up
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class WorkerPool:
    """Starts workers as threads ask for them, and keeps them warm. Each Python method has its own."""

    def __init__(self) -> None:
        self._idle: defaultdict[object, list[Child]] = defaultdict(list)
        self._all: set[Child] = set()
        self._lock = threading.Lock()
        self._closed = False

    def perform(self, task: Task | Errand) -> RunOutcome:
        """Do one run."""
        setting = task.setting
        kind = (setting.own.digest if isinstance(setting.own, OwnMethod) else type(setting.own), setting.threads)
        with self._lock:
            if self._closed:
                return failure("was not started")
            worker = self._idle[kind].pop() if self._idle[kind] else _worker(setting.threads)
            self._all.add(worker)
        outcome = _outcome(worker, task)
        with self._lock:
            if worker.alive:
                self._idle[kind].append(worker)
            else:
                worker.kill()
                self._all.discard(worker)
        return outcome

    def close(self) -> None:
        """End every worker, busy or not."""
        with self._lock:
            self._closed = True
            for worker in self._all:
                worker.kill()


def _worker(threads: int) -> Child:
    variables = dict.fromkeys(_THREAD_VARIABLES, str(threads))
    variables["PYTHONHASHSEED"] = "0"  # sets of names have one order everywhere
    return Child(f"{__name__}:serve", foreign=True, environment=variables)


def serve(pipe: Pipe) -> None:
    """In the worker process: answer each task with the stages that it enters, then with an outcome."""

    def answer(message: object) -> None:
        sys.stdout.flush()
        pipe.send(message)

    with suppress(OSError):  # the parent has gone
        for task in pipe:
            answer(run_errand(task, answer) if isinstance(task, Errand) else perform(task, answer))


def _outcome(worker: Child, task: Task | Errand) -> RunOutcome:
    worker.send(task)
    answer: RunOutcome | Ended | str | None = "loading"
    last_moment = time.monotonic() + _LOADING_SECONDS + (task.timeout or math.inf)
    while isinstance(stage := answer, str):
        timeout = {"loading": _LOADING_SECONDS, "running": task.timeout, "watching": None}[stage]
        keeps_compiling = stage == "loading" and time.monotonic() > last_moment
        answer = None if keeps_compiling else worker.receive(math.inf if timeout is None else timeout)
        if answer is None and worker.alive:
            worker.kill()
            return failure(f"timed out: it was still {stage} after {timeout:g} s, and was stopped")
    if answer is None or isinstance(answer, Ended):
        return failure(f"crashed: its process {worker.end().fate}")
    return cast("RunOutcome", answer)
