"""An instance as read-only arrays of whole numbers, for the evaluator and the methods."""

from collections.abc import Collection, Iterable, Mapping
from itertools import accumulate
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.family import Family
from qualrun.instances.problem.machine import Machine
from qualrun.instances.problem.quantities import DECIMAL_PLACES, LARGEST, Time, to_ticks

Ints: TypeAlias = NDArray[np.int64]

MOST_JOBS = 10_000_000

_FINEST = 10**DECIMAL_PLACES
_FLOAT_ERROR = 1e-12  # well above the relative error of a time as a float


class Columns(NamedTuple):
    """One machine with limits in counts only: one entry per family, with times in ticks.

    The threshold rule, `since` and "never" are folded into two arrays, each capped at the number of jobs:
    a family pays when more than `slack` jobs precede its first, or more than `threshold` lie between two.
    """

    jobs: Ints
    processing: Ints
    setup: Ints
    qual_run: Ints
    threshold: Ints
    slack: Ints  # -1 if the family has expired already
    set_up: int  # the family that the machine is set up for, or -1


class Group(NamedTuple):
    """The families and machines of any instance: a single machine is a group of one. Times are in ticks.

    A family's first batch on a machine pays a qual-run if more than `slack` jobs precede it there, or if it
    starts after `expiry`. A later one pays if more than `threshold` jobs, or more time than `valid_for`, lie
    between it and the one before. No limit is a count of all jobs, or the time `horizon`.
    """

    jobs: Ints  # [family], like the next five
    processing: Ints
    setup: Ints
    qual_run: Ints
    threshold: Ints
    valid_for: Ints
    free_at: Ints  # [machine]
    set_up: Ints  # [machine]: a family, or -1
    slack: Ints  # [machine, family]: -1 if the count has expired already
    expiry: Ints  # [machine, family]: on the clock of `free_at`; -1 if it passed before time zero
    can_run: NDArray[np.bool_]  # [machine, family]
    horizon: int  # no schedule ends later


def lock(values: Iterable[object]) -> None:
    """Make the arrays among the values read-only. Pickling forgets that, and a kernel is compiled for it."""
    for value in values:
        if isinstance(value, np.ndarray):
            value.flags.writeable = False


def group_arrays(
    families: tuple[Family, ...],
    machines: tuple[Machine, ...],
    index: Mapping[str, int],
    scale: int,
    reaches: bool,
    horizon: int = 0,
) -> Group:
    """The arrays of at least one machine. `reaches` lowers each threshold by one; lots may set `horizon`."""
    jobs = [f.jobs for f in families]
    total = sum(jobs)
    if total > MOST_JOBS:
        raise InputError(f"{total:,} jobs are more than the limit of {MOST_JOBS:,}")
    processing = [to_ticks(f.processing, scale) for f in families]
    setup = [to_ticks(f.setup, scale) for f in families]
    qual_run = [to_ticks(f.qual_run, scale) for f in families]
    free_at = [to_ticks(machine.free_at, scale) for machine in machines]
    longest = sum(max(m, 1) * (p + s + q) for m, p, s, q in zip(jobs, processing, setup, qual_run, strict=True))
    horizon = max(horizon, max(free_at) + longest)
    check_horizon(len(machines) * horizon, scale)

    def time_left(valid_for: Time | None, age: Time) -> int:
        """Rounding down to a tick is exact, since every batch starts and ends on one."""
        if valid_for is None:
            return horizon
        return max(-1, min((to_ticks(valid_for, _FINEST) - to_ticks(age, _FINEST)) * scale // _FINEST, horizon))

    allowed = [2 * LARGEST if f.threshold is None else f.threshold - reaches for f in families]
    threshold = [min(n, total) for n in allowed]
    valid_for = [time_left(f.valid_for, 0) for f in families]
    slack, expiry = np.empty((2, len(machines), len(families)), dtype=np.int64)
    slack[:] = [max(-1, min(n - f.since, total)) for n, f in zip(allowed, families, strict=True)]
    expiry[:] = [time_left(f.valid_for, f.age) for f in families]
    can_run = np.ones(slack.shape, dtype=np.bool_)
    most = np.array([min(n, LARGEST + total) for n in allowed], dtype=np.int64)
    limits = np.array([-1 if f.valid_for is None else f.valid_for for f in families], dtype=np.float64)
    for row, machine in enumerate(machines):
        at = _rows(index, machine.since)
        slack[row, at] = np.clip(most[at] - np.fromiter(machine.since.values(), np.int64), -1, total)
        # Most ages in a large group are past their limits, and only the others need exact arithmetic.
        at, ages = _rows(index, machine.age), list(machine.age.values())
        is_past = (limits[at] >= 0) & (np.array(ages, dtype=np.float64) > limits[at] * (1 + _FLOAT_ERROR))
        expiry[row, at[is_past]] = -1
        for place in np.flatnonzero(~is_past).tolist():
            expiry[row, at[place]] = time_left(families[at[place]].valid_for, ages[place])
        for name, end in machine.last_end.items():
            expiry[row, index[name]] = time_left(families[index[name]].valid_for, -end)
        if machine.runs is not None:
            can_run[row] = False
            can_run[row, _rows(index, machine.runs)] = True
        can_run[row, _rows(index, machine.cannot_run)] = False
    set_up = [-1 if machine.set_up_for is None else index[machine.set_up_for] for machine in machines]
    rows = np.array([jobs, processing, setup, qual_run, threshold, valid_for], dtype=np.int64)
    starts = np.array([free_at, set_up], dtype=np.int64)
    group = Group(
        rows[0],
        rows[1],
        rows[2],
        rows[3],
        rows[4],
        rows[5],
        starts[0],
        starts[1],
        slack,
        expiry,
        can_run,
        horizon,
    )
    lock(group)
    return group


def _rows(index: Mapping[str, int], names: Collection[str]) -> Ints:
    if len(names) == len(index) and list(names) == list(index):  # as a history leaves them
        return np.arange(len(index))
    return np.fromiter(map(index.__getitem__, names), np.int64, len(names))


def check_horizon(ticks: int, scale: int) -> None:
    """Refuse a span of time that could overflow."""
    if ticks > LARGEST:
        raise InputError(
            f"the times are too large for 64-bit arithmetic: a schedule could last {ticks:.2e} "
            f"steps of {1 / scale:g}, and the limit is {LARGEST:.2e}; use a larger unit or fewer decimal places"
        )


def single_columns(group: Group) -> Columns:
    """The first machine's counts, without its limits in time."""
    return Columns(
        group.jobs,
        group.processing,
        group.setup,
        group.qual_run,
        group.threshold,
        group.slack[0],
        int(group.set_up[0]),
    )


def overhead_at(group: Group, makespan: int) -> int:
    """The overhead of any schedule with this makespan. It turns a bound on the one into a bound on the other."""
    makespan = int(makespan)
    offered: int = sum(makespan - free_at for free_at in group.free_at.tolist() if free_at < makespan)
    return offered - int(group.jobs @ group.processing)


def makespan_at(group: Group, overhead: int) -> int:
    """The least makespan that has at least this overhead, and 0 if there are no jobs.

    The machines offer enough time once the k that are free first do, for some k.
    """
    if not group.jobs.any():
        return 0
    needed = max(0, int(overhead) + int(group.jobs @ group.processing))
    free_at: list[int] = sorted(group.free_at.tolist())
    return min(-(-(needed + free) // k) for k, free in enumerate(accumulate(free_at), 1))
