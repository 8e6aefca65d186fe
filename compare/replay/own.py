"""A user's function as a policy."""

import inspect
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

from qualrun.compare.replay.floor import Floor
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import Instance, machines_of, table_of, time_of
from qualrun.instances.problem.machine import Machine
from qualrun.instances.problem.state import MachineState

Function: TypeAlias = Callable[[Instance, Machine], Any]


class Asking:
    """Calls `function(waiting, machine)` for each free machine that is up and may run a lot that has arrived."""

    def __init__(self, function: Function) -> None:
        self._function = function
        try:
            with suppress(ValueError):  # a compiled function may have no signature
                inspect.signature(function).bind(None, None)
        except TypeError as error:
            raise InputError(f"a function as a policy must take (waiting, machine): {error}") from None

    def decide(self, floor: Floor) -> None:
        """Start the first lot that the function names."""
        waiting = None
        for state in floor.free():
            if _is_down(floor, state) or not any(
                floor.release[lot] <= floor.now and state.may_run(lot) for lot in floor.waiting
            ):
                continue
            waiting = waiting or floor.snapshot()[0]
            answer = self._function(waiting, machines_of(waiting)[state.machine])
            if answer is not None and floor.start(_lot_named(answer, floor, state), state):
                return


def _is_down(floor: Floor, state: MachineState) -> bool:
    table = table_of(floor.instance)
    for begin, until in table.down[table.first_down[state.machine] : table.first_down[state.machine + 1]].tolist():
        if begin <= floor.now < until:
            floor.wake_at(until)
            return True
    return False


def _lot_named(answer: object, floor: Floor, state: MachineState) -> int:
    instance, name = floor.instance, getattr(answer, "name", answer)
    lot = instance.lots.rows.get(name, -1) if instance.lots and isinstance(name, str) else -1
    moment = f"at time {time_of(instance, floor.now)} the policy"
    if lot not in floor.waiting:
        raise InputError(f"{moment} returned {answer!r:.60}, which is no waiting lot, its name or None")
    if not state.may_run(lot):
        machine = machines_of(instance)[state.machine].name
        raise InputError(f"{moment} chose lot {name!r}, which machine {machine!r} may not run")
    return lot
