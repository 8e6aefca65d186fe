import os
import sqlite3
import subprocess
import sys
import time

import pandas as pd
import pytest
from exhaustive import optimum_of
from own_methods import faulty, logged, shuffled
from samples import worked_example
from study_samples import FIVE, ONE, lines, query

import qualrun
from qualrun import Family, InputError, Instance, QualrunWarning, run_study
from qualrun.compare.study.store import opened
from qualrun.instances.problem.instance import group_of

pytestmark = pytest.mark.filterwarnings("ignore:jobs times threads")


def test_a_study_gives_what_solve_gives_and_certifies_each_instance_once(tmp_path):
    decimals = Instance([Family("A", 2, 1, 0.1, 0.7, 1), Family("B", 3, 1, 0.2, 0.9, 1)], name="decimals")
    instances = {"worked": worked_example(name="worked"), "decimals": decimals}
    keys = {"instances": list(instances.values()), "iterations": 3, "out": tmp_path, "report": False}
    run_study(methods=["macde", "grouped"], seeds=2, **keys)
    runs = run_study(methods=["macde", "grouped"], seeds=2, certify_time_limit=99, **keys)

    assert len(runs) == 8
    for run in runs.itertuples():
        instance = instances[run.instance]
        parameters = {"generations": 3} if run.method == "macde" else {}
        expected = qualrun.solve(instance, run.method, seed=run.seed, **parameters)
        assert (run.overhead, run.makespan, run.ratio) == (
            expected.overhead,
            expected.makespan,
            expected.ratio,
        )
        assert (run.setups, run.qual_runs) == (expected.setups, expected.qual_runs)
        assert run.proved
        assert run.best == run.best_bound == optimum_of(instance)
    assert query(tmp_path, "SELECT count(*) FROM runs WHERE bound IS NOT NULL") == [(2,)]
    assert pd.read_csv(tmp_path / "runs.csv")["overhead"].tolist() == runs["overhead"].tolist()


def test_each_way_to_fail_is_a_row_with_its_reason_and_the_study_goes_on(capfd):
    runs = run_study(instances=ONE, methods=[faulty, shuffled], seeds=8, time_limit=1, grace=1, jobs=2)

    reasons = runs[runs["method"] == "faulty"]["error"].tolist()
    assert reasons[0].startswith("raised ValueError: no idea (own_methods.py, line ")
    assert reasons[1] == "crashed: its process exited with code 3"
    assert reasons[2].startswith("crashed: its process died of signal 11")
    assert reasons[3] == "timed out: it was still running after 2 s, and was stopped"
    assert "jobs in the schedule but" in reasons[4]
    assert reasons[5].startswith("returned no valid schedule")
    assert reasons[6].startswith("raised SystemExit")
    assert runs["status"].tolist() == ["failed"] * 7 + ["feasible"] * 9
    assert runs["overhead"].isna().tolist() == [True] * 7 + [False] * 9
    assert "chatter" not in capfd.readouterr().out


def test_only_what_is_missing_is_run(tmp_path):
    log = tmp_path / "log"
    method = {"method": logged, "parameters": {"log": str(log)}, "label": "logged"}

    def calls_added(**keys):
        before = len(lines(log))
        run_study(**{"instances": ONE, "methods": [method], **keys}, out=tmp_path / "out", report=False)
        return len(lines(log)) - before

    assert calls_added(seeds=2) == 2
    assert calls_added(seeds=2) == 0
    assert calls_added(seeds=3) == 1
    assert calls_added(seeds=3, methods=[method | {"label": "renamed"}, "grouped"]) == 0
    assert calls_added(instances=FIVE) == 4
    assert calls_added(time_limit=5) == 1


def test_a_failure_is_tried_again(tmp_path):
    method = {"method": logged, "parameters": {"log": str(tmp_path / "later" / "log")}}
    keys = {"instances": ONE, "methods": [method], "out": tmp_path, "report": False}
    assert run_study(**keys)["status"].tolist() == ["failed"]
    (tmp_path / "later").mkdir()
    assert run_study(**keys)["status"].tolist() == ["feasible"]


def test_an_edit_to_a_module_that_the_method_imports_is_run_anew(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "parts").mkdir()
    (tmp_path / "mine.py").write_text(
        "def order(instance, seed, time_limit):\n"
        "    from parts.choice import STEP\n"
        "    return [(f.name, f.jobs) for f in instance.families[::STEP]]\n"
    )
    instance = qualrun.benchmark("paper-5-0").instance
    overheads = set()
    for step in (1, -1):
        (tmp_path / "parts" / "choice.py").write_text(f"STEP = {step}\n")
        runs = run_study(instances=ONE, methods="mine:order", out="out", report=False)
        expected = qualrun.evaluate(instance, [(f.name, f.jobs) for f in instance.families[::step]])
        assert runs["overhead"].tolist() == [expected.overhead]
        overheads.add(expected.overhead)
    assert len(overheads) == 2


def test_a_script_needs_no_main_guard_and_resumes_though_its_other_lines_change(tmp_path):
    script = """
import qualrun
NAMES = {"a", "b", "c"}
class Order:
    def of(self, instance):
        return [(f.name, f.jobs) for f in instance.families if f.name not in NAMES]
def mine(instance, seed, time_limit):
    return Order().of(instance)
report = lambda done, missing: done or print(missing)
runs = qualrun.run_study(instances="benchmark:paper-5-0", methods=mine, seeds=SEEDS, out="out", report=False,
                         on_progress=report)
print(*runs["status"])
"""
    printed = []
    for seeds in (1, 2):
        (tmp_path / "script.py").write_text("\n" * seeds + script.replace("SEEDS", str(seeds)))
        environment = {**os.environ, "PYTHONHASHSEED": str(seeds)}
        printed += subprocess.check_output([sys.executable, "script.py"], cwd=tmp_path, env=environment).split()
    assert printed == [b"1", b"feasible", b"1", b"feasible", b"feasible"]


def test_a_method_is_warmed_up_first_and_gets_the_budget():
    def mine(instance, time_limit, seed, iterations=0):
        raise ValueError(os.environ["WARM"], os.environ["OMP_NUM_THREADS"], seed, time_limit, iterations)

    mine.warm_up = lambda: os.environ.update(WARM="warm")
    runs = run_study(instances=ONE, methods=mine, seeds=[7], time_limit=2.5, iterations=9, threads=3)
    assert "('warm', '3', 7, 2.5, 9)" in runs["error"][0]


def test_a_bound_that_a_users_method_claims_is_not_believed():
    def boastful(instance, seed, time_limit):
        schedule = qualrun.solve(instance, "grouped").schedule
        return qualrun.Result("mine", schedule, schedule.overhead, 0.0)

    run = run_study(instances=ONE, methods=boastful).iloc[0]
    assert (run["status"], run["best_bound"]) == ("feasible", qualrun.benchmark("paper-5-0").bound)


def test_a_method_that_tampers_with_its_instance_pays_the_true_price():
    def tampering(instance, seed, time_limit):
        group = group_of(instance)
        object.__setattr__(instance, "_group", group._replace(qual_run=group.qual_run * 0))
        return qualrun.evaluate(instance, [(f.name, f.jobs) for f in instance.families])

    instance = qualrun.benchmark("paper-5-0").instance
    honest = qualrun.evaluate(instance, [(f.name, f.jobs) for f in instance.families])
    assert run_study(instances=ONE, methods=tampering)["overhead"].tolist() == [honest.overhead]
    assert tampering(instance, 0, 0).overhead < honest.overhead


@pytest.mark.parametrize("method", ["mine.py:mine", "late.py:imports_it_late"])
def test_a_call_that_compiled_is_neither_timed_nor_stopped(tmp_path, method):
    (tmp_path / "late.py").write_text("def imports_it_late(*given):\n    import mine\n    return mine.mine(*given)")
    (tmp_path / "mine.py").write_text(
        "import time, numba\n"
        "from numba.extending import overload\n"
        "def zero(): ...\n"
        "@overload(zero)\n"
        "def slow_to_compile():\n"
        "    time.sleep(2.5)\n"
        f"    open({str(tmp_path / 'compiled')!r}, 'w').write(str(time.monotonic()))\n"
        "    return lambda: 0\n"
        "kernel = numba.njit(lambda: zero())\n"
        "def mine(instance, seed, time_limit):\n"
        "    return [(f.name, f.jobs + kernel()) for f in instance.families]\n"
    )
    ended = []
    keys = {"time_limit": 1, "grace": 1, "on_progress": lambda *_: ended.append(time.monotonic())}
    run = run_study(instances=ONE, methods=f"{tmp_path}/{method}", **keys).iloc[0]
    assert run["status"] == "feasible"
    assert run["seconds"] <= ended[-1] - float((tmp_path / "compiled").read_text())  # however slow the machine


def test_an_input_is_never_overwritten(tmp_path):
    qualrun.write(worked_example(), tmp_path / "runs.csv")
    with pytest.raises(InputError, match="it is an input"):
        run_study(instances=tmp_path / "runs.csv", methods="grouped", out=tmp_path)
    assert qualrun.read(tmp_path / "runs.csv") == worked_example()


def test_more_jobs_and_threads_than_cores_are_warned_of():
    with pytest.warns(QualrunWarning, match="exceed the cores"):
        run_study(instances=ONE, methods="grouped", jobs=os.cpu_count() + 1)


def test_versions_and_hardware_are_stored_with_a_run(tmp_path):
    run_study(instances=ONE, methods="grouped", out=tmp_path, report=False)
    sql = "SELECT description FROM runs JOIN environments ON id = environment WHERE bound IS NULL"
    [(facts,)] = query(tmp_path, sql)
    assert f'"qualrun": "{qualrun.__version__}"' in facts
    assert f'"cores": {os.cpu_count()}' in facts


def test_a_newer_store_is_refused(tmp_path):
    with opened(tmp_path):
        pass
    query(tmp_path, "PRAGMA user_version = 3")
    with pytest.raises(InputError, match="format 3, from a newer qualrun"):
        run_study(instances=ONE, methods="grouped", out=tmp_path)


@pytest.mark.parametrize("is_sqlite", [True, False])
def test_a_file_that_is_no_store_is_left_alone(tmp_path, is_sqlite):
    file = tmp_path / "study.sqlite"
    if is_sqlite:
        sqlite3.connect(file).execute("CREATE TABLE mine (x)").connection.close()
    else:
        file.write_text("notes " * 100)
    before = file.read_bytes()
    with pytest.raises(InputError, match="left as it is"):
        run_study(instances=ONE, methods="grouped", out=tmp_path)
    assert file.read_bytes() == before
