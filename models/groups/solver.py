"""The `bnb` method on groups and limits in time."""

from qualrun.engine.groups.costs import simple_bound
from qualrun.engine.run import Run
from qualrun.heuristics.groups import solver as search
from qualrun.heuristics.groups.annealing import Annealing
from qualrun.instances.problem.arrays import overhead_at
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import group_of
from qualrun.models.bnb.parameters import BnbParameters

warm_up = search.warm_up


def solve(run: Run, _: BnbParameters) -> None:
    """Search until the bound meets the best schedule or the run must stop."""
    group = group_of(run.instance)
    run.raise_bound(overhead_at(group, simple_bound(group)))
    annealing = Annealing(run.best or grouped_schedule(run.instance), run.seed)
    for _work in annealing.steps():
        run.offer(annealing.best())
        if run.proved or run.should_stop():
            return
