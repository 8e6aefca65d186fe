"""Running a program to its end or its time-out, so that no process that it started stays behind."""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import IO, Any, NamedTuple

from qualrun.instances.children import fate, kill_group, own_group

MOST_OUTPUT_BYTES = 200_000_000

_ERROR_BYTES_KEPT = 4096
_CHUNK_BYTES = 65536
_DRAIN_SECONDS = 2.0  # for a pipe that a process out of our reach still holds open
_PR_SET_CHILD_SUBREAPER = 36


class Finished(NamedTuple):
    """`output` is standard output in pieces, each with the seconds at which it came. `fault` is None on success."""

    fault: str | None
    seconds: float
    output: list[tuple[float, bytes]]
    error_end: bytes


def run_to_end(command: Sequence[str], folder: str, timeout: float | None) -> Finished:
    """Run a command. This is for a worker process: it ends every child that its process gains meanwhile."""
    _adopt_orphans()
    spared = _children()
    output: list[tuple[float, bytes]] = []
    faults: list[str] = []
    errors, size = bytearray(), 0

    def stop(fault: str) -> None:
        faults.append(fault)
        kill_group(process)

    def take_output(chunk: bytes) -> None:
        nonlocal size
        if (size := size + len(chunk)) <= MOST_OUTPUT_BYTES:
            output.append((time.perf_counter() - started, chunk))
        elif not faults:
            stop(f"printed more than {MOST_OUTPUT_BYTES // 10**6} MB, and was stopped")

    def take_errors(chunk: bytes) -> None:
        errors[:] = (errors + chunk)[-_ERROR_BYTES_KEPT:]

    pipes: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    started = time.perf_counter()
    process = subprocess.Popen(command, cwd=folder, bufsize=0, **pipes, **own_group())
    late = f"timed out: it was still running after {timeout or 0:g} s, and was stopped"
    alarm = threading.Timer(timeout or 0, stop, [late])
    try:
        if timeout is not None:
            alarm.start()
        readers = [_reader(process.stdout, take_output), _reader(process.stderr, take_errors)]
        code = process.wait()
        seconds = time.perf_counter() - started
    finally:
        alarm.cancel()
        kill_group(process)
        _kill_children(spared)
    for reader in readers:
        reader.join(_DRAIN_SECONDS)
    fault = faults[0] if faults else f"crashed: it {fate(code)}" if code else None
    return Finished(fault, seconds, list(output), bytes(errors))


def _reader(pipe: IO[bytes] | None, take: Callable[[bytes], None]) -> threading.Thread:
    def read() -> None:
        assert pipe is not None
        with pipe:
            while chunk := pipe.read(_CHUNK_BYTES):
                take(chunk)

    thread = threading.Thread(target=read, daemon=True)
    thread.start()
    return thread


@cache
def _adopt_orphans() -> None:
    """On Linux, become the parent of processes that left the program's group, as those under `timeout` do."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, *map(ctypes.c_ulong, (1, 0, 0, 0)))


def _children() -> set[int]:
    """This process's children, where the system lists them."""
    try:
        return set(map(int, Path(f"/proc/self/task/{os.getpid()}/children").read_text().split()))
    except OSError:
        return set()


def _kill_children(spared: set[int]) -> None:
    """Each that dies leaves its own children to us, so this goes on until there are none."""
    while children := _children() - spared:
        for child in children:
            try:
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)
            except OSError:
                spared = spared | {child}
