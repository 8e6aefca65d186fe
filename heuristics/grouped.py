"""The method `grouped`: each family in one batch, the largest qual-run first."""

from qualrun.engine.parameters import NoParameters
from qualrun.engine.run import Run
from qualrun.instances.problem.grouped import grouped_schedule


def solve(run: Run, _: NoParameters) -> None:
    """Offer the grouped schedule."""
    run.offer(grouped_schedule(run.instance))
