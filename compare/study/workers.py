"""Worker processes, watched from outside, so that a method that crashes or hangs costs only its own run."""

import math
import os
import pickle
import subprocess
import sys
import threading
import time
from collections import defaultdict
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, cast

from qualrun.compare.study.own import OwnMethod
from qualrun.compare.study.performing import failure
from qualrun.compare.study.plan import Outcome, Task
from qualrun.compare.study.processes import POSIX, fate, kill_group, own_group

_LOADING_SECONDS = 600.0  # for imports, compiling and a user's warm_up
_EXIT_SECONDS = 2.0
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


class WorkerPool:
    """Starts workers as threads ask for them, and keeps them warm. Each Python method has its own."""

    def __init__(self) -> None:
        self._idle: defaultdict[object, list[_Worker]] = defaultdict(list)
        self._all: set[_Worker] = set()
        self._lock = threading.Lock()
        self._closed = False

    def perform(self, task: Task) -> Outcome:
        """Do one run."""
        setting = task.setting
        kind = (setting.own.digest if isinstance(setting.own, OwnMethod) else type(setting.own), setting.threads)
        with self._lock:
            if self._closed:
                return failure("was not started")
            worker = self._idle[kind].pop() if self._idle[kind] else _Worker(setting.threads)
            self._all.add(worker)
        outcome = worker.perform(task)
        with self._lock:
            if worker.alive:
                self._idle[kind].append(worker)
            else:
                self._all.discard(worker)
        return outcome

    def close(self) -> None:
        """End every worker, busy or not."""
        with self._lock:
            self._closed = True
            for worker in self._all:
                worker.kill()


class _Worker:
    """A plain subprocess, for multiprocessing would import the user's script again and fails under Dask."""

    def __init__(self, threads: int) -> None:
        watched, self._lifeline = os.pipe()
        variables = dict.fromkeys(_THREAD_VARIABLES, str(threads))
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "qualrun.compare.study.child", str(watched if POSIX else os.getpid())],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, **variables, "PYTHONHASHSEED": "0"},  # sets of names have one order everywhere
                pass_fds=[watched] * POSIX,
                **own_group(),
            )
        finally:
            os.close(watched)
        self.alive = True
        self._ending = threading.Lock()
        self._tasks = cast("IO[bytes]", self._process.stdin)
        self._answers: SimpleQueue[object] = SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    def perform(self, task: Task) -> Outcome:
        with suppress(OSError, ValueError):  # a dead worker is noticed below
            self._tasks.write(pickle.dumps(task))
            self._tasks.flush()
        answer: object = "loading"
        last_moment = time.monotonic() + _LOADING_SECONDS + (task.timeout or math.inf)
        while isinstance(stage := answer, str):
            timeout = {"loading": _LOADING_SECONDS, "running": task.timeout, "watching": None}[stage]
            try:
                if stage == "loading" and time.monotonic() > last_moment:  # it compiles again and again
                    raise Empty
                answer = self._answers.get(timeout=timeout)
            except Empty:
                if self._process.poll() is None:
                    self.kill()
                    return failure(f"timed out: it was still {stage} after {timeout:g} s, and was stopped")
                answer = None
        if isinstance(answer, Outcome):
            return answer
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_SECONDS)
        self.kill()
        return failure(f"crashed: its process {fate(self._process.returncode)}")

    def kill(self) -> None:
        """End the process and all that it started."""
        with self._ending:
            if not self.alive:
                return
            self.alive = False
            if POSIX:  # a worker that watches a program needs a moment to end it
                self._process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    self._process.wait(_EXIT_SECONDS)
            kill_group(self._process)
            self._process.wait()
            os.close(self._lifeline)
            with suppress(OSError):
                self._tasks.close()

    def _listen(self) -> None:
        with cast("IO[bytes]", self._process.stdout) as answers:
            try:
                while True:
                    self._answers.put(pickle.load(answers))
            except Exception as error:
                self._answers.put(error)
