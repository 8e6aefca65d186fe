"""Where an instance came from. It is no part of the problem, so it is neither compared nor hashed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Origin:
    """`paths` are the files that the instance was read from, which must not be overwritten."""

    paths: tuple[str, ...] = ()
