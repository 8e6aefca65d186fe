"""From a store of format 1 to one of format 2, in one transaction. No run is lost or done again."""

import json
import sqlite3
from typing import Any

from qualrun.compare.study.plan import GROUPED, OVERHEAD
from qualrun.instances.sets.packing import unpack_instance

_NEW_COLUMNS = {
    "score": "INTEGER",
    **dict.fromkeys(("value", "value_bound", "tardiness", "flow_time", "lost_time", "queue_time_excess"), "REAL"),
    "note": "TEXT",
}


def migrate(db: sqlite3.Connection) -> None:
    """Format 2 holds any objective, and the user's own measures."""
    with db:
        db.execute("BEGIN")
        for name, kind in _NEW_COLUMNS.items():
            db.execute(f"ALTER TABLE runs ADD COLUMN {name} {kind}")
        db.execute(
            "CREATE TABLE measured (instance TEXT NOT NULL, setting TEXT NOT NULL, seed INTEGER NOT NULL, "
            "name TEXT NOT NULL, value REAL, PRIMARY KEY (name, instance, setting, seed))"
        )
        db.execute("UPDATE runs SET score = overhead")
        for (description,) in db.execute("SELECT description FROM study").fetchall():
            study = json.loads(description) | {"control": None, "measures": []}
            study["cases"] = [_case(db, case) for case in study["cases"]]
            db.execute("UPDATE study SET description = ?", [json.dumps(study)])
        db.execute("PRAGMA user_version = 2")
        db.commit()


def _case(db: sqlite3.Connection, case: dict[str, Any]) -> dict[str, Any]:
    (content,) = db.execute("SELECT content FROM instances WHERE key = ?", [case["key"]]).fetchone()
    instance = unpack_instance(content, "")
    new = {"machines": len(instance.machines) or 1, "score_scale": case["scale"], "baseline": case.pop("grouped")}
    return case | new | {"baseline_name": GROUPED, "objective": "makespan", "cost": OVERHEAD, "labels": {}}
