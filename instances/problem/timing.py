"""Timing: one pass over the loads, each after those before it on its machine and on its lots' routes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import Instance, job_name, machines_of, table_of
from qualrun.instances.problem.ledger import limit_excess, value_in
from qualrun.instances.problem.state import MachineState, Turn, states_of

_ROUNDS_OF_HOLDS = 6  # a hold can delay the next load on its machine, which may need one in turn


class Orders(NamedTuple):
    """A schedule, or its first part, before it is timed. Each machine takes its entries in the order given."""

    job: Ints  # its row of the JobTable
    machine: Ints
    joins: NDArray[np.bool_]  # whether it shares the load of the entry before it on its machine
    hold: Ints  # the tick before which the machine does not turn to its load, or 0

    @classmethod
    def of(
        cls, job: ArrayLike, machine: ArrayLike, joins: ArrayLike | None = None, hold: ArrayLike | None = None
    ) -> "Orders":
        """The orders, sorted by machine. By default each job is a load of its own, and none is held."""
        jobs, machines = np.asarray(job, dtype=np.int64), np.asarray(machine, dtype=np.int64)
        shared = np.zeros(len(jobs), dtype=np.bool_) if joins is None else np.asarray(joins, dtype=np.bool_)
        holds = np.zeros_like(jobs) if hold is None else np.asarray(hold, dtype=np.int64)
        return cls(jobs, machines, shared, holds).only(np.argsort(machines, kind="stable"))

    @property
    def load(self) -> Ints:
        """Each entry's load, counted from 0, if the entries are sorted by machine."""
        return np.cumsum(~self.joins) - 1

    def only(self, kept: NDArray[np.bool_] | Ints) -> "Orders":
        """These entries, as they are."""
        return Orders(self.job[kept], self.machine[kept], self.joins[kept], self.hold[kept])

    def without(self, jobs: ArrayLike) -> "Orders":
        """The sorted orders with these jobs taken out of their loads."""
        stays = ~np.isin(self.job, jobs)
        return self.only(stays)._replace(joins=np.diff(self.load[stays], prepend=-1) == 0)


class Times(NamedTuple):
    """The fields of a Turn for each entry of some orders. A load's setup and qual-run stand with its first job."""

    start: Ints
    begin: Ints
    end: Ints
    setup: Ints
    qual_run: Ints
    has_setup: Ints
    has_qual_run: Ints
    held: Ints


def timed(instance: Instance, orders: Orders, states: list[MachineState] | None = None) -> Times:
    """Run sorted orders on the machines. It refuses orders that contradict the routes."""
    states = states_of(instance) if states is None else states
    first = np.flatnonzero(~orders.joins)
    jobs, edges = orders.job.tolist(), [*first.tolist(), len(orders.job)]
    holds = np.maximum.reduceat(orders.hold, first).tolist() if len(first) else []
    limits = np.searchsorted(orders.machine[first], np.arange(len(states) + 1)).tolist()
    following, previous = limits[:-1], table_of(instance).previous.data
    turns: list[Turn | None] = [None] * len(first)
    free, waiting_for = list(range(len(states))), dict[int, int]()
    while free:
        state = states[machine := free.pop()]
        for load in range(following[machine], limits[machine + 1]):
            members = jobs[edges[load] : edges[load + 1]]
            if missing := [previous[job] for job in members if previous[job] >= 0 and not state.has_arrival(job)]:
                waiting_for[missing[0]] = machine
                break
            turns[load] = state.run(members[0], holds[load], members[1:])
            following[machine] += 1
            free += [waiting_for.pop(job) for job in members if job in waiting_for] if waiting_for else ()
    if waiting_for:
        raise _contradiction(instance, orders, waiting_for)
    cells = np.array(turns, dtype=np.int64).reshape(-1, len(Turn._fields))[orders.load]
    cells[orders.joins, Turn._fields.index("setup") : Turn._fields.index("held")] = 0
    return Times(*cells.T)


def with_holds(instance: Instance, orders: Orders) -> Orders:
    """The sorted orders with each load held by as long as a limit that it opens is passed, as far as that pays."""
    table, tried = table_of(instance), list[tuple[int, int, Orders]]()
    if not (table.opener[orders.job] >= 0).any():
        return orders
    place = np.zeros_like(table.family)
    place[orders.job] = np.arange(len(orders.job))
    for _ in range(_ROUNDS_OF_HOLDS):
        times = timed(instance, orders)
        if times.end.max() > table.horizon:
            break
        paid = int((times.setup + times.qual_run).sum())
        tried.append((value_in(table, orders.job, times.begin, times.end, paid), len(tried), orders))
        excess = limit_excess(table, orders.job, times.begin, times.end)
        if not excess.any():
            break
        openers, hold = place[table.opener[orders.job[excess > 0]]], orders.hold.copy()
        np.maximum.at(hold, openers, times.start[openers] + excess[excess > 0])
        orders = orders._replace(hold=hold)
    return min(tried)[2] if tried else orders


def _contradiction(instance: Instance, orders: Orders, waiting_for: dict[int, int]) -> InputError:
    """Follow the waits from machine to machine until they close a circle."""
    machine_of = dict(zip(orders.job.tolist(), orders.machine.tolist(), strict=True))
    awaited = {machine: job for job, machine in waiting_for.items()}
    machine, seen = min(awaited), list[int]()
    while machine not in seen:
        seen.append(machine)
        machine = machine_of.get(awaited[machine], machine)
    waits = "; ".join(
        f"{machines_of(instance)[row].name} cannot run {job_name(instance, awaited[row] + 1)} "
        f"until {job_name(instance, awaited[row])} has run"
        for row in seen[seen.index(machine) :]
    )
    return InputError(f"the machines' orders contradict the routes: {waits}")
