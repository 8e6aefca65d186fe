"""The search for any instance, against the oracle and the evaluator."""

from dataclasses import replace

import exhaustive_lots
import numpy as np
import pytest
from lot_samples import instance_of, lot_document, lot_values, tiny_document

from qualrun import generate, solve
from qualrun.engine.run import Run
from qualrun.heuristics.general.annealing import CHAIN, anneal
from qualrun.heuristics.general.lanes import lanes_for
from qualrun.heuristics.general.moves import kin_of
from qualrun.heuristics.general.search import Search
from qualrun.instances.problem.evaluator import price_jobs
from qualrun.instances.problem.instance import table_of
from qualrun.instances.problem.schedule import ledger_of, timeline_of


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


def test_the_quick_price_of_every_move_taken_is_the_evaluators():
    tiny = [instance_of(tiny_document(seed, most_lots=14)) for seed in range(100)]
    long = [generate(kind, 8, 1, machines=m, lots=60) for kind in ("shift", "shift-full") for m in (1, 3)]
    no_qual_runs = [replace(i, families=[replace(f, qual_run=0) for f in i.families]) for i in tiny[:30] + long]
    orders = set()
    for seed, instance in enumerate(tiny + long + no_qual_runs):
        table, jobs = table_of(instance), timeline_of(solve(instance, "grouped").schedule)
        lanes = lanes_for(table, jobs.job, jobs.machine, np.full(instance.jobs, -1), 0)
        kin, state = kin_of(table, jobs.job, jobs.start), np.zeros(1, dtype=CHAIN)
        state[["random", "sweeps", "temperature", "hottest", "until_quench"]] = seed, 30, 1e9, 1e9, 1e9
        for _ in range(12):
            anneal(table, lanes, kin, state, 200)  # a few moves, whose prices add up to the cost
            order = np.argsort(lanes.slot_of)
            ledger = ledger_of(price_jobs(instance, order, lanes.slots["machine"][lanes.slot_of[order]]))
            assert state["cost"] == ledger.value - table.makespan_price * ledger.makespan, seed
            orders.add((seed, order.tobytes()))
    assert len(orders) > 800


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
