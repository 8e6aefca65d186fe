"""What the study runner and the report cost. It takes about three minutes on two cores.

python benchmarks/studies.py [--write]
"""

import shutil
import sqlite3
import tempfile
import time
from contextlib import closing
from pathlib import Path

from measuring import command, options, publish

import qualrun

LARGE_RUNS = 100_000
LARGE_STUDY = """
instances = [{{ families = [8, 10, 12, 15], seeds = {instances} }}]
methods = ["grouped", "csh", "de", "macde", {{ method = "macde", parameters = {{ population = 10 }} }}]
iterations = 5
seeds = 20
certify_time_limit = 0.01
"""


def in_order(instance, seed, time_limit):
    return [(family.name, family.jobs) for family in instance.families]


def busy(instance, seed, time_limit):
    """Use 0.1 s of a core."""
    end = time.process_time() + 0.1
    while time.process_time() < end:
        pass
    return in_order(instance, seed, time_limit)


def timed(folder, **keys):
    """The seconds that a study takes from start to end, workers' start included, and its runs."""
    started = time.perf_counter()
    runs = qualrun.run_study(instances="benchmark:paper-15-*", out=folder, report=False, **keys)
    assert (runs["status"] != "failed").all()
    return time.perf_counter() - started, runs


def main():
    args = options(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        timed(folder / "warm", methods="grouped")
        seconds, runs = timed(folder / "cost", methods="grouped", seeds=1000)
        added = (seconds - runs["seconds"].sum()) / len(runs)
        seconds, own = timed(folder / "own", methods=in_order, seeds=1000)
        added_to_own = (seconds - own["seconds"].sum()) / len(own)
        program = {"command": [shutil.which("cut"), "-d,", "-f1,2", "{instance}"]}
        seconds, programs = timed(folder / "program", methods=program, seeds=200)
        added_to_program = (seconds - programs["seconds"].sum()) / len(programs)
        one, two = (timed(folder / f"jobs-{n}", methods=busy, seeds=30, jobs=n)[0] for n in (1, 2))

        study = folder / "large.toml"
        study.write_text(LARGE_STUDY.format(instances=LARGE_RUNS // 400))
        large = ("compare", study, "--out", folder / "large", "--no-report")
        command(*large, "--jobs", 2)
        with closing(sqlite3.connect(folder / "large" / "study.sqlite")) as db, db:
            db.execute("DELETE FROM runs WHERE seed = 19 AND rowid > (SELECT max(rowid) - 100 FROM runs)")
        resume, _ = command(*large)
        report, memory = command("report", folder / "large")

    rows = [
        (f"time that the runner adds to a run, over {len(runs):,} runs", f"{added * 1000:.2f} ms"),
        (f"the same for a method in Python, over {len(own):,} runs", f"{added_to_own * 1000:.2f} ms"),
        (f"the same for a program, over {len(programs):,} runs", f"{added_to_program * 1000:.2f} ms"),
        ("speed of two jobs against one, on 150 runs of 0.1 s", f"{one / two:.2f}"),
        (f"resume a study of {LARGE_RUNS:,} runs and do its last 5, whole process", f"{resume:.1f} s"),
        ("report it, whole process", f"{report:.1f} s, {memory:.0f} MB"),
    ]
    publish(args, "studies", ("What", "Measured"), rows)


if __name__ == "__main__":
    main()
