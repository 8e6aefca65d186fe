"""The problem: job families that wait for one machine, or for a group of them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, get_args

import numpy as np

from qualrun.instances.problem.arrays import MOST_JOBS as MOST_JOBS
from qualrun.instances.problem.arrays import Columns as Columns
from qualrun.instances.problem.arrays import Group, group_arrays, lock, single_columns
from qualrun.instances.problem.arrays import Ints as Ints
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.family import Family as Family
from qualrun.instances.problem.machine import Machine, checked_machines
from qualrun.instances.problem.quantities import Time, TimeUnit, from_ticks, places

if TYPE_CHECKING:  # not imported, so that a change to it does not recompile the kernels
    from qualrun.instances.problem.origin import Origin

ThresholdRule: TypeAlias = Literal["exceeds", "reaches"]

MOST_FAMILIES = 100_000
SEVERAL_MACHINES, LIMITS_IN_TIME = "several machines", "limits in time"


@dataclass(frozen=True, init=False, repr=False)
class Instance:
    """Families, and the machines that run them.

    `machines` is a list of Machine objects, or a number of like ones, named T1, T2 and so on. Without it there is
    one machine with no name, which `set_up_for` may set up for a family at the start.
    `lots` names each family's jobs in the order in which they are to run. `time_unit` is the unit of all times.
    """

    families: tuple[Family, ...]
    set_up_for: str | None
    threshold_rule: ThresholdRule
    name: str = field(compare=False)
    time_unit: TimeUnit | None
    lots: Mapping[str, tuple[str, ...]] | None = field(hash=False)
    machines: tuple[Machine, ...]
    _origin: "Origin | None" = field(init=False, compare=False)
    _features: tuple[str, ...] = field(init=False, compare=False)
    _group: Group = field(init=False, compare=False)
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
        machines: int | Iterable[Machine] | None = None,
    ) -> None:
        members = tuple(families)
        index = _checked_index(members)
        _check_rule(members, threshold_rule)
        if set_up_for is not None and (not isinstance(set_up_for, str) or set_up_for not in index):
            raise unknown_name("set-up family", set_up_for, index)
        if time_unit not in (None, *get_args(TimeUnit)):
            raise unknown_name("time unit", time_unit, get_args(TimeUnit))
        named = checked_machines(machines, index)
        if named and set_up_for is not None:
            raise InputError(f"say which machine is set up for {set_up_for!r}: each has its own set_up_for")
        tools = named or (Machine("the machine", set_up_for=set_up_for),)
        times = {t for f in members for t in (f.processing, f.setup, f.qual_run)} | {m.free_at for m in tools}
        scale = 10 ** max(map(places, times))
        group = group_arrays(members, tools, index, scale, threshold_rule == "reaches")
        _check_all_can_run(members, group)
        used = {SEVERAL_MACHINES: len(tools) > 1, LIMITS_IN_TIME: any(f.valid_for is not None for f in members)}
        for key, value in {
            "families": members,
            "set_up_for": set_up_for,
            "threshold_rule": threshold_rule,
            "name": name,
            "time_unit": time_unit,
            "lots": None if lots is None else _checked_lots(members, index, lots),
            "machines": named,
            "_origin": None,
            "_features": tuple(feature for feature in used if used[feature]),
            "_group": group,
            "_scale": scale,
            "_columns": single_columns(group),
            "_index": index,
        }.items():
            object.__setattr__(self, key, value)

    def __repr__(self) -> str:
        machines = f", {len(self.machines)} machines" if len(self.machines) > 1 else ""
        return f"<Instance {self.name!r}: {len(self.families)} families, {self.jobs} jobs{machines}>"

    def _repr_html_(self) -> str:
        from qualrun.charts.notebook import instance_html

        return instance_html(self)

    def __getstate__(self) -> dict[str, Any]:
        return {**vars(self), "lots": None if self.lots is None else dict(self.lots)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, lots=None if state["lots"] is None else MappingProxyType(state["lots"]))
        lock((*self._columns, *self._group))

    @property
    def jobs(self) -> int:
        """The number of jobs in all families."""
        return int(self._columns.jobs.sum())


def features_of(instance: Instance) -> tuple[str, ...]:
    """What the instance has beyond one machine with limits in counts: SEVERAL_MACHINES, LIMITS_IN_TIME or both."""
    return instance._features


def format_of(instance: Instance) -> int:
    """The format in which the instance and its results are stored: 1 if that can hold it, else 2."""
    return 2 if instance.machines or instance._features or any(f.age for f in instance.families) else 1


def group_of(instance: Instance) -> Group:
    """The arrays of any instance."""
    return instance._group


def columns_of(instance: Instance) -> Columns:
    """The arrays for code that knows only one machine and counts. Any other instance is refused."""
    if instance._features:
        raise InputError(f"this works on one machine with limits in counts, not {' or '.join(instance._features)}")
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


def origin_of(instance: Instance) -> "Origin | None":
    """Where the instance came from; None if it was not read from anywhere."""
    return instance._origin


def note_origin(instance: Instance, origin: "Origin | None") -> None:
    """Record where the instance came from."""
    object.__setattr__(instance, "_origin", origin)


def sources_of(instance: Instance) -> tuple[str, ...]:
    """The files that the instance was read from, which must not be overwritten."""
    return () if instance._origin is None else instance._origin.paths


def _check_all_can_run(families: tuple[Family, ...], group: Group) -> None:
    stranded = np.flatnonzero((group.jobs > 0) & ~group.can_run.any(axis=0))
    if len(stranded):
        more = f", nor {len(stranded) - 1:,} more that have jobs" if len(stranded) > 1 else ""
        raise InputError(f"no machine can run family {families[stranded[0]].name!r}{more}")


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
