"""solve, certify, generate and export as a user types them."""

import io
import json
import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from qualrun import generate, read
from qualrun.cli.main import main

EXAMPLE = "worked-example.csv"


@pytest.fixture
def qualrun(tmp_path, monkeypatch, capsys):
    """Run a command line among the bundled examples, and return its exit code, output and errors."""

    def run(line):
        return main(line.split()), *capsys.readouterr()

    monkeypatch.chdir(tmp_path)
    run("examples")
    return run


def test_solve_prints_the_batches_and_the_saving(qualrun):
    code, out, _ = qualrun(f"solve {EXAMPLE}")
    assert (code, out.split()[:3]) == (0, ["batch", "family", "jobs"])
    assert (
        "saving    60 (42.9%) against 140, the best order with one batch a family\nstatus    optimal, proved" in out
    )


@pytest.mark.parametrize(
    ("flags", "overhead"),
    [("", 80), ("--threshold-rule reaches", 102), ("--set-up-for A", 72), ("--method grouped", 140)],
)
def test_json_stands_alone_on_standard_output(qualrun, flags, overhead):
    assert json.loads(qualrun(f"solve {EXAMPLE} --json {flags}")[1])["overhead"] == overhead


def test_parameters_are_flags(qualrun):
    weak, usual = (qualrun(f"solve paper-40.csv --method de --json {f}")[1] for f in ("--generations 0", ""))
    assert json.loads(weak)["overhead"] > json.loads(usual)["overhead"]


def test_standard_input_is_read(qualrun, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.StringIO(Path(EXAMPLE).read_text()))
    assert json.loads(qualrun("solve - --json")[1])["overhead"] == 80


def test_certify_gives_the_distance_and_the_batches_that_lose_it(qualrun):
    Path("mine.csv").write_text("family,jobs\nB,5\nA,6\nC,4\n")
    data = json.loads(qualrun(f"certify {EXAMPLE} mine.csv --json")[1])
    assert [data[key] for key in ("status", "overhead", "bound", "best", "gap")] == [
        "feasible",
        140,
        80,
        80,
        60 / 140,
    ]
    out = qualrun(f"certify {EXAMPLE} mine.csv")[1]
    assert "verdict   60 (75.0%) above the optimum" in out
    assert [line.split()[1] for line in out.splitlines()[1:3]] == ["A", "C"]


@pytest.mark.parametrize("name", ["list.csv", "list.xlsx", "result.json"])
def test_from_the_workbook_to_a_dispatch_list_that_certify_reads_back(qualrun, name):
    sheets = "--lots-sheet Lots --history-sheet History"
    assert qualrun(f"solve fab.xlsx {sheets} --out {name} --start-at 06:00")[0] == 0
    assert json.loads(qualrun(f"certify fab.xlsx {name} {sheets} --json")[1])["status"] == "optimal"
    assert (
        json.loads(qualrun(f"solve fab.xlsx {sheets} --start {name} --method cpsat --time-limit 0 --json")[1])[
            "overhead"
        ]
        == json.loads(qualrun(f"solve fab.xlsx {sheets} --json")[1])["overhead"]
    )


def test_generate_writes_what_the_function_gives(qualrun):
    assert qualrun("generate --kind mid --families 9 --seed 4 --setup 0 3 --out a.csv")[0] == 0
    assert read("a.csv") == generate("mid", 9, 4, setup=(0, 3))


def test_examples_passes_over_the_folder_that_pip_compiles_into(qualrun, monkeypatch):
    Path("installed/data/examples/__pycache__").mkdir(parents=True)
    Path("installed/data/examples/a.csv").write_text("a")
    monkeypatch.setattr("importlib.resources.files", lambda _: Path("installed"))
    assert qualrun("examples copies")[0] == 0
    assert {file.name for file in Path("copies").iterdir()} == {"a.csv", "verify.py"}


def test_export_writes_the_papers_formulas(qualrun):
    assert qualrun(f"export {EXAMPLE} --method highs --out model.lp")[0] == 0
    assert "eq5_qual_run_when_late" in Path("model.lp").read_text()


def test_a_name_cannot_steer_the_terminal(qualrun):
    Path("a.csv").write_text("family,jobs,processing,setup,qual_run,threshold\n[red]\x1b[2J,1,1,1,1,1\n")
    assert r"[red]\x1b[2J" in qualrun("solve a.csv")[1]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solve absent.csv", "cannot read absent.csv"),
        ("solve bad.csv", "bad.csv, row 2, column D ('setup')"),
        (f"solve {EXAMPLE} --method macd", "did you mean 'macde'"),
        (f"solve {EXAMPLE} --population 9", "population"),
        (f"solve {EXAMPLE} --set-up-for Z", "unknown set-up family 'Z'"),
        (f"solve {EXAMPLE} --out {EXAMPLE}", "never overwritten"),
        (f"solve {EXAMPLE} --out nowhere/list.csv", "no folder nowhere"),
        (f"certify {EXAMPLE} bad.csv", "'A' has 1 jobs in the schedule but 6"),
        ("generate --kind huge", "unknown kind 'huge'"),
        ("slove", "did you mean 'solve'"),
    ],
)
def test_bad_input_exits_2_with_the_cause(qualrun, line, message):
    Path("bad.csv").write_text("family,jobs,processing,setup,qual_run,threshold\nA,1,1,-1,1,1\n")
    code, out, err = qualrun(line)
    assert (code, out) == (2, "")
    assert message in err


@pytest.mark.skipif(sys.platform == "win32", reason="it needs a pseudo-terminal")
def test_a_terminal_shows_progress_and_ctrl_c_gives_the_best_so_far(qualrun):
    import pty

    qualrun("generate --kind wide --families 40 --out hard.csv")
    screen, terminal = pty.openpty()
    command = [sys.executable, "-m", "qualrun", "solve", "hard.csv", "--time-limit", "inf", "--json"]
    usual_ctrl_c = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with (
        os.fdopen(terminal, "wb") as errors,
        os.fdopen(screen, "rb", buffering=0) as shown,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=errors, **usual_ctrl_c) as process,
    ):
        errors.close()
        seen = b""
        while b"bound" not in seen:
            seen += shown.read(100)
        process.send_signal(signal.SIGINT)
        data = json.loads(process.communicate()[0])
    assert process.returncode == 130
    assert 0 < data["bound"] < data["overhead"]
