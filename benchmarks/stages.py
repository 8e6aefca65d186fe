"""Hybrid flow shops with qual-runs and queue-time limits: the best rule, stage by stage, and all stages at once."""

from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from itertools import pairwise, product
from multiprocessing import get_context
from typing import NamedTuple

import highspy
import numpy as np
from measuring import FIRST_SEED, options, publish

import qualrun
from qualrun import Instance, Load, Lot
from qualrun.compare.planning.methods import METHODS
from qualrun.compare.report.statistics import interval
from qualrun.heuristics.general.rules import best_rule

INSTANCES, ITERATIONS = 8, 960  # of each shop; and of the search, for all stages together
PLANS = ("Best rule", "Stage by stage", "With holds", "One stage leads", "Joint search")
LOOSE, SLACK_STAGE = (
    (10_000, 10_000),
    3,
)  # limits that never bind; how much faster than the bottleneck the others are


class Shop(NamedTuple):
    name: str
    lots: int = 30
    stages: int = 3
    products: int = 6
    max_wait: tuple[int, int] | None = None
    interval: int | None = None  # between arrivals, in place of the generator's queue
    bottleneck: int | None = None
    seconds: float = 1  # for the bound


SHOPS = (
    Shop("6 lots, 2 stages", lots=6, stages=2, products=3, seconds=10),
    Shop("6 lots, tight limits", lots=6, stages=2, products=3, max_wait=(5, 30), seconds=10),
    Shop("30 lots, 3 stages"),
    Shop("5 stages", stages=5),
    Shop("tight limits", max_wait=(5, 30)),
    Shop("loose limits", max_wait=LOOSE),
    Shop("light load", interval=150),
    Shop("bottleneck first", bottleneck=1),
    Shop("bottleneck last", bottleneck=3),
)


def drawn(shop, seed):
    sizes = {"machines": 2, "lots": shop.lots, "stages": shop.stages, "max_wait": shop.max_wait}
    instance = qualrun.generate("flow-shop", shop.products, seed, **sizes)
    if shop.interval:
        releases = np.sort(np.random.default_rng(seed).integers(shop.interval * shop.lots, size=shop.lots)).tolist()
        pairs = zip(instance.lots.listed, releases, strict=True)
        instance = replace(instance, lots=[replace(j, release=at, due=j.due + at - j.release) for j, at in pairs])
    if shop.bottleneck:
        families = [
            f
            if f.name.startswith(f"S{shop.bottleneck}-")
            else replace(f, **{key: getattr(f, key) // SLACK_STAGE for key in ("processing", "setup", "qual_run")})
            for f in instance.families
        ]
        instance = replace(instance, families=families)
    return instance


def searched(instance, iterations):
    return qualrun.solve(instance, "search", iterations=iterations).schedule


def needs_of(instance, lot):
    """The time of each step of the lot's route, with its setup and transport."""
    times = {family.name: family.processing + family.setup for family in instance.families}
    return [times[step.family] + step.min_wait for step in lot.route]


def stage_alone(instance, stage, iterations, releases, shares_slack=False, heeds_limits=False):
    """The timetable of one stage, counted from 0, for which the lots set out at these times.

    A lot is due as late as its later steps allow or, with `shares_slack`, after its share of the lot's whole time.
    """
    jobs = []
    for lot in instance.lots.listed:
        step, needs, release = lot.route[stage], needs_of(instance, lot), releases[lot.name]
        later = sum(needs[stage + 1 :])
        due = lot.due - (later * (lot.due - lot.release) // sum(needs) if shares_slack else later)
        start_by = release + step.max_wait if stage and heeds_limits else None
        release += step.min_wait
        jobs.append(Lot(lot.name, step.family, release=release, due=due, start_by=start_by, weight=lot.weight))
    alone = Instance(
        [replace(family, jobs=None) for family in instance.families],
        lots=jobs,
        machines=[machine for machine in instance.machines if machine.name.startswith(f"S{stage + 1}-")],
        objective=instance.objective,
    )
    return searched(alone, iterations).timetable


def stage_by_stage(instance, stages, iterations, *setting):
    """Plan each stage alone, from the first to the last. A lot arrives when the plan before says that it does."""
    loads, ends = [], {lot.name: lot.release for lot in instance.lots.listed}
    for stage in range(stages):
        timetable = stage_alone(instance, stage, iterations // stages, ends, *setting)
        ends = {job.lot: job.end for job in timetable}
        loads += [Load(job.machine, [(job.lot, stage + 1)]) for job in timetable]
    return qualrun.evaluate(instance, loads)


def led_by(instance, stages, stage, iterations):
    """Plan one stage as if the others had no queues. They take the lots in its order, each where it ends first."""
    soonest = {lot.name: lot.release + sum(needs_of(instance, lot)[:stage]) for lot in instance.lots.listed}
    jobs = sorted(stage_alone(instance, stage, iterations, soonest), key=lambda job: job.start)
    tools = [machine.name for machine in instance.machines]
    order = [instance.lots.rows[job.lot] * stages + step for job in jobs for step in range(stages)]
    machines = [tools.index(job.machine) if step == stage else -1 for job in jobs for step in range(stages)]
    return qualrun.Evaluator(instance).schedule(order, machines)


def with_best_holds(schedule):
    """The same orders with the best holds there are. Only counts cause qual-runs here, so that is linear."""
    instance, model = schedule.instance, highspy.Highs()
    weights, jobs = instance.objective, {(job.lot, job.operation): job for job in schedule.timetable}
    model.silent()
    start = {key: model.addVariable() for key in jobs}
    end = {key: start[key] + (job.end - job.start) for key, job in jobs.items()}
    for before, key in pairwise(jobs):
        if jobs[before].machine == jobs[key].machine:
            model.addConstr(start[key] >= end[before])
    costs = []
    for lot in instance.lots.listed:
        model.addConstr(start[lot.name, 1] >= lot.release)
        for number, step in enumerate(lot.route[1:], 2):
            key, opened, excess = (lot.name, number), end[lot.name, number - 1], model.addVariable()
            model.addConstr(start[key] >= opened + step.min_wait)
            model.addConstr(
                start[key] + (jobs[key].processing_start - jobs[key].start) <= opened + step.max_wait + excess
            )
            costs.append(weights["queue_time_excess"] * excess)
        last, late = end[lot.name, len(lot.route)], model.addVariable()
        model.addConstr(last <= lot.due + late)
        costs.append(lot.weight * (weights["tardiness"] * late + weights["flow_time"] * (last - lot.release)))
    model.minimize(sum(costs))
    stages = len(instance.lots.listed[0].route)
    holds = {key: round(model.val(start[key])) if key[1] < stages else None for key in jobs}
    held = qualrun.evaluate(instance, [Load(job.machine, [key], holds[key]) for key, job in jobs.items()])
    assert held.value == round(model.getObjectiveValue()) + weights["lost_time"] * held.measures["lost_time"]
    return held


def broken_share(schedule):
    """Of the limits."""
    jobs = {(job.lot, job.operation): job for job in schedule.timetable}
    return np.mean(
        [
            jobs[lot.name, before + 1].processing_start - jobs[lot.name, before].end > step.max_wait
            for lot in schedule.instance.lots.listed
            for before, step in enumerate(lot.route[1:], 1)
        ]
    )


def case(shop, seed, iterations):
    """Each plan's value, then its share of broken limits, and the exact method's value and bound."""
    instance, settings = drawn(shop, seed), list(product((False, True), repeat=2))
    by_stage = [
        stage_by_stage(instance, shop.stages, iterations // len(settings), *setting) for setting in settings
    ]
    led = [led_by(instance, shop.stages, stage, iterations // shop.stages) for stage in range(shop.stages)]
    tried = by_stage, map(with_best_holds, by_stage), map(with_best_holds, led)
    best = (min(schedules, key=lambda schedule: schedule.value) for schedules in tried)
    plans = [best_rule(instance)[1], *best, searched(instance, iterations)]
    exact = qualrun.solve(instance, start=min(plans, key=lambda p: p.value), time_limit=shop.seconds, threads=1)
    return [plan.value for plan in plans], list(map(broken_share, plans)), (exact.value, exact.value_bound)


def rows_of(shop, cases):
    values, broken, exact = map(np.array, zip(*cases, strict=True))
    proved = exact[:, 0] == exact[:, 1]
    best = np.where(proved, exact[:, 0], values.min(axis=1))
    above, gain = 100 * (values / best[:, None] - 1), 100 * (1 - values[:, -1] / values[:, :-1].min(axis=1))
    ends = interval(gain, np.arange(len(gain)))
    saving = f"{gain.mean():.1f}" + (f" ({ends[0]:.1f} to {ends[1]:.1f})" if ends else "")
    bound = f"{100 * (1 - exact[:, 1] / best).mean():.1f}", f"{proved.sum()} of {len(proved)}"
    return (
        [shop.name, *(f"{mean:.1f}" for mean in above.mean(axis=0)), saving, *bound],
        [shop.name, *(f"{100 * mean:.0f}" for mean in broken.mean(axis=0))],
    )


def main():
    args = options(__doc__, scaled=True, iterations=str(ITERATIONS))
    seeds = range(FIRST_SEED, FIRST_SEED + max(1, round(INSTANCES * args.scale)))
    for method in ("search", "bnb"):  # compile once, and not in each worker
        METHODS[method].load(drawn(SHOPS[2], 0))
    with ProcessPoolExecutor(args.jobs, mp_context=get_context("spawn")) as pool:
        runs = [[pool.submit(case, shop, seed, int(args.iterations)) for seed in seeds] for shop in SHOPS]
        rows = [rows_of(shop, [run.result() for run in own]) for shop, own in zip(SHOPS, runs, strict=True)]
    values, broken = zip(*rows, strict=True)
    headings = ["Shop", *PLANS, "Joint planning saves", "Bound below the best", "Proved"]
    publish(args, "values", headings, values, "stages.md")
    publish(args, "broken", ["Shop", *PLANS], broken, "stages.md")


if __name__ == "__main__":
    main()
