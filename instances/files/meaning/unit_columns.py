"""Columns that give each row's unit, such as a column Unit that holds `h` and `min`."""

from qualrun.instances.files.cells.sheet import Cell, Formatted, sample_of, text_of
from qualrun.instances.files.faults import listed, shown, warn
from qualrun.instances.files.meaning.headings import LIMITS, TIMES, UNITS, fit, words_of
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.files.meaning.units import stated_unit
from qualrun.instances.files.values.numbers import states_time

_WITH_UNITS = (*TIMES, "per_wafer", *LIMITS, *LIMITS.values())
_COUNTED = frozenset(("", "lot", "lots", "job", "jobs", "run", "runs", "count", "batches"))


def apply_unit_columns(table: Table, units_row: dict[str, str]) -> None:
    """Write each row's unit into the cells that it is the unit of."""
    columns = [column for column in table.spare() if _holds_units(table, column)]
    for column in columns:
        keys = _keys_of(table, column, units_row, is_alone=len(columns) == 1)
        table.roles[column] = f"the unit of {', '.join(keys)}" if keys else "units"
        for key in keys:
            stated = stated_unit(table, key, units_row)
            for index, (cell, given) in enumerate(zip(table[key], table[column], strict=True)):
                word = _word(given)
                if word in UNITS and stated not in (None, UNITS[word]):
                    table.fault(
                        column, index, f"the unit {shown(given)} is not that of {shown(table.heading(key))}"
                    )
                elif word in UNITS and not stated:
                    table[key][index] = _with_unit(cell, UNITS[word])
                elif word not in (*UNITS, *(_COUNTED if key in LIMITS else ("",))):
                    table.fault(column, index, f"unknown unit {shown(given)}; the units are s, min, h and d")


def _word(cell: Cell) -> str:
    return " ".join(words_of(text_of(cell)))


def _holds_units(table: Table, column: int) -> bool:
    """Under a heading that does not say so, M and H are more likely medium and high."""
    values = sample_of(table[column])
    units = [str(value) for value in values if _word(value) in UNITS]
    if says(table.heading(column), "unit"):
        return bool(units) or all(_word(value) in _COUNTED for value in values)
    is_spelt_out = any(len(unit) > 1 or not unit.isupper() for unit in units)
    return is_spelt_out and all(_word(value) in (*UNITS, *_COUNTED) for value in values)


def _keys_of(table: Table, column: int, units_row: dict[str, str], *, is_alone: bool) -> list[str]:
    """What the heading names; else, for one of several, the column to its left; else all the times."""
    keys = [key for key in _WITH_UNITS if key in table]
    rest = " ".join(word for word in words_of(table.heading(column)) if not says(word, "unit"))
    if named := [key for key in keys if rest not in ("time", "duration") and fit(rest, key)]:
        return named
    left = [key for key in keys if table.columns[key] == column - 1]
    counts_too = any(_word(value) in _COUNTED for value in sample_of(table[column]))
    if left and (not is_alone or (counts_too and left[0] in LIMITS)):
        return left
    if all(_word(value) in _COUNTED for value in sample_of(table[column])):
        return []
    bare = [key for key in keys if key not in LIMITS and not stated_unit(table, key, units_row)]
    is_amid = any(table.columns[key] > column for key in bare) and left and left[0] in bare
    if is_amid or (left and not bare and left[0] in LIMITS):
        headings = listed(map(table.heading, bare or left))
        warn(
            f"{table.where(column)} is taken as the unit of {headings}; if that is wrong, "
            "say in its heading whose it is",
            "assumed-unit",
        )
        return bare or left
    return bare or left or [key for key in TIMES if key in table]


def _with_unit(cell: Cell, unit: str) -> Cell:
    if states_time(cell) or not any(map(str.isdigit, str(cell))):
        return cell
    number = cell.number if isinstance(cell, Formatted) else cell
    text = f"{text_of(cell)} {unit}"
    return Formatted(number, text) if isinstance(number, int | float) else text
