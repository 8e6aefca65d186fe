"""What the shell and the pipes of Windows do otherwise than those of other systems."""

import errno
import glob
import os
from collections.abc import Iterable
from pathlib import Path

from qualrun.instances.files.writing import atomic


def with_wildcards_expanded(arguments: Iterable[str]) -> list[str]:
    """The arguments with `*` and `?` matched against files, which Windows leaves to the program."""
    return [name for argument in arguments for name in _matches(argument) or [argument]]


def is_closed_pipe(error: OSError) -> bool:
    """Whether the reader of the output has gone. Windows reports that as an invalid argument."""
    on_a_stream = error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or (atomic.on_windows() and on_a_stream)


def _matches(argument: str) -> list[str]:
    if not atomic.on_windows() or argument.startswith("-") or not {"*", "?"} & set(argument):
        return []
    pattern = os.path.expanduser(argument).replace("[", "[[]")  # noqa: PTH111  (brackets are part of a name there)
    found = glob.glob(pattern)  # noqa: PTH207  (Path.glob takes no absolute pattern)
    return sorted(name for name in found if not Path(name).name.startswith("~$"))  # Excel's mark of an open file
