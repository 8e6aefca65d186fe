"""Worker processes, watched from outside, so that a method that crashes or hangs costs only its own run."""

import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from collections import defaultdict
from contextlib import suppress
from queue import Empty, SimpleQueue
from typing import IO, cast

from qualrun.compare.study.performing import failure
from qualrun.compare.study.plan import Outcome, Task

_LOADING_SECONDS = 600.0  # for imports, compiling and a user's warm_up
_EXIT_SECONDS = 2.0
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")
_POSIX = os.name == "posix"


class Crew:
    """Starts workers as threads ask for them, and keeps them warm. Each user's method has its own."""

    def __init__(self) -> None:
        self._idle: defaultdict[object, list[_Worker]] = defaultdict(list)
        self._all: set[_Worker] = set()
        self._lock = threading.Lock()
        self._closed = False

    def perform(self, task: Task) -> Outcome:
        """Do one run."""
        setting = task.setting
        kind = (setting.own and setting.own.digest, setting.threads)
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
                [sys.executable, "-P", "-m", "qualrun.compare.study.child", *[str(watched)] * _POSIX],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={"PYTHONHASHSEED": "0", **os.environ, **variables},  # so that sets of names repeat
                pass_fds=[watched] * _POSIX,
                start_new_session=True,  # Ctrl-C is for the parent alone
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
        last_moment = time.monotonic() + _LOADING_SECONDS + (task.patience or math.inf)
        while isinstance(stage := answer, str):
            patience = task.patience if stage == "running" else _LOADING_SECONDS
            try:
                if stage == "loading" and time.monotonic() > last_moment:  # it compiles again and again
                    raise Empty
                answer = self._answers.get(timeout=patience)
            except Empty:
                if self._process.poll() is None:
                    self.kill()
                    return failure(f"timed out: it was still {stage} after {patience:g} s, and was stopped")
                answer = None
        if isinstance(answer, Outcome):
            return answer
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_SECONDS)
        self.kill()
        return failure(f"crashed: its process {_fate(self._process.returncode)}")

    def kill(self) -> None:
        """End the process and all that it started."""
        with self._ending:
            if not self.alive:
                return
            self.alive = False
            with suppress(OSError):
                os.killpg(self._process.pid, signal.SIGKILL) if _POSIX else self._process.kill()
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


def _fate(code: int) -> str:
    return f"exited with code {code}" if code >= 0 else f"died of signal {-code} ({signal.strsignal(-code)})"
