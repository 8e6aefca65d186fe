"""When each tool is free: a time from the start, a date and time, or a time of day."""

import re
from datetime import datetime, timedelta
from decimal import Decimal

from qualrun.instances.files.cells.sheet import Cell, text_of
from qualrun.instances.files.faults import shown, warn
from qualrun.instances.files.meaning.headings import UNITS, clock_unit, unit_word, words_of
from qualrun.instances.files.meaning.tables.counts import notation_of
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import Timeline, doubt, line_at, readings_of, time_from
from qualrun.instances.files.meaning.units import rounded_up
from qualrun.instances.files.meaning.values.numbers import Amount
from qualrun.instances.files.meaning.values.stamps import stamp_in
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.quantities import SECONDS_IN, Time, TimeUnit, nearest_time

_AT_ONCE = frozenset(("", "-", "now", "idle", "free"))
_PACKED_CLOCK = re.compile(r"0\d[0-5]\d")  # no count of minutes is written 0630
_LATELY, _FAR = timedelta(hours=6), timedelta(days=30)
_PLACES = 3  # of a time that has to be rounded into the families' unit


def free_times(table: Table, unit: TimeUnit | None) -> list[Time]:
    """The column `free_at` as times from the start, in the families' unit."""
    heading, start, notation = table.heading("free_at"), table.choices.start_at, notation_of(table)
    stated, clock = UNITS.get(unit_word(heading) or ""), clock_unit(heading)
    is_span = bool(stated and not clock) or not {"in", "after"}.isdisjoint(words_of(heading))
    are_packed = not is_span and any(_PACKED_CLOCK.fullmatch(str(cell)) for cell in table["free_at"])
    if (line := line_at(table, table.columns["free_at"])) and len(line.columns) > 1:
        table.roles[line.columns[1]] = "free_at"
        pairs = zip(*map(table.__getitem__, line.columns), strict=True)
        table["free_at"][:] = [f"{str(day).removesuffix(' 00:00:00')} {clock}".strip() for day, clock in pairs]
    dated = _dated(table)

    def amount_in(cell: Cell) -> Amount:
        is_clock = are_packed and len(str(cell)) == 4 and str(cell).isdecimal()
        stamp = stamp_in(f"{str(cell)[:2]}:{str(cell)[2:]}" if is_clock else cell)
        if stamp is None or (is_span and not stamp.day):
            cell = 0 if text_of(cell).casefold() in _AT_ONCE else cell
            number, own = notation.amount(cell, clock or ("h" if stated == "h" else None))
            return Amount(number, own or stated)
        if start is None:
            raise InputError(f"{shown(cell)} needs --start-at; for a time from the start, write it like 90 min")
        moment = dated[cell] or _nearest(start, stamp.clock or timedelta(0))
        if not stamp.day and time_from(start, moment) < -_LATELY:
            warn(f"{table.where('free_at')}: {shown(cell)} is taken for {moment}, before the start; add the date")
        return Amount(Decimal(str(max(time_from(start, moment).total_seconds(), 0))), "s")

    def time_in(cell: Cell) -> Time:
        number, own = amount_in(cell)
        if (own or unit) and number * SECONDS_IN[own or unit or "s"] > _FAR.total_seconds():
            warn(f"{table.where('free_at')}: {shown(cell)} is read as over {_FAR.days} days from the start")
        if own is None or own == unit or not number:
            return nearest_time(Decimal(number))
        if unit is None:
            raise InputError("the families' times have no unit to convert this one into; give --time-unit")
        return rounded_up(number * SECONDS_IN[own], unit, _PLACES)

    return table.parsed("free_at", time_in, 0)


def _dated(table: Table) -> dict[Cell, datetime | None]:
    """The moment in each cell that has a date."""
    column = table.columns["free_at"]
    stamps = [stamp if stamp and stamp.day else None for stamp in map(stamp_in, table[column])]
    moments, *others = readings_of(table, Timeline((column,), stamps, has_days=True, has_clocks=True)).values()
    if any(other != moments for other in others):
        raise InputError(doubt(table, column))
    return dict(zip(table[column], moments, strict=True))


def _nearest(start: datetime, clock: timedelta) -> datetime:
    """A time of day lies within half a day of the start."""
    midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
    return min((midnight + clock + timedelta(days) for days in (1, 0, -1)), key=lambda one: abs(one - start))
