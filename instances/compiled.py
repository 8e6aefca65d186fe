"""The decorator for numba kernels, with a cache that notices every change.

numba keys its cache on a kernel's own file and misses a changed callee elsewhere. So each kernel is cached in
a folder named after its module's source and that of every qualrun module it imports, however indirectly.
"""

import hashlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])
_IMPORT = re.compile(rb"^from (qualrun\.[\w.]+) import (\w+)", re.MULTILINE)


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls, and cache it on disk if any folder is writable."""
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_cache_root(users_folder) / _fingerprint(function.__module__))
    try:
        return cast("_Function", numba.njit(cache=True, nogil=True, error_model="numpy")(function))
    except RuntimeError:
        return cast("_Function", numba.njit(nogil=True, error_model="numpy")(function))
    finally:
        numba.config.CACHE_DIR = users_folder


def subroutine(function: _Function) -> _Function:
    """Compile a function that only kernels call. It is cached as part of them; Python sees it uncompiled."""
    options = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return cast("_Function", numba.extending.register_jitable(**options)(function))


@contextmanager
def announcing_compilation() -> Iterator[None]:
    """Say once on standard error that a compile has begun, if one does."""
    with event.install_listener("numba:compile", _Announcer()):
        yield


class _Announcer(event.Listener):  # type: ignore[misc]
    said = False

    def on_start(self, _: object) -> None:
        if not self.said:
            self.said = True
            print(
                "qualrun: compiling for this machine; later runs start at once", file=sys.stderr, flush=True
            )

    def on_end(self, _: object) -> None:
        """Nothing is said at the end."""


def _cache_root(numba_folder: str) -> Path:
    home = os.path.expanduser("~/.cache")  # noqa: PTH111  (Path.home raises where there is no home)
    return Path(numba_folder or os.environ.get("XDG_CACHE_HOME") or home) / "qualrun"


@cache
def _fingerprint(name: str) -> str:
    file = getattr(sys.modules.get(name), "__file__", None)
    source = Path(file).read_bytes() if file else b""
    digest = hashlib.sha256(source + f"{numba.config.BOUNDSCHECK}".encode())
    for module, first_name in _IMPORT.findall(source):
        for imported in (module.decode(), f"{module.decode()}.{first_name.decode()}"):
            digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()[:16]
