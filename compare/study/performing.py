"""One run, as the worker process does it."""

import json
import os
import pickle
import platform
import re
import sys
import time
import traceback
from collections.abc import Callable
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from qualrun.compare.methods import method_named
from qualrun.compare.solving import solve
from qualrun.compare.study.modules import SourceImporter, is_installed
from qualrun.compare.study.own import OwnMethod, arguments
from qualrun.compare.study.plan import Outcome, Task
from qualrun.instances.errors import InputError
from qualrun.instances.evaluator import evaluate
from qualrun.instances.packing import pack_schedule, unpack_instance
from qualrun.instances.problem import Instance, columns_of
from qualrun.instances.result import Progress, Result, bound_ticks_of
from qualrun.instances.schedule import ledger_of

_MOST_TRACE_POINTS = 200
_LONGEST_REASON = 500
_LIBRARIES = ("qualrun", "numpy", "numba", "ortools", "highspy", "pyomo")

_functions: dict[str, Callable[..., Any]] = {}
_instance = lru_cache(maxsize=2)(unpack_instance)


def perform(task: Task, on_start: Callable[[], None]) -> Outcome:
    """Load and compile all that the run needs, call `on_start`, and run it. Any exception is a failure."""
    setting = task.setting
    try:
        instance = _instance(task.case.content, task.case.name)
        if setting.own:
            function = _loaded(setting.own)
            on_start()
            result = _run_own(function, instance, task)
        else:
            method_named(setting.method).load()
            on_start()
            budget = {"time_limit": setting.time_limit, "seed": task.seed, "threads": setting.threads}
            result = solve(instance, setting.method, **budget, **setting.parameters)  # type: ignore[arg-type]
    except _BadSchedule as error:
        return failure(f"returned no valid schedule: {error}")
    except BaseException as error:
        return failure(f"raised {type(error).__name__}: {error}{_place(error)}")
    return failure("was interrupted") if result.interrupted else outcome_of(result, environment())


def failure(reason: str) -> Outcome:
    """The outcome of a run that gave no schedule."""
    line = "; ".join(reason.splitlines()).encode(errors="backslashreplace").decode()
    return Outcome(line[:_LONGEST_REASON] + "..." * (len(line) > _LONGEST_REASON), environment=environment())


def outcome_of(result: Result, where: str = "{}") -> Outcome:
    """A result as the store keeps it."""
    overhead, columns = ledger_of(result.schedule).overhead, columns_of(result.instance)
    return Outcome(
        None,
        overhead,
        bound_ticks_of(result),
        int(columns.jobs @ columns.processing) + overhead,
        result.ratio,
        result.setups,
        result.qual_runs,
        result.seconds,
        pack_schedule(result.schedule),
        _improvements(result),
        where,
    )


@cache
def environment() -> str:
    """The hardware and the versions of this process, as JSON."""
    listing = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    facts = {
        "processor": model[1] if model else platform.processor() or platform.machine(),
        "cores": os.cpu_count(),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
    }
    return json.dumps(facts | {name: _version(name) for name in _LIBRARIES})


class _BadSchedule(Exception):
    """The evaluator refused what a user's method returned."""


def _loaded(own: OwnMethod) -> Callable[..., Any]:
    if own.digest not in _functions:
        sys.meta_path.insert(0, SourceImporter(own.sources))
        sys.path += [entry for entry in own.path if entry not in sys.path]
        function, warm_up = pickle.loads(own.pickled)
        if warm_up:
            warm_up()
        _functions[own.digest] = function
    return _functions[own.digest]


def _run_own(function: Callable[..., Any], instance: Instance, task: Task) -> Result:
    positional, keywords = arguments(function, instance, task.seed, task.setting.time_limit or 0.0)
    started = time.perf_counter()
    answer = function(*positional, **keywords, **task.setting.parameters)
    seconds = time.perf_counter() - started
    try:
        # Only a schedule is taken from a user's Result: a bound needs a proof of ours.
        schedule = evaluate(instance, answer.schedule if isinstance(answer, Result) else answer)
    except InputError as error:
        raise _BadSchedule(error) from None
    if hasattr(answer, "__next__"):  # a generator does its work while it is priced
        seconds = time.perf_counter() - started
    return Result(task.setting.method, schedule, None, seconds)


def _improvements(result: Result) -> bytes:
    points: list[Progress] = []
    for point in (*result.trace, Progress(result.seconds, None, result.overhead, None)):
        if not points or point.overhead < points[-1].overhead:
            points.append(point)
    table = np.array([(p.seconds, p.iteration or 0, p.overhead) for p in points], dtype="<f8")
    table[:, 1] = np.maximum.accumulate(table[:, 1])
    if len(table) > _MOST_TRACE_POINTS:
        table = table[np.linspace(0, len(table) - 1, _MOST_TRACE_POINTS).round().astype(int)]
    return table.tobytes()


def _place(error: BaseException) -> str:
    """The innermost line of the traceback that is in no library."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if not is_installed(f.filename) and not f.filename.startswith("<frozen")]
    own = [frame for frame in own if frame.filename != __file__]
    return f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""


def _version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None
