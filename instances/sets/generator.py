"""Seeded random instances. What a seed gives never changes."""

import random
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.instance import MOST_FAMILIES, Family, Instance
from qualrun.instances.problem.quantities import checked_count

Range: TypeAlias = tuple[int, int]


# The jobs of a family in a queue, each as often as it occurs in the lithography queues of the SMT2020 testbed.
_QUEUE_JOBS = tuple(jobs for jobs, n in {1: 42, 2: 17, 3: 19, 4: 9, 5: 7, 8: 4, 12: 2}.items() for _ in range(n))


class Kind(NamedTuple):
    """What sets a kind of instance apart. Both ends of a range are included."""

    jobs: Sequence[int]  # one entry is drawn
    threshold: Range
    setup: Range = (1, 16)
    processing: Range = (50, 80)
    most_since: int = 0  # in percent of the threshold
    own_stream: bool = False  # if not, the sizes of one seed are heads of one list of families


KINDS = {
    "paper": Kind(range(3, 9), (3, 8)),
    "long": Kind(range(10, 31), (3, 8)),
    "mid": Kind(range(5, 16), (5, 15)),
    "wide": Kind(range(10, 51), (10, 30)),
    "loose": Kind(range(5, 26), (50, 200)),
    "queue": Kind(_QUEUE_JOBS, (20, 60), (5, 15), (35, 85), most_since=120, own_stream=True),
    "queue-fresh": Kind(_QUEUE_JOBS, (20, 60), (5, 15), (35, 85), own_stream=True),
}


def generate(
    kind: str = "paper",
    families: int = 15,
    seed: int = 0,
    *,
    jobs: Range | None = None,
    threshold: Range | None = None,
    setup: Range | None = None,
    processing: Range | None = None,
    qual_run: Range | None = None,
) -> Instance:
    """Draw an instance of a kind, with any of its ranges replaced. Without a range, qual-run = processing."""
    if not isinstance(kind, str) or kind not in KINDS:
        raise unknown_name("kind", kind, KINDS)
    families, seed = checked_count(families, "families"), checked_count(seed, "seed")
    if not 1 <= families <= MOST_FAMILIES:
        raise InputError(f"families must be from 1 to {MOST_FAMILIES:,}, not {families}")
    usual = KINDS[kind]
    processing = usual.processing if processing is None else processing
    choices = [
        usual.jobs if jobs is None else _checked_range(jobs, "jobs"),
        _checked_range(processing, "processing"),
        _checked_range(usual.setup if setup is None else setup, "setup"),
        _checked_range(processing if qual_run is None else qual_run, "qual_run"),
        _checked_range(usual.threshold if threshold is None else threshold, "threshold"),
    ]
    # Python promises the stream of `random()` for a seed, and that of no other method.
    draw = random.Random(stream_of(kind, families, seed)).random
    members = []
    for number in range(1, families + 1):
        m, p, s, q, n = (values[int(draw() * len(values))] for values in choices)
        since = int(draw() * (n * usual.most_since // 100 + 1)) if usual.most_since else 0
        members.append(Family(f"F{number}", m, p, s, p if qual_run is None else q, n, since))
    return Instance(members, name=f"{kind}-{families}-{seed}")


def stream_of(kind: str, families: int, seed: int) -> int | str:
    """What seeds an instance's random numbers. Instances that share it are not independent."""
    return f"{kind}-{families}-{seed}" if KINDS[kind].own_stream else seed


def _checked_range(ends: Range, what: str) -> range:
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError(f"the range of {what} must be a pair (low, high), not {ends!r}")
    low, high = (checked_count(end, f"an end of the range of {what}") for end in ends)
    if low > high:
        raise InputError(f"the range of {what} is empty: {low} is above {high}")
    return range(low, high + 1)
