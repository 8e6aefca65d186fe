import pytest
from exhaustive import optimum_of
from hypothesis import given, settings
from samples import awkward_instances

from qualrun import Family, InputError, Instance, pyomo_model
from qualrun.heuristics.one_machine.prefix.candidates import prefix_problem
from qualrun.instances.problem.instance import time_of
from qualrun.models.one_machine import layout


@settings(max_examples=150)
@given(awkward_instances())
def test_no_schedule_saves_more_than_the_first_bound(instance):
    problem = prefix_problem(instance)
    assert time_of(instance, problem.overhead(layout.most_saving(problem.candidates))) <= optimum_of(instance)


@settings(max_examples=40)
@given(awkward_instances(6, 8))
def test_the_arcs_are_counted_exactly_before_they_are_built(instance):
    arcs = len(pyomo_model(instance, "highs-flow").arc)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(layout, "MOST_FLOW_ARCS", -1)
        with pytest.raises(InputError, match=f"would have {arcs:,} arcs"):
            pyomo_model(instance, "highs-flow")


def test_a_chain_of_dominators_is_stated_link_by_link():
    instance = Instance([Family(name, 5, 1, 1, gain, 4) for name, gain in zip("ABC", (9, 8, 7), strict=True)])
    assert layout.lay_out(prefix_problem(instance), "cpsat", int).dominance == ((0, 1), (1, 2))


def test_batches_are_capped_where_the_last_still_saves_something():
    instance = Instance([Family("A", 9, 1, 5, 16, 2), Family("B", 9, 1, 5, 15, 2), Family("C", 9, 1, 0, 1, 2)])
    assert layout.most_batches(prefix_problem(instance).candidates).tolist() == [4, 3, 9]
