"""How large the general models would be. It is counted before any building."""

from qualrun.instances.problem.instance import Instance, group_of
from qualrun.models.general.data import NOT_SET_UP, LotData
from qualrun.models.limits import MOST_LOT_PLACES, MOST_LOTS, MOST_PAPER_COEFFICIENTS, MOST_TRIES, check_size


def check_lots(instance: Instance, method: str) -> None:
    """Refuse an instance whose data alone would take long to work out."""
    check_size(method, instance.jobs, MOST_LOTS[method], "lots")
    places = instance.jobs * len(group_of(instance).free_at)
    check_size(method, places, MOST_LOT_PLACES, "pairs of a lot and a machine")


def check_cpsat_size(data: LotData) -> None:
    """Refuse a CP-SAT model in which too many lots meet too many windows."""
    tries = sum(len(data.machines[k].down) for kind in data.kinds for k in kind.processing)
    check_size("cpsat", tries, MOST_TRIES, "pairs of a lot and a down window")


def check_pyomo_size(data: LotData) -> None:
    """Refuse a Pyomo model with too many coefficients. A sum over a family's lots stands in many constraints."""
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
            + 40 * tries
        )
    check_size("highs", size, MOST_PAPER_COEFFICIENTS, "coefficients")
