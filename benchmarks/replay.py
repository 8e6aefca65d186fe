"""The policy `plan` beside the dispatching rules, on generated streams of 600 lots.

    python benchmarks/replay.py                  # both tables, in about 7 minutes on one core
    python benchmarks/replay.py --scale 5        # 100 streams a row
    python benchmarks/replay.py --tables speed   # or policies

The method is in docs/measurements/replay.md.
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
from measuring import FIRST_SEED, command, duration, options, publish

import qualrun

STREAMS, RESAMPLES = 20, 5000
RIVALS = ("fifo", "edd", "atcs-tuned")
FIGURES = ("Tardiness", "Flow time", "Lost time", "Longest wait", "Value")


class Plant(NamedTuple):
    machines: int
    families: int
    pace: float = 1  # of the arrivals, as a multiple of the generator's

    def __str__(self):
        return f"{self.machines} x {self.families}, {self.pace * (0.75 if self.machines == 1 else 0.8):.2f}"

    def stream(self, seed, lots=None):
        threshold = (5, 15) if self.families <= 8 else None
        drawn = qualrun.generate(
            "stream", self.families, seed, machines=self.machines, threshold=threshold, lots=lots
        )
        moved = ((lot, round(lot.release / self.pace) - lot.release) for lot in drawn.lots.listed)
        return replace(drawn, lots=[replace(lot, release=lot.release + by, due=lot.due + by) for lot, by in moved])


PLANTS = {
    Plant(1, 8): ("plan", "plan:ageing=no"),
    Plant(1, 15): ("plan", "plan:ageing=no", "plan:interval=240"),
    Plant(4, 30): ("plan", "plan:notice=60", "plan:interval=60"),
    Plant(1, 15, 0.8): ("plan",),
    Plant(1, 15, 1.1): ("plan",),
    Plant(4, 30, 1.1): ("plan",),
    Plant(4, 8, 0.75): ("plan",),
}


def figures(plant, seed):
    """For each policy, a list in the order of FIGURES."""
    found = qualrun.replay(plant.stream(seed), ["rule", *RIVALS, *PLANTS[plant]])
    return {
        label: [
            *(outcome.means[measure] for measure in ("tardiness", "flow_time", "lost_time")),
            outcome.longest_wait,
            outcome.schedule.value / found.instance.jobs,
        ]
        for label, outcome in found.policies.items()
    }


def changes(ours, theirs):
    """The change in each mean, with the 95% interval of a bootstrap over the streams, which keeps the pairs."""
    picks = np.random.default_rng(0).integers(len(ours), size=(RESAMPLES, len(ours)))
    cells = []
    for own, other in zip(ours.T, theirs.T, strict=True):
        if not other[picks].sum(axis=1).all():
            cells.append(f"{own.mean():.2f} for {other.mean():.2f}")
            continue
        low, high = np.percentile(100 * own[picks].sum(axis=1) / other[picks].sum(axis=1) - 100, [2.5, 97.5])
        cells.append(f"{100 * own.sum() / other.sum() - 100:+.1f}% ({low:+.0f}, {high:+.0f})")
    return cells


def policies(args):
    seeds = range(FIRST_SEED, FIRST_SEED + max(2, round(STREAMS * args.scale)))
    levels, against_rule, against_best = [], [], []
    with ProcessPoolExecutor(args.jobs, mp_context=get_context("spawn")) as pool:
        for plant, plans in PLANTS.items():
            runs = list(pool.map(figures, [plant] * len(seeds), seeds))
            found = {label: np.array([run[label] for run in runs]) for label in runs[0]}
            best = min(RIVALS, key=lambda label, found=found: found[label][:, -1].mean())
            levels.append([plant, *(f"{mean:,.1f}" for mean in found["rule"].mean(axis=0))])
            against_rule += [[plant, f"`{plan}`", *changes(found[plan], found["rule"])] for plan in plans]
            against_best.append([plant, f"`{best}`", *changes(found["plan"], found[best])])
    first = "Tools x families, load"
    publish(args, "against the rule", [first, "Policy", *FIGURES], against_rule, "replay.md")
    publish(args, "against the best other rule", [first, "Against", *FIGURES], against_best, "replay.md")
    publish(args, "the rule", [first, *FIGURES], levels, "replay.md")


def speed(args):
    cases = [(Plant(1, 15), 600, "plan"), (Plant(4, 30), 600, "plan")]
    cases += [(Plant(1, 15), 100_000, "rule"), (Plant(4, 30), 100_000, "rule")]
    rows = []
    qualrun.replay(Plant(1, 8).stream(0, 20))  # compiles the kernels
    with tempfile.TemporaryDirectory() as folder:
        for plant, lots, policy in cases:
            qualrun.write(plant.stream(FIRST_SEED, lots), file := Path(folder) / "stream.json")
            seconds, megabytes = command("replay", file, "--policies", policy, "--json")
            rows.append([plant, f"{lots:,}", f"`{policy}`", duration(seconds), f"{megabytes:.0f} MB"])
    publish(args, "speed", ["Tools x families, load", "Lots", "Policy", "Time", "Memory"], rows, "replay.md")


if __name__ == "__main__":
    arguments = options(__doc__, scaled=True, tables="policies,speed")
    for name in arguments.tables.split(","):
        {"policies": policies, "speed": speed}[name](arguments)
