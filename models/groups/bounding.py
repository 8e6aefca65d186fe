"""The bounds that price the master's rows, in turn: the Lagrangian, and then column generation from its prices."""

from collections.abc import Iterator

from qualrun.engine.run import Run
from qualrun.heuristics.groups.costs import time_step
from qualrun.instances.problem.arrays import makespan_at, overhead_at
from qualrun.instances.problem.instance import group_of
from qualrun.models.groups.lagrangian import ShareLagrangian
from qualrun.models.groups.packing import Packing, is_worth_trying
from qualrun.models.groups.relaxation import relaxation_of

_WORTH_AGAIN = 0.5  # the bounds are tried anew once the gap has shrunk to this part, as fewer shares are left then
_PAUSE = 20_000_000  # units of work, which go to the other activities


class Bounding:
    """Raises the run's bound."""

    def __init__(self, run: Run, most_weights: int) -> None:
        self._run, self._most_weights = run, most_weights

    def steps(self) -> Iterator[int]:
        """Work whenever it is worth it, until the run is proved. Yields the work done."""
        run = self._run
        while not run.proved:
            best = run.overhead or 0
            yield from self.bound_below(best)
            while not run.proved and (run.overhead or 0) - (run.bound or 0) > _WORTH_AGAIN * (
                best - (run.bound or 0)
            ):
                yield _PAUSE

    def bound_below(self, overhead: int) -> Iterator[int]:
        """One round of both, on the schedules with less than this overhead. Yields the work done."""
        run, group = self._run, group_of(self._run.instance)
        step = time_step(group)
        relaxation = yield from relaxation_of(group, makespan_at(group, overhead) - step, self._most_weights)
        if relaxation is None:
            return
        lagrangian = ShareLagrangian(group, relaxation)
        for work in lagrangian.steps():
            run.raise_bound(overhead_at(group, -(-lagrangian.bound // step) * step))
            yield work
        if not run.proved and is_worth_trying(relaxation, len(group.jobs)):
            yield from Packing(run, relaxation, lagrangian).steps()
