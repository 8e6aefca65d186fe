"""The evidence for a bound: a part for each measure that the objective weighs and the checker can bound."""

import json
import time
from bisect import bisect_left
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

from qualrun.instances.files.meaning.documents import instance_to_dict
from qualrun.instances.problem.instance import has_lot_features, scale_of
from qualrun.instances.problem.schedule import Schedule, ledger_of
from qualrun.instances.problem.scoring import value_scale_of
from qualrun.models.certificates.budget import Budgeted
from qualrun.models.certificates.prices import machine_prices, short, storable
from qualrun.models.certificates.tree import lost_time_evidence
from qualrun.models.certificates.verify import ONE, Refusal, can_end_by, least_lot_costs

Part = dict[str, Any]

_LEAST_SECONDS = 0.5  # for a linear program, so that a short limit still gives small instances their prices


def evidence_for(best: Schedule, seconds: float) -> tuple[dict[str, Part], bool]:
    """The strongest evidence found in about so much time, and whether Ctrl-C cut the search short.

    `best` is the best schedule known, whose value is the aim. A part that is too large for the checker is left out.
    """
    end, objective = time.monotonic() + seconds, best.instance.objective
    problem = Budgeted(json.loads(json.dumps(instance_to_dict(best.instance)), parse_float=Fraction))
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
        try:
            evidence[name] = search(max(0, end - time.monotonic()) / (len(searches) - done))
        except Refusal:
            problem.steps = 0
        except KeyboardInterrupt:
            problem.interrupted = True
        if problem.interrupted:
            break
    if not evidence or has_lot_features(best.instance):  # with no prices, it says what each family pays at least
        evidence.setdefault("lots", {"bound": 0, "prices": []})
    return evidence, problem.interrupted


def _makespan_evidence(problem: Budgeted, makespan: int, seconds: float) -> Part:
    """The best of even weights, and of the prices for ever fewer machines: one that is free late may not help."""
    end, moments = time.monotonic() + max(seconds, _LEAST_SECONDS), range(0, makespan, problem.grain)
    parts: list[Part] = []
    prices: list[dict[str, Any]] | None = [{"weight": 1} for _ in problem.machines]
    aim = makespan
    while prices is not None:
        bound = problem.grain * bisect_left(moments, True, key=can_end_by(problem, prices))
        parts.append({"bound": storable(bound), "prices": prices})
        if len(parts) > 1:
            aim = max((m.free_at for m in problem.machines if m.free_at < aim), default=0)
        if bound >= aim or time.monotonic() > end:
            break
        prices = machine_prices(problem, aim, end - time.monotonic())
    return max(parts, key=lambda part: part["bound"])


def _lot_evidence(problem: Budgeted, best: Schedule, seconds: float) -> Part:
    """The solver's price for each slot of time, as the fall in price at each slot's end."""
    from qualrun.models.lots.time_prices import time_prices

    found, scale = time_prices(best, max(seconds, _LEAST_SECONDS)), scale_of(best.instance)
    unit = scale / (found.scale * value_scale_of(best.instance))
    prices = [
        [storable(slot * found.width * (ONE // scale)), short((price - following) * unit)]
        for slot, (price, following) in enumerate(zip(found.prices, (*found.prices[1:], 0), strict=False), 1)
        if price > following
    ]
    return {"bound": storable(least_lot_costs(problem, prices)[2] // ONE**2), "prices": prices}
