"""A TOML file as a table that is safe to walk, print and store."""

import os
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from qualrun.instances.problem.errors import InputError

_MOST_BYTES = 10_000_000
_DEEPEST = 50  # lists and tables within each other; far less than Python can recurse through


def read_toml(path: str | os.PathLike[str], parse_float: Callable[[str], Any] = float) -> dict[str, Any]:
    """The table in a file. TOML is UTF-8; a byte-order mark, as Windows editors write one, is heeded."""
    try:
        with Path(path).open("rb") as file:
            content = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > _MOST_BYTES:
        raise InputError(f"{path} is larger than the limit of {_MOST_BYTES:,} bytes for a TOML file")
    too_deep = InputError(f"{path} is nested more than {_DEEPEST} deep")
    try:
        text = content.decode("utf-16" if content.startswith((b"\xff\xfe", b"\xfe\xff")) else "utf-8-sig")
        table = tomllib.loads(text, parse_float=parse_float)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: this is not UTF-8; save the file as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        hint = "; put a path with backslashes in 'single quotes'" if b"\\" in content else ""
        raise InputError(f"{path} is not valid TOML: {error}{hint}") from None
    except RecursionError:
        raise too_deep from None
    except ValueError:
        raise InputError(f"{path} holds a number with thousands of digits") from None
    level: list[Any] = [table]
    for _ in range(_DEEPEST):
        inner = (item for outer in level for item in (outer.values() if isinstance(outer, dict) else outer))
        level = [item for item in inner if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return table
