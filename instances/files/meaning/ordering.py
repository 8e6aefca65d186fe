"""The order of the lots within a family."""

from collections.abc import Iterable, Sequence
from typing import Any

from qualrun.instances.files.cells.sheet import Cell, Formatted, is_blank, is_error, text_of
from qualrun.instances.files.faults import listed, shown, spans, warn
from qualrun.instances.files.meaning.tables.choices import flag, plain, values_in
from qualrun.instances.files.meaning.tables.counts import notation_of
from qualrun.instances.files.meaning.tables.moments import readings_in, signed_amount
from qualrun.instances.files.meaning.tables.names import in_natural_order
from qualrun.instances.files.meaning.tables.selection import column_named
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import (
    RowStamps,
    doubt,
    line_at,
    unreadable,
)
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.files.values.numbers import Notation, states_time, unexpected
from qualrun.instances.files.values.zones import instant
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.quantities import SECONDS_IN

_DESCENDING, _ASCENDING = ":desc", ":asc"


def rows_in_order(table: Table, order_by: Sequence[str], families: list[str]) -> Iterable[int]:
    """The rows, sorted by each of `order_by` in turn. An empty cell comes last."""
    order = list(range(len(table.numbers)))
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
        table.roles.setdefault(column, "--order-by")
    return order


def _worded(table: Table, line: RowStamps) -> list[int]:
    """The rows that have a word, such as ASAP, among dates."""
    rows = zip(table.numbers, table[line.columns[0]], line.stamps, strict=True)
    return [n for n, cell, stamp in rows if not stamp and str(cell).isalpha() and not is_blank(cell)]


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
    distinct = {cell: text_of(cell) for cell in dict.fromkeys(cells) if not is_blank(cell)}
    if values:
        ranks = {plain(value): rank for rank, value in enumerate(values_in(values))}
        others = [text for text in distinct.values() if plain(text) not in ranks]
        if others and (len(ranks) > 1 or len(others) == len(distinct)):
            warn(
                f"{table.where(column)} also holds {listed(others)}, which --order-by does not name and puts last",
                "lot-order",
            )
        return [[ranks.get(plain(text_of(cell))) for cell in cells]]
    if (line := line_at(table, column)) and line.has_days and not line.is_numeric:
        for at, index in unreadable(table, line):
            table.fault(at, index, str(unexpected(table[at][index], "a date for --order-by")))
        if worded := _worded(table, line):
            warn(
                f"{table.where(column)}: no date in {spans(worded)}, so --order-by puts those lots last",
                "lot-order",
            )
        is_due = says(table.heading(column), "due") or column == table.columns.get("due")
        readings = readings_in(table, column, day_ends=is_due)
        return [[moment and instant(moment) for moment in moments] for moments in readings]
    notation = notation_of(table, column)
    numbers = {cell: number for cell in distinct if (number := _signed(cell, notation)) is not None}
    if line and not line.has_days and len(numbers) < len(distinct):  # clocks with AM and PM
        return [[stamp and stamp.clock for stamp in line.stamps]]
    if numbers:
        if others := [text for cell, text in distinct.items() if cell not in numbers]:
            warn(
                f"{table.where(column)} also holds {listed(others)}, which --order-by puts after the numbers",
                "lot-order",
            )
        keys: dict[Cell, Any] = {cell: (0, number) for cell, number in numbers.items()}
        keys |= {cell: (1, in_natural_order(text)) for cell, text in distinct.items() if cell not in numbers}
        return [list(map(keys.get, cells))]
    keys = {cell: in_natural_order(text) for cell, text in distinct.items()}
    if len(keys) > 1 and any(text not in "ABCDE" and not any(map(str.isdigit, text)) for text in distinct.values()):
        warn(
            f"{table.where(column)} holds words, "
            f"which are put in the order {listed(sorted(keys, key=keys.__getitem__))}; "
            f"{flag('--order-by', table.heading(column) + '=FIRST,SECOND')} gives your own",
            "lot-order",
        )
    return [list(map(keys.get, cells))]


def _signed(cell: Cell, notation: Notation) -> float | None:
    """A number or a duration. Reports write minus 2 also as 2- and as (2)."""
    if isinstance(cell, int | float | Formatted) and not states_time(cell):
        return cell.number if isinstance(cell, Formatted) else cell
    try:
        number, unit = signed_amount(cell.rstrip("% ") if isinstance(cell, str) else cell, notation, "h")
    except InputError:
        return None
    return float(number) * SECONDS_IN[unit or "s"]
