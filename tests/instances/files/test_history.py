"""However a history spells its time stamps, the jobs come in the order in which they ran."""

import io
from datetime import datetime, timedelta

import pytest
from babel.dates import format_date, format_time
from saving import as_xlsx
from warned import warned

from qualrun import InputError, QualrunWarning, read

pytestmark = pytest.mark.filterwarnings("error")

RECIPES = "family,jobs,processing,setup,qual_run,threshold\nA,1,10,1,9,9\nB,1,10,1,9,9\nC,1,10,1,9,9\n"
# Over noon, midnight and the end of a month, so that no spelling sorts rightly as text.
RUNS = [
    ("C", datetime(2026, 2, 28, 9, 5)),
    ("A", datetime(2026, 2, 28, 12, 30)),
    ("B", datetime(2026, 2, 28, 13, 10)),
    ("C", datetime(2026, 3, 1, 0, 15)),
    ("A", datetime(2026, 3, 1, 9, 45)),
    ("B", datetime(2026, 3, 1, 10, 0)),
]
RIGHT = ([1, 0, 2], "B")
SHUFFLED = [RUNS[index] for index in (5, 2, 0, 4, 1, 3)]


def state(history, **options):
    source = io.StringIO(history) if isinstance(history, str) else io.BytesIO(history)
    instance = read(io.StringIO(RECIPES), history=source, **options)
    return [family.since for family in instance.families], instance.set_up_for


def table(headings, spell, runs=SHUFFLED):
    return "\n".join([headings, *(f"{name};{spell(moment)}" for name, moment in runs)])


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S.000Z", "%Y/%m/%d %H:%M:%S", "%Y-%m-%d %H:%M:%S +0800"),
        *("%m/%d/%Y %I:%M %p", "%m/%d/%y %I:%M:%S %p", "%d/%m/%Y %H:%M", "%d.%m.%y %H:%M", "%d-%m-%Y %H.%M"),
        *("%d-%b-%y %H:%M:%S", "%d-%b-%y %I.%M.%S.000000 %p", "%d%b%Y:%H:%M:%S", "%Y-%m-%d-%H.%M.%S.000000"),
        *("%a %b %d %H:%M:%S CET %Y", "%A, %B %d, %Y %I:%M %p", "%a, %d %b %Y %H:%M:%S GMT", "%b %d %H:%M"),
        *("%Y%m%d %H%M%S", "%Y%m%d%H%M%S", "%Y%m%d_%H%M", "%Y%m%d %H%M%S123", "%y/%m/%d %H:%M", "%H:%M %d/%m/%Y"),
        *("%Y年%m月%d日 %H時%M分", "%Y년 %m월 %d일 %H시 %M분 %S초", "%d/%m/%Y %Hh%M", "%Y-%m-%d %H:%M:%S,123"),
        *("%Y-%m-%d;%H:%M", "%H:%M:%S;%d.%m.%Y", "%m/%d/%Y;%I:%M %p", "%Y%m%d;%H:%M:%S", "%d-%b-%y 00:00:00;%H:%M"),
        *("%Y-%m-%d %H%M", "%Y-%m-%d %H:%M Europe/Berlin", "%Y%m%d;%H%M%S", "%Y-%m-%d;%H%M"),
        *("%d.%m.%Y;%H.%M", "%d.%m.%Y;%H.%M.%S", "%d/%m/%Y;%Hh%M", "%Y-%m-%d;PT%HH%MM%SS", "%Y_%m_%d_%H_%M_%S"),
        *(
            "R8.%m.%d %H:%M",
            "令和8年%m月%d日 %H:%M",
            "%a %b %d %Y %H:%M:%S GMT+0100 (Central European Standard Time)",
        ),
    ],
)
def test_a_stamp_in_any_spelling(spelling):
    headings = "Rezept;Buchungszeit" if ";" not in spelling else "Rezept;Datum;Uhrzeit"
    assert state(table(headings, lambda moment: moment.strftime(spelling)), start_at="2026-03-02") == RIGHT


@pytest.mark.parametrize("locale", "en_US de fr es it pt_BR nl pl cs ru tr sv fi hu zh zh_TW ja ko".split())  # noqa: SIM905
@pytest.mark.parametrize("length", ["short", "medium", "long", "full"])
def test_a_stamp_in_any_language_under_any_heading(locale, length):
    def spell(moment):
        return f"{format_date(moment, length, locale)} {format_time(moment, 'short', locale=locale)}"

    assert state(table("Xa;Xb", spell), start_at="2026-03-02") == RIGHT


@pytest.mark.parametrize(
    "spell",
    [
        lambda moment: (moment - datetime(1899, 12, 30)) / timedelta(days=1),
        lambda moment: (moment - datetime(1970, 1, 1)) // timedelta(seconds=1),
        lambda moment: (moment - datetime(1970, 1, 1)) // timedelta(milliseconds=1),
    ],
)
def test_a_number_is_a_stamp_and_under_an_unknown_heading_that_is_said(spell):
    assert state(table("family;TXN_TIME", spell)) == RIGHT
    with pytest.warns(QualrunWarning, match="is read as time stamps, such as 2026-02-28 09:05"):
        assert state(table("family;Xb", spell)) == RIGHT


@pytest.mark.parametrize(
    "history",
    [
        "A,2026-03-02 10:00\nB,2026-03-02 11:00\nC,2026-03-02 09:00",
        "Start,End,Recipe\n2026-03-02 11:00,,B\n2026-03-02 10:00,2026-03-02 10:50,A\n2026-03-02 09:00,2026-03-02 "
        "09:50,C",
        "Xa,Xb,Xc\n2026-03-02 11:00,läuft,B\n2026-03-02 10:00,2026-03-02 10:50,A\n2026-03-02 09:00,2026-03-02 "
        "09:50,C",
        "Date,Start,End,Recipe\n2026-03-01,23:30,00:20,B\n2026-03-01,22:00,23:00,A\n2026-03-01,21:00,22:00,C",
        "Date,Time,Duration,Recipe\n2026-03-01,23:30,0:10,B\n2026-03-01,22:00,0:50,A\n2026-03-01,21:00,1:00,C",
        "Printed,When,Recipe\n2026-03-05 08:00,2026-03-02 11:00,B\n2026-03-05 08:00,2026-03-02 10:00,A\n"
        "2026-03-05 08:00,2026-03-02 09:00,C",
        "Recipe,Due,Xb\nB,2026-04-01 06:00,2026-03-02 11:00\nA,2026-04-02 06:00,2026-03-02 10:00\n"
        "C,2026-04-03 06:00,2026-03-02 09:00",
        "Product,Xa,Time\nP1,B,2026-03-02 11:00\nP2,A,2026-03-02 10:00\nP1,C,2026-03-02 09:00",
        "family,time\nB,2026-10-25 02:10 CET\nA,2026-10-25 02:40 CEST\nC,2026-10-25 01:00 CEST",
        "family,time\nB,2026-10-25 02:10+01:00\nC,2026-10-25 01:00+02:00\nA,2026-10-25 02:40+02:00",
        "family,time\nB,2026-03-02 10:00\nA,2026-03-02 10:00\nC,2026-03-02 09:00",
        "family,time\nB,3/2/2026 1:00\nA,3/1/2026 9:00\nC,3/1/2026 8:00",
        "family,time\nB,2026-03-02 11:00\nA,2026-03-02 10:00\nC,2026-03-02 09:00\n\n3 rows selected.",
        "family,time\nC,22:00\nA,23:30\nB,01:00",
        "Seq,Recipe\n103,B\n102,A\n101,C",
        "position,lot,family,start,end\n1,L1,C,0,10\n2,L2,A,10,20\n3,L3,B,20,30",
        "Lot,Recipe,Operator,Wafers\nL1,C,OP1,25\nL2,A,OP2,24\nL3,B,OP1,23",
        "Recipe,Run time,Xb\nC,1:10:00,3.2.10\nA,0:50:00,2.1.15\nB,0:40:00,4.10.12",
        "Recipe,Xb\nC,45012\nA,45003\nB,45020",
        "Recipe,Date,Hour\nC,2026-03-01,11\nB,2026-03-02,10\nA,2026-03-02,9",
        "Recipe,Xb\nB,115/03/02 11:00\nA,115/03/02 10:00\nC,115/03/01 10:00",
        *(
            f"Recipe,Start,End\nB,2026-03-02 11:00,{never}\nA,2026-03-02 10:00,2026-03-02 10:30\n"
            "C,2026-03-02 09:00,2026-03-02 09:30"
            for never in ("1970-01-01 00:00", "00.00.0000", "1/1/1900 12:00 AM", "9999-12-31")
        ),
        "Recipe,Tool\nC,FUR01\nA,FUR01\nB,FUR01",
        "Recipe,Planned end,Actual end\nB,2026-03-02 08:00,2026-03-02 11:00\nA,2026-03-02 09:00,2026-03-02 10:00\n"
        "C,2026-03-02 10:00,2026-03-02 09:00",
    ],
)
def test_the_shapes_of_a_log(history, recwarn):
    assert state(history) == RIGHT
    assert {said.message.code for said in recwarn} <= {"unused-columns", "unread-column"}


@pytest.mark.usefixtures("in_process")
def test_a_workbooks_date_and_time_columns_are_one():
    rows = [[moment.date(), moment.time(), name] for name, moment in SHUFFLED]
    assert state(as_xlsx({"Log": [["日付", "時刻", "レシピ"], *rows]})) == RIGHT


def test_day_or_month_first_is_asked_for_where_it_changes_the_order():
    history = "family,time\nC,01/01/2026 10:00\nA,01/02/2026 10:00\nB,02/01/2026 10:00"
    with pytest.raises(
        InputError, match=r"row 3.*2026-02-01 \(--date-order dmy\) or 2026-01-02 \(--date-order mdy"
    ):
        state(history)
    assert state(history, date_order="mdy") == RIGHT
    assert state(history, date_order="dmy") == ([0, 1, 2], "A")


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ("family,time\nB,13/03/2026 10:00\nA,03/13/2026 09:00\nC,03/12/2026 09:00", "row 3.*not in the order dmy"),
        ("family,time\nB,2026-03-02 11:00\nA,2026-03-32 10:00\nC,2026-03-02 09:00", "row 3.*expected a time stamp"),
        ("family,time\nB,2026-03-02 11:00\nA,#N/A\nC,2026-03-02 09:00", "row 3.*the error #N/A"),
        ("family,time\nB,2026-03-02 11:00\nA,\nC,2026-03-02 09:00", "row 3.*has no time stamp"),
        ("family,Xb\nB,heute 11:00\nA,heute 10:00\nC,gestern 9:00", "cannot be read as a time stamp"),
        ("family,Xb\nB,Tue 09:00\nA,Mon 10:00\nC,Fri 11:00", "cannot be read as a time stamp"),
        ("family,time\nB,10:00\nA,11:00\nC,9:00", "no dates, and they show no order"),
        (
            "family,Xa,Xb\nB,2026-03-02 11:00,2026-01-01 1:00\nA,2026-03-02 10:00,2026-01-02 1:00\n"
            "C,2026-03-02 09:00,2026-01-03 1:00",
            "different orders.*--column time=",
        ),
    ],
)
def test_the_order_of_the_rows_is_never_a_fallback(history, message):
    with pytest.raises(InputError, match=message):
        state(history)
    assert state(history, history_order="newest-first", ignore="Xb") == RIGHT


@pytest.mark.usefixtures("in_process")
def test_dates_that_a_spreadsheet_has_half_converted_are_refused():
    rows = [["C", datetime(2026, 11, 3, 9)], ["A", datetime(2026, 12, 3, 9)], ["B", "03/13/2026 09:00"]]
    with pytest.raises(InputError, match="swapped day and month"):
        state(as_xlsx({"Log": [["Recipe", "End"], *rows]}))


@pytest.mark.parametrize(
    ("history", "message"),
    [
        ("Recipe,End\nB,\nA,2026-03-02 10:00\nC,2026-03-02 09:00", "row 2.*still running"),
        ("Recipe,Date\nC,2026-03-02\nA,2026-03-02\nB,2026-03-02", "rows 2 and 3 have the same stamp"),
        ("Recipe,Time\nB,01:00\nA,23:30\nC,22:00", "seem to put the newest job first"),
        ("Recipe,Hours ago\nC,9\nA,5\nB,1", "does not use column B"),
        ("Recipe,Xb\nC,vor 9 Stunden\nA,vor 5 Stunden\nB,vor 1 Stunde", "does not use column B"),
        ("Recipe,RUN_ID\nC,R0103\nA,R0102\nB,R0101", "does not use column B"),
        ("Recipe,Xb\nA,2026-03-02\nC,2026-03-01\nB,2026-03-03", "is read as time stamps"),
        ("Recipe,Xb\nC,FUR01\nA,FUR02\nB,FUR01", "does not use column B"),
        ("Recipe,Result\nC,OK\nA,Aborted\nB,OK", "does not use column B"),
        ("Recipe,Anzahl\nC,2\nA,3\nB,2", "does not use column B"),
        ("Runs (newest first)\n\nRecipe\nC\nA\nB", "its title speaks of the order"),
        ("Recipe,TXN_TIME\nC,\nA,\nB,", "is empty where stamps should give the order"),
        ("End,Recipe\n,C\n,A\n,B", "is empty where stamps should give the order"),
        ("Recipe,Xb\nC,12\nA,13\nB,11", "does not use column B"),
        ("Recipe,End\nC,2025-03-01 09:00\nA,2026-03-02 10:00\nB,2026-03-02 11:00", "no job ran between 2025-03-01"),
        ("Lot,Recipe\nL1,C\nL1,C\nL2,A\nL3,B", "'L1' comes twice in a row"),
    ],
)
def test_what_could_change_the_counts_is_said(history, message):
    with pytest.warns(QualrunWarning, match=message):
        assert state(history) == RIGHT


def test_a_log_of_events_is_cut_down_to_one_kind():
    events = [f"{name},L{n},{event}" for n, name in enumerate("CAB") for event in ("TrackIn", "TrackOut")]
    assert state("\n".join(["Recipe,Lot,Event", *events]), where="Event=TrackOut") == RIGHT


@pytest.mark.parametrize("heading", ["tool", "EQP_ID", "Anlage", "设备", "设备编号"])
def test_two_tools_are_never_taken_for_one(heading):
    history = f"family,{heading}\nC,Zeus\nA,Zeus\nB,Zeus\nA,Hera"
    with pytest.raises(InputError, match=f"2 tools.*--machines 2.*--where {heading}=Hera"):
        state(history)
    assert state(history, where={"tool": "zeus"}) == RIGHT


def age(history, start_at):
    recipes = "family,jobs,processing (min),setup (min),qual_run (min),threshold (min)\nA,1,10,1,9,900"
    return read(io.StringIO(recipes), history=io.StringIO(history), start_at=start_at).families[0].age


def test_a_heading_may_say_that_its_stamps_are_in_utc():
    assert age("Recipe,End (UTC)\nA,2026-03-02 04:00", "2026-03-02 06:00+01:00") == 60


def test_an_age_from_a_bare_date_is_the_longest_and_says_so():
    with warned("assumed-ages"):
        assert age("Recipe,Date\nA,2026-03-02", "2026-03-02 06:00") == 360
