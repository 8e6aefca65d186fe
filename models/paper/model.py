"""The paper's formulas (1)-(7) in Pyomo, to be read beside it (doi:10.11916/j.issn.1005-9113.16169).

P[f, i] is 1 if position i holds a job of family f, S[f, i] if that job pays a setup and Q[f, i] if it pays a
qual-run. C[i] is the time at which position i ends. Positions count from 1.
"""

from collections.abc import Sequence
from typing import Any, TypeAlias

import pyomo.environ as pyo

from qualrun.models.paper.data import PaperFamily

Model: TypeAlias = Any


def build(families: Sequence[PaperFamily]) -> Model:
    """The model, with one component for each formula."""
    model = pyo.ConcreteModel(name="paper")
    model.F = pyo.Set(initialize=[family.name for family in families], dimen=1)
    model.I = pyo.RangeSet(sum(family.m for family in families))
    model.P = pyo.Var(model.F, model.I, domain=pyo.Binary)
    model.S = pyo.Var(model.F, model.I, domain=pyo.Binary)
    model.Q = pyo.Var(model.F, model.I, domain=pyo.Binary)
    model.C = pyo.Var(pyo.RangeSet(0, len(model.I)), domain=pyo.NonNegativeReals)
    model.C[0].setub(0)

    data = {family.name: family for family in families}
    P, S, Q, C = model.P, model.S, model.Q, model.C

    def one_job_a_position(_: Model, i: int) -> Any:
        """(2), as an equality: with the printed <= the empty schedule would be optimal."""
        return sum(P[f, i] for f in data) == 1

    def all_jobs_run(_: Model, f: str) -> Any:
        """(3), as an equality and summed over the positions."""
        return sum(P[f, i] for i in model.I) == data[f].m

    def setup_on_change(_: Model, f: str, i: int) -> Any:
        """(4). Before position 1 stands the family that the machine is set up for, if any."""
        return P[f, i] - (P[f, i - 1] if i > 1 else int(data[f].is_set_up)) <= S[f, i]

    def qual_run_when_late(_: Model, f: str, i: int) -> Any:
        """(5), looking back n + 1 positions. Within its slack a family is still qualified from before."""
        if i - 1 <= data[f].slack:
            return pyo.Constraint.Skip
        return P[f, i] - sum(P[f, j] for j in range(max(1, i - data[f].n - 1), i)) <= Q[f, i]

    def completion_time(_: Model, i: int) -> Any:
        """(6), summed over the families."""
        spent = sum(P[f, i] * d.p + S[f, i] * d.s + Q[f, i] * d.q for f, d in data.items())
        return C[i - 1] + spent == C[i]

    def one_qual_run_a_family(_: Model, f: str) -> Any:
        """(7), summed over the positions."""
        return sum(Q[f, i] for i in model.I) <= 1

    model.eq1_makespan = pyo.Objective(expr=C[len(model.I)], sense=pyo.minimize)
    model.eq2_one_job_a_position = pyo.Constraint(model.I, rule=one_job_a_position)
    model.eq3_all_jobs_run = pyo.Constraint(model.F, rule=all_jobs_run)
    model.eq4_setup_on_change = pyo.Constraint(model.F, model.I, rule=setup_on_change)
    model.eq5_qual_run_when_late = pyo.Constraint(model.F, model.I, rule=qual_run_when_late)
    model.eq6_completion_time = pyo.Constraint(model.I, rule=completion_time)
    model.eq7_one_qual_run_a_family = pyo.Constraint(model.F, rule=one_qual_run_a_family)
    return model


def set_start(model: Model, families: Sequence[PaperFamily], sequence: Sequence[int]) -> None:
    """Give the variables that a sequence makes nonzero their values."""
    latest = [family.slack + 1 for family in families]
    previous = next((f for f, family in enumerate(families) if family.is_set_up), None)
    time = 0.0
    for i, f in enumerate(sequence, start=1):
        family, has_setup, has_qual_run = families[f], int(f != previous), int(i > latest[f])
        time += family.p + has_setup * family.s + has_qual_run * family.q
        model.P[family.name, i].value = 1
        model.S[family.name, i].value = has_setup
        model.Q[family.name, i].value = has_qual_run
        model.C[i].value = time
        previous, latest[f] = f, i + family.n + 1


def placement(variable: Any) -> tuple[int, str] | None:
    """The position and the family of the job that a variable places, if it places one."""
    if variable.parent_component().local_name != "P":
        return None
    family, position = variable.index()
    return position, family
