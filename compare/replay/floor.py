"""A stream in the simulator, step by step, for the policies that decide in Python."""

from collections.abc import Callable, Sequence
from typing import Protocol

import numpy as np

from qualrun.compare.replay.trouble import World
from qualrun.heuristics.general.dispatching import NO_RULE, Rule
from qualrun.heuristics.general.shop_state import FAR, Shop, shop_of
from qualrun.heuristics.general.simulator import simulate
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import Instance, table_of, time_of
from qualrun.instances.problem.opening import instance_at
from qualrun.instances.problem.state import MachineState

ONLY_LISTS = Rule(NO_RULE, FAR)


def shop_in(world: World, stream: Instance, by_due: bool = False, notice: int = 0) -> Shop:
    """The stream's shop before the first decision, with what will go wrong."""
    shop, last = shop_of(stream, by_due, notice), np.cumsum([len(windows) for windows in world.failures])
    shop.tools["failure"][1:], shop.tools["last_failure"], shop.jobs["noise"] = last[:-1], last, world.noise
    return shop._replace(failures=np.concatenate(world.failures))


class Floor:
    """What a policy may know of a shop. `rule` serves the tools that have no list, and a policy may replace it."""

    def __init__(self, instance: Instance, shop: Shop) -> None:
        self.instance, self.shop, self.state, self.rule = instance, shop, shop.state[0], ONLY_LISTS
        self._states = [_Believed(instance, machine, shop) for machine in range(len(shop.tools))]
        self._present, self._known = np.zeros(0, dtype=np.int64), 0

    @property
    def now(self) -> int:
        """The tick."""
        return int(self.state["now"])

    @property
    def waiting(self) -> Ints:
        """The jobs that are known, have not started, and wait for no other job."""
        return self.shop.waiting[: self.state["waiting"]]

    def free(self) -> list[int]:
        """The machines that are up and have nothing to do."""
        return [int(machine) for machine in np.flatnonzero(self.shop.tools["clock"] <= self.now)]

    def present(self) -> Ints:
        """All jobs of the lots that are known and have not left, in the order of their rows."""
        table, new = table_of(self.instance), self.shop.coming[self._known : self.state["known"]]
        routes = (np.arange(job, table.first_job[table.lot[job] + 1]) for job in new)
        jobs, self._known = np.sort(np.concatenate((self._present, *routes))), self.state["known"]
        self._present = jobs[self.shop.jobs["end"][table.first_job[table.lot[jobs] + 1] - 1] < 0]
        return np.asarray(self._present)

    def free_at(self) -> Ints:
        """When each machine is expected to be free."""
        tools = self.shop.tools
        return np.asarray(np.maximum(tools["expected"], self.now + (tools["load"] >= 0)))

    def believed(self, machine: int) -> MachineState:
        """The machine as it is expected to be when it is next free."""
        return self._states[machine].updated()

    def snapshot(self) -> tuple[Instance, Ints]:
        """The known jobs that have not started, on the machines as they are now, and their rows in the stream."""
        rows = self.present()
        rows = rows[self.shop.jobs["turn"][rows] < 0]
        return instance_at(self.instance, [state.updated() for state in self._states], rows, self.now), rows

    def wake_at(self, moment: int) -> None:
        """Have the policy asked at a later tick, even if nothing happens then."""
        alarm = self.state["alarm"]
        self.state["alarm"] = min(alarm, moment) if alarm > self.now else moment

    def run(self, policy: "Decider", on_progress: Callable[[int], None] | None) -> None:
        """Run all jobs. `on_progress` gets the number that have started."""
        state, has_more = self.state, simulate(self.shop, self.rule, -1)
        while has_more:
            started = state["started"]
            if state["waiting"]:
                policy.decide(self)
            has_more = simulate(self.shop, self.rule, 0)
            if on_progress and state["started"] > started:
                on_progress(int(state["started"]))
        if state["ended"] < state["jobs"]:
            raise InputError(
                f"at time {time_of(self.instance, self.now)} the policy starts none of the {state['waiting']:,} "
                "waiting lots, though all machines are free and no more lots will come"
            )


class Decider(Protocol):
    """A policy at work on one stream."""

    def decide(self, floor: Floor) -> None:
        """Change the tools' lists, or not. It is asked again after each start and each event."""


def listed(shop: Shop, machine: int) -> list[int]:
    """The jobs on a tool's list."""
    rows = [shop.tools["booked"][machine]]
    while rows[-1] >= 0:
        rows.append(shop.jobs["next"][rows[-1]])
    return rows[:-1]


def book(shop: Shop, machine: int, jobs: Sequence[int] | Ints, joins: object = True, hold: object = 0) -> None:
    """Make these jobs a tool's list, in place of the one that it has. By default they are one load."""
    tool, machines = shop.tools[machine], shop.jobs["machine"]
    if before := listed(shop, machine):  # other tools may want these
        machines[before], shop.tools["sleeps"] = -1, 0
    tool["booked"], tool["sleeps"], tool["rests"] = jobs[0] if len(jobs) else -1, 0, 0
    if len(jobs):
        machines[jobs], shop.jobs["next"][jobs], shop.jobs["hold"][jobs] = machine, [*jobs[1:], -1], hold
        shop.jobs["joins"][jobs] = joins
        shop.jobs["joins"][jobs[0]] = False


class _Believed(MachineState):
    """A tool of the shop as the core's type. A load that is under way ends when it is expected to."""

    def __init__(self, instance: Instance, machine: int, shop: Shop) -> None:
        super().__init__(instance, machine)
        self._shop = shop

    def updated(self) -> "_Believed":
        tool, pairs = self._shop.tools[self.machine], self._shop.pairs[self.machine]
        self.clock, self.set_up, self.done = self._free_at(self.machine), int(tool["set_up"]), int(tool["done"])
        ran = np.flatnonzero(pairs["done"])
        self.last = dict(zip(ran.tolist(), pairs[["done", "end"]][ran].tolist(), strict=True))
        if tool["load"] >= 0:
            self.last[self.set_up] = self.done, self.clock
        return self

    def end_of(self, job: int) -> int:
        record = self._shop.jobs[job]
        return int(record["end"]) if record["end"] >= 0 else self._free_at(record["machine"])

    def _free_at(self, machine: int) -> int:
        tool = self._shop.tools[machine]
        return int(max(tool["expected"], self._shop.state[0]["now"] + (tool["load"] >= 0)))
