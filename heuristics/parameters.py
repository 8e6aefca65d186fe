"""The parameters of the paper's heuristics, with the values of its section 4.1."""

from dataclasses import dataclass


@dataclass(frozen=True)
class DeParameters:
    """Plain differential evolution. With `generations` None it runs to the time limit."""

    population: int = 30
    generations: int | None = 100
    delta: float = 0.3
    crossover: float = 0.5


@dataclass(frozen=True)
class MacdeParameters(DeParameters):
    """MACDE adds the catastrophe countdown, the paper's lambda."""

    countdown: int = 10
