"""Tables that come as values: a DataFrame, a list of dicts, a dict of columns, a list of rows."""

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date, time, timedelta
from decimal import Decimal
from itertools import chain, islice
from typing import Any

import numpy as np

from qualrun.instances.files.cells.sheet import Cell, Row, Sheet
from qualrun.instances.files.limits import MOST_COLUMNS, MOST_ROWS
from qualrun.instances.problem.errors import InputError


def is_frame(value: object) -> bool:
    """Whether the value is a pandas DataFrame, found without importing pandas."""
    return hasattr(value, "itertuples") and hasattr(value, "columns")


def sheet_of(table: Any, place: str) -> Sheet:
    """The table as a sheet. Its records are rows 1, 2, ..., under a row 0 of headings."""
    if is_frame(table):
        table = _columns_of_frame(table)
    elif isinstance(table, Mapping):
        table = list(table.items())
        if not all(_is_list(column) for _, column in table) or len({len(column) for _, column in table}) > 1:
            raise InputError(f"{place}: expected a list of records, or lists of one length under headings")
    else:
        return _sheet_of_items(_limited(table, place), place)
    headings, columns = [heading for heading, _ in table], [_limited(column, place) for _, column in table]
    return _sheet(place, lambda: chain([headings], zip(*columns, strict=True)), 0)


def _is_list(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or getattr(value, "ndim", 0) == 1


def _limited(items: Iterable[Any], place: str) -> list[Any]:
    taken = list(islice(items, MOST_ROWS + 1))
    if len(taken) > MOST_ROWS:
        raise InputError(f"{place} has more than the limit of {MOST_ROWS:,} rows")
    return taken


def _columns_of_frame(frame: Any) -> list[tuple[Any, Any]]:
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    # A heading of several levels, such as ("Setup", "min"), is read as its words.
    return [
        (" ".join(map(str, heading)) if isinstance(heading, tuple) else heading, column.to_numpy())
        for heading, column in frame.items()
    ]


def _sheet_of_items(items: list[Any], place: str) -> Sheet:
    if not any(isinstance(item, Mapping) for item in items):
        return _sheet(place, lambda: (item if _is_list(item) else [item] for item in items), 1)
    for number, item in enumerate(items, 1):
        if not isinstance(item, Mapping):
            raise InputError(f"{place}, row {number}: expected a record with named fields, like the others")
    headings = list(dict.fromkeys(chain.from_iterable(items)))
    if len(headings) > MOST_COLUMNS:
        raise InputError(f"{place} has more than the limit of {MOST_COLUMNS:,} columns")
    return _sheet(place, lambda: chain([headings], (map(item.get, headings) for item in items)), 0)


def _sheet(place: str, records: Any, first: int) -> Sheet:
    def rows() -> Iterator[Row]:
        for number, record in enumerate(records(), first):
            cells: Sequence[Cell] = [value if type(value) is str else _cell(value) for value in record]
            yield number, cells

    return Sheet(place, rows, lettered=False)


def _cell(value: Any) -> Cell:
    if type(value) is int:
        return value if abs(value) < 10**30 else "a number of over 30 digits"
    if isinstance(value, np.timedelta64 | np.datetime64):
        value = value.astype(f"{value.dtype.char}8[us]").item()
    if value is None or type(value).__name__ in ("NAType", "NaTType"):
        return ""
    if isinstance(value, bool | np.bool_):
        return str(value)
    if isinstance(value, date | time | timedelta):
        return value
    if isinstance(value, numbers.Integral):
        return _cell(int(value))
    if isinstance(value, numbers.Real | Decimal):
        # A 32-bit 0.1 is one tenth, as it prints.
        number = float(str(value) if isinstance(value, np.floating | Decimal) else value)
        return "" if math.isnan(number) else number
    if isinstance(value, list | tuple) and all(isinstance(item, str) for item in value):
        return "\n".join(value)  # such as the families that a tool cannot run
    return str(value) if isinstance(value, str) else f"<{type(value).__name__}>"
