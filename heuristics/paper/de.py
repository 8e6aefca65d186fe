"""Plain differential evolution: MACDE's encoding with a fixed delta, no catastrophe and no local search."""

from qualrun.engine.run import Run
from qualrun.heuristics.paper.evolution import Evolution, warm_up
from qualrun.heuristics.paper.parameters import DeParameters
from qualrun.heuristics.paper.periods import NO_SLACK

__all__ = ["solve", "warm_up"]


def solve(run: Run, parameters: DeParameters) -> None:
    """Evolve for the given generations."""
    evolution = Evolution(run, parameters, search=NO_SLACK)
    for _ in evolution.generations():
        evolution.breed(parameters.delta)
