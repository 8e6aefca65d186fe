"""The outside peer: the prefix as a dynamic program for didppy.

It gets the prefix form and only the undominated families, as CP-SAT does, and a dual bound. Slack is a resource,
so didppy drops a state for one with more. The cost is the overhead above that of a prefix in which every
candidate runs as one batch.

In the strict model a family that has begun must stay qualified, which makes the states fewer. In the forgiving
one it may lose its gain instead, so that a beam meets no dead end.
"""

import math
import time

import didppy as dp
import numpy as np

from qualrun import Result
from qualrun.heuristics.one_machine.prefix.candidates import prefix_problem


def solve(instance, search, time_limit, forgiving):
    """A result as `qualrun.solve` gives it, for an instance with no set-up family.

    `search` is CAASDy, an A* search that proves soonest but has no schedule until then; CABS, a beam search;
    or LNBS, a beam search on parts of the best schedule.
    """
    started = time.perf_counter()
    problem = prefix_problem(instance)
    model, solver = _model(problem.candidates, forgiving), getattr(dp, search)
    found = solver(model, time_limit=max(0.0, time_limit - (time.perf_counter() - started)), quiet=True).search()
    seconds = time.perf_counter() - started
    jobs = [int(step.name) for step in found.transitions if step.name.isdigit()]
    jobs = [f for f in jobs if jobs.count(f) == problem.candidates.jobs[f]]
    least = found.cost if found.is_optimal else math.floor(found.best_bound or 0)
    bound = problem.overhead(problem.candidates.gain.sum() - least)
    return Result("didppy", problem.schedule(jobs, np.ones(len(jobs))), bound, seconds)


def _model(c, forgiving):
    jobs, setup, gain, threshold, first_slack = (column.tolist() for column in c[:5])
    families = range(len(jobs))
    model = dp.Model()
    last = model.add_element_var(model.add_object_type(len(jobs) + 1), len(jobs))
    left = [model.add_int_var(count) for count in jobs]  # 0 also once a family has lost its gain
    slack = [model.add_int_resource_var(count, less_is_better=False) for count in first_slack]
    waits = [left[f] == jobs[f] for f in families]
    runs = [(left[f] > 0) & (left[f] < jobs[f]) for f in families]
    may_lose = [count > 0 for count in left] if forgiving else waits
    bound_to_run = [] if forgiving else families
    expires = [may_lose[f] & (slack[f] == 0) for f in families]

    def paid(conditions, amounts, but=None):
        return sum(conditions[f].if_then_else(amounts[f], 0) for f in families if f != but)

    for f in families:
        others = [g for g in families if g != f]
        effects = [(left[f], left[f] - 1), (slack[f], (left[f] > 1).if_then_else(threshold[f], 0)), (last, f)]
        effects += [(left[g], expires[g].if_then_else(0, left[g])) for g in others]
        effects += [(slack[g], dp.max(slack[g] - 1, 0)) for g in others]
        returning = (runs[f] & (last != f)).if_then_else(setup[f], 0)
        model.add_transition(
            dp.Transition(
                name=str(f),
                cost=returning + paid(expires, gain, but=f) + dp.IntExpr.state_cost(),
                preconditions=[left[f] > 0, *(~runs[g] | (slack[g] > 0) for g in bound_to_run if g != f)],
                effects=effects,
            )
        )
    model.add_transition(
        dp.Transition(
            name="end",
            cost=paid(may_lose, gain) + dp.IntExpr.state_cost(),
            preconditions=[~runs[f] for f in bound_to_run],
            effects=[(count, 0) for count in left],
        )
    )
    model.add_base_case([count == 0 for count in left])

    # At most t + 1 families can have their next job within t positions. Those beyond lose their gain.
    ones, crowding = [1] * len(jobs), 0
    for t in range(min(max(first_slack, default=0) + 1, len(jobs))):
        due = [(left[f] > 0) & (slack[f] <= t) for f in families]
        if not forgiving:
            model.add_state_constr(paid([runs[f] & (slack[f] <= t) for f in families], ones) <= t + 1)
        crowding = dp.max(paid(due, ones) - t - 1, crowding)
    # A family that loses its gain does not also pay for a return.
    returning = list(map(min, setup, gain)) if forgiving else setup
    beyond = min((gain[f] - returning[f] * forgiving for f in families), default=0)
    model.add_dual_bound(paid([runs[f] & (last != f) for f in families], returning) + crowding * beyond)
    return model
