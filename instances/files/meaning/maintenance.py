"""Down windows, placed in time in one way: beside the tools, in a table of their own, or typed as a change."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from functools import partial
from itertools import count, zip_longest
from typing import NamedTuple

from qualrun.instances.files.cells.sheet import Cell, is_blank, text_of
from qualrun.instances.files.faults import Faults, note, shown, spans, warn
from qualrun.instances.files.meaning.headings import CLEAR, VAGUE, words_of
from qualrun.instances.files.meaning.schema import MAINTENANCE, OF_A_WINDOW
from qualrun.instances.files.meaning.tables.choices import Choices
from qualrun.instances.files.meaning.tables.moments import (
    Grid,
    NeedsStartError,
    is_time_of_day,
    lengths_in,
    moments_in,
    times_from_start,
    warn_of_bare_numbers,
    warn_of_no_unit,
)
from qualrun.instances.files.meaning.tables.parsing import read_extra
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import Moments, may_have_clock_beside
from qualrun.instances.files.start import OUT_OF_RANGE, in_zone
from qualrun.instances.files.values.numbers import unexpected
from qualrun.instances.files.values.zones import all_from, time_from
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.instance import Instance, table_of, time_of
from qualrun.instances.problem.quantities import SECONDS_IN, Time

_DAY, _SECOND, _NOW = timedelta(days=1), timedelta(seconds=1), timedelta(0)
_MOST_DAYS = 366  # for which a window is repeated
_MOST_ECHOED = 20  # of one tool's windows; `check` lists more
_WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday".split()  # noqa: SIM905
_PERIODS = {0: "once no never", 1: "daily day täglich 每天 毎日 매일", 7: "weekly week wöchentlich 每周 毎週 매주"}
_TYPED = re.compile(r"(.*?)\s*\.\.\s*(\+?)(.*?)(?:\s+(daily|weekly))?", re.IGNORECASE)


class Window(NamedTuple):
    """`after(days)` gives the same window so many days later on the clock."""

    begin: Time
    end: Time
    period: int  # in days, or 0 if it does not repeat
    after: Callable[[int], tuple[Time, Time]]


class Calendar:
    """The windows that have not ended at the start, by tool. Of one that repeats, it has the first such."""

    def __init__(self, grid: Grid, choices: Choices) -> None:
        self.windows: dict[str, list[Window]] = {}
        self._grid, self._choices, self._day = grid, choices, SECONDS_IN["d"] / SECONDS_IN[grid.unit or "min"]

    def read(self, table: Table, tools: list[str], grid: Grid | None = None) -> None:
        """`tools` has each row's. A row may have several windows, as in PM 1 start and PM 2 start."""
        is_own, said = table.layout is MAINTENANCE, dict[str, list[str]]()
        begins, ends, lengths, days, repeats = (_columns(table, k, VAGUE if is_own else CLEAR) for k in OF_A_WINDOW)
        if is_own and table.numbers and not (begins and (ends or lengths)):
            raise InputError(
                f"{table.place}: a window needs its start, and its end or its length; point to them with "
                "--column down_from=HEADING and --column down_until=HEADING or down_for=HEADING"
            )
        shared = [found * len(begins) if len(found) == 1 else found for found in (days, repeats)]
        for row in zip_longest(begins, ends, lengths, *shared):
            columns = {key: column for key, column in zip(OF_A_WINDOW, row, strict=True) if column is not None}
            if row[:2] == (None, None):
                continue
            table.columns["down_from"] = next(iter(columns.values()))  # with only an end, it is down already
            read = partial(self._windows, table, columns, grid or self._grid)
            try:
                found = read() if is_own else read_extra(table, "down_from", read)
            except OverflowError:
                raise InputError(f"{table.place}: a down window lies beyond the calendar") from None
            table.roles.update({c: key if "down_from" in table else "not used" for key, c in columns.items()})
            over = [n for n, window in zip(table.numbers, found, strict=True) if window and window.end <= 0]
            for tool, window in zip(tools, found, strict=True):
                if window and window.end > max(window.begin, 0):
                    self.windows.setdefault(tool, []).append(window)
                    is_shown = len(said.setdefault(tool, [])) < _MOST_ECHOED
                    said[tool].append(self._in_words(window, table.choices.start_at) if is_shown else "")
            if over:
                note(f"{table.place}: over before the start: the window in {spans(over)}")
        for tool, texts in said.items():
            more = f", and {len(texts) - _MOST_ECHOED:,} more times" * (len(texts) > _MOST_ECHOED)
            note(f"{table.place}: tool {shown(tool)} is down {', '.join(texts[:_MOST_ECHOED])}{more}")

    def add_typed(self, tool: str, text: str, place: str, start_at: datetime | None) -> None:
        """A text such as `09:00..12:00 daily` or `22:00..+10 h` is read as a row of the table."""
        if not (parts := _TYPED.fullmatch(text)) or not (parts[1] and parts[3]):
            raise InputError(f"a down time looks like 60..240, 09:00..12:00 or 22:00..+10h daily, not {text!r}")
        row = {"from": parts[1], "length" if parts[2] else "until": parts[3], "repeat": parts[4] or ""}
        choices = replace(self._choices, columns=None, ignore=(), start_at=self._choices.start_at or start_at)
        table = Table.of({key: [cell] for key, cell in row.items()}, place, MAINTENANCE, choices, Faults())
        self.read(table, [tool], self._grid._replace(bare_unit=self._grid.unit))
        table.faults.raise_any()

    def repeated_in(self, instance: Instance) -> Instance:
        """The instance with the later windows of those that repeat."""
        if not any(window.period for own in self.windows.values() for window in own):
            return instance
        table, machines = table_of(instance), list(instance.machines)
        for row, machine in enumerate(machines):
            horizon, longest = (
                time_of(instance, t) for t in (table.horizon, table.processing[:, row].max(initial=0))
            )
            machines[row] = replace(machine, down=(*machine.down, *self._repeats(machine.name, horizon, longest)))
        return replace(instance, machines=tuple(machines))

    def _repeats(self, tool: str, horizon: float, longest: Time) -> list[tuple[Time, Time]]:
        """A tool's later windows, past the end of any plan that would end by the `horizon` without them."""
        windows = [window for window in self.windows.get(tool, ()) if window.period]
        up = 1 - sum((end - begin) / (period * self._day) for begin, end, period, _ in windows)
        # Work may stop early for a window, but two gaps in a row hold more of it than fits into one.
        reach = min(2 * horizon / up if up > 0 else float("inf"), _MOST_DAYS * self._day)
        later: list[tuple[Time, Time]] = []
        for begin, end, period, after in windows:
            later += map(after, range(period, int((reach - begin) / self._day) + period + 1, period))
            if longest > period * self._day - (end - begin) or up <= 0 or horizon > reach:
                warn(
                    f"the windows of tool {shown(tool)} are repeated for {reach / self._day:.0f} days, and may "
                    "leave no room for some jobs; a job that is planned after that does not heed them",
                    "odd-time",
                )
        return later

    def _windows(self, table: Table, columns: dict[str, int], grid: Grid) -> list[Window | None]:
        rows, start = len(table.numbers), table.choices.start_at
        begin, end, length, day, repeat = map(columns.get, OF_A_WINDOW)
        nothing: list[None] = [None] * rows
        froms: Moments = [*nothing] if begin is None else moments_in(table, begin)
        untils: Moments = [*nothing] if end is None else moments_in(table, end, day_ends=True)
        lengths = nothing if length is None else lengths_in(table, length, grid)
        periods = [0] * rows if repeat is None else table.parsed(repeat, _period_in, 0)
        days = nothing if day is None else _days_in(table, day)
        steps = [0] * rows  # the days to the next window of a row that says only a time of day or a weekday
        offsets = nothing if begin is None else times_from_start(table, begin, froms, grid, up=False)
        for index, offset in enumerate(offsets):
            if start:
                clocks = [column is not None and is_time_of_day(table[column][index]) for column in (begin, end)]
                row = _Row(froms[index], untils[index], days[index], (offset or 0) / self._day, *clocks)
                froms[index], untils[index], steps[index] = row.placed(start, (lengths[index] or 0) >= self._day)
        begins = nothing if begin is None else times_from_start(table, begin, froms, grid, up=False)
        ends = nothing if end is None else times_from_start(table, end, untils, grid, up=True)
        for column in (column for column in (begin, end, length) if column is not None):
            warn_of_bare_numbers(table, column, grid)
        if any(froms) or any(untils) or any(periods):
            warn_of_no_unit(grid)

        def after(index: int, skipped: int, days: int) -> tuple[Time, Time]:
            first = self._later(start, begins[index] or 0, froms[index], skipped + days, up=False)
            if (last := ends[index]) is None:
                return first, round(first + (lengths[index] or 0), 9)
            return first, self._later(start, last, untils[index], skipped + days, up=True)

        windows: list[Window | None] = [*nothing]
        for index, (first, last, span, period) in enumerate(zip(begins, ends, lengths, periods, strict=True)):
            last = first + span if last is None and first is not None and span is not None else last
            if first is not None and (last is None or last < first):
                table.fault(
                    "down_from", index, f"this window {'has no end' if last is None else 'ends before it begins'}"
                )
            elif days[index] is not None and not (froms[index] or (first is None and untils[index])):
                table.fault("down_from", index, "beside a day, a window needs the time of day at which it begins")
            elif period == len(_WEEKDAYS) and steps[index] == 1:
                table.fault("down_from", index, "a weekly window needs a date or a weekday")
            elif last is not None and (first is not None or begin is None or is_blank(table[begin][index])):
                step = period or steps[index]
                skipped = step and max(int(-last / self._day) - 1, 0) // step * step
                while step and after(index, skipped, 0)[1] <= 0:
                    skipped += step
                windows[index] = Window(*after(index, skipped, 0), period, partial(after, index, skipped))
        return windows

    def _later(self, start: datetime | None, time: Time, moment: datetime | None, days: int, *, up: bool) -> Time:
        """A moment keeps its time of day when summer time begins or ends."""
        if days and start and moment:
            return self._grid.times(all_from(start, [moment + days * _DAY], late=up)[0], up=up)[0]
        return round(time + days * int(self._day), 9)

    def _in_words(self, window: Window, start: datetime | None) -> str:
        times = [f"{time} {self._grid.unit or ''}".strip() for time in window[:2]]
        with suppress(*OUT_OF_RANGE):
            if start:
                moments = (start.astimezone(UTC) + time * _DAY / self._day + _SECOND / 2 for time in window[:2])
                times = [f"{in_zone(moment, start.tzinfo):%a %Y-%m-%d %H:%M}" for moment in moments]
        return (
            f"from {times[0]} until {times[1]}"
            + {0: "", 1: " and then daily", 7: " and then weekly"}[window.period]
        )


class _Row(NamedTuple):
    """The moments in a window's cells."""

    since: datetime | None
    until: datetime | None
    day: date | int | None  # from a column of its own; a weekday is its number
    offset: float  # in days, of a beginning that is counted from the start
    since_is_clock: bool  # whether it is a time of day without a date
    until_is_clock: bool

    def placed(self, start: datetime, is_long: bool) -> tuple[datetime | None, datetime | None, int]:
        """Its ends with their dates, and in how many days it comes again if it has no date of its own.

        Such a window is put on the last day or weekday on which it began, as it may be under way.
        """
        (since, until, day), step = self[:3], 0
        if until and (until + _SECOND).time() == until.time().min:  # the last second of a day stands for its end
            until += _SECOND
        if isinstance(day, int):
            day, step = start.date() - _DAY * ((start.weekday() - day - 1) % 7 + 1), 7
        if day and since and self.since_is_clock:
            since = datetime.combine(day, since.timetz())
        elif day and until and self.until_is_clock and not since:
            return None, datetime.combine(day, until.timetz()), step
        elif since and self.since_is_clock and until and not self.until_is_clock:
            since = _next(start, since, time_from(start, until) - _SECOND) - _DAY
        elif since and self.since_is_clock and not is_long:  # a day or more would always be under way
            since, step = _next(start, since, _NOW) - _DAY, 1
        if until and self.until_is_clock:
            until = _next(start, until, time_from(start, since) if since else self.offset * _DAY)
        return since, until, step


def _next(start: datetime, clock: datetime, after: timedelta) -> datetime:
    """The first moment with this time of day that lies more than `after` past the start."""
    first = clock + _DAY * ((after - time_from(start, clock)) // _DAY - 1)
    return next(m for m in (first + days * _DAY for days in count()) if time_from(start, m) > after)


def _columns(table: Table, key: str, least: int) -> list[int]:
    """The columns for a key, without those that hold the clock of the date to their left."""
    found = table.fitting(key) or table.fitting(key, least)
    return [column for column in found if column - 1 not in found or not may_have_clock_beside(table, column - 1)]


def _days_in(table: Table, column: int) -> list[date | int | None]:
    """Dates, and weekdays as their numbers."""
    if table.choices.start_at is None:
        raise NeedsStartError(f"{table.where(column)}: a window's day needs --start-at")
    dates = {cell: m.date() for cell, m in zip(table[column], moments_in(table, column), strict=True) if m}

    def day_in(cell: Cell) -> date | int | None:
        word = text_of(cell).casefold().rstrip(".s")
        weekdays = [number for number, name in enumerate(_WEEKDAYS) if len(word) > 2 and name.startswith(word)]
        if not (weekdays or is_blank(cell) or (cell in dates and not is_time_of_day(cell))):
            raise unexpected(cell, "a date, or a weekday such as Mon")
        return weekdays[0] if weekdays else dates.get(cell)

    return table.parsed(column, day_in, None)


def _period_in(cell: Cell) -> int:
    word = "once" if is_blank(cell) else "".join(words_of(text_of(cell))).removeprefix("every")
    for period, words in _PERIODS.items():
        if word in words.split():
            return period
    raise unexpected(cell, "daily, weekly or once")
