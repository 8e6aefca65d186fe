"""The policies by name, their options, and one stream under one of them."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict
from fractions import Fraction
from typing import Any, TypeAlias

from qualrun.compare.replay.floor import ONLY_LISTS, Floor, book, shop_in
from qualrun.compare.replay.own import Asking, Function, check_function
from qualrun.compare.replay.planning import Planning, looks_ahead
from qualrun.compare.replay.trouble import World
from qualrun.engine.parameters import build_parameters
from qualrun.heuristics.general import rollouts, rules, search
from qualrun.heuristics.general.shop_state import FAR, Shop, record_of
from qualrun.heuristics.general.simulator import simulate
from qualrun.heuristics.parameters import PatientParameters
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.evaluator import schedule_at
from qualrun.instances.problem.instance import Instance, scale_of
from qualrun.instances.problem.objective import BALANCED, Objective
from qualrun.instances.problem.quantities import checked_time
from qualrun.instances.problem.schedule import Schedule
from qualrun.instances.problem.timing import Orders

Policy: TypeAlias = str | Function

_BALANCED = {"objective": "balanced"}
# Each policy's options, with their defaults.
POLICIES: Mapping[str, Mapping[str, object]] = {
    "fifo": {},
    "edd": {},
    "atcs": _BALANCED,
    "atcs-tuned": _BALANCED,
    "rule": {},
    "patient": {**_BALANCED, **asdict(rules.UNTUNED)},
    "plan": {**_BALANCED, "interval": 0, "notice": 0, "ageing": None, "lookahead": None},
}
_OF_A_FUNCTION = {**_BALANCED, "notice": 0}

_VIEW = 2000  # a rule chooses among no more waiting lots than this, which keeps an overloaded stream quick
_ATCS = PatientParameters(slack_factor=2, setup_factor=2**-0.5)  # the best on the streams that `plan` was tuned on
_SEEDS_TO_TUNE = 10


def defaults_of(policy: Policy) -> Mapping[str, object]:
    """The options that a policy takes."""
    if callable(policy):
        check_function(policy)
        return _OF_A_FUNCTION
    if not isinstance(policy, str) or policy not in POLICIES:
        raise unknown_name("policy", policy, POLICIES)
    return POLICIES[policy]


def checked_options(policy: Policy, options: Mapping[str, Any]) -> dict[str, Any]:
    """All of a policy's options as plain values, with the defaults spelled out. They key a study's runs."""
    defaults = defaults_of(policy)
    for key in options:
        if not defaults:
            raise InputError(f"the policy {policy} has no options, but was given {key!r}")
        if key not in defaults:
            raise unknown_name(f"option of the policy {getattr(policy, '__name__', policy)}", key, defaults)
    given: dict[str, Any] = {**defaults, **options}
    if "objective" in given:
        given["objective"] = dict(Objective(given["objective"]))
    if policy == "patient":
        given |= _plain(_settings_in(given))
    if policy == "plan":
        # By default ageing goes with `balanced`, for which it was tuned, and any other objective is taken as it is.
        given["ageing"] = _is_yes(given, "ageing", given["objective"] == BALANCED)
        given["lookahead"] = _is_yes(given, "lookahead", None)
    given |= {key: checked_time(given[key], f"the {key}") for key in ("interval", "notice") if key in given}
    return {key: value for key, value in given.items() if value is not None}


def _is_yes(given: Mapping[str, object], key: str, default: bool | None) -> bool | None:
    if given[key] is None:
        return default
    if (word := str(given[key]).strip().lower()) not in ("yes", "true", "1", "no", "false", "0"):
        raise InputError(f"{key} is yes or no, not {given[key]!r:.60}")
    return word in ("yes", "true", "1")


def _settings_in(options: Mapping[str, Any]) -> PatientParameters:
    given = {key: value for key, value in options.items() if key != "objective"}
    settings: PatientParameters = build_parameters(PatientParameters, given, "patient")
    return settings


def _plain(settings: PatientParameters) -> dict[str, Any]:
    """Those that are set, as JSON can hold them."""
    return {
        key: "inf" if value == math.inf else value for key, value in vars(settings).items() if value is not None
    }


def warm_up(policy: Policy, options: Mapping[str, Any], instance: Instance) -> None:
    """Compile or load the kernels that the policy needs for this stream."""
    rules.warm_up()
    if policy == "plan":
        if not looks_ahead(instance, options):
            search.warm_up_for(instance)
        if looks_ahead(instance, options) or options["interval"]:
            rollouts.warm_up()


def tuned(worlds: Sequence[World], policy: Policy, options: Mapping[str, Any]) -> dict[str, Any]:
    """The settings of a rule that were left open: those with the least value over the worlds, in hindsight."""
    if policy not in ("atcs-tuned", "patient"):
        return {}
    name, worlds = str(policy).removesuffix("-tuned"), worlds[:_SEEDS_TO_TUNE]
    streams = [world.as_seen(Objective(options["objective"])) for world in worlds]
    shops = [shop_in(world, stream, name in rules.BY_DUE) for world, stream in zip(worlds, streams, strict=True)]
    found = rules.dispatched(streams[0], name, given=_settings_in(options), view=_VIEW, shops=shops).settings
    return {key: value for key, value in _plain(found).items() if key not in options}


def replayed(
    world: World,
    policy: Policy,
    options: Mapping[str, Any],
    seed: int = 0,
    on_progress: Callable[[int], None] | None = None,
) -> Schedule:
    """What the policy runs with checked and tuned options. `on_progress` gets the jobs started so far."""
    stream = world.as_seen(Objective(options.get("objective", world.instance.objective)))
    if isinstance(policy, str) and policy != "plan":
        name, settings = policy.removesuffix("-tuned"), _ATCS if policy == "atcs" else _settings_in(options)
        shops = [shop_in(world, stream, name in rules.BY_DUE)]
        return _record(world, rules.dispatched(stream, name, given=settings, view=_VIEW, shops=shops).shop)
    notice, interval = (Fraction(str(options.get(key, 0))) * scale_of(stream) for key in ("notice", "interval"))
    floor = Floor(stream, shop_in(world, stream, notice=min(math.floor(notice), FAR // 2)))
    if callable(policy):
        floor.run(Asking(policy), on_progress)
    else:
        floor.run(Planning(floor, min(math.ceil(interval), FAR // 2), options, seed), on_progress)
    return _record(world, floor.shop)


def followed(world: World, orders: Orders) -> Schedule:
    """What comes of each machine running these loads in turn, as soon as it can."""
    shop = shop_in(world, world.instance, notice=FAR // 2)
    for machine in range(len(shop.tools)):
        own = orders.only(orders.machine == machine)
        book(shop, machine, own.job, own.joins)
    simulate(shop, ONLY_LISTS, FAR)
    return _record(world, shop)


def _record(world: World, shop: Shop) -> Schedule:
    return schedule_at(world.instance, *record_of(shop), is_record=True)
