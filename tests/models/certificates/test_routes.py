"""The checker on format 4: it prices loads and holds by itself, and confirms only the simple bounds."""

import random

import pytest
from certificate_samples import altered, certificate_of, checked
from differential_routes import furnace_document
from exhaustive_routes import best_plan, optimum, price
from route_samples import loads_of, random_plan, route_document, shop_document

import qualrun
from qualrun import Family, Instance, Machine
from qualrun.instances.files.meaning.documents import instance_to_dict
from qualrun.models.certificates import verify

FLOORS = {"lots": {"bound": 0, "prices": []}}


def certificate(document, plan):
    schedule = [
        [{"jobs": jobs, "hold": hold or None} for on, jobs, hold in plan if on == machine["machine"]]
        for machine in document["machines"]
    ]
    instance = instance_to_dict(qualrun.read(document))
    return {"format": 1, "instance": instance, "schedule": schedule, "evidence": FLOORS}


def test_any_plan_is_priced_as_by_the_definition():
    for seed in range(150):
        plan = random_plan(document := shop_document(seed, 9, 3), random.Random(seed))
        assert price(document, plan).items() <= checked(certificate(document, plan)).items(), seed


def test_no_false_bound_passes_and_some_are_optimal():
    optimal = 0
    for seed in range(90):
        document = (shop_document, furnace_document)[seed % 2](seed) | (
            {"objective": "makespan"} if seed % 3 else {}
        )
        report = checked(honest := certificate(document, best_plan(document)))
        assert report["value_bound"] <= report["value"], seed
        optimal += report["status"] == "optimal"
        if seed % 5 == 0 and (report := checked(other := altered(honest, seed))):
            assert report["value_bound"] <= optimum(other["instance"]), seed
    assert optimal >= 15


@pytest.mark.parametrize(
    ("machine", "loads", "evidence", "fault"),
    [
        (0, [{"jobs": [["L1", 1], ["L2", 1]]}], FLOORS, "over its capacity"),
        (0, [{"jobs": [["L1", 1]], "hold": 20}, "L2"], FLOORS, "it holds 'L1', which opens no limit"),
        (1, [{"jobs": [[lot, n]]} for lot in ("L1", "L2") for n in (3, 2)], FLOORS, "contradict the routes"),
        (0, ["L1", "L2"], {"lots": {"bound": 0, "prices": [[1, 1]]}}, "with routes or loads, it can only be"),
        (0, ["L1", "L2"], {"makespan": {"bound": 1, "prices": [{"weight": 1}] * 2}}, "with routes or loads"),
    ],
)
def test_a_refusal_names_the_fault(machine, loads, evidence, fault):
    forged = certificate(document := route_document("tiny-1"), best_plan(document)) | {"evidence": evidence}
    forged["schedule"][machine] = loads
    forged["schedule"] = [[_as_json(load) for load in own] for own in forged["schedule"]]
    with pytest.raises(verify.Refusal, match=fault):
        verify.verify(forged)


def _as_json(load):
    return load if isinstance(load, str) else load | {"jobs": [list(job) for job in load["jobs"]]}


def test_a_certified_plan_with_holds_gets_a_certificate_that_says_what_is_unconfirmed(tmp_path):
    plan = best_plan(document := route_document("tiny-7"))
    result = qualrun.certify(qualrun.read(document), loads_of(plan), method="cpsat")
    report = checked(certificate_of(result, tmp_path))
    assert any(hold for *_, hold in plan)
    assert report["value_bound"] < report["value"] == report["unchecked"]["bound"] == 179


def test_lots_without_names_may_share_a_load(tmp_path):
    instance = Instance([Family("A", 4, 10, 1, 0, None)], machines=[Machine("F", capacity=2)])
    report = checked(certificate_of(qualrun.solve(instance, "cpsat"), tmp_path))
    assert (report["status"], report["value"]) == ("optimal", 21)
