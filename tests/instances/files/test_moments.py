"""Known moments, written in many forms and zones, come back as the same times in every table."""

import io
import random
import time
from datetime import UTC, date, datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import pytest
import xlsxwriter
from saving import file
from warned import warned

from qualrun import InputError, QualrunWarning, read
from qualrun.instances.files.start import checked_start

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("in_process")]

RECIPES = "family,processing (min),setup (min),qual_run (min),threshold,valid_for (min)|A,1,1,1,none,1"
START = "2026-03-02 06:00 Europe/Berlin"
CHANGES = {
    "Europe/Berlin": (datetime(2026, 3, 29, 1, tzinfo=UTC), datetime(2026, 10, 25, 1, tzinfo=UTC)),
    "America/New_York": (datetime(2026, 3, 8, 7, tzinfo=UTC), datetime(2026, 11, 1, 6, tzinfo=UTC)),
    "Asia/Taipei": (datetime(2026, 3, 29, 1, tzinfo=UTC),),
}
FORMS = (
    "%Y-%m-%d %H:%M", "%Y-%m-%dT%H:%M:%S", "%d.%m.%Y %H:%M", "%d-%b-%y %I:%M:%S %p", "%a, %d %b %Y %H:%M",
    "%Y/%m/%d %H:%M:%S", "%B %d, %Y %I:%M %p", "%Y%m%d %H%M%S",
)  # fmt: skip


def spellings(rng, own):
    """A heading's ending, and a function that writes a moment under it."""
    form, other = rng.choice(FORMS), ZoneInfo(rng.choice(["Europe/Berlin", "America/New_York", "Asia/Tokyo"]))
    hours = rng.choice([-5, 1, 8])

    def written(zone, ending=""):
        return lambda moment: moment.astimezone(zone).strftime(form + ending)

    return rng.choice(
        [
            ("", written(own)),
            ("", written(own, " %Z")),
            ("", lambda moment: moment.astimezone(own).replace(tzinfo=None)),
            ("", lambda moment: moment.astimezone(other)),
            ("", lambda moment: int(moment.timestamp())),
            ("", written(other, rng.choice([" %z", " %Z", " (%Z)", f" {other}"]))),
            ("", written(UTC, rng.choice(["Z", " UTC", " GMT"]))),
            ("", written(timezone(timedelta(hours=hours)), f" UTC{hours:+}")),
            (f" (UTC{hours:+})", written(timezone(timedelta(hours=hours)))),
            (rng.choice([" (UTC)", "_UTC"]), written(UTC)),
            (f" [{other}]", written(other)),
        ]
    )


def is_twice_on_a_clock(moment):
    clocks = (moment.astimezone(ZoneInfo(zone)) for zone in CHANGES)
    return any(clock.replace(fold=0).utcoffset() != clock.replace(fold=1).utcoffset() for clock in clocks)


def test_known_moments_come_back_in_every_table():
    for seed in range(150):
        rng = random.Random(seed)
        place = rng.choice(list(CHANGES))
        zone, start = ZoneInfo(place), rng.choice(CHANGES[place]) + timedelta(hours=rng.choice([-3, 3]))
        minutes = [
            m
            for m in rng.sample(range(1, 600), 30)
            if not any(is_twice_on_a_clock(start + timedelta(minutes=m * s)) for s in (1, -1))
        ]
        past, arrival, free, due, begin, until = sorted(minutes[:6])
        ending, spell = spellings(rng, zone)

        def cells(spell=spell, start=start, ending=ending, **times):
            return {key.replace("_", " ") + ending: spell(start + timedelta(minutes=m)) for key, m in times.items()}

        instance = read(
            file(RECIPES),
            lots=[{"lot": "L1", "family": "A", **cells(Arrival=arrival, Due=due, Start_by=-past)}],
            machines=[{"tool": "T1", **cells(Free_at=free, PM_start=begin, PM_end=until)}],
            history=[{"family": "A", **cells(End=-past)}],
            start_at=f"{start.astimezone(zone).strftime(rng.choice(FORMS))} {place}",
        )
        (lot,), (tool,) = instance.lots.listed, instance.machines
        assert (lot.release, lot.due, lot.start_by) == (arrival, due, -past), seed
        assert (tool.free_at, tool.down, tool.age["A"]) == (free, ((begin, until),), past), seed


def arrivals(heading, cells, start_at=START, **options):
    rows = "|".join(f"L{row};A;{cell}" for row, cell in enumerate(cells.split("|")))
    instance = read(file(RECIPES), lots=file(f"Lot;Recipe;{heading}|{rows}"), start_at=start_at, **options)
    return [lot.release for lot in instance.lots.listed]


@pytest.mark.parametrize(
    ("heading", "cells", "minutes"),
    [
        ("Arrival", "07:00Z|2026-03-02T07:00Z|07:00|now|NULL|1970-01-01", [120, 120, 60, 0, 0, 0]),
        ("Arrival (Taipei time)", "2026-03-02 14:00", [60]),
        ("Arrival;Zone", "2026-03-02 06:00;UTC|2026-03-02 15:00;JST", [60, 60]),
        ("Arrival date;Arrival time", "02.03.2026;7:15|;6:30|;", [75, 30, 0]),
        ("Arrival", "46083.2708333333|46083.25", [30, 0]),
        ("Arrival", "lun. 02/03/2026 07:00|mar. 17/03/2026 06:00", [60, 21600]),
        ("Arrival", "2026-03-02 06:00:01|2026-03-02 05:59:59", [0.02, -0.01]),
        ("ETA (h)", "1.5|-2|0.3333333333", [90, -120, 20]),
    ],
)
def test_the_forms_of_a_moment(heading, cells, minutes):
    assert arrivals(heading, cells) == minutes


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("Arrival", "2026-03-02 14:00 CST"),
        ("Arrival (IST)", "2026-03-02 14:00"),
        ("Arrival (CET)", "2026-07-02 14:00"),
    ],
)
def test_a_zone_in_doubt_is_refused_and_never_dropped(heading, cells):
    with pytest.raises(InputError, match="the time zone"):
        arrivals(heading, cells, objective="flow_time")
    with pytest.warns(QualrunWarning, match="the time zone.*does not use this column"):
        assert arrivals(heading, cells) == [0]


def test_an_arrival_in_the_hour_that_comes_twice_is_the_later_one():
    with warned("summer-time"):
        assert arrivals("Arrival", "2026-10-25 02:30", "2026-10-25 01:00 Europe/Berlin") == [150]


@pytest.mark.skipif(not hasattr(time, "tzset"), reason="the zone cannot be set")
def test_utc_is_utc_on_a_computer_whose_zone_has_that_name(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "UTC-8")
        time.tzset()
        try:
            assert arrivals("Arrival", "02.03.2026 06:00 UTC", "2026-03-02 13:00") == [60]
        finally:
            patch.undo()
            time.tzset()


@pytest.mark.parametrize("text", ["06:00 UTC+8", "6:00 am GMT+08:00", "2.3.2026 06:00 +0800", "06:00+08:00"])
def test_a_start_eight_hours_east(text):
    assert (checked_start(text).hour, checked_start(text).utcoffset()) == (6, timedelta(hours=8))


def test_a_workbook_gives_the_due_times_of_its_csv():
    cells = [date(2026, 3, 2), datetime(2026, 3, 2, 18), datetime(2026, 3, 3), datetime(1970, 1, 1)]
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        (sheet := book.add_worksheet()).write_row(0, 0, ["Lot", "Recipe", "Due"])
        for row, cell in enumerate(cells, 1):
            sheet.write_row(row, 0, [f"L{row}", "A"])
            sheet.write(
                row, 2, cell, book.add_format({"num_format": "yyyy-mm-dd" + " hh:mm" * (type(cell) is datetime)})
            )
    text = "|".join(["Lot,Recipe,Due", *(f"L{row},A,{cell}" for row, cell in enumerate(cells, 1))])
    for lots in (io.BytesIO(data.getvalue()), file(text)):
        assert [lot.due for lot in read(file(RECIPES), lots=lots, start_at=START).lots.listed] == [
            1080,
            720,
            1080,
            None,
        ]


@pytest.mark.parametrize("seq", [False, True])
def test_a_shifts_date_over_midnight_is_warned_of_and_the_advice_is_right(seq):
    rows = ["Shift date,Time,Recipe", "2026-03-01,22:10,A", "2026-03-01,23:40,B", "2026-03-01,05:00,A"]
    history = "|".join(f"{number or 'Seq'}," * seq + row for number, row in enumerate(rows))
    options = {"lots": [{"lot": "L1", "family": "A"}], "start_at": START}
    with pytest.warns(QualrunWarning, match="disagree.*--history-order"):
        read(file(RECIPES + "|B,1,1,1,none,1"), history=file(history), **options)
    instance = read(
        file(RECIPES + "|B,1,1,1,none,1"),
        history=file(history),
        history_order="oldest-first",
        ignore="Seq",
        **options,
    )
    assert (instance.set_up_for, instance.families[0].age) == ("A", 60)


@pytest.mark.parametrize(
    ("headings", "hour"),
    [
        ("Recipe,TrackOutUtc", 4),
        ("Recipe,TrackOutGmt", 4),
        ("Recipe,UtcEndTime", 4),
        ("Recipe,end_time_jst", 13),
        ("Recipe,结束时间(北京时间)", 12),
        ("All times in UTC,|Recipe,End time", 4),
        ("Time zone:,Asia/Tokyo|Recipe,End time", 13),
        ("Printed 05:00 UTC,|Recipe,End time", 5),
        ("Lots of bay WET,|Recipe,End time", 5),
        ("Recipe,Outcome time", 5),
    ],
)
def test_a_zone_is_found_however_the_heading_or_title_spells_it(headings, hour):
    history = file(f"{headings}|A,2026-03-02 {hour:02}:00")
    assert read(file(RECIPES), lots=file("Lot,Recipe|L1,A"), history=history, start_at=START).families[0].age == 60


@pytest.mark.parametrize("form", [14, "dd.mm.yyyy hh:mm"])
def test_a_zero_that_is_shown_as_a_date_is_no_due_time(form):
    """A formula that refers to an empty cell gives it."""
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        sheet, dated = book.add_worksheet(), book.add_format({"num_format": form})
        sheet.write_column(0, 0, ["Lot", "L1", "L2"])
        sheet.write_column(0, 1, ["Recipe", "A", "A"])
        sheet.write_column(0, 2, ["Due", 0, datetime(2026, 3, 2, 8)], dated)
    instance = read(file(RECIPES), lots=io.BytesIO(data.getvalue()), start_at=START, objective="tardiness")
    assert [lot.due for lot in instance.lots.listed] == [None, 120]
