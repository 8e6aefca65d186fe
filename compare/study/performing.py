"""One run, as the worker process does it."""

import json
import os
import platform
import re
import traceback
from collections.abc import Callable
from functools import cache, lru_cache
from importlib import metadata
from pathlib import Path
from typing import Any

import numpy as np

from qualrun.compare.planning.methods import method_named
from qualrun.compare.planning.solving import solve
from qualrun.compare.study import calling
from qualrun.compare.study.answers import Refused, RunFailed
from qualrun.compare.study.modules import is_installed
from qualrun.compare.study.own import OwnMethod
from qualrun.compare.study.plan import LOT_MEASURES, REFUSED, Case, Errand, RunOutcome, Stage, Task
from qualrun.compare.study.program import Program
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import Instance
from qualrun.instances.problem.lot import MOST_LOTS
from qualrun.instances.problem.result import Progress, Result, bound_ticks_of
from qualrun.instances.problem.schedule import ledger_of
from qualrun.instances.sets.packing import pack_schedule, packed_format

_MOST_TRACE_POINTS = 200
_LONGEST_REASON = 800
_LIBRARIES = ("qualrun", "numpy", "numba", "ortools", "highspy", "pyomo")

_instance = lru_cache(maxsize=2)(Case.instance)


def perform(task: Task, enter: Callable[[Stage], None]) -> RunOutcome:
    """Load what the run needs and run it, telling `enter` of each stage. Any exception is a failure."""
    setting, note = task.setting, None
    try:
        instance = _instance(task.case)
        if setting.replay:
            from qualrun.compare.study.replays import run_policy

            result = run_policy(instance, task, enter)
        elif isinstance(setting.own, OwnMethod):
            result = calling.run_own(setting.own, instance, task, enter)
        elif isinstance(setting.own, Program):
            from qualrun.compare.study.launching import run_program  # only it needs the reader of files

            enter("watching")
            result, note = run_program(setting.own, instance, task)
        else:
            result = _run_built_in(instance, task, enter)
    except RunFailed as error:
        return failure(str(error))
    except Refused as error:
        return failure(f"{REFUSED}{error}")
    except BaseException as error:
        return failure(f"raised {type(error).__name__}: {error}{_place(error)}")
    return (
        failure("was interrupted") if result.interrupted else outcome_of(result, environment())._replace(note=note)
    )


def run_errand(errand: Errand, enter: Callable[[Stage], None]) -> object:
    """What its call returns, however long that takes. Any exception is a failure."""
    enter("watching")
    try:
        return errand.call()
    except BaseException as error:
        return failure(f"raised {type(error).__name__}: {error}{_place(error)}")


def _run_built_in(instance: Instance, task: Task, enter: Callable[[Stage], None]) -> Result:
    setting = task.setting
    method = method_named(setting.method)
    try:
        method.module_for(instance)
    except InputError as error:
        raise Refused(error) from None
    method.load(instance)
    enter("running")
    budget = {"time_limit": task.time_limit, "seed": task.seed, "threads": setting.threads}
    return solve(instance, setting.method, **budget, **setting.parameters)  # type: ignore[arg-type]


def failure(reason: str) -> RunOutcome:
    """The outcome of a run that gave no schedule."""
    line = "; ".join(reason.splitlines()).encode(errors="backslashreplace").decode()
    return RunOutcome(line[:_LONGEST_REASON] + "..." * (len(line) > _LONGEST_REASON), environment=environment())


def outcome_of(result: Result, where: str = "{}") -> RunOutcome:
    """A result as the store keeps it."""
    ledger, instance = ledger_of(result.schedule), result.instance
    measures = result.measures if packed_format(instance) > 2 and instance.jobs <= MOST_LOTS else {}
    values = {"value": result.value, "value_bound": result.value_bound} | {m: measures.get(m) for m in LOT_MEASURES}
    in_units: dict[str, Any] = {key: float(value) for key, value in values.items() if value is not None}
    return RunOutcome(
        None,
        ledger.overhead,
        bound_ticks_of(result),
        ledger.makespan,
        result.ratio,
        result.setups,
        result.qual_runs,
        result.seconds,
        pack_schedule(result.schedule),
        _improvements(result),
        ledger.score,
        environment=where,
        **in_units,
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


def _improvements(result: Result) -> bytes:
    points: list[tuple[float, int, float]] = []
    for point in (*result.trace, Progress(result.seconds, None, result.overhead, None, result.value)):
        score = getattr(point, result.gap_on)
        if not points or score < points[-1][2]:
            points.append((point.seconds, point.iteration or 0, score))
    table = np.array(points, dtype="<f8")
    table[:, 1] = np.maximum.accumulate(table[:, 1])
    if len(table) > _MOST_TRACE_POINTS:
        table = table[np.linspace(0, len(table) - 1, _MOST_TRACE_POINTS).round().astype(int)]
    return table.tobytes()


def _place(error: BaseException) -> str:
    """The innermost line of the traceback that is in no library."""
    frames = traceback.extract_tb(error.__traceback__)
    own = [f for f in frames if not is_installed(f.filename) and not f.filename.startswith("<frozen")]
    own = [frame for frame in own if frame.filename not in (__file__, calling.__file__)]
    return f" ({Path(own[-1].filename).name}, line {own[-1].lineno})" if own else ""


def _version(name: str) -> str | None:
    try:
        return metadata.version(name)
    except metadata.PackageNotFoundError:
        return None
