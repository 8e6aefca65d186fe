"""Certificates for the tests, ways to alter them, and the optimum of whatever instance an altered one holds."""

import copy
import json
import random
from collections import Counter
from fractions import Fraction

import exhaustive_lots
from exhaustive import optimum_of
from group_samples import awkward_group
from lot_samples import tiny_document
from samples import awkward_instance

import qualrun
from qualrun.instances.files.meaning.documents import instance_to_dict
from qualrun.instances.problem.result import Result
from qualrun.models.certificates import verify

KINDS = ("one", "group", "lots")


def with_lots(instance):
    """An instance JSON as the oracle for lots needs it: with every job listed."""
    if isinstance(instance.get("lots"), list):
        return instance
    lots = [
        {"lot": f"{f['family']}/{k}", "family": f["family"]} for f in instance["families"] for k in range(f["jobs"])
    ]
    return {**instance, "lots": lots}


def best_result(instance):
    """An optimal schedule by exhaustive search, as a result with no bound."""
    if instance_to_dict(instance)["format"] == 1:
        return qualrun.solve(instance, "bnb")
    document = with_lots(instance_to_dict(instance))
    plan = exhaustive_lots.best_plan(document)
    if instance.lots is None:
        plan = {machine: [lot.rpartition("/")[0] for lot in lots] for machine, lots in plan.items()}
    return Result("exhaustive", qualrun.evaluate(instance, plan if instance.machines else plan[None]), None, 0.0)


def sample(kind, seed):
    """A tiny instance of the paper's problem, a group, or lots."""
    if kind == "one":
        return awkward_instance(seed, 5, 4)
    return awkward_group(seed, 6) if kind == "group" else qualrun.read(tiny_document(seed, 5))


def certificate_of(result, folder):
    """A result's certificate, as plain JSON values."""
    qualrun.write_proof(result, folder / "proof.json", time_limit=float("inf"))
    return json.loads((folder / "proof.json").read_text())


def checked(document):
    """The checker's report, or None if it refuses."""
    try:
        return verify.verify(json.loads(json.dumps(document), parse_float=Fraction))
    except verify.Refusal:
        return None


def is_false(report, instance):
    """Whether a report's bound lies above the optimum of the instance JSON."""
    if instance["format"] == 1 and instance.keys().isdisjoint({"machines", "setups", "objective"}):
        families = [
            qualrun.Family(*(None if value == "none" else value for value in row.values()))
            for row in instance["families"]
        ]
        options = {key: instance.get(key) for key in ("set_up_for", "threshold_rule") if instance.get(key)}
        return report["bound"] > optimum_of(qualrun.Instance(families, **options))
    return report["value_bound"] > exhaustive_lots.optimum(with_lots(instance))


def _places(part, kinds):
    """Each (container, key) below `part` that holds one of these types."""
    for key, item in part.items() if isinstance(part, dict) else enumerate(part):
        if type(item) in kinds and key != "format":
            yield part, key
        if isinstance(item, dict | list):
            yield from _places(item, kinds)


def _change_a_number(part, rng):
    if places := list(_places(part, (int, float))):
        holder, key = rng.choice(places)
        old = holder[key]
        holder[key] = round(rng.choice([0, old + 1, old - 1, old + 3, old * 2, old // 2, -old, old + 40]), 9)


def _change_a_list(part, rng):
    if lists := [holder[key] for holder, key in _places(part, (list,)) if holder[key]]:
        items = rng.choice(lists)
        taken = items.pop(rng.randrange(len(items)))
        for _ in range(rng.choice([0, 0, 1, 2])):  # dropped, moved or doubled
            items.insert(rng.randint(0, len(items)), copy.deepcopy(taken))


def altered(document, seed):
    """A copy with another instance, other prices or other steps, and often with a higher claim."""
    rng, document = random.Random(seed), copy.deepcopy(document)
    instance, evidence = document["instance"], document["evidence"]
    if rng.random() < 0.5:
        for _ in range(rng.randint(1, 3)):
            _change_a_number(instance, rng)
        if instance["format"] == 1 and rng.random() < 0.3:
            instance["set_up_for"] = rng.choice(instance["families"])["family"]
    else:
        for _ in range(rng.randint(0, 2)):
            rng.choice([_change_a_number, _change_a_list])(evidence, rng)
        for part in evidence.values():
            part["bound"] = round(part["bound"] + rng.choice([0, 0.1, 1, 1, 5]), 9)
    return document


def check_against_exhaustive_search(kind, seeds, alterations, folder):
    """Assert that no false bound passes, altered or not. Returns how often each outcome occurred."""
    tally = Counter()
    for seed in seeds:
        result = best_result(sample(kind, seed))
        document = certificate_of(result, folder)
        report = checked(document)
        assert not is_false(report, document["instance"]), seed
        assert {key: report[key] for key in result.measures} == result.measures, seed
        assert (report["value"], report["overhead"]) == (result.value, result.overhead), seed
        assert kind != "one" or report["status"] == "optimal", seed
        tally[report["status"]] += 1
        for number in range(alterations):
            other = altered(document, f"{seed}/{number}")
            report = checked(other)
            assert report is None or not is_false(report, other["instance"]), (seed, number)
            tally["refused" if report is None else "accepted"] += 1
    return tally
