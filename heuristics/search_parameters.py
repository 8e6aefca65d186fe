"""The parameters of `search`."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchParameters:
    """`iterations` caps the work so that a seed repeats exactly; with None the search runs to the time limit."""

    iterations: int | None = None
