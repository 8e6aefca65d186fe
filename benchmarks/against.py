"""This checkout beside an earlier commit, for time and memory. About 3 minutes, once both have compiled.

python benchmarks/against.py [--commit 26e478b] [--scale 3]

Each row runs in a process of its own, and the two versions take turns. Of two turns the better one counts.
"""

import io
import json
import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import tomllib
from pathlib import Path

from measuring import FIRST_SEED, Size, duration, options, publish

ROOT = Path(__file__).parents[1]
TURNS = 2
ROWS = [  # a method, its instances, their number, and a time limit that few of them reach or all of them do
    *(("bnb", Size("paper", families), 20, 10) for families in (8, 15, 40)),
    ("bnb", Size("paper", 1000), 5, 10),
    ("bnb", Size("queue", 100), 20, 10),
    ("bnb", Size("queue", 1000), 10, 10),
    ("bnb", Size("queue", 10_000), 1, 5),
    ("bnb", Size("wide", 15), 1, 2),
    ("bnb", Size("timed", 12), 5, 2),
    ("bnb", Size("fab", 20, machines=3), 5, 2),
    ("bnb", Size("fab", 100, machines=10), 1, 2),
    ("search", Size("paper", 40), 2, None),
    ("macde", Size("paper", 40), 20, None),
    ("macde", Size("paper", 10_000), 2, None),
]

# It uses only what every release has. A first run loads the kernels.
_WORKER = """
import json, resource, statistics, sys, time, qualrun
method, (kind, families, _, machines), seeds, limit = json.loads(sys.argv[1])
group = {"machines": machines} if machines > 1 else {}
instances = [qualrun.generate(kind, families, seed, **group) for seed in seeds]
qualrun.solve(instances[0], method, time_limit=0.01)
seconds, results = [], []
for instance in instances:
    started = time.perf_counter()
    results.append(qualrun.solve(instance, method, time_limit=limit))
    seconds.append(time.perf_counter() - started)
gaps = [result.gap for result in results if result.gap is not None]
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
print(json.dumps([statistics.median(seconds), peak, statistics.mean(gaps) if gaps else None]))
"""


def lay_out(commit, folder):
    """The commit's source as one package in the folder."""
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder / "source", filter="data")
    settings = tomllib.loads((folder / "source" / "pyproject.toml").read_text("utf-8"))
    for package, source in settings["tool"]["setuptools"]["package-dir"].items():
        shutil.copytree(folder / "source" / source, folder.joinpath(*package.split(".")), dirs_exist_ok=True)


def measured(path, method, size, seeds, limit, again=True):
    """The median seconds, the peak MB and the mean gap; or None if that version fails."""
    task = json.dumps([method, size, list(range(FIRST_SEED, FIRST_SEED + seeds)), limit])
    environment = os.environ | {"PYTHONPATH": path}
    done = subprocess.run([sys.executable, "-c", _WORKER, task], env=environment, capture_output=True, text=True)
    if done.returncode and not path:
        raise SystemExit(done.stderr)
    if "compiling" in done.stderr and again:  # the compiler's memory is not the method's
        return measured(path, method, size, seeds, limit, again=False)
    return None if done.returncode else json.loads(done.stdout)


def cell(turns):
    if None in turns:
        return "fails"
    seconds, peak, gap = (min(values) if None not in values else None for values in zip(*turns, strict=True))
    return f"{duration(seconds)}, {peak:.0f} MB" + (f", gap {gap:.2%}" if gap else "")


def row(folder, method, size, seeds, limit):
    turns = [[measured(path, method, size, seeds, limit) for path in (str(folder), "")] for _ in range(TURNS)]
    then, now = zip(*turns, strict=True)
    ratio = "" if None in then else f"{min(turn[0] for turn in now) / min(turn[0] for turn in then):.2f}"
    return f"`{method}`", size, seeds, cell(then), cell(now), ratio


def main():
    args = options(__doc__, scaled=True, commit="26e478b")
    with tempfile.TemporaryDirectory() as scratch:
        lay_out(args.commit, Path(scratch))
        rows = [row(scratch, m, size, max(1, round(seeds * args.scale)), limit) for m, size, seeds, limit in ROWS]
    publish(args, "against", ("Method", "Instances", "Count", args.commit, "This checkout", "Ratio of times"), rows)


if __name__ == "__main__":
    main()
