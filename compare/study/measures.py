"""A user's own measures: functions of a schedule, applied to the stored runs. So a new one costs no run."""

import math
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

from qualrun.compare.study.own import located
from qualrun.compare.study.plan import Case, Entry, Measure, Study
from qualrun.compare.study.results import COLUMNS
from qualrun.compare.study.store import Store
from qualrun.compare.study.values import checked_text, listed
from qualrun.instances.problem.errors import InputError, QualrunWarning
from qualrun.instances.problem.schedule import Schedule
from qualrun.instances.sets.packing import unpack_schedule

_LONGEST_WAIT = "longest_wait"


def measures_from(given: object, folder: Path) -> tuple[Measure, ...]:
    """The key `measures`: functions or `module:function`, in a list or in a table by their columns' names."""
    items = given.items() if isinstance(given, Mapping) else [(None, item) for item in listed(given, "measures")]
    measures: dict[str, Measure] = {}
    for label, item in items:
        if not callable(item) and not (isinstance(item, str) and ":" in item):
            raise InputError(f"a measure is module:function or a callable, not {item!r:.60}")
        with located(item, folder) as (name, function):
            name = name.rpartition(":")[2] if label is None else checked_text(label, "a measure's name")
        if name in measures or name in COLUMNS:
            raise InputError(
                f"there is a column {name!r} already; name the measure, as in measures = {{ a = ... }}"
            )
        measures[name] = Measure(name, function)
    return tuple(measures.values())


def with_usual(measures: tuple[Measure, ...], entries: Iterable[Entry]) -> tuple[Measure, ...]:
    """Add the longest wait to a study of replays, since a policy can win on every sum by starving one lot."""
    if not any(entry.setting.replay for entry in entries) or any(m.name == _LONGEST_WAIT for m in measures):
        return measures
    from qualrun.compare.replay.outcomes import longest_wait_in

    return Measure(_LONGEST_WAIT, longest_wait_in), *measures


def measure_runs(study: Study, store: Store) -> None:
    """Store each measure of each of the study's schedules. A measure that fails leaves its cell empty."""
    faults: dict[str, str] = {}
    rows = []
    for case, setting, seed, schedule in _schedules(study, store) if study.measures else ():
        for measure in study.measures:
            try:
                rows.append((case.key, setting, seed, measure.name, _number(measure.function, schedule)))
            except (Exception, SystemExit) as error:
                faults.setdefault(measure.name, f"first on {case.name}: {type(error).__name__}: {error}")
    store.add_measured(rows)
    for name, fault in faults.items():
        message = f"the measure {name} failed, and its column has gaps; {fault}"
        warnings.warn(message, QualrunWarning, stacklevel=2)


def _schedules(study: Study, store: Store) -> Iterator[tuple[Case, str, int, Schedule]]:
    settings, seeds = {entry.setting.key for entry in study.entries}, set(study.seeds)
    for case in study.cases:
        instance = case.instance()
        for setting, seed, run in store.outcomes(case.key):
            if setting in settings and seed in seeds and run.schedule is not None:
                yield case, setting, seed, unpack_schedule(instance, run.schedule)


def _number(function: Callable[[Schedule], Any], schedule: Schedule) -> float | None:
    value = function(schedule)
    value = value.item() if getattr(value, "ndim", None) == 0 else value
    if value is not None and not (isinstance(value, Real) and not math.isinf(value)):
        raise TypeError(f"a measure is a finite number or None, not {value!r:.60}")
    return None if value is None else float(value)
