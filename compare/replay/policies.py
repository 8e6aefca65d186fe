"""The policies by name, their options, and one stream under one of them."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, TypeAlias

from qualrun.compare.replay.floor import Floor
from qualrun.compare.replay.own import Asking, Function
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.evaluator import price_jobs
from qualrun.instances.problem.instance import Instance, changed, scale_of
from qualrun.instances.problem.objective import BALANCED, Objective
from qualrun.instances.problem.quantities import checked_time
from qualrun.instances.problem.schedule import Schedule, timeline_of

Policy: TypeAlias = str | Function

_BALANCED = {"objective": "balanced"}
# Each policy's options, with their defaults.
POLICIES: Mapping[str, Mapping[str, object]] = {
    "fifo": {},
    "edd": {},
    "atcs": _BALANCED,
    "atcs-tuned": _BALANCED,
    "rule": {},
    "plan": {**_BALANCED, "interval": 0, "notice": 0, "ageing": None},
}
_OF_A_FUNCTION = {**_BALANCED, "notice": 0}

_VIEW = 2000  # a rule chooses among no more waiting lots than this, which keeps an overloaded stream quick
_ATCS_FACTORS = 2, 2**-0.5  # for slack and setup: the best on the streams that `plan` was tuned on


def defaults_of(policy: Policy) -> Mapping[str, object]:
    """The options that a policy takes."""
    if callable(policy):
        return _OF_A_FUNCTION
    if not isinstance(policy, str) or policy not in POLICIES:
        raise unknown_name("policy", policy, POLICIES)
    return POLICIES[policy]


def checked_options(policy: Policy, options: Mapping[str, Any]) -> dict[str, Any]:
    """All of a policy's options as plain values, with the defaults spelled out."""
    defaults = defaults_of(policy)
    for key in options:
        if not defaults:
            raise InputError(f"the policy {policy} has no options, but was given {key!r}")
        if key not in defaults:
            raise unknown_name(f"option of the policy {getattr(policy, '__name__', policy)}", key, defaults)
    given: dict[str, Any] = {**defaults, **options}
    if "objective" in given:
        given["objective"] = dict(Objective(given["objective"]))
    if "ageing" in given:
        given["ageing"] = _checked_ageing(given["ageing"], given["objective"])
    return given | {key: checked_time(given[key], f"the {key}") for key in ("interval", "notice") if key in given}


def _checked_ageing(given: object, weights: Mapping[str, object]) -> bool:
    """By default it goes with `balanced`, for which it was tuned, and any other objective is taken as it is."""
    if given is None:
        return weights == BALANCED
    if (word := str(given).strip().lower()) not in ("yes", "true", "1", "no", "false", "0"):
        raise InputError(f"ageing is yes or no, not {given!r:.60}")
    return word in ("yes", "true", "1")


def warm_up(policy: Policy) -> None:
    """Compile or load the policy's kernels."""
    if isinstance(policy, str):
        from qualrun.heuristics.general import rules, search

        (search if policy == "plan" else rules).warm_up()


def replayed(
    instance: Instance,
    policy: Policy,
    *,
    seed: int = 0,
    on_progress: Callable[[int], None] | None = None,
    **options: Any,
) -> Schedule:
    """What the policy runs, priced by the instance's objective. `on_progress` gets the lots started so far."""
    options = checked_options(policy, options)
    if instance.lots is None:
        raise InputError(
            "a replay needs lots with arrival times, as in a history (--history), a format 3 file or a generated "
            "stream, but these families have only counts of jobs"
        )
    goal = Objective(options.get("objective", instance.objective))
    stream = instance if goal == instance.objective else changed(instance, objective=goal)
    warm_up(policy)
    if isinstance(policy, str) and policy != "plan":
        return price_jobs(instance, *_by_rule(stream, policy))
    from qualrun.compare.replay.planning import Planning

    notice, interval = (Fraction(str(options.get(key, 0))) * scale_of(stream) for key in ("notice", "interval"))
    decider = Asking(policy) if callable(policy) else Planning(math.ceil(interval), options["ageing"], seed)
    line = timeline_of(Floor(stream, math.floor(notice)).run(decider, on_progress))
    return price_jobs(instance, line.job, line.machine, line.start)


def _by_rule(stream: Instance, name: str) -> tuple[Any, ...]:
    from qualrun.heuristics.general.rules import dispatched
    from qualrun.heuristics.general.shop_state import record_of
    from qualrun.heuristics.parameters import PatientParameters

    given = PatientParameters(slack_factor=_ATCS_FACTORS[0], setup_factor=_ATCS_FACTORS[1])
    found = (
        dispatched(stream, "atcs") if name == "atcs-tuned" else dispatched(stream, name, given=given, view=_VIEW)
    )
    orders = record_of(found.shop)[0]
    return orders.job, orders.machine, orders.hold
