"""What a schedule is judged by: one measure, or a weighted sum of them."""

from collections.abc import Iterator, Mapping
from typing import TypeAlias

from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.quantities import Time, checked_time

ObjectiveLike: TypeAlias = str | Mapping[str, Time]

WORDS = {
    "makespan": "makespan",
    "tardiness": "weighted tardiness",
    "flow_time": "weighted flow time",
    "lost_time": "lost time",
    "queue_time_excess": "queue-time excess",
}
MEASURES = tuple(WORDS)
BALANCED: Mapping[str, Time] = {"tardiness": 1, "flow_time": 1, "lost_time": 2, "queue_time_excess": 100}


class Objective(Mapping[str, Time]):
    """The weight of each measure that counts.

    It is made from a measure's name, "balanced", a text such as "tardiness=3,flow_time=1", or a dict.
    """

    def __init__(self, given: ObjectiveLike = "makespan") -> None:
        weights: dict[str, Time] = {}
        for name, weight in _terms(given):
            measure = name.strip().replace("-", "_") if isinstance(name, str) else name
            if measure not in MEASURES:
                raise unknown_name("objective", name, (*MEASURES, "balanced"))
            if measure in weights:
                raise InputError(f"the objective names {measure} twice")
            weights[measure] = checked_time(weight, f"the objective's weight of {measure}")
        self._weights = {measure: weights[measure] for measure in MEASURES if weights.get(measure)}
        if not self._weights:
            raise InputError("the objective needs a measure with a weight above 0")

    def __getitem__(self, measure: str) -> Time:
        return self._weights[measure]

    def __iter__(self) -> Iterator[str]:
        return iter(self._weights)

    def __len__(self) -> int:
        return len(self._weights)

    def __hash__(self) -> int:
        return hash(tuple(self._weights.items()))

    def __repr__(self) -> str:
        return repr(self._weights)

    def __str__(self) -> str:
        return self._measure() or ",".join(f"{measure}={weight}" for measure, weight in self.items())

    @property
    def words(self) -> str:
        """What a heading or an axis calls the value."""
        return WORDS.get(self._measure(), "weighted sum")

    def _measure(self) -> str:
        """The measure that the value is, if it is one."""
        return next(iter(self)) if list(self.values()) == [1] else ""


def _terms(given: object) -> list[tuple[object, object]]:
    if isinstance(given, Mapping):
        return list(given.items())
    if not isinstance(given, str):
        raise InputError(f"an objective is a measure's name or a dict of weights, not {given!r:.60}")
    if given.strip() == "balanced":
        return list(BALANCED.items())
    parts = (term.partition("=") for term in given.split(","))
    return [(name, weight.strip() if equals else 1) for name, equals, weight in parts]


MAKESPAN = Objective()
