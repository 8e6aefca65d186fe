"""The decorators for numba kernels.

Kernels are compiled even under NUMBA_DISABLE_JIT, which goes on to hold for all other code. As plain Python they
would be another program: numpy's small integers overflow where numba widens them, and no time limit would hold.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from qualrun.engine.kernel_cache import attach_cache, known_options

_Function = TypeVar("_Function", bound=Callable[..., Any])
_INTERNAL = {"error_model": "numpy", **known_options(no_cpython_wrapper=True, no_cfunc_wrapper=True)}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and cache it on disk if a folder is writable."""
    return _cached(function)


def lean_kernel(function: _Function) -> _Function:
    """A kernel that allocates nothing. It is built without reference counts, which slow inner loops."""
    return _cached(function, _nrt=False)


def subroutine(function: _Function) -> _Function:
    """Compile a function that only kernels call. It is cached as part of them; Python sees it uncompiled."""
    return cast("_Function", numba.extending.register_jitable(**_INTERNAL)(function))


def inlined(function: _Function) -> _Function:
    """A subroutine of an inner loop, where passing its arrays would cost more than its work."""
    return cast("_Function", numba.extending.register_jitable(forceinline=True, **_INTERNAL)(function))


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say on standard error, once a process, that a compile has begun, if one does."""
    with event.install_listener("numba:compile", _ANNOUNCER):
        yield


class _Announcer(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: object) -> None:
        if not self.said:
            self.said = True
            print("qualrun: compiling for this machine; later runs start at once", file=sys.stderr, flush=True)

    def on_end(self, _: object) -> None:
        """Nothing is said at the end."""


class _Enabler(event.Listener):  # type: ignore[misc]
    """Lifts NUMBA_DISABLE_JIT during a compile, in which numba wraps the subroutines that it meets."""

    def __init__(self) -> None:
        self._before: list[int] = []

    def on_start(self, _: object) -> None:
        self._before.append(numba.config.DISABLE_JIT)
        numba.config.DISABLE_JIT = 0

    def on_end(self, _: object) -> None:
        numba.config.DISABLE_JIT = self._before.pop()


_ANNOUNCER = _Announcer()
if numba.config.DISABLE_JIT:
    event.register("numba:compile", _Enabler())


def _cached(function: _Function, **private: bool) -> _Function:
    options = known_options(no_cfunc_wrapper=True, **private)
    before, numba.config.DISABLE_JIT = numba.config.DISABLE_JIT, 0
    try:
        dispatcher = numba.njit(nogil=True, error_model="numpy", **options)(function)
    finally:
        numba.config.DISABLE_JIT = before
    attach_cache(dispatcher)
    return cast("_Function", dispatcher)
