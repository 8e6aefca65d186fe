"""The problem: job families that wait for one machine."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from types import MappingProxyType
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
from numpy.typing import NDArray

from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.quantities import (
    LARGEST,
    Time,
    TimeUnit,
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
        numbers = (self.jobs, self.processing, self.setup, self.qual_run, self.threshold, self.since)
        for number in numbers:
            if type(number) is not int or not 0 <= number <= LARGEST:
                return self._check_numbers()
        return None

    def _check_numbers(self) -> None:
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
    """Families for one machine, which may be set up for one of them at the start.

    `lots` names each family's jobs in the order in which they are to run. `time_unit` is the unit of all times.
    """

    families: tuple[Family, ...]
    set_up_for: str | None
    threshold_rule: ThresholdRule
    name: str = field(compare=False)
    time_unit: TimeUnit | None
    lots: Mapping[str, tuple[str, ...]] | None = field(hash=False)
    _sources: tuple[str, ...] = field(init=False, compare=False)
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
        time_unit: TimeUnit | None = None,
        lots: Mapping[str, Sequence[str]] | None = None,
    ) -> None:
        members = tuple(families)
        index = _checked_index(members)
        _check_rule(members, threshold_rule)
        if set_up_for is not None and (not isinstance(set_up_for, str) or set_up_for not in index):
            raise unknown_name("set-up family", set_up_for, index)
        if time_unit not in (None, *get_args(TimeUnit)):
            raise unknown_name("time unit", time_unit, get_args(TimeUnit))
        scale = 10 ** max(map(places, {t for f in members for t in (f.processing, f.setup, f.qual_run)}))
        columns = _columns(members, scale, threshold_rule, -1 if set_up_for is None else index[set_up_for])
        for key, value in {
            "families": members,
            "set_up_for": set_up_for,
            "threshold_rule": threshold_rule,
            "name": name,
            "time_unit": time_unit,
            "lots": None if lots is None else _checked_lots(members, index, lots),
            "_sources": (),
            "_scale": scale,
            "_columns": columns,
            "_index": index,
        }.items():
            object.__setattr__(self, key, value)

    def __repr__(self) -> str:
        return f"<Instance {self.name!r}: {len(self.families)} families, {self.jobs} jobs>"

    def _repr_html_(self) -> str:
        from qualrun.charts.notebook import instance_html

        return instance_html(self)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "lots": None if self.lots is None else dict(self.lots)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, lots=None if state["lots"] is None else MappingProxyType(state["lots"]))
        lock(self._columns)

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


def sources_of(instance: Instance) -> tuple[str, ...]:
    """The files that the instance was read from, which must not be overwritten."""
    return instance._sources


def note_sources(instance: Instance, paths: Iterable[str]) -> None:
    """Record the files that the instance was read from."""
    object.__setattr__(instance, "_sources", tuple(paths))


def lock(values: Iterable[object]) -> None:
    """Make the arrays among the values read-only. Pickling forgets that, and a kernel is compiled for it."""
    for value in values:
        if isinstance(value, np.ndarray):
            value.flags.writeable = False


def _checked_lots(
    families: tuple[Family, ...], index: dict[str, int], lots: Mapping[str, Sequence[str]]
) -> Mapping[str, tuple[str, ...]]:
    if not isinstance(lots, Mapping):
        raise InputError(f"lots must map each family's name to its lots, not be a {type(lots).__name__}")
    for name, ids in lots.items():
        if name not in index:
            raise unknown_name("family in the lots", name, index)
        if not isinstance(ids, list | tuple) or not all(isinstance(lot, str) and lot for lot in ids):
            raise InputError(f"the lots of family {name!r} must be a list of names, not {ids!r:.60}")
    queues = {family.name: tuple(lots.get(family.name, ())) for family in families}
    for family, queue in zip(families, queues.values(), strict=True):
        if len(queue) != family.jobs:
            raise InputError(f"family {family.name!r} has {family.jobs} jobs but {len(queue)} lots")
    if len(set(chain(*queues.values()))) < sum(family.jobs for family in families):
        lot, count = Counter(chain(*queues.values())).most_common(1)[0]
        raise InputError(f"lot {lot!r} is given {count} times")
    return MappingProxyType(queues)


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
    longest = sum(max(m, 1) * (p + s + q) for m, p, s, q in zip(jobs, processing, setup, qual_run, strict=True))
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
