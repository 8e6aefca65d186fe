"""`bnb` on groups and limits in time, on one thread. It takes about 3 minutes.

python benchmarks/groups.py [--jobs N] [--scale X] [--write]
python benchmarks/groups.py --table plain [--jobs N] [--write]

The second line takes 15 minutes. It holds `bnb` against plain CP-SAT models, which each get two runs with the same
limit: one with one thread, and one with eight workers and the machine to itself. The better counts.
"""

import math
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from statistics import mean, median
from typing import NamedTuple

from measuring import FIRST_SEED, command, duration, options, publish
from plain_groups import plain_bound, plain_schedule

import qualrun
from qualrun.compare.planning.methods import METHODS

LIMIT, EARLY = 10, 2  # seconds


class Row(NamedTuple):
    kind: str
    machines: int
    families: int
    seeds: int
    duel_limit: float | None = None  # against the plain models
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
    early: float  # the part of the overhead after EARLY seconds that the rest of the run saved


ROWS = [
    Row("paper", 2, 8, 20),
    Row("paper", 3, 15, 10),
    Row("paper", 4, 20, 1),
    Row("timed", 1, 15, 10, 10),
    Row("queue", 3, 20, 5, 10),
    Row("fab", 2, 20, 5, 10),
    Row("fab", 3, 20, 5, 10),
    Row("fab-timed", 3, 20, 5, 10),
    Row("timed", 3, 20, 5, 10),
    Row("queue", 5, 40, 2, 30),
    Row("fab", 5, 40, 1, 30),
    Row("fab-timed", 5, 40, 1, 30),
    Row("fab", 40, 48, 1, 60),
    Row("fab", 40, 500, 1, 60, jobs=(1, 7)),
]


def ours(row, seed, limit):
    result = qualrun.solve(row.instance(seed), time_limit=limit, threads=1)
    early = min(point.overhead for point in result.trace if point.seconds <= EARLY)
    saved = 1 - result.overhead / early if early else 0.0
    return Measured(result.makespan, result.makespan_bound, result.gap, result.seconds, saved)


def plain(model, row, workers):
    return model(row.instance(0), row.duel_limit, workers)


def plain_cell(better, model, row, alone):
    """`alone` is what one thread gave."""
    return better(filter(None, (alone.result(), plain(model, row, 8))), default="none")


def peak_memory(row):
    with tempfile.TemporaryDirectory() as folder:
        qualrun.write(row.instance(0), path := Path(folder) / "group.json")
        return command("solve", path, "--time-limit", row.duel_limit)[1]


def summary(row, runs):
    on_overhead, on_makespan = [run.gap for run in runs], [1 - run.bound / run.makespan for run in runs]
    return (
        row.name,
        f"{on_overhead.count(0)}/{len(runs)}",
        duration(median(run.seconds for run in runs)),
        *(f"{each(gaps):.1%}" for gaps in (on_overhead, on_makespan) for each in (mean, max)),
        f"{max(run.early for run in runs):.1%}",
    )


def gaps(args, pool):
    mine = [
        [pool.submit(ours, row, seed, LIMIT) for seed in range(math.ceil(row.seeds * args.scale))] for row in ROWS
    ]
    rows = [summary(row, [future.result() for future in futures]) for row, futures in zip(ROWS, mine, strict=True)]
    headings = ["Kind, machines x families", "Proved", "Median time"]
    headings += [f"{each} gap, {what}" for what in ("overhead", "makespan") for each in ("Mean", "Worst")]
    publish(args, "groups", [*headings, f"Most overhead saved after {EARLY} s"], rows, "groups.md")


def duels(args, pool):
    rows = [row for row in ROWS if row.duel_limit]
    memory = pool.submit(peak_memory, rows[-1])
    theirs = [[pool.submit(plain, model, row, 1) for model in (plain_schedule, plain_bound)] for row in rows]
    mine = [pool.submit(ours, row, 0, row.duel_limit) for row in rows]
    pool.shutdown()
    lines = [
        (
            row.name,
            f"{row.duel_limit} s",
            own.result().makespan,
            plain_cell(min, plain_schedule, row, schedule),
            own.result().bound,
            plain_cell(max, plain_bound, row, bound),
        )
        for row, own, (schedule, bound) in zip(rows, mine, theirs, strict=True)
    ]
    headings = ["Kind, machines x families", "Limit", "Makespan, `bnb`", "Makespan, plain", "Bound, `bnb`"]
    publish(args, "groups-plain", [*headings, "Bound, plain"], lines, "groups.md")
    largest = [(rows[-1].name, f"{rows[-1].instance(0).jobs:,}", f"{memory.result():.0f} MB")]
    publish(args, "groups-memory", ["Kind, machines x families", "Jobs", "Peak memory"], largest, "groups.md")


def main():
    args = options(__doc__, scaled=True, table="gaps")
    METHODS["bnb"].load(ROWS[0].instance(0))
    with ProcessPoolExecutor(args.jobs, mp_context=get_context("spawn")) as pool:
        {"gaps": gaps, "plain": duels}[args.table](args, pool)


if __name__ == "__main__":
    main()
