"""Lots with times of their own, and any objective, in a study."""

import json
import sys

import pandas as pd
import pytest

import qualrun
from qualrun import generate, run_study
from qualrun.compare.report.figures import pictures_of
from qualrun.compare.report.means import means_of
from qualrun.compare.report.overview import printed
from qualrun.compare.report.ranking import ranking_of
from qualrun.compare.report.tables import tables_of
from qualrun.compare.study.deposit import write_deposit
from qualrun.compare.study.description import described
from qualrun.compare.study.results import results_of
from qualrun.compare.study.store import opened
from qualrun.compare.study.units import units_of
from qualrun.heuristics.general.rules import best_rule

BY_DUE_TIME = """
import json, sys
lots = json.load(open(sys.argv[1]))["lots"]
print(*(lot["lot"] for lot in sorted(lots, key=lambda lot: lot["due"])), sep="\\n")
"""
SHIFTS = {"kind": "shift-full", "families": 3, "lots": [5, 6], "seeds": 2}
OBJECTIVE = {"tardiness": 0.5, "flow_time": 0.25}


def by_due_time(instance, seed, time_limit):
    return [lot.name for lot in sorted(instance.lots.listed, key=lambda lot: lot.due)]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("lots")
    program = {"label": "program", "command": [sys.executable, "-c", BY_DUE_TIME, "{instance_json}"]}
    methods = [by_due_time, program, "bnb", "macde"]
    run_study(instances=SHIFTS, methods=methods, objective=OBJECTIVE, out=folder, report=False)
    return folder


def test_runs_are_priced_and_judged_by_the_objective(folder):
    runs = pd.read_csv(folder / "runs.csv").set_index(["instance", "method"])
    for lots, seed in ((5, 0), (5, 1), (6, 0), (6, 1)):
        instance = generate("shift-full", 3, seed, lots=lots, objective=OBJECTIVE)
        own, best = qualrun.evaluate(instance, by_due_time(instance, 0, 0)), qualrun.solve(instance)
        rows = runs.loc[f"{instance.name} lots={lots}"]
        for method in ("by_due_time", "program"):
            assert rows.loc[method, [*own.measures]].to_dict() == own.measures
            assert rows.loc[method, ["value", "overhead", "best"]].tolist() == [own.value, own.overhead, best.value]
            assert rows["distance"][method] == pytest.approx(1 - best.value / own.value)
        assert rows.loc["bnb", ["status", "gap_on", "value_bound"]].tolist() == ["optimal", "value", best.value]
        assert rows["bound"].isna().all()
        assert rows["refused"]["macde"]
    with opened(folder) as store:
        last = results_of(store).instances.iloc[-1]
    name, schedule = best_rule(instance)
    assert (last["baseline_name"], last["baseline"]) == (name, schedule.value)


def test_words_and_axes_name_the_objective(folder):
    with opened(folder) as store:
        means = means_of(results_of(store))
    ranking = ranking_of(means)
    words = [printed(means), *(table.caption for table in tables_of(means, ranking))]
    axes = [ax for picture in pictures_of(means, ranking) for ax in picture.figure.axes]
    labels = [label for ax in axes for label in (ax.get_xlabel(), ax.get_ylabel())]
    assert not [text for text in words + labels if "overhead" in text.lower() or "grouped schedule" in text]
    assert "the weights tardiness=0.5, flow_time=0.25" in words[0]
    assert {"Jobs", "Weighted sum above the study's best (%)"} <= set(labels)


def test_a_deposit_keeps_the_lots_and_the_objective(folder, tmp_path):
    with opened(folder) as store:
        write_deposit(store, results_of(store), tmp_path)
    for run in pd.read_csv(tmp_path / "runs.csv").dropna(subset="schedule_file").itertuples():
        instance = qualrun.read(tmp_path / run.instance_file)
        assert qualrun.read_schedule(tmp_path / run.schedule_file, instance).value == run.value
        assert json.loads((tmp_path / run.schedule_file).read_text())["objective"] == OBJECTIVE


def test_the_stored_values_of_a_benchmark_serve_only_its_own_objective():
    keys = {"instances": "benchmark:shift-tardiness-12-0", "methods": "edd"}
    own, same, other = (described(None, keys | {"objective": o}).cases[0] for o in (None, "tardiness", "flow_time"))
    assert own == same
    assert own.certificate.value == qualrun.benchmark(own.name).value
    assert (other.certificate, other.cost, other.key == own.key) == (None, "weighted flow time", False)


def test_instances_whose_lots_differ_are_independent_though_their_families_are_the_same():
    families = [qualrun.Family("A", 1, 5, 1, 1, 1)]
    instances = [
        qualrun.Instance(families, lots=[qualrun.Lot("a", "A", due=due)], objective=objective)
        for due, objective in ((1, "tardiness"), (2, "tardiness"), (2, "flow_time"))
    ]
    cases = described(None, {"instances": instances, "methods": "edd"}).cases
    assert units_of([case.name for case in cases], [case.content for case in cases]) == [1, 2, 2]
