"""The parameters of the branch and bound."""

from dataclasses import dataclass

from qualrun.instances.problem.errors import InputError

RESERVED_MB = 300  # for Python, numba and the search; what is left goes to the tables of the proof


@dataclass(frozen=True)
class BnbParameters:
    """`memory` caps the whole process, in MB."""

    memory: int = 1000

    def __post_init__(self) -> None:
        if self.memory < RESERVED_MB:
            raise InputError(f"memory is in MB and must be at least {RESERVED_MB}, not {self.memory}")
