"""Ctrl-C ends a run, and loses nothing."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol


class Stoppable(Protocol):
    """A run, or any other work that looks at this flag."""

    interrupted: bool


@contextmanager
def ctrl_c_stops(run: Stoppable) -> Iterator[None]:
    """Make Ctrl-C set the run's flag, unless the program has its own plan for it. A second one raises."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def stop(*_: object) -> None:
        run.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
