"""Which version of the stored formats an instance and its results are written in."""

from qualrun.instances.problem.instance import Instance, format_read_of, has_lot_features
from qualrun.instances.problem.machine import FORMAT_4_DEFAULTS
from qualrun.instances.problem.objective import MAKESPAN

NEWEST_FORMAT = 4


def format_of(instance: Instance) -> int:
    """The format of the instance JSON: 3 or 4 if it was read in that, and otherwise the oldest that holds it."""
    own_times = any(machine.processing or machine.down or machine.last_end for machine in instance.machines)
    is_detailed = own_times or instance.setups or (instance.lots is not None and instance.lots.detailed)
    return max(result_format_of(instance), 3 if is_detailed else 1)


def result_format_of(instance: Instance) -> int:
    """The format of its results: 3 or 4 if it was read in that, and else the oldest that holds what a plan uses."""
    if format_read_of(instance) == 4 or (instance.lots is not None and instance.lots.has_routes_or_sizes):
        return 4
    if any(getattr(m, key) != default for m in instance.machines for key, default in FORMAT_4_DEFAULTS.items()):
        return 4
    if format_read_of(instance) == 3 or has_lot_features(instance) or instance.objective != MAKESPAN:
        return 3
    return 2 if instance.machines or any(f.age or f.valid_for is not None for f in instance.families) else 1
