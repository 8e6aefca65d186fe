"""Output that is written whole or not at all."""

import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from qualrun.instances.problem.errors import InputError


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
            if os.path.samestat(Path(path).stat(), os.stat(source)):  # noqa: PTH116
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
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


@contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """A temporary path with the same suffix, which takes the place of `path` if the block ends well."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".qualrun-{os.urandom(6).hex()}{Path(path).suffix}")
    try:
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            temporary.chmod(stat.S_IMODE(target.stat().st_mode))
        temporary.replace(target)
    except (OSError, UnicodeError) as error:
        raise InputError(f"cannot write {path}: {getattr(error, 'strerror', None) or error}") from None
    finally:
        with suppress(OSError):
            temporary.unlink()
