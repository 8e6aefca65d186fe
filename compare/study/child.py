"""The worker process. It answers each pickled task with the stages that it enters, then with an outcome."""

import os
import pickle
import signal
import sys
from contextlib import suppress


def main() -> None:
    """Serve until the parent goes away."""
    if len(sys.argv) > 1:
        _die_with_parent(int(sys.argv[1]))
    tasks, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # what a method prints must not get among the answers

    from qualrun.compare.study.performing import perform  # after the fork, for numpy starts threads

    def answer(message: object) -> None:
        sys.stdout.flush()
        answers.write(pickle.dumps(message))
        answers.flush()

    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):
        while True:
            answer(perform(pickle.load(tasks), answer))


def _die_with_parent(lifeline: int) -> None:
    """Leave a process that kills this group once the parent's end of a pipe closes, even by kill -9.

    A thread could not do it: compiled code that hangs may never release the interpreter.
    """
    if os.fork() == 0:
        for stream in (0, 1, 2):
            os.close(stream)
        os.read(lifeline, 1)
        os.killpg(0, signal.SIGKILL)
    os.close(lifeline)


if __name__ == "__main__":
    main()
