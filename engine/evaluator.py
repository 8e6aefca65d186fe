"""The evaluator for a user's own search loop."""

import math
from functools import cached_property
from graphlib import TopologicalSorter
from threading import RLock
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qualrun.engine import pricing
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import ScheduleLike, evaluate, price_orders
from qualrun.instances.problem.instance import Instance, job_name, reaching, scale_of, table_of
from qualrun.instances.problem.quantities import Time, from_ticks
from qualrun.instances.problem.schedule import Schedule, orders_of
from qualrun.instances.problem.scoring import value_scale_of
from qualrun.instances.problem.timing import Orders

_Times: TypeAlias = NDArray[np.float64]
_Given: TypeAlias = ArrayLike | None

_NO_NUMBERS, _NO_FLAGS, _NO_TIMES = np.empty(0, np.int64), np.empty(0, np.bool_), np.empty(0, np.float64)
_FAULTS = {
    pricing.BAD_JOB: "its job is not one of 0 to {jobs}, or is there twice",
    pricing.BAD_MACHINE: "its machine is not one of 0 to {machines}, or -1",
    pricing.BAD_HOLD: "its hold is no number, or is too large",
    pricing.BEFORE_ITS_TURN: "the load of {name} comes before an earlier operation of one of its lots",
    pricing.DOES_NOT_FIT: "the load of {name} may not run on its machine, has two families or is too large",
}


class Evaluator:
    """Prices whole or partial orders of jobs in microseconds, with the values that `evaluate` gives.

    Jobs, families and machines are numbered from 0 as the instance lists them. The jobs come lot after lot, each
    lot's in the order of its route; without a list of lots, family after family. These arrays have an entry for
    each job: `family`, `lot`, `previous` (the job before it on its route, or -1), its lot's `release` and
    `weight`, and `due` (infinite but for the last job of a lot that has one). `processing[job, machine]` is
    infinite where the job may not run.

    Args:
        instance: what the orders are for.
    """

    def __init__(self, instance: Instance) -> None:
        if not isinstance(instance, Instance):
            raise InputError(f"an Instance is needed, not {type(instance).__name__}; qualrun.read makes one")
        table, scale = table_of(instance), scale_of(instance)
        self.instance, self.family, self.lot, self.previous = instance, table.family, table.lot, table.previous
        self.release, self.weight = table.release / scale, table.weight / table.weight_scale
        self.due = np.where(table.due < table.horizon, table.due / scale, np.inf)
        self._scale, self._value_scale = scale, value_scale_of(instance)
        self._packed, self._lock = pricing.packed(table, scale), RLock()
        self.value(())  # so that compiling or loading the kernel is over before the search's clock starts

    def __reduce__(self) -> tuple[type, tuple[Instance]]:
        return Evaluator, (self.instance,)

    @cached_property
    def processing(self) -> _Times:
        """Each job's time on each machine."""
        table = table_of(self.instance)
        times: _Times = np.true_divide(table.processing[table.timing], self._scale)
        times[times < 0] = np.inf
        return times

    def value(self, order: ArrayLike, machines: _Given = None, joins: _Given = None, holds: _Given = None) -> Time:
        """The objective's value for the jobs in the order, or infinity if they cannot run so.

        Args:
            order: some or all jobs, each after the one before it on its route. Each machine takes its jobs in this
                order. A lot's tardiness and flow time count once its last job is there.
            machines: each entry's machine. With -1, or by default, it goes to the machine on which it ends first.
            joins: whether each entry shares the load, and so the machine, of the entry before it.
            holds: the time before which each entry may not start. It counts where a load opens a limit.
        """
        value = self._priced(order, machines, joins, holds)
        return math.inf if value < 0 else from_ticks(value, self._value_scale)

    def times(
        self, order: ArrayLike, machines: _Given = None, joins: _Given = None, holds: _Given = None
    ) -> _Times:
        """Three rows with an entry for each of the order's: its start, its processing's start and its end."""
        jobs = self._run(order, machines, joins, holds)
        return np.array([jobs[key] / self._scale for key in ("start", "begin", "end")])

    def schedule(
        self, order: ArrayLike, machines: _Given = None, joins: _Given = None, holds: _Given = None
    ) -> Schedule:
        """The Schedule of a whole order, which is given as for `value`."""
        jobs = self._run(order, machines, joins, holds)
        shared = np.zeros(len(jobs), np.bool_) if joins is None else np.array(joins, np.bool_)
        shared[:1] = False
        return price_orders(self.instance, Orders.of(order, jobs["machine"], shared, jobs["hold"]))

    def order(self, schedule: ScheduleLike) -> tuple[Ints, Ints, NDArray[np.bool_], _Times]:
        """The four arguments of `value` that give a schedule, to start a search from it."""
        orders = orders_of(evaluate(self.instance, schedule))
        load, sorter = orders.load, TopologicalSorter[int]()
        load_of = load[np.argsort(orders.job)]
        for entry, before in enumerate(self.previous[orders.job].tolist()):
            follows = entry and not orders.joins[entry] and orders.machine[entry] == orders.machine[entry - 1]
            sorter.add(load[entry], *[load[entry] - 1] * bool(follows), *[load_of[before]] * (before >= 0))
        orders = orders.only(np.argsort(np.argsort(list(sorter.static_order()))[load], kind="stable"))
        return orders.job, orders.machine, orders.joins, orders.hold / self._scale

    def _priced(self, order: ArrayLike, machines: _Given, joins: _Given, holds: _Given) -> int:
        """The value in value ticks, or the fault of an order that cannot run. Bad numbers are refused."""
        jobs = _array(order, _NO_NUMBERS, "order", None)
        tools = _NO_NUMBERS if machines is None else _array(machines, _NO_NUMBERS, "machines", jobs)
        shared = _NO_FLAGS if joins is None else _array(joins, _NO_FLAGS, "joins", jobs)
        moments = _NO_TIMES if holds is None else _array(holds, _NO_TIMES, "holds", jobs)
        with self._lock:
            value = pricing.price(jobs, tools, shared, moments, *self._packed)
            if value == pricing.PAST_THE_HORIZON:  # only a long hold leads there
                wider = reaching(self.instance, int(self._packed.jobs["hold"][jobs].max()))
                self._packed = pricing.packed(table_of(wider), self._scale)
                value = pricing.price(jobs, tools, shared, moments, *self._packed)
            if pricing.BAD_HOLD <= value < 0:
                raise self._error(value, "")
        return value

    def _run(self, order: ArrayLike, machines: _Given, joins: _Given, holds: _Given) -> NDArray[Any]:
        """The records of the order's jobs."""
        with self._lock:
            value, jobs = self._priced(order, machines, joins, holds), np.asarray(order, np.int64)
            if value < 0:
                raise self._error(value, job_name(self.instance, jobs[self._packed.shop["entry"][0]]))
            return self._packed.jobs[jobs]

    def _error(self, fault: int, name: str) -> InputError:
        shop, jobs, machines = self._packed[:3]
        reason = _FAULTS[fault].format(jobs=len(jobs) - 1, machines=len(machines) - 1, name=name)
        return InputError(f"entry {shop['entry'][0]} of the order: {reason}")


def _array(given: ArrayLike, like: NDArray[Any], what: str, order: Ints | None) -> NDArray[Any]:
    """An array of just the type that the kernel was compiled for."""
    try:
        array = np.asarray(given)
    except ValueError:  # lists of unequal lengths
        array = np.asarray(None)
    if array.ndim != 1 or (order is not None and len(array) != len(order)):
        raise InputError(f"{what} must be a flat list or array" + " as long as the order" * (order is not None))
    if array.dtype is like.dtype and array.flags.carray:
        return array
    if array.size and (array.dtype.kind not in {"i": "iu", "b": "biu", "f": "fiu"}[like.dtype.kind]):
        raise InputError(
            f"{what} must hold {'numbers' if like is _NO_TIMES else 'whole numbers'}, not {array.dtype}"
        )
    return array.astype(like.dtype, order="C")
