"""The public problems in PyJobShop, solved by CP-SAT from a given schedule and priced by our evaluator.

Like machines with no setups become one resource with a capacity, which suits CP-SAT far better than a choice of
machines. A limit of 0 becomes a constraint that the next task starts at once.
"""

from itertools import permutations

import pyjobshop

from qualrun.instances.problem.evaluator import price_orders
from qualrun.instances.problem.instance import table_of
from qualrun.instances.problem.schedule import timeline_of
from qualrun.instances.problem.timing import Orders

SETTINGS = ({"num_workers": 8}, {"num_workers": 2, "use_lns_only": True})


def solve(instance, start, time_limit, settings):
    """Its best schedule, or the start if it finds no better. Building the model is not counted in its time."""
    model, table, line = pyjobshop.Model(), table_of(instance), timeline_of(start)
    times, alike = table.processing[table.timing], {}
    for machine, column in enumerate(times.T):
        alike.setdefault(column.tobytes(), []).append(machine)
    groups = list(alike.values())
    resources = [model.add_renewable(len(group)) if group[1:] else model.add_machine() for group in groups]
    last = (table.first_job[1:] - 1).tolist()
    lots = [model.add_job(weight=int(table.weight[job]), due_date=int(table.due[job])) for job in last]
    tasks, hint = [model.add_task(lots[lot]) for lot in table.lot], {}
    ran = dict(
        zip(
            line.job.tolist(),
            zip(line.machine.tolist(), line.begin.tolist(), line.end.tolist(), strict=True),
            strict=True,
        )
    )
    for job, task in enumerate(tasks):
        for row, group in enumerate(groups):
            if times[job, group[0]] >= 0:
                if ran[job][0] in group:
                    hint[job] = pyjobshop.ScheduledTask(len(model.modes), [row], *ran[job][1:])
                model.add_mode(task, resources[row], int(times[job, group[0]]), 1 if group[1:] else None)
        if table.previous[job] >= 0:
            (model.add_end_at_start if table.opener[job] >= 0 else model.add_end_before_start)(tasks[job - 1], task)
    if table.setups.any():
        hint[len(tasks)] = _add_setups(model, table, tasks, resources[0])
    model.set_objective(**{"weight_makespan" if table.makespan_price else "weight_total_tardiness": 1})
    first = None if start.measures["queue_time_excess"] else pyjobshop.Solution(model.data(), list(hint.values()))
    result = model.solve(time_limit=time_limit, display=False, initial_solution=first, **settings)
    if not result.best.tasks:
        return start
    found = price_orders(instance, _orders_of(result.best.tasks[: len(tasks)], groups))
    if found.value > result.objective:
        raise SystemExit(f"PyJobShop's model is not our problem: it gives {result.objective} for {found.value}")
    return min(found, start, key=lambda schedule: schedule.value)


def _add_setups(model, table, tasks, machine):
    """On one machine. PyJobShop has no first setup, so an empty task at time 0 comes before all. It is returned."""
    scheduled = pyjobshop.ScheduledTask(len(model.modes), [0], 0, 0)
    model.add_mode(opening := model.add_task(latest_end=0), machine, 0)
    for (before, task), (family, later) in permutations(
        zip([-1, *table.family], [opening, *tasks], strict=True), 2
    ):
        if later is not opening:
            model.add_setup_time(machine, task, later, int(table.setups[table.setup_row[before], family]))
    return scheduled


def _orders_of(tasks, groups):
    """Each task goes to the machine of its resource that is free first."""
    free, entries = {}, []
    for job, task in sorted(enumerate(tasks), key=lambda pair: (pair[1].start, pair[1].end)):
        machine = min(groups[task.resources[0]], key=lambda each: free.get(each, 0))
        free[machine] = task.end
        entries.append((job, machine, False, task.start))
    return Orders.of(*zip(*entries, strict=True))
