"""Plain differential evolution: MACDE's encoding with a fixed delta, no catastrophe and no local search."""

from qualrun.heuristics.evolution import Evolution, warm_up
from qualrun.heuristics.parameters import DeParameters
from qualrun.instances.run import Run

__all__ = ["solve", "warm_up"]


def solve(run: Run, parameters: DeParameters) -> None:
    """Evolve for the given generations."""
    evolution = Evolution(run, parameters, deep=False)
    for _ in evolution.generations():
        evolution.breed(parameters.delta)
