"""The one way from a cell to a moment, and from there to a time on the plan's clock."""

import re
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple

from qualrun.instances.files.cells.sheet import Cell, Formatted, is_blank, sample_of, text_of
from qualrun.instances.files.faults import shown, warn
from qualrun.instances.files.meaning.headings import UNITS, clock_unit, unit_word, words_of
from qualrun.instances.files.meaning.tables.counts import notation_of
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import (
    NO_DAY,
    NO_YEARS,
    Moments,
    RowStamps,
    doubt,
    is_placeholder,
    line_at,
    may_have_clock_beside,
    readings_of,
    stamps_of,
    with_suffixes,
    zone_above,
)
from qualrun.instances.files.values.numbers import Amount, Notation, unexpected
from qualrun.instances.files.values.stamps import NO_YEAR, Stamp, stamp_in, stamp_in_number
from qualrun.instances.files.values.zones import all_from, time_from
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.quantities import EXACT, SECONDS_IN, Time, TimeUnit, nearest_time

END_OF_DAY = timedelta(days=1, seconds=-1)

_AT_ONCE = frozenset(("now", "idle", "free"))
_PACKED_CLOCK = re.compile(r"0\d[0-5]\d")  # no count of minutes is written 0630
_NEGATIVE = re.compile(r"[-\u2212\u2013](.+)|(.+)-|\((.+)\)")
_LATELY, _YEAR = timedelta(hours=6), timedelta(days=366)
_TO_THE_SECOND: dict[TimeUnit | None, int] = {"s": 0, "min": 2, "h": 4, "d": 5, None: 2}  # decimal places
_FULL_STAMP = len("2026-03-02 06:00")
_TYPED_PLACES = 3
_MILLION = 1_000_000


class NeedsStartError(InputError):
    """A column holds dates or clock times, and the plan has no start to count from."""


class Grid(NamedTuple):
    """The times that the plan's clock shows. Few decimal places keep a weighted sum within 64 bits."""

    unit: TimeUnit | None
    places: int  # for a time that is worked out
    typed_places: int  # for one that a cell gives in the plan's own unit
    bare_unit: TimeUnit | None = None  # of numbers that state none, if it is not the plan's

    @classmethod
    def to_the_second(cls, unit: TimeUnit | None, places: int, bare_unit: TimeUnit | None) -> "Grid":
        """Steps of a second at most. A typed time keeps at least as many `places` as the families' have."""
        return cls(unit, _TO_THE_SECOND[unit], max(_TYPED_PLACES, _TO_THE_SECOND[unit], places), bare_unit)

    def times(self, microseconds: list[int], *, up: bool) -> list[Time]:
        """Microseconds in the unit, rounded up or down. Without a unit they become minutes."""
        steps, length, sign = 10**self.places, SECONDS_IN[self.unit or "min"] * _MILLION, -1 if up else 1
        ticks = [sign * (sign * span * steps // length) for span in microseconds]
        return [tick / steps if tick % steps else tick // steps for tick in ticks]

    def from_start(
        self, start: datetime | None, moments: Moments | None, rows: int, *, up: bool
    ) -> list[Time | None]:
        """A history's stamps on the plan's clock, as far as there are a start and stamps."""
        if not (start and moments):
            return [None] * rows
        times = iter(self.times(all_from(start, filter(None, moments), late=False)[0], up=up))
        return [next(times) if moment else None for moment in moments]

    def rounded(self, number: int | Decimal, *, up: bool, places: int | None = None) -> Time:
        """A number in the unit, rounded up or down. Digits beyond the ninth place are a float's noise."""
        step = Decimal(1).scaleb(-(self.places if places is None else places))
        near = Decimal(str(nearest_time(Decimal(number))))
        return nearest_time(near.quantize(step, "ROUND_CEILING" if up else "ROUND_FLOOR", EXACT))

    def of(self, amount: Amount, *, up: bool) -> Time:
        """A number that may have a unit of its own."""
        if amount.unit in (None, self.unit) or not amount.number:
            if type(amount.number) is int:
                return amount.number
            return self.rounded(amount.number, up=up, places=self.typed_places)
        if self.unit is None or amount.unit is None:
            raise InputError("the families' times have no unit to convert this one into; give --time-unit")
        return self.rounded(EXACT.divide(amount.number * SECONDS_IN[amount.unit], SECONDS_IN[self.unit]), up=up)


def moments_in(table: Table, column: int, *, day_ends: bool = False, are_spans: bool = False) -> Moments:
    """The moment in each cell that has a date or a time of day. A bare date is the start of its day, or its end.

    A time of day lies within half a day of the start, and without a start on NO_DAY.
    """
    moments, *others = readings_in(table, column, day_ends=day_ends, are_spans=are_spans)
    if any(other != moments for other in others):
        raise InputError(doubt(table, column))
    return moments


def readings_in(table: Table, column: int, *, day_ends: bool, are_spans: bool = False) -> list[Moments]:
    """The same under each order of day and month that the column allows."""
    if plain := _plain_moments(table, column, day_ends):
        return [plain]
    stamps, start = (
        _stamps(table, column, are_spans or _is_span(table.heading_with_unit(column))),
        table.choices.start_at,
    )
    readings = list(readings_of(table, RowStamps((column,), stamps, has_days=True, has_clocks=True)).values())
    are_dates = not any(stamp and stamp.clock for stamp in stamps)  # many systems write a bare date as midnight
    for moments in readings:
        for index, (stamp, moment) in enumerate(zip(stamps, moments, strict=True)):
            if stamp and moment and not stamp.day and start:
                moments[index] = nearest(start, moment)
            elif stamp and moment and stamp.day and day_ends and (are_dates or stamp.clock is None):
                moments[index] = moment + END_OF_DAY
    return readings


def _plain_moments(table: Table, column: int, day_ends: bool) -> Moments:
    """The same, many times faster, for a column of a workbook's dates or of ISO text that has no zones."""
    cells, bare = table[column], END_OF_DAY if day_ends else timedelta(0)
    if zone_above(table, column) or with_suffixes(table, column) is not cells:
        return []
    moments: Moments = []
    try:
        for cell in cells:
            if type(cell) is str and len(cell) in (16, 19) and cell[10] in " T" and cell[13] == ":":
                cell = datetime.fromisoformat(cell)
            if type(cell) is datetime and not cell.tzinfo:
                moments.append(cell if NO_YEAR < cell.year not in NO_YEARS else None)
            elif type(cell) is date:
                moments.append(
                    datetime.combine(cell, time()) + bare if NO_YEAR < cell.year not in NO_YEARS else None
                )
            elif cell == "":
                moments.append(None)
            else:
                return []
    except ValueError:
        return []
    has_clocks = any(m and type(c) is not date and m.time() != time() for c, m in zip(cells, moments, strict=True))
    return moments if has_clocks else []


def _is_span(heading: str) -> bool:
    """Whether a heading says that its times are lengths, as "Free in" and "ETA (min)" do."""
    words = words_of(heading)
    return bool(unit_word(heading) and not clock_unit(heading)) or not {
        "in",
        "after",
        "remaining",
        "left",
    }.isdisjoint(words)


def _stamps(table: Table, column: int, are_spans: bool) -> list[Stamp | None]:
    cells = table[column]
    if may_have_clock_beside(table, column) and (line := line_at(table, column)) and len(line.columns) > 1:
        table.roles[line.columns[1]] = f"the clock of {shown(table.heading(column))}"
        days, clocks = (stamps_of(table, one) for one in line.columns)
        rows = zip(line.stamps, days, clocks, cells, table[line.columns[1]], strict=True)
        return [
            both or (day._replace(clock=None) if day and is_blank(right) else clock if is_blank(left) else None)
            for both, day, clock, left, right in rows
        ]
    stamps = stamps_of(table, column, numbers=not unit_word(table.heading(column)) and _are_stamps(table, column))
    if are_spans:
        return [stamp if stamp and stamp.day else None for stamp in stamps]
    if any(_PACKED_CLOCK.fullmatch(str(cell)) for cell in set(cells)):
        spelt: list[Cell] = [re.sub(r"^(\d\d)(\d\d)$", r"\1:\2", str(cell)) for cell in cells]
        return stamps_of(table, column, numbers=False, cells=spelt)
    return stamps


def _are_stamps(table: Table, column: int) -> bool:
    """Whether the numbers in a column are dates, as 46083.25 is in a spreadsheet: all lie near the start."""
    numbers = [
        c for c in sample_of(table[column]) if re.fullmatch(r"[\d.,]*[1-9][\d.,]*", text_of(c)) and not stamp_in(c)
    ]
    days = [stamp.day if (stamp := stamp_in_number(cell)) else None for cell in numbers]
    start = table.choices.start_at
    return all(isinstance(day, date) and (not start or abs(day - start.date()) <= _YEAR) for day in days)


def nearest(start: datetime, clock: datetime) -> datetime:
    """A time of day, given on NO_DAY, on the day that brings it closest to the start."""
    day = (start.astimezone(clock.tzinfo) if clock.tzinfo else start).date()
    moments = (clock + (day - NO_DAY) + timedelta(days) for days in (1, 0, -1))
    return min(moments, key=lambda moment: abs(time_from(start, moment)))


def is_time_of_day(cell: Cell) -> bool:
    """Whether a cell has a clock and no date."""
    return (stamp := stamp_in(cell)) is not None and not stamp.day


def times_from_start(
    table: Table, column: int, moments: Moments, grid: Grid, *, up: bool, is_signed: bool = True
) -> list[Time | None]:
    """A column's `moments`, and the lengths of time in its other cells, on the plan's clock."""
    start, cells = table.choices.start_at, table[column]
    stamped = list(dict.fromkeys(filter(None, moments)))
    if stamped and start is None:
        index = moments.index(stamped[0])
        raise NeedsStartError(
            f"{table.where(column, index)}: {shown(cells[index])} needs --start-at; "
            "for a time from the start, write it like 90 min"
        )
    spans, doubtful = all_from(start, stamped, late=up) if start else ([], [])
    if doubtful:
        warn(
            f"{table.where(column)}: summer time makes the clocks skip or repeat {doubtful[0]}, and it is taken as "
            f"the {'later' if up else 'earlier'} time; add an offset such as +01:00",
            "summer-time",
        )
    times: dict[datetime | None, Time] = dict(zip(stamped, grid.times(spans, up=up), strict=True))
    rest = ["" if moment else cell for moment, cell in zip(moments, cells, strict=True)]
    lengths = lengths_in(table, column, grid, up=up, cells=rest, is_signed=is_signed, is_moment=True)
    return list(map(times.get, moments, lengths))


def warn_of_assumptions(
    table: Table, column: int, moments: Moments, grid: Grid, *, needs_clocks: bool = False
) -> None:
    """Say what a column of moments leaves open: its unit, the day of a clock, or the clock of a day to come."""
    start = table.choices.start_at
    warn_of_bare_numbers(table, column, grid)
    if start is None or not any(moments):
        return
    warn_of_no_unit(grid)
    loose = {
        c: m
        for c, m in zip(table[column], moments, strict=True)
        if m and type(c) is not datetime and len(str(c)) < _FULL_STAMP
    }
    for cell, moment in loose.items():
        if is_time_of_day(cell) and time_from(start, moment) < -_LATELY:
            warn(
                f"{table.where(column)}: {shown(cell)} is taken for {moment}, before the start; add the date",
                "odd-time",
            )
            return
        if needs_clocks and moment.time() == time() and moment.date() >= start.date() and ":" not in str(cell):
            warn(
                f"{table.where(column)}: {shown(cell)} has no time of day, and is taken for 00:00; add it",
                "odd-time",
            )
            return


def warn_of_no_unit(grid: Grid) -> None:
    """Say that clock times are set against times that state no unit."""
    if grid.unit is None:
        message = "the times have no unit, so the clock takes them as minutes; --time-unit states the unit"
        warn(message, "assumed-unit", ("--time-unit", "min"))


def lengths_in(
    table: Table,
    column: int,
    grid: Grid,
    *,
    up: bool = True,
    cells: list[Cell] | None = None,
    is_signed: bool = False,
    is_moment: bool = False,
    heading: str | None = None,
) -> list[Time | None]:
    """A column's lengths of time, or those of `cells` in its place. `heading` may stand for its own."""
    heading, cells = heading or table.heading_with_unit(column), table[column] if cells is None else cells
    if not sample_of(cells, 1):
        return [None] * len(cells)
    stated, clock = UNITS.get(unit_word(heading) or "", grid.bare_unit), clock_unit(heading)
    notation = notation_of(table, column)

    def length_in(cell: Cell) -> Time | None:
        if is_blank(cell) or (is_moment and is_placeholder(cell)):
            return None
        if is_moment and text_of(cell).casefold() in _AT_ONCE:
            return 0
        form = clock or ("h" if stated == "h" else None)
        try:
            number, own = signed_amount(cell, notation, form) if is_signed else notation.amount(cell, form)
        except InputError as error:
            if is_signed and "a time of 0 or more" in str(error):
                raise unexpected(cell, "a date and time, or a time from the start") from None
            raise
        return grid.of(Amount(number, own or stated), up=up)

    return table.parsed(column, length_in, None, cells)


def warn_of_bare_numbers(table: Table, column: int, grid: Grid, heading: str = "") -> None:
    """Say that numbers without a unit take that of the families."""
    heading, unit = heading or table.heading_with_unit(column), grid.unit
    numbers = [
        c
        for c in sample_of(table[column])
        if not _PACKED_CLOCK.fullmatch(str(c)) and re.fullmatch(r"-?\d*[.,]?\d+", text_of(c)) and c not in (0, "0")
    ]
    if unit and numbers and not unit_word(heading) and not grid.bare_unit and not stamp_in_number(numbers[0]):
        warn(
            f"{table.where(column)} has no unit and is read in {unit}, like the families' times; if that is wrong, "
            "end the heading with (s), (min) or (h)",
            "assumed-unit",
            ("--time-unit", unit),
        )


def signed_amount(cell: Cell, notation: Notation, clock: TimeUnit | None) -> Amount:
    """A number or a duration that may be negative. Reports write minus 2 also as 2- and as (2)."""
    if isinstance(cell, Formatted) and cell.number < 0:
        cell = cell.number
    size: Cell = cell
    if isinstance(cell, int | float | timedelta):
        size = cell if cell == abs(cell) else -cell
    elif isinstance(cell, str) and (negative := _NEGATIVE.fullmatch(cell)):
        size = "".join(negative.groups(""))
    number, unit = notation.amount(size, clock)
    return Amount(number if size == cell else -number, unit)
