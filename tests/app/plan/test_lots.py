"""Plans of lots with times of their own: their reasons, their words and their files."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import lot_samples
import pytest

from qualrun import (
    Family,
    InputError,
    Instance,
    Lot,
    Machine,
    Plan,
    QualrunWarning,
    Result,
    evaluate,
    generate,
    read,
    read_schedule,
    solve,
    write,
)
from qualrun.cli.main import main
from qualrun.instances.files.writing.reasons import causes_of
from qualrun.instances.problem.schedule import ledger_of
from qualrun.plan.plan import no_worse_than_baseline
from qualrun.plan.wording import summary_of

SIX = "2026-03-02 06:00"
SHIFT = Instance(
    [Family("A", 2, 60, 8, 60, 2), Family("B", 1, 70, 5, 70, None, valid_for=100)],
    setups={("A", "B"): 20},
    machines=[Machine("T1", processing={"A": 50}, down=[(100, 130)])],
    lots=[Lot("a1", "A", due=50, weight=2), Lot("a2", "A", release=300), Lot("b1", "B", start_by=200)],
    objective={"tardiness": 3, "lost_time": 1},
    time_unit="min",
)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan_of(instance, order, **options):
    return Plan(Result("mine", evaluate(instance, order), None, 0), **options)


def test_the_list_has_each_lots_times_and_reasons():
    write(plan_of(SHIFT, ["a1", "b1", "a2"], start_at=SIX), "list.csv")
    rows = list(csv.DictReader(Path("list.csv").read_text().splitlines()))
    assert [(row["start"][11:16], row["end"][11:16], row["note"]) for row in rows] == [
        ("06:00", "06:58", "late"),
        ("08:10", "10:50", "queue time"),
        ("11:00", "11:58", ""),
    ]
    assert [row["reason"].split("; ") for row in rows] == [
        ["8 min late"],
        [
            "the tool waits 72 min until its down time is over",
            "20 min over its queue-time limit",
            "qual-run by clock (30 min over)",
        ],
        ["the tool waits 10 min for the next lot to arrive"],
    ]


def test_the_json_says_by_how_much():
    data = plan_of(SHIFT, ["a1", "b1", "a2"]).to_dict()
    assert (data["late"], data["late_by"], data["queue_time_excess"]) == (["a1"], {"a1": 8}, {"b1": 20})
    assert [batch.get("cause") for batch in data["batches"]] == [None, {"count": 0, "clock": 30}, None]


@pytest.mark.parametrize(("rule", "over"), [("exceeds", 39), ("reaches", 40)])
def test_a_cause_counts_from_the_history_however_long_ago(rule, over):
    families = [Family("A", 1, 10, 0, 5, 3, since=40, valid_for=7.25, age=900), Family("B", 2, 10, 0, 5, None)]
    assert causes_of(evaluate(Instance(families, threshold_rule=rule), "BBA")) == {1: (over, 912.75)}


def test_a_limit_raised_by_its_cause_and_no_less_avoids_the_qual_run():
    checked = 0
    for seed in range(150):
        schedule = solve(read(lot_samples.tiny_document(seed)), "grouped").schedule
        instance, ledger = schedule.instance, ledger_of(schedule)
        assert all(map(any, causes_of(schedule).values()))
        for batch, cause in causes_of(schedule).items():
            if ledger.has_qual_run[:batch][ledger.family[:batch] == ledger.family[batch]].any():
                continue  # raising the limit could then move this batch
            if any(machine.down for machine in instance.machines):
                continue  # without its qual-run it might fit before a window
            family = instance.families[ledger.family[batch]]
            for less in (0, 1):
                limits = {"threshold": cause.count, "valid_for": cause.clock}
                raised = {key: getattr(family, key) + max(by - less, 0) for key, by in limits.items() if by}
                families = [replace(f, **raised) if f is family else f for f in instance.families]
                again = evaluate(replace(instance, families=families), schedule)
                assert ledger_of(again).has_qual_run[batch] == less
            checked += 1
    assert checked > 30


@pytest.mark.parametrize("name", ["list.csv", "list.xlsx", "plan.json"])
def test_lots_are_read_back_by_name(name, recwarn):
    lots = [Lot("x", "A", due=5), Lot("y", "A", machines=["T2"]), Lot("z", "A", release=9, processing=3)]
    instance = Instance([Family("A", 3, 10, 1, 5, 1, since=2)], lots=lots, machines=2, objective="tardiness")
    plan = plan_of(instance, {"T1": ["z", "x"], "T2": ["y"]})
    write(plan, name)
    assert read_schedule(name, instance).timetable == plan.result.schedule.timetable
    assert not recwarn.list
    with pytest.raises(InputError, match=r"row 1.*'y' may run only on 'T2', not 'T1'"):
        read_schedule([{"machine": "T1", "lot": lot} for lot in "yxz"], instance)


def test_a_schedule_of_families_for_lots_that_differ_is_warned_of():
    with pytest.warns(QualrunWarning, match="names no lots"):
        assert read_schedule([{"family": name} for name in "ABA"], SHIFT).lots == ("a1", "b1", "a2")


def test_the_saving_is_against_the_best_rule():
    instance = generate("shift", 8, 11, machines=2)
    plan = Plan(solve(instance, "fifo"))
    values = {name: solve(instance, name).value for name in ("fifo", "edd", "atcs", "rule", "patient")}
    assert plan.baseline.value == values[plan.baseline_method] == min(values.values())
    assert plan.saving == min(values.values()) - values["fifo"] < 0
    assert f"the best dispatching rule ({plan.baseline_method})" in summary_of(plan)["saving"]
    assert no_worse_than_baseline(plan).saving == 0


def test_the_status_says_what_the_gap_is_on():
    result = Result("mine", evaluate(SHIFT, ["a1", "b1", "a2"]), 77, 0)
    lines = summary_of(Plan(result))
    assert lines["value"] == "154 = 3 x 16 weighted tardiness + 106 lost time"
    assert lines["status"] == "feasible; the value is at most 77 (100.0%) above the optimum, the bound is 77"


def test_why_prices_running_a_lot_next():
    plan = plan_of(SHIFT, ["a1", "b1", "a2"])
    answer = plan.why("b1")
    assert (answer.planned, answer.next) == (("T1", 2, 130, 290, 0, 20), ("T1", 1, 0, 75, 0, 0))
    assert answer.cost == evaluate(SHIFT, ["b1", "a1", "a2"]).value - 154
    assert (answer.qual_runs, answer.delayed, answer.late_by) == (-1, {"a1": 130}, {"a1": 138})
    with pytest.raises(InputError, match="unknown lot 'b2'"):
        plan.why("b2")


def test_why_leaves_the_hot_lots_first():
    plan = Plan(solve(SHIFT, "grouped", first=["a1"]))
    assert plan.why("a2").next.position == 2
    assert plan.why("a1").next == plan.why("a1").planned


def test_the_terminal_has_clock_times_causes_and_an_answer(capsys):
    write(SHIFT, "shift.json")

    assert main(["solve", "shift.json", "--method", "grouped", "--start-at", SIX, "--why", "a2"]) == 0
    out = capsys.readouterr().out
    assert out.splitlines()[1].split()[-3:] == ["06:00", "07:15", "b1"]
    for words in ("a1 (138 late)", "one snapshot", "why       a2 is no. 3 on T1, from 11:00 to 11:50"):
        assert words in out


def test_an_empty_queue_gives_an_empty_plan_with_the_lots_that_cannot_be_planned(capsys):
    Path("recipes.csv").write_text("Recipe,Processing (min),Setup (min),Qual-run (min),Threshold\nA,10,5,60,1\n")
    Path("lots.csv").write_text("Lot,Recipe\nL1,NEW\n")
    files = [part for suffix in ("csv", "xlsx", "html", "json") for part in ("--out", f"plan.{suffix}")]
    assert main(["solve", "recipes.csv", "--lots", "lots.csv", "--keep-going", "--plot", "a.png", *files]) == 0
    assert "unplanned 1 lot cannot be planned: L1 (" in capsys.readouterr().out
    data = json.loads(Path("plan.json").read_text())
    assert (data["batches"], data["unplanned"][0]["lot"]) == ([], "L1")
    assert "Lots not planned: 1" in Path("plan.html").read_text(encoding="utf-8")
