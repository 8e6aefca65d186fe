"""Doing the runs that a store lacks."""

from collections.abc import Callable
from queue import SimpleQueue
from typing import Any

from qualrun.compare.methods import DEFAULT_PROOF_SECONDS, method_named
from qualrun.compare.study import venues
from qualrun.compare.study.plan import Setting, Study, Task
from qualrun.compare.study.store import Store

_GRACE_SECONDS = 3.0
_BUILT_IN_GRACE_SECONDS = 60.0  # they keep their own limits, so this only catches a bug
_FOREVER = 1e9


def complete(
    study: Study, store: Store, jobs: int, scheduler: Any, on_progress: Callable[[int, int], None] | None
) -> None:
    """Do what is missing, and store each run as it ends. `on_progress` gets the runs done and to do."""
    store.begin(study)
    tasks = missing(study, store)
    if on_progress:
        on_progress(0, len(tasks))
    if not tasks:
        return
    threads = study.certifier.threads
    with venues.local(jobs, threads) if scheduler is None else venues.cluster(scheduler, threads) as venue:
        waiting = iter(tasks)
        under_way: dict[Any, Task] = {}
        ended: SimpleQueue[Any] = SimpleQueue()
        for done in range(1, len(tasks) + 1):
            # A finished run never waits for a long queue to be filled.
            while len(under_way) < venue.room and ended.empty() and (task := next(waiting, None)):
                future = venue.submit(task)
                under_way[future] = task
                future.add_done_callback(ended.put)
            future = ended.get()
            task = under_way.pop(future)
            store.add(task.case.key, task.setting.key, task.seed, venue.collect(future))
            if on_progress:
                on_progress(done, len(tasks))


def missing(study: Study, store: Store) -> list[Task]:
    """The runs to do, an instance at a time: so methods share any drift in speed, and part is a sample."""
    finished, proved = store.finished(), store.proved()
    runs = [(entry.setting, seed) for seed in study.seeds for entry in study.entries]
    patience = {s.key: _patience(s, study.grace) for s in (study.certifier, *(e.setting for e in study.entries))}
    tasks = []
    for case in study.cases:
        certified = case.certificate or case.key in proved
        for setting, seed in runs if certified else [(study.certifier, 0), *runs]:
            if (run := (case.key, setting.key, seed)) not in finished:
                finished.add(run)
                tasks.append(Task(case, setting, seed, patience[setting.key]))
    return tasks


def _patience(setting: Setting, grace: float | None) -> float | None:
    limit = setting.time_limit
    if limit is None:
        if not method_named(setting.method).exact:
            return None
        limit = DEFAULT_PROOF_SECONDS
    if grace is None or not setting.own:
        grace = limit + (_GRACE_SECONDS if setting.own else _BUILT_IN_GRACE_SECONDS)
    return limit + grace if limit + grace < _FOREVER else None
