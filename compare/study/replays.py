"""A replay policy as a method of a study. Its answer is what ran."""

import time
from collections.abc import Callable

from qualrun.compare.replay import policies
from qualrun.compare.study.answers import Refused
from qualrun.compare.study.calling import loaded
from qualrun.compare.study.compiles import without_compiling
from qualrun.compare.study.own import OwnMethod
from qualrun.compare.study.plan import Stage, Task
from qualrun.instances.problem.instance import Instance
from qualrun.instances.problem.result import Result


def run_policy(instance: Instance, task: Task, enter: Callable[[Stage], None]) -> Result:
    """Run the instance's lots as a stream, of which the policy knows only the past."""
    setting = task.setting
    if instance.lots is None:
        raise Refused("a replay needs lots, but its families have only counts of jobs")
    policy: policies.Policy = setting.method
    if isinstance(setting.own, OwnMethod):
        policy = loaded(setting.own).function
    policies.warm_up(policy)

    def replay() -> Result:
        enter("running")
        started = time.perf_counter()
        schedule = policies.replayed(instance, policy, seed=task.seed, **setting.parameters)
        return Result(setting.method, schedule, None, time.perf_counter() - started)

    return without_compiling(replay, enter)
