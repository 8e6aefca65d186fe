"""What the benchmarks share: fresh seeds, timed runs, and Markdown tables."""

import argparse
import os
import re
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

from machine import describe

import qualrun
from qualrun.compare.planning.methods import METHODS

DOCS = Path(__file__).parents[1] / "docs" / "measurements"
REFUSED = float("inf")  # the overhead from a method whose model would be too large
SEARCHES = ("CAASDy", "CABS", "CABS forgiving", "LNBS forgiving")  # of didppy
FIRST_SEED = 9000  # no method was tuned on the instances from here on

# A process's peak memory starts at its parent's size, so a small one stands in between.
_STOPWATCH = """
import resource, subprocess, sys, time
started = time.perf_counter()
code = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
print(code, time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Size(NamedTuple):
    kind: str
    families: int
    threshold: tuple[int, int] | None = None  # in place of the kind's own
    machines: int = 1

    def __str__(self):
        size = f"{self.machines} x " * (self.machines > 1) + f"{self.families:,}"
        return f"{self.kind} {size}" + (", {}..{}".format(*self.threshold) if self.threshold else "")


class Task(NamedTuple):
    size: Size
    seed: int
    method: str
    time_limit: float | None
    threads: int = 1


class Timing(NamedTuple):
    task: Task
    overhead: float
    bound: int | None
    seconds: float
    makespan: float | None = None
    makespan_bound: float | None = None

    @property
    def gap(self):
        return None if self.bound is None else 1 - self.bound / self.overhead if self.overhead else 0.0

    @property
    def proved(self):
        return self.bound == self.overhead


def options(description, scaled=False, **texts):
    """The flags. Each further keyword is one that takes a text, with its default."""
    parser = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--jobs", type=int, default=1, help="runs at a time, each on one core")
    parser.add_argument("--write", action="store_true", help="put the tables into docs/ as well")
    if scaled:
        parser.add_argument("--scale", type=float, default=1, help="take so many times as many instances")
    for name, default in texts.items():
        parser.add_argument(f"--{name}", default=default)
    args = parser.parse_args()
    print(describe("numba", "ortools", "highspy"), flush=True)
    return args


def tasks(size, seeds, method, time_limit, threads=1):
    return [Task(size, FIRST_SEED + seed, method, time_limit, threads) for seed in range(seeds)]


def timed(task):
    """One run. A method that counts iterations uses all of a time limit, and `macde` then its better reading."""
    kind, families, threshold, machines = task.size
    instance = qualrun.generate(kind, families, task.seed, threshold=threshold, machines=machines)
    if task.method in SEARCHES:
        import peer

        result = peer.solve(instance, task.method.split()[0], task.time_limit, "forgiving" in task.method)
        return Timing(task, result.overhead, result.bound, result.seconds)
    count = METHODS[task.method].iteration_parameter
    settings = {count: None} if count and task.time_limit else {}
    settings |= {"slack": "actual"} if task.method == "macde" and task.time_limit else {}
    try:
        result = qualrun.solve(instance, task.method, time_limit=task.time_limit, threads=task.threads, **settings)
    except qualrun.InputError as error:
        if "too large" not in str(error):
            raise
        return Timing(task, REFUSED, None, 0.0)
    return Timing(task, result.overhead, result.bound, result.seconds, result.makespan, result.makespan_bound)


def workers(jobs):
    """Processes for `timed`. The kernels are compiled first, so that they need not each do it."""
    for method in ("bnb", "macde"):
        METHODS[method].load(qualrun.generate("queue", 50))
    return ProcessPoolExecutor(jobs, mp_context=get_context("spawn"))


def process(*arguments, exit_code=0, **environment):
    """The seconds and the peak MB of a whole Python process."""
    line = [sys.executable, "-S", "-c", _STOPWATCH, sys.executable, *map(str, arguments)]
    code, seconds, kilobytes = subprocess.check_output(line, env=os.environ | environment).split()
    if int(code) != exit_code:
        raise SystemExit(f"{arguments} ended with {int(code)}")
    return float(seconds), int(kilobytes) * 1024 / 1e6


def command(*arguments, **keywords):
    """The same for a qualrun command."""
    return process("-m", "qualrun", *arguments, **keywords)


def duration(seconds):
    return f"{seconds * 1000:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def publish(args, name, headings, rows, page="speed.md"):
    """Print a table. With --write it also replaces the one that the page marks with its name."""
    lines = [headings, ["---", *["--:"] * (len(headings) - 1)], *rows]
    table = "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)
    print(f"\n{table}", flush=True)
    if args.write:
        page = Path(page).name
        marked = rf"(?s)(?<=<!-- table: {name} -->\n).*?(?=<!-- end of table -->)"
        text, found = re.subn(marked, lambda _: table, (DOCS / page).read_text(), count=1)
        if not found:
            raise SystemExit(f"{DOCS / page} has no place for the table {name}")
        (DOCS / page).write_text(text)
