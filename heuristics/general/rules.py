"""The dispatching rules, which are the baselines for every objective but the makespan.

`fifo` takes the job that arrived first, and `edd` the one whose lot is due first. `atcs` takes the highest apparent
tardiness cost with setups (Lee, Bhaskaran and Pinedo 1997), with the qual-run as a part of the setup. `rule` takes
the oldest job of the first class that has one: families that one more job would expire, the set-up family,
qualified ones, all others. A batch tool fills its load in the same order. `patient` takes the load whose delay
costs most for the time that it takes, and it alone may wait: see `PatientParameters`.
"""

import itertools
import math
import random
from collections.abc import Callable, Generator, Sequence
from dataclasses import asdict, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from qualrun.engine.compiled import announcing_compilation
from qualrun.engine.run import Run
from qualrun.heuristics.general.dispatching import BY_AGE, BY_CLASS, BY_INDEX, PATIENT, Rule
from qualrun.heuristics.general.shop_state import FAR, Shop, record_of, shop_of
from qualrun.heuristics.general.simulator import simulate
from qualrun.heuristics.parameters import PatientParameters
from qualrun.instances.problem.evaluator import price_orders
from qualrun.instances.problem.family import Family
from qualrun.instances.problem.instance import Instance, group_of, scale_of, table_of, time_of
from qualrun.instances.problem.schedule import Schedule, ledger_of

RULES = ("fifo", "edd", "atcs", "rule", "patient")
BY_DUE = ("edd", "atcs")
UNTUNED = PatientParameters()

_KINDS = {"atcs": BY_INDEX, "rule": BY_CLASS, "patient": PATIENT}
_LOOKS = 200_000_000  # at jobs, for one run of a rule. So it sees a whole queue of up to 14,000 lots.
_LOOKS_TO_TUNE = 500_000_000  # for all settings of ATCS, which is enough for all up to about 1,500 lots
_DEARER = 4  # a look of `patient` takes so many times as long
_SLICE = 2_000_000  # looks between two calls of `stop`
_SHORTEST_VIEW = 16
# ATCS's two factors, on the mean processing time and the mean setup. The last of each turns its term off.
_SLACK_FACTORS = (*(2.0 ** (n / 2) for n in range(-4, 11)), 1e12)
_SETUP_FACTORS = (*(2.0 ** (n / 2) for n in range(-9, 10)), 1e12)
_USUAL = (_SLACK_FACTORS.index(2), _SETUP_FACTORS.index(1))
_SETTINGS = len(_SLACK_FACTORS) * len(_SETUP_FACTORS)
# What is tried for `patient`, the usual value first. The patience is in mean times of a batch tool's job.
_PATIENT_VALUES: dict[str, Sequence[float]] = {
    "setup_factor": (2, 8, 0.5, 1, 4, 16, 100, 0.1),
    "backlog": (0.75, math.inf, 0.25, 1.5, 0, 0.5, 1, 2, 3),
    "queue": (2, 0, 4, 1, 3, 6, 1.5, 2.5, 5, 8, 12),
    "min_load": (2, 1, 4, 3, 6, 12, 1000),
    "slack_factor": (2, 8, 0.5, 1, 4, 16, 0.25),
    "patience": (0.25, 1, 0.1, 0.5, 0.05, 0.75, 2),
}

_Trials = Generator[PatientParameters, int, None]  # settings to try; it is sent the value of each


class Dispatched(NamedTuple):
    """A shop that a rule has run to the end, the value of that, and the rule's settings."""

    value: int
    shop: Shop
    settings: PatientParameters


def rule_of(instance: Instance, name: str, settings: PatientParameters, view: int) -> Rule:
    """The rule as the simulator takes it. ATCS reads the two factors of the settings, and `patient` all."""
    rule = Rule(_KINDS.get(name, BY_AGE), view, name in BY_DUE)
    if name not in ("atcs", "patient"):
        return rule
    given: dict[str, Any] = vars(settings)
    slack = given["slack_factor"] * max(1.0, float(group_of(instance).processing.mean()))
    if name == "atcs":
        setup = given["setup_factor"] * max(1.0, float(table_of(instance).setups.mean()))
        return rule._replace(slack_scale=slack, setup_scale=setup)
    waits = min(given["min_load"], FAR), round(min(given["patience"] * scale_of(instance), FAR // 2))
    scales = slack, float(given["setup_factor"])
    return Rule(PATIENT, view, False, *scales, float(given["queue"]), *waits, float(given["backlog"]))


def dispatched(
    instance: Instance,
    name: str,
    settings: int = _SETTINGS,
    stop: Callable[[], bool] = bool,
    given: PatientParameters = UNTUNED,
    view: int | None = None,
    shops: Sequence[Shop] = (),
) -> Dispatched:
    """What a rule does, if it looks at no more than `view` waiting lots at a time.

    `atcs` and `patient` take the best of so many `settings`, with the `given` values fixed. After `stop()` no
    more are tried, and a long run is finished with the shortest view. With `shops` to start from, the value is
    their sum, and the last is returned.
    """
    table, dearer = table_of(instance), _DEARER if name == "patient" else 1
    shops = shops or [shop_of(instance, name in BY_DUE, int(table.setups.max() * table.setup_ahead.max()))]
    view = view or max(_SHORTEST_VIEW, _LOOKS // dearer // max(1, len(table.family)))
    trials = _patient_trials(instance, given) if name == "patient" else _atcs_trials(given)
    trial, best, looks, tried = next(trials), None, _LOOKS_TO_TUNE // dearer, 0
    while True:
        rule, value, used = rule_of(instance, name, trial, view), 0, 0
        for shop in shops:
            state = (run := shop.copy()).state[0]
            while simulate(run, rule, _SLICE):
                if stop() and best is not None:
                    return best
                if stop():
                    rule = rule._replace(longest=min(view, _SHORTEST_VIEW))
            value += int(state["value"]) + table.makespan_price * int(state["makespan"])
            used += state["looks"]
        if best is None or value < best.value:
            best = Dispatched(value, run, trial)
        looks, tried = looks - used // len(shops), tried + 1
        if name not in ("atcs", "patient") or tried >= settings or looks < used // len(shops) or stop():
            return best
        try:
            trial = trials.send(value)
        except StopIteration:
            return best


def _atcs_trials(given: PatientParameters) -> _Trials:
    """The grid, coarsely first, and outwards from the best so far."""
    if given != UNTUNED:
        yield given
        return
    untried = set(itertools.product(range(len(_SLACK_FACTORS)), range(len(_SETUP_FACTORS))))
    least, centre = math.inf, _USUAL
    while untried:
        untried.remove(setting := min(untried, key=partial(_distance, centre)))
        slack, setup = _SLACK_FACTORS[setting[0]], _SETUP_FACTORS[setting[1]]
        value = yield PatientParameters(slack_factor=slack, setup_factor=setup)
        if value < least:
            least, centre = value, setting


def _distance(centre: tuple[int, int], setting: tuple[int, int]) -> tuple[int, float, tuple[int, int]]:
    return -math.gcd(setting[0] - _USUAL[0], setting[1] - _USUAL[1], 4), math.dist(centre, setting), setting


def _patient_trials(instance: Instance, given: PatientParameters) -> _Trials:
    """Descend one setting at a time from the usual values, and then again and again from random ones."""
    grid, values, draw = _patient_grid(instance, given), dict[PatientParameters, int](), random.Random(0)
    changes = [
        {key: each[place]} for place in range(max(map(len, grid.values()))) for key, each in grid.items()
        if place < len(each)
    ]  # fmt: skip
    centre = PatientParameters(**{key: each[0] for key, each in grid.items()})
    while len(values) < math.prod(map(len, grid.values())):
        before = centre
        for change in ({}, *changes):
            if (trial := replace(centre, **change)) not in values:
                values[trial] = yield trial
            centre = trial if values[trial] < values[centre] else centre
        if centre == before:
            centre = PatientParameters(**{key: draw.choice(each) for key, each in grid.items()})


def _patient_grid(instance: Instance, given: PatientParameters) -> dict[str, list[Any]]:
    """Each setting's values. One that is given, or that cannot matter, has just one."""
    table = table_of(instance)
    loses_time = table.setups.any() or table.qual_run.any()
    times = table.processing.max(axis=1)[table.timing[table.capacity.max(axis=0)[table.family] > 0]]
    matters = {"setup_factor": loses_time, "queue": loses_time and len(table.free_at) > 1}
    matters |= {"backlog": table.opens.any(), "min_load": len(times) > 0, "patience": len(times) > 0}
    grid: dict[str, list[Any]] = {
        key: list(each if matters.get(key, True) else each[:1]) for key, each in _PATIENT_VALUES.items()
    }
    mean = float(times.mean()) if len(times) else 0
    grid["patience"] = list(dict.fromkeys(time_of(instance, round(each * mean)) for each in grid["patience"]))
    return grid | {key: [value] for key, value in asdict(given).items() if value is not None}


def plan_of(instance: Instance, name: str, shop: Shop) -> Schedule:
    """A rule's orders as a plan, in which only a load of `patient` that opens a limit waits on purpose."""
    orders = record_of(shop)[0]
    return price_orders(instance, orders if name == "patient" else orders._replace(hold=np.zeros_like(orders.hold)))


def best_rule(
    instance: Instance, settings: int = _SETTINGS, stop: Callable[[], bool] = bool, view: int | None = None
) -> tuple[str, Schedule]:
    """The rule with the least value, and its schedule. After `stop()` only the likeliest are tried."""
    tried, table = {}, table_of(instance)
    must_wait = table.opens.any() or table.capacity.any()  # only `patient` keeps limits and fills loads
    for name in (*(("patient", "rule", "atcs") if must_wait else ("rule", "atcs", "patient")), "edd", "fifo"):
        tried[name] = dispatched(instance, name, settings, stop, view=view)
        if name != "rule" and stop():
            break
    names = [name for name in RULES if name in tried]
    if stop() or not (table.setup_ahead.any() or table.previous.max(initial=-1) >= 0 or table.capacity.any()):
        # Here a plan has the very times of the rule's run, unless the rule waits.
        least = min(names, key=lambda name: tried[name].value + FAR * (name == "patient" and not stop()))
        names = [name for name in names if name == least or (name == "patient" and not stop())]
    plans = {name: plan_of(instance, name, tried[name].shop) for name in names}
    return min(plans.items(), key=lambda plan: ledger_of(plan[1]).value)


def _solve(name: str, run: Run, parameters: object) -> None:
    given = parameters if isinstance(parameters, PatientParameters) else UNTUNED
    run.offer(plan_of(run.instance, name, dispatched(run.instance, name, stop=run.should_stop, given=given).shop))


fifo, edd, atcs, rule, patient = (partial(_solve, name) for name in RULES)


def warm_up() -> None:
    """Compile or load the kernel."""
    with announcing_compilation():
        dispatched(Instance([Family("A", 1, 1, 1, 1, 1)]), "fifo")
