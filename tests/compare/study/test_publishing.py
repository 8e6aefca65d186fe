"""What a study for a paper needs: a limit that grows, measures of one's own, and files to deposit."""

import json

import pandas as pd
import pytest
from own_methods import shuffled
from samples import worked_example
from study_samples import ONE

import qualrun
from qualrun import InputError, QualrunWarning, run_study
from qualrun.cli.main import main
from qualrun.compare.study.description import described
from qualrun.compare.study.running import missing
from qualrun.compare.study.store import opened

TWO = ["benchmark:paper-5-0", "benchmark:paper-8-1"]


def test_a_time_limit_grows_with_the_instance_and_its_spelling_is_no_part_of_the_key():
    def tasks(limit):
        study = described(None, {"instances": [*TWO, "benchmark:fab-3x20-0"], "methods": shuffled, **limit})
        with opened(None) as store:
            return missing(study, store)

    grown = tasks({"time_limit": "1 + 0.5 * families ** 2 / machines", "grace": 2})
    assert [(task.time_limit, task.timeout) for task in grown[:2]] == [(13.5, 15.5), (33, 35)]
    assert grown[2].time_limit == pytest.approx(1 + 200 / 3)
    assert tasks({"time_limit": " 1+.5*families**2/machines"})[0].setting.key == grown[0].setting.key
    assert tasks({"time_limit": "jobs"})[0].time_limit == grown[0].case.jobs


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"time_limit": "2 * job"}, "did you mean 'jobs'"),
        *(({"time_limit": text}, "or a formula") for text in ("1 - jobs", "jobs(1)", "jobs *", "1/0", "9**9**9")),
        ({"time_limit": "jobs ** 999"}, "has no value for families = 5"),
        ({"control": "groped"}, "did you mean 'grouped'"),
        ({"measures": "len"}, "a measure is module:function"),
        ({"measures": {"gap": len}}, "there is a column 'gap' already"),
    ],
)
def test_a_mistake_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        run_study(instances=ONE, methods="grouped", **keys)


def test_a_measure_costs_no_run_and_the_deposit_holds_every_schedule_and_trace(tmp_path):
    def two_tries(instance, seed, time_limit, on_improvement):
        assert time_limit == 10 * len(instance.families)
        if seed == 2:
            raise ValueError
        on_improvement(shuffled(instance, seed, 0), 1)
        return qualrun.solve(instance, "grouped").schedule

    def fragile(schedule):
        return 1 / (len(schedule.instance.families) - 5)

    lots = {f.name: [f"{f.name}{k}" for k in range(f.jobs)] for f in worked_example().families}
    instances = [*TWO, worked_example(name="../CON", lots=lots)]
    methods = [{"method": two_tries, "label": label} for label in ("a/b", "A:B")]
    keys = {"instances": instances, "methods": methods, "seeds": 3, "out": tmp_path / "out", "report": False}
    keys |= {"time_limit": "10 * families", "certify_time_limit": 0}
    before = run_study(**keys)
    with pytest.warns(QualrunWarning, match="fragile failed.*paper-5-0: ZeroDivisionError"):
        runs = run_study(**keys, measures={"key": lambda schedule: len(schedule.batches), "fragile": fragile})
    assert runs["seconds"].equals(before["seconds"])
    assert runs["fragile"].fillna(0).tolist() == ([0] * 6 + [1 / 3, 1 / 3, 0] * 2 + [-0.5, -0.5, 0] * 2)

    deposit = tmp_path / "deposit"
    assert main(["report", str(tmp_path / "out"), "--deposit", str(deposit), "--control", "A:B"]) == 0
    assert pd.read_csv(tmp_path / "out/tables/pairs.csv")["first"].tolist() == ["A:B (failed 3 of 9 runs)"]
    index, traces = pd.read_csv(deposit / "runs.csv"), pd.read_csv(deposit / "traces.csv")
    assert index["schedule_file"].isna().tolist() == [False, False, True] * 6
    assert len({name.lower() for name in index["schedule_file"].dropna()}) == len([*deposit.glob("sch*/*/*")]) == 12
    traces = traces.groupby(["instance", "method", "seed"])["best_so_far"]
    for run in index.dropna(subset="schedule_file").itertuples():
        instance = qualrun.read(deposit / run.instance_file)
        schedule = qualrun.read_schedule(deposit / run.schedule_file, instance)
        assert (schedule.overhead, len(schedule.batches)) == (run.overhead, run.key)
        first = qualrun.evaluate(instance, shuffled(instance, run.seed, 0)).overhead
        trace = traces.get_group((run.instance, run.method, run.seed))
        assert trace.tolist() == sorted({first, run.overhead}, reverse=True)
    assert instance.lots == instances[2].lots
    assert json.loads((deposit / "best/paper-5-0.json").read_text())["status"] == "optimal"
    with pytest.raises(InputError, match="new or an empty folder"):
        qualrun.write_report(tmp_path / "out", deposit=deposit)
