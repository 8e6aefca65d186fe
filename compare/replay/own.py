"""A user's function as a policy."""

import inspect
import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from qualrun.compare.replay.floor import Floor, book
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import Instance, machines_of, scale_of, table_of, time_of
from qualrun.instances.problem.load import check_loads
from qualrun.instances.problem.machine import Machine
from qualrun.instances.problem.timing import Orders

Function: TypeAlias = Callable[[Instance, Machine], Any]


def check_function(function: Function) -> None:
    """Refuse one that cannot be called as a policy."""
    try:
        with suppress(ValueError):  # a compiled function may have no signature
            inspect.signature(function).bind(None, None)
    except TypeError as error:
        raise InputError(f"a function as a policy must take (waiting, machine): {error}") from None


class Asking:
    """Calls `function(waiting, machine)` for each free machine that is up and could turn to a lot now."""

    def __init__(self, function: Function) -> None:
        self._function = function

    def decide(self, floor: Floor) -> None:
        """Start the first load that the function names. One that cannot start now is not fixed."""
        waiting, table, now = None, table_of(floor.instance), floor.now
        for machine in floor.free():
            jobs = floor.waiting[table.processing[table.timing[floor.waiting], machine] >= 0]
            setups = table.setups[table.setup_row[floor.shop.tools["set_up"][machine]], table.family[jobs]]
            arrivals = floor.shop.jobs["arrival"][jobs]
            ready = np.concatenate((arrivals, arrivals - setups * table.setup_ahead[machine]))
            if (ready > now).any():
                floor.wake_at(ready[ready > now].min())
            if not (ready <= now).any():
                continue
            waiting = waiting or floor.snapshot()[0]
            answer = self._function(waiting, machines_of(waiting)[machine])
            if isinstance(answer, Real) and not isinstance(answer, bool):
                floor.wake_at(_later_tick(float(answer), floor))
            elif load := _load_named(answer, floor, machine):
                if (start := floor.believed(machine).peek(load[0], now, load[1:]).start) == now:
                    book(floor.shop, machine, load)
                    return
                floor.wake_at(start)


def _later_tick(time: float, floor: Floor) -> int:
    last = time_of(floor.instance, 2 * table_of(floor.instance).horizon)
    if not time_of(floor.instance, floor.now) < time <= max(last, 1e9):
        raise InputError(f"{_then(floor)} asked to wait until {time:g}, which is no later time within reach")
    return math.ceil(Fraction(str(time)) * scale_of(floor.instance))


def _load_named(answer: object, floor: Floor, machine: int) -> list[int]:
    """The next job of each lot in the answer. It is empty if one of them is still on another tool."""
    instance, table, jobs, load = floor.instance, table_of(floor.instance), floor.shop.jobs, list[int]()
    for given in answer if isinstance(answer, list | tuple) else [answer] * (answer is not None):
        name = getattr(given, "name", given)
        lot = instance.lots.rows.get(name, -1) if instance.lots and isinstance(name, str) else -1
        job = (
            next((job for job in range(*table.first_job[lot:][:2]) if jobs["turn"][job] < 0), -1)
            if lot >= 0
            else -1
        )
        if job not in floor.present() or job in load:
            raise InputError(
                f"{_then(floor)} returned {answer!r:.60}, which is no waiting lot, its name, a list of several, "
                "a time or None"
            )
        if table.processing[table.timing[job], machine] < 0:
            tool = machines_of(instance)[machine].name
            raise InputError(f"{_then(floor)} chose lot {name!r}, which machine {tool!r} may not run")
        load.append(job)
    try:
        check_loads(instance, Orders.of(load, [machine] * len(load), np.arange(len(load)) > 0))
    except InputError as error:
        raise InputError(f"{_then(floor)} chose a wrong load: {error}") from None
    return load if (jobs["place"][load] >= 0).all() else []


def _then(floor: Floor) -> str:
    return f"at time {time_of(floor.instance, floor.now)} the policy"
