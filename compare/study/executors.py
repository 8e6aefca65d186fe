"""Where runs are done: on local processes, or on a Dask cluster. Either way a pool of workers watches each run."""

import os
import platform
import uuid
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NamedTuple

from qualrun.compare.study.performing import failure
from qualrun.compare.study.plan import Errand, RunOutcome, Task
from qualrun.compare.study.workers import WorkerPool
from qualrun.instances.problem.errors import InputError, QualrunWarning

_CONNECT_SECONDS = 10
_FETCH_SECONDS = 30  # for a finished result, which may be lost even as it is fetched
_TASKS_ON_A_CLUSTER = 2048

_pools: defaultdict[str, WorkerPool] = defaultdict(WorkerPool)  # on a Dask worker, one for each study


class Executor(NamedTuple):
    """`submit` gives a future, and `capacity` tasks may be under way.

    Once a future is done, `collect` gives its outcome, or None if that was lost and is being made again.
    """

    submit: Callable[[Task | Errand], Any]
    collect: Callable[[Any], RunOutcome | None]
    capacity: int


@contextmanager
def local(jobs: int, threads: int) -> Iterator[Executor]:
    """`jobs` runs at a time on this machine."""
    _warn_if_crowded(jobs, threads, len(_cores()))
    workers, pool = WorkerPool(), ThreadPoolExecutor(jobs)
    try:
        yield Executor(lambda task: pool.submit(workers.perform, task), lambda future: future.result(), 2 * jobs)
    finally:
        workers.close()
        pool.shutdown(cancel_futures=True)


@contextmanager
def cluster(scheduler: Any, threads: int) -> Iterator[Executor]:
    """One run for each thread of each worker of a Dask scheduler, given by its address or a Client."""
    token = uuid.uuid4().hex
    with ExitStack() as stack:
        client = _connected(scheduler, stack)
        _inspect_workers(client, threads)
        pending: set[Any] = set()

        def submit(task: Task | Errand) -> Any:
            future = client.submit(_perform, token, _OpaqueTask(task), pure=False)
            pending.add(future)
            return future

        def collect(future: Any) -> RunOutcome | None:
            if (outcome := _collected(future)) is not None:
                pending.discard(future)
            return outcome

        try:
            yield Executor(submit, collect, _TASKS_ON_A_CLUSTER)
        finally:
            if client.status == "running":
                with suppress(Exception):  # the scheduler may be gone
                    client.cancel(list(pending))
                    client.run(_close_pool, token, on_error="ignore")


class _OpaqueTask:
    """Keeps Dask from taking a task's tuples apart in search of futures."""

    def __init__(self, task: Task | Errand) -> None:
        self.task = task


def _perform(token: str, opaque: _OpaqueTask) -> RunOutcome:
    return _pools[token].perform(opaque.task)


def _close_pool(token: str) -> None:
    _pools[token].close()


def _connected(scheduler: Any, stack: ExitStack) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs the extra cluster, which is: pip install distributed") from None
    if isinstance(scheduler, Client):
        return scheduler
    if not isinstance(scheduler, str):
        raise InputError(f"a scheduler is an address or a distributed.Client, not {scheduler!r:.60}")
    try:
        return stack.enter_context(Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False))  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from None


def _inspect_workers(client: Any, threads: int) -> None:
    try:
        places = client.run(_place)
    except Exception as error:
        raise InputError(f"the Dask workers cannot run qualrun; is it installed on each? ({error})") from None
    if not places:
        warnings.warn("the scheduler has no workers yet; the study waits for them", QualrunWarning, stacklevel=2)
    jobs: defaultdict[tuple[str, tuple[int, ...]], int] = defaultdict(int)
    for address, count in client.nthreads().items():
        if address in places:
            jobs[places[address]] += count
    if jobs:
        (_, cores), count = max(jobs.items(), key=lambda item: item[1] / len(item[0][1]))
        _warn_if_crowded(count, threads, len(cores))


def _collected(future: Any) -> RunOutcome | None:
    """A result dies with the worker that holds it. To wait for the new one would keep other runs from the store."""
    from distributed import KilledWorker

    if not future.done():
        return None
    try:
        outcome: RunOutcome = future.result(timeout=_FETCH_SECONDS)
    except TimeoutError:
        return None
    except KilledWorker:
        return failure("crashed: every Dask worker that took it died")._replace(environment="{}")
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt):
            raise
        raise ConnectionError(
            f"the Dask cluster failed ({type(error).__name__}: {error}); the finished runs are stored"
        ) from error
    return outcome


def _place() -> tuple[str, tuple[int, ...]]:
    return platform.node(), _cores()


def _cores() -> tuple[int, ...]:
    if hasattr(os, "sched_getaffinity"):
        return tuple(sorted(os.sched_getaffinity(0)))
    return tuple(range(os.cpu_count() or 1))


def _warn_if_crowded(jobs: int, threads: int, cores: int) -> None:
    if jobs * threads > cores:
        warnings.warn(
            f"jobs times threads ({jobs} x {threads}) exceed the cores ({cores}), so runs slow each other "
            "and time limits buy less work; lower either for times that can be compared",
            QualrunWarning,
            stacklevel=2,
        )
