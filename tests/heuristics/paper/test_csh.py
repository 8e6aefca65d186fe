from samples import case

from qualrun import Family, Instance, solve
from qualrun.heuristics.paper.blocks import blocks_of
from qualrun.heuristics.paper.csh import ranked


def instance_of(*rows, **options):
    return Instance([Family(*row) for row in rows], **options)


def interleaved(result):
    names = [batch.family for batch in result.batches]
    return {name for name in names if names.count(name) > 1}


def test_families_are_ranked_by_qual_run_less_expected_setups():
    # 80 - 10 * 4, 60 - 1 * 4 and 50 - 2 * 1
    blocks = blocks_of(instance_of(("A", 9, 1, 10, 80, 3), ("B", 9, 1, 1, 60, 3), ("C", 3, 1, 2, 50, 3)))
    assert blocks.families["row"][ranked(blocks)].tolist() == [1, 2, 0]


def test_the_back_search_drops_a_family_that_costs_more_than_it_saves():
    result = solve(instance_of(("A", 9, 1, 1, 50, 3), ("B", 9, 1, 1, 50, 3), ("C", 9, 1, 40, 45, 3)), "csh")
    assert (interleaved(result), result.overhead) == ({"A", "B"}, 6 + 40 + 45)


def test_the_back_search_swaps_out_a_family_that_blocks_all_others():
    # A ranks first, and its threshold of 0 leaves no room for a second member until it has gone.
    result = solve(instance_of(("A", 9, 1, 0, 50, 0), ("B", 9, 1, 1, 50, 3), ("C", 9, 1, 1, 50, 3)), "csh")
    assert (interleaved(result), result.overhead) == ({"B", "C"}, 6 + 50)


def test_the_family_that_is_set_up_opens_block_1():
    instance = instance_of(("A", 3, 1, 1, 90, 3), ("B", 3, 1, 20, 50, 3), set_up_for="B")
    assert solve(instance, "csh").overhead == 1


def test_the_seed_changes_nothing():
    assert solve(case("paper-25-1"), "csh", seed=1).schedule == solve(case("paper-25-1"), "csh").schedule
