"""The decorator for numba kernels, with a cache that notices every change.

numba keys its cache on a kernel's own file and misses a changed callee elsewhere. So each kernel is cached in
a folder named after its module's source and that of every qualrun module it imports, however indirectly.
"""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

_Function = TypeVar("_Function", bound=Callable[..., Any])
_INTERNAL = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
_IMPORT = re.compile(rb"^from (qualrun\.[\w.]+) import (\w+)", re.MULTILINE)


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
    users_folder = numba.config.CACHE_DIR
    root = _cache_root(users_folder)
    if root is not None:
        numba.config.CACHE_DIR = str(root / _fingerprint(function.__module__))
    try:
        compile_ = numba.njit(
            cache=root is not None, nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options
        )
        return cast("_Function", compile_(function))
    finally:
        numba.config.CACHE_DIR = users_folder


@cache
def _cache_root(numba_folder: str) -> Path | None:
    """The first folder that can be written, of the user's cache and the package's own."""
    home = os.path.expanduser("~/.cache")  # noqa: PTH111  (Path.home raises where there is no home)
    users = Path(numba_folder or os.environ.get("XDG_CACHE_HOME") or home)
    for folder in (users / "qualrun", Path(__file__).parent / "__pycache__" / "kernels"):
        with suppress(OSError):
            if folder.is_absolute() or numba_folder:
                folder.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=folder).close()
                return folder
    return None


@cache
def _fingerprint(name: str) -> str:
    file = getattr(sys.modules.get(name), "__file__", None)
    source = Path(file).read_bytes() if file else b""
    digest = hashlib.sha256(source + f"{numba.config.BOUNDSCHECK}".encode())
    for module, first_name in _IMPORT.findall(source):
        for imported in (module.decode(), f"{module.decode()}.{first_name.decode()}"):
            digest.update(_fingerprint(imported).encode())
    return digest.hexdigest()[:16]
