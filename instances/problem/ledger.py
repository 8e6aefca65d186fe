"""The evaluator's account of a schedule, by batch and by job, and the measures that follow from it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.instances.problem.arrays import Ints, lock
from qualrun.instances.problem.job_table import JobTable, exact_dot


class Ledger(NamedTuple):
    """Read-only arrays with one entry per batch, and totals. Times are in ticks.

    The batches are sorted by machine, and each machine's are in the order in which they run.
    """

    family: Ints
    jobs: Ints
    has_setup: NDArray[np.bool_]  # even one that takes no time
    has_qual_run: NDArray[np.bool_]
    setup: Ints
    qual_run: Ints
    overhead: int
    machine: Ints  # all 0 on a single machine
    paid: int  # all setup and qual-run time: the overhead without the idle time
    start: Ints
    end: Ints
    makespan: int
    value: int  # in value ticks
    score: int
    holds: int = 0  # how many jobs are held

    @property
    def cost(self) -> tuple[int, int, int]:
        """What schedules are ranked by: the score, then the setup and qual-run time, and then the holds."""
        return self.score, self.paid, self.holds


class Timeline(NamedTuple):
    """Read-only arrays with one entry per job, in the order of the ledger. Times are in ticks."""

    job: Ints  # its row of the JobTable
    family: Ints
    machine: Ints
    batch: Ints  # its row of the ledger
    start: Ints  # when the machine turns to it
    begin: Ints  # of its processing
    end: Ints
    load: Ints  # counted from 0; the jobs of a load share their times
    held: NDArray[np.bool_]  # whether its load waits on purpose


def timeline_in(table: JobTable, ledger: Ledger, order: Ints) -> Timeline:
    """The jobs' times, if the ledger's jobs are those in `order`, each a load of its own."""
    batch = np.repeat(np.arange(len(ledger.jobs)), ledger.jobs)
    machine, ends_at = ledger.machine[batch], np.cumsum(ledger.jobs)
    processing = table.processing[table.timing[order], machine]
    done = np.cumsum(processing)
    end = (ledger.end - done[ends_at - 1])[batch] + done
    start = end - processing
    start[ends_at - ledger.jobs] = ledger.start
    alone = np.arange(len(order)), np.zeros(len(order), dtype=np.bool_)
    timeline = Timeline(order, ledger.family[batch], machine, batch, start, end - processing, end, *alone)
    lock(timeline)
    return timeline


def limit_excess(table: JobTable, job: Ints, begin: Ints, end: Ints) -> Ints:
    """How long after its `max_wait` each job begins. The jobs that open their limits must be among them."""
    if not (closes := table.opener[job] >= 0).any():
        return np.zeros_like(begin)
    end_of = np.zeros_like(table.family)
    end_of[job] = end
    return np.where(closes, np.maximum(begin - end_of[table.opener[job]] - table.max_wait[job], 0), 0)


def queue_time_excess(table: JobTable, job: Ints, begin: Ints, end: Ints) -> Ints:
    """Each job's time past its `start_by`, plus that past its `max_wait`."""
    late: Ints = np.maximum(begin - table.start_by[job], 0)
    return late + limit_excess(table, job, begin, end)


def sums_over_lots(table: JobTable, job: Ints, begin: Ints, end: Ints) -> tuple[int, int, int]:
    """The tardiness and the flow time, in ticks times the weights' scale, and the queue-time excess in ticks."""
    weight, excess = table.weight[job] * (table.following[job] < 0), queue_time_excess(table, job, begin, end)
    tardiness = exact_dot(weight, np.maximum(end - table.due[job], 0))
    return tardiness, exact_dot(weight, end - table.release[job]), exact_dot(np.ones_like(excess), excess)


def value_in(table: JobTable, job: Ints, begin: Ints, end: Ints, paid: int) -> int:
    """The value of jobs whose processing has these times, and whose setups and qual-runs take `paid`."""
    value = table.makespan_price * int(end.max(initial=0)) + table.lost_price * paid
    value += int(table.tardiness_price[job] @ np.maximum(end - table.due[job], 0))
    value += int(table.flow_price[job] @ (end - table.release[job]))
    return value + int((table.excess_price * queue_time_excess(table, job, begin, end)).sum())


def sums_before(values: Ints, machine: Ints) -> Ints:
    """For each batch, the sum of the values of the batches before it on its machine."""
    before: Ints = values.cumsum() - values
    if len(machine) and machine[0] != machine[-1]:
        before -= before[np.searchsorted(machine, machine)]
    return before
