"""A store of format 1 whose makespans counted a machine that is free late and runs nothing."""

import json
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from exhaustive_groups import optimum_of_group
from study_samples import query

from qualrun import Family, Instance, Machine, QualrunWarning
from qualrun.compare.study import store
from qualrun.compare.study.description import described
from qualrun.compare.study.results import results_of
from qualrun.compare.study.running import missing

FAMILIES = [Family("A", 2, 10, 5, 0, None), Family("B", 1, 10, 5, 0, None)]
IN_BATCHES, IN_TURN, ON_THE_LATE_ONE = "0:0x2 0:1x1", "0:0x1 0:1x1 0:0x1", "0:0x2 1:1x1"


def stored(folder, free_at, runs):
    """Store a run for each schedule, with its old makespan and whether it was called optimal."""
    instance = Instance(FAMILIES, machines=[Machine("T1"), Machine("T2", free_at=free_at)], name="late")
    study = described(None, {"instances": instance, "methods": "bnb", "seeds": len(runs), "time_limit": 10})
    (case,), ((label, setting),) = study.cases, study.entries
    old_case = {key: getattr(case, key) for key in ("name", "series", "key", "families", "jobs", "scale")}
    description = {
        "title": "old",
        "cases": [old_case | {"grouped": 2 * max(40, free_at) - free_at - 30}],
        "entries": [{"label": label, "key": setting.key}],
        "certifier": study.certifier.key,
        "seeds": study.seeds,
        "time_limit": 10,
        "iterations": None,
    }
    with closing(sqlite3.connect(folder / "study.sqlite")) as db, db:
        db.executescript(store._SCHEMA)
        db.execute("INSERT INTO study VALUES (1, ?)", [json.dumps(description)])
        db.execute("INSERT INTO instances VALUES (?, ?)", [case.key, case.content])
        db.execute("INSERT INTO settings VALUES (?, ?)", [setting.key, setting.description])
        db.execute("INSERT INTO environments VALUES (1, '{}')")
        for seed, (schedule, makespan, optimal) in enumerate(runs):
            overhead = 2 * makespan - free_at - 30
            trace = np.array([0.1, 0, overhead], dtype="<f8").tobytes()
            row = case.key, setting.key, seed, overhead, overhead if optimal else None, makespan, schedule, trace
            db.execute("INSERT INTO runs VALUES (?, ?, ?, NULL, ?, ?, ?, NULL, 2, 0, 0.1, ?, ?, 1, 'then')", row)
    return study, instance


def test_runs_that_the_old_makespan_touched_are_priced_anew_and_no_longer_optimal(tmp_path):
    study, _ = stored(
        tmp_path, 100, [(IN_TURN, 100, True), (IN_BATCHES, 100, False), (ON_THE_LATE_ONE, 115, False)]
    )
    with pytest.warns(QualrunWarning, match="priced anew"), store.opened(tmp_path):
        pass
    with store.opened(tmp_path) as opened:
        runs = results_of(opened).runs
        assert missing(study, opened) == []
    assert runs[["makespan", "overhead", "value"]].to_numpy().tolist() == [
        [45, 15, 45],
        [40, 10, 40],
        [115, 100, 115],
    ]
    assert [np.frombuffer(trace)[-1] for trace in runs["trace"]] == [15, 10, 100]
    assert runs["status"].tolist() == ["feasible"] * 3
    assert (runs["best_bound"][0], runs["best"][0], runs["baseline"][0]) == (0, 10, 10)
    assert query(tmp_path, "PRAGMA user_version") == [(2,)]


def test_a_proof_that_ends_after_every_machine_is_free_stays(tmp_path):
    _, instance = stored(tmp_path, 20, [(ON_THE_LATE_ONE, 35, True)])
    with store.opened(tmp_path) as opened:
        run = results_of(opened).runs.iloc[0]
    assert (run["status"], run["value_bound"], run["bound"]) == ("optimal", *optimum_of_group(instance)[:2])
