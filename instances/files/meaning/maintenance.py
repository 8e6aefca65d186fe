"""Maintenance windows, beside the tools or in a table of their own."""

from datetime import timedelta
from itertools import zip_longest
from typing import TypeAlias

from qualrun.instances.files.cells.sheet import is_blank
from qualrun.instances.files.limits import MOST_ROWS
from qualrun.instances.files.meaning.headings import CLEAR, VAGUE
from qualrun.instances.files.meaning.tables.header import Layout
from qualrun.instances.files.meaning.tables.leftovers import read_extra
from qualrun.instances.files.meaning.tables.moments import (
    END_OF_DAY,
    Grid,
    is_time_of_day,
    lengths_in,
    moments_in,
    times_from_start,
    warn_of_bare_numbers,
)
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import Moments, may_have_clock_beside
from qualrun.instances.files.values.zones import time_from
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.quantities import Time

Window: TypeAlias = tuple[Time, Time]
Windows: TypeAlias = dict[str, list[Window]]

MAINTENANCE = Layout(
    "maintenance windows", ("machine",), (), "--maintenance-sheet", "maintenance pm down downtime windows calendar",
    MOST_ROWS, extra=("down_from", "down_until", "down_for"),
)  # fmt: skip

_DAY = timedelta(days=1)


def windows_in(table: Table, tools: list[str], grid: Grid) -> Windows:
    """The windows that end after the start, by tool. A row may have several, as in PM 1 start and PM 2 start."""
    is_own = table.layout is MAINTENANCE
    begins, ends, lengths = (_columns(table, key, VAGUE if is_own else CLEAR) for key in MAINTENANCE.extra)
    if is_own and table.numbers and not (begins and (ends or lengths)):
        raise InputError(
            f"{table.place}: a window needs its start, and its end or its length; point to them with "
            "--column down_from=HEADING and --column down_until=HEADING or down_for=HEADING"
        )
    windows: Windows = {tool: [] for tool in tools}
    for begin, end, length in zip_longest(begins, ends, lengths):
        if begin is None and end is None:
            continue
        table.columns["down_from"] = end if begin is None else begin  # with only an end, it is down already
        keys = {
            column: key
            for key, column in zip(MAINTENANCE.extra, (begin, end, length), strict=True)
            if column is not None
        }
        table.roles.update(keys)

        def read(columns: tuple[int | None, ...] = (begin, end, length)) -> list[Window | None]:
            return _windows(table, grid, *columns)

        found = read() if is_own else read_extra(table, "down_from", read)
        if "down_from" not in table:
            table.roles.update(dict.fromkeys(keys, "not used"))
        for tool, window in zip(tools, found, strict=True):
            windows[tool] += [window] if window and window[1] > max(window[0], 0) else []
    return windows


def _columns(table: Table, key: str, least: int) -> list[int]:
    """The columns for a key, without those that hold the clock of the date to their left."""
    found = table.fitting(key) or table.fitting(key, least)
    return [column for column in found if column - 1 not in found or not may_have_clock_beside(table, column - 1)]


def _windows(
    table: Table, grid: Grid, begin: int | None, end: int | None, length: int | None
) -> list[Window | None]:
    count, start = len(table.numbers), table.choices.start_at
    froms: Moments = [None] * count if begin is None else moments_in(table, begin)
    untils: Moments = [None] * count if end is None else moments_in(table, end, day_ends=True)
    for index, (since, until) in enumerate(zip(froms, untils, strict=True) if start else ()):
        # Times of day give the next window that has not ended, and it may run over midnight.
        floats = [c is not None and is_time_of_day(table[c][index]) for c in (begin, end)]
        if until and (until + timedelta(seconds=1)).time() == until.time().min:
            until += _DAY - END_OF_DAY
        if start and until and floats[1]:
            after = time_from(start, since) if since and not floats[0] else timedelta(0)
            until += _DAY * ((after - time_from(start, until)) // _DAY + 1)
        if start and since and until and floats[0]:
            froms[index] = since - _DAY * ((time_from(start, since) - time_from(start, until)) // _DAY + 1)
        elif start and since and floats[0] and time_from(start, since) < -_DAY / 4:
            froms[index] = since + _DAY
        untils[index] = until
    nothing: list[Time | None] = [None] * count
    begins = nothing if begin is None else times_from_start(table, begin, froms, grid, up=False)
    ends = nothing if end is None else times_from_start(table, end, untils, grid, up=True)
    lengths = nothing if length is None else lengths_in(table, length, grid)
    for column in (begin, end, length):
        if column is not None:
            warn_of_bare_numbers(table, column, grid)
    windows: list[Window | None] = []
    for index, (first, last, span) in enumerate(zip(begins, ends, lengths, strict=True)):
        if last is None and first is not None and span is not None:
            last = round(first + span, 9)
        is_unread = first is None and begin is not None and not is_blank(table[begin][index])
        if first is not None and (last is None or last < first):
            table.fault(
                "down_from",
                index,
                "this window has no end" if last is None else "this window ends before it begins",
            )
        windows.append(None if last is None or is_unread or last < (first or 0) else (max(first or 0, 0), last))
    return windows
