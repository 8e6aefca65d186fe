"""`--where`: the rows of a table that the user wants."""

import operator
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import TypeAlias

from qualrun.instances.files.cells.sheet import Cell, Formatted, is_blank, is_error, sample_of, text_of
from qualrun.instances.files.faults import listed, shown
from qualrun.instances.files.meaning.fields import KEYS
from qualrun.instances.files.meaning.headings import CLEAR, UNITS, fit, unit_word
from qualrun.instances.files.meaning.schema import ROUTES
from qualrun.instances.files.meaning.tables.choices import flag, plain, texts_in, values_in
from qualrun.instances.files.meaning.tables.counts import notation_of
from qualrun.instances.files.meaning.tables.moments import is_time_of_day, moments_in, nearest, signed_amount
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import NO_DAY, is_placeholder
from qualrun.instances.files.start import checked_start, in_zone
from qualrun.instances.files.values.numbers import Notation, unexpected
from qualrun.instances.files.values.stamps import stamp_in
from qualrun.instances.files.values.zones import time_from
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.quantities import SECONDS_IN

Where: TypeAlias = str | Iterable[str] | Mapping[str, object]

_CONDITIONS = (r"(.+?)\s*(!==?|<>|[<>]=|==?)\s*(.*)", r"(.+?)\s*([<>])\s*(.+)")
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


@dataclass
class _Condition:
    column: str
    test: str  # "=", "!=" or one of _COMPARISONS
    given: list[tuple[str, list[str]]] = field(default_factory=list)  # each text, and the values that it may list
    is_used: bool = False

    def verdicts(self, table: Table, column: int) -> list[bool]:
        """Whether each row is kept. A text that some cell holds whole is one value, commas and all."""
        if self.test in _COMPARISONS:
            columns = [_differences(table, column, text) for text, _ in self.given]
            passes = _COMPARISONS[self.test]
            return [all(gap is not None and passes(gap, 0) for gap in row) for row in zip(*columns, strict=True)]
        held = {plain(text_of(cell)) for cell in set(table[column])}
        values = {plain(v) for text, parts in self.given for v in ([text] if plain(text) in held else parts)}

        def keeps(cell: Cell) -> bool:
            if is_error(cell) and plain(str(cell)) not in values:
                raise unexpected(cell, "a value for --where")
            other = text_of(cell.number) if isinstance(cell, Formatted) else plain(str(cell))
            return values.isdisjoint((plain(text_of(cell)).removesuffix(".0"), other)) == (self.test == "!=")

        return table.parsed(column, keeps, True)


class Selection:
    """Conditions on rows. One on a tool holds in every table, and any other in the first that has its column."""

    def __init__(self, where: Where | None) -> None:
        if isinstance(where, Mapping):
            pairs = ((str(c), [""] if values is None else texts_in(values)) for c, values in where.items())
            given = [(column, "=", text, [text]) for column, texts in pairs for text in texts or ["\0"]]
        else:
            given = list(map(_parsed, texts_in(where)))
        self._conditions: dict[tuple[str, str], _Condition] = {}
        for column, test, text, values in given:
            self._conditions.setdefault((plain(column), test), _Condition(column, test)).given.append(
                (text, values)
            )
        self._headings: list[str] = []

    def rejected(self, table: Table, *, takes_any: bool = True, may_empty: bool = False) -> dict[int, str]:
        """The rows that fail a condition, each with the reason."""
        scope, reasons = f"{table.layout.name}.", dict[int, str]()
        self._headings += filter(None, table.header.texts)
        for condition in self._conditions.values():
            is_scoped = plain(condition.column).startswith(scope)
            name = condition.column[len(scope) :] if is_scoped else condition.column
            column = column_named(table, name)
            is_tool = fit(name, "machine") == CLEAR or "machine" in table.choices.keys_for(name)
            is_tool &= table.layout is not ROUTES  # a step does not go with its tools
            if column is None or not (is_scoped or is_tool or (takes_any and not condition.is_used)):
                continue
            condition.is_used = True
            table.roles[column] = "--where"
            heading, cells = table.heading(column), table[column]
            for index, is_kept in enumerate(condition.verdicts(table, column)):
                if not is_kept and index not in reasons:
                    reasons[index] = f"{heading} is {shown(cells[index]) if cells[index] != '' else 'empty'}"
            if table.numbers and len(reasons) == len(table.numbers) and not may_empty:
                raise InputError(
                    f"{table.where(column)}: no row is left after --where; the column holds "
                    f"{listed(map(text_of, dict.fromkeys(cells)))}"
                )
        return reasons

    def apply(self, table: Table, *, takes_any: bool = True, may_empty: bool = False) -> None:
        """Drop those rows."""
        table.drop(self.rejected(table, takes_any=takes_any, may_empty=may_empty), "--where")

    def keeps_tool(self, name: str) -> bool:
        """Whether the conditions on tools keep one whose name is a heading, and no cell."""
        for condition in self._conditions.values():
            if fit(condition.column, "machine") == CLEAR and condition.test not in _COMPARISONS:
                condition.is_used = True
                is_named = any(plain(name) in map(plain, (text, *parts)) for text, parts in condition.given)
                if is_named == (condition.test == "!="):
                    return False
        return True

    def check_all_used(self) -> None:
        """Refuse a condition that no table had a column for."""
        for condition in self._conditions.values():
            if not condition.is_used:
                headings = listed(dict.fromkeys(self._headings), 25) or "the tables; an instance JSON has none"
                raise InputError(f"--where: no column {shown(condition.column)} among {headings}")


def column_named(table: Table, name: str) -> int | None:
    """The column with that heading, or else the one whose key the name stands for."""
    for index in range(len(table.data)):
        if plain(table.heading(index)) == plain(name):
            return index
    keys = [
        key for key in KEYS if key in table and (fit(name, key) == CLEAR or key in table.choices.keys_for(name))
    ]
    return table.columns[keys[0]] if keys else None


def where_flag(table: Table, column: int, test: str) -> str:
    """The flag that would choose rows by a column, for a message."""
    is_plain = table.layout.what == "lots" or column == table.columns.get("machine")
    return flag("--where", f"{'' if is_plain else table.layout.name + '.'}{table.heading(column)}{test}")


def _parsed(text: str) -> tuple[str, str, str, list[str]]:
    for pattern in _CONDITIONS:
        if match := re.fullmatch(pattern, text.strip(), re.DOTALL):
            test = {"==": "=", "!==": "!=", "<>": "!="}.get(match[2], match[2])
            return match[1], test, match[3], values_in(match[3])
    raise InputError(
        f"--where takes COLUMN=VALUE, or != < <= > >= in place of =, as in status=Waiting, not {shown(text)}"
    )


def _differences(table: Table, column: int, given: str) -> list[float | None]:
    """By how much each cell lies above a number, a length of time or a moment. None for an empty cell."""
    stated = UNITS.get(unit_word(table.heading(column)) or "")
    if not stated and (
        given.casefold() == "now" or (stamp_in(given) and any(map(stamp_in, sample_of(table[column]))))
    ):
        return _times_after(table, column, given)
    try:
        bound = signed_amount(given.rstrip("% "), Notation(".", sure=False), "h")
    except InputError:
        raise InputError(
            f"--where compares with a number, a time such as 2 h or a date, not {shown(given)}"
        ) from None
    notation = notation_of(table, column)

    def difference(cell: Cell) -> float | None:
        if is_blank(cell):
            return None
        try:
            number, unit = signed_amount(str(cell).rstrip("% ") if str(cell).endswith("%") else cell, notation, "h")
        except InputError:
            raise unexpected(cell, f"something that --where can compare with {shown(given)}") from None
        own, other = unit or stated, bound.unit or stated
        if (own is None) != (other is None):
            raise InputError(f"--where cannot compare {shown(cell)} with {shown(given)}, as only one has a unit")
        return float(number * SECONDS_IN[own or "s"] - bound.number * SECONDS_IN[other or "s"])

    return table.parsed(column, difference, None)


def _times_after(table: Table, column: int, given: str) -> list[float | None]:
    limit, start, moments = checked_start(given), table.choices.start_at, moments_in(table, column)
    if start and is_time_of_day(given):
        limit = nearest(start, datetime.combine(NO_DAY, limit.timetz()))
    zone = start.tzinfo if start else None  # of the cells that name none
    limit = in_zone(limit, zone) if limit.tzinfo or given.casefold() == "now" else limit.replace(tzinfo=zone)
    for index, (cell, moment) in enumerate(zip(table[column], moments, strict=True)):
        if moment.date() == NO_DAY if moment else not (is_blank(cell) or is_placeholder(cell)):
            table.fault(column, index, str(unexpected(cell, "a date and time for --where")))
    return [None if moment is None else time_from(limit, moment).total_seconds() for moment in moments]
