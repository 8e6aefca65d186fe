"""The worker process. It answers each pickled task with the stages that it enters, then with an outcome."""

import importlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

_CLEANING_SECONDS = 2.0
_POLL_SECONDS = 0.01


def main() -> None:
    """Serve until the parent goes away."""
    if os.name == "posix":
        _die_with_parent(int(sys.argv[1]))
    else:
        threading.Thread(target=_die_with_windows_parent, args=[int(sys.argv[1])], daemon=True).start()
    tasks, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a method prints must not get among the answers

    from qualrun.compare.study.performing import perform  # after the fork, for numpy starts threads

    def answer(message: object) -> None:
        sys.stdout.flush()
        answers.write(pickle.dumps(message))
        answers.flush()

    with suppress(EOFError, OSError, pickle.UnpicklingError):  # on Windows a closed pipe is no BrokenPipeError
        while True:
            answer(perform(pickle.load(tasks), answer))


def _die_with_parent(lifeline: int) -> None:
    """Leave a process that kills this group once the parent's end of a pipe closes, even by kill -9.

    A thread could not do it: compiled code that hangs may never release the interpreter.
    """
    worker = os.getpid()
    if os.fork() == 0:
        for stream in (0, 1, 2):
            os.close(stream)
        os.read(lifeline, 1)
        if os.getppid() == worker:  # first let it end a program, which has a group of its own
            with suppress(OSError):
                os.kill(worker, signal.SIGTERM)
        deadline = time.monotonic() + _CLEANING_SECONDS
        while os.getppid() == worker and time.monotonic() < deadline:
            time.sleep(_POLL_SECONDS)
        os.killpg(0, signal.SIGKILL)
    os.close(lifeline)


def _die_with_windows_parent(parent: int) -> None:
    """Wait for the parent's end, and then end this process and all that it started."""
    windows = importlib.import_module("_winapi")
    windows.WaitForSingleObject(windows.OpenProcess(windows.SYNCHRONIZE, False, parent), windows.INFINITE)
    subprocess.run(["taskkill", "/F", "/T", "/PID", str(os.getpid())], capture_output=True, check=False)


if __name__ == "__main__":
    main()
