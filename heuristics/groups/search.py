"""The `search` method on groups and limits in time."""

import math

from qualrun.engine.compiled import announcing_compilation
from qualrun.engine.run import Run
from qualrun.engine.tuning import ITERATION
from qualrun.heuristics.groups.annealing import Annealing
from qualrun.heuristics.parameters import SearchParameters
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.sets.generator import generate

_PRICING = 200  # a schedule is published at most once in this much work per family


def solve(run: Run, parameters: SearchParameters) -> None:
    """Anneal until the iterations or the time are used up."""
    most = parameters.most_work(run.time_limit)
    start = grouped_schedule(run.instance)
    run.offer(start, 0)
    annealing = Annealing(start, run.seed)
    done = published = 0
    for work in annealing.steps(run):
        done += work
        if run.should_stop() or done >= most:
            break
        if done - published > _PRICING * len(run.instance.families):
            run.offer(annealing.best(), math.ceil(done / ITERATION))
            published = done
    run.offer(annealing.best(), math.ceil(min(done, most) / ITERATION))


def warm_up() -> None:
    """Compile or load every kernel."""
    with announcing_compilation():
        solve(Run(generate("fab-timed", 4, machines=2)), SearchParameters(iterations=1))
