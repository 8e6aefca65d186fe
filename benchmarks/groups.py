"""`bnb` on groups and limits in time, beside plain CP-SAT models. It takes about 15 minutes with 2 jobs.

python benchmarks/groups.py [--jobs N] [--write]

`bnb` has one thread. The plain schedule and the plain bound each get two runs with the same limit, on the first
seed of each row: one with one thread, and one with eight workers and the machine to itself. The better counts.
"""

import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

from measuring import FIRST_SEED, command, duration, options, publish
from plain_groups import plain_bound, plain_schedule

import qualrun
from qualrun.compare.methods import METHODS

EARLY = 2  # seconds


class Row(NamedTuple):
    kind: str
    machines: int
    families: int
    seeds: int
    limit: float
    jobs: tuple[int, int] | None = None

    def instance(self, seed):
        return qualrun.generate(self.kind, self.families, FIRST_SEED + seed, machines=self.machines, jobs=self.jobs)

    @property
    def name(self):
        return f"`{self.kind}`, {self.machines} x {self.families}"


class Measured(NamedTuple):
    makespan: int
    bound: int
    gap: float
    seconds: float
    early: float  # the makespan after EARLY seconds


ROWS = [
    Row("timed", 1, 15, 20, 10),
    Row("queue", 3, 20, 10, 10),
    Row("fab", 2, 20, 10, 10),
    Row("fab", 3, 20, 10, 10),
    Row("fab-timed", 3, 20, 10, 10),
    Row("timed", 3, 20, 10, 10),
    Row("queue", 5, 40, 4, 30),
    Row("fab", 5, 40, 4, 30),
    Row("fab-timed", 5, 40, 3, 30),
    Row("fab", 40, 48, 3, 60),
    Row("fab", 40, 500, 1, 60, jobs=(1, 7)),
]


def ours(row, seed):
    result = qualrun.solve(row.instance(seed), time_limit=row.limit, threads=1)
    early = min(point.overhead for point in result.trace if point.seconds <= EARLY)
    early = result.makespan + (early - result.overhead) / row.machines
    return Measured(result.makespan, result.makespan_bound, result.gap, result.seconds, early)


def plain(model, row, workers):
    return model(row.instance(0), row.limit, workers)


def plain_cell(better, model, row, alone):
    """`alone` is what one thread gave."""
    return better(filter(None, (alone.result(), plain(model, row, 8))), default="none")


def peak_memory(row):
    with tempfile.TemporaryDirectory() as folder:
        qualrun.write(row.instance(0), path := Path(folder) / "group.json")
        return command("solve", path, "--time-limit", row.limit)[1]


def summary(row, runs):
    return (
        row.name,
        f"{row.limit} s",
        f"{sum(run.gap == 0 for run in runs)}/{len(runs)}",
        duration(median(run.seconds for run in runs)),
        f"{mean(run.gap for run in runs):.1%}",
        f"{max(run.gap for run in runs):.1%}",
        f"{max(run.makespan / run.bound - 1 for run in runs):.1%}",
        f"{max(run.early / run.makespan - 1 for run in runs):.1%}",
    )


def main():
    args = options(__doc__)
    METHODS["bnb"].load(ROWS[0].instance(0))
    with ProcessPoolExecutor(args.jobs, mp_context=get_context("spawn")) as pool:
        memory = pool.submit(peak_memory, ROWS[-1])
        theirs = [[pool.submit(plain, model, row, 1) for model in (plain_schedule, plain_bound)] for row in ROWS]
        mine = [[pool.submit(ours, row, seed) for seed in range(row.seeds)] for row in ROWS]
        runs = [[future.result() for future in futures] for futures in mine]
    headings = ["Kind, machines x families", "Limit", "Proved", "Median time", "Mean gap", "Worst gap"]
    headings += ["Worst makespan over its bound", f"Worst makespan at {EARLY} s over the last"]
    publish(args, "groups", headings, list(map(summary, ROWS, runs)), "groups.md")
    duels = [
        (
            row.name,
            own[0].makespan,
            plain_cell(min, plain_schedule, row, schedule),
            own[0].bound,
            plain_cell(max, plain_bound, row, bound),
        )
        for row, own, (schedule, bound) in zip(ROWS, runs, theirs, strict=True)
    ]
    headings = ["Kind, machines x families", "Makespan, `bnb`", "Makespan, plain", "Bound, `bnb`", "Bound, plain"]
    publish(args, "groups-plain", headings, duels, "groups.md")
    largest = [(ROWS[-1].name, f"{ROWS[-1].instance(0).jobs:,}", f"{memory.result():.0f} MB")]
    publish(args, "groups-memory", ["Kind, machines x families", "Jobs", "Peak memory"], largest, "groups.md")


if __name__ == "__main__":
    main()
