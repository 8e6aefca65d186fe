"""Doing the runs that a store lacks."""

from collections.abc import Callable
from queue import Empty, SimpleQueue
from typing import Any

from qualrun.compare.planning.methods import DEFAULT_PROOF_SECONDS, method_named
from qualrun.compare.study import executors
from qualrun.compare.study.plan import Case, RunOutcome, ScheduleFiles, Setting, Study, Task
from qualrun.compare.study.schedule_files import read_run
from qualrun.compare.study.store import Store

_GRACE_SECONDS = 3.0
_BUILT_IN_GRACE_SECONDS = 60.0  # they keep their own limits, so this only catches a bug
_FOREVER = 1e9
_WAIT_SECONDS = 0.05  # then what has ended is committed; and on Windows an endless wait would not hear Ctrl-C


def complete(
    study: Study, store: Store, jobs: int, scheduler: Any, on_progress: Callable[[int, int], None] | None
) -> None:
    """Do what is missing, and store each run as it ends. `on_progress` gets the runs done and to do."""
    tasks = missing(study, store)
    if on_progress:
        on_progress(0, len(tasks))
    threads, done = study.certifier.threads, 0

    def keep(task: Task, outcome: RunOutcome) -> None:
        nonlocal done
        store.add(task.case.key, task.setting.key, task.seed, outcome)
        done += 1
        if on_progress:
            on_progress(done, len(tasks))

    for task in tasks:
        if isinstance(task.setting.own, ScheduleFiles):
            keep(task, read_run(task.setting.own, task))
    if done == len(tasks):
        return
    with executors.local(jobs, threads) if scheduler is None else executors.cluster(scheduler, threads) as executor:
        waiting = (task for task in tasks if not isinstance(task.setting.own, ScheduleFiles))
        under_way: dict[Any, Task] = {}
        ended: SimpleQueue[Any] = SimpleQueue()
        lost: list[Any] = []
        while done < len(tasks):
            # A finished run never waits for a long queue to be filled.
            while len(under_way) < executor.capacity and ended.empty() and (later := next(waiting, None)):
                future = executor.submit(later)
                under_way[future] = later
                future.add_done_callback(ended.put)
            try:
                future = ended.get(timeout=_WAIT_SECONDS)
            except Empty:
                store.commit()
                while lost:
                    ended.put(lost.pop())
            else:
                if (outcome := executor.collect(future)) is None:
                    lost.append(future)
                else:
                    keep(under_way.pop(future), outcome)


def missing(study: Study, store: Store) -> list[Task]:
    """The runs to do, an instance at a time: so methods share any drift in speed, and part is a sample.

    Schedule files are always read again, as they may have changed.
    """
    finished, proved = store.finished(), store.proved()
    runs = [(entry.setting, seed) for seed in study.seeds for entry in study.entries]
    from_files = {entry.setting.key for entry in study.entries if isinstance(entry.setting.own, ScheduleFiles)}
    finished = {run for run in finished if run[1] not in from_files}
    tasks = []
    for case in study.cases:
        certified = case.certificate or case.key in proved
        timeout = {s.key: _timeout(s, case, study.grace) for s in (study.certifier, *(s for _, s in study.entries))}
        for setting, seed in runs if certified else [(study.certifier, 0), *runs]:
            if (run := (case.key, setting.key, seed)) not in finished:
                finished.add(run)
                tasks.append(Task(case, setting, seed, timeout[setting.key]))
    return tasks


def _timeout(setting: Setting, case: Case, grace: float | None) -> float | None:
    limit = case.seconds(setting.time_limit)
    if limit is None:
        if setting.own or setting.replay or not method_named(setting.method).exact:
            return None
        limit = DEFAULT_PROOF_SECONDS
    if grace is None or not setting.own:
        grace = limit + (_GRACE_SECONDS if setting.own else _BUILT_IN_GRACE_SECONDS)
    return limit + grace if limit + grace < _FOREVER else None
