"""The problem: job families that wait for one machine."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from qualrun.instances.errors import InputError, unknown_name
from qualrun.instances.quantities import (
    LARGEST,
    Time,
    checked_count,
    checked_time,
    from_ticks,
    places,
    to_ticks,
)

Ints: TypeAlias = NDArray[np.int64]
ThresholdRule: TypeAlias = Literal["exceeds", "reaches"]

MOST_FAMILIES = 100_000
MOST_JOBS = 10_000_000


@dataclass(frozen=True, slots=True)
class Family:
    """Jobs of one kind. `threshold` is None if the family never needs a qual-run.

    `since` counts the other jobs that have run since the family's last one, at time zero.
    """

    name: str
    jobs: int
    processing: Time
    setup: Time
    qual_run: Time
    threshold: int | None
    since: int = 0

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"a family's name must be text that is not blank, not {self.name!r}")
        of = f"family {self.name!r}: "
        for key in ("jobs", "since") if self.threshold is None else ("jobs", "since", "threshold"):
            object.__setattr__(self, key, checked_count(getattr(self, key), of + key))
        for key in ("processing", "setup", "qual_run"):
            object.__setattr__(self, key, checked_time(getattr(self, key), of + key))


class Columns(NamedTuple):
    """An instance as read-only arrays, one entry per family, with times in ticks.

    The threshold rule, `since` and "never" are folded into two arrays, each capped at the number of jobs:
    a family pays when more than `slack` jobs precede its first, or more than `threshold` lie between two.
    """

    jobs: Ints
    processing: Ints
    setup: Ints
    qual_run: Ints
    threshold: Ints
    slack: Ints  # -1 if the family has expired already
    set_up: int  # the family that the machine is set up for, or -1


@dataclass(frozen=True, init=False, repr=False)
class Instance:
    """Families for one machine, which may be set up for one of them at the start."""

    families: tuple[Family, ...]
    set_up_for: str | None
    threshold_rule: ThresholdRule
    name: str = field(compare=False)
    _scale: int = field(init=False, compare=False)
    _columns: Columns = field(init=False, compare=False)
    _index: dict[str, int] = field(init=False, compare=False)

    def __init__(
        self,
        families: Iterable[Family],
        *,
        set_up_for: str | None = None,
        threshold_rule: ThresholdRule = "exceeds",
        name: str = "",
    ) -> None:
        members = tuple(families)
        index = _checked_index(members)
        _check_rule(members, threshold_rule)
        if set_up_for is not None and set_up_for not in index:
            raise unknown_name("set-up family", set_up_for, index)
        scale = 10 ** max(places(t) for f in members for t in (f.processing, f.setup, f.qual_run))
        columns = _columns(members, scale, threshold_rule, -1 if set_up_for is None else index[set_up_for])
        for key, value in {
            "families": members,
            "set_up_for": set_up_for,
            "threshold_rule": threshold_rule,
            "name": name,
            "_scale": scale,
            "_columns": columns,
            "_index": index,
        }.items():
            object.__setattr__(self, key, value)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self.families)} families, {self.jobs} jobs>"

    @property
    def jobs(self) -> int:
        """The number of jobs in all families."""
        return int(self._columns.jobs.sum())


def columns_of(instance: Instance) -> Columns:
    """The arrays that the evaluator and the methods work on."""
    return instance._columns


def index_of(instance: Instance) -> dict[str, int]:
    """Each family's row in the arrays, by name."""
    return instance._index


def scale_of(instance: Instance) -> int:
    """The number of ticks in one unit of time: the power of ten that makes every time whole."""
    return instance._scale


def time_of(instance: Instance, ticks: int) -> Time:
    """Ticks in the instance's own unit of time."""
    return from_ticks(int(ticks), instance._scale)


def _checked_index(families: tuple[Family, ...]) -> dict[str, int]:
    if not families:
        raise InputError("an instance needs at least one family")
    if len(families) > MOST_FAMILIES:
        raise InputError(f"{len(families):,} families are more than the limit of {MOST_FAMILIES:,}")
    for family in families:
        if not isinstance(family, Family):
            raise InputError(f"an instance is made of Family objects, not of {type(family).__name__}")
    index = {family.name: row for row, family in enumerate(families)}
    if len(index) < len(families):
        name, count = Counter(family.name for family in families).most_common(1)[0]
        raise InputError(f"family {name!r} is given {count} times")
    return index


def _check_rule(families: tuple[Family, ...], rule: str) -> None:
    if rule not in get_args(ThresholdRule):
        raise unknown_name("threshold rule", rule, get_args(ThresholdRule))
    if rule == "reaches":
        for family in families:
            if family.threshold == 0:
                raise InputError(f"family {family.name!r}: the rule 'reaches' needs a threshold of 1 or more")


def _columns(families: tuple[Family, ...], scale: int, rule: ThresholdRule, set_up: int) -> Columns:
    jobs = [f.jobs for f in families]
    total = sum(jobs)
    if total > MOST_JOBS:
        raise InputError(f"{total:,} jobs are more than the limit of {MOST_JOBS:,}")
    processing = [to_ticks(f.processing, scale) for f in families]
    setup = [to_ticks(f.setup, scale) for f in families]
    qual_run = [to_ticks(f.qual_run, scale) for f in families]
    longest = sum(
        max(m, 1) * (p + s + q) for m, p, s, q in zip(jobs, processing, setup, qual_run, strict=True)
    )
    if longest > LARGEST:
        raise InputError(
            f"the times are too large for 64-bit arithmetic: a schedule could last {longest:.2e} steps of "
            f"{1 / scale:g}, and the limit is {LARGEST:.2e}; use a larger unit or fewer decimal places"
        )
    lowered = int(rule == "reaches")
    allowed = [2 * LARGEST if f.threshold is None else f.threshold - lowered for f in families]
    threshold = [min(n, total) for n in allowed]
    slack = [max(-1, min(n - f.since, total)) for n, f in zip(allowed, families, strict=True)]
    table = np.array([jobs, processing, setup, qual_run, threshold, slack], dtype=np.int64)
    table.flags.writeable = False
    return Columns(table[0], table[1], table[2], table[3], table[4], table[5], set_up)
