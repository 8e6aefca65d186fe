"""A solver's process, and the idle ones that wait for the next run.

Solvers overrun their time limits and building a model cannot be interrupted, but a process can be killed.
"""

import atexit
import gc
import importlib
import os
import traceback
from collections import defaultdict
from contextlib import suppress
from typing import Any

from qualrun.instances.children import Child, Ended, Pipe
from qualrun.models.solvers.protocol import Message, Reporter, SolverError, SolverTask

_STARTING_SECONDS = 180.0  # imports take a few seconds, or a minute under a virus scanner or from a network disk


class Worker:
    """A process that runs the searches of one module, one at a time."""

    def __init__(self, module: str) -> None:
        self.module = module
        self.process = Child(f"{__name__}:serve")
        self.process.send(module)
        self._ready = False

    def wait_until_ready(self) -> None:
        """Wait while the process imports its solver, or tidies up after the last search."""
        while not self._ready:
            match self.receive(_STARTING_SECONDS):
                case ("ready", _):
                    self._ready = True
                case (_, cause):
                    raise RuntimeError(f"the process for {self.module} did not start: {cause}")
                case None:
                    raise TimeoutError(f"the solver's process did not start within {_STARTING_SECONDS:g} s")

    def submit(self, search: str, task: SolverTask[Any]) -> None:
        """Start a search. If the process has ended, the next message says so."""
        self._ready = False
        self.process.send((search, task))

    def receive(self, seconds: float) -> Message | None:
        """The next message, if one comes in time."""
        message: Message | Ended | None = self.process.receive(seconds)
        return ("gone", f"its process {message.fate}") if isinstance(message, Ended) else message

    def kill(self) -> None:
        """End the process, without waiting for its memory to be freed."""
        self.process.kill()


def serve(pipe: Pipe) -> None:
    """In the solver's process: import one module, then run that module's searches on request."""
    requests = iter(pipe)
    try:
        module = importlib.import_module(next(requests))
        # Building a model makes millions of objects and no garbage, so collecting waits until it is solved.
        gc.disable()
        gc.freeze()
        pipe.send(("ready", None))
        for search, task in requests:
            getattr(module, search)(task, Reporter(pipe))
            pipe.send(("done", None))
            gc.collect()
            pipe.send(("ready", None))
    except MemoryError:
        pipe.send(("gone", "it ran out of memory"))
    except SolverError as error:
        pipe.send(("wrong", str(error)))
    except Exception:
        pipe.send(("failed", traceback.format_exc()))
    os._exit(1)


# Keyed by the parent too, so that a forked copy of it never shares a worker.
_idle: defaultdict[tuple[int, str], list[Worker]] = defaultdict(list)


def take(module: str) -> Worker:
    """An idle worker, or else a new one. Whoever takes it gives it back or kills it."""
    idle = _idle[os.getpid(), module]
    with suppress(IndexError):
        while True:
            worker = idle.pop()
            if worker.process.alive:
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
