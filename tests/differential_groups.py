"""Check `bnb` on groups against exhaustive search: `python tests/differential_groups.py COUNT [FIRST_SEED]`.

The annealing finds a tiny group's optimum at once, which would hide a false bound. So the proof also runs alone,
from the grouped schedule, where a wrong bound or cut ends in a wrong optimum.
"""

import sys

from exhaustive_groups import optimum_of_group, value_of
from group_samples import awkward_group, crowded_group, drained, tight_group

from qualrun import solve
from qualrun.engine.run import Run
from qualrun.heuristics.groups.costs import simple_bound, time_step
from qualrun.instances.problem.arrays import makespan_at, overhead_at
from qualrun.instances.problem.features import LIMITS_IN_TIME
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import features_of, group_of
from qualrun.models.groups.benders import Benders
from qualrun.models.groups.bounding import Bounding
from qualrun.models.groups.crowded.solver import proving


def proof_alone(instance):
    """The run after the proof and its tie-break, with no help from the annealing."""
    run, group = Run(instance), group_of(instance)
    run.offer(grouped_schedule(instance))
    run.raise_bound(overhead_at(group, simple_bound(group)))
    proof = Benders(run, 10_000)
    drained(proof.steps())
    drained(proof.tie_break())
    return run


def bounds_alone(instance, makespan):
    """The bound on the makespan, in ticks, after one round of the priced bounds on schedules that end by then."""
    run, group = Run(instance), group_of(instance)
    run.offer(grouped_schedule(instance))
    run.raise_bound(overhead_at(group, simple_bound(group)))
    drained(Bounding(run, 10**6).bound_below(overhead_at(group, makespan + time_step(group))))
    return makespan_at(group, run.bound)


def crowded_alone(instance):
    """The run after the search for crowded groups, however crowded this one is, and with no other help."""
    run, group = Run(instance), group_of(instance)
    run.offer(grouped_schedule(instance))
    run.raise_bound(overhead_at(group, simple_bound(group)))
    drained(proving(run, 10**7))
    return run


def check(instance):
    """Raise an AssertionError unless all agree with the oracle."""
    optimum, result, run = optimum_of_group(instance), solve(instance), proof_alone(instance)
    assert (result.status, value_of(result.schedule)) == ("optimal", optimum)
    assert (run.proved, value_of(run.best)) == (True, optimum)
    makespan = makespan_at(group_of(instance), run.overhead)
    assert bounds_alone(instance, makespan) <= makespan
    if LIMITS_IN_TIME not in features_of(instance):
        run = crowded_alone(instance)
        assert (run.proved, value_of(run.best).makespan) == (True, optimum.makespan)


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    for seed in range(first, first + count):
        for draw in (awkward_group, tight_group, crowded_group):
            try:
                check(draw(seed))
            except BaseException:
                print(f"{draw.__name__}({seed}) failed")
                raise
    print(f"{3 * count} groups agree with exhaustive search")
