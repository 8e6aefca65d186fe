"""A solver drops a start that breaks its model, and says nothing."""

import numpy as np
import pyomo.environ as pyo
import pytest
from group_samples import awkward_group
from ortools.sat.python import cp_model

from qualrun.instances.problem.evaluator import price
from qualrun.instances.problem.instance import group_of
from qualrun.instances.problem.schedule import ledger_of
from qualrun.models.groups import paper_model as group_paper_model
from qualrun.models.groups.cpsat_model import GroupModel
from qualrun.models.groups.layout import lay_out_group, starting_batches

every_step = pytest.mark.parametrize("step", [1, 3])


def random_starts(step):
    """A layout and a start for random schedules, whose makespan is the layout's horizon."""
    for seed in range(60):
        instance, rng = awkward_group(seed), np.random.default_rng(seed)
        group = group_of(instance)
        family = rng.permutation(np.repeat(np.arange(len(group.jobs)), group.jobs))
        machine = [rng.choice(np.flatnonzero(group.can_run[:, row])) for row in family]
        ledger = ledger_of(price(instance, family, np.ones_like(family), machine))
        layout = lay_out_group(group, ledger.makespan, step)
        start = starting_batches(layout, ledger)
        rewritten = ledger_of(price(instance, start[:, 1], start[:, 2], start[:, 0]))
        assert step > 1 or (rewritten.overhead <= ledger.overhead and rewritten.paid <= ledger.paid)
        yield layout, start.tolist()


@every_step
def test_any_schedule_gives_cpsat_a_complete_and_feasible_hint(step):
    for layout, start in random_starts(step):
        model, solver = GroupModel(layout, start).model, cp_model.CpSolver()
        solver.parameters.fix_variables_to_their_hinted_value = True
        solver.parameters.num_workers = 1
        assert len(model.proto.solution_hint.vars) == len(model.proto.variables)
        assert solver.solve(model) == cp_model.OPTIMAL


@every_step
def test_any_schedule_gives_the_pyomo_model_a_feasible_start(step):
    for layout, start in random_starts(step):
        model = group_paper_model.build(layout, *map(range, layout.most_jobs.shape))
        group_paper_model.set_start(model, layout, start, tuple(map(range, layout.most_jobs.shape)))
        for variable in model.component_data_objects(pyo.Var):
            variable.value = variable.value or 0
            assert variable.lb <= variable.value <= variable.ub
        assert [c.name for c in model.component_data_objects(pyo.Constraint) if c.slack() < 0] == []
