"""The problem: job families that wait for one machine, or for a group of them."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np

from qualrun.instances.problem.arrays import MOST_JOBS as MOST_JOBS
from qualrun.instances.problem.arrays import Columns as Columns
from qualrun.instances.problem.arrays import Group, group_arrays, lock, single_columns
from qualrun.instances.problem.arrays import Ints as Ints
from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.family import Family as Family
from qualrun.instances.problem.features import GROUP_FEATURES, OBJECTIVES, SHOP_FEATURES, features_in
from qualrun.instances.problem.job_table import JobTable, Parts, horizon_of, job_table, times_beyond_families
from qualrun.instances.problem.lot import MOST_LOTS, Lot, Lots, checked_lots, counted, step_name, steps_of
from qualrun.instances.problem.machine import Machine, checked_machines
from qualrun.instances.problem.objective import MAKESPAN, Objective, ObjectiveLike
from qualrun.instances.problem.quantities import Time, TimeUnit, checked_time, from_ticks, places

if TYPE_CHECKING:  # not imported, so that a change to it does not recompile the kernels
    from qualrun.instances.problem.origin import Origin

ThresholdRule: TypeAlias = Literal["exceeds", "reaches"]

MOST_FAMILIES = 100_000
_UNNAMED = "the machine"


class Scoring(NamedTuple):
    """How a makespan, an overhead and a value follow from each other. See `scoring.py`."""

    on_overhead: bool = True
    makespan_price: int = 1
    price_scale: int = 1
    extra_work: int = 0  # the lots' processing beyond that of their families


@dataclass(frozen=True, init=False, repr=False)
class Instance:
    """Families, and the machines that run them.

    Args:
        families: the Family objects.
        set_up_for: the family that the machine is set up for, if `machines` is not given.
        threshold_rule: whether a qual-run is needed once a count "exceeds" the threshold, or "reaches" it.
        name: what output calls the instance.
        time_unit: the unit of all times: "s", "min", "h" or "d".
        lots: a list of Lot objects, or a dict with the names of each family's jobs in the order in which they are
            to run. The attribute is always such a dict, and `lots.listed` has the Lot objects.
        machines: a list of Machine objects, or a number of like ones, named T1, T2 and so on. Without it there is
            one machine with no name.
        setups: the setup time by (from, to) pair of families, where it is not the second family's own.
        objective: a measure, "balanced", or weights such as {"tardiness": 3, "flow_time": 1}.
    """

    families: tuple[Family, ...]
    set_up_for: str | None
    threshold_rule: ThresholdRule
    name: str = field(compare=False)
    time_unit: TimeUnit | None
    lots: Lots | None = field(hash=False)
    machines: tuple[Machine, ...]
    setups: Mapping[tuple[str, str], Time] = field(hash=False)
    objective: Objective
    _format_read: int = field(init=False, compare=False)
    _table: JobTable | None = field(init=False, compare=False)
    _scoring: Scoring = field(init=False, compare=False)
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
        lots: Iterable[Lot] | Mapping[str, Sequence[str]] | None = None,
        machines: int | Iterable[Machine] | None = None,
        setups: Mapping[tuple[str, str], Time] | None = None,
        objective: ObjectiveLike = "makespan",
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
        tools = named or (Machine(_UNNAMED, set_up_for=set_up_for),)
        queues = None if lots is None else checked_lots(lots, members, index)
        members = counted(members, queues)
        goal = MAKESPAN if objective == "makespan" else Objective(objective)
        parts = Parts(members, tools, queues, _checked_setups(setups, index), goal, index)
        beyond = times_beyond_families(parts)
        times = {t for f in members for t in (f.processing, f.setup, f.qual_run)} | {m.free_at for m in tools}
        scale = 10 ** max(map(places, times | beyond))
        horizon = horizon_of(parts, scale) if beyond else 0
        group = group_arrays(members, tools, index, scale, threshold_rule == "reaches", horizon)
        _check_all_can_run(parts, group)
        table = None
        if beyond or goal != MAKESPAN:
            if (jobs := int(group.jobs.sum())) > MOST_LOTS:
                raise InputError(
                    f"{jobs:,} jobs are more than the limit of {MOST_LOTS:,} with own times or objectives"
                )
            table = job_table(parts, group, scale)
        features = features_in(group, table, goal)
        for key, value in {
            "families": members,
            "set_up_for": set_up_for,
            "threshold_rule": threshold_rule,
            "name": name,
            "time_unit": time_unit,
            "lots": queues,
            "machines": named,
            "setups": MappingProxyType(parts.setups),
            "objective": goal,
            "_origin": None,
            "_format_read": 0,
            "_features": features,
            "_table": table,
            "_scoring": Scoring() if table is None else _scoring(table, group, features),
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
        return {**vars(self), "setups": dict(self.setups)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, setups=MappingProxyType(state["setups"]))
        lock((*self._columns, *self._group, *(self._table or ())))

    @property
    def jobs(self) -> int:
        """The number of jobs in all families."""
        return int(self._columns.jobs.sum())


def changed(instance: Instance, **fields: Any) -> Instance:
    """The instance with other fields, which still knows where it came from."""
    other = replace(instance, **fields)
    note_origin(other, instance._origin)
    note_format(other, instance._format_read)
    return other


def features_of(instance: Instance) -> tuple[str, ...]:
    """What the instance has beyond the paper's problem, as far as it can change a value. See `features.py`."""
    return instance._features


def has_lot_features(instance: Instance) -> bool:
    """Whether it is more than the makespan of lots that are alike and all there at the start."""
    return not GROUP_FEATURES.issuperset(instance._features)


def job_name(instance: Instance, job: int) -> str:
    """What a message calls the job in this row of the table."""
    if instance.lots is None:
        return f"job {job}"
    table = table_of(instance)
    return step_name(instance.lots.listed[table.lot[job]], job - table.first_job[table.lot[job]] + 1)


def reaching(instance: Instance, tick: int, scale: int = 1) -> Instance:
    """The same instance with arrays that are exact for schedules which wait until this tick.

    It has at least `scale` ticks in a unit of time, which must be a power of ten.
    """
    parts = Parts(
        instance.families,
        machines_of(instance),
        instance.lots,
        instance.setups,
        instance.objective,
        instance._index,
    )
    scale, reaches, wider = max(scale, instance._scale), instance.threshold_rule == "reaches", copy(instance)
    group = group_arrays(parts.families, parts.machines, parts.rows, scale, reaches, horizon_of(parts, scale, tick))
    vars(wider).update(_group=group, _table=job_table(parts, group, scale))
    if scale > instance._scale:
        scoring = _scoring(table_of(wider), group, instance._features)
        vars(wider).update(_scale=scale, _scoring=scoring, _columns=single_columns(group))
    return wider


def machines_of(instance: Instance) -> tuple[Machine, ...]:
    """The machines, also if the only one has no name."""
    return instance.machines or (Machine(_UNNAMED, set_up_for=instance.set_up_for),)


def machine_names_of(instance: Instance) -> list[str | None]:
    """Each machine's name as a schedule gives it, which is None if the only one has no name."""
    return [machine.name for machine in instance.machines] or [None]


def table_of(instance: Instance) -> JobTable:
    """The arrays job by job. Where the lots are alike they are built on first use."""
    table = instance._table
    if table is None:
        parts = Parts(instance.families, machines_of(instance), instance.lots, {}, MAKESPAN, instance._index)
        table = job_table(parts, instance._group, instance._scale)
        object.__setattr__(instance, "_table", table)
    return table


def scoring_of(instance: Instance) -> Scoring:
    """How its schedules are scored."""
    return instance._scoring


def group_of(instance: Instance) -> Group:
    """The arrays by family and machine."""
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


def format_read_of(instance: Instance) -> int:
    """The format of the instance JSON that it was read from, or 0."""
    return instance._format_read


def note_format(instance: Instance, version: int) -> None:
    """Record the format of the instance JSON that it was read from."""
    object.__setattr__(instance, "_format_read", version)


def sources_of(instance: Instance) -> tuple[str, ...]:
    """The files that the instance was read from, which must not be overwritten."""
    return () if instance._origin is None else instance._origin.paths


def _check_all_can_run(parts: Parts, group: Group) -> None:
    stranded = np.flatnonzero((group.jobs > 0) & ~group.can_run.any(axis=0))
    if len(stranded):
        more = f", nor {len(stranded) - 1:,} more that have jobs" if len(stranded) > 1 else ""
        name = parts.families[stranded[0]].name
        steps = ((lot, *job) for lot in parts.detailed if lot.route for job in enumerate(steps_of(lot), 1))
        needs = next((f"{step_name(lot, number)}: " for lot, number, step in steps if step.family == name), "")
        raise InputError(f"{needs}no machine can run family {name!r}{more}")


def _scoring(table: JobTable, group: Group, features: tuple[str, ...]) -> Scoring:
    slowest = table.processing.max(axis=1)
    alike = ((table.processing < 0) | (table.processing == slowest[:, None])).all(axis=1)[table.timing].all()
    on_overhead = bool(alike) and SHOP_FEATURES.union(OBJECTIVES.values()).isdisjoint(features)
    extra_work = int(slowest[table.timing].sum() - group.jobs @ group.processing)
    return Scoring(on_overhead, table.makespan_price, table.price_scale, extra_work)


def _checked_setups(given: object, index: dict[str, int]) -> dict[tuple[str, str], Time]:
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"setups must map (from, to) pairs of families to times, not be {given!r:.60}")
    setups = {}
    for pair, time in given.items():
        if not isinstance(pair, tuple) or len(pair) != 2:
            raise InputError(f"setups must map (from, to) pairs of families to times, but has the key {pair!r:.60}")
        for name in pair:
            if name not in index:
                raise unknown_name("family in the setups", name, index)
        setups[pair] = checked_time(time, f"the setup from {pair[0]!r} to {pair[1]!r}")
        if pair[0] == pair[1] and setups[pair]:
            raise InputError(
                f"the setup from {pair[0]!r} to itself is {time}, but a machine that stays with a family pays none"
            )
    return setups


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
