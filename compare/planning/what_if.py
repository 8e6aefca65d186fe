"""A plan beside its variants, and what the bounds prove about each difference."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from fractions import Fraction
from typing import Any

from qualrun.compare.planning.ageing import aged
from qualrun.compare.planning.carrying import CarriedOver, loads_in
from qualrun.compare.planning.methods import DEFAULT_METHOD, method_named
from qualrun.compare.planning.solving import checked_instance, solve
from qualrun.compare.planning.variants import varied
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import evaluate
from qualrun.instances.problem.instance import Instance
from qualrun.instances.problem.objective import ObjectiveLike
from qualrun.instances.problem.quantities import Time, from_ticks
from qualrun.instances.problem.result import Result, bound_ticks_of
from qualrun.instances.problem.schedule import Schedule, ledger_of
from qualrun.instances.problem.scoring import value_at, value_scale_of

AS_IT_IS = "as it is"


@dataclass(frozen=True)
class Variant:
    """A variant's result, and its value less that of the instance as it is.

    The difference of the two optima lies from `least` to `most`, which are None if a bound is lacking. `verdict` is
    "better", "worse" or "the same" where that is proved, and else "within the gaps", "not proved" or "other lots".
    """

    name: str
    result: Result
    difference: Time | None = None
    least: Time | None = None
    most: Time | None = None
    verdict: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain Python values, without the schedule."""
        own = {key: getattr(self, key) for key in ("name", "difference", "least", "most", "verdict")}
        keys = ("status", "value", "value_bound", "measures", "setups", "qual_runs")
        return {**own, "jobs": self.result.instance.jobs, **{key: getattr(self.result, key) for key in keys}}


def what_if(
    instance: Instance,
    variants: str | Iterable[str] | Mapping[str, str | Instance],
    *,
    start_at: datetime | str | None = None,
    objective: ObjectiveLike | None = None,
    method: str = DEFAULT_METHOD,
    ageing: bool = False,
    **options: Any,
) -> list[Variant]:
    """Solve an instance and each variant of it. The first of the list is the instance as it is.

    Args:
        instance: the instance as it is.
        variants: changes such as "threshold=+2", "add:T1" or "down:T2=60..240"; or a dict of those, or of whole
            instances with the same objective, by a name for each.
        start_at: the clock time of time zero, for a down time that is given on the clock.
        ageing: as for `solve`. Every variant gets the aged weights of the instance as it is.
        objective, method, **options: as for `solve`. A time limit is that of each run.
    """
    others = variants_of(checked_instance(instance), variants, start_at, objective)
    instance = checked_instance(instance, objective)
    if ageing:
        others = {name: aged(other, like=instance) for name, other in others.items()}
        instance = aged(instance)
    base = solve(instance, method, **options)
    results: dict[str, Result] = {}
    starts = method_named(method).exact and not options.get("first")
    for name, other in others.items():
        if base.interrupted or any(result.interrupted for result in results.values()):
            break
        results[name] = solve(other, method, start=_order_of(base, other) if starts else None, **options)
    for result in results.values() if starts else ():  # so that a luckier search is not taken for a variant's gain
        back = _order_of(result, instance)
        if back is not None and ledger_of(back).score < ledger_of(base.schedule).score:
            base = replace(base, schedule=back)
    for name, result in results.items() if starts else ():
        again = _order_of(base, result.instance)
        if again is not None and ledger_of(again).score < ledger_of(result.schedule).score:
            results[name] = replace(result, schedule=again)
    return [Variant(AS_IT_IS, base), *(_compared(name, result, base) for name, result in results.items())]


def variants_of(
    instance: Instance,
    variants: str | Iterable[str] | Mapping[str, str | Instance],
    start_at: datetime | str | None,
    objective: ObjectiveLike | None = None,
) -> dict[str, Instance]:
    """Each variant's instance by its name, all checked before any is solved."""
    if not isinstance(variants, Iterable):
        raise InputError(f"variants must be a list of changes such as 'threshold=8', not {variants!r:.60}")
    listed = [variants] if isinstance(variants, str) else variants
    given = listed.items() if isinstance(listed, Mapping) else [(text, text) for text in listed]
    others = {
        str(name): checked_instance(
            one if isinstance(one, Instance) else varied(instance, one, start_at), objective
        )
        for name, one in given
    }
    instance = checked_instance(instance, objective)
    for name, other in others.items():
        if (other.objective, other.time_unit) != (instance.objective, instance.time_unit):
            raise InputError(f"variant {name!r} has another objective or unit, so the values cannot be compared")
    return others


def _order_of(result: Result, instance: Instance) -> Schedule | None:
    """A result's order as a schedule of another instance, as far as that can run it."""
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        if instance.lots is None:
            return evaluate(instance, result)
        return CarriedOver(instance, loads_in(result)).schedule
    return None


def _compared(name: str, result: Result, base: Result) -> Variant:
    if result.instance.jobs != base.instance.jobs:
        return Variant(name, result, verdict="other lots")
    (value, bound), (base_value, base_bound) = _range_of(result), _range_of(base)
    if bound is None or base_bound is None:
        return Variant(name, result, _time(value - base_value), verdict="not proved")
    least, most = bound - base_value, value - base_bound
    verdict = "better" if most < 0 else "worse" if least > 0 else "the same" if least == most else "within the gaps"
    return Variant(name, result, _time(value - base_value), _time(least), _time(most), verdict)


def _range_of(result: Result) -> tuple[Fraction, Fraction | None]:
    """The value and its bound, exactly."""
    scale, bound = value_scale_of(result.instance), bound_ticks_of(result)
    value = Fraction(ledger_of(result.schedule).value, scale)
    return value, None if bound is None else Fraction(value_at(result.instance, bound), scale)


def _time(number: Fraction) -> Time:
    return from_ticks(number.numerator, number.denominator)
