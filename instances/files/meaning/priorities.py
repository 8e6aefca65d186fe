"""The order of the lots within a family, and their due times."""

from collections.abc import Iterable, Sequence
from datetime import date, datetime, time, timedelta
from itertools import compress
from typing import Any

from qualrun.instances.files.cells.sheet import Cell, is_error, text_of
from qualrun.instances.files.faults import listed, note, shown, spans, warn
from qualrun.instances.files.meaning.names import in_natural_order
from qualrun.instances.files.meaning.tables.choices import flag, plain
from qualrun.instances.files.meaning.tables.counts import notation_of
from qualrun.instances.files.meaning.tables.selection import column_named
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import (
    Timeline,
    doubt,
    instant,
    readings_of,
    timelines,
    unreadable,
)
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.files.meaning.values.numbers import Notation, unexpected
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.quantities import SECONDS_IN

_DESCENDING, _ASCENDING = ":desc", ":asc"
_BLANK = frozenset(("", "-", "n/a", "nan", "null"))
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
            raise InputError(f"--order-by: {table.place} has no column {shown(name)} among {headings}")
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
    if "due" in table:
        columns = [
            table.columns["due"],
            *(c for c in columns if "due" not in table.choices.keys_for(table.heading("due"))),
        ]
    if columns and (exact := _exact_moments(table, columns[0])):
        table.columns["due"] = columns[0]
        return dict(compress(zip(lots, exact, strict=True), exact))  # type: ignore[arg-type]
    line = _line_at(table, columns[0]) if columns else None
    if line is None or not line.has_days:
        if "due" in table and table.choices.start_at and table["due"].count("") < len(lots):
            warn(f"{table.where('due')} holds no dates, so late lots are not marked")
        return {}
    tell = warn if table.choices.start_at else note
    try:
        moments, *others = readings_of(table, line).values()
        if any(other != moments for other in others):
            raise InputError(doubt(table, line.columns[0]))
    except InputError as error:
        tell(f"late lots are not marked: {error}")
        return {}
    if bad := {table.numbers[index] for _, index in unreadable(table, line)}:
        tell(f"{table.where(line.columns[0])}: no date in {spans(bad)}, so those lots are never marked late")
    table.columns["due"] = line.columns[0]
    table.roles.update(dict.fromkeys(line.columns, "due"))
    return {
        lot: moment if line.has_clocks and stamp.clock is not None else moment + _END_OF_DAY
        for lot, moment, stamp in zip(lots, moments, line.stamps, strict=True)
        if moment and stamp
    }


def _exact_moments(table: Table, column: int) -> list[datetime | None]:
    """A workbook's column of dates with times, which needs no parsing. It gives midnight as a bare date."""
    cells = table[column]
    if datetime not in (kinds := {type(cell) for cell in cells if cell != ""}) or not kinds <= {date, datetime}:
        return []
    return [
        cell if isinstance(cell, datetime) else datetime.combine(cell, time()) if isinstance(cell, date) else None
        for cell in cells
    ]


def _line_at(table: Table, column: int) -> Timeline | None:
    """The stamps of a column. A bare date takes the clock from its right, if that has the same subject."""
    heading, columns = table.heading(column), [column]
    if column + 1 < len(table.data) and says(table.heading(column + 1), "stamp"):
        columns += [column + 1] * (says(heading, "due") == says(table.heading(column + 1), "due"))
    return next((line for line in timelines(table, columns) if column in line.columns), None)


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
    if values:
        ranks = {plain(value): rank for rank, value in enumerate(values.split(","))}
        return [[ranks.get(plain(text_of(cell))) for cell in cells]]
    if (line := _line_at(table, column)) and not line.is_numeric:
        for at, index in unreadable(table, line):
            table.fault(at, index, str(unexpected(table[at][index], "a date for --order-by")))
        return [[moment and instant(moment) for moment in moments] for moments in readings_of(table, line).values()]
    notation, distinct = (
        notation_of(table, column),
        {cell for cell in set(cells) if text_of(cell).casefold() not in _BLANK},
    )
    numbers = {cell: _signed(cell, notation) for cell in distinct}
    if None not in numbers.values():
        return [list(map(numbers.get, cells))]
    keys = {cell: in_natural_order(text_of(cell)) for cell in distinct}
    if len(keys) > 1 and any(len(str(cell)) > 1 and not any(map(str.isdigit, str(cell))) for cell in distinct):
        warn(
            f"{table.where(column)} holds words, "
            f"which are put in the order {listed(sorted(keys, key=keys.__getitem__))}; "
            f"{flag('--order-by', table.heading(column) + '=FIRST,SECOND')} gives your own"
        )
    return [list(map(keys.get, cells))]


def _signed(cell: Cell, notation: Notation) -> float | None:
    if isinstance(cell, int | float):
        return cell
    is_negative = isinstance(cell, str) and cell.startswith("-")
    try:
        number, unit = notation.amount(str(cell)[1:] if is_negative else cell, "h")
    except InputError:
        return None
    return float(number) * SECONDS_IN[unit or "s"] * (-1 if is_negative else 1)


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
