"""Waiting lots and the history, and the dispatch list that comes of them."""

import csv
import io
from datetime import datetime

import openpyxl
import pytest
from samples import worked_example

from qualrun import Family, InputError, Instance, QualrunWarning, read, read_schedule, solve, write

RECIPES = "Recipe,Process (min),Setup (min),Qual-run (min),Threshold\nA,10,2,30,2\nB,20,3,40,2\nC,5,1,9,4\n"
LOTS = "Lot ID,Recipe,Priority\n0042,B,1\n0007,A,2\n=1+1,b,1\n0001,A,3\n"


def fab(lots=LOTS, history=None):
    return read(io.StringIO(RECIPES), lots=io.StringIO(lots), history=history and io.StringIO(history))


def test_lots_supply_the_counts_and_keep_their_order():
    assert [family.jobs for family in fab().families] == [2, 2, 0]
    assert fab().lots == {"A": ("0007", "0001"), "B": ("0042", "=1+1"), "C": ()}


def test_a_lots_family_may_differ_in_its_spaces():
    instance = read(io.StringIO(RECIPES.replace("A,", "deep\xa0etch,")), lots=[{"lot": "1", "family": "Deep etch"}])
    assert instance.families[0].jobs == 1


def test_a_repeated_lot_and_an_unknown_family_are_both_named():
    with pytest.raises(InputError, match=r"(?s)row 6.*'0007' is given twice.*row 7.*unknown family 'D'"):
        fab(LOTS + "0007,A,1\n0008,D,1\n")


@pytest.mark.parametrize(
    "history",
    [
        "A\nC\nB\nB\n",
        "family,jobs\nA,1\nC,1\nB,2\n",
        "Recipe,End\nB,2026-03-02 05:00\nB,2026-03-02 04:00\nC,2026-03-02 03:00\nA,2026-03-01 23:00\n",
    ],
)
def test_the_history_supplies_since_and_the_family_that_is_set_up(history):
    instance = fab(history=history)
    assert ([family.since for family in instance.families], instance.set_up_for) == ([3, 0, 2], "B")


def test_a_family_absent_from_the_history_has_expired():
    with pytest.warns(QualrunWarning, match="too few to show whether 'A'"):
        instance = fab(history="B\n")
    assert instance.families[0].since > instance.families[0].threshold


def test_the_dispatch_list_has_a_row_a_lot_with_clock_times(tmp_path):
    write(solve(fab(history="A\nC\nB\nB\n")), tmp_path / "list.csv", start_at="2026-03-02 23:30")
    assert [row[:7] for row in csv.reader((tmp_path / "list.csv").read_text().splitlines())] == [
        ["position", "lot", "family", "setup", "qual_run", "start", "end"],
        ["1", "0042", "B", "0", "0", "2026-03-02 23:30:00", "2026-03-02 23:50:00"],
        ["2", "'=1+1", "B", "0", "0", "2026-03-02 23:50:00", "2026-03-03 00:10:00"],
        ["3", "0007", "A", "2", "30", "2026-03-03 00:10:00", "2026-03-03 00:52:00"],
        ["4", "0001", "A", "0", "0", "2026-03-03 00:52:00", "2026-03-03 01:02:00"],
    ]


def test_the_workbook_holds_names_as_text_and_times_as_dates(tmp_path):
    write(solve(fab(history="A\nC\nB\nB\n")), tmp_path / "list.xlsx", start_at="2026-03-02 23:30")
    sheet = openpyxl.load_workbook(tmp_path / "list.xlsx")["Dispatch list"]
    assert [(cell.value, cell.data_type) for cell in sheet["B"][1:3]] == [("0042", "s"), ("=1+1", "s")]
    assert sheet["G5"].value == datetime(2026, 3, 3, 1, 2)


ODD_NAMES = Instance(Family(name, 2, 1, 1, 9, 2) for name in ("=1+1", "[red]", "007", "Total", "Ätz", "family"))


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "json"])
@pytest.mark.parametrize("instance", [fab(), worked_example(), ODD_NAMES])
def test_what_is_written_is_read_back(instance, suffix, tmp_path):
    result = solve(instance)
    write(result, path := tmp_path / f"out.{suffix}")
    assert read_schedule(path, instance) == result.schedule


@pytest.mark.parametrize(("instance", "suffix"), [(fab(history="A\nC\nB\n"), "json"), (worked_example(), "csv")])
def test_an_instance_comes_back_whole(instance, suffix, tmp_path):
    write(instance, path := tmp_path / f"instance.{suffix}")
    assert read(path) == instance


def test_format_1_of_the_instance_and_of_the_result_opens():
    stored = """{"format": 1, "name": "x", "set_up_for": "A", "threshold_rule": "reaches", "time_unit": "h",
        "lots": {"A": ["L1"]}, "families": [{"family": "A", "jobs": 1, "processing": 2.5, "setup": 3,
        "qual_run": 4, "threshold": "none", "since": 6}]}"""
    options = {"set_up_for": "A", "threshold_rule": "reaches", "time_unit": "h", "lots": {"A": ["L1"]}}
    instance = read(io.StringIO(stored))
    assert instance == Instance([Family("A", 1, 2.5, 3, 4, None, 6)], **options)
    result = '{"format": 1, "overhead": 0, "batches": [{"family": "A", "jobs": 1, "start": 0, "end": 2.5}]}'
    assert read_schedule(io.StringIO(result), instance).sequence == ["A"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("family,jobs\nA,2\nB,1\n", "row 3.*'B' has 1 jobs in the schedule but 2"),
        ("A\nA\nB\nX\n", "row 4.*unknown family 'X'"),
        ("lot,family\n0007,A\n0042,A\n0001,B\n'=1+1,B\n", "'0042' is of family 'B', not 'A'"),
        ("position,family\n2,A\n1,A\n3,B\n4,B\n", "order is ambiguous"),
    ],
)
def test_a_wrong_schedule_is_refused_with_its_row(text, message):
    with pytest.raises(InputError, match=message):
        read_schedule(io.StringIO(text), fab())


def test_an_input_is_never_overwritten_under_any_name(tmp_path):
    (tmp_path / "lots.csv").write_text(LOTS)
    (tmp_path / "link.csv").symlink_to(tmp_path / "lots.csv")
    result = solve(read(io.StringIO(RECIPES), lots=tmp_path / "lots.csv"))
    with pytest.raises(InputError, match="never overwritten"):
        write(result, tmp_path / "link.csv")
    assert (tmp_path / "lots.csv").read_text() == LOTS


def test_a_write_that_fails_leaves_the_old_file_and_nothing_else(tmp_path):
    (tmp_path / "out.csv").write_text("old")
    with pytest.raises(InputError, match="the start must be"):
        write(solve(fab()), tmp_path / "out.csv", start_at="soon")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("out.csv", "old")]
