"""The oracle for lots agrees with values that were found without it."""

from itertools import permutations, product

import pytest
from exhaustive_lots import optimum, price
from lot_samples import lot_document, lot_values, tiny_document


@pytest.mark.parametrize(("name", "value"), lot_values().items())
def test_it_finds_the_stored_optima(name, value):
    assert optimum(lot_document(name)) == value


def test_it_prices_a_wait_that_makes_a_family_expire():
    document = {
        "objective": {"tardiness": 3, "lost_time": 1},
        "families": [
            {"family": "A", "jobs": 2, "processing": 60, "setup": 8, "qual_run": 60, "threshold": 2},
            {"family": "B", "jobs": 1, "processing": 70, "setup": 5, "qual_run": 70, "valid_for": 100},
        ],
        "setups": [{"from": "A", "to": "B", "setup": 20}],
        "machines": [{"machine": "T1", "processing": {"A": 50}, "down": [[100, 130]]}],
        "lots": [
            {"lot": "a1", "family": "A", "due": 50, "weight": 2},
            {"lot": "a2", "family": "A", "release": 300},
            {"lot": "b1", "family": "B", "start_by": 200},
        ],
    }
    measures = {"makespan": 358, "tardiness": 16, "flow_time": 464, "lost_time": 106, "queue_time_excess": 20}
    assert price(document, {"T1": ["a1", "b1", "a2"]}) == measures | {"value": 154}


def test_its_optimum_is_the_least_price_of_all_plans():
    for seed in range(30):
        document, values = tiny_document(seed, most_lots=4, most_machines=2), []
        lots, machines = document["lots"], document["machines"]
        for order in permutations(lots):
            able = [[m["machine"] for m in machines if lot["family"] not in m["cannot_run"]] for lot in order]
            for chosen in product(*(lot.get("machines", names) for lot, names in zip(order, able, strict=True))):
                plan = {m: [lot["lot"] for lot, on in zip(order, chosen, strict=True) if on == m] for m in chosen}
                values.append(price(document, plan)["value"])
        assert optimum(document) == min(values)
