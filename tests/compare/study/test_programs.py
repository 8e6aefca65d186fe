"""Methods that are programs, and schedules that were made elsewhere."""

import json
import os
import shutil
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from samples import worked_example
from study_samples import ONE, is_gone, lines, query, started, wait_until

import qualrun
from qualrun import Family, InputError, Instance, run_study
from qualrun.cli.main import main
from qualrun.compare.study import launching, processes
from qualrun.compare.study.exchange import families_csv

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the programs here are shell scripts")

IN_ORDER = 'cut -d, -f1,2 "$1"'  # a table of batches
LISTED = worked_example(name="listed")
LISTED_COST = qualrun.evaluate(LISTED, [(f.name, f.jobs) for f in LISTED.families]).overhead


@pytest.fixture(autouse=True)
def in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return {"command": [f"./{path.name}", "{instance}", "{seed}"]}


def test_a_program_runs_from_the_study_files_folder_with_its_words_filled_in(tmp_path):
    (folder := tmp_path / "a b").mkdir()
    script(folder / "mine", f'printf "%s\\n" "$@" > words; cp "$2" whole.json; {IN_ORDER}')
    instance = Instance(
        LISTED.families,
        time_unit="min",
        lots={f.name: [f"{f.name}{k}" for k in range(f.jobs)] for f in LISTED.families},
    )
    qualrun.write(instance, folder / "fab.json")
    words = ["{instance}", "{instance_json}", "-s{seed}", "{time_limit}", "{iterations}", "{rate}", "$HOME; {x}"]
    (folder / "study.toml").write_text(
        f"instances = 'fab.json'\nseeds = [7]\ntime_limit = 50\niterations = 9\n"
        f"[[methods]]\ncommand = {json.dumps(['./mine', *words])}\nparameters = {{ rate = 0.5 }}"
    )
    run = run_study(folder / "study.toml", certify_time_limit=0).iloc[0]
    assert (run["method"], run["overhead"]) == ("mine rate=0.5", LISTED_COST)
    table, _, *rest = (folder / "words").read_text().splitlines()
    assert rest == ["-s7", "50", "9", "0.5", "$HOME; {x}"]
    assert qualrun.read(folder / "whole.json") == instance
    assert not os.path.lexists(table)


def test_each_way_to_fail_is_a_row_with_the_end_of_standard_error_and_leaves_no_process(tmp_path):
    method = script(
        tmp_path / "mine",
        f"""seq 5000 >&2; echo last words >&2
        sleep 600 & echo $! >> pids
        if command -v setsid > /dev/null; then setsid sleep 600 & echo $! >> pids; fi
        case $2 in 0) exit 3;; 1) kill -SEGV $$;; 2) wait;; 3) echo F1;; 4) ;; 5) {IN_ORDER};; esac""",
    )

    def none_is_left(*_):
        assert (
            len(gone := [is_gone(pid) for (pid,) in lines(tmp_path / "pids")]) - sum(gone) <= 2
        )  # of the next run

    runs = run_study(instances=ONE, methods=method, seeds=6, time_limit=1, grace=1, on_progress=none_is_left)
    starts = ["crashed: it exited with code 3", "crashed: it died of signal 11", "timed out", "printed no valid"]
    for error, start in zip(runs["error"], [*starts, "gave no schedule"], strict=False):
        assert error.startswith(start)
        assert error.endswith("4999; 5000; last words")
    assert runs["status"].tolist() == ["failed"] * 5 + ["feasible"]
    assert all(is_gone(pid) for (pid,) in lines(tmp_path / "pids"))


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_program_dies_with_its_study(tmp_path, stop):
    script(tmp_path / "mine", 'sleep 600 & echo $$ $! "$1" > pids; wait')
    (tmp_path / "study.toml").write_text(
        f"instances = '{ONE}'\nmethods = [{{ command = ['./mine', '{{instance}}'] }}]"
    )
    with started(["compare", "study.toml"]) as study:
        try:
            wait_until(lambda: lines(tmp_path / "pids"))
        finally:
            study.send_signal(stop)
    [[*pids, table]] = lines(tmp_path / "pids")
    wait_until(lambda: all(map(is_gone, pids)) and not os.path.lexists(table))


def test_a_flood_of_output_is_stopped(monkeypatch):
    monkeypatch.setattr(processes, "MOST_OUTPUT_BYTES", 10**6)
    monkeypatch.setattr(processes, "_adopt_orphans", lambda: None)
    assert processes.run_to_end(["yes"], ".", None).fault == "printed more than 1 MB, and was stopped"


def test_of_a_flood_of_schedules_a_sample_with_the_last_is_priced_and_that_is_noted(monkeypatch):
    rng, best = np.random.default_rng(0), list("AABCAABCAABCCBB")
    orders = [*(rng.permutation(best).tolist() for _ in range(10_000)), best]
    priced = []
    monkeypatch.setattr(launching, "evaluate", lambda *given: priced.append(1) or qualrun.evaluate(*given))

    def run(orders):
        output = "".join("\n".join([*order, "---\n"]) for order in orders).encode()
        return launching._priced(processes.Finished(None, 0.1, [(0.1, output)], b""), LISTED)

    improvements, note = run(orders)
    assert (improvements.best.overhead, len(priced)) == (80, 500)
    assert "of which 500 were priced" in note
    assert (run(orders[:2] * 5000)[1], len(priced)) == (None, 502)


def test_a_program_runs_again_when_it_or_a_file_that_it_names_changes_or_on_redo(tmp_path):
    (tmp_path / "tuned.txt").write_text("1")
    command = [*script(tmp_path / "mine", f"echo 1 >> calls; {IN_ORDER}")["command"], "--with=tuned.txt"]

    def calls(**keys):
        run_study(instances=ONE, methods={"command": command}, out="out", report=False, **keys)
        return len(lines(tmp_path / "calls"))

    assert [calls(), calls()] == [1, 1]
    script(tmp_path / "mine", f"echo 2 >> calls; {IN_ORDER}")
    assert calls() == 2
    (tmp_path / "tuned.txt").write_text("2")
    assert [calls(), calls(redo="mine"), calls()] == [3, 4, 4]
    assert query(tmp_path / "out", "SELECT count(*) FROM runs WHERE bound IS NULL") == [(4,)]
    with pytest.raises(InputError, match="did you mean 'mine'"):
        calls(redo="mien")


def test_a_program_that_changes_in_mid_study_is_not_stored_under_the_old_key(tmp_path):
    method = script(tmp_path / "mine", f"echo '# rebuilt' >> mine; {IN_ORDER}; exit")
    errors = run_study(instances=ONE, methods=method, seeds=2)["error"]
    assert pd.isna(errors[0])
    assert "mine has changed since the study began" in errors[1]


def test_what_the_csv_cannot_hold_is_refused_and_the_json_takes_it(tmp_path):
    (tmp_path / "whole.py").write_text(
        "import json, sys\nwhole = json.load(open(sys.argv[1]))\n"
        "tool = {'machine': whole['machines'][-1]['machine']} if whole.get('machines') else {}\n"
        "print(json.dumps([{'family': f['family'], 'jobs': f['jobs'], **tool} for f in whole['families']]))"
    )
    methods = [script(tmp_path / "table", IN_ORDER), {"command": [sys.executable, "whole.py", "{instance_json}"]}]
    instances = [worked_example(name="set up", set_up_for="A"), worked_example(name="group", machines=2)]
    runs = run_study(instances=instances, methods=methods, certify_time_limit=0)
    assert runs["refused"].tolist() == [True, False, True, False]
    assert "cannot hold the family that the machine is set up for" in runs["error"][0]
    assert "cannot hold several machines" in runs["error"][2]
    batches = [(f.name, f.jobs) for f in LISTED.families]
    assert runs["overhead"][1] == qualrun.evaluate(instances[0], batches).overhead
    assert runs["makespan"][3] == qualrun.evaluate(instances[1], {"T2": batches}).makespan


def test_the_csv_has_plain_numbers_and_prices_every_order_as_the_instance_does(tmp_path):
    families = [
        Family("A, b", 3, 1e-05, 2, 7, 2, 1),
        Family("B", 2, 1, 3, 11, None, 5),
        Family("C", 2, 1, 5, 13, 1),
    ]
    instance = Instance(families, threshold_rule="reaches")
    (tmp_path / "plain.csv").write_bytes(families_csv(instance))
    heading, first, *_ = (tmp_path / "plain.csv").read_text().splitlines()
    assert (heading, first) == ("family,jobs,processing,setup,qual_run,threshold,since", '"A, b",3,0.00001,2,7,1,1')
    plain, jobs = qualrun.read("plain.csv"), [f.name for f in families for _ in range(f.jobs)]
    for seed in range(50):
        order = np.random.default_rng(seed).permutation(jobs).tolist()
        assert qualrun.evaluate(plain, order).overhead == qualrun.evaluate(instance, order).overhead


def test_improving_schedules_of_a_program_and_of_a_function_are_traced_and_the_best_counts(tmp_path):
    def function(instance, seed, time_limit, on_improvement):
        jobs = list("AAAAAABBBBBCCCC")
        on_improvement(jobs, 0)
        jobs[:] = "AABCAABCAABCCBB"
        on_improvement(jobs, iteration=4)
        jobs.sort()

    best = "printf '%s\\n' A A B C A A B C A A B C C B B"
    program = script(tmp_path / "mine", f"{IN_ORDER}; echo ---; {best}; echo '--- 4'; {IN_ORDER}")
    runs = run_study(instances=LISTED, methods=[program, function], out="out", report=False, certify_time_limit=0)
    assert runs["overhead"].tolist() == [80, 80]
    for trace, seconds in query(tmp_path / "out", "SELECT trace, seconds FROM runs WHERE bound IS NULL"):
        points = np.frombuffer(trace).reshape(-1, 3)
        assert points[:, 1:].tolist() == [[0, LISTED_COST], [4, 80]]
        assert 0 < points[0, 0] <= points[1, 0] <= seconds


@pytest.mark.parametrize(
    ("method", "message"),
    [
        ({"command": "./mine {instance}"}, "no shell reads a command"),
        ({"command": []}, "no shell reads a command"),
        ({"command": ["mine"]}, "did you mean './mine'"),
        ({"command": ["./gone"]}, "build it first"),
        ({"command": ["./notes"]}, "not executable"),
        ({"command": ["./mine", "{sead}"]}, "did you mean '{seed}'"),
        ({"command": ["./mine", "{iterations}"]}, "sets no iterations"),
        ({"command": ["./mine"], "parameters": {"rate": 1}}, "would not reach the program"),
        ({"command": ["./mine"], "method": "de"}, "exactly one of"),
        ({"schedules": "out/{instance}.txt"}, "unknown placeholder"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(tmp_path, method, message):
    script(tmp_path / "mine", "")
    (tmp_path / "notes").touch()
    with pytest.raises(InputError, match=message):
        run_study(instances=ONE, methods=method)


def test_the_exported_set_comes_back_as_schedule_files_which_are_read_anew_each_time(tmp_path):
    assert main(["benchmark", "paper-5-[012]", "--out", "set"]) == 0
    values = pd.read_csv("set/values.csv")
    for name, best in zip(values["instance"], values["best"], strict=True):
        known = qualrun.benchmark(name)
        assert best == known.overhead
        assert (
            qualrun.read(f"set/instances/{name}.csv")
            == qualrun.read(f"set/instances/{name}.json")
            == known.instance
        )
    keys = {"instances": "benchmark:paper-5-[012]", "methods": {"schedules": "set/best/{name}.json"}, "out": "out"}
    runs = run_study(**keys, report=False)
    assert runs["at_optimum"].tolist() == [True] * 3
    assert runs["seconds"].isna().all()

    (tmp_path / "set/best/paper-5-1.json").unlink()
    (tmp_path / "set/best/paper-5-2.json").write_text("F1\n")
    errors = run_study(**keys, report=False)["error"]
    assert errors[1] == "has no file set/best/paper-5-1.json"
    assert errors[2].startswith("has no valid schedule")


@pytest.mark.skipif(shutil.which("g++") is None, reason="no g++ on the PATH")
def test_the_example_in_cpp_improves_on_its_start(tmp_path):
    main(["examples"])
    subprocess.run(["g++", "-std=c++11", "-Wall", "-Werror", "-o", "my_program", "my_program.cpp"], check=True)
    text = (tmp_path / "program.toml").read_text()
    (tmp_path / "program.toml").write_text(
        text[: text.index('[[methods]]\nlabel = "MACDE"')].replace("30000", "2000")
    )
    runs = run_study("program.toml", instances=ONE, seeds=2, out="out", report=False)
    assert (runs["saving_share"] > 0).all()
    assert all(
        len(trace) > 48 for (trace,) in query(tmp_path / "out", "SELECT trace FROM runs WHERE bound IS NULL")
    )
