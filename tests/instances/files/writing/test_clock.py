import csv
import time
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from qualrun import Family, InputError, Instance, Plan, solve, write
from qualrun.plan.wording import summary_of


def four_hours():
    return solve(Instance([Family("A", 1, 4, 0, 0, 1)], time_unit="h"), "grouped")


def end_in_list(start_at, folder):
    write(four_hours(), folder / "list.csv", start_at=start_at)
    return next(csv.DictReader((folder / "list.csv").read_text().splitlines()))["end"]


@pytest.mark.parametrize(
    ("start", "end"),
    [
        (datetime(2026, 3, 29, tzinfo=ZoneInfo("Europe/Berlin")), "2026-03-29 05:00:00+02:00"),
        ("2026-03-29 0:00 Europe/Berlin", "2026-03-29 05:00:00+02:00"),
        ("2026-10-25 00:00 Europe/Berlin", "2026-10-25 03:00:00+01:00"),
        ("2026-03-29T00:00+01:00", "2026-03-29 04:00:00+01:00"),
    ],
)
def test_clock_times_follow_summer_time(start, end, tmp_path):
    assert end_in_list(start, tmp_path) == end


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the zone cannot be set")
def test_a_start_without_a_zone_is_in_that_of_the_computer(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        try:
            end = end_in_list("2026-03-29 00:00", tmp_path)
            remark = summary_of(Plan(four_hours(), start_at="2026-03-29 00:00"))["clock"]
        finally:
            patch.undo()
            time.tzset()
    assert end == "2026-03-29 05:00:00"
    assert "forward by 60 min" in remark


@pytest.mark.parametrize(
    ("start", "message"),
    [
        ("2026-03-29 02:30 Europe/Berlin", "the clocks skip it"),
        ("06:00 Europe/Berlim", "did you mean 'Europe/Berlin'"),
        ("01/02/2026 06:00", "could be 2026-01-02 or 2026-02-01"),
        ("next week", "the start must be like"),
        ("9999-12-31 23:00 UTC", "after the year 9999"),
    ],
)
def test_a_bad_start_is_refused(start, message, tmp_path):
    with pytest.raises(InputError, match=message):
        end_in_list(start, tmp_path)
    assert not list(tmp_path.iterdir())
