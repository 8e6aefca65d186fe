"""TOML text as a table that is safe to walk, print and store."""

import tomllib
from collections.abc import Callable
from typing import Any

from qualrun.instances.problem.errors import InputError

_DEEPEST = 50  # lists and tables within each other; far less than Python can recurse through


def toml_table(text: str, parse_float: Callable[[str], Any] = float) -> dict[str, Any]:
    """The table. Bad syntax raises TOMLDecodeError, and what is merely too large raises InputError."""
    too_deep = InputError(f"it is nested more than {_DEEPEST} deep")
    try:
        table = tomllib.loads(text, parse_float=parse_float)
    except RecursionError:
        raise too_deep from None
    except tomllib.TOMLDecodeError:
        raise
    except ValueError:
        raise InputError("it holds a number with thousands of digits") from None
    level: list[Any] = [table]
    for _ in range(_DEEPEST):
        inner = (item for outer in level for item in (outer.values() if isinstance(outer, dict) else outer))
        level = [item for item in inner if isinstance(item, dict | list)]
    if level:
        raise too_deep
    return table
