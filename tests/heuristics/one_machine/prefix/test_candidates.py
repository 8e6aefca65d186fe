"""The reduction to a prefix of undominated families loses no optimum."""

from exhaustive import optimum_of
from samples import awkward_instance
from subsets import subsets_of, true_saving

from qualrun import generate
from qualrun.heuristics.one_machine.prefix import dominance
from qualrun.heuristics.one_machine.prefix.candidates import prefix_problem
from qualrun.instances.problem.instance import time_of


def best_closed_subset(instance):
    """The least overhead over the subsets that hold, with each family, as many dominators as it claims."""
    problem = prefix_problem(instance)
    c, savings = problem.candidates, [0]
    for subset in subsets_of(c):
        among = dominance.dominates(c.jobs, c.setup, c.threshold, c.slack, subset, subset).sum(axis=0)
        if (among >= c.dominators[subset]).all():
            savings.append(true_saving(c, subset) or 0)
    return time_of(instance, problem.overhead(max(savings)))


def test_the_best_closed_subset_gives_the_optimum():
    for seed in range(200):
        instance = awkward_instance(seed, *[(4, 4), (6, 2)][seed % 2])
        assert best_closed_subset(instance) == optimum_of(instance)


def test_it_holds_when_dominance_works_in_blocks_and_gives_up(monkeypatch):
    monkeypatch.setattr(dominance, "_BLOCK", 2)
    monkeypatch.setattr(dominance, "_MOST_COMPARISONS", 5)
    for seed in range(60):
        instance = awkward_instance(seed, 6, 2)
        assert best_closed_subset(instance) == optimum_of(instance)


def test_few_of_many_families_are_candidates():
    assert len(prefix_problem(generate("paper", 10_000)).rows) < 200
