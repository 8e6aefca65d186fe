"""Numbers beyond a solver's range are rounded, and still give a plan and a true bound."""

import math
import random
from pathlib import Path

import pyomo.environ as pyo
import pytest
from differential_models import check_magnified, magnified
from lot_samples import instance_of
from ortools.sat.python import cp_model
from pyomo.contrib.solver.common.factory import SolverFactory

from qualrun import Family, Instance, Lot, Machine, read, solve
from qualrun.instances.problem.evaluator import price_jobs
from qualrun.instances.problem.instance import table_of
from qualrun.instances.problem.schedule import ledger_of
from qualrun.models.general import pyomo_model
from qualrun.models.general.cpsat_model import GeneralModel
from qualrun.models.general.data import lot_data, rows_of
from qualrun.models.rounding import CPSAT, HIGHS, Range

CASES = Path(__file__).parents[2] / "cases" / "decimals"
every_method = pytest.mark.parametrize("method", ["cpsat", "highs"])


@every_method
@pytest.mark.parametrize(
    ("name", "best"),
    [("nine-places", 4990), ("shift-one-tool", 3690.083333339), ("shift-two-tools", 8231.950000023)],
)
def test_times_with_nine_decimals_get_the_best_plan_and_a_close_bound(method, name, best):
    instance = read(CASES / f"{name}.json")
    result = solve(instance, method, time_limit=math.inf)
    assert result.value == best == solve(instance, "bnb").value
    assert 0.999 * best < result.value_bound <= best


@every_method
def test_at_any_magnitude_the_bound_is_true_and_most_plans_are_the_best(method):
    outcomes = [check_magnified(seed, method, 10 ** (2 + seed // 2)) for seed in range(22)]
    assert min(map(sum, zip(*outcomes, strict=True))) >= 18


@pytest.mark.parametrize(("method", "exact"), [("cpsat", CPSAT), ("highs", HIGHS)])
def test_weights_with_nine_decimals_are_rounded_down(method, exact):
    lots = [Lot("a", "A", weight=0.333333333), Lot("b", "A", weight=2), Lot("c", "A", weight=1e-9)]
    instance = Instance([Family("A", 3, 10, 0, 0, None)], lots=lots, objective="flow_time")
    assert sum(charge.price for charge in lot_data(instance, exact=exact).charges) <= exact.price
    result = solve(instance, method, time_limit=math.inf)
    assert 26.666 < result.value_bound < result.value == 26.66666669


def cost_by_cpsat(data, rows):
    general, solver = GeneralModel(data), cp_model.CpSolver()
    general.hint(rows)
    solver.parameters.fix_variables_to_their_hinted_value, solver.parameters.num_workers = True, 1
    assert solver.solve(general.model) == cp_model.OPTIMAL
    return solver.objective_value


def cost_by_pyomo(data, rows):
    model = pyomo_model.build(data, pyomo_model.Terms(*[range(9)] * 3))
    for place, (k, j, *_) in enumerate(rows):
        model.P[k, j, sum(row.machine == k and not row.joins for row in rows[: place + 1])].setlb(1)
    SolverFactory("highs").solve(model, rel_gap=0)
    return pyo.value(model.objective)


@pytest.mark.parametrize(("cost", "count"), [(cost_by_cpsat, 300), (cost_by_pyomo, 40)])
def test_however_coarse_the_steps_every_schedule_is_a_solution_that_costs_no_more(cost, count):
    for seed in range(count):
        instance, rng = instance_of(magnified(seed, 100, 5)), random.Random(seed)
        table, lots = table_of(instance), rng.sample(range(instance.jobs), instance.jobs)
        able = [[k for k, time in enumerate(table.processing[table.timing[lot]]) if time >= 0] for lot in lots]
        schedule = price_jobs(instance, lots, list(map(rng.choice, able)))
        value = ledger_of(schedule).value
        data = lot_data(instance, most_value=value, exact=Range(rng.choice([10, 30, 100]), 50, 1000))
        assert data.base + data.value_step * round(cost(data, rows_of(schedule, data))) <= value, seed


def only_just_fresh(seed):
    """Lot b arrives as its family is about to expire. Lot a ends late enough, often by just missing a window."""
    rng = random.Random(seed)
    free_at, setup, qual_run, time, valid_for = (
        10 * rng.randint(1, 9) + rng.choice([1, 9, 9, 9]) for _ in range(5)
    )
    length = setup + qual_run + time
    down = [(free_at + length - 1, free_at + length + 99)] * (seed % 2)
    end = (down[0][1] if down else free_at) + length
    return Instance(
        [Family("A", 2, time, setup, qual_run, 1, since=2, valid_for=valid_for)],
        machines=[Machine("T", free_at=free_at, down=down)],
        lots=[Lot("a", "A"), Lot("b", "A", release=end + valid_for)],
        objective="lost_time",
    )


@pytest.mark.parametrize("cost", [cost_by_cpsat, cost_by_pyomo])
def test_rounding_never_lets_a_family_expire_that_stays_fresh(cost):
    for seed in range(24):
        instance = only_just_fresh(seed)
        schedule, horizon = price_jobs(instance, [0, 1], [0, 0]), lot_data(instance).horizon
        data = lot_data(instance, exact=Range(-(-horizon // 10), 50, 10**9))
        assert (data.step, schedule.qual_runs) == (10, 1)
        assert data.value_step * round(cost(data, rows_of(schedule, data))) <= schedule.value, seed
