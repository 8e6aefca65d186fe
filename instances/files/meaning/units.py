"""The columns of times, brought to one unit."""

import re
from collections.abc import Mapping
from datetime import time as clock_time
from datetime import timedelta
from decimal import ROUND_CEILING, Decimal
from functools import partial

from qualrun.instances.files.cells.sheet import Cell, text_of
from qualrun.instances.files.faults import shown, warn
from qualrun.instances.files.meaning.headings import LIMITS, TIMES, UNITS, clock_unit, unit_word, words_of
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.values.numbers import Amount, Notation, duration_of
from qualrun.instances.problem.quantities import (
    DECIMAL_PLACES,
    EXACT,
    LARGEST,
    SECONDS_IN,
    Time,
    TimeUnit,
    nearest_time,
)

_OTHER_UNITS = frozenset(("ms", "msec", "milliseconds", "week", "weeks", "wk", "shift", "shifts", "dd"))
_LONG_UNITS = "|".join(word for word in UNITS if word not in ("m", "d"))
_UNIT_IN_A_TITLE = re.compile(rf"(?i)(?:\b(?:in|en|units?:?) |[(\[]|[单單単]位.?)(?:{_LONG_UNITS})(?![\w-])")
_LENGTHS = (*TIMES, "per_wafer")
_UNIT_LIKE = re.compile(r"[^\d]{0,20}")


def take_units_row(table: Table) -> dict[str, str]:
    """Remove a row of units from below the headings, and return its cells by key."""
    row = {key: str(table[key][0]) for key in table.columns if table.numbers}
    words = {key: words_of(text) for key, text in row.items()}
    stated = any(word in UNITS for key in _LENGTHS for word in words.get(key, ()))
    unnamed = set(words.get("family", ())) <= {"unit", "units", "text", "name"}
    if row and (stated or unnamed) and all(map(_UNIT_LIKE.fullmatch, row.values())):
        table.drop({0})
    else:  # a limit may have its unit above its heading
        above = dict(enumerate(map(str, table.header.above)))
        row = {key: text for key in LIMITS if (text := above.get(table.columns.get(key, -1), "")).lower() in UNITS}
        words = {key: words_of(text) for key, text in row.items()}
    for key in ("jobs", *LIMITS):
        if any(word in UNITS and len(word) > 1 for word in words.get(key, ())) or words.get(key) in (
            ("h",),
            ("d",),
        ):
            if key in LIMITS and LIMITS[key] not in table:
                table.columns[LIMITS[key]], row[LIMITS[key]] = table.columns.pop(key), row.pop(key)
            else:
                table.fault(key, None, f"this column counts jobs, but its unit is {shown(row[key])}")
    return row


def read_times(
    table: Table,
    notation: Notation,
    units_row: dict[str, str],
    default: TimeUnit | None,
    limits: Mapping[str, list[Cell]],
) -> tuple[dict[str, list[Time]], TimeUnit | None]:
    """The times by key, and their unit: the columns' own if they agree, else minutes if exact, else seconds.

    `limits` has the cells of `valid_for` and `age`, which take the unit of the others if they can.
    """
    lengths = [key for key in _LENGTHS if key in table]
    cells = {key: table[key] for key in lengths} | dict(limits)
    stated = {key: stated_unit(table, key, units_row) or default for key in cells}
    amounts = {}
    for key, column in cells.items():
        clock = clock_unit(f"{table.heading(key)} {units_row.get(key, '')}")
        _check_clock_format(table, key, clock, column)
        parse = partial(notation.amount, clock=clock or ("h" if stated[key] == "h" else None))
        amounts[key] = table.parsed(key, parse, Amount(0), column)
    distinct = {key: set(column) for key, column in amounts.items()}
    headed = {unit for key in lengths if (unit := stated[key])}
    own = {amount.unit for key in lengths for amount in distinct[key] if amount.unit}
    of_limits = {unit for key in limits for a in distinct[key] if a.number and (unit := a.unit or stated[key])}
    for key in cells:
        if not stated[key] and (headed or own or of_limits) and any(a.number and not a.unit for a in distinct[key]):
            stated[key] = _assumed_unit(table, key, headed)
    every = [(amount, stated[key]) for key in cells for amount in distinct[key]]
    unit = _common_unit(headed | own, headed, every)
    if of_limits and not (unit and all(_is_exact(_converted(*one, unit)) for one in every)):
        unit = _common_unit(headed | own | of_limits, headed, every)
    if not any(stated.values()) and not own and (named := _UNIT_IN_A_TITLE.search(table.title())):
        warn(
            f"{table.place}: the title says {shown(named[0])}, but the times are read without a unit; "
            "give --time-unit, or end each heading with its own",
            "assumed-unit",
        )
    times: dict[str, list[Time]] = {}
    rounded: list[tuple[int, str, Time]] = []
    for key in cells:
        exact = {amount: _converted(amount, stated[key], unit) for amount in distinct[key]}
        nearest = {a: number if isinstance(number, int) else nearest_time(number) for a, number in exact.items()}
        times[key] = list(map(nearest.__getitem__, amounts[key]))
        inexact = {a for a, time in nearest.items() if time is not exact[a] and Decimal(repr(time)) != exact[a]}
        rounded += [(i, key, nearest[a]) for i, a in enumerate(amounts[key] if inexact else ()) if a in inexact]
        for index, time in enumerate(times[key] if max(nearest.values(), default=0) > LARGEST else ()):
            if time > LARGEST:
                table.fault(key, index, "this time is too large for 64-bit arithmetic")
    if rounded:
        index, key, time = min(rounded)
        others = f", and so were {len(rounded) - 1:,} more" if len(rounded) > 1 else ""
        warn(
            f"{table.where(key, index)}: {shown(cells[key][index])} was rounded to {time}"
            f"{f' {unit}' if unit else ''}{others}; times keep {DECIMAL_PLACES} decimal places",
            "rounded",
        )
    return times, unit


def _check_clock_format(table: Table, key: str, clock: TimeUnit | None, cells: list[Cell]) -> None:
    """Cells that do not have the format that their heading spells. A spreadsheet takes a typed 05:30 for hours."""
    distinct = dict.fromkeys(cells if clock else ())
    spans = [duration_of(cell) for cell in distinct if isinstance(cell, clock_time | timedelta)]
    texts = (re.fullmatch(r"(\d{1,6}):(\d\d):(\d\d)", cell) for cell in distinct if isinstance(cell, str))
    spans += [timedelta(hours=int(text[1]), minutes=int(text[2]), seconds=int(text[3])) for text in texts if text]
    if clock == "min" and spans and max(spans) >= timedelta(hours=1) and not any(s.seconds % 60 for s in spans):
        table.fault(
            key,
            None,
            f"the heading says minutes and seconds, but the cells hold hours, such as {max(spans)}; "
            "type 5 min 30 s as 0:05:30, or end the heading with (h:mm)",
        )
    if bare := [cell for cell in distinct if re.fullmatch(r"\d*[.,]\d+", text_of(cell))]:
        warn(
            f"{table.where(key)}: {shown(bare[0])} has no colon, and is read as a decimal number in {clock}; "
            "if that is wrong, write it as the heading says",
            "assumed-unit",
        )


def stated_unit(table: Table, key: str, units_row: dict[str, str]) -> TimeUnit | None:
    """The unit in a column's heading, in the row below it or in a heading above it."""
    heading, below = table.heading(key), units_row.get(key, "")
    word = unit_word(heading)
    processing = words_of(table.heading("processing")) if "processing" in table else ()
    if key == "setup" and word == "s" and "p" in processing[1:] and "s" not in processing:
        word = None  # beside "Processing (p)", "Setup (s)" gives the paper's symbol
    word = (
        word or unit_word(f"unit {below}") or unit_word(f"unit {_group_above(table, key) if key in TIMES else ''}")
    )
    if other := _OTHER_UNITS.intersection(words_of(f"{heading} {below}")) or (
        not word
        and key in TIMES
        and len({units_row.get(k) for k in TIMES if k in table}) > 1
        and set(words_of(below))
    ):
        table.fault(key, None, f"unknown unit {shown(min(other))}; the units are s, min, h and d")
    return UNITS[word] if word else None


def _group_above(table: Table, key: str) -> Cell:
    """The text over a column's heading, such as "Times (min)". One cell may span the columns to its right."""
    above, index = table.header.above, table.columns[key]
    first = min(table.columns[time] for time in TIMES if time in table)
    spanning = (above[i] for i in range(min(index, len(above) - 1), max(first, 1) - 1, -1) if above[i] != "")
    words = words_of(str(next(spanning, "")))
    return " ".join(words) if len(words) <= 3 else ""


def _assumed_unit(table: Table, key: str, headed: set[TimeUnit]) -> TimeUnit | None:
    remedy = "end the heading with (s), (min) or (h), or give --time-unit"
    if len(headed) != 1:
        table.fault(key, None, f"these numbers have no unit, while other times have one; {remedy}")
        return None
    (unit,) = headed
    warn(
        f"{table.where(key)} has no unit and is read in {unit}, like the other times; if that is wrong, {remedy}",
        "assumed-unit",
        ("--time-unit", unit),
    )
    return unit


def _common_unit(
    units: set[TimeUnit], headed: set[TimeUnit], amounts: list[tuple[Amount, TimeUnit | None]]
) -> TimeUnit | None:
    if not units or (units == headed and len(units) == 1):
        return next(iter(units), None)
    in_minutes = (_converted(a, "s", "min") for a, column in amounts if (a.unit or column) == "s")
    return "min" if all(map(_is_exact, in_minutes)) else "s"


def _is_exact(number: int | Decimal) -> bool:
    return isinstance(number, int) or Decimal(repr(nearest_time(number))) == number


def _converted(amount: Amount, column: TimeUnit | None, target: TimeUnit | None) -> int | Decimal:
    unit = amount.unit or column
    if unit is None or target is None or unit == target:
        return amount.number
    return EXACT.divide(EXACT.multiply(amount.number, SECONDS_IN[unit]), SECONDS_IN[target])


def rounded_up(seconds: int | Decimal, unit: TimeUnit, places: int) -> Time:
    """Seconds in another unit, rounded up to so many decimal places."""
    exact = EXACT.divide(seconds, SECONDS_IN[unit])
    return nearest_time(exact.quantize(Decimal(1).scaleb(-places), ROUND_CEILING, EXACT))
