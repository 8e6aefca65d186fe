"""The checker confirms no false bound, and says why it refuses a file."""

import copy
import json
import random
import re
import subprocess
import sys
import warnings
from pathlib import Path

import exhaustive_lots
import pytest
from certificate_samples import certificate_of, check_against_exhaustive_search, checked
from lot_samples import tiny_document
from samples import worked_example

import qualrun
from qualrun.instances.files.meaning.documents import instance_to_dict
from qualrun.models.certificates import budget, verify

PAGE = (Path(__file__).parents[3] / "docs" / "proofs" / "certificates.md").read_text("utf-8")
SMALL = json.loads(re.search(r"```json\n(.*?)```", PAGE, re.DOTALL)[1])


def changed(document, path, value):
    """A copy with the item at a path such as "evidence lost_time bound" replaced."""
    document = holder = copy.deepcopy(document)
    *keys, last = (int(key) if key.isdigit() else key for key in path.split())
    for key in keys:
        holder = holder[key]
    holder[last] = value
    return document


@pytest.fixture
def run(tmp_path, capsys):
    """Run the checker on a document or a text, and return its exit code and all that it printed."""

    def run(content, *flags):
        (tmp_path / "file.json").write_text(content if isinstance(content, str) else json.dumps(content))
        return verify.main([str(tmp_path / "file.json"), *flags]), "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize(("kind", "count", "optimal"), [("one", 25, 25), ("group", 15, 5), ("lots", 20, 3)])
def test_no_false_bound_passes_however_a_certificate_is_altered(kind, count, optimal, tmp_path):
    tally = check_against_exhaustive_search(kind, range(count), 8, tmp_path)
    assert tally["optimal"] >= optimal
    assert min(tally["accepted"], tally["refused"]) >= count // 2


def test_any_schedule_of_lots_is_priced_as_by_the_definition():
    for seed in range(200):
        document, rng = instance_to_dict(qualrun.read(tiny_document(seed))), random.Random(seed)
        machines = document.get("machines") or [{"machine": None, "cannot_run": []}]
        plan = {machine["machine"]: [] for machine in machines}
        for lot in rng.sample(document["lots"], len(document["lots"])):
            able = [m["machine"] for m in machines if lot["family"] not in m["cannot_run"]]
            plan[rng.choice([name for name in able if name in lot.get("machines", able)])].append(lot["lot"])
        report = checked({"format": 1, "instance": document, "schedule": list(plan.values()), "evidence": {}})
        assert exhaustive_lots.price(document, plan).items() <= report.items(), seed


def test_every_branch_is_needed_and_a_missing_one_is_named(run, tmp_path):
    document = certificate_of(qualrun.solve(worked_example(threshold_rule="reaches")), tmp_path)
    steps = document["evidence"]["lost_time"]["steps"]
    assert checked(document)["bound"] == 102
    assert {step[0] for step in steps} == {"prices", "split", "order"}
    for count in range(len(steps)):
        code, text = run(changed(document, "evidence lost_time steps", steps[:count]))
        assert (code, text) == (1, f"refused: evidence: step {count + 1} is missing: a case is not refuted\n")


def test_the_examples_of_the_lemmas_give_their_bounds_and_no_more():
    two = changed(SMALL, "instance machines", [{"machine": "T1"}, {"machine": "T2"}])
    two |= {"schedule": [list("AABB"), list("CC")], "evidence": {"makespan": {"prices": [{"weight": 1}] * 2}}}
    family = {"family": "A", "jobs": 2, "processing": 10, "setup": 0, "qual_run": 0}
    lots = {"format": 1, "instance": {"format": 3, "objective": {"flow_time": 1}, "families": [family]}}
    lots |= {"schedule": [["A", "A"]], "evidence": {"lots": {"prices": [[10, 1]]}}}
    for document, part, bound, value in (
        (SMALL, "lost_time", 60, 420),
        (two, "makespan", 195, 195),
        (lots, "lots", 30, 30),
    ):
        assert checked(changed(document, f"evidence {part} bound", bound))["value_bound"] == value
        assert checked(changed(document, f"evidence {part} bound", bound + 0.001)) is None


@pytest.mark.parametrize(
    ("path", "value", "fault"),
    [
        ("format", 2, "format: expected 1, found 2"),
        ("bound", 70, "unknown key 'bound'"),
        ("instance format", 5, "instance: format: expected 1 or 2 or 3 or 4"),
        ("instance stages", 2, "instance: unknown key 'stages'"),
        ("instance families 0 treshold", 9, "unknown key 'treshold'"),
        ("instance machines", [{"machine": "T1", "speed": 2}], "unknown key 'speed'"),
        ("instance machines", [{"machine": "T1", "since": {"D": 2}}], "unknown family"),
        ("instance objective", {"energy": 1}, "unknown key 'energy'"),
        ("instance lots", [{"lot": "a", "family": "A", "after": "b"}], "unknown key 'after'"),
        ("instance lots", [{"lot": "a", "family": "A"}], "its lots are not its jobs"),
        ("instance families 1 family", "A", "given twice"),
        ("instance families 0 setup", -1, "negative"),
        ("instance families 0 setup", True, "expected a number"),
        ("instance families 0 setup", 1e-10, "at most 9 places"),
        ("instance families 0 jobs", 10**12, "too large"),
        ("instance families 0 threshold", 3, "step 2: the members have an order"),
        ("schedule 0 0", "B", "schedule: it runs 'B' more often"),
        ("schedule 0", ["A"], "leaves jobs out"),
        ("best_schedule", [["A"]], "best_schedule: it leaves jobs out"),
        ("evidence lost_time bound", 61, "step 2: the members have an order"),
        ("evidence lost_time steps 0 1 jobs 0 1", -10, "steps: item 1: jobs: item 1: a number is negative"),
        ("evidence lost_time steps 1", ["trust"], "item 2: expected 'prices' or"),
        ("evidence lost_time steps", [["prices", {"jobs": [[4, 10]]}], ["order"], ["order"]], "step 3: no case"),
        ("evidence", [], "evidence: expected an object"),
        ("evidence lost_time steps", [["split", "A", 0.5]], "not a whole number"),
        ("instance objective", {"makespan": 0}, "no weight above 0"),
        ("instance machines", [{"machine": "T1", "down": [[20, 5]]}], "ends before it starts"),
        ("instance lots", [{"lot": "a", "family": "A", "machines": "T12"}], "machines: expected a list"),
        ("instance lots", [{"lot": "a", "family": "A", "processing": {"T9": 1}}], "unknown machine"),
        ("instance", SMALL["instance"] | {"objective": {"makespan": 1}}, "unknown key 'objective'"),
        ("instance", changed(SMALL["instance"], "families 0 threshold", None), "threshold: None is not"),
        ("schedule 0", "ABCABC", "expected a list"),
    ],
)
def test_a_refusal_names_the_place_and_the_fault(run, path, value, fault):
    code, text = run(changed(changed(SMALL, "instance format", 3), path, value))
    assert code == 1
    assert fault in text


@pytest.mark.parametrize(
    ("text", "fault"),
    [
        (json.dumps(SMALL)[:-9], "damaged"),
        ("[" * 100_000, "damaged"),
        ('{"format": 1, "format": 1}', "given twice"),
        ("[1e999999999]", "out of range"),
        ('["split", "A", NaN]', "NaN is out of range"),
        ("9" * 100_000, "out of range"),
        (" " * 200_001, "too large"),
    ],
    ids=["cut", "deep", "twice", "exponent", "nan", "digits", "long"],
)
def test_a_file_that_is_no_plain_json_is_refused(run, monkeypatch, text, fault):
    monkeypatch.setattr(verify, "MOST_BYTES", 200_000)
    code, said = run(text)
    assert code == 2
    assert fault in said


WRONG = (float("nan"), True, "T1", "", " ", [], [[]], ["T9"], {}, {"T9": 1}, {"F0": 10**6}, -1, 0, 0.5, 2**63, None)


def paths_in(part, path=""):
    for key, item in part.items() if isinstance(part, dict) else enumerate(part) if isinstance(part, list) else ():
        yield f"{path} {key}", item
        yield from paths_in(item, f"{path} {key}")


@pytest.mark.parametrize("seed", [0, 3, 6])
def test_an_instance_that_the_solver_refuses_is_refused(seed):
    instance = qualrun.read(tiny_document(seed, 3, 2))
    document, plan, refused = instance_to_dict(instance), {machine.name: [] for machine in instance.machines}, 0
    for job in qualrun.solve(instance, "grouped").schedule.timetable:
        plan[job.machine].append(job.lot)
    honest = {"format": 1, "instance": document, "schedule": list(plan.values()), "evidence": {}}
    assert checked(honest)
    for path, _ in paths_in(document, "instance"):
        for forged in (changed(honest, path, value) for value in WRONG):
            if checked(forged) is None:
                refused += 1
            else:
                with warnings.catch_warnings(action="ignore"):
                    qualrun.read(forged["instance"])
    assert refused > 500


def test_evidence_with_a_value_of_another_type_is_refused(tmp_path):
    document = certificate_of(qualrun.solve(worked_example(threshold_rule="reaches")), tmp_path)
    document["evidence"]["lots"] = {"bound": 0, "prices": [[1, 0]]}
    assert checked(document)["bound"] == 102
    kinds = {
        re.sub(r" \d+", "", path) + str(type(item)): (path, item) for path, item in paths_in(document["evidence"])
    }
    for path, item in kinds.values():
        for value in (float("nan"), float("inf"), True, "1", [1], {"1": 1}):
            assert type(value) is type(item) or checked(changed(document, f"evidence {path}", value)) is None, path


def test_many_lots_get_only_the_prices_that_fit_the_time(tmp_path, monkeypatch):
    families = [qualrun.Family("A", 50, 5, 1, 0, None), qualrun.Family("B", 50, 9, 1, 0, None)]
    result = qualrun.solve(qualrun.Instance(families, objective="flow_time"), "atcs")
    monkeypatch.setattr(budget, "_LEAST_AT_ONCE", 16 * 100 * 4)
    report = qualrun.write_proof(result, tmp_path / "proof.json", time_limit=0)
    assert 1 <= len(json.loads((tmp_path / "proof.json").read_text())["evidence"]["lots"]["prices"]) <= 4
    assert 0.7 * result.value < report["bound"] <= result.value


def test_evidence_that_needs_a_huge_table_is_refused_before_it_is_built(run):
    family = {"family": "A", "jobs": 9000, "processing": 1, "setup": 0, "qual_run": 1, "threshold": 1}
    document = changed(SMALL, "instance families", [family]) | {"schedule": [["A"] * 9000]}
    for evidence in SMALL["evidence"], {"makespan": {"bound": 1, "prices": [{"weight": 1}]}}:
        assert run(document | {"evidence": evidence}) == (
            1,
            "refused: evidence: too large: it would take too many steps\n",
        )


def test_what_the_solver_claims_is_shown_apart_and_never_used(run):
    document = SMALL | {"evidence": {}, "unchecked": {"status": "optimal\nChecked", "bound": 60}}
    assert run(document)[1].splitlines()[1:] == [
        "  the schedule's overhead is 60",
        "  the optimum is at least 0, and at most 60",
        'Not checked, only the solver says so: {"status": "optimal\\nChecked", "bound": 60}',
    ]
    report = json.loads(run(document, "--json")[1])
    assert (report["status"], report["bound"]) == ("feasible", 0)


def test_the_checker_runs_on_a_python_with_nothing_installed(tmp_path):
    (tmp_path / "verify.py").write_bytes(Path(verify.__file__).read_bytes())
    (tmp_path / "small.json").write_text(json.dumps(SMALL))
    command = [sys.executable, "-I", "-S", "verify.py", "small.json", "--json"]
    report = json.loads(subprocess.run(command, cwd=tmp_path, capture_output=True, check=True).stdout)
    assert (report["status"], report["bound"]) == ("optimal", 60)
