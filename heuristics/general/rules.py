"""The dispatching rules, which are the baselines for every objective but the makespan.

`fifo` takes the oldest lot, and `edd` the one that is due first. `atcs` takes the highest apparent tardiness cost
with setups (Lee, Bhaskaran and Pinedo 1997), with the qual-run as a part of the setup. `rule` takes the oldest lot
of the first class that has one: families that one more job would expire, the set-up family, qualified ones, all
others.
"""

import itertools
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from qualrun.engine.compiled import announcing_compilation
from qualrun.engine.run import Run
from qualrun.heuristics.general.dispatching import (
    BY_CLASS,
    BY_INDEX,
    BY_RANK,
    Priority,
    arrivals_of,
    dispatch,
    shop_of,
)
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.evaluator import price_jobs
from qualrun.instances.problem.family import Family
from qualrun.instances.problem.instance import Instance, group_of, table_of
from qualrun.instances.problem.schedule import Schedule

RULES = ("fifo", "edd", "atcs", "rule")

_LOOKS = 200_000_000  # at lots, for one run of a rule. So it sees a whole queue of up to 14,000 lots.
_LOOKS_TO_TUNE = 500_000_000  # for all settings of ATCS, which is enough for all up to about 1,500 lots
_SHORTEST_VIEW = 16
# ATCS's two factors, on the mean processing time and the mean setup. The last of each turns its term off.
_SLACK_FACTORS = (*(2.0 ** (n / 2) for n in range(-4, 11)), 1e12)
_SETUP_FACTORS = (*(2.0 ** (n / 2) for n in range(-9, 10)), 1e12)
_USUAL = (_SLACK_FACTORS.index(2), _SETUP_FACTORS.index(1))
_SETTINGS = len(_SLACK_FACTORS) * len(_SETUP_FACTORS)


class Dispatched(NamedTuple):
    """A rule's decisions in order, and their value."""

    value: int
    lot: Ints
    machine: Ints
    start: Ints


def dispatched(
    instance: Instance,
    name: str,
    settings: int = _SETTINGS,
    stop: Callable[[], bool] = bool,
    factors: tuple[float, float] = (2, 1),
    view: int | None = None,
) -> Dispatched:
    """What a rule does, if it looks at no more than `view` waiting lots at a time.

    ATCS takes the best of so many `settings`, and tries no more after `stop()`. The first has these `factors`, for
    the slack and the setup. With one setting and a given view, no decision rests on what comes later.
    """
    table, group = table_of(instance), group_of(instance)
    by_age = np.argsort(table.release, kind="stable")
    order = by_age if name in ("fifo", "rule") else by_age[np.argsort(table.due[by_age], kind="stable")]
    kind = {"atcs": BY_INDEX, "rule": BY_CLASS}.get(name, BY_RANK)
    priority = Priority(kind, arrivals_of(table, order), view or max(_SHORTEST_VIEW, _LOOKS // max(1, len(order))))
    processing, setup = (max(1.0, float(times.mean())) for times in (group.processing, table.setups))
    untried = set(itertools.product(range(len(_SLACK_FACTORS)), range(len(_SETUP_FACTORS))))
    setting = best_setting = _SLACK_FACTORS.index(factors[0]), _SETUP_FACTORS.index(factors[1])
    best, looks = None, _LOOKS_TO_TUNE
    while True:
        scales = _SLACK_FACTORS[setting[0]] * processing, _SETUP_FACTORS[setting[1]] * setup
        shop = shop_of(table)
        value, used = dispatch(table, priority._replace(slack_scale=scales[0], setup_scale=scales[1]), shop)
        if best is None or value < best.value:
            best, best_setting = Dispatched(value, shop.lot, shop.machine, shop.start), setting
        untried.remove(setting)
        looks -= used
        if name != "atcs" or _SETTINGS - len(untried) >= settings or looks < used or stop():
            return best
        setting = min(untried, key=partial(_distance, best_setting))


def _distance(centre: tuple[int, int], setting: tuple[int, int]) -> tuple[int, float, tuple[int, int]]:
    """Settings are tried on a coarse grid first, and outwards from the best so far."""
    steps = [a - b for a, b in zip(setting, _USUAL, strict=True)]
    return -math.gcd(*steps, 4), math.dist(centre, setting), setting


def best_rule(
    instance: Instance, settings: int = _SETTINGS, stop: Callable[[], bool] = bool, view: int | None = None
) -> tuple[str, Schedule]:
    """The rule with the least value, and its schedule. After `stop()` only `rule` and one setting of ATCS are."""
    tried = {}
    for name in ("rule", "atcs", "edd", "fifo"):
        tried[name] = dispatched(instance, name, settings, stop, view=view)
        if name != "rule" and stop():
            break
    name = min((name for name in RULES if name in tried), key=lambda name: tried[name].value)
    return name, price_jobs(instance, tried[name].lot, tried[name].machine)


def _solve(name: str, run: Run, _: object) -> None:
    decisions = dispatched(run.instance, name, stop=run.should_stop)
    run.offer(price_jobs(run.instance, decisions.lot, decisions.machine))


fifo, edd, atcs, rule = (partial(_solve, name) for name in RULES)


def warm_up() -> None:
    """Compile or load the kernel."""
    with announcing_compilation():
        dispatched(Instance([Family("A", 1, 1, 1, 1, 1)]), "fifo")
