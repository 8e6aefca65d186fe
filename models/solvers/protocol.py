"""What a run and its solver's process say to each other, as pickles over a pipe."""

import pickle
import threading
from collections.abc import Iterator
from typing import IO, Any, Generic, Literal, NamedTuple, TypeAlias, TypeVar

from qualrun.models.solvers.rounding import whole_bound

Model = TypeVar("Model")
Kind: TypeAlias = Literal["ready", "sequence", "bound", "done", "failed", "gone"]
Message: TypeAlias = tuple[Kind, Any]


class Task(NamedTuple, Generic[Model]):
    """One solve. A sequence, such as `start`, gives for each job in turn its family's index in the model.

    For a group it gives rows that begin (machine, family, jobs), each machine's in order.
    """

    model: Model
    start: list[Any]
    deadline: float  # on the clock of time.time(), which processes share
    seed: int
    threads: int | None


class Reporter:
    """The solver's end of the pipe. Any of its threads may report."""

    def __init__(self, pipe: IO[bytes]) -> None:
        self._pipe = pipe
        self._lock = threading.Lock()
        self._last_bound: int | None = None

    def send(self, kind: Kind, content: object = None) -> None:
        """Send one message."""
        with self._lock:
            write(self._pipe, (kind, content))

    def sequence(self, placed: list[tuple[int, int]]) -> None:
        """Report a solution as (position, family) pairs. Empty positions close up."""
        self.send("sequence", [family for _, family in sorted(placed)])

    def batches(self, rows: list[tuple[int, int, int]]) -> None:
        """Report a group's solution."""
        self.send("sequence", rows)

    def bound(self, bound: float) -> None:
        """Report a lower bound on the objective, if it is news."""
        whole = whole_bound(bound)
        if whole is not None and whole != self._last_bound:
            self._last_bound = whole
            self.send("bound", whole)


def write(pipe: IO[bytes], content: object) -> None:
    """Send an object at once."""
    pipe.write(pickle.dumps(content))
    pipe.flush()


def read(pipe: IO[bytes]) -> Iterator[Any]:
    """The objects that arrive, until the other end closes, perhaps in the middle of one."""
    while True:
        try:
            yield pickle.load(pipe)
        except (EOFError, pickle.UnpicklingError):
            return
