"""The evidence for a bound: a part for each measure that the objective weighs and the checker can bound."""

import json
import time
from bisect import bisect_left
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from fractions import Fraction
from functools import partial
from itertools import pairwise
from typing import Any

from qualrun.instances.files.meaning.documents import instance_to_dict
from qualrun.instances.problem.instance import Instance, has_lot_features, scale_of
from qualrun.instances.problem.schedule import Schedule, ledger_of
from qualrun.instances.problem.scoring import value_scale_of
from qualrun.models.certificates.budget import Budgeted
from qualrun.models.certificates.prices import machine_prices, rooms_before, short, storable
from qualrun.models.certificates.tree import lost_time_evidence
from qualrun.models.certificates.verify import ONE, Refusal, fixed, instance_shape, least_lot_costs, overload

Part = dict[str, Any]

_POLL_SECONDS = 0.1  # on Windows, Ctrl-C is heard only between waits
_STEPS_A_PRICE = 16  # for each lot: about 8 microseconds, here and again in the check
_LEAST_SECONDS = 0.5  # for a linear program, so that a short limit still gives small instances their prices


def problem_of(instance: Instance) -> Budgeted:
    """The instance as the checker will read it."""
    document = json.loads(json.dumps(instance_to_dict(instance)), parse_float=Fraction)
    return Budgeted(instance_shape(document["format"])(document))


def evidence_for(problem: Budgeted, best: Schedule, seconds: float) -> dict[str, Part]:
    """The strongest evidence found in about so much time. The aim is the value of `best`.

    HiGHS keeps one scheduler for each calling thread, so the search has its own and leaves the caller's alone.
    """
    with ThreadPoolExecutor(1) as thread:
        search = thread.submit(_parts, problem, best, time.monotonic() + seconds)
        try:
            while not search.done():
                wait([search], _POLL_SECONDS)
        finally:
            problem.interrupted |= not search.done()  # a program's own handler has raised
        return search.result()


def _parts(problem: Budgeted, best: Schedule, end: float) -> dict[str, Part]:
    """A part that is too large for the checker, or for the time, is left out."""
    if problem.is_shop:  # the checker knows only the simple bounds
        return {"lots": {"bound": storable(least_lot_costs(problem, [])[2] // ONE**2), "prices": []}}
    objective = best.instance.objective
    alone, ledger, tick = len(problem.machines) == 1, ledger_of(best), ONE // scale_of(best.instance)
    searches: dict[str, Callable[[float], Part]] = {}
    if objective.keys() - {"makespan", "lost_time"}:
        searches["lots"] = partial(_lot_evidence, problem, best)
    if "makespan" in objective and not (alone and len(problem.machines[0].up) == 1):
        searches["makespan"] = partial(_makespan_evidence, problem, tick * ledger.makespan)
    if alone and objective.keys() & {"makespan", "lost_time"}:
        lost = int(ledger.setup.sum() + ledger.qual_run.sum())
        searches["lost_time"] = partial(lost_time_evidence, problem, tick * lost)
    evidence: dict[str, Part] = {}
    for done, (name, search) in enumerate(searches.items()):
        with suppress(Refusal):
            problem.steps = 0
            problem.fit_into(seconds := problem.time_until(end) / (len(searches) - done))
            evidence[name] = search(seconds)
    if not evidence or has_lot_features(best.instance):  # with no prices, it says what each family pays at least
        evidence.setdefault("lots", {"bound": 0, "prices": []})
    return evidence


def _makespan_evidence(problem: Budgeted, makespan: int, seconds: float) -> Part:
    """Bisect below a schedule's makespan. The first trial has even weights, which need no linear program."""
    end, grain = time.monotonic() + max(seconds, _LEAST_SECONDS), problem.grain
    even = [{"weight": 1} for _ in problem.machines]
    trial = high = makespan - grain  # the latest end that may yet be refuted
    low, best = _refuted_up_to(problem, even, trial), even
    while low < high and (left := problem.time_until(end)):
        problem.steps = 0
        prices = machine_prices(problem, trial, left) or even
        if (refuted := _refuted_up_to(problem, prices, trial)) > low:
            low, best = refuted, prices
        high = high if refuted == trial else trial - grain
        trial = (low + high + grain) // (2 * grain) * grain
    return {"bound": storable(max(0, low + grain)), "prices": best}


def _refuted_up_to(problem: Budgeted, prices: list[dict[str, Any]], trial: int) -> int:
    """The latest end, up to `trial`, that the prices rule out. An earlier end leaves less time and fewer shares."""

    def room(end: int) -> int:
        return sum(
            fixed(own["weight"]) * time for own, time in zip(prices, rooms_before(problem, end), strict=True)
        )

    work = overload(problem, prices, trial) + room(trial)
    return problem.grain * (bisect_left(range(0, trial + 1, problem.grain), work, key=room) - 1)


def _lot_evidence(problem: Budgeted, best: Schedule, seconds: float) -> Part:
    """The solver's price for each slot of time, as the fall in price at each slot's end.

    The checker tries every lot at every price, twice in all. So where time is short, slots are joined.
    """
    from qualrun.models.general.one_stage.time_prices import time_prices

    found, scale = time_prices(best, max(seconds / 2, _LEAST_SECONDS)), scale_of(best.instance)
    unit = scale / (found.scale * value_scale_of(best.instance))
    most = problem.most_at_once // (_STEPS_A_PRICE * max(1, len(problem.lots)))
    joined = max(1, -(-len(found.prices) // max(1, most)))
    means = [sum(found.prices[at : at + joined]) / joined for at in range(0, len(found.prices), joined)][:most]
    prices = [
        [storable(slot * joined * found.width * (ONE // scale)), short((price - following) * unit)]
        for slot, (price, following) in enumerate(pairwise([*means, 0]), 1)
        if price > following
    ]
    return {"bound": storable(least_lot_costs(problem, prices)[2] // ONE**2), "prices": prices}
