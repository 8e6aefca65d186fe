"""Calling a user's own method inside the worker process, with loading and compiling off the clock."""

import pickle
import sys
import time
from collections.abc import Callable
from functools import lru_cache, partial

from qualrun.compare.study.answers import Improvements, Refused, RunFailed
from qualrun.compare.study.compiles import without_compiling
from qualrun.compare.study.modules import SourceImporter
from qualrun.compare.study.own import Callee, OwnMethod
from qualrun.compare.study.plan import Case, Stage, Task
from qualrun.compare.study.variables import assign
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import ScheduleLike, evaluate
from qualrun.instances.problem.instance import Instance, features_of
from qualrun.instances.problem.quantities import checked_count
from qualrun.instances.problem.result import Result

_PRICING_SECONDS = 0.1

_functions: dict[str, Callee] = {}
_copy_to_lend = lru_cache(maxsize=2)(Case.instance)


def run_own(own: OwnMethod, instance: Instance, task: Task, enter: Callable[[Stage], None]) -> Result:
    """Call the method and price its answer. A call during which numba loaded or compiled is made again."""
    return without_compiling(partial(_call, loaded(own), instance, task, enter), enter)


def loaded(own: OwnMethod) -> Callee:
    """The user's function in this process, warmed up."""
    if own.digest not in _functions:
        sys.meta_path.insert(0, SourceImporter(own.sources))
        sys.path += [entry for entry in own.path if entry not in sys.path]
        assign(pickle.loads(own.variables))
        function, warm_up = pickle.loads(own.pickled)
        if warm_up:
            warm_up()
        _functions[own.digest] = Callee(function)
    return _functions[own.digest]


def _call(callee: Callee, instance: Instance, task: Task, enter: Callable[[Stage], None]) -> Result:
    """The method gets a copy of the instance, so nothing that it does to that can change the price."""
    lent = _copy_to_lend(task.case)
    improvements, off_the_clock, forgiven = Improvements(), 0.0, 0.0

    def report(schedule: ScheduleLike, iteration: int | None = None) -> None:
        nonlocal off_the_clock, forgiven
        called = time.perf_counter()
        try:
            priced = evaluate(instance, schedule)
        except InputError as error:
            raise RunFailed(f"returned no valid schedule: {error}") from None
        # A generator does its work while it is priced.
        made = time.perf_counter() if hasattr(schedule, "__next__") else called
        count = None if iteration is None else checked_count(iteration, "the iteration")
        improvements.offer(priced, made - started - off_the_clock, count)
        own_seconds = made - started - off_the_clock
        off_the_clock += time.perf_counter() - made
        if off_the_clock > forgiven + _PRICING_SECONDS and own_seconds < (task.timeout or 0):
            forgiven = off_the_clock
            enter("running")  # the watch starts anew, so that our pricing does not make the method seem hung

    positional, keywords = callee.arguments(lent, task.seed, task.time_limit or 0.0, report)
    enter("running")
    started = time.perf_counter()
    try:
        answer = callee.function(*positional, **(keywords | task.setting.parameters))
    except NotImplementedError as error:
        if not (features := features_of(instance)):  # every method is to take the paper's problem
            raise
        raise Refused(str(error) or f"it cannot take {' or '.join(features)}") from None
    if answer is not None or improvements.best is None:
        report(answer)
    return improvements.result(task.setting.method, time.perf_counter() - started - off_the_clock)
