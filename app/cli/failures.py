"""Failures of the system, told apart from bad input and from bugs, whatever exception they arrive in."""

import errno
import sys
from collections.abc import Iterator

_OF_THE_SYSTEM = {"EDQUOT", "EFBIG", "EIO", "EMFILE", "ENFILE", "ENOMEM", "ENOSPC"}
_OF_A_DATABASE = ("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_NOMEM")
# How the loader, Python's threads and C++ libraries say that memory has run out.
_NO_MEMORY = ("failed to map segment", "annot allocate memory", "can't start new thread", "bad_alloc")


def is_system_failure(error: BaseException) -> bool:
    """Whether a full disk, a failing one or the like lies behind the error."""
    return any(
        (isinstance(cause, OSError) and errno.errorcode.get(cause.errno or 0) in _OF_THE_SYSTEM)
        or getattr(cause, "sqlite_errorname", "").startswith(_OF_A_DATABASE)
        for cause in _causes(error)
    )


def lack_of_memory(error: BaseException) -> str | None:
    """What to say if a lack of memory lies behind the error."""
    if not any(
        isinstance(cause, MemoryError)
        or (isinstance(cause, ImportError | OSError | RuntimeError) and any(s in str(cause) for s in _NO_MEMORY))
        for cause in _causes(error)
    ):
        return None
    limit = address_limit()
    return "out of memory" + (f"; this process is limited to {limit >> 20:,} MB (ulimit -v)" if limit else "")


def address_limit() -> int | None:
    """The bytes of address space that this process may use, if they are limited."""
    if sys.platform == "win32":
        return None
    import resource

    limit = resource.getrlimit(resource.RLIMIT_AS)[0]
    return None if limit == resource.RLIM_INFINITY else limit


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        error = error.__context__
