"""What a run and its solver's process say to each other."""

import math
from collections.abc import Sequence
from typing import Any, Generic, Literal, NamedTuple, TypeAlias, TypeVar

from qualrun.instances.children import Pipe
from qualrun.models.rounding import whole_bound

Model = TypeVar("Model")
Kind: TypeAlias = Literal["ready", "sequence", "bound", "done", "failed", "wrong", "gone"]
Message: TypeAlias = tuple[Kind, Any]


class SolverError(Exception):
    """A solver's answer cannot be true, such as "infeasible" for a model that holds the start."""


class SolverTask(NamedTuple, Generic[Model]):
    """One solve. A sequence, such as `start`, gives for each job in turn its family's index in the model.

    For a group it gives rows that begin (machine, family, jobs), and for lots those of `general/data.py`.
    Each machine's are in order.
    """

    model: Model
    start: list[Any]
    deadline: float  # on the clock of time.time(), which processes share
    seed: int
    threads: int | None
    effort: float = math.inf  # CP-SAT's deterministic seconds, where it takes turns with the search


class Reporter:
    """The solver's end of the pipe. Any of its threads may report."""

    def __init__(self, pipe: Pipe) -> None:
        self._pipe = pipe
        self._last_bound: int | None = None

    def send(self, kind: Kind, content: object = None) -> None:
        """Send one message."""
        self._pipe.send((kind, content))

    def sequence(self, placed: list[tuple[int, int]]) -> None:
        """Report a solution as (position, family) pairs. Empty positions close up."""
        self.send("sequence", [family for _, family in sorted(placed)])

    def rows(self, rows: Sequence[tuple[int, ...]]) -> None:
        """Report a solution on several machines."""
        self.send("sequence", rows)

    def bound(self, bound: float) -> None:
        """Report a lower bound on the objective, if it is news."""
        whole = whole_bound(bound)
        if whole is not None and whole != self._last_bound:
            self._last_bound = whole
            self.send("bound", whole)
