"""Seeded random instances. What a seed gives never changes."""

import random
from typing import NamedTuple, TypeAlias

from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.instance import MOST_FAMILIES, Family, Instance
from qualrun.instances.problem.quantities import checked_count

Range: TypeAlias = tuple[int, int]


class Kind(NamedTuple):
    """The ranges, both ends included, that set a kind of instance apart."""

    jobs: Range
    threshold: Range


KINDS = {
    "paper": Kind((3, 8), (3, 8)),
    "long": Kind((10, 30), (3, 8)),
    "mid": Kind((5, 15), (5, 15)),
    "wide": Kind((10, 50), (10, 30)),
    "loose": Kind((5, 25), (50, 200)),
}


def generate(
    kind: str = "paper",
    families: int = 15,
    seed: int = 0,
    *,
    jobs: Range | None = None,
    threshold: Range | None = None,
    setup: Range = (1, 16),
    processing: Range = (50, 80),
    qual_run: Range | None = None,
) -> Instance:
    """Draw an instance of a kind, with any of its ranges replaced. Without a range, qual-run = processing."""
    if not isinstance(kind, str) or kind not in KINDS:
        raise unknown_name("kind", kind, KINDS)
    families, seed = checked_count(families, "families"), checked_count(seed, "seed")
    if not 1 <= families <= MOST_FAMILIES:
        raise InputError(f"families must be from 1 to {MOST_FAMILIES:,}, not {families}")
    ranges = [
        _checked_range(KINDS[kind].jobs if jobs is None else jobs, "jobs"),
        _checked_range(processing, "processing"),
        _checked_range(setup, "setup"),
        _checked_range(processing if qual_run is None else qual_run, "qual_run"),
        _checked_range(KINDS[kind].threshold if threshold is None else threshold, "threshold"),
    ]
    # Python promises the stream of `random()` for a seed, and that of no other method.
    draw = random.Random(seed).random
    members = []
    for number in range(1, families + 1):
        m, p, s, q, n = (low + int(draw() * (high - low + 1)) for low, high in ranges)
        members.append(Family(f"F{number}", m, p, s, p if qual_run is None else q, n))
    return Instance(members, name=f"{kind}-{families}-{seed}")


def _checked_range(ends: Range, what: str) -> Range:
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError(f"the range of {what} must be a pair (low, high), not {ends!r}")
    low, high = (checked_count(end, f"an end of the range of {what}") for end in ends)
    if low > high:
        raise InputError(f"the range of {what} is empty: {low} is above {high}")
    return low, high
