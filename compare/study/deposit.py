"""A stored study as plain files, for a data repository or a referee."""

import json
import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from qualrun.compare.study.plan import RunOutcome
from qualrun.compare.study.results import Results, write_csv
from qualrun.compare.study.store import Store
from qualrun.instances.files.meaning.documents import instance_to_dict
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import Instance
from qualrun.instances.problem.result import Result
from qualrun.instances.sets.packing import unpack_instance, unpack_schedule

DEPOSIT_FORMAT = 1

_LONGEST_NAME = 80
_RESERVED = re.compile(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\.|$)")  # on Windows


def check_deposit_folder(folder: Path) -> None:
    """A deposit holds one study and nothing else, and overwrites nothing."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(f"cannot deposit the study in {folder}: give a new or an empty folder")


def write_deposit(store: Store, results: Results, folder: Path) -> None:
    """Write each instance, each run's schedule, the best schedules, the traces, and `runs.csv` as their index."""
    stems, folders = _file_names(results.instances["instance"]), _file_names(results.settings)
    settings = {entry["label"]: entry["key"] for entry in results.study["entries"]}
    runs = results.table.assign(instance_file=results.runs["instance"].map(stems).map("instances/{}.json".format))
    rows_of, files = runs.groupby("instance").groups, {}
    for case in results.instances.to_dict("records"):
        name, stem = case["instance"], stems[case["instance"]]
        instance = unpack_instance(store.content(case["key"]), name, case["labels"])
        _write(instance_to_dict(instance), folder / "instances" / f"{stem}.json")
        done = {(setting, seed): run for setting, seed, run in store.outcomes(case["key"]) if run.error is None}
        if done:
            bound = None if case["contradicted"] else case["claimed"]
            best = min(done.values(), key=lambda run: run.score or 0)._replace(bound=bound, seconds=None)
            _write(_document("best known", instance, best), folder / "best" / f"{stem}.json")
        for row in rows_of.get(name, ()):
            method, seed = runs["method"][row], runs["seed"][row]
            if run := done.get((settings[method], seed)):
                files[row] = f"schedules/{folders[method]}/{stem}-{seed}.json"
                run = run._replace(bound=None) if case["contradicted"] else run
                _write(_document(method, instance, run), folder / files[row])
    design = {key: results.study[key] for key in ("title", "seeds", "time_limit", "iterations")}
    about = {"format": DEPOSIT_FORMAT, **design, "methods": results.settings, "environments": results.environments}
    _write(about, folder / "study.json")
    write_csv(_traces(results.runs), folder / "traces.csv")
    write_csv(runs.assign(schedule_file=pd.Series(files, dtype=object)), folder / "runs.csv")


def _document(method: str, instance: Instance, run: RunOutcome) -> dict[str, object]:
    schedule = unpack_schedule(instance, run.schedule or "")
    return Result(method, schedule, run.bound, run.seconds or 0.0).to_dict()


def _traces(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each improvement of each run."""
    points = np.frombuffer(b"".join(runs["trace"]), dtype="<f8").reshape(-1, 3)
    lengths = runs["trace"].map(len).to_numpy(dtype=int) // (3 * points.itemsize)
    keys = runs.loc[runs.index.repeat(lengths), ["instance", "method", "seed", "gap_on"]]
    return keys.assign(seconds=points[:, 0], iteration=points[:, 1], best_so_far=points[:, 2])


def _file_names(names: Iterable[str]) -> dict[str, str]:
    """For each name one that every file system takes. No two differ only in their case."""
    chosen: dict[str, str] = {}
    taken = set()
    for name in names:
        stem = re.sub(r"[^A-Za-z0-9_.=-]+", "_", name)[:_LONGEST_NAME].strip(".")
        stem = candidate = f"_{stem}" if _RESERVED.match(stem) or not stem[:1].isalnum() else stem
        copies = 1
        while candidate.lower() in taken:
            copies += 1
            candidate = f"{stem}_{copies}"
        taken.add(candidate.lower())
        chosen[name] = candidate
    return chosen


def _write(document: object, path: Path) -> None:
    """The folder is new and `runs.csv` comes last, so the many files need not each be forced to the disk."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(document), encoding="utf-8")
    except OSError as error:
        raise OSError(f"cannot write {path}: {error.strerror}") from None
