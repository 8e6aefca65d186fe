"""Tools that run the same kinds of work. An instance has no stages, so they are found from what may run where."""

from typing import NamedTuple

import numpy as np

from qualrun.instances.problem.instance import Instance, group_of, has_lot_features, table_of


class ToolGroup(NamedTuple):
    """Machines and the families that wait for them, by their rows."""

    machines: list[int]
    families: list[int]


def tool_groups(instance: Instance) -> list[ToolGroup]:
    """Two tools are in one group if a job may run on either, or if other tools link them so.

    The groups come in the order in which lots reach them. Where there are several, idle tools are a last one.
    """
    if has_lot_features(instance):
        table = table_of(instance)
        kinds, first = np.unique(table.timing, return_index=True)
        able, family, done = (
            table.processing[kinds] >= 0,
            table.family[first],
            first - table.first_job[table.lot[first]],
        )
    else:
        family = np.flatnonzero(group_of(instance).jobs)
        able, done = group_of(instance).can_run.T[family], np.zeros_like(family)
    label = np.arange(able.shape[1])
    for tools in np.unique(able, axis=0):
        label[np.isin(label, label[tools])] = label[tools].min()
    home = label[able.argmax(axis=1)]
    busy = sorted(set(home.tolist()), key=lambda group: (done[home == group].mean(), group))
    if len(busy) < 2:
        return [ToolGroup(list(range(len(label))), np.unique(family).tolist())]
    groups = [ToolGroup(np.flatnonzero(label == g).tolist(), np.unique(family[home == g]).tolist()) for g in busy]
    idle = np.flatnonzero(~np.isin(label, busy)).tolist()
    return groups + [ToolGroup(idle, [])] * bool(idle)
