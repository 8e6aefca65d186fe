"""`--where`: the rows of a table that the user wants."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

from qualrun.instances.files.cells.sheet import Cell, Formatted, is_error, text_of
from qualrun.instances.files.faults import listed, shown
from qualrun.instances.files.meaning.headings import CLEAR, KEYS, fit
from qualrun.instances.files.meaning.tables.choices import flag, plain, texts_in
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.values.numbers import unexpected
from qualrun.instances.problem.errors import InputError

Where: TypeAlias = str | Iterable[str] | Mapping[str, object]

_CONDITION = re.compile(r"(.+?)\s*(?:(!==?|<>)|==?)\s*(.*)", re.DOTALL)
_SCOPES = {"families": "families", "lots": "lots", "past jobs": "history", "tools": "machines"}


@dataclass
class _Condition:
    column: str
    is_negated: bool
    values: set[str]
    is_used: bool = False

    def keeps(self, cell: Cell) -> bool:
        spellings = {
            plain(text_of(cell)).removesuffix(".0"),
            text_of(cell.number) if isinstance(cell, Formatted) else plain(str(cell)),
        }
        return self.values.isdisjoint(spellings) == self.is_negated


class Selection:
    """Conditions on rows. One on a tool holds in every table, and any other in the first that has its column."""

    def __init__(self, where: Where | None) -> None:
        if isinstance(where, Mapping):
            given = [
                (str(column), False, [""] if values is None else texts_in(values))
                for column, values in where.items()
            ]
        else:
            given = list(map(_parsed, texts_in(where)))
        self._conditions: dict[tuple[str, bool], _Condition] = {}
        for column, is_negated, values in given:
            condition = self._conditions.setdefault(
                (plain(column), is_negated), _Condition(column, is_negated, set())
            )
            condition.values.update(map(plain, values))
        self._headings: list[str] = []

    def __bool__(self) -> bool:
        return bool(self._conditions)

    def rejected(self, table: Table, *, takes_any: bool = True) -> dict[int, str]:
        """The rows that fail a condition, each with the reason."""
        scope, reasons = f"{_SCOPES[table.layout.what]}.", dict[int, str]()
        self._headings += filter(None, table.header.texts)
        for condition in self._conditions.values():
            is_scoped = plain(condition.column).startswith(scope)
            name = condition.column[len(scope) :] if is_scoped else condition.column
            column = column_named(table, name)
            is_tool = fit(name, "machine") == CLEAR or "machine" in table.choices.keys_for(name)
            if column is None or not (is_scoped or is_tool or (takes_any and not condition.is_used)):
                continue
            condition.is_used = True
            table.roles[column] = "--where"
            table.sifted.update([column] * condition.is_negated)
            verdicts = table.parsed(column, lambda cell, c=condition, i=column: _verdict(c, table, i, cell), "")  # type: ignore[misc]
            reasons = {index: reason for index, reason in enumerate(verdicts) if reason} | reasons
            if table.numbers and len(reasons) == len(table.numbers):
                raise InputError(
                    f"{table.where(column)}: no row is left after --where; the column holds "
                    f"{listed(map(text_of, dict.fromkeys(table[column])))}"
                )
        return reasons

    def apply(self, table: Table, *, takes_any: bool = True) -> None:
        """Drop those rows."""
        table.drop(self.rejected(table, takes_any=takes_any), "--where")

    def check_all_used(self) -> None:
        """Refuse a condition that no table had a column for."""
        for condition in self._conditions.values():
            if not condition.is_used:
                raise InputError(
                    f"--where: no column {shown(condition.column)} among "
                    f"{listed(dict.fromkeys(self._headings), 25)}"
                )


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
    return flag("--where", f"{'' if is_plain else _SCOPES[table.layout.what] + '.'}{table.heading(column)}{test}")


def _parsed(text: str) -> tuple[str, bool, list[str]]:
    match = _CONDITION.fullmatch(text.strip())
    if match is None:
        raise InputError(f"--where takes COLUMN=VALUE or COLUMN!=VALUE, as in status=Waiting, not {shown(text)}")
    return match[1], bool(match[2]), [match[3], *match[3].split(",")]


def _verdict(condition: _Condition, table: Table, column: int, cell: Cell) -> str:
    if is_error(cell) and plain(str(cell)) not in condition.values:
        raise unexpected(cell, "a value for --where")
    return "" if condition.keeps(cell) else f"{table.heading(column)} is {shown(cell) if cell != '' else 'empty'}"
