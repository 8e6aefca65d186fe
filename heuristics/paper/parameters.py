"""The parameters of the paper's heuristics, with the values of its section 4.1."""

from dataclasses import dataclass

from qualrun.instances.problem.errors import InputError


@dataclass(frozen=True)
class DeParameters:
    """Plain differential evolution. With `generations` None it runs to the time limit."""

    population: int = 30
    generations: int | None = 100
    delta: float = 0.3
    crossover: float = 0.5

    def __post_init__(self) -> None:
        if self.population < 3:
            raise InputError(f"population must be at least 3, as a mutation takes 3, not {self.population}")
        if not 0 <= self.delta <= 2:
            raise InputError(f"delta must be from 0 to 2, not {self.delta}")
        if not 0 <= self.crossover <= 1:
            raise InputError(f"crossover is a probability and must be from 0 to 1, not {self.crossover}")


@dataclass(frozen=True)
class MacdeParameters(DeParameters):
    """MACDE adds the catastrophe countdown, the paper's lambda."""

    countdown: int = 10

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.countdown < 1:
            raise InputError(f"countdown must be at least 1, not {self.countdown}")
