"""The SQLite file that keeps every run of a folder, and the study that was last asked of it."""

import json
import os
import sqlite3
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from qualrun.compare.study.plan import Outcome, Setting, Study
from qualrun.instances.problem.errors import InputError

STORE_FORMAT = 1
STORE_NAME = "study.sqlite"

_APPLICATION = 0x7172756E  # "qrun"
_SCHEMA = f"""
BEGIN;
CREATE TABLE instances (key TEXT PRIMARY KEY, content BLOB NOT NULL);
CREATE TABLE settings (key TEXT PRIMARY KEY, description TEXT NOT NULL);
CREATE TABLE environments (id INTEGER PRIMARY KEY, description TEXT NOT NULL UNIQUE);
CREATE TABLE runs (
    instance TEXT NOT NULL REFERENCES instances, setting TEXT NOT NULL REFERENCES settings,
    seed INTEGER NOT NULL, error TEXT, overhead INTEGER, bound INTEGER, makespan INTEGER, ratio REAL,
    setups INTEGER, qual_runs INTEGER, seconds REAL, schedule TEXT, trace BLOB NOT NULL,
    environment INTEGER NOT NULL REFERENCES environments, finished TEXT NOT NULL DEFAULT CURRENT_TIMESTAMP,
    PRIMARY KEY (instance, setting, seed)
);
CREATE TABLE study (id INTEGER PRIMARY KEY CHECK (id = 1), description TEXT NOT NULL);
PRAGMA application_id = {_APPLICATION};
PRAGMA user_version = {STORE_FORMAT};
COMMIT;
"""
_ADD_RUN = (
    f"INSERT OR REPLACE INTO runs (instance, setting, seed, {', '.join(Outcome._fields)}) "
    f"VALUES (?, ?, ?{', ?' * len(Outcome._fields)})"
)
_CASE_FIELDS = ("name", "series", "key", "families", "jobs", "scale", "grouped")
_BENCHMARK = Setting("benchmark set", {}, None, 1)


class Store:
    """Each write is a transaction of its own, so a killed process loses no finished run."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection
        self._environments: dict[str, int] = {}

    def begin(self, study: Study) -> None:
        """Make this the study that reports describe. Runs of earlier ones stay."""
        description = {
            "title": study.title,
            "cases": [{key: getattr(case, key) for key in _CASE_FIELDS} for case in study.cases],
            "entries": [{"label": label, "key": setting.key} for label, setting in study.entries],
            "certifier": study.certifier.key,
            "seeds": study.seeds,
            "time_limit": study.time_limit,
            "iterations": study.iterations,
        }
        settings = [_BENCHMARK, study.certifier, *(entry.setting for entry in study.entries)]
        with self.connection as db:
            db.executemany(
                "INSERT OR IGNORE INTO instances VALUES (?, ?)", [(c.key, c.content) for c in study.cases]
            )
            db.executemany(
                "INSERT OR IGNORE INTO settings VALUES (?, ?)", [(s.key, s.description) for s in settings]
            )
            db.execute("INSERT OR REPLACE INTO study VALUES (1, ?)", [json.dumps(description)])
            for case in study.cases:
                if case.certificate:
                    self._insert(case.key, _BENCHMARK.key, 0, case.certificate)

    def add(self, instance: str, setting: str, seed: int, outcome: Outcome) -> None:
        """Keep a run, in place of an earlier failure."""
        with self.connection:
            self._insert(instance, setting, seed, outcome)

    def finished(self) -> set[tuple[str, str, int]]:
        """The instance, setting and seed of every run that gave a schedule."""
        return set(self.connection.execute("SELECT instance, setting, seed FROM runs WHERE error IS NULL"))

    def proved(self) -> set[str]:
        """The instances whose optimum some run has proved."""
        return {key for (key,) in self.connection.execute("SELECT instance FROM runs WHERE bound = overhead")}

    def study(self) -> dict[str, Any] | None:
        """What `begin` was last given."""
        row = self.connection.execute("SELECT description FROM study").fetchone()
        return json.loads(row[0]) if row else None

    def _insert(self, instance: str, setting: str, seed: int, outcome: Outcome) -> None:
        db, where = self.connection, outcome.environment
        if where not in self._environments:
            db.execute("INSERT OR IGNORE INTO environments (description) VALUES (?)", [where])
            found = db.execute("SELECT id FROM environments WHERE description = ?", [where])
            self._environments[where] = found.fetchone()[0]
        db.execute(_ADD_RUN, (instance, setting, seed, *outcome[:-1], self._environments[where]))


@contextmanager
def opened(folder: str | os.PathLike[str] | None, *, create: bool = True) -> Iterator[Store]:
    """The store of a folder, which no other process may use meanwhile; without a folder, one in memory."""
    file = ":memory:" if folder is None else Path(folder) / STORE_NAME
    with ExitStack() as stack:
        if folder is not None:
            if not create and not Path(file).is_file():
                raise InputError(f"{folder} holds no study: it has no {STORE_NAME}")
            _lock(Path(folder), stack)
        try:
            connection = stack.enter_context(closing(sqlite3.connect(file)))
            _prepare(connection, file)
            yield Store(connection)
        except sqlite3.OperationalError as error:
            raise OSError(f"cannot use {file}: {error}") from None
        except sqlite3.DatabaseError as error:
            raise InputError(f"{file} is damaged or not a study ({error}); it was left as it is") from None


def _lock(folder: Path, stack: ExitStack) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        stack.enter_context(FileLock(folder / "study.lock", blocking=False))
    except Timeout:
        raise InputError(
            f"{folder} is in use by another qualrun process; wait for it to end, or choose another folder"
        ) from None
    except OSError as error:
        raise InputError(f"cannot use {folder} as a study's folder: {error.strerror}") from None


def _prepare(connection: sqlite3.Connection, file: Path | str) -> None:
    if not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        connection.executescript(_SCHEMA)
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
        raise InputError(f"{file} is not a qualrun study; it was left as it is")
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > STORE_FORMAT:
        raise InputError(f"{file} has format {version}, from a newer qualrun; upgrade qualrun to use it")
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = NORMAL")
