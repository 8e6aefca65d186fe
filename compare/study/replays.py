"""A replay policy as a method of a study. Its answer is what ran."""

import time
from collections.abc import Callable

from qualrun.compare.replay import policies
from qualrun.compare.replay.trouble import Trouble, world_of
from qualrun.compare.study.answers import Refused
from qualrun.compare.study.calling import loaded
from qualrun.compare.study.compiles import without_compiling
from qualrun.compare.study.own import OwnMethod
from qualrun.compare.study.plan import Setting, Stage, Task
from qualrun.instances.problem.instance import Instance
from qualrun.instances.problem.result import Result


def run_policy(instance: Instance, task: Task, enter: Callable[[Stage], None]) -> Result:
    """Run the instance's lots as a stream, of which the policy knows only the past."""
    setting = task.setting
    if instance.lots is None:
        raise Refused("a replay needs lots, but its families have only counts of jobs")
    if any(machine.failures for machine in instance.machines):
        raise Refused("a study cannot store the pauses of failures; qualrun replay runs this stream")
    policy, options = policy_of(setting, instance), setting.parameters

    def replay() -> Result:
        enter("running")
        started = time.perf_counter()
        world = world_of(instance, Trouble(), task.seed)
        schedule = policies.replayed(world, policy, options | policies.tuned([world], policy, options), task.seed)
        return Result(setting.method, schedule, None, time.perf_counter() - started)

    return without_compiling(replay, enter)


def policy_of(setting: Setting, instance: Instance) -> policies.Policy:
    """The policy in this process, with its kernels loaded."""
    policy = loaded(setting.own).function if isinstance(setting.own, OwnMethod) else setting.method
    policies.warm_up(policy, setting.parameters, instance)
    return policy
