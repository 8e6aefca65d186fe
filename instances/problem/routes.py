"""The lots' routes and sizes, and the machines' capacities, as arrays for the JobTable."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.lot import Lot
from qualrun.instances.problem.machine import Machine
from qualrun.instances.problem.quantities import LARGEST, Time, places, to_ticks


class Routes(NamedTuple):
    """The fields of the JobTable that have these names."""

    first_job: Ints
    lot: Ints
    previous: Ints
    following: Ints
    min_wait: Ints
    opener: Ints
    max_wait: Ints
    opens: Ints


class Sizes(NamedTuple):
    """Sizes and capacities as whole numbers, of which `unit` make a size of 1."""

    of_lot: Ints
    capacity: Ints  # [machine, family]
    unit: int


def routes_of(lots: Sequence[Lot], jobs: int, scale: int, horizon: int) -> Routes:
    """The routes of these lots. If none is listed, each job is a lot of its own."""
    lengths = np.array([len(lot.route) or 1 for lot in lots], dtype=np.int64) if lots else np.ones(jobs, np.int64)
    first_job = np.concatenate(([0], np.cumsum(lengths)))
    previous, following = np.arange(jobs) - 1, np.arange(jobs) + 1
    previous[first_job[:-1]] = following[first_job[1:] - 1] = -1
    min_wait, opens = np.zeros((2, jobs), dtype=np.int64)
    opener, max_wait = np.full(jobs, -1), np.full(jobs, horizon)
    for lot, first in zip(lots, first_job[: len(lots)].tolist(), strict=True):
        for job, operation in enumerate(lot.route, first):
            min_wait[job] = to_ticks(operation.min_wait, scale)
            if operation.max_wait is not None:
                opener[job] = job - 1 if operation.after is None else first + operation.after - 1
                max_wait[job], opens[opener[job]] = min(to_ticks(operation.max_wait, scale), horizon), 1
    lot_of = np.repeat(np.arange(len(lengths)), lengths)
    return Routes(first_job, lot_of, previous, following, min_wait, opener, max_wait, opens)


def sizes_of(machines: Sequence[Machine], lots: Sequence[Lot], rows: Mapping[str, int]) -> Sizes:
    """The lots' sizes and the machines' capacities. `rows` has the families."""
    given: set[Time] = {1, *(lot.size for lot in lots)}
    for machine in machines:
        given.update(
            machine.capacity.values() if isinstance(machine.capacity, Mapping) else [machine.capacity or 1]
        )
    unit = 10 ** max(map(places, given))
    if to_ticks(max(given), unit) * (1 + len(lots)) > LARGEST:
        raise InputError(f"the size or capacity {max(given)} is too large for 64-bit arithmetic")
    capacity = np.zeros((len(machines), len(rows)), dtype=np.int64)
    for row, machine in enumerate(machines):
        if isinstance(machine.capacity, Mapping):
            for name, size in machine.capacity.items():
                capacity[row, rows[name]] = to_ticks(size, unit)
        elif machine.capacity:
            capacity[row] = to_ticks(machine.capacity, unit)
    ticks = {size: to_ticks(size, unit) for size in given}
    return Sizes(np.array([ticks[lot.size] for lot in lots], dtype=np.int64), capacity, unit)
