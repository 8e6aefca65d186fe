"""What the study runner and the report cost, beside their targets. It takes about three minutes on two cores.

python benchmarks/studies.py [RUNS]      RUNS is the size of the large study (default: 100,000)
"""

import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

from machine import describe

import qualrun

QUALRUN = Path(sys.executable).with_name("qualrun")
LARGE_STUDY = """
instances = [{{ families = [8, 10, 12, 15], seeds = {instances} }}]
methods = ["grouped", "csh", "de", "macde", {{ method = "macde", parameters = {{ population = 10 }} }}]
iterations = 5
seeds = 20
certify_time_limit = 0.01
"""


def busy(instance, seed, time_limit):
    """Use 0.1 s of a core."""
    end = time.process_time() + 0.1
    while time.process_time() < end:
        pass
    return [(family.name, family.jobs) for family in instance.families]


def timed(folder, **keys):
    """The seconds that a study takes from start to end, workers' start included, and its runs."""
    started = time.perf_counter()
    runs = qualrun.run_study(instances="benchmark:paper-15-*", out=folder, report=False, **keys)
    assert (runs["status"] != "failed").all()
    return time.perf_counter() - started, runs


def command(*arguments):
    """The seconds and the peak MB of a whole qualrun process."""
    started = time.perf_counter()
    process = subprocess.Popen([QUALRUN, *map(str, arguments)], stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def main():
    size = int(sys.argv[1]) if len(sys.argv) > 1 else 100_000
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        timed(folder / "warm", methods="grouped")
        seconds, runs = timed(folder / "cost", methods="grouped", seeds=1000)
        added = (seconds - runs["seconds"].sum()) / len(runs)
        one, two = (timed(folder / f"jobs-{n}", methods=busy, seeds=30, jobs=n)[0] for n in (1, 2))

        study = folder / "large.toml"
        study.write_text(LARGE_STUDY.format(instances=size // 400))
        large = ("compare", study, "--out", folder / "large", "--no-report")
        command(*large, "--jobs", 2)
        with closing(sqlite3.connect(folder / "large" / "study.sqlite")) as db, db:
            db.execute("DELETE FROM runs WHERE seed = 19 AND rowid > (SELECT max(rowid) - 100 FROM runs)")
        resume, _ = command(*large)
        report, memory = command("report", folder / "large")

    print(f"{describe('pandas', 'scipy', 'matplotlib')}\n\n| What | Measured | Target |\n|---|--:|--:|")
    print(f"| time that the runner adds to a run, over {len(runs):,} runs | {added * 1000:.2f} ms | 5 ms |")
    print(f"| speed of two jobs against one, on 150 runs of 0.1 s | {one / two:.2f} | 1.7 |")
    print(f"| resume a study of {size:,} runs and do its last 5, whole process | {resume:.1f} s | 10 s |")
    print(f"| report it, whole process | {report:.1f} s | 60 s |")
    print(f"| peak memory of that report | {memory:.0f} MB | 1,000 MB |")


if __name__ == "__main__":
    main()
