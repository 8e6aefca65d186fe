"""The public ways to run a study and to report it."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qualrun.compare.report.formats import TABLE_NAMES
from qualrun.compare.study.deposit import check_deposit_folder, write_deposit
from qualrun.compare.study.description import checked_control, described
from qualrun.compare.study.measures import measure_runs
from qualrun.compare.study.plan import Study
from qualrun.compare.study.results import Results, results_of, write_csv
from qualrun.compare.study.running import complete
from qualrun.compare.study.store import opened
from qualrun.engine.parameters import checked_positive
from qualrun.instances.files.writing.atomic import check_not_an_input
from qualrun.instances.problem.errors import InputError, unknown_name

if TYPE_CHECKING:
    import pandas as pd

_MOST_JOBS = 1024


def run_study(
    study: str | os.PathLike[str] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    jobs: int = 1,
    scheduler: Any = None,
    report: bool = True,
    on_progress: Callable[[int, int], None] | None = None,
    redo: str | Sequence[str] = (),
    **keys: Any,
) -> "pd.DataFrame":
    """Run a study, and return a row for each run.

    Args:
        study: a study file, or the name of a bundled study.
        out: the folder that keeps each run as it ends, so that only missing ones are done. It gets `runs.csv` too.
        jobs: how many runs are done at a time on this machine.
        scheduler: the address of a Dask scheduler, or a `distributed.Client`, in place of `jobs`.
        report: whether to write the report in `out`.
        on_progress: called with the number of runs done and the number that were missing.
        redo: the methods whose stored runs are done again.
        keys: those of a study file, such as `instances`, `methods` and `objective`. They replace those of `study`.
    """
    if study is not None and not isinstance(study, str | os.PathLike):
        raise InputError(f"a study is a file or a name, not {study!r:.60}; give instances= and methods= instead")
    return conduct(described(study, keys), out, jobs, scheduler, report, on_progress, redo).table


def write_report(
    folder: str | os.PathLike[str], *, control: str | None = None, deposit: str | os.PathLike[str] | None = None
) -> Path:
    """Rebuild `runs.csv` and the report without solving, and return the path of `report.html`.

    Args:
        folder: what `run_study` was given as `out`.
        control: the one method against which the others are tested, in place of the study's own choice.
        deposit: a new folder, which gets every instance, schedule and convergence trace as plain files.
    """
    rebuilt(folder, control, deposit)
    return Path(folder) / "report.html"


def rebuilt(folder: str | os.PathLike[str], control: str | None, deposit: str | os.PathLike[str] | None) -> Results:
    """Write a stored study's files again."""
    if deposit is not None:
        check_deposit_folder(Path(deposit))
    with opened(folder, create=False) as store:
        results = results_of(store)
        results.study["control"] = checked_control(control, results.settings) or results.study["control"]
        if deposit is not None:
            write_deposit(store, results, Path(deposit))
        _write(results, Path(folder), report=True)
    return results


def conduct(
    study: Study,
    out: str | os.PathLike[str] | None,
    jobs: int,
    scheduler: Any,
    report: bool,
    on_progress: Callable[[int, int], None] | None,
    redo: str | Sequence[str],
) -> Results:
    """Complete a checked study and write its files."""
    jobs = checked_positive(jobs, "jobs", _MOST_JOBS)
    if scheduler is not None and jobs > 1:
        raise InputError("give jobs or a scheduler, not both: on a cluster each worker thread is a job")
    stale = _settings_named(study, redo)
    if out is not None:
        _spare_inputs(study, Path(out))
    with opened(out) as store:
        store.begin(study)
        store.set_aside(stale)
        complete(study, store, jobs, scheduler, on_progress)
        store.commit()
        measure_runs(study, store)
        results = results_of(store)
        if out is not None:
            _write(results, Path(out), report)
    return results


def _settings_named(study: Study, names: str | Sequence[str]) -> set[str]:
    """The keys of the entries that have these labels. A grid's label without its parameters names all of it."""
    keys = set()
    for name in [names] if isinstance(names, str) else names:
        exact = {setting.key for label, setting in study.entries if label == name}
        grid = re.compile(re.escape(str(name)) + r" \w+=")
        found = exact or {s.key for label, s in study.entries if s.method == name or grid.match(label)}
        if not found:
            raise unknown_name("method to redo", name, (entry.label for entry in study.entries))
        keys |= found
    return keys


def _spare_inputs(study: Study, folder: Path) -> None:
    inputs = {file for case in study.cases for file in case.files}
    for name in ("runs", *(f"tables/{table}" for table in TABLE_NAMES)):
        check_not_an_input(folder / f"{name}.csv", inputs)


def _write(results: Results, folder: Path, report: bool) -> None:
    write_csv(results.table, folder / "runs.csv")
    if report:
        from qualrun.compare.report.writing import write_all  # matplotlib and scipy take a second to load

        write_all(results, folder)
