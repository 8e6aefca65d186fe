"""A table's columns of time stamps, known by their values. A date column and a time column are one."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date, datetime, timedelta
from typing import NamedTuple, TypeAlias

from qualrun.instances.files.cells.sheet import Cell, is_error, sample_of, text_of
from qualrun.instances.files.faults import shown
from qualrun.instances.files.meaning.headings import CLEAR, clock_unit, fit, unit_word, words_of
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.files.values.stamps import NO_YEAR, DateOrder, Stamp, stamp_in, stamp_in_number
from qualrun.instances.files.values.zones import (
    OUT_OF_RANGE,
    is_out_of_season,
    is_zone,
    zone_in,
    zone_in_title,
    zone_named,
)
from qualrun.instances.problem.errors import InputError

Moments: TypeAlias = list[datetime | None]

NO_DAY = date(2000, 1, 1)  # stands for the day of a clock that has none
_YEAR = timedelta(days=366)
NO_YEARS = (0, 1, 1753, 1899, 1900, 1970, 9999)
_NO_DATE = re.compile(
    r"^({0})[./-]\d+[./-]|^\d+[./-]\w+[./-]({0})\b".format("|".join(f"{year:04}" for year in NO_YEARS))
)
# 0930, 9.30, 9h30, PT09H30M00S, and a time on the day that a database counts from
_BARE_CLOCK = re.compile(r"(?:pt|\S*(?:1899|1900|1970)\S*[ t])?(\d\d?)[.:h]?(\d\d)(?:[.:m]?(\d\d))?(?:s|\.0+)?")
_PERIODS = frozenset(("am", "pm", "上午", "下午", "午前", "午後", "오전", "오후"))
_SAMPLED = 1000
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")


class RowStamps(NamedTuple):
    """A stamp for each row, from one column or two. None is a cell that holds no stamp."""

    columns: tuple[int, ...]
    stamps: list[Stamp | None]
    has_days: bool
    has_clocks: bool
    is_numeric: bool = False


def timelines(table: Table, columns: Sequence[int]) -> list[RowStamps]:
    """The time stamps among the columns. Clocks that have no date beside them come last."""
    found = {column: line for column in columns if (line := _timeline(table, column))}
    if any(not line.has_clocks for line in found.values()):
        for column in columns:
            own, left = found.get(column), found.get(column - 1)
            is_beside = left is not None and not left.has_clocks
            # 13.05.07 passes for a date, but not for one of the form to its left.
            if own is None or (is_beside and own.has_days and _width(table, column) != _width(table, column - 1)):
                found.update({column: line} if (line := _bare_clocks(table, column)) else {})
    lines = [found[column] for column in columns if column in found]
    days = [line for line in lines if not line.has_clocks]
    clocks = [line for line in lines if not line.has_days and not is_duration(table.heading(line.columns[0]))]
    joined: list[RowStamps] = []
    for clock in clocks if days else ():
        day = min(days, key=lambda line: _distance(table, line.columns[0], clock.columns[0]))
        earlier = next((line for line in joined if line.columns[0] == day.columns[0]), None)
        is_later = earlier is not None and not says(table.heading(earlier.columns[1]), "end")
        joined.append(_joined(day, clock, earlier if is_later else None))
    paired = {column for line in joined for column in line.columns}
    return (
        joined + [line for line in lines if line.has_days and line.columns[0] not in paired] + clocks * (not days)
    )


def unreadable(table: Table, line: RowStamps) -> list[tuple[int, int]]:
    """The column and row of each cell that should be a stamp and is none. A dash or a word only leaves a gap."""
    return [
        (column, index)
        for index, stamp in enumerate(line.stamps)
        if stamp is None
        for column in line.columns
        if (is_error(cell := table[column][index]) or any(map(str.isdigit, str(cell))))
        and not stamp_in(cell)
        and not is_placeholder(cell)
    ]


def readings_of(table: Table, line: RowStamps, others: Sequence[RowStamps] = ()) -> dict[str, Moments]:
    """The moments under each order of day, month and year that the whole column, and the `others`, allow.

    The reading that lies nearest to the start comes first.
    """
    _refuse_unknown_zones(table, line)
    orders = _orders(line)
    chosen, now = table.choices.date_order, table.choices.start_at or datetime.now()
    if not orders or (chosen and chosen not in orders):
        cells = zip(table[line.columns[0]], line.stamps, strict=True)
        days = [(i, c, s.day) for i, (c, s) in enumerate(cells) if s and isinstance(s.day, Mapping)]
        wanted = chosen or next(order for _, _, day in days for order in day if len(day) == 1 or not orders)
        index, cell, _ = next(entry for entry in days if wanted not in entry[2])
        source = "--date-order says" if chosen else "other cells of the column have"
        raise InputError(
            f"{table.where(line.columns[0], index)}: {shown(cell)} is not in the order {wanted} that {source}"
        )
    if chosen or not any(stamp and isinstance(stamp.day, Mapping) for stamp in line.stamps):
        orders = [chosen or orders[0]]
    for other in others:
        orders = [order for order in orders if order in _orders(other)] or orders
    readings: dict[str, Moments] = {order: _moments(line.stamps, order, now) for order in orders}
    if len(readings) > 1:  # 02/03/26 is not a day of 2002
        reach = {o: max(abs(m.date() - now.date()) for m in moments if m) for o, moments in readings.items()}
        readings = {
            order: readings[order]
            for order in sorted(reach, key=reach.__getitem__)
            if reach[order] <= min(reach.values()) + _YEAR
        }
    return readings


def _refuse_unknown_zones(table: Table, line: RowStamps) -> None:
    """Which zone it is does not matter only where all stamps share it and no start is set against them."""
    zones = {(stamp.zone, stamp.zone_name) for stamp in line.stamps if stamp}
    if table.choices.start_at or len(zones) > 1:
        for index, stamp in enumerate(line.stamps if any(name for _, name in zones) else ()):
            if stamp and stamp.zone_name:
                raise InputError(
                    f"{table.where(line.columns[-1], index)}: the time zone {shown(stamp.zone_name.upper())} is "
                    "unknown or could mean several times; write an offset such as +08:00, or a place such as "
                    "Asia/Taipei, in the cells or in the heading"
                )


def stamps_of(
    table: Table, column: int, *, numbers: bool = True, cells: list[Cell] | None = None
) -> list[Stamp | None]:
    """Each cell's stamp, in the zone that it or else its heading names. A zone that is in doubt stays a name."""
    cells, start = cells or with_suffixes(table, column), table.choices.start_at or datetime.now()
    stamps = {
        cell: None if is_placeholder(cell) else stamp_in(cell) or (stamp_in_number(cell) if numbers else None)
        for cell in set(cells)
    }
    return list(map(_zoned(stamps, zone_above(table, column), start).__getitem__, cells))


def zone_above(table: Table, column: int) -> str:
    """The zone that a column's heading names, or else a line above the headings."""
    titles = (zone_in_title(" ".join(map(str, cells))) for _, cells in table.titles)
    return zone_in(table.heading(column))[0] or next(filter(None, titles), "")


def _zoned(stamps: dict[Cell, Stamp | None], headed: str, start: datetime) -> dict[Cell, Stamp | None]:
    names = {stamp.zone_name for stamp in stamps.values() if stamp}
    for cell, stamp in stamps.items() if headed or any(names) else ():
        if stamp and not stamp.zone and (name := stamp.zone_name or headed):
            place = "America/Chicago" if name == "cst" and "cdt" in names else ""
            zone = zone_named(name, start.tzinfo, start.year, place)
            days = stamp.day.values() if isinstance(stamp.day, Mapping) else [stamp.day or start.date()]
            if zone and not stamp.zone_name and all(is_out_of_season(name, zone, day) for day in days):
                zone = None
            stamps[cell] = stamp._replace(zone=zone, zone_name="" if zone else name)
    return stamps


def _timeline(table: Table, column: int) -> RowStamps | None:
    sample = [cell for cell in sample_of(with_suffixes(table, column)) if any(map(str.isdigit, str(cell)))]
    for parse in (stamp_in, stamp_in_number):
        if sum(parse(cell) is not None for cell in sample) * 2 >= max(len(sample), 1):
            stamps = stamps_of(table, column)
            has_days = any(stamp and stamp.day for stamp in stamps)
            # A midnight on every row is how many systems write a bare date.
            has_clocks = not has_days or any(stamp and stamp.clock for stamp in stamps)
            stamps = [stamp if stamp and (stamp.day or not has_days) else None for stamp in stamps]
            return RowStamps((column,), stamps, has_days, has_clocks, parse is stamp_in_number)
    return None


def with_suffixes(table: Table, column: int) -> list[Cell]:
    """A column's cells, each with its AM or PM and its zone if the next columns hold those."""
    cells = table[column]
    for right in range(column + 1, min(column + 3, len(table.data))):
        words = {str(cell).casefold().replace(".", "") for cell in sample_of(table[right][:_SAMPLED])}
        is_period = words <= _PERIODS
        is_zoned = all(is_zone(word) and (word[0] not in "+-" or ":" in word) and len(word) > 2 for word in words)
        if not words or not (is_period or is_zoned) or not any(":" in str(cell) for cell in cells[:_SAMPLED]):
            break
        table.roles[right] = "AM or PM" if is_period else "time zone"
        cells = [
            f"{c} {more}" if more and ":" in str(c) else c for c, more in zip(cells, table[right], strict=True)
        ]
    return cells


def is_placeholder(cell: Cell) -> bool:
    """Systems that have no empty date write one such as 1970-01-01, 00.00.0000 or 9999-12-31 in its place."""
    return cell.year in NO_YEARS if isinstance(cell, date) else _NO_DATE.search(str(cell)) is not None


def is_duration(heading: str) -> bool:
    """Whether a heading says that its times are lengths, and no times of day."""
    words = words_of(heading)
    is_measured = len(words) > 1 and fit(heading, "processing") > 0 and (unit_word(heading) or "time" in words)
    return (
        says(heading, "duration")
        or bool(is_measured and not clock_unit(heading))
        or fit(heading, "processing") == CLEAR
    )


def _bare_clocks(table: Table, column: int) -> RowStamps | None:
    """Times of day without a colon. They are known only beside a date, and by their heading."""
    heading, width = table.heading(column), _width(table, column)
    is_hour = words_of(heading) == ("hour",)
    if not is_hour and (width < 4 or not says(heading, "stamp") or is_duration(heading) or unit_word(heading)):
        return None
    stamps: dict[Cell, Stamp | None] = {}
    for cell in set(table[column]) - {""}:
        text = text_of(cell).casefold()
        text = text.zfill(width + width % 2).ljust(4, "0") if text.isdecimal() else text
        match = _BARE_CLOCK.fullmatch(text)
        stamps[cell] = stamp_in(":".join(match.groups("00"))) if match else None
        if stamps[cell] is None:
            return None
    stamps = _zoned(stamps, zone_above(table, column), table.choices.start_at or datetime.now())
    return RowStamps((column,), list(map(stamps.get, table[column])), has_days=False, has_clocks=True)


def _width(table: Table, column: int) -> int:
    return max(map(len, map(text_of, sample_of(table[column]))), default=0)


def line_at(table: Table, column: int) -> RowStamps | None:
    """The stamps of a column. A bare date takes the clock from its right."""
    columns = [column, *[column + 1] * may_have_clock_beside(table, column)]
    return next((line for line in timelines(table, columns) if column in line.columns), None)


def may_have_clock_beside(table: Table, column: int) -> bool:
    """Whether the next heading speaks of a time, and of no other subject."""
    if column + 1 == len(table.data):
        return False
    heading, right = table.heading(column), zone_in(table.heading(column + 1))[1]
    others = {word for word in words_of(right) if not says(word, "stamp")} - set(words_of(heading))
    return says(right, "stamp") and (not others or (says(heading, "due") and says(right, "due")))


def _distance(table: Table, day: int, clock: int) -> tuple[bool, float]:
    """How ill a date goes with a clock: best if both are starts or ends, then the nearest to its left."""
    differs = any(says(table.heading(day), t) != says(table.heading(clock), t) for t in ("start", "end", "due"))
    return differs, abs(clock - day - 0.25)


def _joined(day: RowStamps, clock: RowStamps, start: RowStamps | None) -> RowStamps:
    """Where a start and an end share one date, an end that is earlier on the clock lies in the next day."""
    stamps: list[Stamp | None] = []
    for one, other, first in zip(day.stamps, clock.stamps, (start or clock).stamps, strict=True):
        if one is None or other is None or other.clock is None:
            stamps.append(None)
        else:
            is_next_day = first is not None and first.clock is not None and other.clock < first.clock
            time = other.clock + timedelta(days=is_next_day)
            stamps.append((other if other.zone or other.zone_name else one)._replace(day=one.day, clock=time))
    return RowStamps((*day.columns, *clock.columns), stamps, has_days=True, has_clocks=True)


def _orders(line: RowStamps) -> list[DateOrder]:
    days = {id(s.day): s.day for s in line.stamps if s and isinstance(s.day, dict)}.values()
    return [order for order in _ORDERS if all(order in day for day in days)]


def _moments(stamps: list[Stamp | None], order: DateOrder, start: datetime) -> Moments:
    """Among stamps with a zone, one without is given that of the start, so that they compare."""
    has_zones = any(stamp and stamp.zone for stamp in stamps)
    moments: Moments = []
    for stamp in stamps:
        if stamp is None:
            moments.append(None)
            continue
        day = stamp.day if isinstance(stamp.day, date) else NO_DAY if stamp.day is None else stamp.day[order]
        day = _near(day, start.date()) if day.year == NO_YEAR else day
        moment = datetime(min(day.year, 9998), day.month, day.day, tzinfo=stamp.zone) + (
            stamp.clock or timedelta(0)
        )
        if has_zones and not stamp.zone:
            with suppress(*OUT_OF_RANGE):
                moment = moment.replace(tzinfo=start.tzinfo) if start.tzinfo else moment.astimezone()
        moments.append(moment)
    return moments


def _near(day: date, today: date) -> date:
    """A day without a year, in the year that brings it closest to today."""
    days = (date(today.year + shift, day.month, 1) + timedelta(day.day - 1) for shift in (-1, 0, 1))
    return min(days, key=lambda one: abs(one - today))


def doubt(table: Table, column: int) -> str:
    """The message for a column whose dates can be read in several ways."""
    stamps = ((cell, stamp_in(cell)) for cell in dict.fromkeys(table[column]))
    days = ((cell, stamp.day) for cell, stamp in stamps if stamp and isinstance(stamp.day, dict))
    cell, day = next((cell, day) for cell, day in days if len(set(day.values())) > 1)
    readings = " or ".join(f"{date} (--date-order {order})" for order, date in day.items())
    return f"{table.where(column, table[column].index(cell))}: the date in {shown(cell)} is ambiguous: {readings}?"
