"""Noticing that numba loads or compiles in the middle of a user's method, so that this is not taken for a hang."""

import importlib.util
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from qualrun.compare.study.plan import Stage
from qualrun.instances.problem.result import Result


def without_compiling(run: Callable[[], Result], enter: Callable[[Stage], None]) -> Result:
    """Do a run, and do it again if numba was at work in it. A method without numba never imports it."""
    with ExitStack() as stack:
        watch = _Watch(enter, stack)
        if "numba" in sys.modules:
            watch.listen()
        else:
            sys.meta_path.insert(0, watch)
            stack.callback(sys.meta_path.remove, watch)
        result = run()
    return run() if watch.stages else result


class _Watch:
    """Tells `enter` when numba starts and stops working. As a finder of modules it sees numba's import, too."""

    def __init__(self, enter: Callable[[Stage], None], stack: ExitStack) -> None:
        self.stages: list[Stage] = []
        self._enter, self._stack = enter, stack
        self._lock, self._depth, self._seeking = threading.Lock(), 0, False

    def listen(self) -> None:
        from numba.core import event

        move = self._move

        class Listener(event.Listener):  # type: ignore[misc]
            def on_start(self, _: object) -> None:
                move(1, "loading")

            def on_end(self, _: object) -> None:
                move(-1, "running")

        self._stack.enter_context(event.install_listener("numba:compiler_lock", Listener()))

    def find_spec(self, name: str, *_: object, **__: object) -> ModuleSpec | None:
        if name != "numba" or self._seeking:
            return None
        self._seeking = True
        spec = importlib.util.find_spec(name)
        self._seeking = False
        if spec is not None:
            loader: Any = spec.loader
            execute = loader.exec_module

            def exec_module(module: ModuleType) -> None:
                loader.exec_module = execute
                self._move(1, "loading")
                try:
                    execute(module)
                    self.listen()
                finally:
                    self._move(-1, "running")

            loader.exec_module = exec_module
        return spec

    def _move(self, step: int, stage: Stage) -> None:
        with self._lock:
            self._depth += step
            if self._depth == (stage == "loading"):
                self.stages.append(stage)
                self._enter(stage)
