"""Compiled kernels on disk, in place of numba's own cache.

That one misses a changed callee in another file, fails on a damaged file, and sets up the whole compiler before
it loads anything, which takes longer than most solves. Here each kernel and signature is one file with a checksum,
in a folder named after the source of its module and of every qualrun module that it imports, however indirectly.

This is the one module that uses private parts of numba. If one is missing or fails, that costs only time.
"""

import hashlib
import os
import pickle
import re
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
import numpy as np

from qualrun.instances.problem.errors import QualrunWarning

_IMPORT = re.compile(rb"^from (qualrun\.[\w.]+) import \(?\s*(\w+)", re.MULTILINE)
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def known_options(**options: bool) -> dict[str, bool]:
    """Those of these private options that this numba has. Each only makes a kernel faster or smaller."""
    with _guard():
        from numba.core.cpu import CPUTargetOptions

        return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}
    return {}


def attach_cache(dispatcher: Any) -> None:
    """Give a compiled function a cache, if ours has every method of the one that it replaces."""
    with _guard():
        ours = KernelCache(dispatcher.py_func)
        for name in dir(dispatcher._cache):
            if not name.startswith("_"):
                getattr(ours, name)
        dispatcher._cache = ours


@contextmanager
def _guard() -> Iterator[None]:
    """Go on without whatever a private part of numba fails to do."""
    try:
        yield
    except MemoryError:
        raise
    except Exception:
        _warn_once()


@cache
def _warn_once() -> None:
    warnings.warn(
        f"numba {numba.__version__} does not work with qualrun's cache, so each run may have to compile first; "
        "a version that qualrun declares does work",
        QualrunWarning,
        stacklevel=1,
    )


class KernelCache:
    """The cache of one function, with the methods that numba's dispatcher calls."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        root = _cache_root(numba.config.CACHE_DIR)
        # What a closure holds is compiled in, and no source shows it.
        cacheable = root is not None and function.__closure__ is None
        self.cache_path = root / _fingerprint(function.__module__) if root and cacheable else None
        self._enabled = True

    def enable(self) -> None:
        """Use the disk."""
        self._enabled = True

    def disable(self) -> None:
        """Leave the disk alone."""
        self._enabled = False

    def flush(self) -> None:
        """Forget what is stored, so that the function is compiled anew."""
        if self.cache_path is not None:
            for file in self.cache_path.glob(f"{self._function.__name__}-*.nbc"):
                with suppress(OSError):
                    file.unlink()

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled function, or None if it has to be compiled."""
        if self.cache_path is None or not self._enabled:
            return None
        with _guard(), suppress(OSError):
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            content = (self.cache_path / self._file_name(signature, context.codegen())).read_bytes()
            checksum, pickled = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if checksum == hashlib.sha256(pickled).digest():
                stored_signature, parts = pickle.loads(pickled)
                if stored_signature == signature:
                    rtsys.initialize(context)
                    return CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep a compiled function. If the disk refuses, the next process compiles it again."""
        if self.cache_path is None or not self._enabled:
            return
        with _guard(), suppress(OSError):
            from numba.core.serialize import dumps

            if compiled.library.has_dynamic_globals:  # those are this process's addresses
                return
            pickled = dumps((signature, compiled._reduce()))
            file = self.cache_path / self._file_name(signature, compiled.codegen)
            temporary = file.with_suffix(f".{os.urandom(4).hex()}")
            self.cache_path.mkdir(parents=True, exist_ok=True)
            try:
                temporary.write_bytes(hashlib.sha256(pickled).digest() + pickled)
                temporary.replace(file)
            finally:
                temporary.unlink(missing_ok=True)

    def _file_name(self, signature: Any, codegen: Any) -> str:
        function = self._function
        versions = sys.version_info[:2], numba.__version__, np.__version__, codegen.magic_tuple()
        key = function.__module__, function.__code__.co_firstlineno, str(signature), versions
        return f"{function.__name__}-{hashlib.sha256(repr(key).encode()).hexdigest()[:16]}.nbc"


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
