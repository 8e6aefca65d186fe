"""How the search's cycles cool, by the kind of instance.

The values were tuned on generated shifts, and on instances drawn as the published ones were. No one set suits all:
batches freeze sooner than single lots, and one machine with no setups does best with many short, hot cycles.
"""

from typing import NamedTuple

from qualrun.heuristics.general.lanes import can_expire
from qualrun.instances.problem.job_table import JobTable


class Cooling(NamedTuple):
    """Work is in steps of one lot."""

    hot: float  # the rate of uphill moves as a cycle begins
    cold: float  # and as it ends
    longest: int  # a cycle's most work for a pair of lots on each machine: beyond it, more cycles do better
    last: float  # a cycle takes all that is left, if that is at most so many times its length
    sweeps: int  # in 100 moves


def cooling_for(table: JobTable) -> Cooling:
    """The values for an instance."""
    alone = len(table.free_at) == 1
    if can_expire(table):
        return Cooling(hot=0.1 if alone else 0.04, cold=3e-3, longest=3000, last=10, sweeps=10)
    if alone and not table.setups.any():
        return Cooling(hot=0.25, cold=1e-2, longest=300, last=2.5, sweeps=25)
    return Cooling(hot=0.06, cold=2.5e-4, longest=3000, last=2.5, sweeps=60 if alone else 30)
