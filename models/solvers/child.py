"""The solver's process: it imports one module, then runs that module's searches on request."""

import gc
import importlib
import os
import queue
import threading
import traceback
from typing import IO, Any

from qualrun.models.solvers.protocol import Reporter, Task, read


def serve(module_name: str) -> None:
    """Answer the requests on standard input until it closes."""
    # The pipes leave the standard streams. What a solver prints must not end up among the answers, and on Windows
    # a library that looks at standard input as it loads, as OpenBLAS does, hangs while a thread is reading there.
    incoming, pipe = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    requests: queue.SimpleQueue[tuple[str, Task[Any]]] = queue.SimpleQueue()
    try:
        module = importlib.import_module(module_name)
        threading.Thread(target=_listen, args=(incoming, requests), daemon=True).start()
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
