"""`cpsat` and `highs` on the whole problem, against exhaustive search."""

import math
from dataclasses import replace

import pytest
from differential_models import proved_value
from exhaustive_lots import optimum
from lot_samples import instance_of, lot_document, lot_values, tiny_document

from qualrun import Family, InputError, Instance, Lot, Machine, solve

every_method = pytest.mark.parametrize("method", ["cpsat", "highs"])


@pytest.mark.parametrize(("method", "count", "lots"), [("cpsat", 50, 5), ("highs", 25, 3)])
def test_the_optimum_agrees_with_exhaustive_search(method, count, lots):
    for seed in range(count):
        document = tiny_document(seed, most_lots=lots)
        assert proved_value(instance_of(document), method) == optimum(document), seed


@pytest.mark.parametrize("name", ["tiny-3", "tiny-8"])
def test_a_known_optimum_is_proved(name):
    result = solve(instance_of(lot_document(name)), "cpsat", time_limit=math.inf)
    assert (result.status, result.value, result.value_bound) == ("optimal", *[lot_values()[name]] * 2)


@every_method
def test_with_no_time_the_result_is_as_good_as_a_rule(method):
    instance = instance_of(lot_document("tiny-3"))
    assert solve(instance, method, time_limit=0).value <= solve(instance, "atcs", time_limit=0).value


def two_lots(release=0, down=(), setup=0):
    families = [Family("A", 2, 2, setup, 7, None, valid_for=10)]
    lots = [Lot("a1", "A"), Lot("a2", "A", release=release)]
    return Instance(families, machines=[Machine("T", down=down)], lots=lots, objective="lost_time")


@every_method
@pytest.mark.parametrize(
    ("instance", "lost"),
    [
        (two_lots(release=12), 0),
        (two_lots(release=13), 7),
        (two_lots(release=20), 7),  # none, if the first lot could wait until 8
        (two_lots(down=[(3, 12)]), 0),
        (two_lots(down=[(3, 13)]), 7),
        (two_lots(down=[(4, 13)]), 0),
    ],
)
def test_a_machine_does_not_wait_to_keep_a_family_fresh(method, instance, lost):
    assert proved_value(instance, method) == lost


@every_method
def test_lots_without_names_take_any_objective(method):
    families = [Family("A", 2, 5, 1, 9, 1), Family("B", 2, 1, 2, 9, 3), Family("C", 0, 1, 1, 1, 1)]
    result = solve(Instance(families, objective="flow_time"), method, time_limit=math.inf)
    assert (result.status, result.value) == ("optimal", 3 + 9 + 12 + 18)  # B A B A


@every_method
def test_large_numbers_that_cannot_matter_are_no_obstacle(method):
    far = 10**12 + 1
    machines = [Machine("T1", down=[(30, far)]), Machine("T2", free_at=far)]
    lots = [Lot("a", "A", release=3, due=far), Lot("b", "B", due=-far)]
    families = [Family("A", 1, 5, 1, far, 5), Family("B", 1, 4, 2, 3, 5)]
    instance = Instance(families, machines=machines, lots=lots, objective="makespan=1,tardiness=1")
    assert proved_value(instance, method) == 12 + 6 + far


@every_method
def test_a_model_too_large_is_refused(method):
    instance = Instance([Family("A", 301, 1, 1, 1, 1)], objective="flow_time")
    with pytest.raises(InputError, match=f"too large for {method}:.* lots.*bnb"):
        solve(instance, method)
    windows = [Machine("T", down=[(2 * n + 1, 2 * n + 2) for n in range(400)])]
    with pytest.raises(InputError, match=f"too large for {method}:.*bnb"):
        solve(replace(instance, families=[Family("A", 200, 1, 0, 1, 1)], machines=windows), method, time_limit=1)
