"""The flow model in Pyomo: each family in the prefix is a path through nodes (job, position).

first[f, t] is 1 if family f joins the prefix with its job 0 at position t, and arc[f, k, t, u] if its job
k - 1 is at t and its job k at u. Positions count from 0. One may stay empty: closing it up costs nothing.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, TypeAlias

import pyomo.environ as pyo

from qualrun.models.one_machine.layout import PrefixLayout

Model: TypeAlias = Any


def build(layout: PrefixLayout) -> Model:
    """The model. Its objective is the overhead."""
    members = {member.name: member for member in layout.members}
    model = pyo.ConcreteModel(name="flow")
    model.first = pyo.Var([(f, t) for f, m in members.items() for t in m.windows[0]], domain=pyo.Binary)
    model.arc = pyo.Var(pyo.Set(initialize=_arcs(layout), dimen=4), domain=pyo.Binary)

    costs, starts, holding = [], defaultdict(list), defaultdict(list)
    entering, leaving = defaultdict(list), defaultdict(list)
    for (f, t), first in model.first.items():
        starts[f].append(first)
        holding[t].append(first)
        entering[f, 0, t].append(first)
        costs.append((members[f].joining + (members[f].opening if t == 0 else 0)) * first)
    for (f, k, t, u), arc in model.arc.items():
        leaving[f, k - 1, t].append(arc)
        holding[u].append(arc)
        entering[f, k, u].append(arc)
        if u > t + 1:
            costs.append(members[f].returning * arc)

    def one_start(_: Model, f: str) -> Any:
        return sum(starts[f]) <= 1

    def path_goes_on(_: Model, f: str, k: int, t: int) -> Any:
        return sum(entering[f, k, t]) == sum(leaving[f, k, t])

    def one_job_a_position(_: Model, t: int) -> Any:
        return sum(holding[t]) <= 1

    model.overhead = pyo.Objective(expr=layout.base + sum(costs), sense=pyo.minimize)
    model.one_start = pyo.Constraint(list(starts), rule=one_start)
    model.path_goes_on = pyo.Constraint(list(leaving), rule=path_goes_on)
    model.one_job_a_position = pyo.Constraint(sorted(holding), rule=one_job_a_position)
    model.dominators_join = pyo.ConstraintList()
    for f, g in layout.dominance:
        model.dominators_join.add(sum(starts[layout.members[g].name]) <= sum(starts[layout.members[f].name]))
    return model


def set_start(model: Model, layout: PrefixLayout, prefix: Sequence[int]) -> None:
    """Give the variables that a prefix makes nonzero their values."""
    paths: defaultdict[int, list[int]] = defaultdict(list)
    for position, f in enumerate(prefix):
        name, path = layout.members[f].name, paths[f]
        variable = model.arc[name, len(path), path[-1], position] if path else model.first[name, position]
        variable.value = 1
        path.append(position)


def placement(variable: Any) -> tuple[int, str]:
    """The position and the family of the job that a variable places."""
    index = variable.index()
    return index[-1], index[0]


def _arcs(layout: PrefixLayout) -> Iterator[tuple[str, int, int, int]]:
    for member in layout.members:
        for k in range(1, member.jobs):
            for t in member.windows[k - 1]:
                for u in range(t + 1, min(t + member.threshold + 2, member.windows[k].stop)):
                    yield member.name, k, t, u
