"""The score: what a run minimises and bounds, as a whole number.

It is the overhead in ticks where the value follows from that, which is for the makespan with processing that is
alike on all machines. Everywhere else it is the value in value ticks.
"""

from qualrun.instances.problem.arrays import makespan_at, overhead_at
from qualrun.instances.problem.instance import Instance, group_of, scale_of, scoring_of, time_of
from qualrun.instances.problem.quantities import Time, from_ticks


def on_overhead(instance: Instance) -> bool:
    """Whether the score is the overhead."""
    return scoring_of(instance).on_overhead


def score_at(instance: Instance, value: int) -> int:
    """The least score of a schedule that has at least this value."""
    scoring = scoring_of(instance)
    if not scoring.on_overhead:
        return int(value)
    return max(0, overhead_at(group_of(instance), -(-int(value) // scoring.makespan_price)) - scoring.extra_work)


def value_at(instance: Instance, score: int) -> int:
    """The least value of a schedule that has at least this score."""
    scoring = scoring_of(instance)
    if not scoring.on_overhead:
        return int(score)
    return scoring.makespan_price * makespan_at(group_of(instance), score + scoring.extra_work)


def value_scale_of(instance: Instance) -> int:
    """The number of value ticks in a value of 1."""
    return scale_of(instance) * scoring_of(instance).price_scale


def value_of(instance: Instance, ticks: int) -> Time:
    """Value ticks as a value."""
    return from_ticks(int(ticks), value_scale_of(instance))


def score_in_units(instance: Instance, score: int) -> Time:
    """A score as an overhead or a value, whichever it is."""
    return time_of(instance, score) if on_overhead(instance) else value_of(instance, score)
