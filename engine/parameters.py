"""Turning what a user typed into a method's validated parameter dataclass."""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from typing import Any, get_args

from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.quantities import checked_count


@dataclasses.dataclass(frozen=True)
class NoParameters:
    """The parameters of a method that has none."""


def build_parameters(kind: type[Any], given: Mapping[str, object], method: str) -> Any:
    """Make a `kind`, whose fields are int, float, bool or str, perhaps with None. Values may come as text."""
    types = {field.name: field.type for field in dataclasses.fields(kind)}
    for name in given:
        if not types:
            raise InputError(f"{method} has no parameters, but {name!r} was given")
        if name not in types:
            raise unknown_name(f"{method} parameter", name, types)
    return kind(
        **{name: _converted(value, types[name], f"{method} parameter {name}") for name, value in given.items()}
    )


def checked_real(value: object, what: str) -> float:
    """A float that is not NaN, from a number or its text."""
    try:
        if isinstance(value, numbers.Real | str) and not isinstance(value, bool) and not math.isnan(float(value)):
            return float(value)
    except (ValueError, OverflowError):
        pass
    raise InputError(f"{what} must be a number, not {value!r}")


def checked_positive(value: object, what: str, most: int) -> int:
    """A whole number from 1 to `most`."""
    count = checked_count(value, what)
    if not 1 <= count <= most:
        raise InputError(f"{what} must be from 1 to {most:,}, not {value}")
    return count


def checked_seconds(value: object, what: str) -> float:
    """A time, zero or more."""
    seconds = checked_real(value, what)
    if seconds < 0:
        raise InputError(f"{what} must not be negative, but is {value}")
    return seconds


def _converted(value: object, annotation: object, what: str) -> object:
    types = get_args(annotation) or (annotation,)
    if type(None) in types and str(value).lower() == "none":
        return None
    if bool in types:
        if str(value).lower() not in ("true", "false"):
            raise InputError(f"{what} must be true or false, not {value!r}")
        return str(value).lower() == "true"
    if int in types:
        return checked_count(value, what)
    return checked_real(value, what) if float in types else str(value)
