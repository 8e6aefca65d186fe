"""The `search` method on groups and limits in time."""

import math

from qualrun.engine.compiled import announcing_compilation
from qualrun.engine.run import Run
from qualrun.heuristics.groups.annealing import Annealing
from qualrun.heuristics.search.parameters import SearchParameters
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.sets.generator import generate

DEFAULT_ITERATIONS = 500

_ITERATION = 100_000  # units of work: about a millisecond
_PRICING = 200  # a schedule is published at most once in this much work per family


def solve(run: Run, parameters: SearchParameters) -> None:
    """Anneal until the iterations or the time are used up."""
    iterations = parameters.iterations
    if iterations is None and math.isinf(run.time_limit):
        iterations = DEFAULT_ITERATIONS
    most = math.inf if iterations is None else iterations * _ITERATION
    start = grouped_schedule(run.instance)
    run.offer(start, 0)
    annealing = Annealing(start, run.seed)
    done = published = 0
    for work in annealing.steps(run):
        done += work
        if run.should_stop() or done >= most:
            break
        if done - published > _PRICING * len(run.instance.families):
            run.offer(annealing.best(), math.ceil(done / _ITERATION))
            published = done
    run.offer(annealing.best(), math.ceil(min(done, most) / _ITERATION))


def warm_up() -> None:
    """Compile or load every kernel."""
    with announcing_compilation():
        solve(Run(generate("fab-timed", 4, machines=2)), SearchParameters(iterations=1))
