"""Running a function in a child process that can be killed, and that never outlives its parent.

Solvers, a study's methods and the workbook reader all run this way. The child is a plain subprocess, because
`multiprocessing` would import the user's script again and cannot start one from a daemon, such as a Dask worker.
The two sides exchange pickles. Only the standard library is imported here, since the child may fork as it starts.
"""

import importlib
import math
import os
import pickle
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import IO, Any, NamedTuple, cast

POSIX = os.name == "posix"

_EXIT_SECONDS = 2.0  # for a child to tidy up and end by itself
_WAIT_SECONDS = 0.1  # on Windows a wait does not hear Ctrl-C, so it is done in short pieces
_POLL_SECONDS = 0.01
_LARGEST_PLAIN_CODE = 0xFFFF  # Windows gives a crash a code such as 0xC0000005
_CREATE_NEW_PROCESS_GROUP = 0x200

_SERVE = "from qualrun.instances.children import serve; serve(*sys.argv[1:4])"
# Ctrl-C reaches the whole process group, and is for the parent to answer.
_OURS = f"import signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); sys.path[:] = sys.argv[4:]; {_SERVE}"
_FOREIGN = f"import sys; {_SERVE}"


class Ended(NamedTuple):
    """A child's last message. `fate` is a phrase such as "exited with code 3"."""

    fate: str


class Pipe:
    """The child's end. Iterate over it for the parent's messages; any thread may send."""

    def __init__(self, incoming: IO[bytes], outgoing: IO[bytes]) -> None:
        self._incoming, self._outgoing = incoming, outgoing
        self._lock = threading.Lock()

    def __iter__(self) -> Iterator[Any]:
        return _read(self._incoming)

    def send(self, message: object) -> None:
        """Send an object at once."""
        with self._lock:
            _write(self._outgoing, message)


class Child:
    """A process that calls `entry`, given as "module:function", with its `Pipe`.

    A `foreign` child runs a user's code, which may print, start processes, or hang without releasing the
    interpreter. It keeps standard error and gets a fresh `sys.path`, and all that it starts ends with it.
    """

    def __init__(self, entry: str, *, foreign: bool = False, environment: Mapping[str, str] | None = None) -> None:
        watched, held = os.pipe()
        self._lifeline = os.fdopen(held, "wb", buffering=0)
        arguments = [entry, str(watched if POSIX else os.getpid())]
        arguments = [_FOREIGN, *arguments, "foreign"] if foreign else [_OURS, *arguments, "", *map(str, sys.path)]
        options: dict[str, Any] = own_group() if foreign else {"stderr": subprocess.DEVNULL}
        try:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, **(environment or {})},
                pass_fds=[watched] * POSIX,
                **options,
            )
        except BaseException:
            self._lifeline.close()
            raise
        finally:
            os.close(watched)
        self._foreign = foreign
        self._ending = threading.Lock()
        self._requests = cast("IO[bytes]", self._process.stdin)
        self._messages: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=self._listen, daemon=True).start()

    @property
    def alive(self) -> bool:
        """Whether the process is still there, and has not been killed."""
        return not self._lifeline.closed and self._process.poll() is None

    def send(self, message: object) -> None:
        """Send an object. If the process has ended, the next message from it says so."""
        with suppress(OSError, ValueError):  # a closed pipe is EPIPE here and EINVAL on Windows
            _write(self._requests, message)

    def receive(self, seconds: float = math.inf) -> Any:
        """The next message, or None if none comes in time. The last one is an `Ended`."""
        last_moment = time.monotonic() + seconds
        while True:
            with suppress(queue.Empty):
                return self._messages.get(timeout=max(0.0, min(_WAIT_SECONDS, last_moment - time.monotonic())))
            if time.monotonic() >= last_moment:
                return None

    def end(self) -> Ended:
        """Kill the process if it is still there, and wait for it."""
        self.kill()
        return Ended(fate(self._process.wait()))

    def kill(self) -> None:
        """End the process. For one of our own, this does not wait until its memory is freed."""
        with self._ending:
            if self._lifeline.closed:
                return
            if self._foreign:
                if POSIX:  # one that watches a program needs a moment to end it
                    self._process.terminate()
                    self._let_it_exit()
                kill_group(self._process)
                self._process.wait()
            else:
                self._process.kill()
            self._lifeline.close()

    def _let_it_exit(self) -> None:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_EXIT_SECONDS)

    def _listen(self) -> None:
        with suppress(Exception), cast("IO[bytes]", self._process.stdout) as pipe:  # what is no pickle is a crash
            for message in _read(pipe):
                self._messages.put(message)
        self._let_it_exit()
        self._messages.put(self.end())
        with suppress(OSError):
            self._requests.close()


def serve(entry: str, lifeline: str, foreign: str) -> None:
    """The child's side: watch the parent, take the pipes, and call the entry."""
    if foreign and POSIX:
        _leave_a_watcher(int(lifeline))
    else:
        watch = _exit_with_parent if POSIX else _exit_with_windows_parent
        threading.Thread(target=watch, args=[int(lifeline)], daemon=True).start()
    del sys.argv[1:]
    # The pipes leave the standard streams. What a library prints must not end up among the answers, and on Windows
    # one that looks at standard input as it loads, as OpenBLAS does, hangs while a thread is reading there.
    pipe = Pipe(os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb"))
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    module, function = entry.split(":")
    getattr(importlib.import_module(module), function)(pipe)


def own_group() -> dict[str, Any]:
    """The keywords of Popen for a process that `kill_group` can end, and that Ctrl-C does not reach."""
    return {"start_new_session": True} if POSIX else {"creationflags": _CREATE_NEW_PROCESS_GROUP}


def kill_group(process: "subprocess.Popen[bytes]") -> None:
    """End a process and those that it started."""
    with suppress(OSError):
        if POSIX:
            os.killpg(process.pid, signal.SIGKILL)
        elif process.poll() is None:
            _kill_windows_tree(process.pid)
    with suppress(OSError):
        process.kill()


def fate(code: int) -> str:
    """How a process ended, from its return code."""
    if code > _LARGEST_PLAIN_CODE:
        return f"exited with code 0x{code:X}"
    return f"exited with code {code}" if code >= 0 else f"died of signal {-code} ({signal.strsignal(-code)})"


def _write(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def _read(pipe: IO[bytes]) -> Iterator[Any]:
    """The objects that arrive, until the other end closes, perhaps in the middle of one."""
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            yield pickle.load(pipe)


def _exit_with_parent(lifeline: int) -> None:
    """The parent's end of the lifeline closes when it ends, even by kill -9."""
    os.read(lifeline, 1)
    os._exit(0)


def _leave_a_watcher(lifeline: int) -> None:
    """Fork a process that kills this group once the lifeline closes.

    A thread could not do it: compiled code that hangs may never release the interpreter.
    """
    child = os.getpid()
    if os.fork() == 0:
        for stream in (0, 1, 2):
            os.close(stream)
        os.read(lifeline, 1)
        if os.getppid() == child:  # first let it end a program, which has a group of its own
            with suppress(OSError):
                os.kill(child, signal.SIGTERM)
        last_moment = time.monotonic() + _EXIT_SECONDS
        while os.getppid() == child and time.monotonic() < last_moment:
            time.sleep(_POLL_SECONDS)
        os.killpg(0, signal.SIGKILL)
    os.close(lifeline)


def _exit_with_windows_parent(parent: int) -> None:
    """Wait for the parent's end, and then end this process and all that it started."""
    windows = importlib.import_module("_winapi")
    windows.WaitForSingleObject(windows.OpenProcess(windows.SYNCHRONIZE, False, parent), windows.INFINITE)
    _kill_windows_tree(os.getpid())


def _kill_windows_tree(pid: int) -> None:
    subprocess.run(["taskkill", "/F", "/T", "/PID", str(pid)], capture_output=True, check=False)
