"""The two activities for a crowded group: the exact search on all of it, and on two of its machines at a time."""

from collections import deque
from collections.abc import Generator, Iterator
from functools import cache

import numpy as np

from qualrun.engine.activity import within
from qualrun.engine.run import Run
from qualrun.heuristics.groups.costs import time_step
from qualrun.instances.problem.arrays import Ints, makespan_at, overhead_at
from qualrun.instances.problem.evaluator import price
from qualrun.instances.problem.features import LIMITS_IN_TIME
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import Instance, features_of, group_of
from qualrun.instances.problem.schedule import Schedule, ledger_of
from qualrun.instances.sets.generator import generate
from qualrun.models.groups.crowded.balancing import Balancing
from qualrun.models.groups.crowded.pricing import MOST_STEPS
from qualrun.models.groups.crowded.stages import MOST_JOBS

# A crowded machine's jobs, in median thresholds. With fewer, few families return, and their shares prove sooner.
# High thresholds let many families into a prefix, which makes the tables here large, so they ask for more.
_CROWDED, _HIGH_THRESHOLD, _CROWDED_IF_HIGH = 1.5, 10, 3
_MOST_FAMILIES, _MOST_MACHINES = 22, 16  # of one search, whose table holds nearly every small set of families
_MOST_IN_A_PAIR = 15  # families
_PAIR_WORK = 30_000_000  # a search on two machines is given up after this
_PAUSE = 100_000_000  # units of work, which go to the other activities


def is_crowded(instance: Instance) -> bool:
    """Whether the activities here can take the instance, and are likely to pay."""
    group = group_of(instance)
    machines, waiting = len(group.free_at), group.jobs > 0
    if LIMITS_IN_TIME in features_of(instance) or machines == 1 or not waiting.any():
        return False
    median = int(np.sort(group.threshold[waiting])[waiting.sum() // 2])
    fewest = median * (_CROWDED_IF_HIGH if median > _HIGH_THRESHOLD else _CROWDED)
    return bool(
        2 * waiting.sum() <= max(2 * _MOST_FAMILIES, machines * _MOST_IN_A_PAIR)
        and fewest <= instance.jobs / machines <= MOST_JOBS
        and group.jobs.max() <= MOST_JOBS
        and group.horizon <= MOST_STEPS * time_step(group)
    )


def proving(run: Run, most_bytes: int) -> Iterator[int]:
    """Raise the run's bound and offer schedules, unless the group is too large. Yields the work done."""
    group = group_of(run.instance)
    families, machines = np.flatnonzero(group.jobs), np.arange(len(group.free_at))
    if run.best is None or len(families) > _MOST_FAMILIES or len(machines) > _MOST_MACHINES:
        return
    search = _search_on(run.best, machines, most_bytes)[1]
    for work in search.steps():
        if (runs := search.runs) is not None:
            run.offer(price(run.instance, families[runs[0]], runs[1], runs[2]))
            search.runs = None
        run.raise_bound(overhead_at(group, search.bound))
        yield work
        search.bound = max(search.bound, makespan_at(group, run.bound or 0))
        search.best = min(search.best, makespan_at(group, run.overhead or 0))


def pairing(run: Run, most_bytes: int) -> Iterator[int]:
    """Share the jobs of two machines anew so that the later ends as early as it can, again and again.

    The machine that ends last goes first, with the one that ends first. Once no pair gains, this waits for another
    activity to find a better schedule. Yields the work done.
    """
    group = group_of(run.instance)
    while run.best is not None and len(group.free_at) > 2:
        schedule = run.best
        tried: set[tuple[int, int]] = set()
        while (pair := _next_pair(schedule, tried)) is not None:
            run.offer(schedule := (yield from _balanced(schedule, pair, tried, most_bytes)))
        seen = run.overhead
        while run.overhead == seen:
            yield _PAUSE


@cache
def warm_up() -> None:
    """Compile or load every kernel."""
    run = Run(generate("paper", 6, machines=2))
    run.offer(grouped_schedule(run.instance))
    deque(proving(run, 10**7), 0)


def _next_pair(schedule: Schedule, tried: set[tuple[int, int]]) -> Ints | None:
    ends = (group_of(schedule.instance).free_at + _lengths(schedule)).tolist()
    rising = sorted(range(len(ends)), key=ends.__getitem__)
    for place in reversed(range(len(rising))):
        for other in rising[:place]:
            if (key := (min(other, rising[place]), max(other, rising[place]))) not in tried:
                return np.array(key)
    return None


def _balanced(
    schedule: Schedule, pair: Ints, tried: set[tuple[int, int]], most_bytes: int
) -> Generator[int, None, Schedule]:
    """The schedule with the pair's jobs shared anew. A machine that has changed is tried with every other again."""
    ledger, (first, second) = ledger_of(schedule), pair.tolist()
    tried.add((first, second))
    others = ~np.isin(ledger.machine, pair)
    yield 20_000 + 50 * len(others) + 5 * len(tried)
    if not 0 < len(np.unique(ledger.family[~others])) <= _MOST_IN_A_PAIR:
        return schedule
    families, search = _search_on(schedule, pair, most_bytes)
    yield from within(search.steps(), _PAIR_WORK)
    if search.runs is None:
        return schedule
    tried -= {key for key in tried if (first in key) != (second in key)}
    kept = (ledger.family[others], ledger.jobs[others], ledger.machine[others])
    new = (families[search.runs[0]], search.runs[1], pair[search.runs[2]])
    return price(schedule.instance, *np.hstack((kept, new)))


def _lengths(schedule: Schedule) -> Ints:
    group, ledger = group_of(schedule.instance), ledger_of(schedule)
    lengths = np.zeros_like(group.free_at)
    np.add.at(
        lengths, ledger.machine, ledger.setup + ledger.qual_run + ledger.jobs * group.processing[ledger.family]
    )
    return lengths


def _search_on(schedule: Schedule, machines: Ints, most_bytes: int) -> tuple[Ints, Balancing]:
    """The families that these machines run, and a search on just their jobs. The machines are in rising order."""
    group, ledger = group_of(schedule.instance), ledger_of(schedule)
    own = np.isin(ledger.machine, machines)
    families, column = np.unique(ledger.family[own], return_inverse=True)
    loads = np.zeros((len(machines), len(families)), np.int64)
    np.add.at(loads, (np.searchsorted(machines, ledger.machine[own]), column), ledger.jobs[own])
    is_set_up, cells = group.set_up[machines, None] == families, np.ix_(machines, families)
    part = group._replace(
        **{
            name: getattr(group, name)[families]
            for name in ("processing", "setup", "qual_run", "threshold", "valid_for")
        },
        **{name: getattr(group, name)[cells] for name in ("slack", "expiry", "can_run")},
        jobs=loads.sum(axis=0),
        free_at=group.free_at[machines],
        set_up=np.where(is_set_up.any(axis=1), is_set_up.argmax(axis=1), -1),
    )
    return families, Balancing(part, loads, _lengths(schedule)[machines], most_bytes)
