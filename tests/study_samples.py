"""Studies with made-up runs, and ways to watch real ones."""

import signal
import sqlite3
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import numpy as np
import psutil

from qualrun import Family, Instance
from qualrun.compare.study.description import described
from qualrun.compare.study.plan import REFUSED, RunOutcome
from qualrun.compare.study.results import results_of
from qualrun.compare.study.store import opened

ONE = "benchmark:paper-5-0"  # it brings its certificate, so no worker has to load bnb
FIVE = "benchmark:paper-5-*"
OWN_METHODS = str(Path(__file__).with_name("own_methods.py"))
QUALRUN = [sys.executable, "-c", "from qualrun.cli.main import main; raise SystemExit(main())"]
GROUPED = 200
PENDING, REFUSES = object(), object()


def made_up(overheads, best=100, bound=100, folder=None, names=None, sizes=None, **keys):
    """The results of `overheads[label][instance]`: a number, a list by seed, None (failed), REFUSES or PENDING.

    Each instance's grouped schedule costs GROUPED, and certifying it gave `best` and `bound`.
    """
    overheads = {label: [c if isinstance(c, list) else [c] for c in row] for label, row in overheads.items()}
    first = next(iter(overheads.values()))
    spare = [Family(f"no jobs {number}", 0, 1, 1, 1, 1) for number in range(max(sizes or [0]))]
    instances = [
        Instance(
            [Family(f"F{row}", 1, 1, GROUPED, 0, 0), *spare[: sizes[row] - 1 if sizes else 0]],
            name=names[row] if names else f"i{row}",
        )
        for row in range(len(first))
    ]
    methods = [
        {"method": "de", "label": label, "parameters": {"population": 3 + number}}
        for number, label in enumerate(overheads)
    ]
    study = described(None, {"instances": instances, "methods": methods, "seeds": len(first[0]), **keys})
    with opened(folder) as store:
        store.begin(study)
        for row, case in enumerate(study.cases):
            store.add(case.key, study.certifier.key, 0, _outcome(best)._replace(bound=bound, value_bound=bound + 1))
            for label, setting in study.entries:
                for seed, overhead in enumerate(overheads[label][row]):
                    if overhead is not PENDING:
                        store.add(case.key, setting.key, seed, _outcome(overhead))
        return results_of(store)


def _outcome(overhead):
    if overhead is REFUSES:
        return RunOutcome(REFUSED + "no groups")
    if overhead is None:
        return RunOutcome("raised ValueError: <no> idea")
    trace = np.array([(0.1, 0, GROUPED), (0.5, 10, overhead)], dtype="<f8").tobytes()
    return RunOutcome(
        None, overhead, None, overhead + 1, overhead / GROUPED, 1, 0, 1.0, "", trace, overhead, overhead + 1
    )


def started(arguments):
    def hear_ctrl_c():  # a shell's background job ignores it
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    return subprocess.Popen(
        [*QUALRUN, *arguments],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=hear_ctrl_c,
    )


def query(folder, sql):
    with closing(sqlite3.connect(folder / "study.sqlite")) as db, db:
        return db.execute(sql).fetchall()


def lines(path):
    return [line.split() for line in path.read_text().splitlines()] if path.exists() else []


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)


def is_gone(pid):
    try:
        return psutil.Process(int(pid)).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
