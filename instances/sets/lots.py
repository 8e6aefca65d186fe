"""Random lots with times of their own, for the generator: one shift's, or a stream that arrives over weeks.

Every number comes from `draw` by plain arithmetic, so that a seed gives the same on every platform.
"""

from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import Any, NamedTuple, TypeAlias

from qualrun.instances.problem.family import Family
from qualrun.instances.problem.lot import Lot, steps_of
from qualrun.instances.problem.machine import Machine

Draw: TypeAlias = Callable[[], float]

# A shift. Its span is the processing that falls to one machine.
_WAITING = 0.5  # the share of the lots that are there at the start
_LAST_ARRIVAL = 0.72  # of the span
WEIGHTS = (1,) * 41 + (3,) * 7 + (10,) * 2
_WITH_QUEUE_TIME = 0.1  # the share of the lots that have a queue-time limit
_QUEUE_TIME = (0.2, 0.6)  # of the span, on top of the lot's own processing
_RECENT_FAMILIES = 20  # that a machine has run lately, on average; on it the others need a qual-run

# A shift with every feature.
_TIMED, _VALID_FOR = 0.5, (480, 2880)  # the share of the families that also have a limit in time
_LATEST_FREE, _LONGEST_WAITED = 85, 240
_BARRED, _DEDICATED, _PART_LOTS, _LOTS_BY_MACHINE = 0.1, 0.15, 0.2, 0.05  # shares
_PART, _SPEED = (0.4, 1.0), (0.8, 1.2)  # factors on a family's processing
_DOWN_FOR, _PAIRS_A_FAMILY, _PAIR_SETUP = (60, 240), 4, (2, 40)

# A stream. With setups and qual-runs, these loads keep the machines nearly always busy under a plain rule.
_LOAD_ALONE, _LOAD_IN_GROUP = 0.75, 0.8  # the share of the machines' time that is processing
_DUE_AFTER = (480, 1440)


class Drawn(NamedTuple):
    """The parts of an instance."""

    families: list[Family]
    machines: list[Machine]
    lots: list[Lot]
    setups: dict[tuple[str, str], int]


def drawn_stream(families: Sequence[Family], machines: int, lots: int, draw: Draw) -> Drawn:
    """Arrivals at random moments, at machines that start fresh. Family k's share of the lots falls as 1/(k + 1)."""
    owners = chosen(families, [10**9 // (k + 2) for k in range(len(families))], lots, draw)
    span = sum(f.processing for f in owners) / machines / (_LOAD_ALONE if machines == 1 else _LOAD_IN_GROUP)
    releases = sorted(int(draw() * span) for _ in owners)
    stream = [
        Lot(f"L{number}", family.name, release=release, due=release + _between(_DUE_AFTER, draw))
        for number, (family, release) in enumerate(zip(owners, releases, strict=True), 1)
    ]
    return Drawn(counted(families, stream), [Machine(f"T{row + 1}") for row in range(machines)], stream, {})


def drawn_shift(families: Sequence[Family], machines: int, lots: int, draw: Draw) -> Drawn:
    """A lot of each family, and the rest in proportion to what its `jobs` have above one."""
    rest = chosen(families, [10 * family.jobs - 9 for family in families], lots - len(families), draw)
    owners = [*families[:lots], *rest]
    span = sum(family.processing for family in owners) / machines
    shift = []
    for number, family in enumerate(owners, 1):
        release = 0 if draw() < _WAITING else int(draw() * _LAST_ARRIVAL * span)
        soonest = release + family.processing
        due, weight = soonest + int(draw() * span), one_of(WEIGHTS, draw)
        start_by = soonest + scaled(span, _QUEUE_TIME, draw) if draw() < _WITH_QUEUE_TIME else None
        shift.append(Lot(f"L{number}", family.name, release=release, due=due, start_by=start_by, weight=weight))
    tools = [_machine_in_use(f"T{row + 1}", families, one_of(owners, draw), draw) for row in range(machines)]
    expired = [replace(family, since=(family.threshold or 0) + 1) for family in families]
    return Drawn(counted(expired, shift), tools, shift, {})


def drawn_full_shift(families: Sequence[Family], machines: int, lots: int, draw: Draw) -> Drawn:
    """A shift with limits in time, times by lot and by machine, dedication, down windows and setups by pair."""
    shift = drawn_shift(families, machines, lots, draw)
    timed = [
        replace(f, valid_for=_between(_VALID_FOR, draw)) if draw() < _TIMED and f.valid_for is None else f
        for f in shift.families
    ]
    by_name = {family.name: family for family in timed}
    names = [machine.name for machine in shift.machines]
    keepers = {name: one_of(names, draw) for name in by_name}  # every lot of the family may run there
    span = sum(family.jobs * family.processing for family in timed) / machines
    tools = [
        _with_all(m, by_name, keepers, span if row % 2 == 0 else None, draw) for row, m in enumerate(shift.machines)
    ]
    barred = {machine.name: set(machine.cannot_run) for machine in tools}
    own = []
    for lot in shift.lots:
        keeper, other = keepers[lot.family], one_of(names, draw)
        able = [keeper] if other == keeper or lot.family in barred[other] else [keeper, other]
        own.append(_with_own(lot, by_name[lot.family], able, machines > 1, draw))
    pairs = [(family.name, one_of(timed, draw).name) for family in timed for _ in range(_PAIRS_A_FAMILY)]
    return Drawn(timed, tools, own, {(a, b): _between(_PAIR_SETUP, draw) for a, b in pairs if a != b})


def _machine_in_use(name: str, families: Sequence[Family], last: Family, draw: Draw) -> Machine:
    recent = [family for family in families if draw() * len(families) < _RECENT_FAMILIES]
    since = {family.name: _between((1, 2 * (family.threshold or 1)), draw) for family in recent}
    return Machine(name, set_up_for=last.name, since=since | {last.name: 0})


def _with_all(
    machine: Machine, families: dict[str, Family], keepers: dict[str, str], span: float | None, draw: Draw
) -> Machine:
    """With a `span` the machine is down once within it."""
    others = [families[name] for name in machine.since if name != machine.set_up_for]
    barred = {f.name for f in others if draw() < _BARRED and keepers[f.name] != machine.name}
    able = [family for family in others if family.name not in barred]
    start = None if span is None else int(draw() * span)
    return replace(
        machine,
        free_at=max(0, _between((-_LATEST_FREE, _LATEST_FREE), draw)),
        cannot_run=tuple(barred),
        age={f.name: int(draw() * f.valid_for) for f in able if f.valid_for is not None},
        processing={f.name: scaled(f.processing, _SPEED, draw) for f in able},
        down=() if start is None else ((start, start + _between(_DOWN_FOR, draw)),),
    )


def _with_own(lot: Lot, family: Family, able: list[str], in_group: bool, draw: Draw) -> Lot:
    fields: dict[str, Any] = {"release": lot.release or -_between((0, _LONGEST_WAITED), draw)}
    if (share := draw()) < _PART_LOTS:
        fields["processing"] = scaled(family.processing, _PART, draw)
    elif share < _PART_LOTS + _LOTS_BY_MACHINE:
        fields["processing"] = {machine: scaled(family.processing, _SPEED, draw) for machine in able}
    if draw() < _DEDICATED and in_group:
        fields["machines"] = tuple(able)
    return replace(lot, **fields)


def counted(families: Sequence[Family], lots: list[Lot]) -> list[Family]:
    """The families with the jobs that these lots give them."""
    counts = Counter(step.family for lot in lots for step in steps_of(lot))
    return [replace(family, jobs=counts[family.name]) for family in families]


def chosen(values: Sequence[Any], weights: list[int], count: int, draw: Draw) -> list[Any]:
    """So many of the values, each drawn in proportion to its weight."""
    sums = list(accumulate(weights))
    return [values[bisect_right(sums, int(draw() * sums[-1]))] for _ in range(count)]


def one_of(values: Sequence[Any], draw: Draw) -> Any:
    """One of the values, all equally likely."""
    return values[int(draw() * len(values))]


def _between(ends: tuple[int, int], draw: Draw) -> int:
    return ends[0] + int(draw() * (ends[1] - ends[0] + 1))


def scaled(time: float, factors: tuple[float, float], draw: Draw) -> int:
    """The time by a factor between two, rounded."""
    return round(time * (factors[0] + draw() * (factors[1] - factors[0])))
