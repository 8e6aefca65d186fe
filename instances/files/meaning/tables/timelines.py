"""A table's columns of time stamps, known by their values. A date column and a time column are one."""

import re
from collections.abc import Callable, Mapping, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple, TypeAlias

from qualrun.instances.files.cells.sheet import Cell, is_error, text_of
from qualrun.instances.files.faults import shown
from qualrun.instances.files.meaning.headings import CLEAR, clock_unit, fit, unit_word, words_of
from qualrun.instances.files.meaning.tables.leftovers import sample_of
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.files.meaning.values.stamps import NO_YEAR, DateOrder, Stamp, stamp_in, stamp_in_number
from qualrun.instances.problem.errors import InputError

Moments: TypeAlias = list[datetime | None]

NO_DAY = date(2000, 1, 1)  # stands for the day of a clock that has none
_YEAR = timedelta(days=366)
_NO_YEARS = (0, 1, 1753, 1899, 1900, 1970, 9999)
_NO_DATE = re.compile(
    r"^({0})[./-]\d+[./-]|^\d+[./-]\w+[./-]({0})\b".format("|".join(f"{year:04}" for year in _NO_YEARS))
)
_SUMMER = re.compile(r"\w+dt|\w\wst|bst|mesz")
# 0930, 9.30, 9h30, PT09H30M00S, and a time on the day that a database counts from
_BARE_CLOCK = re.compile(r"(?:pt|\S*(?:1899|1900|1970)\S*[ t])?(\d\d?)[.:h]?(\d\d)(?:[.:m]?(\d\d))?(?:s|\.0+)?")
_UTC = re.compile(r"(?<![a-z])(?:utc|gmt)(?![a-z]| ?[+-]0?[1-9])", re.IGNORECASE)
_PERIODS = frozenset(("am", "pm", "上午", "下午", "午前", "午後", "오전", "오후"))
_ORDERS: tuple[DateOrder, ...] = ("dmy", "mdy", "ymd")


class Timeline(NamedTuple):
    """A stamp for each row, from one column or two. None is a cell that holds no stamp."""

    columns: tuple[int, ...]
    stamps: list[Stamp | None]
    has_days: bool
    has_clocks: bool
    is_numeric: bool = False


def timelines(table: Table, columns: Sequence[int]) -> list[Timeline]:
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
    joined: list[Timeline] = []
    for clock in clocks if days else ():
        day = min(days, key=lambda line: _distance(table, line.columns[0], clock.columns[0]))
        earlier = next((line for line in joined if line.columns[0] == day.columns[0]), None)
        is_later = earlier is not None and not says(table.heading(earlier.columns[1]), "end")
        joined.append(_joined(day, clock, earlier if is_later else None))
    paired = {column for line in joined for column in line.columns}
    return (
        joined + [line for line in lines if line.has_days and line.columns[0] not in paired] + clocks * (not days)
    )


def unreadable(table: Table, line: Timeline) -> list[tuple[int, int]]:
    """The column and row of each cell that should be a stamp and is none. A dash or a word only leaves a gap."""
    return [
        (column, index)
        for index, stamp in enumerate(line.stamps)
        if stamp is None
        for column in line.columns
        if (is_error(cell := table[column][index]) or any(map(str.isdigit, str(cell))))
        and not stamp_in(cell)
        and not _is_placeholder(cell)
    ]


def readings_of(table: Table, line: Timeline, others: Sequence[Timeline] = ()) -> dict[str, Moments]:
    """The moments under each order of day, month and year that the whole column, and the `others`, allow."""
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
    readings: dict[str, Moments] = {order: _moments(line.stamps, order, now.date()) for order in orders}
    if len(readings) > 1:  # 02/03/26 is not a day of 2002
        reach = {o: max(abs(m.date() - now.date()) for m in moments if m) for o, moments in readings.items()}
        readings = {order: readings[order] for order in reach if reach[order] <= min(reach.values()) + _YEAR}
    return readings


def time_from(start: datetime, stamp: datetime) -> timedelta:
    """The time that really passes. A stamp without a zone is in that of the start, or else in this computer's."""
    stamp = stamp.replace(tzinfo=stamp.tzinfo or start.tzinfo)
    try:
        return stamp.astimezone(UTC) - start.astimezone(UTC)
    except (OSError, OverflowError, ValueError):  # Windows knows no local time before 1970
        return instant(stamp) - instant(start)


def instant(moment: datetime) -> datetime:
    """A moment that compares with any other: in UTC if it has a zone."""
    offset = moment.utcoffset()
    return moment if offset is None else moment.replace(tzinfo=None) - offset


def _timeline(table: Table, column: int) -> Timeline | None:
    cells = _with_periods(table, column)
    sample = [cell for cell in sample_of(cells) if any(map(str.isdigit, str(cell)))]
    parsers: tuple[Callable[[Cell], Stamp | None], ...] = (stamp_in, stamp_in_number)
    for parse in parsers:
        if sum(parse(cell) is not None for cell in sample) * 2 >= max(len(sample), 1):
            distinct = {cell: parse(cell) or stamp_in_number(cell) for cell in set(cells)}
            distinct = {cell: stamp for cell, stamp in distinct.items() if not _is_placeholder(cell)}
            has_days = any(stamp and stamp.day for stamp in distinct.values())
            clocks = {stamp.clock for stamp in distinct.values() if stamp}
            # A midnight on every row is how many systems write a bare date.
            has_clocks = not has_days or not clocks <= {None, timedelta(0)}
            stamps = [s if s and (s.day or not has_days) else None for s in map(distinct.get, cells)]
            if _UTC.search(table.heading(column)):
                stamps = [stamp and stamp._replace(zone=stamp.zone or UTC) for stamp in stamps]
            if cells is not table[column]:
                table.roles[column + 1] = "AM or PM"
            return Timeline((column,), stamps, has_days, has_clocks, parse is stamp_in_number)
    return None


def _with_periods(table: Table, column: int) -> list[Cell]:
    """A column's cells, each with its AM or PM if the next column holds those."""
    periods = table[column + 1] if column + 1 < len(table.data) else []
    words = {str(cell).casefold().replace(".", "") for cell in sample_of(periods, len(_PERIODS))}
    if not words or not words <= _PERIODS:
        return table[column]
    pairs = zip(table[column], periods, strict=True)
    return [f"{cell} {period}" if period and ":" in str(cell) else cell for cell, period in pairs]


def _is_placeholder(cell: Cell) -> bool:
    """Systems that have no empty date write one such as 1970-01-01, 00.00.0000 or 9999-12-31 in its place."""
    return cell.year in _NO_YEARS if isinstance(cell, date) else _NO_DATE.search(str(cell)) is not None


def is_duration(heading: str) -> bool:
    """Whether a heading says that its times are lengths, and no times of day."""
    words = words_of(heading)
    is_measured = len(words) > 1 and fit(heading, "processing") > 0 and (unit_word(heading) or "time" in words)
    return (
        says(heading, "duration")
        or bool(is_measured and not clock_unit(heading))
        or fit(heading, "processing") == CLEAR
    )


def _bare_clocks(table: Table, column: int) -> Timeline | None:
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
    return Timeline((column,), list(map(stamps.get, table[column])), has_days=False, has_clocks=True)


def _width(table: Table, column: int) -> int:
    return max(map(len, map(text_of, sample_of(table[column]))), default=0)


def line_at(table: Table, column: int) -> Timeline | None:
    """The stamps of a column. A bare date takes the clock from its right, unless that has another subject."""
    heading, columns = table.heading(column), [column]
    if column + 1 < len(table.data) and says(right := table.heading(column + 1), "stamp"):
        others = {word for word in words_of(right) if not says(word, "stamp")} - set(words_of(heading))
        columns += [column + 1] * (not others or (says(heading, "due") and says(right, "due")))
    return next((line for line in timelines(table, columns) if column in line.columns), None)


def _distance(table: Table, day: int, clock: int) -> tuple[bool, float]:
    """How ill a date goes with a clock: best if both are starts or ends, then the nearest to its left."""
    differs = any(says(table.heading(day), t) != says(table.heading(clock), t) for t in ("start", "end", "due"))
    return differs, abs(clock - day - 0.25)


def _joined(day: Timeline, clock: Timeline, start: Timeline | None) -> Timeline:
    """Where a start and an end share one date, an end that is earlier on the clock lies in the next day."""
    stamps: list[Stamp | None] = []
    for one, other, first in zip(day.stamps, clock.stamps, (start or clock).stamps, strict=True):
        if one is None or other is None or other.clock is None:
            stamps.append(None)
        else:
            is_next_day = first is not None and first.clock is not None and other.clock < first.clock
            time = other.clock + timedelta(days=is_next_day)
            stamps.append(other._replace(day=one.day, clock=time, zone=other.zone or one.zone))
    return Timeline((*day.columns, *clock.columns), stamps, has_days=True, has_clocks=True)


def _orders(line: Timeline) -> list[DateOrder]:
    days = {id(s.day): s.day for s in line.stamps if s and isinstance(s.day, dict)}.values()
    return [order for order in _ORDERS if all(order in day for day in days)]


def _moments(stamps: list[Stamp | None], order: DateOrder, today: date) -> Moments:
    names = {stamp.zone_name for stamp in stamps if stamp}
    summers = set(filter(_SUMMER.fullmatch, names))
    moments: Moments = []
    for stamp in stamps:
        if stamp is None:
            moments.append(None)
            continue
        day = stamp.day if isinstance(stamp.day, date) else NO_DAY if stamp.day is None else stamp.day[order]
        day = _near(day, today) if day.year == NO_YEAR else day
        clock = stamp.clock or timedelta(0)
        if stamp.zone_name in summers and summers != names:
            clock -= timedelta(hours=1)
        moments.append(datetime(min(day.year, 9998), day.month, day.day, tzinfo=stamp.zone) + clock)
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
