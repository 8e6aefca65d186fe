"""A down window is placed in one way, whether it stands in a table or is typed as a change."""

import pytest
from shifts import shift

from qualrun import InputError, QualrunWarning, check, solve
from qualrun.compare.planning.variants import varied

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("options", "down"),
    [
        ({"machines": "Tool,PM_START,PM_END|T1,2026-03-02 09:00,2026-03-02 12:00|T2,,"}, [(180, 360)]),
        ({"machines": "Tool,PM start,PM duration (h)|T1,09:00,3|T2,,"}, [(180, 360)]),
        ({"machines": "Tool,State,Down until|T1,DOWN,08:00|T2,UP,"}, [(0, 120)]),
        (
            {"machines": "Tool,PM 1 start,PM 1 end,PM 2 start,PM 2 end|T1,5:00,7:00,22:00,2:00"},
            [(0, 60), (960, 1200)],
        ),
        ({"maintenance": "Tool,From,To|T1,2026-03-01,2026-03-01|t1,2026-03-03,2026-03-03"}, [(1080, 2520)]),
        (
            {"maintenance": "Tool,Start date,Start time,End date,End time|T1,13.3.26,6:00,13.3.26,7:00"},
            [(15840, 15900)],
        ),
        ({"maintenance": "Tool,Start,End|T1,2026-03-02 06:10:10,2026-03-02 06:20:10"}, [(10.16, 20.17)]),
        ({"maintenance": "Tool,PM date,PM start,PM end|T1,2026-03-04,06:00,08:00"}, [(2880, 3000)]),
        ({"maintenance": "Tool,Date,From,To|T1,2026-03-01,22:00,07:00|T1,2026-02-27,5:00,7:00"}, [(0, 60)]),
        ({"machines": "Tool,PM date,PM start,PM duration (h)|T1,2026-03-03,05:00,2"}, [(1380, 1500)]),
        ({"maintenance": "Tool,Day,From,To|T1,Mon,05:00,05:30|T1,Sunday,22:00,07:00"}, [(10020, 10050), (0, 60)]),
    ],
)
def test_maintenance_windows(options, down):
    assert list(shift(**options).machines[0].down) == down


@pytest.mark.parametrize(
    ("begin", "end", "down"),
    [
        ("05:45", "09:00", (0, 180)),
        ("06:00", "09:00", (0, 180)),
        ("05:00", "06:00", (1380, 1440)),
        ("23:30", "01:00", (1050, 1140)),
        ("22:00", "+10 h", (0, 120)),
        ("22:00", "+2 h", (960, 1080)),
        ("08:00", "+30 h", (120, 1920)),
        ("2026-03-04 23:00", "01:00", (3900, 4020)),
        ("1500 min", "09:00", (1500, 1620)),
        ("now", "90 min", (0, 90)),
    ],
)
def test_a_change_is_a_row_of_the_table(begin, end, down):
    table = f"Tool,From,{'Duration' if '+' in end else 'To'}|T1,{begin},{end.lstrip('+')}"
    assert shift(maintenance=table).machines[0].down == (down,)
    assert varied(shift(), f"down:T1={begin}..{end}") == shift(maintenance=table)


def test_a_window_that_began_seconds_ago_is_under_way():
    assert varied(shift(start_at="2026-03-02 06:00:20"), "down:T1=06:00..09:00").machines[0].down == ((0, 179.67),)


def test_a_window_says_when_a_tool_that_is_down_comes_back():
    instance = shift(machines="Tool,State,Free at|T1,DOWN,|T2,UP,12:00", lots="Lot,Recipe|L1,A")
    assert solve(varied(instance, "down:T1=06:00..07:00"), "fifo").makespan == 130


@pytest.mark.parametrize(
    ("row", "arrival", "makespan"),
    [
        (",12:00,13:00,daily", "2026-03-03 12:10", 1930),
        ("2026-01-06,12:00,13:00,weekly", "2026-03-10 12:10", 12010),
    ],
)
def test_a_window_repeats_for_as_long_as_a_plan_can_last(row, arrival, makespan):
    tables = {"machines": "Tool|T1", "lots": f"Lot,Recipe,Arrival|L1,A,{arrival}"}
    assert solve(shift(maintenance=f"Tool,Date,From,To,Repeat|T1,{row}", **tables), "fifo").makespan == makespan


def test_a_long_queue_heeds_every_daily_window():
    lots = "Lot,Recipe|" + "|".join(f"L{number},A" for number in range(30))
    instance = varied(shift(machines="Tool|T1", lots=lots), "down:T1=07:55..06:00 daily")  # room for one lot a day
    assert solve(instance, "fifo").makespan == 29 * 1440 + 60


def test_a_daily_window_keeps_its_time_of_day_when_summer_time_begins():
    instance = varied(shift(start_at="2026-03-28 06:00 Europe/Berlin"), "down:T1=12:00..13:00 daily")
    assert instance.machines[0].down[:2] == ((360, 420), (1740, 1800))


def test_windows_that_leave_no_room_for_a_job_are_warned_of():
    with pytest.warns(QualrunWarning, match="no room for some jobs"):
        varied(shift(), "down:T1=06:30..06:00 daily")


def test_every_window_is_echoed_with_its_date():
    text = check(shift(maintenance="Tool,From,To|T1,05:00,05:30|T2,05:45,09:00|T2,2026-03-01,2026-03-01"))
    assert "'T1' is down from Tue 2026-03-03 05:00 until Tue 2026-03-03 05:30" in text
    assert "'T2' is down from Mon 2026-03-02 05:45 until Mon 2026-03-02 09:00" in text
    assert "over before the start: the window in row 4" in text


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (",12:00,13:00,monthly", "daily, weekly or once"),
        (",12:00,13:00,weekly", "needs a date or a weekday"),
        ("soon,12:00,13:00,", "a date, or a weekday"),
    ],
)
def test_a_window_that_cannot_be_placed_is_refused(row, message):
    with pytest.raises(InputError, match=f"row 2.*{message}"):
        shift(maintenance=f"Tool,Date,From,To,Repeat|T1,{row}")
