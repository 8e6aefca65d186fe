"""The SQLite file that keeps every run of a folder, and the study that was last asked of it."""

import json
import os
import sqlite3
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from itertools import product
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from qualrun.compare.study.migration import migrate
from qualrun.compare.study.plan import RunOutcome, Setting, Study
from qualrun.compare.study.waiting import PatientConnection
from qualrun.instances.problem.errors import InputError, QualrunWarning

STORE_FORMAT = 2
STORE_NAME = "study.sqlite"

_APPLICATION = 0x7172756E  # "qrun"
# Of format 1. A new store takes the same way to the present format as an old one.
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
PRAGMA user_version = 1;
COMMIT;
"""
_ADD_RUN = (
    f"INSERT OR REPLACE INTO runs (instance, setting, seed, {', '.join(RunOutcome._fields)}) "
    f"VALUES (?, ?, ?{', ?' * len(RunOutcome._fields)})"
)
_CASE_FIELDS = (
    *("name", "series", "key", "families", "jobs", "machines", "scale", "score_scale"),
    *("baseline", "baseline_name", "objective", "cost", "labels", "published"),
)
_SHARE_OF_TIME_IN_COMMITS = 0.05
_MOST_SECONDS_UNCOMMITTED = 0.25
_WAL_VERSION = slice(18, 20), b"\2\2"  # in the header of a file whose newest rows may be in a -wal file
_BENCHMARK = Setting("benchmark set", {}, None, 1)


class Store:
    """A run is committed as it ends. Only runs that end faster than the disk can follow share a commit.

    There is no write-ahead log, so the one file holds every committed run and works on a network disk.
    """

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection
        self._environments: dict[str, int] = {}
        self._next_commit = 0.0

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
            "control": study.control,
            "measures": [measure.name for measure in study.measures],
            "earlier": self._earlier_names(),
        }
        settings = [_BENCHMARK, study.certifier, *(entry.setting for entry in study.entries)]
        with self._transaction() as db:
            db.execute("DELETE FROM measured")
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

    def add(self, instance: str, setting: str, seed: int, outcome: RunOutcome) -> None:
        """Keep a run, in place of an earlier failure."""
        self._insert(instance, setting, seed, outcome)
        if time.monotonic() >= self._next_commit:
            self.commit()

    def add_measured(self, rows: list[tuple[str, str, int, str, float | None]]) -> None:
        """Keep the user's own measures: instance, setting, seed, name and value."""
        with self._transaction() as db:
            db.executemany("INSERT OR REPLACE INTO measured VALUES (?, ?, ?, ?, ?)", rows)

    def commit(self) -> None:
        """Write the runs that wait for it."""
        if self.connection.in_transaction:
            started = time.monotonic()
            self.connection.commit()
            pause = (time.monotonic() - started) / _SHARE_OF_TIME_IN_COMMITS
            self._next_commit = time.monotonic() + min(pause, _MOST_SECONDS_UNCOMMITTED)

    def set_aside(self, settings: Iterable[str]) -> None:
        """File all runs of these settings under new keys. They are then missing, but their schedules are kept."""
        with self._transaction() as db:
            for key in settings:
                replaced = f"{key} replaced {db.execute('SELECT count(*) FROM settings').fetchone()[0]}"
                db.execute(
                    "INSERT INTO settings SELECT ?, description FROM settings WHERE key = ?", [replaced, key]
                )
                db.execute("UPDATE runs SET setting = ? WHERE setting = ?", [replaced, key])

    def finished(self) -> set[tuple[str, str, int]]:
        """The instance, setting and seed of every run that gave a schedule."""
        return set(self.connection.execute("SELECT instance, setting, seed FROM runs WHERE error IS NULL"))

    def proved(self) -> set[str]:
        """The instances whose optimum some run has proved."""
        return {key for (key,) in self.connection.execute("SELECT instance FROM runs WHERE bound = score")}

    def content(self, instance: str) -> bytes:
        """An instance as it is packed."""
        return bytes(
            self.connection.execute("SELECT content FROM instances WHERE key = ?", [instance]).fetchone()[0]
        )

    def outcomes(self, instance: str) -> list[tuple[str, int, RunOutcome]]:
        """The setting, seed and outcome, less its environment, of every stored run of an instance."""
        query = f"SELECT setting, seed, {', '.join(RunOutcome._fields[:-1])} FROM runs WHERE instance = ?"
        return [(row[0], row[1], RunOutcome(*row[2:])) for row in self.connection.execute(query, [instance])]

    def study(self) -> dict[str, Any] | None:
        """What `begin` was last given."""
        row = self.connection.execute("SELECT description FROM study").fetchone()
        return json.loads(row[0]) if row else None

    @contextmanager
    def _transaction(self) -> Iterator[sqlite3.Connection]:
        with self.connection as db:
            yield db
            db.commit()  # unlike the commit of `with`, it waits for a reader

    def _earlier_names(self) -> dict[str, dict[str, str]]:
        """What the folder's studies so far have called each instance and setting, by key."""
        study = self.study() or {"cases": [], "entries": []}
        names = study.get("earlier", {"instances": {}, "methods": {}})
        return {
            "instances": names["instances"] | {case["key"]: case["name"] for case in study["cases"]},
            "methods": names["methods"] | {entry["key"]: entry["label"] for entry in study["entries"]},
        }

    def _insert(self, instance: str, setting: str, seed: int, outcome: RunOutcome) -> None:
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
        may_lack_runs = folder is not None and _is_without_its_log(Path(file))
        try:
            connection = stack.enter_context(closing(PatientConnection(file)))
            store = Store(connection)
            _prepare(store, file, may_lack_runs)
            try:
                yield store
            finally:
                store.commit()
        except sqlite3.OperationalError as error:
            raise OSError(f"cannot use {file}: {error}") from None
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"{file} is damaged or not a study ({error}); it was left as it is. If it was copied after a "
                f"crash, copy the files {STORE_NAME}-* with it"
            ) from None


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


def _is_without_its_log(file: Path) -> bool:
    """Whether release 0.1 wrote the file, with a write-ahead log, and that log is not beside it."""
    place, version = _WAL_VERSION
    with suppress(OSError), file.open("rb") as stream:
        return stream.read(place.stop)[place] == version and not file.with_name(f"{file.name}-wal").exists()
    return False


def _prepare(store: Store, file: Path | str, may_lack_runs: bool) -> None:
    connection = store.connection
    if not connection.execute("SELECT 1 FROM sqlite_master").fetchone():
        connection.executescript(_SCHEMA)
    if connection.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION:
        raise InputError(f"{file} is not a qualrun study; it was left as it is")
    version = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > STORE_FORMAT:
        raise InputError(f"{file} has format {version}, from a newer qualrun; upgrade qualrun to use it")
    if may_lack_runs:
        advice = f"If it was copied after a crash, the rest is in {STORE_NAME}-wal beside the original: copy both"
        if (study := store.study()) is None:
            raise InputError(f"{file} holds no study, and was left as it is. {advice}")
        planned = len(study["cases"]) * len(study["entries"]) * len(study["seeds"])
        if _stored_runs(connection, study) < planned:
            warnings.warn(f"{file} lacks runs of its study. {advice}", QualrunWarning, stacklevel=2)
    connection.execute("PRAGMA journal_mode = DELETE")
    if version < STORE_FORMAT:
        migrate(connection)


def _stored_runs(connection: sqlite3.Connection, study: dict[str, Any]) -> int:
    stored = set(connection.execute("SELECT instance, setting, seed FROM runs"))
    keys = ([item["key"] for item in study[part]] for part in ("cases", "entries"))
    return sum(run in stored for run in product(*keys, study["seeds"]))
