"""From a schedule to a Pyomo model and back, and the model for extending."""

import random
from itertools import permutations

import pyomo.environ as pyo
import pytest
from exhaustive import optimum_of
from group_samples import awkward_group
from lot_samples import instance_of, tiny_document
from pyomo.contrib.solver.common.factory import SolverFactory
from samples import awkward_instance, worked_example

from qualrun import Family, InputError, Instance, QualrunWarning, evaluate, pyomo_model, pyomo_schedule
from qualrun.instances.problem.evaluator import price_jobs
from qualrun.instances.problem.instance import table_of


def random_schedule(instance, seed):
    table, rng = table_of(instance), random.Random(seed)
    lots = rng.sample(range(instance.jobs), instance.jobs)
    able = [[k for k, time in enumerate(table.processing[table.timing[lot]]) if time >= 0] for lot in lots]
    return price_jobs(instance, lots, [rng.choice(machines) for machines in able])


def broken_parts(model):
    broken = [c.name for c in model.component_data_objects(pyo.Constraint) if c.slack() < -1e-9]
    inside = [(v, v.lb - 1e-9 <= v.value and (v.ub is None or v.value <= v.ub + 1e-9)) for v in variables_of(model)]
    return broken + [variable.name for variable, is_inside in inside if not is_inside]


def variables_of(model):
    return model.component_data_objects(pyo.Var)


def solved(model):
    SolverFactory("highs").solve(model, rel_gap=0)
    return pyomo_schedule(model)


def test_every_schedule_is_a_solution_of_the_general_model_at_its_value():
    instances = [instance_of(tiny_document(seed)) for seed in range(60)]
    for seed, instance in enumerate([*instances, *map(awkward_group, range(15))]):
        schedule = random_schedule(instance, seed)
        model = pyomo_model(instance, "general", start=schedule)
        assert broken_parts(model) == [], seed
        assert pyo.value(model.objective) == pytest.approx(schedule.value), seed
        assert pyomo_schedule(model) == schedule, seed


def test_the_order_settles_every_time_of_the_general_model():
    """Not even a solver that seeks to can make a machine wait, or pay what it need not."""
    for seed in range(15):
        instance = instance_of(tiny_document(seed, most_lots=4))
        model = pyomo_model(instance, "general", start=random_schedule(instance, seed))
        model.P.fix()
        model.objective.expr = model.lost_time + sum(model.C.values())
        expected = pyo.value(model.objective)
        for model.objective.sense in (pyo.minimize, pyo.maximize):
            solved(model)
            assert pyo.value(model.objective) == pytest.approx(expected, abs=1e-3), seed


@pytest.mark.parametrize(
    ("method", "sample"), [("highs", awkward_instance), ("highs-flow", awkward_instance), ("highs", awkward_group)]
)
def test_the_smaller_models_start_from_a_schedule_at_least_as_good(method, sample):
    for seed in range(25):
        schedule = random_schedule(instance := sample(seed), seed)
        model = pyomo_model(instance, method, start=schedule)
        assert broken_parts(model) == [], seed
        assert pyomo_schedule(model).overhead <= schedule.overhead, seed


@pytest.mark.parametrize("method", ["highs", "highs-flow", "general"])
def test_a_solved_clone_gives_the_optimum_of_its_instance(method):
    instance = Instance([Family("A", 2, 3, 1, 9, 1), Family("none", 0, 1, 1, 1, 1), Family("B", 3, 2.5, 2, 7, 1)])
    schedule = solved(pyomo_model(instance, method).clone())
    assert (schedule.instance is instance, schedule.overhead) == (True, optimum_of(instance))


def test_a_family_that_must_pay_a_qual_run_gives_the_optimum_of_enumeration():
    """A dominates B and C, so the flow model would keep them from the prefix along with it."""
    instance = Instance([Family("A", 1, 1, 1, 90, 1), Family("B", 1, 1, 2, 80, 1), Family("C", 2, 1, 3, 70, 1)])
    schedules = [evaluate(instance, order) for order in permutations("ABCC")]
    least = min(s.overhead for s in schedules if any(b.family == "A" and b.qual_run for b in s.batches))
    model = pyomo_model(instance, "general")
    model.pays_a_qual_run = pyo.Constraint(expr=sum(model.Q["T1", "A", i] for i in range(1, 5)) >= 1)
    assert solved(model).overhead == least == 96
    flow = pyomo_model(instance, "highs-flow")
    flow.first["A", :].fix(0)
    solved(flow)
    assert pyo.value(flow.overhead) > least
    assert "false optimum" in pyomo_model.__doc__


def test_a_family_may_pay_two_qual_runs_in_the_general_model():
    model = pyomo_model(Instance([Family("A", 2, 1, 0, 9, 0), Family("B", 2, 1, 0, 0, 5)]), "general")
    for i in (1, 3):
        model.P["T1", "B", i].fix(1)
    assert solved(model).overhead == 18


@pytest.mark.parametrize("method", ["highs", "highs-flow", "general"])
def test_a_model_without_a_solution_is_refused(method):
    model = pyomo_model(worked_example(), method)
    with pytest.raises(InputError, match="no values; solve it"):
        pyomo_schedule(model)
    for variable in variables_of(model):
        variable.set_value(0.5, skip_validation=True)
    with pytest.raises(InputError, match=r"is 0\.5, and must be 0 or 1"):
        pyomo_schedule(model)


def test_a_solution_that_loses_a_lot_is_refused():
    instance = instance_of(tiny_document(0))
    model = pyomo_model(instance, "general", start=random_schedule(instance, 0))
    for (_, lot, _), variable in model.P.items():
        variable.value *= lot != "L0"
    with pytest.raises(InputError, match="runs lot 'L0' 0 times"):
        pyomo_schedule(model)


def test_a_model_that_is_not_ours_is_refused():
    with pytest.raises(InputError, match=r"qualrun\.pyomo_model made"):
        pyomo_schedule(pyo.ConcreteModel())


def test_times_that_the_user_has_changed_are_warned_of():
    model = pyomo_model(Instance([Family("A", 2, 10, 0, 9, 5)], objective="flow_time"), "general")
    model.turns_when_ready.deactivate()
    model.pauses = pyo.Constraint(expr=model.start["T1", 2] >= model.C["T1", 1] + 5)
    with pytest.warns(QualrunWarning, match=r"times differ.*start\[T1,2\] is 15, but .* gives 10"):
        assert solved(model).value == 30
