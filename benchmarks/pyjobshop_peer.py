"""The published problems in PyJobShop, solved by CP-SAT from a given schedule and priced by our evaluator."""

from itertools import permutations

import pyjobshop

import qualrun

SETTINGS = ({"num_workers": 8}, {"num_workers": 2, "use_lns_only": True})


def solve(instance, start, time_limit, settings):
    """Its best schedule, or the start if it finds no better. Building the model is not counted in its time."""
    model, lots = pyjobshop.Model(), instance.lots.listed
    families = {family.name: family for family in instance.families}
    machines = [model.add_machine() for _ in instance.machines]
    tasks = [model.add_task(model.add_job(weight=lot.weight, due_date=lot.due)) for lot in lots]
    for lot, task in zip(lots, tasks, strict=True):
        for machine in machines:
            model.add_mode(task, machine, families[lot.family].processing)
    rows = {machine.name: row for row, machine in enumerate(instance.machines)}
    jobs = sorted(start.timetable, key=lambda job: instance.lots.rows[job.lot])
    hint = [
        pyjobshop.ScheduledTask(
            n * len(rows) + rows[job.machine], [rows[job.machine]], job.processing_start, job.end
        )
        for n, job in enumerate(jobs)
    ]
    if instance.setups:  # on one machine. It has no first setup, so an empty task at time 0 comes before all.
        model.add_mode(opening := model.add_task(latest_end=0), machines[0], 0)
        hint.append(pyjobshop.ScheduledTask(len(lots), [0], 0, 0))
        for lot, task in zip(lots, tasks, strict=True):
            model.add_setup_time(machines[0], opening, task, families[lot.family].setup)
        for (lot, task), (later, later_task) in permutations(zip(lots, tasks, strict=True), 2):
            model.add_setup_time(machines[0], task, later_task, instance.setups[lot.family, later.family])
    model.set_objective(weight_total_tardiness=1)
    first = pyjobshop.Solution(model.data(), hint)
    result = model.solve(time_limit=time_limit, display=False, initial_solution=first, **settings)
    plan = {name: [] for name in rows}
    for task, lot in sorted(zip(result.best.tasks, lots, strict=False), key=lambda pair: pair[0].start):
        plan[instance.machines[task.resources[0]].name].append(lot.name)
    found = qualrun.evaluate(instance, plan) if result.best.tasks else start
    if result.best.tasks and found.value > result.objective:
        raise SystemExit(f"PyJobShop's model is not our problem: it gives {result.objective} for {found.value}")
    return min(found, start, key=lambda schedule: schedule.value)
