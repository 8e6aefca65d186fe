"""The general models on routes, loads and holds, and the public CP-SAT model."""

import math
import random
from itertools import permutations

import pyomo.environ as pyo
import pytest
from differential_models import proved_value, stretched
from exhaustive_routes import optimum
from ortools.sat.python import cp_model
from pyomo.contrib.solver.common.factory import SolverFactory
from route_samples import loads_of, random_plan, route_document, route_values, shop_document

import qualrun
from qualrun import Family, InputError, Instance, Lot, Machine, Operation, QualrunWarning, evaluate, read
from qualrun.instances.problem.instance import table_of
from qualrun.instances.problem.schedule import ledger_of
from qualrun.models.export import export
from qualrun.models.general import pyomo_model
from qualrun.models.general.cpsat_model import GeneralModel
from qualrun.models.general.data import lot_data, rows_of
from qualrun.models.rounding import Range


@pytest.mark.parametrize(("method", "count", "jobs"), [("cpsat", 25, 5), ("highs", 8, 4)])
def test_the_optimum_agrees_with_exhaustive_search(method, count, jobs):
    for seed in range(count):
        document = shop_document(seed, jobs)
        assert proved_value(read(document), method) == optimum(document), seed


@pytest.mark.parametrize(("method", "name"), [("cpsat", "tiny-8"), ("cpsat", "tiny-27"), ("highs", "tiny-1")])
def test_a_stored_optimum_is_proved(method, name):
    result = qualrun.solve(read(route_document(name)), method, time_limit=math.inf)
    assert (result.status, result.value) == ("optimal", route_values()[name])


@pytest.mark.parametrize("method", ["cpsat", "highs"])
@pytest.mark.parametrize(("max_wait", "lost"), [(None, 7), (100, 0)])
def test_only_a_load_that_opens_a_limit_waits_to_keep_a_later_tool_fresh(method, max_wait, lost):
    families = [Family("W", None, 2, 0, 0, None), Family("A", None, 2, 0, 7, None, valid_for=10)]
    lots = [Lot("a", route=[Operation("W"), Operation("A", max_wait=max_wait)]), Lot("b", "A", release=20)]
    machines = [Machine("1", runs=["W"]), Machine("2", runs=["A"])]
    assert proved_value(Instance(families, machines=machines, lots=lots, objective="lost_time"), method) == lost


@pytest.mark.parametrize("method", ["cpsat", "highs"])
def test_jobs_that_take_no_time_do_not_run_before_their_turn(method):
    families = [Family("A", None, 0, 0, 0, None), Family("B", None, 0, 0, 0, None)]
    lots, machines = [Lot("x", route=[Operation("A"), Operation("B")])], [Machine("T", set_up_for="B")]
    instance = Instance(families, machines=machines, lots=lots, objective="lost_time")
    assert proved_value(instance, method) == 0
    families[1] = Family("B", None, 0, 0, 5, 0)  # it would pay nothing if it could run first
    assert proved_value(Instance(families, machines=machines, lots=lots, objective="lost_time"), method) == 5


@pytest.mark.parametrize("method", ["cpsat", "highs"])
def test_two_jobs_of_one_lot_never_share_a_load(method):
    families = [Family("A", None, 0, 0, 0, None), Family("B", None, 1, 0, 5, 1)]
    lots = [Lot("x", route=[Operation("A"), Operation("A")]), Lot("y", "B", release=3)]
    instance = Instance(
        families, machines=[Machine("T", capacity=2)], lots=lots, objective="flow_time=1,lost_time=1"
    )
    assert proved_value(instance, method) == 1 + 4  # x waits for y, since two loads before it let B expire


def random_schedules(count, factor=1):
    for seed in range(count):
        document, rng = shop_document(seed, 6), random.Random(seed)
        plan = [(machine, jobs, hold * factor) for machine, jobs, hold in random_plan(document, rng)]
        longer = stretched(document, lambda time, rng=rng: time * factor + rng.randrange(factor))
        schedule = evaluate(instance := read(longer), loads_of(plan))
        if ledger_of(schedule).makespan <= table_of(instance).horizon:
            yield schedule


def solved(model, **parameters):
    solver = cp_model.CpSolver()
    for key, value in {"num_workers": 1, **parameters}.items():
        setattr(solver.parameters, key, value)
    solver.solve(model)
    return solver


def test_every_schedule_is_a_solution_of_both_public_models_at_its_value():
    for schedule in random_schedules(40):
        model = qualrun.pyomo_model(schedule.instance, "general", start=schedule)
        assert [c.name for c in model.component_data_objects(pyo.Constraint) if c.slack() < -1e-9] == []
        assert (pyo.value(model.objective), qualrun.pyomo_schedule(model).value) == (schedule.value,) * 2
        model = qualrun.cpsat_model(schedule.instance, start=schedule)
        solver = solved(model, fix_variables_to_their_hinted_value=True)
        assert solver.objective_value == pytest.approx(schedule.value)
        assert qualrun.cpsat_schedule(model, solver).value == schedule.value


def test_however_coarse_the_steps_every_schedule_is_a_solution_that_costs_no_more():
    for number, schedule in enumerate(random_schedules(80, factor=100)):
        value = ledger_of(schedule).value
        data = lot_data(schedule.instance, most_value=value, exact=Range((10, 30, 100)[number % 3], 50, 10**4))
        general, rows = GeneralModel(data), rows_of(schedule, data)
        general.hint(rows)
        solver = solved(general.model, fix_variables_to_their_hinted_value=True)
        assert solver.response_proto.status == cp_model.OPTIMAL, number
        assert data.base + data.value_step * round(solver.objective_value) <= value, number
        if number % 8 == 0:
            model = pyomo_model.build(data, pyomo_model.Terms(*[range(9)] * 3))
            for place, (k, j, *_) in enumerate(rows):
                model.P[k, j, sum(row.machine == k and not row.joins for row in rows[: place + 1])].setlb(1)
            SolverFactory("highs").solve(model, rel_gap=0)
            assert data.base + data.value_step * round(pyo.value(model.objective)) <= value, number


def test_a_setup_ahead_stays_possible_when_it_is_rounded_down():
    machines = [Machine("T", setup_ahead=True)]
    instance = Instance([Family("A", 1, 1, 19, 0, None)], machines=machines, lots=[Lot("a", "A", release=100)])
    data = lot_data(instance, exact=Range(12, 50, 10**4))
    (general := GeneralModel(data)).hint(rows_of(evaluate(instance, ["a"]), data))
    assert data.step == 10
    assert solved(general.model, fix_variables_to_their_hinted_value=True).response_proto.status == cp_model.OPTIMAL


def test_a_solver_that_seeks_late_ends_still_gives_the_times_of_a_schedule():
    for seed in range(12):
        model = qualrun.cpsat_model(read(shop_document(seed, 4)))
        model.maximize(sum(model.end.values()))
        solver = solved(model)
        schedule = qualrun.cpsat_schedule(model, solver)
        assert sum(load.end * len(load.jobs) for load in schedule.loads) == solver.objective_value


LOTS = [Lot("a", "A", due=3), Lot("b", "B", due=9), Lot("c", "A", release=-1)]
DECIMAL = Instance(
    [Family("A", 2, 2.5, 0.5, 4, 1), Family("B", 1, 4, 1, 3, 2)], lots=LOTS, objective="tardiness=0.5,flow_time=2"
)


def test_a_constraint_in_the_instances_unit_gives_the_optimum_of_enumeration():
    model = qualrun.cpsat_model(DECIMAL)
    model.add(model.end["b"] <= model.time(8.5))
    solver = solved(model)
    schedules = [evaluate(DECIMAL, order) for order in permutations("abc")]
    least = min(s.value for s in schedules if all(job.end <= 8.5 for job in s.timetable if job.lot == "b"))
    assert qualrun.cpsat_schedule(model, solver).value == least == pytest.approx(solver.objective_value)
    assert least > min(schedule.value for schedule in schedules)
    with pytest.raises(InputError, match=r"multiples of 0\.1, and 8\.55 is not"):
        model.time(8.55)


def test_a_wait_that_no_schedule_has_is_ruled_out_or_warned_of():
    strict, loose = (qualrun.cpsat_model(DECIMAL, may_wait=may_wait) for may_wait in (False, True))
    for model in strict, loose:
        model.add(model.start["a"] == model.time(0.1))
    with pytest.raises(InputError, match="no schedule: it ended INFEASIBLE"):
        qualrun.cpsat_schedule(strict, solved(strict))
    with pytest.warns(QualrunWarning, match=r"times differ.*end\['a'\] is 3.1, but .* gives 3"):
        qualrun.cpsat_schedule(loose, solved(loose))
    with pytest.raises(InputError, match="it has not solved the model"):
        qualrun.cpsat_schedule(loose, cp_model.CpSolver())


def test_lots_without_names_share_loads():
    instance = Instance([Family("A", 3, 10, 1, 0, None)], machines=[Machine("F", capacity=2)])
    model = qualrun.cpsat_model(instance)
    assert (list(model.end), qualrun.cpsat_schedule(model, solved(model)).value) == (
        [("A", n) for n in (1, 2, 3)],
        21,
    )
    SolverFactory("highs").solve(model := qualrun.pyomo_model(instance), rel_gap=0)
    assert qualrun.pyomo_schedule(model).value == 21


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_an_exported_model_with_routes_has_the_optimum(tmp_path, suffix):
    import highspy

    export(read(route_document("tiny-1")), "general", tmp_path / f"model{suffix}")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / f"model{suffix}"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(route_values()["tiny-1"])
