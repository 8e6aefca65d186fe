"""Seeded random instances. What a seed gives never changes."""

import random
from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple, TypeAlias

from qualrun.instances.problem.errors import InputError, unknown_name
from qualrun.instances.problem.instance import MOST_FAMILIES, Family, Instance
from qualrun.instances.problem.machine import check_group_size
from qualrun.instances.problem.objective import ObjectiveLike
from qualrun.instances.problem.quantities import checked_count
from qualrun.instances.sets.groups import Start, drawn_machines, drawn_share
from qualrun.instances.sets.lots import Draw, Drawn, drawn_full_shift, drawn_shift, drawn_stream
from qualrun.instances.sets.shops import Shop, drawn_area, drawn_flow_shop

Range: TypeAlias = tuple[int, int]

MOST_DRAWN_LOTS = 100_000
_MOST_STAGES = 100

# The jobs of a family in a queue, each as often as it occurs in the lithography queues of the SMT2020 testbed.
_QUEUE_JOBS = tuple(jobs for jobs, n in {1: 42, 2: 17, 3: 19, 4: 9, 5: 7, 8: 4, 12: 2}.items() for _ in range(n))


class InstanceKind(NamedTuple):
    """What sets a kind of instance apart. Both ends of a range are included."""

    jobs: Sequence[int]  # one entry is drawn
    threshold: Range | None
    setup: Range = (1, 16)
    processing: Range = (50, 80)
    start: Start = Start()
    own_stream: bool = False  # if not, the sizes of one seed are heads of one list of families
    valid_for: Range | None = None
    lots: Callable[[Sequence[Family], int, int, Draw], Drawn] | None = None  # draws lots with times of their own
    objective: str = "makespan"
    shop: Callable[[Shop, Draw], Drawn] | None = None  # draws lots with routes
    stages: int = 1
    max_wait: Range = (30, 120)


_AGED, _FAB = Start(most_used=120), Start(most_used=200, barred=0.1, latest_free=85)

KINDS = {
    "paper": InstanceKind(range(3, 9), (3, 8)),
    "long": InstanceKind(range(10, 31), (3, 8)),
    "mid": InstanceKind(range(5, 16), (5, 15)),
    "wide": InstanceKind(range(10, 51), (10, 30)),
    "loose": InstanceKind(range(5, 26), (50, 200)),
    "queue": InstanceKind(_QUEUE_JOBS, (20, 60), (5, 15), (35, 85), _AGED, own_stream=True),
    "queue-fresh": InstanceKind(_QUEUE_JOBS, (20, 60), (5, 15), (35, 85), own_stream=True),
    "timed": InstanceKind(_QUEUE_JOBS, None, (5, 15), (35, 85), _AGED, own_stream=True, valid_for=(240, 1440)),
    "fab": InstanceKind(_QUEUE_JOBS, (10, 30), (5, 15), (35, 85), _FAB, own_stream=True),
    "fab-timed": InstanceKind(
        _QUEUE_JOBS, (10, 30), (5, 15), (35, 85), _FAB, own_stream=True, valid_for=(480, 2880)
    ),
}

# The weights are spelled out, since what a kind gives must not follow a change to the name "balanced".
_SUM = "queue_time_excess=100,tardiness=3,flow_time=1,lost_time=5"
_SHIFT = InstanceKind(_QUEUE_JOBS, (10, 30), (5, 15), (35, 85), own_stream=True, lots=drawn_shift, objective=_SUM)
_LOTS_OF_A_STREAM = 600
_SHOP = InstanceKind(
    (1,),
    (2, 6),
    (5, 15),
    (20, 80),
    own_stream=True,
    objective="queue_time_excess=20,tardiness=1,flow_time=1,lost_time=2",
)
_AREA = _SHOP._replace(threshold=(5, 15), processing=(25, 50), valid_for=(300, 900), stages=4, max_wait=(60, 120))

ALL_KINDS = KINDS | {
    "shift": _SHIFT,
    "shift-tardiness": _SHIFT._replace(objective="tardiness"),
    "shift-flow": _SHIFT._replace(objective="flow_time"),
    "shift-full": _SHIFT._replace(lots=drawn_full_shift),
    "stream": _SHIFT._replace(lots=drawn_stream, objective="tardiness"),
    "flow-shop": _SHOP._replace(shop=drawn_flow_shop, stages=3),
    "area": _AREA._replace(shop=drawn_area),
    "area-stream": _AREA._replace(shop=partial(drawn_area, is_stream=True)),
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
    valid_for: Range | None = None,
    machines: int = 1,
    lots: int | None = None,
    objective: ObjectiveLike | None = None,
    stages: int | None = None,
    max_wait: Range | None = None,
) -> Instance:
    """Draw an instance. The same arguments always give the same one.

    Args:
        kind: such as "paper", "queue" or "fab"; or, for lots with times of their own, "shift", "shift-tardiness",
            "shift-flow", "shift-full" (which has every feature of one stage) or "stream"; or, for lots with
            routes, "flow-shop", "area" (clean, furnace, litho and etch) or "area-stream" (a week of that).
        families: how many. With routes, how many products: routes that lots share.
        seed: which of the kind's instances.
        jobs: a range (low, high) for each family's jobs, in place of the kind's.
        threshold: likewise.
        setup: likewise.
        processing: likewise.
        qual_run: likewise; without one, a family's qual-run equals its processing.
        valid_for: likewise; it gives any kind limits in time.
        machines: how many, at each stage if there are routes. Each of several gets a state of its own at the start.
        lots: how many, for the kinds that list them. By default a shift or a flow shop has 2.5 for each family, a
            stream 600, an area 20 for each machine of a stage, and an area-stream those of a week.
        objective: in place of the kind's.
        stages: how many a flow shop has; by default 3.
        max_wait: a range for the queue-time limits between stages. Before a furnace they are twice as long.
    """
    if not isinstance(kind, str) or kind not in ALL_KINDS:
        raise unknown_name("kind", kind, ALL_KINDS)
    families, seed = checked_count(families, "families"), checked_count(seed, "seed")
    if not 1 <= families <= MOST_FAMILIES:
        raise InputError(f"families must be from 1 to {MOST_FAMILIES:,}, not {families}")
    machines = checked_count(machines, "machines")
    usual, stages = ALL_KINDS[kind], _checked_stages(kind, stages, max_wait)
    check_group_size(machines * stages, families * stages)
    lots = _checked_lots(kind, lots, jobs)
    threshold = usual.threshold if threshold is None else threshold
    valid_for = usual.valid_for if valid_for is None else valid_for
    processing = usual.processing if processing is None else processing
    choices = [
        usual.jobs if jobs is None else _checked_range(jobs, "jobs"),
        _checked_range(processing, "processing"),
        _checked_range(usual.setup if setup is None else setup, "setup"),
        _checked_range(processing if qual_run is None else qual_run, "qual_run"),
    ]
    counts = None if threshold is None else _checked_range(threshold, "threshold")
    times = None if valid_for is None else _checked_range(valid_for, "valid_for")
    # Python promises the stream of `random()` for a seed, and that of no other method.
    draw = random.Random(stream_of(kind, families, seed, machines)).random
    start = usual.start if machines == 1 else Start()  # in a group, the machines hold the state
    members = []
    for number in range(1, families * stages + 1):
        m, p, s, q = (values[int(draw() * len(values))] for values in choices)
        n = None if counts is None else counts[int(draw() * len(counts))]
        since = drawn_share(n, start, draw)
        v = None if times is None else times[int(draw() * len(times))]
        members.append(
            Family(f"F{number}", m, p, s, p if qual_run is None else q, n, since, v, drawn_share(v, start, draw))
        )
    name, goal = name_of(kind, families, seed, machines), usual.objective if objective is None else objective
    if usual.shop is not None:
        by_stage = [members[first : first + families] for first in range(0, len(members), families)]
        waits = _checked_range(usual.max_wait if max_wait is None else max_wait, "max_wait")
        drawn = usual.shop(Shop(by_stage, machines, lots, waits), draw)
    elif usual.lots is not None:
        lots = lots or (_LOTS_OF_A_STREAM if kind == "stream" else (5 * families + 1) // 2)
        drawn = usual.lots(members, machines, lots, draw)
    else:
        group = drawn_machines(machines, members, usual.start, draw) if machines > 1 else None
        return Instance(members, name=name, machines=group, objective=goal)
    return Instance(
        drawn.families, name=name, machines=drawn.machines, lots=drawn.lots, setups=drawn.setups, objective=goal
    )


def name_of(kind: str, families: int, seed: int, machines: int = 1) -> str:
    """KIND-FAMILIES-SEED, or KIND-MACHINESxFAMILIES-SEED for a group."""
    return f"{kind}-{families}-{seed}" if machines == 1 else f"{kind}-{machines}x{families}-{seed}"


def stream_of(kind: str, families: int, seed: int, machines: int = 1) -> int | str:
    """What seeds an instance's random numbers. Instances that share it are not independent."""
    return name_of(kind, families, seed, machines) if ALL_KINDS[kind].own_stream or machines > 1 else seed


def _checked_lots(kind: str, lots: int | None, jobs: Range | None) -> int | None:
    """The number of lots asked for. A kind takes either that or a range of each family's jobs."""
    if ALL_KINDS[kind].lots is None and ALL_KINDS[kind].shop is None:
        if lots is not None:
            raise InputError(
                f"the kind {kind} takes a range of jobs; a number of lots is for shifts, streams and shops"
            )
    elif jobs is not None:
        raise InputError(f"the kind {kind} takes a number of lots, not a range of jobs")
    if lots is not None and not 1 <= (lots := checked_count(lots, "lots")) <= MOST_DRAWN_LOTS:
        raise InputError(f"lots must be from 1 to {MOST_DRAWN_LOTS:,}, not {lots:,}")
    return lots


def _checked_stages(kind: str, stages: int | None, max_wait: Range | None) -> int:
    if max_wait is not None and ALL_KINDS[kind].shop is None:
        raise InputError(f"the kind {kind} has no routes, so it takes no max_wait")
    if stages is None:
        return ALL_KINDS[kind].stages
    if kind != "flow-shop":
        raise InputError(f"a number of stages is for the kind flow-shop, not for {kind}")
    if not 1 <= (stages := checked_count(stages, "stages")) <= _MOST_STAGES:
        raise InputError(f"stages must be from 1 to {_MOST_STAGES}, not {stages:,}")
    return stages


def _checked_range(ends: Range, what: str) -> range:
    if not isinstance(ends, tuple | list) or len(ends) != 2:
        raise InputError(f"the range of {what} must be a pair (low, high), not {ends!r}")
    low, high = (checked_count(end, f"an end of the range of {what}") for end in ends)
    if low > high:
        raise InputError(f"the range of {what} is empty: {low} is above {high}")
    return range(low, high + 1)
