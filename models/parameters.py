"""The parameters of the branch and bound."""

from dataclasses import dataclass


@dataclass(frozen=True)
class BnbParameters:
    """`memory` caps the whole process, in MB."""

    memory: int = 1000
