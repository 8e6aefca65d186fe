"""Output that is written whole or not at all."""

import os
import signal
import stat
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qualrun.instances.problem.errors import InputError

_ENDING_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_unfinished: set[Path] = set()


def on_windows() -> bool:
    """Whether files, pipes and the shell behave as on Windows."""
    return sys.platform == "win32"


def checked_suffix(path: str | os.PathLike[str], suffixes: tuple[str, ...]) -> str:
    """The path's suffix in lower case, if it names one of the formats."""
    suffix = Path(path).suffix.lower()
    if suffix not in suffixes:
        raise InputError(f"cannot write {path}: its name must end in {', '.join(suffixes[:-1])} or {suffixes[-1]}")
    return suffix


def check_not_an_input(path: str | os.PathLike[str], inputs: Iterable[str | int]) -> None:
    """Refuse a path that leads to an input, by whatever name or link. An input is a path or a file descriptor."""
    for source in inputs:
        with suppress(OSError):
            target = Path(path).stat()  # on Windows pipes and some network disks number every file 0
            if os.path.samestat(target, os.stat(source)) and (target.st_ino or _same_name(path, source)):  # noqa: PTH116
                raise InputError(
                    f"cannot write {path}: it is an input, which is never overwritten; choose another name"
                )


def check_writable(path: str | os.PathLike[str]) -> None:
    """Refuse a path that cannot be written, before any work is spent on its content."""
    target = Path(os.path.realpath(path))
    try:
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not target.parent.is_dir():
            raise InputError(f"cannot write {path}: there is no folder {Path(path).parent}")
        if target.exists() and not target.is_file():
            raise InputError(f"cannot write {path}: it is not an ordinary file")
        if not os.access(target.parent, os.W_OK) or (target.exists() and not os.access(target, os.W_OK)):
            raise InputError(f"cannot write {path}: permission denied")
        if on_windows() and target.exists():
            target.open("rb+").close()  # Windows refuses this while a program such as Excel has the file open
    except OSError as error:
        raise _failure(path, error) from None


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path with the same suffix, which takes the place of `path` if the block ends well."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".qualrun-{os.urandom(6).hex()}{Path(path).suffix}")
    on_main_thread = threading.current_thread() is threading.main_thread()
    caught = [number for number in _ENDING_SIGNALS if on_main_thread and signal.getsignal(number) == signal.SIG_DFL]
    _unfinished.add(temporary)
    for number in caught:
        signal.signal(number, _tidy_and_end)
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(stat.S_IMODE(target.stat().st_mode))
        temporary.replace(target)
    except (OSError, UnicodeError) as error:
        raise _failure(path, error) from None
    finally:
        with suppress(OSError):
            temporary.unlink()
        _unfinished.discard(temporary)
        for number in caught:
            signal.signal(number, signal.SIG_DFL)


def _tidy_and_end(number: int, _: object) -> None:
    """Remove the unfinished files, and then let the signal end the process as it would have."""
    for temporary in list(_unfinished):
        with suppress(OSError):
            temporary.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)


def _same_name(path: str | os.PathLike[str], source: str | int) -> bool:
    return isinstance(source, str) and Path(path).resolve() == Path(source).resolve()


def _failure(path: str | os.PathLike[str], error: OSError | UnicodeError) -> InputError:
    if on_windows() and isinstance(error, PermissionError) and Path(path).exists():
        return InputError(
            f"cannot write {path}: it seems to be open in another program, such as Excel; "
            "close it there, or choose another name"
        )
    return InputError(f"cannot write {path}: {getattr(error, 'strerror', None) or error}")
