"""All that the simulator knows at one moment, as arrays of records. Times are in ticks."""

from typing import NamedTuple

import numpy as np

from qualrun.engine.arithmetic import NEVER, Records, record_type
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.instance import Instance, group_of, table_of
from qualrun.instances.problem.job_table import JobTable
from qualrun.instances.problem.timing import Orders, Times

FAR = 2**62  # the limit of a job that has none

_STATE = record_type(
    "now",
    "alarm",  # the loop stops at this tick even if nothing happens then
    "notice",  # how long before its release a lot is known
    *("lots", "known", "waiting"),  # how much of `coming` is in use and is known, and how much of `waiting` is
    *("jobs", "started", "ended"),
    *("value", "makespan"),  # of the jobs that have ended; the value is without the makespan
    *("steps", "looks"),  # of the loop, and at jobs and tools as a measure of work
    *("makespan_price", "lost_price", "excess_price"),
    real=("own_times", "family_times"),  # the sums over the known jobs
)
_TOOL = record_type(
    *("set_up", "done", "setup_ahead"),
    "load",  # the first job of the load that it runs, or -1
    "clock",  # when it will be free. No rule reads a clock that lies ahead, since that holds the noise
    "expected",  # when it is believed to be
    "stopped",  # the end of its latest down window or failure
    "booked",  # the first job of its list, or -1
    "able",  # how many waiting jobs it may run
    "sleeps",  # it has nothing to start before this tick, unless something changes
    "rests",  # the rule starts nothing on it before this tick
    *("window", "last_window", "failure", "last_failure"),  # the rows of those that have not begun
    "stops_at",  # when the first of them begins
)
_FAMILY = record_type(
    *("setup_row", "qual_run", "threshold", "valid_for"),
    "waiting",
    *("pending", "pending_size", "pending_time"),  # of its jobs whose limits have been opened, until they start
    *("free_at", "judged"),  # when its tools will have caught up with those, and the step at which that was found
    *("lots", "size", "leaves_at"),  # what a batch tool could load now, and when that has waited long enough
    real=("rate",),
)
_PAIR = record_type("count_limit", "expiry", "capacity", "can_run", "done", "end")  # of its last load, or 0
_JOB = record_type(
    *("row", "family", "timing", "size", "min_wait", "max_wait", "tardiness_price", "flow_price", "is_last"),
    "age",  # of two jobs that a rule likes as much, that of the lower age goes first, and then that of lower rank
    *("rank", "release", "start_by"),
    "due",  # of its lot, less the least time that the rest of the route takes
    "latest",  # when its slack runs out
    "remaining",  # the least time from its start to its lot's end
    *("opener", "closer"),  # how many rows away the other end of its limit is, or 0
    *("arrival", "limit", "is_pending"),  # the first two are set once they are known
    "place",  # in `waiting`, or -1
    *("machine", "next", "joins", "hold"),  # its machine or -1, and the next job on that machine's list or -1
    "turn",  # how many jobs started before it, or -1
    *("start", "begin", "end", "setup", "qual_run", "has_setup", "has_qual_run"),
    real=("fastest", "family_time", "urgency", "noise"),  # `urgency` is the logarithm of weight over `fastest`
)


class Shop(NamedTuple):
    """The simulator changes the first six in place. A lot's jobs stand side by side, in the order of its route."""

    state: Records  # just one
    tools: Records
    families: Records  # and a last one, for a tool that is not set up
    pairs: Records  # [machine, family]
    jobs: Records
    waiting: Ints  # the jobs that are known, have not started, and wait for no other job
    coming: Ints  # each lot's first job, in the order in which they become known
    processing: Ints  # like the next two, the JobTable's
    setups: Ints
    down: Ints
    failures: Ints  # [failure, from or until], by machine and time

    def copy(self) -> "Shop":
        """A shop that goes on by itself."""
        return Shop._make((*(part.copy() for part in self[:6]), *self[6:]))


def shop_of(instance: Instance, by_due: bool = False, notice: int = 0) -> Shop:
    """The shop before the first decision. Jobs rank by their arrival, or else by when their lots are due."""
    table, group = table_of(instance), group_of(instance)
    state, jobs = np.zeros(1, dtype=_STATE), _jobs(table, group.processing, by_due)
    first = np.flatnonzero(table.previous < 0)
    coming = first[np.lexsort((jobs["rank"][first], np.maximum(table.release[first], 0)))]
    state["alarm"], state["notice"], state["lots"], state["jobs"] = NEVER, notice, len(coming), len(jobs)
    for key in ("makespan_price", "lost_price", "excess_price"):
        state[key] = getattr(table, key)

    tools = np.zeros(len(table.free_at), dtype=_TOOL)
    tools["clock"] = tools["expected"] = tools["stopped"] = table.free_at
    tools["load"] = tools["booked"] = tools["stops_at"] = -1
    tools["set_up"], tools["setup_ahead"] = table.set_up, table.setup_ahead
    tools["window"], tools["last_window"] = table.first_down[:-1], table.first_down[1:]
    families = np.zeros(len(table.setup_row), dtype=_FAMILY)
    families["setup_row"], families["judged"] = table.setup_row, -1
    for key in ("qual_run", "threshold", "valid_for"):
        families[key][:-1] = getattr(table, key)
    pairs = np.zeros(table.slack.shape, dtype=_PAIR)
    pairs["count_limit"], pairs["expiry"] = table.slack, table.expiry
    for never in (
        pairs["expiry"],
        families["valid_for"],
    ):  # which a policy that waits past the horizon must not see
        never[never >= table.horizon] = FAR
    pairs["capacity"], pairs["can_run"] = table.capacity, group.can_run
    fixed = table.processing, table.setups, table.down, np.zeros((0, 2), dtype=np.int64)
    return Shop(state, tools, families, pairs, jobs, np.zeros_like(coming), coming, *fixed)


def record_of(shop: Shop) -> tuple[Orders, Times]:
    """What has started, in each machine's order. Each load is held until its start."""
    jobs = shop.jobs[shop.jobs["turn"] >= 0]
    jobs = jobs[np.lexsort((jobs["turn"], jobs["machine"]))]
    orders = Orders.of(jobs["row"], jobs["machine"], jobs["joins"], jobs["start"])
    return orders, Times._make((*(jobs[key].copy() for key in Times._fields[:-1]), np.zeros_like(orders.job)))


def _jobs(table: JobTable, family_times: Ints, by_due: bool) -> Records:
    jobs, row = np.zeros(len(table.family), dtype=_JOB), np.arange(len(table.family))
    for key in ("family", "timing", "size", "min_wait", "max_wait", "release"):
        jobs[key] = getattr(table, key)
    last = table.first_job[table.lot + 1] - 1
    least = np.where(table.processing < 0, table.horizon, table.processing).min(axis=1)[table.timing]
    so_far = np.cumsum(least + table.min_wait)
    rest = so_far[last] - so_far
    jobs["row"], jobs["is_last"], jobs["arrival"] = row, last == row, table.release
    jobs["due"], jobs["remaining"] = table.due[last] - rest, rest + least
    jobs["tardiness_price"], jobs["flow_price"] = table.tardiness_price[last], table.flow_price[last]
    jobs["start_by"], jobs["limit"] = np.where(table.start_by < table.horizon, table.start_by, FAR), FAR
    jobs["latest"] = np.minimum(jobs["due"] - least, table.start_by if table.excess_price else FAR)
    jobs["age"] = table.due[last] if by_due else table.release
    jobs["rank"][np.lexsort((table.release, jobs["age"]))] = row
    closers = np.flatnonzero(table.opener >= 0)[::-1]  # of several, the nearest is written last
    jobs["opener"][closers] = jobs["closer"][table.opener[closers]] = closers - table.opener[closers]
    jobs["place"] = jobs["machine"] = jobs["next"] = jobs["turn"] = jobs["end"] = -1
    jobs["fastest"] = np.maximum(least, 0.5)  # half a tick, so that no index is infinite
    jobs["family_time"] = np.maximum(family_times, 0.5)[table.family]
    jobs["urgency"] = np.log(np.maximum(table.weight, 1e-6) / jobs["fastest"])
    return jobs
