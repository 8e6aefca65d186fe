from dataclasses import replace

from qualrun import generate
from qualrun.compare.study.description import bundled_studies, described
from qualrun.compare.study.units import units_of
from qualrun.instances.sets.packing import pack_instance


def units(*instances):
    return units_of([instance.name for instance in instances], [pack_instance(i)[1] for i in instances])


def test_one_seed_is_one_unit_over_the_sizes_kinds_and_ranges_that_share_its_stream():
    shared = [generate("paper", 5, 1), generate("mid", 9, 1), generate("paper", 5, 1, threshold=(2, 3))]
    assert units(*shared, generate("paper", 5, 2), generate("mid", 4, 2)) == [1, 1, 1, 2, 2]


def test_queues_and_groups_have_streams_of_their_own():
    assert units(generate("queue", 5, 1), generate("queue", 6, 1), generate("paper", 5, 1, machines=2)) == [1, 2, 3]


def test_heads_of_one_list_are_one_unit_under_any_name():
    drawn = [generate("paper", size, seed) for size, seed in ((8, 1), (8, 2), (3, 1), (20, 1), (8, 2))]
    assert units(*(replace(instance, name="monday") for instance in drawn)) == [1, 2, 1, 1, 2]


def test_the_papers_bundled_studies_have_independent_instances_on_both_ranges():
    for name in bundled_studies().keys() - {"large"}:
        cases = described(name, {}).cases
        assert max(units_of([case.name for case in cases], [case.content for case in cases])) == len(cases)
        assert {case.series.split()[1] for case in cases} == {"threshold=3..8", "threshold=2..3"}
