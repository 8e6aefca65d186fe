"""Calling a user's own method inside the worker process, with loading and compiling off the clock."""

import pickle
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

from qualrun.compare.study.modules import SourceImporter
from qualrun.compare.study.own import OwnMethod, arguments
from qualrun.compare.study.plan import Stage, Task
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import evaluate
from qualrun.instances.problem.instance import Instance
from qualrun.instances.problem.result import Result
from qualrun.instances.sets.packing import unpack_instance

_functions: dict[str, Callable[..., Any]] = {}
_copy_to_lend = lru_cache(maxsize=2)(unpack_instance)


class BadSchedule(Exception):
    """The evaluator refused what a user's method returned."""


def run_own(own: OwnMethod, instance: Instance, task: Task, enter: Callable[[Stage], None]) -> Result:
    """Call the method and price its answer. A call during which numba loaded or compiled is made again."""
    function = _loaded(own)
    with _noting_compiles(enter) as compiles:
        enter("running")
        result = _call(function, instance, task)
    if compiles:
        enter("running")
        result = _call(function, instance, task)
    return result


def _loaded(own: OwnMethod) -> Callable[..., Any]:
    if own.digest not in _functions:
        sys.meta_path.insert(0, SourceImporter(own.sources))
        sys.path += [entry for entry in own.path if entry not in sys.path]
        function, warm_up = pickle.loads(own.pickled)
        if warm_up:
            warm_up()
        _functions[own.digest] = function
    return _functions[own.digest]


def _call(function: Callable[..., Any], instance: Instance, task: Task) -> Result:
    """The method gets a copy of the instance, so nothing that it does to that can change the price."""
    lent = _copy_to_lend(task.case.content, task.case.name)
    positional, keywords = arguments(function, lent, task.seed, task.setting.time_limit or 0.0)
    started = time.perf_counter()
    answer = function(*positional, **keywords, **task.setting.parameters)
    seconds = time.perf_counter() - started
    try:
        # Only a schedule is taken from a user's Result: a bound needs a proof of ours.
        schedule = evaluate(instance, answer)
    except InputError as error:
        raise BadSchedule(error) from None
    if hasattr(answer, "__next__"):  # a generator does its work while it is priced
        seconds = time.perf_counter() - started
    return Result(task.setting.method, schedule, None, seconds)


@contextmanager
def _noting_compiles(enter: Callable[[Stage], None]) -> Iterator[list[str]]:
    """A list that is not empty afterwards if numba was at work. A method without numba never imports it."""
    compiles: list[str] = []
    if "numba" not in sys.modules:
        yield compiles
        compiles += ["import"] * ("numba" in sys.modules)
        return

    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        depth = 0

        def on_start(self, _: object) -> None:
            self._move(1, "loading")

        def on_end(self, _: object) -> None:
            self._move(-1, "running")

        def _move(self, step: int, stage: Stage) -> None:
            with lock:
                self.depth += step
                if self.depth == (stage == "loading"):
                    compiles.append(stage)
                    enter(stage)

    lock = threading.Lock()
    with event.install_listener("numba:compiler_lock", Listener()):
        yield compiles
