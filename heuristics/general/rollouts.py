"""Rollouts: what a decision comes to if a rule goes on from it, while lots arrive as they did in the past."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qualrun.engine.arithmetic import NEVER, Records
from qualrun.engine.compiled import announcing_compilation, inlined, lean_kernel
from qualrun.heuristics.general.dispatching import PATIENT, Rule, choice
from qualrun.heuristics.general.shop_state import FAR, Shop, shop_of
from qualrun.heuristics.general.simulator import book_load, simulate
from qualrun.instances.problem.arrays import Ints
from qualrun.instances.problem.family import Family
from qualrun.instances.problem.instance import Instance


class Futures(NamedTuple):
    """Samples of the arrivals to come. Each repeats a stretch of the past, which is taken as a circle."""

    jobs: Records  # the stream's, as they were before it began
    lots: Ints  # the first jobs of the past lots, in the order of their arrival
    gaps: Ints  # from each to the next
    first: Ints  # [sample]: the place in `lots` with which it begins,
    release: Ints  # and when that lot comes
    until: int  # no lot comes after this tick


def excerpt(shop: Shop, rows: Ints) -> Shop:
    """A shop of just these jobs, which must be all that are present. It holds nothing that is not known by now."""
    state, tools, jobs = shop.state.copy(), shop.tools.copy(), shop.jobs[rows]
    now, running = state["now"][0], tools["load"] >= 0
    state["lots"] = state["known"] = state["value"] = state["looks"] = state["notice"] = 0
    state["jobs"], state["ended"], state["alarm"] = len(rows), (jobs["end"] >= 0).sum(), NEVER
    tools["clock"] = np.maximum(tools["expected"], now + running)
    tools["last_failure"], tools["stops_at"], jobs["noise"] = 0, -1, 0
    for links in (tools["load"], tools["booked"], jobs["next"]):
        links[:] = np.where(links < 0, -1, np.searchsorted(rows, links))
    waiting = np.searchsorted(rows, shop.waiting[: state["waiting"][0]])
    return Shop(state, tools, shop.families.copy(), shop.pairs.copy(), jobs, waiting, waiting[:0], *shop[7:])


def with_room(shop: Shop, jobs: int) -> Shop:
    """A shop for `roll_out` to work in, with room for so many more jobs."""
    waiting, coming = np.zeros((2, len(shop.jobs) + jobs), dtype=np.int64)
    return shop.copy()._replace(jobs=np.empty(len(waiting), dtype=shop.jobs.dtype), waiting=waiting, coming=coming)


@lean_kernel
def book_best(shop: Shop, rule: Rule, machine: int) -> int:
    """Make the rule's choice the list of a tool that has none. It returns the load's first job, or -1."""
    shop.state[0].steps += 1
    row = choice(shop, rule, machine, -1, 0)[1]
    if row >= 0:
        book_load(shop, rule, machine, row)
    return row


@lean_kernel
def roll_out(start: Shop, run: Shop, rule: Rule, futures: Futures, first: int, values: NDArray[np.float64]) -> int:
    """Fill in the values of the samples from the `first` on, each run until all is done. It returns the looks."""
    looks = 0
    for sample in range(first, first + len(values)):
        _copy(start.state, run.state)
        _copy(start.tools, run.tools)
        _copy(start.families, run.families)
        _copy(start.jobs, run.jobs)
        _copy(start.waiting, run.waiting)
        for machine in range(len(start.tools)):
            _copy(start.pairs[machine], run.pairs[machine])
        _add_lots(run, futures, sample)
        simulate(run, rule, FAR)
        state = run.state[0]
        values[sample - first] = state.value + state.makespan_price * state.makespan
        looks += state.looks
    return looks


@inlined
def _copy(source: Records, target: Records) -> None:
    for place in range(len(source)):
        target[place] = source[place]


@inlined
def _add_lots(shop: Shop, futures: Futures, sample: int) -> None:
    state, place, release = shop.state[0], futures.first[sample], futures.release[sample]
    while release <= futures.until:
        first = last = futures.lots[place]
        while not futures.jobs[last].is_last:
            last += 1
        if state.jobs + last - first >= len(shop.jobs):
            return
        shop.coming[state.lots], state.lots = state.jobs, state.lots + 1
        for row in range(first, last + 1):
            shop.jobs[state.jobs] = futures.jobs[row]
            job, state.jobs = shop.jobs[state.jobs], state.jobs + 1
            job.due += release - job.release
            job.start_by += (release - job.release) * (job.start_by < FAR)
            job.release, job.arrival, job.age, job.rank = release, release, release, state.jobs
        release, place = release + futures.gaps[place], (place + 1) % len(futures.lots)


def warm_up() -> None:
    """Compile or load the kernels."""
    shop, rule = shop_of(Instance([Family("A", 1, 1, 1, 1, 1)])), Rule(PATIENT, 1)
    none = np.zeros(0, dtype=np.int64)
    with announcing_compilation():
        book_best(shop, rule, 0)
        roll_out(shop, shop, rule, Futures(shop.jobs, none, none, none, none, 0), 0, np.zeros(0))
