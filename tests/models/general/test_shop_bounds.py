"""The bounds for routes and batch tools, against exhaustive search."""

import math
from dataclasses import replace

import numpy as np
import pytest
from differential_routes import check_bounds
from route_samples import route_document, route_values

from qualrun import Family, Instance, Lot, Machine, Operation, read, solve
from qualrun.engine.run import Run
from qualrun.instances.problem.grouped import grouped_schedule
from qualrun.instances.problem.instance import table_of
from qualrun.models import shop_bnb as bnb
from qualrun.models.general.shops.choices import SCALE
from qualrun.models.general.shops.floors import shop_bound, shop_floors
from qualrun.models.general.shops.grid import grid_of
from qualrun.models.general.shops.route_prices import RoutePricing, price_routes


def test_no_bound_is_above_the_optimum_and_many_meet_it():
    by_floors, by_prices = map(sum, zip(*map(check_bounds, range(80)), strict=True))
    assert 10 <= by_floors <= by_prices - 10


def flow_shop(lots, machines):
    families = [Family(name, None, time, 0, 0, None) for name, time in (("A", 2), ("B", 10), ("C", 3))]
    tools = [Machine(f"{f.name}{k}", runs=[f.name]) for f in families for k in range(machines)]
    route = [Operation("A"), Operation("B", min_wait=1), Operation("C")]
    return Instance(families, machines=tools, lots=[Lot(f"L{n}", route=route) for n in range(lots)])


@pytest.mark.parametrize(("lots", "machines", "bound"), [(1, 3, 16), (5, 1, 56), (6, 2, 36)])
def test_the_busiest_stage_bounds_the_makespan_with_its_heads_and_tails(lots, machines, bound):
    table = table_of(flow_shop(lots, machines))
    assert shop_bound(table, shop_floors(table)) == bound


def priced(instance):
    run = Run(instance)
    run.offer(grouped_schedule(instance))
    sum(price_routes(run, shop_floors(table_of(instance))))
    return run.value_bound


def test_prices_see_a_queue_in_the_middle_of_a_route():
    assert 0.99 * 180 <= priced(replace(flow_shop(5, 1), objective="flow_time")) <= 16 + 26 + 36 + 46 + 56


def test_prices_see_that_a_furnace_takes_one_family_at_a_time():
    families = [Family(name, 1, 10, 0, 0, None) for name in "ABC"]
    assert priced(Instance(families, machines=[Machine("F", capacity=3)], objective="flow_time")) == 10 + 20 + 30


@pytest.mark.parametrize("name", ["tiny-2", "tiny-8", "tiny-13", "tiny-27"])
def test_the_default_method_proves_a_stored_optimum(name):
    result = solve(read(route_document(name)), time_limit=math.inf)
    assert (result.status, result.value) == ("optimal", route_values()[name])


def test_the_default_method_needs_no_solver_where_the_floors_meet_the_search(monkeypatch):
    monkeypatch.setattr(bnb, "_MOST_JOBS", 0)
    assert solve(flow_shop(6, 2), time_limit=math.inf).value_bound == 36


def test_a_due_time_between_two_grains_is_not_moved_forward():
    for time in range(10**6, 10**6 + 8):
        lots = [Lot("a", "A", due=time - 1)]
        assert priced(Instance([Family("A", 1, time, 0, 0, None)], lots=lots, objective="tardiness")) <= 1


def test_a_setup_ahead_does_not_delay_a_head():
    machines, lots = [Machine("T", setup_ahead=True)], [Lot("a", "A", release=10)]
    table = table_of(Instance([Family("A", 1, 5, 3, 0, None)], machines=machines, lots=lots))
    assert shop_bound(table, shop_floors(table)) == 15


def test_a_job_pays_the_least_price_of_any_begin_in_its_slot():
    random = np.random.default_rng(0)
    for time in range(1, 13):
        table = table_of(Instance([Family("A", 1, time, 0, 0, None)], objective="flow_time"))
        grid, scale = grid_of(table, shop_floors(table), 60, 13, 0)
        pricing, prices = RoutePricing(grid, scale), random.integers(0, 9, grid.up_time.size)
        sum(pricing.priced(np.append(0.0, prices)))
        by_tick = np.append(prices.repeat(grid.width), np.zeros(2 * time, int))
        costs = [
            at - at % grid.width + time + by_tick[at : at + time].sum() for at in range(grid.width * grid.reach)
        ]
        assert pricing._choices.least[0] == SCALE * min(*costs, grid.width * grid.reach + time)
