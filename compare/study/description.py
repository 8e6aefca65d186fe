"""From a study file, a bundled study or the same keys in Python to a checked study."""

import os
from collections.abc import Callable, Collection, Mapping
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

from qualrun.compare.planning.methods import DEFAULT_METHOD
from qualrun.compare.planning.solving import MOST_THREADS
from qualrun.compare.study import cases, entries
from qualrun.compare.study.best_known import with_published
from qualrun.compare.study.limits import checked_limit
from qualrun.compare.study.measures import measures_from, with_usual
from qualrun.compare.study.plan import Case, Entry, Study
from qualrun.compare.study.values import MOST_RUNS, check_keys, checked_seeds, checked_text, listed
from qualrun.engine.parameters import checked_positive, checked_seconds
from qualrun.instances.files.faults import Faults
from qualrun.instances.files.toml_text import read_toml
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.objective import Objective
from qualrun.instances.problem.quantities import LARGEST

STUDY_FORMAT = 1
UNTITLED = "Comparison of methods"

_CERTIFY_SECONDS = 10.0
_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "title": checked_text,
    "instances": listed,
    "methods": listed,
    "seeds": lambda value, _: checked_seeds(value),
    "time_limit": checked_limit,
    "iterations": partial(checked_positive, most=LARGEST),
    "threads": partial(checked_positive, most=MOST_THREADS),
    "certify_time_limit": checked_limit,
    "grace": checked_seconds,
    "control": checked_text,
    "objective": lambda value, _: Objective(value),
}
_KEYS = ("format", *_CHECKS, "measures", "best_known")


def bundled_studies() -> dict[str, Path]:
    """The files of the bundled studies, by name."""
    folder = Path(str(files("qualrun.compare.study") / "data"))
    return {file.stem: file for file in sorted(folder.glob("*.toml"))}


def described(source: str | os.PathLike[str] | None, overrides: Mapping[str, Any]) -> Study:
    """The study in a file, with keys replaced. Paths in the file start from its folder."""
    file = None if source is None else _located(os.fspath(source))
    written = {} if file is None else _read(file)
    given = {key: value for key, value in overrides.items() if value is not None}
    faults, checked = Faults(), {}

    def place(key: str) -> str:
        return "" if key in given or file is None else str(source)

    def folder(key: str) -> Path:
        return Path() if key in given or file is None else file.parent

    for key, value in (written | given).items():
        with faults.catching(place(key)):
            check_keys({key: value}, _KEYS)
            if key in _CHECKS:
                checked[key] = _CHECKS[key](value, key)
            elif key == "measures":
                checked[key] = measures_from(value, folder(key))
    budget = entries.Budget(**{key: checked[key] for key in entries.Budget._fields if key in checked})
    all_cases: list[Case] = []
    all_entries: list[Entry] = []
    for key in ("instances", "methods"):
        with faults.catching(place(key)):
            if key not in written | given:
                raise InputError(f"the study has no {key}")
        for number, item in enumerate(checked.get(key, ()), 1):
            with faults.catching(place(key) and f"{place(key)}, item {number} of {key}"):
                if key == "instances":
                    all_cases += cases.cases_from(item, folder(key), _KEYS, checked.get("objective"))
                else:
                    all_entries += entries.entries_from(item, budget, folder(key), _KEYS)
    faults.raise_any()
    if "best_known" in written | given:
        all_cases = with_published(all_cases, (written | given)["best_known"], folder("best_known"))

    proof = entries.Budget(checked.get("certify_time_limit", _CERTIFY_SECONDS), None, budget.threads)
    study = Study(
        checked.get("title", file.stem if file else UNTITLED),
        cases.distinct(all_cases),
        entries.distinct(all_entries),
        checked.get("seeds", (0,)),
        budget.time_limit,
        budget.iterations,
        entries.built_in(DEFAULT_METHOD, {}, proof),
        checked.get("grace"),
        checked_control(checked.get("control"), [entry.label for entry in all_entries]),
        with_usual(checked.get("measures", ()), all_entries),
    )
    if (runs := len(study.cases) * len(study.entries) * len(study.seeds)) > MOST_RUNS:
        raise InputError(f"{runs:,} runs are more than the limit of {MOST_RUNS:,} in one study")
    return study


def checked_control(control: str | None, labels: Collection[str]) -> str | None:
    """The control method is one of the study's."""
    if control is not None and control not in labels:
        raise unknown_name("control method", control, labels)
    return control


def _located(source: str) -> Path:
    if os.path.isfile(source):  # noqa: PTH113  (that of Path raises on an overlong name)
        return Path(source)
    bundled = bundled_studies()
    if source not in bundled:
        raise unknown_name("study", source, [*map(str, sorted(Path(source).parent.glob("*.toml"))), *bundled])
    return bundled[source]


def _read(file: Path) -> dict[str, Any]:
    table = read_toml(file)
    version = table.get("format", STUDY_FORMAT)
    if version != STUDY_FORMAT:
        raise InputError(f"{file} has format {version!r}, but this qualrun reads format {STUDY_FORMAT}")
    return table
