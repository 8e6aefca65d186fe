"""A solver's process, seen from the parent, and the idle ones that wait for the next run.

Solvers overrun their time limits and building a model cannot be interrupted, but a process can be killed.
It is a plain subprocess because `multiprocessing` cannot start one from a daemon, such as a Dask worker.
"""

import atexit
import os
import queue
import subprocess
import sys
import threading
import time
from collections import defaultdict
from contextlib import suppress
from typing import IO, Any, cast

from qualrun.models.solvers.protocol import Message, Task, read, write

_STARTING_SECONDS = 180.0  # imports take a few seconds, or a minute under a virus scanner or from a network disk
_WAIT_SECONDS = 0.1  # on Windows a wait does not hear Ctrl-C, so it is done in short pieces

# Ctrl-C reaches the whole process group, and is for the parent to answer.
_PROGRAM = """
import signal, sys
signal.signal(signal.SIGINT, signal.SIG_IGN)
sys.path[:] = sys.argv[2:]
from qualrun.models.solvers.child import serve
serve(sys.argv[1])
"""


class Worker:
    """A process that runs the searches of one module, one at a time."""

    def __init__(self, module: str) -> None:
        self.module = module
        self._ready = False
        self._messages: queue.SimpleQueue[Message] = queue.SimpleQueue()
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _PROGRAM, module, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
        )
        self._requests = cast("IO[bytes]", self._process.stdin)
        self._listener = threading.Thread(target=self._listen, daemon=True)
        self._listener.start()

    @property
    def alive(self) -> bool:
        """Whether the process is still there."""
        return self._listener.is_alive()

    def wait_until_ready(self) -> None:
        """Wait while the process imports its solver, or tidies up after the last search."""
        last_moment = time.monotonic() + _STARTING_SECONDS
        while not self._ready:
            match self.receive(_WAIT_SECONDS):
                case ("ready", _):
                    self._ready = True
                case (_, cause):
                    raise RuntimeError(f"the process for {self.module} did not start: {cause}")
                case None if time.monotonic() > last_moment:
                    raise TimeoutError(f"the solver's process did not start within {_STARTING_SECONDS:g} s")

    def submit(self, search: str, task: Task[Any]) -> None:
        """Start a search. If the process has ended, the next message says so."""
        self._ready = False
        with suppress(OSError, ValueError):
            write(self._requests, (search, task))

    def receive(self, seconds: float) -> Message | None:
        """The next message, if one comes in time."""
        try:
            return self._messages.get(timeout=seconds)
        except queue.Empty:
            return None

    def kill(self) -> None:
        """End the process, without waiting for its memory to be freed."""
        self._process.kill()

    def _listen(self) -> None:
        with cast("IO[bytes]", self._process.stdout) as pipe:
            for message in read(pipe):
                self._messages.put(message)
        with suppress(OSError):
            self._requests.close()
        self._messages.put(("gone", f"its process ended with code {self._process.wait()}"))


# Keyed by the parent too, so that a forked copy of it never shares a worker.
_idle: defaultdict[tuple[int, str], list[Worker]] = defaultdict(list)


def take(module: str) -> Worker:
    """An idle worker, or else a new one. Whoever takes it gives it back or kills it."""
    idle = _idle[os.getpid(), module]
    with suppress(IndexError):
        while True:
            worker = idle.pop()
            if worker.alive:
                return worker
    return Worker(module)


def give_back(worker: Worker) -> None:
    """Keep a worker whose search is done."""
    _idle[os.getpid(), worker.module].append(worker)


def prepare(module: str) -> None:
    """Have a worker ready, so that the next run's time holds no imports."""
    worker = take(module)
    try:
        worker.wait_until_ready()
    except BaseException:
        worker.kill()
        raise
    give_back(worker)


@atexit.register
def _kill_idle() -> None:
    for (parent, _), workers in _idle.items():
        for worker in workers if parent == os.getpid() else ():
            worker.kill()
