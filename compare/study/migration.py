"""From a store of format 1 to one of format 2, in one transaction. No run is lost or done again."""

import json
import sqlite3
import warnings
from typing import Any

import numpy as np

from qualrun.compare.study.plan import GROUPED, OVERHEAD
from qualrun.instances.problem.arrays import makespan_at, overhead_at
from qualrun.instances.problem.errors import QualrunWarning
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import Instance, group_of, scale_of, time_of
from qualrun.instances.problem.schedule import ledger_of
from qualrun.instances.sets.packing import unpack_instance, unpack_schedule

_NEW_COLUMNS = {
    "score": "INTEGER",
    **dict.fromkeys(("value", "value_bound", "tardiness", "flow_time", "lost_time", "queue_time_excess"), "REAL"),
    "note": "TEXT",
}


def migrate(db: sqlite3.Connection) -> None:
    """Format 2 holds any objective and the user's own measures. Its makespan leaves out unused machines."""
    with db:
        db.execute("BEGIN")
        for name, kind in _NEW_COLUMNS.items():
            db.execute(f"ALTER TABLE runs ADD COLUMN {name} {kind}")
        db.execute(
            "CREATE TABLE measured (instance TEXT NOT NULL, setting TEXT NOT NULL, seed INTEGER NOT NULL, "
            "name TEXT NOT NULL, value REAL, PRIMARY KEY (name, instance, setting, seed))"
        )
        facts, changed = {}, 0
        for key, content in db.execute("SELECT key, content FROM instances").fetchall():
            instance = unpack_instance(content, "")
            changed += _correct_makespans(db, key, instance)
            _add_values(db, key, instance)
            facts[key] = _facts_of(instance)
        for (description,) in db.execute("SELECT description FROM study").fetchall():
            study = json.loads(description) | {"control": None, "measures": []}
            study["cases"] = [
                {"baseline": case.pop("grouped")} | case | facts[case["key"]] for case in study["cases"]
            ]
            db.execute("UPDATE study SET description = ?", [json.dumps(study)])
        db.execute("PRAGMA user_version = 2")
        db.commit()
    if changed:
        warnings.warn(
            f"on {changed:,} of its instances this study was stored with a makespan that counted a machine that is "
            "free late and runs nothing. Those schedules are now priced anew, and the bounds that no longer hold "
            "are 0. To prove them again, run the study with another certify_time_limit",
            QualrunWarning,
            stacklevel=2,
        )


def _correct_makespans(db: sqlite3.Connection, key: str, instance: Instance) -> bool:
    """Format 1 took no makespan to lie before the last machine is free. Return whether that touched any run.

    Beyond that moment the two definitions agree. So a value or a bound above its overhead stays true, and any other
    bound says no more than that the old makespan could not be less.
    """
    floor = _overhead_when_all_are_free(instance)
    if floor is None:
        return False
    voided = db.execute(
        "UPDATE runs SET bound = 0 WHERE instance = ? AND bound BETWEEN 1 AND ?", [key, floor]
    ).rowcount
    query = "SELECT rowid, schedule, trace FROM runs WHERE instance = ? AND overhead <= ?"
    runs = db.execute(query, [key, floor]).fetchall()
    for row, text, trace in runs:
        schedule = unpack_schedule(instance, text)
        ledger, points = ledger_of(schedule), np.frombuffer(trace, dtype="<f8").reshape(-1, 3).copy()
        points[-1:, 2] = schedule.overhead
        values = ledger.overhead, ledger.makespan, points.tobytes(), row
        db.execute("UPDATE runs SET overhead = ?, makespan = ?, trace = ? WHERE rowid = ?", values)
    return bool(runs or voided)


def _overhead_when_all_are_free(instance: Instance) -> int | None:
    """None if no schedule can end before then."""
    group = group_of(instance)
    latest = int(group.free_at.max())
    overhead = overhead_at(group, latest)
    return overhead if latest and overhead >= 0 else None


def _add_values(db: sqlite3.Connection, key: str, instance: Instance) -> None:
    scale = float(scale_of(instance))
    db.execute("UPDATE runs SET score = overhead, value = makespan / ? WHERE instance = ?", [scale, key])
    for (bound,) in db.execute(
        "SELECT DISTINCT bound FROM runs WHERE instance = ? AND bound >= 0", [key]
    ).fetchall():
        value = float(time_of(instance, makespan_at(group_of(instance), bound)))
        db.execute("UPDATE runs SET value_bound = ? WHERE instance = ? AND bound = ?", [value, key, bound])


def _facts_of(instance: Instance) -> dict[str, Any]:
    """What the description of a case gains."""
    facts: dict[str, Any] = {"machines": len(instance.machines) or 1, "score_scale": scale_of(instance)}
    if _overhead_when_all_are_free(instance) is not None:
        facts["baseline"] = ledger_of(grouped_schedule(instance)).overhead
    return facts | {"baseline_name": GROUPED, "objective": "makespan", "cost": OVERHEAD, "labels": "{}"}
