"""The parameters of `search`."""

from dataclasses import dataclass

from qualrun.instances.problem.errors import InputError


@dataclass(frozen=True)
class SearchParameters:
    """`iterations` caps the work so that a seed repeats exactly; with None the search runs to the time limit."""

    iterations: int | None = None

    def __post_init__(self) -> None:
        if self.iterations == 0:
            raise InputError("iterations must be at least 1, not 0")
