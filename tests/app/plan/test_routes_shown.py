"""Plans with routes, loads and holds: their words, their lists, and reading those back."""

import csv
import json
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest
from areas import AREA, SIX, area_plan, plan_of

from qualrun import (
    Family,
    InputError,
    Instance,
    Load,
    Lot,
    Machine,
    Operation,
    Plan,
    QualrunWarning,
    read_schedule,
    solve,
    write,
)
from qualrun.cli.printing import plan_text
from qualrun.plan.tool_groups import tool_groups


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def rows_of(plan):
    write(plan, "list.csv")
    return list(csv.DictReader(Path("list.csv").read_text().splitlines()))


def test_the_list_has_operations_loads_and_holds():
    keys = ("machine", "position", "lot", "operation", "load", "hold_until", "setup", "start", "end")
    rows = rows_of(area_plan(start_at=None))
    assert [" ".join(row[key] or "-" for key in keys) for row in rows] == [
        "F1 1 a 2 1 - 10 100 310",
        "F1 1 b 2 1 - 0 100 310",
        "W1 1 a 1 - 50 0 50 70",
        "W1 2 b 1 - - 0 70 90",
        "W1 3 a 3 - - 0 310 330",
    ]
    assert rows[2]["reason"] == "hold a until 50, or it waits too long for F1"


def test_a_hold_that_no_limit_needs_is_not_said_to_save_one():
    loose = [replace(lot, route=[lot.route[0], replace(lot.route[1], max_wait=500)]) for lot in AREA.lots.listed]
    instance = Instance(
        [replace(family, jobs=None) for family in AREA.families], lots=loose, machines=AREA.machines
    )
    plan = plan_of(instance, {"W1": [Load("W1", [("a", 1)], 50), "b"], "F1": [["a", "b"]]})
    assert rows_of(plan)[2]["reason"] == "hold a until 50; it then has 460 to spare at F1"


def test_a_lot_is_late_by_its_last_operation_and_over_by_all():
    route = [
        Operation("A", start_by=-3),
        Operation("A", min_wait=7, max_wait=5),
        Operation("A", max_wait=1, after=1),
    ]
    instance = Instance([Family("A", None, 10, 0, 0, None)], lots=[Lot("x", route=route, due=5)])
    plan = plan_of(instance, [("x", 1), ("x", 2), ("x", 3)])
    assert (plan.late_by, plan.queue_time_excess) == ({"x": 32}, {"x": 3 + 2 + 16})
    assert [row["note"] for row in rows_of(plan)] == ["queue time", "queue time", "late, queue time"]


def test_a_load_counts_as_one_job_in_the_cause_of_a_qual_run():
    families = [Family("A", 1, 10, 0, 5, 1), Family("B", 4, 10, 0, 0, None)]
    lots = [Lot("a", "A"), *(Lot(name, "B") for name in "wxyz")]
    plan = plan_of(
        Instance(families, lots=lots, machines=[Machine("F", capacity=2)]), [["w", "x"], ["y", "z"], "a"]
    )
    assert rows_of(plan)[-1]["reason"] == "qual-run by count (1 job over)"


def test_the_printed_plan_and_why():
    plan = area_plan()
    answer = plan.why("b")
    assert (answer.planned, answer.next) == (("W1", 2, 70, 310, 0, 0), ("W1", 1, 50, 310, 0, 0))
    assert (answer.delayed, answer.queue_time_excess) == ({"a": 200}, {})  # a is held longer, and keeps its limit
    text = plan_text(plan, [answer])
    for words in ("a + b", "a (30 late)", "holds     hold a until 06:50, or it waits too long for F1"):
        assert words in text
    assert "2. oxide on F1, from 07:40 to 11:10, 20 min to spare on its limit" in text
    assert "a + b" in plan._repr_html_()
    assert [load.get("held") for load in plan.to_dict()["loads"]] == [None, True, None, None]


def test_tools_are_grouped_by_their_work_in_the_order_of_the_routes():
    machines = [*AREA.machines, Machine("idle", runs=[]), Machine("W2", runs=["clean"])]
    assert [group.machines for group in tool_groups(replace(AREA, machines=machines))] == [[1, 3], [0], [2]]
    assert len(tool_groups(replace(AREA, machines=[*machines, Machine("any")]))) == 1


@pytest.mark.parametrize("start_at", [None, SIX, "2026-10-25 01:50 Europe/Berlin", "2026-10-25 01:50 +01:00"])
@pytest.mark.parametrize("name", ["list.csv", "list.xlsx", "plan.json"])
@pytest.mark.filterwarnings("error")
def test_a_plan_is_read_back_with_its_loads_and_holds(name, start_at):
    plan = area_plan(hold=80, start_at=start_at)  # that is 02:10 for the second time
    write(plan, name)
    assert read_schedule(name, AREA, start_at=start_at).loads == plan.result.loads


def edited(change):
    write(area_plan(), "list.xlsx")
    book = openpyxl.load_workbook("list.xlsx")
    del book["F1"], book["W1"]
    rows = list(book.worksheets[0].iter_rows())
    change([{heading.value: cell for heading, cell in zip(rows[0], row, strict=True)} for row in rows[1:]])
    book.save("edited.xlsx")
    return read_schedule("edited.xlsx", AREA, start_at=SIX)


def put(row, heading, value):
    return lambda rows: setattr(rows[row][heading], "value", value)


@pytest.mark.parametrize(
    ("hold", "start"), [(datetime(2026, 3, 2, 7), 60), ("06:30", 30), (None, 0), ("45 min", 45)]
)
def test_a_hold_can_be_edited(hold, start):
    assert edited(put(2, "Hold until", hold)).loads[1].start == start


def test_a_load_can_be_split_and_a_hold_that_is_not_allowed_is_warned_of():
    assert [len(load.jobs) for load in edited(put(1, "Load", None)).loads] == [1] * 5
    with pytest.warns(QualrunWarning, match="only a load that opens a queue-time limit may be held"):
        edited(put(4, "Hold until", "15:00"))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (put(4, "Operation", 4), "row 6.*'a' has operations 1 to 3, not 4"),
        (put(4, "Operation", 2), "row 6.*lot 'a', operation 2 is of family 'oxide', not 'clean'"),
        (put(4, "Operation", 1), "lot 'a', operation 1 is given twice, first in row 4"),
        (put(4, "Operation", None), "row 6.*several operations of lot 'a' fit"),
        (put(2, "Hold until", "soon"), "row 4.*Hold until"),
        (lambda rows: [put(2, "Load", 7)(rows), put(3, "Load", 7)(rows)], "runs one lot at a time"),
        (lambda rows: [put(2, "Load", 7)(rows), put(4, "Load", 7)(rows)], "row 6.*load '7' began in row 4"),
        (lambda rows: [put(2, "Operation", 3)(rows), put(4, "Operation", 1)(rows)], "contradict the routes"),
    ],
)
def test_a_bad_edit_is_named(change, message):
    with pytest.raises(InputError, match=message):
        edited(change)


@pytest.mark.filterwarnings("error")
def test_what_a_list_leaves_unsaid_is_not_guessed():
    write(area_plan(), "list.csv")
    with pytest.raises(InputError, match="needs --start-at"):
        read_schedule("list.csv", AREA)
    rows = [{key: row[key] for key in ("machine", "lot", "operation")} for row in rows_of(area_plan())]
    with pytest.warns(QualrunWarning, match="no column Load"):
        assert len(read_schedule(rows, AREA).loads) == 5
    assert len(read_schedule([row | {"load": ""} for row in rows], AREA).loads) == 5
    data = json.loads(json.dumps(area_plan().to_dict()))
    with pytest.raises(InputError, match="a row for each operation"), pytest.warns(QualrunWarning):
        read_schedule({"batches": data["batches"]}, AREA)


def test_a_list_that_a_spreadsheet_saved_with_its_own_dates_is_read_in_the_order_given():
    rows = [row | {"hold_until": row["hold_until"] and "02/03/2026 06:50"} for row in rows_of(area_plan())]
    with pytest.raises(InputError, match="--date-order"):
        read_schedule(rows, AREA, start_at=SIX)
    assert read_schedule(rows, AREA, start_at=SIX, date_order="dmy").loads == area_plan().result.loads


def test_the_hour_that_comes_twice_is_told_apart_in_a_workbook():
    plan = plan_of(
        Instance([Family("A", 2, 60, 0, 0, None)], time_unit="min"), "AA", "2026-10-25 01:10 Europe/Berlin"
    )
    write(plan, "list.xlsx")
    times = list(openpyxl.load_workbook("list.xlsx").worksheets[0].values)[2][-2:]
    assert times == ("2026-10-25 02:10:00+02:00", "2026-10-25 02:10:00+01:00")
    assert "02:10 CET" in plan_text(plan)


def test_only_the_frozen_operations_of_a_lot_are_marked():
    plan = Plan(solve(AREA, "search", previous=area_plan(), freeze=60, time_limit=0))
    frozen = [(row["lot"], row["operation"]) for row in rows_of(plan) if "frozen" in row["note"]]
    assert frozen == [("a", "1")]
