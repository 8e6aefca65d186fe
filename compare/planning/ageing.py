"""Ageing: what a plan of one snapshot needs in order to do well day after day.

Such a plan puts the same expired families last again and again, and overlooks that time lost now delays the lots
to come. So a lot weighs more the longer it has waited, and lost time costs more the longer the queue is.
docs/measurements/replay.md says how the values were chosen.
"""

from dataclasses import replace

import numpy as np

from qualrun.instances.problem.instance import Instance, changed, group_of, table_of

# A lot's weight doubles after a wait of this many mean processing times, or this many mean waits if that is longer.
# The second keeps a long queue from being run in the order of arrival, which would lose the most time.
_PATIENCE_IN_JOBS, _PATIENCE_IN_WAITS = 36, 3
_POWER, _MOST_FACTOR = 3, 100
_LOTS_DELAYED = 3  # that are still to come, for each that waits at a single machine
_SHARING = (
    3  # the power of the machines by which that falls: in a group, a high price makes them wait for each other
)


def aged(instance: Instance, now: int = 0, *, like: Instance | None = None) -> Instance:
    """The instance with the weights of its lots and of lost time as they stand at the tick `now`.

    A variant is aged `like` its original, by that one's tools and times, so that their values can be compared.
    """
    like = instance if like is None else like
    table, group = table_of(like), group_of(like)
    release, weight = (column[table.previous < 0] for column in (table.release, table.weight))
    if not (arrived := release <= now).any():
        return instance
    waited = np.maximum(now - release, 0)
    patience = max(_PATIENCE_IN_JOBS * group.processing.mean(), _PATIENCE_IN_WAITS * waited[arrived].mean(), 1)
    factors = np.minimum(1 + (waited / patience) ** _POWER, _MOST_FACTOR).round(1)
    queue = float((factors * weight)[arrived].sum()) / table.weight_scale
    delayed = round(_LOTS_DELAYED * queue / len(group.free_at) ** _SHARING)
    weights = dict(instance.objective)
    weights["lost_time"] = round(weights.get("lost_time", 0) + delayed * weights.get("flow_time", 0), 6)
    if instance.lots is None or like.lots is None or factors.max() == 1:
        return instance if not delayed else changed(instance, objective=weights)
    raised = {lot.name: by for lot, by in zip(like.lots.listed, factors.tolist(), strict=True) if by != 1}
    lots = [
        replace(lot, weight=round(lot.weight * raised[lot.name], 6)) if lot.name in raised else lot
        for lot in instance.lots.listed
    ]
    return changed(instance, lots=lots, objective=weights)
