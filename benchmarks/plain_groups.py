"""The plain CP-SAT models that `bnb` is held against on groups. They share only the instance's arrays with it.

The schedule has one batch for each family and machine. The bound charges one setup for each family on a machine,
and a qual-run if it has expired or its first job cannot start in time.
"""

import time

from ortools.sat.python import cp_model

from qualrun.instances.problem.evaluator import price
from qualrun.instances.problem.instance import group_of


def plain_schedule(instance, seconds, workers):
    """The makespan of the best schedule found, as the evaluator prices it; None if there is none."""
    solver, status, pairs = _solved(instance, seconds, workers, relaxed=False)
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    runs = sorted((solver.value(rank), f, solver.value(jobs), k) for (k, f), (jobs, rank) in pairs.items())
    return price(instance, *list(zip(*runs, strict=True))[1:]).makespan


def plain_bound(instance, seconds, workers):
    """The relaxation's bound on the makespan; None if there is none."""
    solver, status, _ = _solved(instance, seconds, workers, relaxed=True)
    return round(solver.best_objective_bound) if status in (cp_model.OPTIMAL, cp_model.FEASIBLE) else None


def _solved(instance, seconds, workers, relaxed):
    started, group, model = time.perf_counter(), group_of(instance), cp_model.CpModel()
    makespan, pairs = model.new_int_var(0, group.horizon, ""), {}
    for machine in range(len(group.free_at)):
        pairs |= _add_machine(model, group, machine, makespan, relaxed)
    for family, jobs in enumerate(group.jobs.tolist()):
        model.add(sum(pairs[k, family][0] for k in range(len(group.free_at)) if (k, family) in pairs) == jobs)
    model.minimize(makespan)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = workers
    solver.parameters.linearization_level = 2  # on one thread it beats the default and interleave_search
    solver.parameters.max_time_in_seconds = max(0.0, seconds - (time.perf_counter() - started))
    return solver, solver.solve(model), pairs


def _add_machine(model, group, k, makespan, relaxed):
    """Punctual batches do not overlap, in jobs or on the clock. Relaxed, only their first jobs are placed."""
    total, free_at, horizon = int(group.jobs.sum()), int(group.free_at[k]), group.horizon
    counted, timed = bool((group.slack[k] < total).any()), bool((group.expiry[k] < horizon).any())
    load, pairs, placed = free_at, {}, []
    for f in (f for f in range(len(group.jobs)) if group.can_run[k, f] and group.jobs[f]):
        m, p, s, q = (int(column[f]) for column in (group.jobs, group.processing, group.setup, group.qual_run))
        slack, expiry = int(group.slack[k, f]), int(group.expiry[k, f])
        jobs, runs = model.new_int_var(0, m, ""), model.new_bool_var("")
        model.add(jobs <= m * runs)
        model.add(jobs >= runs)
        load += p * jobs + (s + q) * runs
        pairs[k, f] = jobs, 2 * horizon
        expired, is_set_up = slack < 0 or expiry < free_at, group.set_up[k] == f
        if expired and not is_set_up:
            continue
        early, opens = model.new_bool_var(""), model.new_bool_var("") if is_set_up else 0
        position = model.new_int_var(0, max(0, slack), "")
        start = model.new_int_var(free_at, max(free_at, expiry), "")
        model.add(early <= runs)
        if is_set_up:
            model.add(opens == early if expired else opens <= early)
            model.add(position == 0).only_enforce_if(opens)
            model.add(start == free_at).only_enforce_if(opens)
        load -= s * opens + (0 if expired else q * early)
        size = 1 if relaxed else jobs
        length = model.new_int_var(0, m * p + s + q, "")
        model.add(length == p * size + s - s * opens + q * expired)
        spans = [
            model.new_optional_interval_var(begin, extent, model.new_int_var(0, 2 * horizon + total, ""), early, "")
            for begin, extent, used in ((position, size, counted), (start, length, timed))
            if used
        ]
        placed.append((early, spans))
        pairs[k, f] = jobs, (start if timed else position) + 2 * horizon * (1 - early)
    for axis in range(counted + timed):
        model.add_no_overlap([spans[axis] for _, spans in placed])
    if counted and timed and not relaxed:
        _same_order(model, placed)
    model.add(load <= makespan)
    return pairs


def _same_order(model, placed):
    for index, (early, spans) in enumerate(placed):
        for other, others in placed[:index]:
            before = model.new_bool_var("")
            for one, two in zip(spans, others, strict=True):
                model.add(one.end_expr() <= two.start_expr()).only_enforce_if(early, other, before)
                model.add(two.end_expr() <= one.start_expr()).only_enforce_if(early, other, ~before)
