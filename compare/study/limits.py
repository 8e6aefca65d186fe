"""A study's time limit: seconds, or a formula that makes them grow with the instance."""

import ast
import operator
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, TypeAlias

from qualrun.engine.parameters import checked_seconds
from qualrun.instances.problem.errors import InputError, unknown_name

Limit: TypeAlias = float | str | None

SIZES = ("families", "jobs", "machines")

_LONGEST_FORMULA = 200
# Neither minus nor a sign is among them, so no formula is negative.
_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
}


def checked_limit(value: object, what: str) -> float | str:
    """Seconds, or a formula in its one spelling, for it becomes part of a run's key."""
    if not isinstance(value, str) or not any(sign in value for sign in ("*", "/", *SIZES)):
        return checked_seconds(value, what)
    try:
        if len(value) > _LONGEST_FORMULA:
            raise SyntaxError
        formula = _parsed(value.strip())
        _value(formula, dict.fromkeys(SIZES, 1))
    except InputError as error:
        raise InputError(f"{what}: {error}") from None
    except (SyntaxError, ValueError, ArithmeticError):
        raise InputError(
            f"{what} must be seconds, or a formula of numbers, + * / ** and the sizes {', '.join(SIZES)}, "
            f'such as "1 + 0.01 * jobs * machines", not {value!r:.60}'
        ) from None
    return ast.unparse(formula)


def seconds_for(limit: Limit, sizes: Mapping[Any, Any]) -> float | None:
    """The limit on an instance that has these SIZES."""
    if not isinstance(limit, str):
        return limit
    try:
        return round(_value(_parsed(limit), sizes), 6)
    except ArithmeticError:
        where = ", ".join(f"{size} = {sizes[size]}" for size in SIZES)
        raise InputError(f"the time limit {limit} has no value for {where}") from None


@cache
def _parsed(formula: str) -> ast.expr:
    return ast.parse(formula, mode="eval").body


def _value(node: ast.expr, sizes: Mapping[Any, Any]) -> float:
    match node:
        case ast.Constant(int() | float() as number):
            return float(number)
        case ast.Name(name):
            if name not in SIZES:
                raise unknown_name("size", name, SIZES)
            return float(sizes[name])
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_value(left, sizes), _value(right, sizes))
    raise SyntaxError
