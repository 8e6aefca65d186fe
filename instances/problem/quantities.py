"""Checked counts and times, and the exact step between a time and whole ticks."""

import numbers
import warnings
from collections.abc import Callable, Iterable, Mapping
from decimal import Context, Decimal, InvalidOperation
from operator import lt
from typing import Literal, TypeAlias, TypeVar

from qualrun.instances.problem.errors import InputError, QualrunWarning

Time: TypeAlias = int | float
TimeUnit: TypeAlias = Literal["s", "min", "h", "d"]

_Value = TypeVar("_Value")

SECONDS_IN: dict[TimeUnit, int] = {"s": 1, "min": 60, "h": 3600, "d": 86400}

DECIMAL_PLACES = 9
LARGEST = 2**62  # of any count, and of the longest schedule in ticks: sums of two stay within int64

EXACT = Context(prec=60)
_QUANTUM = Decimal(1).scaleb(-DECIMAL_PLACES)
_FAITHFUL = 10.0 ** (15 - DECIMAL_PLACES)  # below this a time has at most 15 digits, and a float keeps them all


def _decimal(value: object, what: str, signed: bool = False) -> Decimal:
    """The number as it was written: the float 0.1 is one tenth."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal | str):
        raise InputError(f"{what} must be a number, not {value!r}")
    try:
        written = float(value) if isinstance(value, numbers.Rational) and value.denominator != 1 else value
        number = Decimal(str(written))
    except (InvalidOperation, ValueError, OverflowError):
        raise InputError(f"{what} must be a number, not {value!r:.60}") from None
    if not number.is_finite():
        raise InputError(f"{what} must be a finite number, not {value}")
    if number < 0 and not signed:
        raise InputError(f"{what} must not be negative, but is {value}")
    if number.copy_abs() > LARGEST:
        raise InputError(f"{what} is too large for 64-bit arithmetic: {number:.3e}")
    return number


def checked_count(value: object, what: str) -> int:
    """A whole number, zero or more."""
    if type(value) is int and 0 <= value <= LARGEST:
        return value
    number = _decimal(value, what)
    if number != number.to_integral_value():
        raise InputError(f"{what} must be a whole number, not {value}")
    return int(number)


def checked_time(value: object, what: str) -> Time:
    """A time, zero or more, of at most DECIMAL_PLACES places; a longer one is rounded with a warning."""
    if type(value) is int and 0 <= value <= LARGEST:
        return value
    return _checked_decimal(value, what, signed=False)


def checked_moment(value: object, what: str) -> Time:
    """A time on the plan's clock, which is negative if it has passed."""
    return _checked_decimal(value, what, signed=True)


def checked_by_name(
    values: object, checked: Callable[[object, str], _Value], what: str, kind: str
) -> dict[str, _Value]:
    """A dict of checked numbers whose keys name a `kind`, such as a family."""
    if values is None:
        return {}
    if not isinstance(values, Mapping) or not all(issubclass(kind, str) for kind in set(map(type, values))):
        raise InputError(f"{what} must map each {kind}'s name to a number, not be {values!r:.60}")
    if set(map(type, given := values.values())) == {int} and min(given) >= 0 and max(given) <= LARGEST:
        return dict(values)
    return {
        name: value
        if type(value) is int and 0 <= value <= LARGEST
        else checked(value, f"{what} of {kind} {name!r}")  # type: ignore[misc]
        for name, value in values.items()
    }


def checked_names(names: object, what: str) -> tuple[str, ...]:
    """A list of names, sorted and with none twice."""
    if isinstance(names, list | tuple) or (isinstance(names, Iterable) and not isinstance(names, str | Mapping)):
        listed = list(names)
        if all(issubclass(kind, str) for kind in set(map(type, listed))):
            return tuple(listed if all(map(lt, listed, listed[1:])) else sorted(set(listed)))
    raise InputError(f"{what} must be a list of names, not {names!r:.60}")


def checked_size(value: object, what: str) -> Time:
    """A size or a capacity, which is above zero."""
    if not (size := checked_time(value, what)):
        raise InputError(f"{what} must be above 0")
    return size


def _checked_decimal(value: object, what: str, signed: bool) -> Time:
    if (
        type(value) is float
        and (signed or value >= 0)
        and abs(value) < _FAITHFUL
        and round(value, DECIMAL_PLACES) == value
    ):
        return int(value) if value.is_integer() else value
    number = _decimal(value, what, signed)
    time = nearest_time(number)
    if Decimal(str(time)) != number:
        message = f"{what} {value} was rounded to {time}: times keep {DECIMAL_PLACES} decimal places"
        warnings.warn(message, QualrunWarning, stacklevel=5)
    return time


def nearest_time(number: Decimal) -> Time:
    """The number rounded to DECIMAL_PLACES places: an int if that is whole."""
    rounded = number.quantize(_QUANTUM, context=EXACT)
    time = int(rounded) if rounded == rounded.to_integral_value() else float(rounded)
    return int(time) if time == int(time) else time


def places(time: Time) -> int:
    """How many decimal places a checked time needs."""
    if isinstance(time, int):
        return 0
    digits, _, exponent = repr(time).partition("e")
    return max(0, len(digits.partition(".")[2].rstrip("0")) - int(exponent or 0))


def to_ticks(time: Time, scale: int) -> int:
    """A checked time in ticks, exactly, where `scale` ticks make one unit of time."""
    if isinstance(time, int):
        return time * scale
    return round(time * scale) if abs(time) < _FAITHFUL else int(EXACT.multiply(Decimal(str(time)), scale))


def from_ticks(ticks: int, scale: int) -> Time:
    """Ticks as a time: an int if it is whole, else the nearest float."""
    whole, rest = divmod(ticks, scale)
    return ticks / scale if rest else whole
