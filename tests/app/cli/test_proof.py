"""--proof, `qualrun verify` and `write_proof`."""

import _thread
import json
from pathlib import Path

import pytest
from samples import case, proved_values, worked_example

import qualrun
from qualrun.cli.main import main
from qualrun.models.certificates import tree


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a command line among the bundled examples, and return its exit code, output and errors."""
    monkeypatch.chdir(tmp_path)

    def run(line):
        return main(line.split()), *capsys.readouterr()

    run("examples")
    return run


def test_certify_writes_both_schedules_and_the_proof(run):
    Path("mine.csv").write_text("family,jobs\nB,5\nA,6\nC,4\n")
    code, out, err = run("certify worked-example.csv mine.csv --proof proof.json --json")
    assert (code, json.loads(out)["overhead"]) == (0, 140)
    assert "below 80, and holds one that reaches it" in err
    report = json.loads(run("verify proof.json --json")[1])
    assert [report[key] for key in ("status", "overhead", "best", "bound")] == ["feasible", 140, 80, 80]


def test_an_optimum_under_a_condition_stays_the_solvers_claim(run):
    lots = {f.name: [f"{f.name}{k}" for k in range(f.jobs)] for f in worked_example().families}
    result = qualrun.solve(worked_example(lots=lots), first=["C0", "C1", "C2", "C3"])
    report = qualrun.write_proof(result, "proof.json")
    assert (result.status, report["status"], report["bound"]) == ("optimal", "feasible", 80)
    assert report["unchecked"]["bound"] == result.bound > 80
    assert report["unchecked"]["bound_on"] == "overhead"
    assert '"if these lots run first": ["C0"' in run("verify proof.json")[1].splitlines()[-1]


@pytest.mark.parametrize(
    ("flags", "fault"),
    [
        ("--proof worked-example.csv", "worked-example.csv"),
        ("--proof missing/proof.json", "missing"),
        ("--proof a.json --out ./a.json", "both for the certificate and for another output"),
    ],
)
def test_a_certificate_that_cannot_be_kept_is_refused_before_solving(run, flags, fault):
    code, out, err = run(f"solve worked-example.csv {flags}")
    assert (code, out) == (2, "")
    assert fault in err


def test_a_file_of_flags_can_ask_for_a_certificate(run):
    Path("flags.toml").write_text("file = 'worked-example.csv'\nproof = 'proof.json'")
    qualrun.run_plan("flags.toml")
    assert "which is optimal" in run("verify proof.json")[1]


@pytest.mark.parametrize("name", ["paper-8-1", "paper-15-1"])
def test_the_stored_optima_are_confirmed(name, tmp_path):
    report = qualrun.write_proof(qualrun.solve(case(name)), tmp_path / "proof.json", time_limit=float("inf"))
    assert (report["status"], report["bound"]) == ("optimal", proved_values()[name])


def test_a_queue_is_confirmed_by_splitting_on_returns(tmp_path):
    report = qualrun.write_proof(qualrun.benchmark("queue-50-2"), tmp_path / "proof.json", time_limit=float("inf"))
    assert (report["status"], report["bound"]) == ("optimal", 1382)


def test_families_without_a_limit_do_not_crowd_the_search(tmp_path):
    families = [qualrun.Family(f"F{k}", 3, 1, 2, 50, 2 if k < 4 else None) for k in range(30)]
    result = qualrun.solve(qualrun.Instance(families))
    assert qualrun.write_proof(result, tmp_path / "proof.json", time_limit=float("inf"))["status"] == "optimal"


def test_a_result_is_not_taken_for_a_certificate(run):
    run("solve worked-example.csv --out result.json")
    code, _, err = run("verify result.json")
    assert (code, "with --proof" in err) == (1, True)


def test_a_poor_schedule_still_gets_the_optimum_as_its_bound(tmp_path):
    poor = qualrun.solve(worked_example(), "grouped")
    report = qualrun.write_proof(poor, tmp_path / "proof.json", time_limit=float("inf"))
    assert (report["overhead"], report["bound"]) == (140, 80)


def test_with_no_time_or_after_ctrl_c_the_prices_alone_are_written(run, monkeypatch):
    def interrupt(proof, *_):
        _thread.interrupt_main()
        while True:
            proof.problem.spend(1)

    known = qualrun.benchmark("paper-15-0")
    bound = qualrun.write_proof(known, "hurried.json", time_limit=0)["bound"]
    assert 0.97 * known.overhead < bound < known.overhead
    monkeypatch.setattr(tree, "_steps", interrupt)
    with pytest.raises(KeyboardInterrupt):
        qualrun.write_proof(known, "interrupted.json")
    assert json.loads(run("verify interrupted.json --json")[1])["bound"] == bound
