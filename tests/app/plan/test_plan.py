import csv
import json
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
from samples import worked_example

from qualrun import (
    Family,
    InputError,
    Instance,
    Machine,
    Plan,
    QualrunWarning,
    generate,
    read,
    read_schedule,
    run_plan,
    solve,
    write,
)
from qualrun.cli.main import main
from qualrun.heuristics.one_machine import one_batch
from qualrun.plan.wording import headline, summary_of

RECIPES = "Recipe,Processing (min),Setup (min),Qual-run (min),Threshold\nA,10,5,60,1\nB,10,5,60,1\n"
LOTS = """Lot,Recipe,Due,Start,Customer
L1,A,2026-03-02 06:15,north,=1+1
L2,A,2026-03-02 06:40,south,Müller
L3,B,2026-03-02 08:00,east,
L4,B,2026-03-02,west,x
"""
SIX = "2026-03-02 06:00"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("recipes.csv").write_text(RECIPES)
    Path("lots.csv").write_text(LOTS, encoding="utf-8")


def rows_of(name):
    return list(csv.DictReader(Path(name).read_text(encoding="utf-8-sig").splitlines()))


def certified(order, *flags):
    Path("mine.csv").write_text("lot,family\n" + "".join(f"{lot},{'A' if lot < 'L3' else 'B'}\n" for lot in order))
    assert main(["certify", "recipes.csv", "mine.csv", "--lots", "lots.csv", "--out", "list.csv", *flags]) == 0
    return [(row["lot"], row["end"]) for row in rows_of("list.csv")]


def test_a_planners_order_that_is_optimal_is_written_as_it_is():
    assert certified(["L2", "L3", "L1", "L4"]) == [("L2", "15"), ("L3", "30"), ("L1", "45"), ("L4", "60")]


def test_a_dearer_order_is_kept_on_request_and_else_only_within_each_family(capsys):
    mine = ["L4", "L3", "L2", "L1"]
    assert certified(mine, "--keep-order") == [("L4", "15"), ("L3", "25"), ("L2", "100"), ("L1", "110")]
    assert "50 min (250.0%) above the optimum" in capsys.readouterr().out
    best = certified(mine)
    assert best[-1][1] == "60"
    assert sorted((lot for lot, _ in best), key=lambda lot: lot < "L3") == mine
    assert "--keep-order writes yours" in capsys.readouterr().err


def test_lots_that_end_after_they_are_due_are_marked_and_counted():
    result = solve(read("recipes.csv", lots="lots.csv"), first=["L1"])
    plan = Plan(result, start_at=SIX)
    assert (plan.late, Plan(result).late) == (("L2",), None)  # L1 ends on the minute
    assert summary_of(plan)["late"] == "1 lot: L2 by 5 min; lateness is not optimised"
    write(plan, "list.csv")
    assert [row["note"] for row in rows_of("list.csv")] == ["hot", "", "late", ""]
    assert rows_of("list.csv")[2]["due"] == "2026-03-02 06:40:00"


def test_a_due_time_in_another_zone_is_shown_on_the_plans_clock():
    lots = [{"lot": "L1", "family": "A", "due": "2026-03-02 05:10+00:00"}]
    write(solve(read("recipes.csv", lots=lots)), "list.csv", start_at=f"{SIX} Europe/Berlin")
    assert [(row["note"], row["due"]) for row in rows_of("list.csv")] == [("late", "2026-03-02 06:10:00+01:00")]


@pytest.mark.parametrize("name", ["list.csv", "list.xlsx", "plan.json"])
def test_the_order_of_lots_is_read_back_past_the_carried_columns(name, recwarn):
    instance = read("recipes.csv", lots="lots.csv")
    result = solve(instance, first=["L4", "L2"])
    recwarn.clear()
    write(Plan(result, start_at=SIX), name)
    assert read_schedule(name, instance).lots == result.schedule.lots == ("L4", "L2", "L3", "L1")
    assert not recwarn.list


def test_carried_cells_stay_with_their_lot_and_never_become_formulas():
    result = solve(read("recipes.csv", lots="lots.csv"), first=["L2", "L3", "L1"])
    write(result, "list.csv")
    write(result, "list.xlsx")
    carried = [(row["Start (lots)"], row["Customer"]) for row in rows_of("list.csv")]
    assert carried == [("south", "Müller"), ("east", ""), ("north", "'=1+1"), ("west", "x")]
    cell = openpyxl.load_workbook("list.xlsx").worksheets[0][4][-1]
    assert (cell.value, cell.data_type) == ("=1+1", "s")


def test_held_lots_are_listed(capsys):
    assert main(["solve", "recipes.csv", "--lots", "lots.csv", "--hold", "L2,L4", "--out", "plan.json"]) == 0
    assert "held      2 lots left out: L2, L4" in capsys.readouterr().out
    assert json.loads(Path("plan.json").read_text())["held"] == ["L2", "L4"]
    with pytest.raises(InputError, match="'L2' cannot run first, as it is left out"):
        solve(read("recipes.csv", lots="lots.csv", hold=["L2"]), first=["L2"])


def test_a_groups_workbook_has_a_sheet_for_each_machine():
    names = ["a/b", "A:B", "History", "x" * 40]
    machines = [Machine(name, free_at=5 * number) for number, name in enumerate(names)]
    instance = Instance([Family(name, 1, 30, 5, 9, 1) for name in "ABC"], machines=machines, time_unit="min")
    result = solve(instance, "grouped")
    write(result, "list.xlsx", start_at=SIX)
    book = openpyxl.load_workbook("list.xlsx")
    assert book.sheetnames == ["Dispatch list", "a_b", "A_B (2)", "History (2)", "x" * 31, "Summary"]
    assert [sheet.max_row for sheet in book.worksheets[:-1]] == [4, 2, 2, 2, 1]
    assert list(book["A_B (2)"].values)[1][:2] == ("A:B", 1)
    assert book["A_B (2)"]["G2"].value == datetime(2026, 3, 2, 6, 5)
    assert dict(book["Summary"].values)["Idle time (min)"] == result.idle == 45
    assert read_schedule("list.xlsx", instance) == result.schedule
    assert summary_of(Plan(result))["overhead"] == "60 min = 15 in 3 setups + 0 in 0 qual-runs + 45 idle"


def test_the_name_of_a_sheet_is_cut_as_excel_counts():
    machines = [Machine("🔥" * 20 + end) for end in "ab"]
    result = solve(Instance([Family("A", 2, 30, 5, 9, 1)], machines=machines), "grouped")
    write(result, "list.xlsx")
    assert openpyxl.load_workbook("list.xlsx").sheetnames[1:3] == ["🔥" * 15, "🔥" * 13 + " (2)"]
    assert read_schedule("list.xlsx", result.instance) == result.schedule


def test_a_row_that_was_moved_to_another_tools_sheet_is_named():
    instance = read("recipes.csv", lots="lots.csv", machines=[{"tool": "T1"}, {"tool": "T2"}])
    write(solve(instance, "grouped"), "list.xlsx")
    book = openpyxl.load_workbook("list.xlsx")
    machine, _, *rest = list(book["T2"].values)[-1]
    book["T1"].append([machine, None, *rest])
    book["T2"].delete_rows(3)
    book.save("both.xlsx")
    with pytest.warns(QualrunWarning, match="say otherwise"):
        read_schedule("both.xlsx", instance)
    del book["Dispatch list"]
    book.save("moved.xlsx")
    with pytest.raises(InputError, match=r"sheet 'T1', row 4, .* on the sheet of 'T1' but names 'T2'"):
        read_schedule("moved.xlsx", instance)


@pytest.mark.parametrize(
    ("name", "row"), [("a.html", "A,100001"), ("a.xlsx", "A,1048576"), ("a.xlsx", "🔥" * 20_000 + ",1")], ids=len
)
def test_a_file_that_cannot_hold_the_plan_is_refused_before_solving(name, row, monkeypatch, capsys):
    monkeypatch.setattr("qualrun.compare.planning.solving.solve", None)
    Path("big.csv").write_text(f"family,jobs,processing,setup,qual_run,threshold\n{row},1,1,1,1\n", "utf-8")
    assert main(["solve", "big.csv", "--out", name]) == 2
    assert "holds at most" in capsys.readouterr().err


def test_wherever_a_proof_is_worded_so_is_its_condition():
    result = solve(worked_example(), first=["C"] * 3)
    plan = Plan(result)
    write(result, "list.xlsx")
    status = dict(openpyxl.load_workbook("list.xlsx")["Summary"].values)["Status"]
    for text in (summary_of(plan)["status"], headline(plan), status, result._repr_html_()):
        assert "given that the hot lots run first" in text
    assert plan.baseline.sequence[:3] == ["C"] * 3
    assert f"that costs {result.overhead - 80}, as the optimum is otherwise 80" in summary_of(plan)["first"]


def test_an_unproved_cost_of_hot_lots_is_not_given_as_exact():
    lines = summary_of(Plan(solve(generate("wide", 30, 1), first=["F3"], time_limit=0)))
    assert "that costs about" in lines["first"]
    assert "(proved: from 0 to" in lines["first"]


def test_a_baseline_that_is_not_proved_the_best_is_called_so(monkeypatch):
    monkeypatch.setattr(one_batch, "MOST_CELLS", 0)
    plan = Plan(solve(worked_example()))
    assert "too large to prove it the best" in summary_of(plan)["saving"]
    assert plan.to_dict()["one_batch"]["is_best"] is False


def test_a_table_of_families_keeps_limits_in_time():
    families = [Family("A", 2, 10, 5, 60, None, valid_for=90.5, age=30), Family("B", 1, 10, 5, 60, 3, since=1)]
    write(instance := Instance(families, time_unit="min"), "families.csv")
    assert read("families.csv") == instance


def test_a_freeze_that_the_best_rule_keeps_by_itself_does_not_weaken_the_baseline(tmp_path):
    assert main(["examples", str(tmp_path)]) == 0
    free = run_plan(tmp_path / "area.toml", change="down:CVD2=07:00..10:00", method="fifo").result.instance
    rule = solve(free, "patient")
    frozen = solve(free, "search", iterations=1, previous=rule, freeze=30)
    assert frozen.frozen
    assert Plan(frozen).baseline.value <= rule.value
