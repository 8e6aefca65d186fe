"""The parameters of the paper's heuristics, with the values of its section 4.1."""

from dataclasses import dataclass, field

from qualrun.instances.problem.errors import InputError, unknown_name

SLACK_READINGS = ("pattern", "actual")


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
    """MACDE adds the catastrophe countdown, the paper's lambda, and the reading of step 3 of section 3.6."""

    countdown: int = 10
    slack: str = field(default="pattern", metadata={"before": "pattern"})

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.slack not in SLACK_READINGS:
            raise unknown_name("slack", self.slack, SLACK_READINGS)
        if self.countdown < 1:
            raise InputError(f"countdown must be at least 1, not {self.countdown}")
