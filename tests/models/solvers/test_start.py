"""A start, whatever its form, becomes a solution of every model at no extra cost."""

import random

import numpy as np
import pyomo.environ as pyo
from exhaustive import overhead_of
from hypothesis import given, settings
from hypothesis import strategies as st
from ortools.sat.python import cp_model
from samples import awkward_instance

from qualrun import evaluate, generate
from qualrun.heuristics.one_machine.prefix.candidates import prefix_problem
from qualrun.instances.problem.instance import index_of, time_of
from qualrun.models.one_machine import cpsat_model, flow_model
from qualrun.models.one_machine.layout import lay_out
from qualrun.models.paper import model as paper_model
from qualrun.models.paper.data import paper_families
from qualrun.models.solvers.start import prefix_of, schedule_of


@st.composite
def starts(draw):
    """A schedule that interleaves a few families at random, and then the rest; most have dominated families."""
    rng = random.Random(draw(st.integers(0, 2**32)))
    if rng.random() < 0.7:
        instance = awkward_instance(rng, most_families=9)
    else:
        instance = generate(families=30, seed=rng.randrange(10**6), jobs=(1, 3), threshold=(1, 4))
    families = rng.sample(instance.families, len(instance.families))
    sequence, cut = [], rng.randint(1, 5)
    for block in (families[:cut], families[cut:]):
        jobs = [family.name for family in block for _ in range(family.jobs)]
        sequence += rng.sample(jobs, len(jobs))
    return evaluate(instance, sequence)


def rewritten(start):
    problem = prefix_problem(start.instance)
    prefix = prefix_of(problem, start)
    return problem, prefix, schedule_of(problem, prefix)


def objective_at_start(model):
    """The objective at the variables' values, once every constraint is seen to hold there."""
    for variable in model.component_data_objects(pyo.Var):
        variable.value = variable.value or 0
    assert all(row.slack() >= 0 for row in model.component_data_objects(pyo.Constraint))
    return pyo.value(next(model.component_data_objects(pyo.Objective)))


@settings(max_examples=300)
@given(starts())
def test_the_prefix_form_is_no_worse(start):
    *_, schedule = rewritten(start)
    assert overhead_of(start.instance, schedule.sequence) <= overhead_of(start.instance, start.sequence)


@settings(max_examples=100)
@given(starts())
def test_a_start_solves_the_flow_model_at_its_own_cost(start):
    problem, prefix, schedule = rewritten(start)
    layout = lay_out(problem, "highs-flow", int)
    model = flow_model.build(layout)
    flow_model.set_start(model, layout, prefix.tolist())
    assert schedule.overhead <= time_of(start.instance, objective_at_start(model)) <= start.overhead


@settings(max_examples=40)
@given(starts())
def test_a_start_solves_the_papers_model_at_its_own_cost(start):
    instance, schedule = start.instance, rewritten(start)[-1]
    families = paper_families(instance, int)
    rows = [index_of(instance)[family.name] for family in families]
    sequence = np.searchsorted(rows, [index_of(instance)[name] for name in schedule.sequence])
    model = paper_model.build(families)
    paper_model.set_start(model, families, sequence.tolist())
    assert time_of(instance, objective_at_start(model)) == schedule.makespan


@settings(max_examples=100)
@given(starts())
def test_a_start_is_a_complete_hint_that_every_cut_allows(start):
    problem, prefix, schedule = rewritten(start)
    if not len(problem.rows):
        return
    model = cpsat_model.build(lay_out(problem, "cpsat", int), prefix.tolist()).model
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.fix_variables_to_their_hinted_value = True
    assert sorted(model.proto.solution_hint.vars) == list(range(len(model.proto.variables)))
    assert solver.solve(model) == cp_model.OPTIMAL
    overhead = time_of(start.instance, problem.base + round(solver.objective_value))
    assert schedule.overhead <= overhead <= start.overhead
