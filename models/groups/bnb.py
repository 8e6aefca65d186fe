"""The `bnb` method on groups and limits in time: the annealing, the bounds and the proof take turns."""

import math
from collections import deque
from collections.abc import Iterator
from importlib import import_module
from itertools import islice
from typing import NamedTuple

import numpy as np

from qualrun.engine.activity import Activity
from qualrun.engine.compiled import announcing_compilation
from qualrun.engine.run import Run
from qualrun.heuristics.groups import search
from qualrun.heuristics.groups.annealing import Annealing, is_closing
from qualrun.heuristics.groups.costs import least_paid, simple_bound
from qualrun.instances.problem.arrays import overhead_at
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import Instance, group_of
from qualrun.instances.problem.schedule import ledger_of
from qualrun.instances.sets.generator import generate
from qualrun.models.groups.benders import Benders, is_open
from qualrun.models.groups.bounding import Bounding
from qualrun.models.groups.crowded import solver as crowded
from qualrun.models.groups.lagrangian import ShareLagrangian
from qualrun.models.groups.memory import spare_memory
from qualrun.models.groups.ordering import order_of
from qualrun.models.groups.packing import Packing
from qualrun.models.groups.relaxation import relaxation_of
from qualrun.models.parameters import BnbParameters

_HEAD_START = 10_000  # units of work for the annealing alone, times the square of the jobs
_LONGEST_HEAD_START = 30_000_000
_ROUND = 2_000_000  # the annealing's work in each turn
_TIE_BREAK = 20_000_000  # for each of two tries at less setup and qual-run time, once the makespan is proved
_FEW_JOBS = 16  # with more in a crowded group, the shares say too little for the second try
# The sizes of the largest models: with no memory to spare, for each MB of it, and at most.
_SHARES = (1000, 20, 6000)
_WEIGHTS = (200_000, 20_000, 6_000_000)
_CROWDED_BYTES = (16_000_000, 500_000, 2_000_000_000)
_CROWDED_EFFORT = 12  # the work of each activity for crowded groups, for each unit of the annealing's
_CROWDED_HEAD_START = 60_000_000  # of the annealing's work, during which the shares wait for those activities


class _Effort(NamedTuple):
    """The work of the bounds and of the proof for each unit of the annealing's, and that of the first solve."""

    bounds: float
    proof: float
    first_solve: int


_FEW = 3  # machines; up to here a proof is likely
_FOR_FEW, _FOR_MANY = _Effort(1, 2.5, 80_000_000), _Effort(4, 1, 30_000_000)


def solve(run: Run, parameters: BnbParameters) -> None:
    """Search and prove until the bound meets the best schedule or the run must stop."""
    group, spare = group_of(run.instance), spare_memory(run.instance, parameters.memory)
    run.offer(best := run.best or grouped_schedule(run.instance))
    run.raise_bound(overhead_at(group, simple_bound(group)))
    if run.should_stop():
        return
    annealing = Annealing(best, run.seed)
    shares, weights = (min(least + spare * each, most) for least, each, most in (_SHARES, _WEIGHTS))
    pricing = Activity(Bounding(run, weights).steps(), run)
    effort = _FOR_FEW if len(group.free_at) <= _FEW else _FOR_MANY
    proof = Benders(run, shares, effort.first_solve)
    searching, proving = Activity(annealing.steps(run), run), Activity(proof.steps(), run)
    whole, pairs = _crowded_activities(run, spare)
    head_start = max(annealing.opening_work, min(_LONGEST_HEAD_START, _HEAD_START * run.instance.jobs**2))
    while is_open(run) and not run.should_stop():
        searching.work(min(_ROUND, head_start) if head_start > 0 else _ROUND)
        run.offer(annealing.best())
        head_start -= _ROUND
        if head_start <= 0 and not is_closing(run):
            pairs.work(_CROWDED_EFFORT * _ROUND)
            whole.work(_CROWDED_EFFORT * _ROUND)
            if whole.has_ended or -head_start > _CROWDED_HEAD_START:
                pricing.work(effort.bounds * _ROUND)
                proving.work(effort.proof * _ROUND)
        best = run.best or best
        if ledger_of(best).cost < ledger_of(annealing.best()).cost:
            annealing.adopt(best)
    if len(group.free_at) > 1 and ledger_of(best).paid > least_paid(group):
        Activity(annealing.polishing(min(_TIE_BREAK, _HEAD_START * run.instance.jobs**2)), run).work(math.inf)
        run.offer(annealing.best())
        if run.instance.jobs <= _FEW_JOBS or not crowded.is_crowded(run.instance):
            Activity(proof.tie_break(), run).work(_TIE_BREAK)


def _crowded_activities(run: Run, spare: int) -> tuple[Activity, Activity]:
    """The search on the whole group and that on pairs of machines. They do nothing unless the group is crowded."""
    if not crowded.is_crowded(run.instance):
        return Activity(iter(()), run), Activity(iter(()), run)
    most_bytes = min(_CROWDED_BYTES[0] + spare * _CROWDED_BYTES[1], _CROWDED_BYTES[2])
    return Activity(crowded.proving(run, most_bytes), run), Activity(crowded.pairing(run, _CROWDED_BYTES[0]), run)


def warm_up_for(instance: Instance) -> None:
    """Load the solver and the kernels that only some instances need."""
    if instance.jobs <= _SHARES[-1]:  # there is about a share for each job, at least
        import_module("qualrun.models.groups.master")
    if crowded.is_crowded(instance):
        with announcing_compilation():
            crowded.warm_up()


def warm_up() -> None:
    """Compile or load every kernel."""
    with announcing_compilation():
        search.warm_up()
        deque(_each_kernel(Run(generate("timed", 4, machines=2))), 0)


def _each_kernel(run: Run) -> Iterator[int]:
    group = group_of(run.instance)
    relaxation = yield from relaxation_of(group, group.horizon, _WEIGHTS[0])
    assert relaxation is not None
    lagrangian = ShareLagrangian(group, relaxation)
    yield next(lagrangian.steps())
    run.offer(grouped_schedule(run.instance))
    yield from islice(Packing(run, relaxation, lagrangian).steps(), 2)
    yield from order_of(group, relaxation.shares.only(np.arange(1)), 1)
