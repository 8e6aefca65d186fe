"""The search for any instance, against the oracle and the evaluator."""

from dataclasses import replace

import exhaustive_lots
import numpy as np
import pytest
from lot_samples import instance_of, lot_document, lot_values, tiny_document
from route_samples import route_document, route_values, shop_document

from qualrun import Family, Instance, Lot, Machine, Operation, generate, read, solve
from qualrun.engine.run import Run
from qualrun.heuristics.general import search
from qualrun.heuristics.general.critical_path import CriticalPath
from qualrun.heuristics.general.graph.annealing import Annealing
from qualrun.heuristics.general.graph.lot_order import LotOrder
from qualrun.heuristics.general.one_stage.annealing import BlockExchanges
from qualrun.heuristics.general.one_stage.descent import Descents
from qualrun.heuristics.general.search import Search
from qualrun.instances.problem.evaluator import price_orders
from qualrun.instances.problem.schedule import ledger_of, orders_of, timeline_of
from qualrun.instances.problem.timing import Orders


def searched(instance, work, **options):
    search = Search(Run(instance, threads=options.pop("threads", None)), budget=work, **options)
    search.advance(work)
    return search.best


def test_it_reaches_the_stored_optima():
    for name, value in lot_values().items():
        assert solve(instance_of(lot_document(name)), "search", iterations=3).value == value, name


def test_it_reaches_the_optimum_of_nearly_all_tiny_instances():
    reached = 0
    for seed in range(120):
        document = tiny_document(seed, most_lots=5)
        value, least = searched(instance_of(document), 50_000).value, float(exhaustive_lots.optimum(document))
        assert value >= least - 1e-9
        reached += value == pytest.approx(least)
    assert reached >= 118


def test_it_reaches_nearly_all_stored_optima_with_routes():
    found = {name: solve(read(route_document(name)), "search", iterations=20).value for name in route_values()}
    assert all(found[name] >= least for name, least in route_values().items())
    assert sum(found[name] == least for name, least in route_values().items()) >= 28


def plain_shop(seed):
    """A flexible job shop for the makespan, with arrivals, transport, and jobs that take no time."""
    rng, names = np.random.default_rng(seed), ["1", "2", "3"]

    def operation(number):
        times = {
            name: int(rng.integers(0, 6)) for name in rng.choice(names, rng.integers(1, 3), replace=False).tolist()
        }
        return Operation("A", processing=times, machines=list(times), min_wait=int(rng.integers(3)) * bool(number))

    lots = [Lot(f"L{n}", release=int(rng.integers(-2, 5)), route=list(map(operation, range(3)))) for n in range(5)]
    machines = [Machine(name, free_at=int(rng.integers(4))) for name in names]
    return Instance([Family("A", None, 1, 0, 0, None)], lots=lots, machines=machines)


def back_to_back(instance):
    return replace(
        instance,
        families=[replace(family, qual_run=0) for family in instance.families],
        lots=[replace(lot, release=0) for lot in instance.lots.listed],
        machines=[replace(machine, down=()) for machine in instance.machines] or None,
    )


def one_stage():
    long = [generate(kind, 8, 1, machines=m, lots=60) for kind in ("shift", "shift-full") for m in (1, 3)]
    return [instance_of(tiny_document(seed, most_lots=14)) for seed in range(60)] + long


def flow_shops():
    shops = [generate("flow-shop", 3, seed, lots=8) for seed in range(12)]
    return shops + [replace(shop, objective="makespan,lost_time,tardiness") for shop in shops]


SAMPLES = {
    Annealing: lambda: (
        [read(shop_document(seed, 14, 6)) for seed in range(150)] + [generate("area", 12, 1, lots=30)]
    ),
    LotOrder: flow_shops,
    CriticalPath: lambda: list(map(plain_shop, range(60))),
    BlockExchanges: lambda: one_stage() + list(map(back_to_back, one_stage()[:20])),
    Descents: lambda: list(map(back_to_back, one_stage())),
}


@pytest.mark.parametrize("kind", search._IMPROVERS)
def test_each_improver_prices_as_the_evaluator_does(kind):
    gains = tried = 0
    for seed, instance in enumerate(SAMPLES[kind]()):
        if kind.suits(problem := search._problem_of(instance)):
            improver, start = kind(problem, seed), solve(instance, "grouped").schedule
            improver.begin(start, 1e12)
            for work in (300, 1000, 3000, 10_000, 30_000):
                improver.improve(work, 0)
                if improver.value < 2**62:
                    assert improver.value == ledger_of(price_orders(instance, improver.orders())).value, seed
            gains, tried = gains + (improver.value < ledger_of(start).value), tried + 1
    assert gains > tried / 2 > 10


def test_a_high_price_keeps_every_lot_at_home():
    moved = 0
    for seed in range(30):
        instance = instance_of(tiny_document(seed))
        start = solve(instance, "grouped").schedule
        home = timeline_of(start).machine[np.argsort(timeline_of(start).job)]
        kept, free = (
            timeline_of(searched(instance, 30_000, start=start, home=home, move_price=price))
            for price in (10**15, 0)
        )
        assert (kept.machine == home[kept.job]).all()
        moved += (free.machine != home[free.job]).any()
    assert moved


def test_several_cores_repeat_exactly():
    instance = instance_of(tiny_document(3, most_lots=30))
    assert searched(instance, 300_000, threads=2) == searched(instance, 300_000, threads=2)


def test_of_schedules_with_no_tardiness_it_takes_one_with_few_setups():
    families = [Family(name, 4, 5, 3, 0, None) for name in "ABC"]
    lots = [Lot(f"L{number}", "ABC"[number % 3], release=number % 2, due=500) for number in range(12)]
    instance = Instance(families, lots=lots, objective="tardiness")
    start = price_orders(instance, Orders.of(range(12), [0] * 12))
    assert (start.value, start.setups) == (0, 12)
    assert searched(instance, 500_000, start=start, rules=False).setups == 3


def test_it_leaves_no_hold_that_does_nothing():
    instance = generate("area", 6, 1, lots=15)
    schedule = solve(instance, "search", iterations=300).schedule
    orders = orders_of(schedule)
    held = np.unique(orders.load[orders.hold > 0])
    values = [
        price_orders(instance, orders._replace(hold=orders.hold * (orders.load != load))).value for load in held
    ]
    assert values
    assert min(values) > schedule.value
