"""Which lots are planned, in which order, and what else their list says."""

import io
import json
from datetime import datetime

import pytest

from qualrun import InputError, QualrunWarning, check, read, read_schedule, solve, write
from qualrun.cli.main import main
from qualrun.instances.problem.instance import origin_of

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*the plan does not use column")

RECIPES = "family,processing (min),setup (min),qual_run (min),threshold\nA,10,5,60,1\nB,10,5,60,1\n"
LOTS = """lot,family,status,priority,due
L1,A,Waiting,10,2026-03-04
L2,A,HOLD,3,2026-03-04
L3,A,Waiting,2,2026-03-02 08:00
L4,B,Waiting,,
"""


def fab(lots=LOTS, **options):
    return read(io.StringIO(RECIPES), lots=io.StringIO(lots), **options)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"hold": "L2"}, "--hold"),
        ({"hold": ["l2"]}, "--hold"),
        ({"where": {"Status": "waiting"}}, "status is 'HOLD'"),
        ({"where": "status!=HOLD"}, "status is 'HOLD'"),
        ({"where": ["status=Ready", "status=Waiting,Queued"]}, "status is 'HOLD'"),
    ],
)
def test_a_held_lot_is_left_out_and_listed(options, reason):
    instance = fab(**options)
    assert instance.lots == {"A": ("L1", "L3"), "B": ("L4",)}
    assert origin_of(instance).held == (("L2", "A", reason),)


def test_the_lots_of_other_tools_need_not_be_of_known_families():
    lots = "Lot,Recipe,Equipment\nL1,A,F1\nL2,Z,F2\nL3,B,F1"
    history = io.StringIO("Recipe,EQP_ID\nB,F1\nA,F1\nZ,F2")
    instance = fab(lots, where="tool=F1", history=history)
    assert (instance.jobs, instance.set_up_for) == (2, "A")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hold": "L1,L22"}, "unknown lot 'L22'; did you mean 'L2'"),
        ({"hold": "L1,L2,L3,L4"}, "every lot is held"),
        ({"where": "status=Wating"}, "no row is left.*'Waiting', 'HOLD'"),
        ({"where": "state=Waiting", "hold": "L2"}, "no column 'state'.*'status'"),
        ({"where": "Waiting"}, "COLUMN=VALUE"),
        ({"order_by": "rank"}, "no column 'rank'"),
        ({"date_order": "dym"}, "unknown order of dates"),
    ],
)
def test_a_wrong_choice_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        fab(**options)


def test_the_lots_of_an_instance_json_can_be_held(tmp_path):
    write(fab(ignore="status"), tmp_path / "fab.json")
    assert read(tmp_path / "fab.json", hold="L2") == fab(hold="L2")
    with pytest.raises(InputError, match="need a list of lots"):
        read([{"family": "A", "jobs": 1, "p": 1, "s": 1, "q": 1, "n": 1}], hold="L2")


@pytest.mark.parametrize(
    ("order_by", "order"),
    [
        (None, "L1 L2 L3"),
        ("priority", "L3 L2 L1"),
        ("Priority:desc", "L1 L2 L3"),
        ("due", "L3 L1 L2"),
        (["due", "priority"], "L3 L2 L1"),
        ("status=HOLD,Waiting", "L2 L1 L3"),
    ],
)
def test_the_order_within_a_family(order_by, order):
    assert fab(order_by=order_by, ignore="status").lots["A"] == tuple(order.split())


def ordered(heading, cells, order_by=None):
    rows = [f"L{lot},A,{cell}" for lot, cell in enumerate(cells.split("|"), 1)]
    return " ".join(fab("\n".join([f"lot,family,{heading}", *rows]), order_by=order_by or heading).lots["A"])


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Slack", "1|(3)|2-"),
        ("Done", "100%|9%|25%"),
        ("Slack", "1 d|90 min|2 h"),
        ("Due", "2026-03-03|2026-03-02 18:00|2026-03-03 08:00"),
        ("Seen", "1:00 PM|9:00 AM|11:00 AM"),
    ],
)
def test_values_are_ordered_by_what_they_mean(heading, cells):
    assert ordered(heading, cells) == "L2 L3 L1"


@pytest.mark.parametrize(
    ("heading", "cells", "order_by", "message"),
    [
        ("Class", "Rocket|Hot|Normal", "Class=Hot,Normal", "also holds 'Rocket', which --order-by does not name"),
        ("Priority", "Hot|2|10", None, "also holds 'Hot', which --order-by puts after the numbers"),
        ("Due", "ASAP|2026-03-02|2026-03-03", None, "no date in row 2, so --order-by puts those lots last"),
    ],
)
def test_a_value_without_a_place_in_the_order_is_named(heading, cells, order_by, message):
    with pytest.warns(QualrunWarning, match=message):
        assert ordered(heading, cells, order_by) == "L2 L3 L1"


def test_words_and_doubtful_dates_give_no_order_in_silence():
    lots = "lot,family,rank,due\nL1,A,Medium,01/02/2026\nL2,A,Low,02/01/2026"
    with pytest.warns(QualrunWarning, match="in the order 'Low', 'Medium'"):
        fab(lots, order_by="rank", ignore="due")
    with pytest.raises(InputError, match="--date-order"), pytest.warns(QualrunWarning):
        fab(lots, order_by="due")
    with pytest.warns(QualrunWarning, match="--date-order.*does not use this column"):
        assert not origin_of(fab(lots, start_at="2026-01-01")).due
    assert fab(lots, order_by="due", date_order="dmy").lots["A"] == ("L2", "L1")


def test_due_times_and_other_columns_are_kept():
    origin = origin_of(fab(hold="L2"))
    assert origin.due == {"L1": datetime(2026, 3, 4, 23, 59, 59), "L3": datetime(2026, 3, 2, 8)}
    assert (origin.lots, origin.lot_columns["priority"]) == (["L1", "L3", "L4"], ["10", "2", ""])
    origin = origin_of(fab("Los,Rezept,Liefertermin,Termin Uhrzeit\nL1,A,13.03.2026,9:30"))
    assert origin.due == {"L1": datetime(2026, 3, 13, 9, 30)}


@pytest.mark.parametrize(
    "lots",
    [
        "批号,配方,片数\nL1,A,25\nL2,A,24\nL3,B,23",
        "L1,A\nL2,A\nL3,B",
        "Lots,Recipe\nL1,A\nL2,A\nL3,B",
        "Lot,Product,Xa\nL1,P1,A\nL2,P2,A\nL3,P1,B",
        "Lot,Recipe,Wafers\nL1,A,25\nL2,A,25\nL3,B,20\nYhteensä,,70",
        "Lot,Recipe\nL1,A\nL2,A\nL3,B\nRazem,3",
    ],
)
def test_a_list_is_known_by_its_values(lots):
    assert fab(lots).lots == {"A": ("L1", "L2"), "B": ("L3",)}


def test_an_id_that_an_export_guards_against_excel():
    assert fab('Lot,Recipe\n="00123",A\n="00124",B').lots == {"A": ("00123",), "B": ("00124",)}


def test_counts_are_not_taken_for_ids():
    assert fab("Recipe,Number of lots\nA,3\nB,4").jobs == 7
    with pytest.warns(QualrunWarning, match="number of lots; if not, give --column lot=Lots"):
        assert fab("Recipe,Lots\nA,3\nB,4").jobs == 7
    assert fab("Recipe,Lots\nA,3\nB,4", columns={"lot": "Lots"}).lots == {"A": ("3",), "B": ("4",)}
    with pytest.raises(InputError, match="--column jobs=HEADING"):
        fab("Rezept,Anzahl\nA,3\nB,4")


def test_a_lot_without_a_family_is_no_total():
    with pytest.raises(InputError, match=r"row 4.*expected a name"):
        fab("Lot,Recipe,Priority\nL1,A,1\nL2,A,1\nL3,,2")


def test_an_edited_list_keeps_its_order_of_lots():
    schedule = read_schedule(io.StringIO("lot,family\nL3,A\nL4,B\nL1,A"), fab(hold="L2"))
    assert schedule.lots == ("L3", "L4", "L1")


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_carried_columns_do_not_confuse_the_reading_back(suffix, tmp_path):
    lots = "Lot,Recipe,Tool,Qty,Queue,Position,Job name\nL1,A,F1,25,3,9,x\nL2,B,F2,24,4,1,y\nL3,A,F1,24,4,5,z"
    instance = fab(lots, ignore="Tool", columns={"lot": "Lot"})
    result = solve(instance, "grouped")
    write(result, tmp_path / f"list.{suffix}")
    schedule = read_schedule(tmp_path / f"list.{suffix}", instance)
    assert (schedule, schedule.lots) == (result.schedule, result.schedule.lots)


def test_check_shows_what_was_understood_and_writes_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, text in {"recipes.csv": RECIPES, "lots.csv": LOTS, "past.csv": "A\nB\nB"}.items():
        (tmp_path / name).write_text(text)
    line = ["check", "recipes.csv", "--lots", "lots.csv", "--history", "past.csv", "--hold", "L2", "--out", "x.csv"]
    assert main(line) == 0
    report = capsys.readouterr().out
    assert report == check("recipes.csv", lots="lots.csv", history="past.csv", hold="L2") + "\n"
    for part in ("column C ('setup (min)') setup", "Times are in min", "set up for B", "L2 (A): --hold"):
        assert part in " ".join(report.split())
    assert "A 2 10 5 60 1 2 yes L1, L3" in " ".join(report.split())
    assert not (tmp_path / "x.csv").exists()
    assert main([*line, "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["held"] == [{"lot": "L2", "family": "A", "reason": "--hold"}]
    assert main([*line, "--first", "L33"]) == 2
    assert "did you mean 'L3'" in capsys.readouterr().err
