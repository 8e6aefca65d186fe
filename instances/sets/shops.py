"""Random lots with routes, for the generator: a hybrid flow shop, and a fab area with furnaces.

Each gets the families that were drawn for each of its stages, and has the same number of machines at every stage.
A *product* is a route that many lots share.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from qualrun.instances.problem.family import Family
from qualrun.instances.problem.lot import Lot
from qualrun.instances.problem.machine import Machine
from qualrun.instances.problem.operation import Operation
from qualrun.instances.sets.groups import Start, drawn_machines
from qualrun.instances.sets.lots import WEIGHTS, Draw, Drawn, chosen, counted, one_of, scaled

_TRANSPORT, _COOLING = 5, 20
_WAITING = 0.4  # the share of the lots that are there at the start, except in a stream
_FLOW_FACTOR = (1.5, 3.0)  # a lot is due after this many times its own processing and transport

_SHOP_START = Start(most_used=120)
_SHOP_LOAD = 1.5  # the processing that arrives, over what a stage can do in that time

_AREA_START = Start(most_used=120, barred=0.15, latest_free=40)
_AREA_LOAD, _LOTS_A_MACHINE = 1.0, 20  # a load is that of the busiest stage
_STREAM_LOAD, _WEEK = 0.6, 7 * 24 * 60  # setups and qual-runs come on top of that load
_FURNACE_LOTS = 6  # its capacity, and how many times longer it takes than the other tools
_USUAL_LOAD = 5  # the lots that a furnace is taken to run at once, in setting the pace of arrivals
_FURNACE_LIMIT = 2  # a limit before a furnace is this many times as long as one before etch


class Shop(NamedTuple):
    """What is asked for."""

    stages: Sequence[Sequence[Family]]
    machines: int  # of each stage
    lots: int | None  # None leaves it to the kind
    max_waits: range


def drawn_flow_shop(shop: Shop, draw: Draw) -> Drawn:
    """Every lot passes every stage, with a limit from each to the next. A product has its own family at each."""
    stages = {f"S{number}": _named(f"S{number}-F", stage) for number, stage in enumerate(shop.stages, 1)}
    products = [
        [Operation(first.name), *(_within(family, one_of(shop.max_waits, draw)) for family in later)]
        for first, *later in zip(*stages.values(), strict=True)
    ]
    families = [family for stage in stages.values() for family in stage]
    count = shop.lots or (5 * len(products) + 1) // 2
    routes = [one_of(products, draw) for _ in range(count)]
    span = count * sum(family.processing for family in families) / len(families) / shop.machines / _SHOP_LOAD
    machines = [m for name, stage in stages.items() for m in _tools(f"{name}-T", stage, shop, _SHOP_START, draw)]
    lots = _lots(routes, families, span, _WAITING, draw)
    return Drawn(counted(families, lots), machines, lots, {})


def drawn_area(shop: Shop, draw: Draw, *, is_stream: bool = False) -> Drawn:
    """Clean, furnace, litho and etch, with limits before the furnace and before etch.

    A lot takes the first two steps, the last two, or all four. Product k's share of the lots falls as 1/(k + 1).
    It has its own litho family, which expires by count, and shares the others, which expire by time or never.
    """
    clean, furnace, litho, etch = shop.stages
    few, half = (len(litho) + 3) // 4, (len(litho) + 1) // 2
    clean = [Family(f.name, 0, (f.processing + 1) // 2, f.setup // 2, 0, None) for f in clean[:few]]
    furnace = [replace(f, processing=_FURNACE_LOTS * f.processing, threshold=None) for f in furnace[:few]]
    litho = [replace(f, valid_for=None) for f in litho]
    etch = [replace(f, threshold=None) for f in etch[:half]]
    stages = {"clean": clean, "furnace": furnace, "litho": litho, "etch": etch}
    stages = {name: _named(f"{name}-", stage) for name, stage in stages.items()}
    products = []
    for number in range(len(litho)):
        wet, hot, printed, etched = (stage[number % len(stage)] for stage in stages.values())
        front = [Operation(wet.name), _within(hot, _FURNACE_LIMIT * one_of(shop.max_waits, draw))]
        back = [Operation(printed.name), _within(etched, one_of(shop.max_waits, draw))]
        whole = [*front, replace(back[0], min_wait=_COOLING), back[1]]
        products.append((front, back, back, whole, whole, whole))
    shares = [10**9 // (k + 2) for k in range(len(products))]
    mix = [
        (share, step.family) for share, product in zip(shares, products, strict=True) for r in product for step in r
    ]
    work = {name: _work(mix, stage) / sum(shares) / len(products[0]) for name, stage in stages.items()}  # of a lot
    work["furnace"] /= _USUAL_LOAD
    interval = max(*work.values(), 1) / shop.machines / (_STREAM_LOAD if is_stream else _AREA_LOAD)
    count = shop.lots or (max(int(_WEEK / interval), 1) if is_stream else _LOTS_A_MACHINE * shop.machines)
    routes = [one_of(product, draw) for product in chosen(products, shares, count, draw)]
    machines = [
        replace(machine, capacity=_FURNACE_LOTS) if name == "furnace" else machine
        for name, stage in stages.items()
        for machine in _tools(name.upper(), stage, shop, _AREA_START, draw)
    ]
    families = [family for stage in stages.values() for family in stage]
    lots = _lots(routes, families, count * interval, 0 if is_stream else _WAITING, draw)
    return Drawn(counted(families, lots), machines, lots, {})


def _named(prefix: str, families: Sequence[Family]) -> list[Family]:
    """The families with names of their stage. Their jobs are counted once the lots are drawn."""
    return [replace(f, name=f"{prefix}{number}", jobs=1) for number, f in enumerate(families, 1)]


def _within(family: Family, max_wait: int) -> Operation:
    return Operation(family.name, min_wait=min(_TRANSPORT, max_wait), max_wait=max_wait)


def _work(mix: list[tuple[int, str]], stage: Sequence[Family]) -> float:
    """The stage's processing, for so many jobs of each family."""
    times = {family.name: family.processing for family in stage}
    return sum(jobs * times.get(name, 0) for jobs, name in mix)


def _tools(prefix: str, stage: Sequence[Family], shop: Shop, start: Start, draw: Draw) -> list[Machine]:
    drawn = drawn_machines(shop.machines, stage, start, draw)
    return [
        replace(m, name=f"{prefix}{number}", runs=tuple({f.name for f in stage} - set(m.cannot_run)), cannot_run=())
        for number, m in enumerate(drawn, 1)
    ]


def _lots(
    routes: list[list[Operation]], families: list[Family], span: float, waiting: float, draw: Draw
) -> list[Lot]:
    """Lots on these routes. A share is `waiting` at the start, and the others arrive within the `span`."""
    times = {family.name: family.processing for family in families}
    releases = sorted(0 if draw() < waiting else int(draw() * span) for _ in routes)
    lots = []
    for number, (route, release) in enumerate(zip(routes, releases, strict=True), 1):
        least = sum(times[operation.family] + operation.min_wait for operation in route)
        due = release + scaled(least, _FLOW_FACTOR, draw) + int(draw() * waiting * span)
        lots.append(Lot(f"L{number}", release=release, due=due, weight=one_of(WEIGHTS, draw), route=route))
    return lots
