"""The instance after a part of a schedule: one operation for hot lots, frozen lots and replay."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.evaluator import price_orders
from qualrun.instances.problem.instance import Instance, machines_of, reaching, scale_of, table_of, time_of
from qualrun.instances.problem.ledger import sums_before, value_in
from qualrun.instances.problem.load import may_be_held
from qualrun.instances.problem.lot import Lot
from qualrun.instances.problem.machine import Machine
from qualrun.instances.problem.operation import Operation
from qualrun.instances.problem.quantities import LARGEST, Time, to_ticks
from qualrun.instances.problem.schedule import Schedule, has_own_order, ledger_of, orders_of, timeline_of
from qualrun.instances.problem.scoring import score_at, value_at, value_scale_of
from qualrun.instances.problem.state import MachineState, states_of
from qualrun.instances.problem.timing import Orders, timed


def instance_at(instance: Instance, states: Sequence[MachineState], jobs: ArrayLike, now: int = 0) -> Instance:
    """The instance of just the jobs in these rows, on machines in these states, from tick `now` at the earliest.

    Of each lot, the jobs must be none, or all that have not run on these machines. It keeps the clock of
    `instance`, and its jobs come in the order of their rows there. If it has a limit, it keeps the ticks too.
    """
    rows, table = np.sort(np.asarray(jobs, dtype=np.int64)), table_of(instance)
    counts = np.bincount(table.family[rows], minlength=len(instance.families)).tolist()
    families = [f if f.jobs == n else replace(f, jobs=n) for f, n in zip(instance.families, counts, strict=True)]
    kept: list[Lot] | dict[str, Sequence[str]] | None = None
    if instance.lots is not None and instance.lots.given is not None:
        lots, first = np.unique(table.lot[rows], return_index=True)
        following = zip(lots.tolist(), rows[first].tolist(), table.first_job[lots].tolist(), strict=True)
        kept = [_lot_at(instance.lots.given[lot], start, job - start, states[0]) for lot, job, start in following]
    elif instance.lots is not None:
        names, ends = [instance.lots.names[row] for row in rows.tolist()], np.cumsum(counts).tolist()
        kept = {f.name: names[end - f.jobs : end] for f, end in zip(families, ends, strict=True)}
    machines = [_machine_at(*pair, now) for pair in zip(machines_of(instance), states, strict=True)]
    if scale_of(instance) > 1 and table.opens[rows].any():
        # Holds lie on the ticks, so coarser ones would lose schedules. An empty window keeps them.
        tick = time_of(instance, 1)
        machines[0] = replace(machines[0], down=(*machines[0].down, (tick, tick)))
    return Instance(
        families,
        threshold_rule=instance.threshold_rule,
        name=instance.name,
        time_unit=instance.time_unit,
        lots=kept,
        machines=machines,
        setups=instance.setups,
        objective=instance.objective,
    )


class Opening:
    """Loads that open their machines, given as the fields of Orders. `rest` is the instance that they leave.

    With a job, it must have those before it on its route. A schedule has the opening if its machines begin with
    these very loads at these times, so no other job joins them.
    """

    def __init__(
        self,
        instance: Instance,
        jobs: ArrayLike,
        machine: ArrayLike,
        joins: ArrayLike | None = None,
        hold: ArrayLike | None = None,
    ) -> None:
        orders = Orders.of(jobs, machine, joins, hold)
        self.instance, self.orders = instance, orders._replace(hold=orders.hold * may_be_held(instance, orders))
        self.lots, self.machine = orders.job, orders.machine
        exact = reaching(instance, int(orders.hold.max())) if self.orders.hold.any() else instance
        table, states = table_of(exact), states_of(exact)
        self.times = times = timed(exact, self.orders, states)
        self.paid = int((times.setup + times.qual_run).sum())
        self.rest_rows = np.delete(np.arange(len(table.family)), orders.job)
        self.rest = instance_at(exact, states, self.rest_rows)
        self._least_for_makespan = table.makespan_price * int(times.end.max(initial=0))
        self._sums = value_in(table, orders.job, times.begin, times.end, self.paid) - self._least_for_makespan
        following = table.following[orders.job]
        for job in following[(following >= 0) & ~np.isin(following, orders.job)].tolist():
            price = int(table.flow_price[table.first_job[table.lot[job] + 1] - 1])
            self._sums += price * (states[0].arrival(job) - int(table.release[job]))  # the rest counts from then

    def whole_bound(self, score: int) -> int:
        """A bound on the score of the schedules with this opening, from one on the score of the rest.

        The sums over lots add up. The makespan is that of the rest or of the opening, and may be either.
        """
        value = value_at(self.rest, score) * value_scale_of(self.instance) // value_scale_of(self.rest)
        return score_at(self.instance, self._sums + max(value, self._least_for_makespan))

    def followed_by(self, rest: Orders) -> Orders:
        """The opening's orders, and then orders for some of the rest."""
        rest = rest._replace(job=self.rest_rows[rest.job])
        return Orders.of(*map(np.concatenate, zip(self.orders, rest, strict=True)))

    def joined(self, rest: Schedule) -> Schedule:
        """The opening followed by a schedule for the rest."""
        whole = price_orders(self.instance, self.followed_by(orders_of(rest)))
        if ledger_of(whole).score < self.whole_bound(ledger_of(rest).score):
            raise RuntimeError("an opening was priced wrongly; this is a bug in qualrun, please report it")
        return whole

    def rest_of(self, schedule: Schedule) -> Schedule:
        """A whole schedule with the opening's jobs taken out, wherever they stand."""
        orders = self._orders_of(schedule).without(self.lots)
        return price_orders(self.rest, orders._replace(job=np.searchsorted(self.rest_rows, orders.job)))

    def opens(self, schedule: Schedule) -> bool:
        """Whether a whole schedule has this opening. One that names no lots needs only their families."""
        given = self._orders_of(schedule)
        if not self._holds(given.job, self.lots, given.machine):
            return False
        places = self._places(given.machine)
        return (
            np.array_equal(given.joins[places], self.orders.joins)
            and int(np.isin(given.load, given.load[places]).sum()) == len(places)
            and np.array_equal(timeline_of(schedule).start[places], self.times.start)
        )

    def described(self) -> str:
        """The loads in order, with their machines if there is a choice, and their holds."""
        instance, machines, table = self.instance, self.instance.machines, table_of(self.instance)
        if instance.lots is None:
            names = [instance.families[family].name for family in table.family[self.lots].tolist()]
        else:
            names = [instance.lots.job_names[job] for job in self.lots.tolist()]
        first = np.flatnonzero(~self.orders.joins).tolist()
        return ", ".join(
            " with ".join(map(repr, names[entry:beyond]))
            + (f" on {machines[self.machine[entry]].name!r}" if machines[1:] else "")
            + (f" held until {time_of(instance, self.times.start[entry])}" if self.times.held[entry] else "")
            for entry, beyond in pairwise([*first, len(names)])
        )

    def _orders_of(self, schedule: Schedule) -> Orders:
        """Its orders. If only families were given, the opening's lots get the jobs that open."""
        orders, family = orders_of(schedule), table_of(self.instance).family
        if has_own_order(schedule) and self.instance.lots is not None:
            return orders
        order, machine = orders.job, orders.machine
        jobs = np.lexsort((order, family[order]))  # by family, and then by start
        if self._holds(family[order], family[self.lots], machine):
            taken = self._places(machine)
        else:
            by_family = np.argsort(family[self.lots], kind="stable")
            wanted, taken = family[self.lots][by_family], np.empty_like(self.lots)
            taken[by_family] = jobs[
                np.searchsorted(family[order][jobs], wanted) + sums_before(np.ones_like(wanted), wanted)
            ]
        order = np.empty_like(order)
        order[taken] = self.lots
        order[jobs[~np.isin(jobs, taken)]] = self.rest_rows[np.argsort(family[self.rest_rows], kind="stable")]
        return orders._replace(job=order)

    def _holds(self, jobs: Ints, wanted: Ints, machine: Ints) -> bool:
        """Whether the wanted entries stand in the opening's places, in any order within a load."""
        places, load = self._places(machine), self.orders.load
        return (
            bool(places.max(initial=-1) < len(jobs))
            and np.array_equal(machine[places], self.machine)
            and np.array_equal(jobs[places][np.lexsort((jobs[places], load))], wanted[np.lexsort((wanted, load))])
        )

    def _places(self, machine_of_job: Ints) -> Ints:
        """Where the opening's lots belong among the jobs of a whole schedule."""
        return np.searchsorted(machine_of_job, self.machine) + sums_before(np.ones_like(self.machine), self.machine)


def _lot_at(lot: Lot, first_job: int, done: int, state: MachineState) -> Lot:
    """The lot after `done` of its jobs. It is released when the next arrives.

    A limit that has opened becomes a `start_by`. If the job has one too, only the earlier counts, so the lot never
    costs more here than it does in truth.
    """
    if not done:
        return lot
    route: list[Operation] = []
    for before, operation in enumerate(lot.route[done:], done):
        opener = operation.after or before
        if operation.max_wait is not None and opener <= done:
            closes = state.end_of(first_job + opener - 1) + to_ticks(operation.max_wait, scale_of(state.instance))
            start_by = _exact_time(state.instance, closes)
            start_by = start_by if operation.start_by is None else min(start_by, operation.start_by)
            operation = replace(operation, start_by=start_by, max_wait=None, after=None)
        elif operation.after is not None:
            operation = replace(operation, after=opener - done)
        route.append(operation if route else replace(operation, min_wait=0))
    return replace(lot, release=_exact_time(state.instance, state.arrival(first_job + done)), route=route)


def _machine_at(machine: Machine, state: MachineState, now: int) -> Machine:
    instance = state.instance
    if not state.done:
        free_at = _exact_time(instance, max(state.clock, now))
        return machine if free_at == machine.free_at else replace(machine, free_at=free_at)
    since = {f.name: min(machine.since.get(f.name, f.since) + state.done, LARGEST) for f in instance.families}
    last_end = dict(machine.last_end)
    for row, (done, end) in state.last.items():
        family = instance.families[row]
        since[family.name] = state.done - done
        if family.valid_for is not None:
            last_end[family.name] = _exact_time(instance, end)
    free_at, set_up_for = _exact_time(instance, max(state.clock, now)), instance.families[state.set_up].name
    return replace(machine, free_at=free_at, set_up_for=set_up_for, since=since, last_end=last_end)


def _exact_time(instance: Instance, ticks: int) -> Time:
    time = time_of(instance, ticks)
    if to_ticks(time, scale_of(instance)) != ticks:
        raise InputError(
            "the times have too many digits to plan on from a part of a schedule; use fewer decimal places"
        )
    return time
