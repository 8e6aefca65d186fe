"""The seeds of one replay, side by side on the executors of studies."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from qualrun.compare.replay import policies
from qualrun.compare.replay.trouble import World
from qualrun.compare.study import executors
from qualrun.compare.study.own import own_method
from qualrun.compare.study.plan import Errand, RunOutcome, Setting
from qualrun.compare.study.replays import policy_of
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.schedule import Schedule

_WAIT_SECONDS = 0.02


@contextmanager
def sent_out(
    chosen: Mapping[str, tuple[policies.Policy, dict[str, Any]]],
    worlds: Mapping[int, World],
    jobs: int,
    scheduler: Any,
) -> Iterator[dict[str, list[Callable[[], Schedule]]]]:
    """Start each policy in each world. For each label and seed, it gives a function that waits for the schedule."""
    with executors.local(jobs, 1) if scheduler is None else executors.cluster(scheduler, 1) as executor:
        waits: dict[str, list[Callable[[], Schedule]]] = {}
        for label, (policy, options) in chosen.items():
            own = own_method(policy, Path())[0] if callable(policy) else None
            setting = Setting(label if own else str(policy), options, None, 1, own, replay=True)
            errands = [Errand(setting, partial(_replayed, setting, world, seed)) for seed, world in worlds.items()]
            waits[label] = [partial(_awaited, executor, executor.submit(errand), own is None) for errand in errands]
        yield waits


def _replayed(setting: Setting, world: World, seed: int) -> Schedule:
    return policies.replayed(world, policy_of(setting, world.instance), setting.parameters, seed)


def _awaited(executor: executors.Executor, future: Any, is_ours: bool) -> Schedule:
    answer: Schedule | RunOutcome | None = None
    while not future.done() or (answer := executor.collect(future)) is None:
        time.sleep(_WAIT_SECONDS)
    if isinstance(answer, RunOutcome):
        raise (RuntimeError if is_ours else InputError)(f"it {answer.error}")
    return answer
