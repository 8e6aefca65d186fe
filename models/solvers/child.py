"""The solver's process: it imports one module, then runs that module's searches on request."""

import gc
import importlib
import os
import queue
import sys
import threading
import traceback
from typing import IO, Any

from qualrun.models.solvers.protocol import Reporter, Task, read


def serve(module_name: str) -> None:
    """Answer the requests on standard input until it closes."""
    pipe = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # what a solver prints must not end up in the pipe
    requests: queue.SimpleQueue[tuple[str, Task[Any]]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(sys.stdin.buffer, requests), daemon=True).start()
    try:
        module = importlib.import_module(module_name)
        # Building a model makes millions of objects and no garbage, so collecting waits until it is solved.
        gc.disable()
        gc.freeze()
        while True:
            reporter = Reporter(pipe)
            reporter.send("ready")
            search, task = requests.get()
            getattr(module, search)(task, reporter)
            reporter.send("done")
            gc.collect()
    except MemoryError:
        Reporter(pipe).send("gone", "it ran out of memory")
    except Exception:
        Reporter(pipe).send("failed", traceback.format_exc())
    os._exit(1)


def _listen(pipe: IO[bytes], requests: "queue.SimpleQueue[tuple[str, Task[Any]]]") -> None:
    """Pass requests on. The pipe closes when the parent ends, however it ends, and this process ends too."""
    try:
        for request in read(pipe):
            requests.put(request)
    finally:
        os._exit(0)
