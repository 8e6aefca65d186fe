"""One `solve` for every method."""

import math
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from qualrun.compare.methods import DEFAULT_METHOD, DEFAULT_PROOF_SECONDS, Method, method_named
from qualrun.engine.parameters import checked_real
from qualrun.engine.run import Run
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import ScheduleLike, evaluate
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import Instance
from qualrun.instances.problem.quantities import checked_count
from qualrun.instances.problem.result import Progress, Result

_MOST_THREADS = 1024


def solve(
    instance: Instance,
    method: str = DEFAULT_METHOD,
    *,
    time_limit: float | None = None,
    seed: int = 0,
    threads: int | None = None,
    start: ScheduleLike | None = None,
    on_progress: Callable[[Progress], None] | None = None,
    **parameters: object,
) -> Result:
    """Schedule an instance. Further keywords are the method's own parameters.

    Without `time_limit` an exact method gets 60 s (`math.inf` lifts that), and a heuristic runs its
    iterations. An exact method never returns worse than `start` or the grouped schedule. Ctrl-C ends the
    run, and the best schedule so far comes back with `interrupted` set.
    """
    instance = checked_instance(instance)
    chosen = method_named(method)
    settings = chosen.checked_parameters(parameters)
    if start is not None and not chosen.exact:
        raise InputError(f"{method} takes no start schedule; only the exact methods do")
    if on_progress is not None and not callable(on_progress):
        raise InputError(f"on_progress must be a function that takes a Progress, not {on_progress!r:.60}")
    first = None if start is None else evaluate(instance, start)
    limit, seed, threads = (
        _checked_limit(time_limit, chosen),
        checked_count(seed, "seed"),
        _checked_threads(threads),
    )
    solver = chosen.load()

    run = Run(instance, time_limit=limit, seed=seed, threads=threads, on_progress=on_progress)
    with _ctrl_c_stops(run):
        if first is not None:
            run.offer(first)
        if chosen.exact:
            run.raise_bound(0)
            run.offer(grouped_schedule(instance))
        solver(run, settings)
    best = run.best or grouped_schedule(instance)
    return Result(method, best, run.bound, run.seconds, tuple(run.trace), run.interrupted)


def checked_instance(instance: object) -> Instance:
    """Refuse a path or a table given in place of an instance."""
    if not isinstance(instance, Instance):
        raise InputError(f"an Instance is needed, not {type(instance).__name__}; qualrun.read makes one")
    return instance


def _checked_limit(time_limit: float | None, method: Method) -> float:
    if time_limit is None:
        return DEFAULT_PROOF_SECONDS if method.exact else math.inf
    limit = checked_real(time_limit, "the time limit")
    if limit < 0:
        raise InputError(f"the time limit must not be negative, but is {time_limit}")
    return limit


def _checked_threads(threads: int | None) -> int | None:
    if threads is None:
        return None
    count = checked_count(threads, "threads")
    if not 1 <= count <= _MOST_THREADS:
        raise InputError(f"threads must be from 1 to {_MOST_THREADS}, not {threads}")
    return count


@contextmanager
def _ctrl_c_stops(run: Run) -> Iterator[None]:
    """Make Ctrl-C set the run's flag, unless the program has its own plan for it. A second one raises."""
    on_main_thread = threading.current_thread() is threading.main_thread()
    if not on_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return

    def stop(*_: object) -> None:
        run.interrupted = True
        signal.signal(signal.SIGINT, signal.default_int_handler)

    signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
