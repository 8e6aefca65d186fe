"""Check `bnb` on groups against exhaustive search: `python tests/differential_groups.py COUNT [FIRST_SEED]`.

The annealing finds a tiny group's optimum at once, which would hide a false bound. So the proof also runs alone,
from the grouped schedule, where a wrong bound or cut ends in a wrong optimum.
"""

import sys

from exhaustive_groups import optimum_of_group, value_of
from group_samples import awkward_group, tight_group

from qualrun import solve
from qualrun.engine.groups.costs import simple_bound
from qualrun.engine.run import Run
from qualrun.instances.problem.arrays import overhead_at
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import group_of
from qualrun.models.groups.proof import Proof


def proof_alone(instance):
    """The run after the proof and its tie-break, with no help from the annealing."""
    run, group = Run(instance), group_of(instance)
    run.offer(grouped_schedule(instance))
    run.raise_bound(overhead_at(group, simple_bound(group)))
    proof = Proof(run, 10_000)
    for steps in (proof.steps(), proof.tie_break()):
        for _ in steps:
            pass
    return run


def check(instance):
    """Raise an AssertionError unless all agree with the oracle."""
    optimum, result, run = optimum_of_group(instance), solve(instance), proof_alone(instance)
    assert (result.status, value_of(result.schedule)) == ("optimal", optimum)
    assert (run.proved, value_of(run.best)) == (True, optimum)


if __name__ == "__main__":
    count, first = int(sys.argv[1]), int(sys.argv[2]) if sys.argv[2:] else 0
    for seed in range(first, first + count):
        for draw in (awkward_group, tight_group):
            try:
                check(draw(seed))
            except BaseException:
                print(f"{draw.__name__}({seed}) failed")
                raise
    print(f"{2 * count} groups agree with exhaustive search")
