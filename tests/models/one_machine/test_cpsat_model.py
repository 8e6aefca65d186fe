import pytest
from exhaustive import optimum_of
from hypothesis import given, settings
from ortools.sat.python import cp_model
from samples import awkward_instances

from qualrun.heuristics.one_machine.prefix.candidates import prefix_problem
from qualrun.instances.problem.instance import time_of
from qualrun.models.one_machine.cpsat_model import CUTS, build
from qualrun.models.one_machine.layout import lay_out


@pytest.mark.parametrize("cuts", [(), *((cut,) for cut in CUTS)], ids=["none", *(c.__name__ for c in CUTS)])
@settings(max_examples=60)
@given(instance=awkward_instances(5, 3).filter(lambda instance: len(prefix_problem(instance).rows) > 1))
def test_each_cut_alone_keeps_the_optimum(cuts, instance):
    problem = prefix_problem(instance)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(build(lay_out(problem, "cpsat", int), [], cuts).model) == cp_model.OPTIMAL
    assert time_of(instance, problem.base + round(solver.objective_value)) == optimum_of(instance)
