"""The decorators for numba kernels."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from qualrun.engine.kernel_cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
_INTERNAL = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}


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


_ANNOUNCER = _Announcer()


def _cached(function: _Function, **options: bool) -> _Function:
    dispatcher = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function)
    dispatcher._cache = KernelCache(function)
    return cast("_Function", dispatcher)
