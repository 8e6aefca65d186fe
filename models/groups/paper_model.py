"""The paper's (1)-(7) in Pyomo, extended to several machines and to limits in time.

P[k, f, i] is 1 if position i of machine k holds a job of family f, S[k, f, i] if that job pays a setup and
Q[k, f, i] if it pays a qual-run. C[k, i] is the time at which the position ends, and C[k, 0] that at which the
machine is free. E[k, f, i] is the time until which f stays qualified there after position i.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pyomo.environ as pyo

from qualrun.instances.problem.step import has_expired
from qualrun.models.groups.layout import GroupLayout

Model: TypeAlias = Any
Name: TypeAlias = str | int


def build(
    layout: GroupLayout, machines: Sequence[Name], families: Sequence[Name], price: Callable[[int], float] = int
) -> Model:
    """The model, indexed by these names, with times in the unit that `price` gives."""
    group = layout.group
    K, F = ({name: row for row, name in enumerate(names)} for names in (machines, families))
    p, s, q, valid_for = (
        {f: price(int(column[row])) for f, row in F.items()}
        for column in (group.processing, group.setup, group.qual_run, group.valid_for)
    )
    runs = {k: [families[f] for f in np.flatnonzero(layout.most_jobs[row]).tolist()] for k, row in K.items()}
    positions = {k: range(1, layout.room[row] + 1) for k, row in K.items()}
    pairs = [(k, f) for k in K for f in runs[k]]
    timed = [(k, f) for k, f in pairs if layout.time_binds[K[k], F[f]]]
    horizon, long_ago = price(group.horizon), -price(1)
    big = horizon - long_ago  # no two times differ by more

    model = pyo.ConcreteModel(name="paper_group")
    model.KI = pyo.Set(initialize=[(k, i) for k in K for i in positions[k]], dimen=2)
    model.KFI = pyo.Set(initialize=[(k, f, i) for k, f in pairs for i in positions[k]], dimen=3)
    model.timed = pyo.Set(initialize=[(k, f, i) for k, f in timed for i in positions[k]], dimen=3)
    model.P = pyo.Var(model.KFI, domain=pyo.Binary)
    model.S = pyo.Var(model.KFI, domain=pyo.Binary)
    model.Q = pyo.Var(model.KFI, domain=pyo.Binary)
    model.C = pyo.Var([(k, i) for k in K for i in (0, *positions[k])], bounds=(0, horizon))
    model.E = pyo.Var([(k, f, i) for k, f in timed for i in (0, *positions[k])], bounds=(long_ago, horizon))
    model.makespan = pyo.Var(bounds=(0, horizon))
    P, S, Q, C, E = model.P, model.S, model.Q, model.C, model.E
    for k, row in K.items():
        C[k, 0].bounds = (price(int(group.free_at[row])),) * 2
    for k, f in timed:
        expiry = int(group.expiry[K[k], F[f]])
        E[k, f, 0].setub(long_ago if expiry < 0 else price(expiry))

    def latest_end(_: Model, k: Name) -> Any:
        """(1). A machine that runs nothing does not count."""
        is_used = sum(P[k, f, 1] for f in runs[k])
        return C[k, len(positions[k])] - price(int(group.free_at[K[k]])) * (1 - is_used) <= model.makespan

    def one_job_a_position(_: Model, k: Name, i: int) -> Any:
        """(2). A machine's empty positions are its last."""
        return sum(P[k, f, i] for f in runs[k]) <= (sum(P[k, f, i - 1] for f in runs[k]) if i > 1 else 1)

    def all_jobs_run(_: Model, f: Name) -> Any:
        """(3), summed over the machines that can run the family."""
        able = [machines[k] for k in np.flatnonzero(layout.most_jobs[:, F[f]]).tolist()]
        return sum(P[k, f, i] for k in able for i in positions[k]) == int(group.jobs[F[f]])

    def setup_on_change(_: Model, k: Name, f: Name, i: int) -> Any:
        """(4). Before position 1 stands the family that the machine is set up for, if any."""
        return P[k, f, i] - (P[k, f, i - 1] if i > 1 else int(group.set_up[K[k]] == F[f])) <= S[k, f, i]

    def qual_run_when_late(_: Model, k: Name, f: Name, i: int) -> Any:
        """(5), looking back n + 1 positions. Within its slack a family is still qualified from before."""
        if i - 1 <= group.slack[K[k], F[f]]:
            return pyo.Constraint.Skip
        earliest = max(1, i - group.threshold[F[f]] - 1)
        return P[k, f, i] - sum(P[k, f, j] for j in range(earliest, i)) <= Q[k, f, i]

    def qual_run_when_expired(_: Model, k: Name, f: Name, i: int) -> Any:
        """(5) in time: the machine turns to a job before its family expires, or the job pays."""
        return C[k, i - 1] <= E[k, f, i - 1] + big * (1 - P[k, f, i] + Q[k, f, i])

    def job_renews(_: Model, k: Name, f: Name, i: int) -> Any:
        """A job keeps its family qualified for `valid_for` from its end."""
        return E[k, f, i] <= C[k, i] + valid_for[f] + big * (1 - P[k, f, i])

    def nothing_else_renews(_: Model, k: Name, f: Name, i: int) -> Any:
        return E[k, f, i] <= E[k, f, i - 1] + big * P[k, f, i]

    def completion_time(_: Model, k: Name, i: int) -> Any:
        """(6), summed over the families."""
        spent = sum(P[k, f, i] * p[f] + S[k, f, i] * s[f] + Q[k, f, i] * q[f] for f in runs[k])
        return C[k, i - 1] + spent == C[k, i]

    def one_qual_run_a_family(_: Model, k: Name, f: Name) -> Any:
        """(7), on each machine."""
        return sum(Q[k, f, i] for i in positions[k]) <= 1

    model.eq1_makespan = pyo.Objective(expr=model.makespan, sense=pyo.minimize)
    model.eq1_latest_end = pyo.Constraint(list(K), rule=latest_end)
    model.eq2_one_job_a_position = pyo.Constraint(model.KI, rule=one_job_a_position)
    model.eq3_all_jobs_run = pyo.Constraint([f for f in F if group.jobs[F[f]]], rule=all_jobs_run)
    model.eq4_setup_on_change = pyo.Constraint(model.KFI, rule=setup_on_change)
    model.eq5_qual_run_when_late = pyo.Constraint(model.KFI, rule=qual_run_when_late)
    model.eq5_qual_run_when_expired = pyo.Constraint(model.timed, rule=qual_run_when_expired)
    model.eq5_job_renews = pyo.Constraint(model.timed, rule=job_renews)
    model.eq5_nothing_else_renews = pyo.Constraint(model.timed, rule=nothing_else_renews)
    model.eq6_completion_time = pyo.Constraint(model.KI, rule=completion_time)
    model.eq7_one_qual_run_a_family = pyo.Constraint(pairs, rule=one_qual_run_a_family)
    model.paid = pyo.Expression(expr=sum(S[k, f, i] * s[f] + Q[k, f, i] * q[f] for k, f, i in model.KFI))
    return model


def set_start(
    model: Model,
    layout: GroupLayout,
    batches: Sequence[Sequence[int]],
    names: tuple[Sequence[Name], Sequence[Name]],
    price: Callable[[int], float] = int,
) -> None:
    """Set the variables that a schedule makes nonzero, from rows that begin (machine, family, jobs)."""
    group, (machines, families), makespan = layout.group, names, 0
    for k, room in enumerate(layout.room.tolist()):
        sequence = [row[1] for row in batches if row[0] == k for _ in range(row[2])]
        timed = np.flatnonzero(layout.time_binds[k]).tolist()
        now, previous = int(group.free_at[k]), group.set_up[k]
        latest, expiry = (group.slack[k] + 1).tolist(), group.expiry[k].tolist()
        for i in range(room + 1):
            if 0 < i <= len(sequence):
                f = sequence[i - 1]
                has_setup, has_qual_run = int(f != previous), int(has_expired(i, latest[f], now, expiry[f]))
                now += int(group.processing[f] + has_setup * group.setup[f] + has_qual_run * group.qual_run[f])
                for variable, value in ((model.P, 1), (model.S, has_setup), (model.Q, has_qual_run)):
                    variable[machines[k], families[f], i].value = value
                previous, latest[f], makespan = f, i + group.threshold[f] + 1, max(makespan, now)
                expiry[f] = min(now + int(group.valid_for[f]), group.horizon)
            model.C[machines[k], i].value = price(now)
            for f in timed:
                model.E[machines[k], families[f], i].value = -price(1) if expiry[f] < 0 else price(expiry[f])
    model.makespan.value = price(makespan)
