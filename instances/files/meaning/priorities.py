"""The order of the lots within a family, and their due times."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from itertools import compress
from typing import Any

from qualrun.instances.files.cells.sheet import Cell, Formatted, is_error, text_of
from qualrun.instances.files.faults import listed, note, shown, spans, warn
from qualrun.instances.files.meaning.names import in_natural_order
from qualrun.instances.files.meaning.tables.choices import flag, plain
from qualrun.instances.files.meaning.tables.counts import notation_of
from qualrun.instances.files.meaning.tables.leftovers import sample_of
from qualrun.instances.files.meaning.tables.selection import column_named
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import (
    Moments,
    Timeline,
    doubt,
    instant,
    line_at,
    readings_of,
    unreadable,
)
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.files.meaning.values.numbers import Notation, states_time, unexpected
from qualrun.instances.files.meaning.values.stamps import Stamp, stamp_in
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.quantities import SECONDS_IN

_DESCENDING, _ASCENDING = ":desc", ":asc"
_BLANK = frozenset(("", "-", "n/a", "nan", "nat", "none", "null"))
_NEGATIVE = re.compile(r"[-\u2212\u2013](.+)|(.+)-|\((.+)\)")
_END_OF_DAY = timedelta(days=1, seconds=-1)


def rows_in_order(table: Table, order_by: Sequence[str], families: list[str]) -> Iterable[int]:
    """The rows, sorted by each of `order_by` in turn. An empty cell comes last."""
    order = list(range(len(table.numbers)))
    if not order_by:
        _note_unheeded_priority(table, families)
    for choice in reversed(order_by):
        name, values, is_descending = choice, "", False
        if column_named(table, choice) is None:
            name, _, values = choice.partition("=")
            is_descending = name.lower().endswith(_DESCENDING)
            name = name.rpartition(":")[0] if is_descending or name.lower().endswith(_ASCENDING) else name
        column = column_named(table, name)
        if column is None:
            headings = listed(filter(None, table.header.texts), 25)
            raise InputError(
                f"--order-by: {table.place} has no column {shown(name)} among {headings}; "
                "give the flag once for each column, and COLUMN:desc for the highest first"
            )
        orders = [_sorted(order, keys, is_descending) for keys in _sort_keys(table, column, values)]
        if any(
            sorted(o, key=families.__getitem__) != sorted(orders[0], key=families.__getitem__) for o in orders[1:]
        ):
            raise InputError(doubt(table, column))
        order = orders[0]
        table.sifted.update([column] * (column not in table.roles))
        table.roles.setdefault(column, "--order-by")
    return order


def due_times(table: Table, lots: list[str]) -> dict[str, datetime]:
    """When each lot is due, if a column says so beyond doubt."""
    columns = [column for column in table.spare() if says(table.heading(column), "due")]
    columns.sort(key=lambda column: says(table.heading(column), "start"))
    if "due" in table:
        columns = [table.columns["due"], *columns * (not table.choices.keys_for(table.heading("due")))]
    tell = warn if table.choices.start_at else note
    for column in columns:
        if exact := _exact_moments(table, column):
            table.columns["due"] = column
            return dict(compress(zip(lots, exact, strict=True), exact))  # type: ignore[arg-type]
        if (line := line_at(table, column)) and line.has_days:
            break
    else:
        for column in columns[:1] if table.choices.start_at else ():
            sample = sample_of(table[column])
            if sample and ("due" in table or any(map(stamp_in, sample))):
                warn(f"{table.where(column)} holds no dates, so late lots are not marked")
        return {}
    try:
        moments, *others = _deadlines(table, line)
        if any(other != moments for other in others):
            raise InputError(doubt(table, line.columns[0]))
    except InputError as error:
        tell(f"late lots are not marked: {error}")
        return {}
    if bad := {table.numbers[index] for _, index in unreadable(table, line)}.union(_worded(table, line)):
        tell(f"{table.where(line.columns[0])}: no date in {spans(bad)}, so those lots are never marked late")
    table.columns["due"] = line.columns[0]
    table.roles.update(dict.fromkeys(line.columns, "due"))
    return {lot: moment for lot, moment in zip(lots, moments, strict=True) if moment}


def _deadlines(table: Table, line: Timeline) -> list[Moments]:
    """The moments under each reading. A date without a time is the end of its day."""
    if len(line.columns) > 1:
        cells = zip(line.stamps, *map(table.__getitem__, line.columns), strict=True)
        line = line._replace(stamps=[_day_in(day) if clock == "" else stamp for stamp, day, clock in cells])
    return [
        [
            moment + _END_OF_DAY if moment and stamp and (stamp.clock is None or not line.has_clocks) else moment
            for moment, stamp in zip(moments, line.stamps, strict=True)
        ]
        for moments in readings_of(table, line).values()
    ]


def _day_in(cell: Cell) -> Stamp | None:
    return stamp._replace(clock=None) if (stamp := stamp_in(cell)) and stamp.day else None


def _worded(table: Table, line: Timeline) -> list[int]:
    """The rows that have a word, such as ASAP, among dates."""
    rows = zip(table.numbers, table[line.columns[0]], line.stamps, strict=True)
    return [
        n for n, cell, stamp in rows if not stamp and str(cell).isalpha() and str(cell).casefold() not in _BLANK
    ]


def _exact_moments(table: Table, column: int) -> list[datetime | None]:
    """A workbook's column of dates with times, which needs no parsing. It gives midnight as a bare date."""
    cells = table[column]
    if datetime not in (kinds := {type(cell) for cell in cells if cell != ""}) or not kinds <= {date, datetime}:
        return []
    return [
        cell if isinstance(cell, datetime) else datetime.combine(cell, time()) if isinstance(cell, date) else None
        for cell in cells
    ]


def _sorted(order: list[int], keys: Sequence[Any], is_descending: bool) -> list[int]:
    known = sorted(
        (index for index in order if keys[index] is not None), key=keys.__getitem__, reverse=is_descending
    )
    return known + [index for index in order if keys[index] is None]


def _sort_keys(table: Table, column: int, values: str) -> list[Sequence[Any]]:
    """A key for each row. Dates whose day and month are in doubt give one list for each reading."""
    cells = table[column]
    for index, cell in enumerate(cells):
        if is_error(cell):
            table.fault(column, index, str(unexpected(cell, "a value for --order-by")))
    distinct = {cell: text_of(cell) for cell in dict.fromkeys(cells) if text_of(cell).casefold() not in _BLANK}
    if values:
        ranks = {plain(value): rank for rank, value in enumerate(values.split(","))}
        others = [text for text in distinct.values() if plain(text) not in ranks]
        if others and (len(ranks) > 1 or len(others) == len(distinct)):
            warn(f"{table.where(column)} also holds {listed(others)}, which --order-by does not name and puts last")
        return [[ranks.get(plain(text_of(cell))) for cell in cells]]
    if (line := line_at(table, column)) and line.has_days and not line.is_numeric:
        for at, index in unreadable(table, line):
            table.fault(at, index, str(unexpected(table[at][index], "a date for --order-by")))
        if worded := _worded(table, line):
            warn(f"{table.where(column)}: no date in {spans(worded)}, so --order-by puts those lots last")
        is_due = says(table.heading(column), "due") or column == table.columns.get("due")
        readings = _deadlines(table, line) if is_due else readings_of(table, line).values()
        return [[moment and instant(moment) for moment in moments] for moments in readings]
    notation = notation_of(table, column)
    numbers = {cell: number for cell in distinct if (number := _signed(cell, notation)) is not None}
    if line and not line.has_days and len(numbers) < len(distinct):  # clocks with AM and PM
        return [[stamp and stamp.clock for stamp in line.stamps]]
    if numbers:
        if others := [text for cell, text in distinct.items() if cell not in numbers]:
            warn(f"{table.where(column)} also holds {listed(others)}, which --order-by puts after the numbers")
        keys: dict[Cell, Any] = {cell: (0, number) for cell, number in numbers.items()}
        keys |= {cell: (1, in_natural_order(text)) for cell, text in distinct.items() if cell not in numbers}
        return [list(map(keys.get, cells))]
    keys = {cell: in_natural_order(text) for cell, text in distinct.items()}
    if len(keys) > 1 and any(text not in "ABCDE" and not any(map(str.isdigit, text)) for text in distinct.values()):
        warn(
            f"{table.where(column)} holds words, "
            f"which are put in the order {listed(sorted(keys, key=keys.__getitem__))}; "
            f"{flag('--order-by', table.heading(column) + '=FIRST,SECOND')} gives your own"
        )
    return [list(map(keys.get, cells))]


def _signed(cell: Cell, notation: Notation) -> float | None:
    """A number or a duration. Reports write minus 2 also as 2- and as (2)."""
    if isinstance(cell, int | float | Formatted) and not states_time(cell):
        return cell.number if isinstance(cell, Formatted) else cell
    negative = _NEGATIVE.fullmatch(cell) if isinstance(cell, str) else None
    cell = "".join(negative.groups("")) if negative else cell
    try:
        number, unit = notation.amount(cell.rstrip("% ") if isinstance(cell, str) else cell, "h")
    except InputError:
        return cell.total_seconds() if isinstance(cell, timedelta) else None
    return float(number) * SECONDS_IN[unit or "s"] * (-1 if negative else 1)


def _note_unheeded_priority(table: Table, families: list[str]) -> None:
    columns = [column for column in table.spare() if says(table.heading(column), "priority")]
    for column in columns[:1] or [table.columns[key] for key in ("due",) if key in table]:
        firsts: dict[str, Cell] = {}
        if any(
            firsts.setdefault(family, cell) != cell for family, cell in zip(families, table[column], strict=True)
        ):
            note(
                f"{table.place}: each family's lots run in the order of their rows; "
                f"{flag('--order-by', table.heading(column))} orders them by that column"
            )
