"""How large the general models would be. It is counted before any building."""

from collections import Counter
from itertools import product

import numpy as np

from qualrun.instances.problem.instance import Instance, group_of
from qualrun.models.general.data import NOT_SET_UP, LotData
from qualrun.models.general.machine_kinds import ordered_machines, prompt_machines
from qualrun.models.limits import (
    MOST_JOB_PAIRS,
    MOST_LOT_PLACES,
    MOST_LOTS,
    MOST_PAPER_COEFFICIENTS,
    MOST_TRIES,
    check_size,
)
from qualrun.models.rounding import HIGHS


def check_lots(instance: Instance, method: str) -> None:
    """Refuse an instance whose data alone would take long to work out."""
    check_size(method, instance.jobs, MOST_LOTS[method], "jobs of lots")
    check_size(method, int(np.count_nonzero(group_of(instance).jobs)), MOST_LOTS["highs"], "families with lots")
    places = instance.jobs * len(group_of(instance).free_at)
    check_size(method, places, MOST_LOT_PLACES, "pairs of a lot and a machine")


def check_cpsat_size(data: LotData, may_wait: bool = True, most_pairs: int = MOST_JOB_PAIRS) -> None:
    """Refuse a CP-SAT model in which too many jobs must be ordered, or meet too many windows."""
    _check_capacities(data, "cpsat")
    chained = ordered_machines(data, prompt_machines(data) if may_wait else set(data.machines))
    paired = chained | {k for k, machine in data.machines.items() if machine.capacity}
    kinds = Counter(frozenset(kind.processing.keys() & paired) for kind in data.kinds)
    pairs = sum(kinds[one] * kinds[other] for one, other in product(kinds, kinds) if one & other)
    check_size("cpsat", pairs, most_pairs, "pairs of lots to order")
    tries = sum(len(data.machines[k].down) for kind in data.kinds for k in kind.processing)
    check_size("cpsat", tries, MOST_TRIES, "pairs of a lot and a down window")


def check_pyomo_size(data: LotData) -> None:
    """Refuse a Pyomo model with too many coefficients. A sum over a family's lots stands in many constraints."""
    _check_capacities(data, "highs")
    levels, size = len({(charge.measure, charge.price) for charge in data.charges}), 0
    for k, machine in data.machines.items():
        kinds = {f: sum(kind.family == f and k in kind.processing for kind in data.kinds) for f in machine.families}
        tries = len(machine.down) + 1
        pairs = [(g, f) for g in kinds for f in kinds if data.setups[g, f] != data.setups[NOT_SET_UP, f]]
        size += machine.room * (
            (sum(kinds.values()) + len(kinds)) * (4 + 6 * tries + levels)
            + sum(kinds[g] + kinds[f] + 2 + 2 * tries for g, f in pairs)
            + sum(2 * kinds[f] * (min(data.threshold[f], machine.room) + 2) for f in machine.slack)
            + sum((kinds[f] + 3) * (4 + 3 * tries) for f in machine.expiry)
            + sum(kinds.values()) * (30 + 4 * len(kinds)) * (data.has_routes or data.has_loads)
            + sum(2 * kinds[f] ** 2 for f in machine.capacity)
            + 40 * tries
        )
    check_size("highs", size, MOST_PAPER_COEFFICIENTS, "coefficients")


def _check_capacities(data: LotData, method: str) -> None:
    """Sizes cannot be rounded, since a load that is over its capacity gives no schedule."""
    largest = max((room for machine in data.machines.values() for room in machine.capacity.values()), default=0)
    check_size(method, largest, HIGHS.time, "steps of size in one load")
