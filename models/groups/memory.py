"""How much of the memory allowed is left for the models of a group."""

import warnings

from qualrun.instances.problem.errors import QualrunWarning
from qualrun.instances.problem.instance import Instance, group_of
from qualrun.models.parameters import RESERVED_MB

_INCLUDED_MB = 50  # of an instance, in what is reserved
# The bytes that reading, searching and writing the plan take for each of these.
_A_PAIR, _A_COUNT_OR_AGE, _A_FAMILY, _A_LOT = 26, 60, 2200, 1000


def spare_memory(instance: Instance, memory: int) -> int:
    """The MB that are left. It warns if the instance alone needs more than `memory`."""
    entries = sum(len(machine.since) + len(machine.age) for machine in instance.machines)
    size = _A_PAIR * group_of(instance).slack.size + _A_COUNT_OR_AGE * entries + _A_FAMILY * len(instance.families)
    size += _A_LOT * instance.jobs * (instance.lots is not None)
    needed = RESERVED_MB + max(0, size // 10**6 - _INCLUDED_MB)
    if needed > memory:
        message = (
            f"the memory limit of {memory:,} MB cannot be kept: this instance alone needs about {needed:,} MB; "
            "the run goes on with the smallest models"
        )
        warnings.warn(QualrunWarning(message, "memory-too-small"), stacklevel=2)
    return max(0, memory - needed)
