"""The policy `plan` beside the best dispatching rule, on generated streams.

    python benchmarks/replay.py --tables policies   # in about 6 minutes on one core; the same on every machine
    python benchmarks/replay.py --tables speed      # in about 2 minutes, on a quiet machine
    python benchmarks/replay.py --scale 5           # five times as many streams a row

The method is in docs/measurements/replay.md.
"""

import random
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measuring import FIRST_SEED, command, duration, options, publish

import qualrun
from qualrun import Family, Instance, Lot, Machine, Operation

RESAMPLES, WEEK, FAILURES = 5000, 7 * 24 * 60, "10080/600"
SEEDS_TO_TUNE = 5  # of the failures, among which is the one that is measured
RULES = ("fifo", "edd", "atcs-tuned", "rule", "patient")
FIGURES = ("Value", "Tardiness", "Flow time", "Lost time", "Longest wait", "Lots that broke a limit")
QUARTERLY = "plan:interval=15"


def litho(machines, families, seed, pace=1, lots=None):
    """The generator's stream. `pace` is that of the arrivals, as a multiple of the generator's."""
    threshold = (5, 15) if families <= 8 else None
    drawn = qualrun.generate("stream", families, seed, machines=machines, threshold=threshold, lots=lots)
    moved = ((lot, round(lot.release / pace) - lot.release) for lot in drawn.lots.listed)
    return replace(drawn, lots=[replace(lot, release=lot.release + by, due=lot.due + by) for lot, by in moved])


def arrivals(draw, gap):
    time = 0
    while (time := time + draw.expovariate(1 / gap)) < WEEK:
        yield int(time) + 1


def implant(seed, machines=7, minutes=25, load=0.62):
    """A week at tools with three or four gases, where a change of gas takes as long as two lots."""
    draw, lots = random.Random(seed), []
    gases = {f"G{number}": draw.uniform(1, 2) for number in range(draw.choice((3, 4)))}
    for number, release in enumerate(arrivals(draw, minutes / machines / load)):
        time = round(minutes * draw.uniform(0.65, 1.35))
        [gas], due = draw.choices(list(gases), gases.values()), release + round(time * draw.uniform(1.5, 3.5))
        weight = 5 if draw.random() < 0.04 else 1
        lots.append(Lot(f"L{number}", gas, release=release, due=due, processing=time, weight=weight))
    return Instance(
        [Family(gas, None, minutes, 2 * minutes, 0, None) for gas in gases], lots=lots, machines=machines
    )


def furnaces(seed):
    """A week at five tools, half of whose lots go on within a limit to seven furnaces with ten recipes."""
    draw, lots = random.Random(seed), []
    recipes = {f"D{number}": draw.uniform(1, 4) for number in range(10)}
    for number, release in enumerate(arrivals(draw, 10)):
        [recipe] = draw.choices(list(recipes), recipes.values())
        first, limit = ("wet", 500) if int(recipe[1:]) % 3 else ("film", 240)
        route = [Operation(first), Operation(recipe, min_wait=10, max_wait=limit)]
        lots.append(Lot(f"L{number}", release=release, route=route[: draw.choice((1, 2))]))
    times = {"wet": 20, "film": 45} | dict.fromkeys(recipes, 400)
    machines = [Machine(f"T{number}", runs=["wet" if number < 2 else "film"]) for number in range(5)]
    machines += [Machine(f"F{number}", runs=list(recipes), capacity=5) for number in range(7)]
    return Instance(
        [Family(name, None, time, 0, 0, None) for name, time in times.items()], lots=lots, machines=machines
    )


def area(seed):
    return qualrun.generate("area-stream", 6, seed, machines=2)


class Plant(NamedTuple):
    stream: Callable
    streams: int
    plans: tuple[str, ...] = ("plan", QUARTERLY)
    failures: str | None = None


PLANTS = {
    "litho 1 x 8, 0.75": Plant(partial(litho, 1, 8), 6, ("plan",)),
    "litho 1 x 15, 0.75": Plant(partial(litho, 1, 15), 6, ("plan", "plan:ageing=no", "plan:interval=240")),
    "litho 4 x 30, 0.80": Plant(partial(litho, 4, 30), 6, ("plan", QUARTERLY, "plan:interval=60")),
    "litho 4 x 8, 0.60": Plant(partial(litho, 4, 8, pace=0.75), 6),
    "implant": Plant(implant, 4, ("plan",)),
    "implant, failures": Plant(implant, 4, failures=FAILURES),
    "furnaces, failures": Plant(furnaces, 4, failures=FAILURES),
    "area, failures": Plant(area, 5, failures=FAILURES),
}


def figures(name, seed):
    """For each policy, a list in the order of FIGURES."""
    plant = PLANTS[name]
    replay = partial(qualrun.replay, plant.stream(seed), failures=plant.failures, seed=seed)
    found = replay(RULES, seeds=SEEDS_TO_TUNE if plant.failures else 1)
    return {
        label: [
            outcome.schedule.value / found.lots,
            *(outcome.means[measure] for measure in ("tardiness", "flow_time", "lost_time")),
            outcome.longest_wait,
            outcome.broken,
        ]
        for label, outcome in (found.policies | replay(plant.plans, seeds=1).policies).items()
    }


def changes(ours, theirs):
    """The change in each mean, with the 95% interval of a bootstrap over the streams, which keeps the pairs."""
    picks = np.random.default_rng(0).integers(len(ours), size=(RESAMPLES, len(ours)))
    cells = []
    for own, other in zip(ours.T, theirs.T, strict=True):
        if not other[picks].sum(axis=1).all():
            cells.append(f"{own.mean():.2f} for {other.mean():.2f}" if own.any() or other.any() else "")
            continue
        low, high = np.percentile(100 * own[picks].sum(axis=1) / other[picks].sum(axis=1) - 100, [2.5, 97.5])
        cells.append(f"{100 * own.sum() / other.sum() - 100:+.1f}% ({low:+.0f}, {high:+.0f})")
    return cells


def policies(args):
    levels, against = [], []
    with ProcessPoolExecutor(args.jobs, mp_context=get_context("spawn")) as pool:
        for name, plant in PLANTS.items():
            seeds = range(FIRST_SEED, FIRST_SEED + max(2, round(plant.streams * args.scale)))
            runs = list(pool.map(partial(figures, name), seeds))
            found = {label: np.array([run[label] for run in runs]) for label in runs[0]}
            values = {label: each[:, 0].mean() for label, each in found.items()}
            best = min(RULES, key=values.get)
            levels.append([name, len(seeds), *(f"{values[label]:,.1f}" for label in (*RULES, "plan"))])
            against += [
                [name, f"`{plan}`", f"`{best}`", *changes(found[plan], found[best])] for plan in plant.plans
            ]
            print(*levels[-1], flush=True)
    publish(args, "against the best rule", ["Plant", "Policy", "Against", *FIGURES], against, "replay.md")
    publish(
        args, "values", ["Plant", "Streams", *(f"`{label}`" for label in (*RULES, "plan"))], levels, "replay.md"
    )


def speed(args):
    week = implant(FIRST_SEED, machines=20, minutes=16, load=0.635)
    cases = [("litho 4 x 30", litho(4, 30, FIRST_SEED), ["plan"])]
    cases += [("litho 4 x 30", litho(4, 30, FIRST_SEED, lots=100_000), ["rule"])]
    cases += [("implant, 20 tools", week, ["rule", "patient", "plan"])]
    rows = []
    qualrun.replay(litho(4, 30, 0, lots=20), ["plan", QUARTERLY])  # compiles the kernels
    with tempfile.TemporaryDirectory() as folder:
        for name, stream, labels in cases:
            qualrun.write(stream, file := Path(folder) / "stream.json")
            for policy in labels:
                seconds, megabytes = command("replay", file, "--policies", policy, "--json")
                rows.append([name, f"{stream.jobs:,}", f"`{policy}`", duration(seconds), f"{megabytes:.0f} MB"])
    publish(args, "speed", ["Plant", "Lots", "Policy", "Time", "Memory"], rows, "replay.md")


if __name__ == "__main__":
    arguments = options(__doc__, scaled=True, tables="policies,speed")
    for table in arguments.tables.split(","):
        {"policies": policies, "speed": speed}[table](arguments)
