"""The bundled benchmark set: generated instances, each with its best known schedule and bound."""

import json
from fnmatch import fnmatchcase
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from qualrun.instances.problem.errors import unknown_name
from qualrun.instances.problem.instance import Instance
from qualrun.instances.problem.result import Result
from qualrun.instances.sets.generator import generate
from qualrun.instances.sets.packing import unpack_schedule

BENCHMARK_FORMAT = 2


class Known(NamedTuple):
    """What is known of one instance. `key` is that of its content, and `schedule` is packed."""

    key: str
    score: int
    bound: int
    proved: bool
    schedule: str


def benchmark_names(pattern: str = "*") -> list[str]:
    """The names in the benchmark set: KIND-FAMILIES-SEED, or KIND-MACHINESxFAMILIES-SEED for a group.

    Args:
        pattern: keeps the names that match it, as in `paper-15-*`.
    """
    return [name for name in known_values() if fnmatchcase(name, pattern)]


def benchmark(name: str) -> Result:
    """An instance of the benchmark set, as a result that holds its best known schedule and bound.

    Args:
        name: one of `benchmark_names()`.
    """
    if not isinstance(name, str) or name not in known_values():
        raise unknown_name("benchmark instance", name, known_values())
    known = known_values()[name]
    return Result("benchmark", unpack_schedule(generated(name), known.schedule), known.bound, 0.0)


def generated(name: str) -> Instance:
    """The instance that the generator calls so."""
    kind, size, seed = name.rsplit("-", 2)
    machines, _, families = size.rpartition("x")
    return generate(kind, int(families), int(seed), machines=int(machines or 1))


@cache
def known_values() -> dict[str, Known]:
    """The stored table, by name."""
    text = (files("qualrun.instances.sets") / "data" / "benchmark-set.json").read_text(encoding="utf-8")
    return {name: Known(**values) for name, values in json.loads(text)["instances"].items()}
