"""A field's cells as values. What `FIELDS` says of the field decides how they are read and rounded."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from qualrun.instances.files.cells.sheet import Cell, is_blank, sample_of, text_of
from qualrun.instances.files.faults import spans, warn
from qualrun.instances.files.meaning.fields import FIELDS, TIME
from qualrun.instances.files.meaning.headings import words_of
from qualrun.instances.files.meaning.tables.leftovers import ignore_name
from qualrun.instances.files.meaning.tables.moments import (
    Grid,
    NeedsStartError,
    lengths_in,
    moments_in,
    times_from_start,
    warn_of_assumptions,
    warn_of_bare_numbers,
)
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import Moments
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.quantities import Time

T = TypeVar("T")


def times_in(
    table: Table, key: str, grid: Grid, moments: Moments | None = None, *, are_lengths: bool = False
) -> list[Time | None]:
    """A field of times, or of moments on the plan's clock. Its `moments` may have been read already."""
    if key not in table:
        return [None] * len(table.numbers)
    field, column = FIELDS[key], table.columns[key]
    if field.kind is TIME or are_lengths:
        warn_of_bare_numbers(table, column, grid)
        times = lengths = lengths_in(table, column, grid, up=not field.rounds_down)
    else:
        moments = moments or moments_in(table, column)
        times = times_from_start(table, column, moments, grid, up=not field.rounds_down)
        warn_of_assumptions(table, column, moments, grid, needs_clocks=key == "release")
        lengths = [None if moment else time for moment, time in zip(moments, times, strict=True)]
    if field.zero_is_odd and 0 in lengths:
        warn(
            f"{table.where(key, lengths.index(0))}: 0 is read as a time; if it means none, clear such cells",
            "odd-time",
        )
    return times


def extra_times_in(table: Table, key: str, grid: Grid) -> list[Time | None]:
    """The same for a field that a plan can do without."""
    return read_extra(table, key, partial(times_in, table, key, grid))


def extra_in(table: Table, key: str, parse: Callable[[Cell], T | None]) -> list[T | None]:
    """Any other field that a plan can do without. `parse` gets the cells that are not blank."""
    return read_extra(table, key, partial(table.parsed, key, lambda c: None if is_blank(c) else parse(c), None))


def claim_extra(table: Table, key: str) -> bool:
    """Give the key its column. Under one word, such as Ready or Process, bare numbers may be marks or codes."""
    if table.claim(key) and FIELDS[key].may_be_marks and not table.is_chosen(key):
        words, values = words_of(table.heading(key)), {text_of(cell) for cell in sample_of(table[key])}
        if len(words) == 1 and (words[0] in ("process", "proc", "own") or values <= {"0", "1"}):
            del table.columns[key]
    return key in table


def read_extra(table: Table, key: str, read: Callable[[], list[T | None]]) -> list[T | None]:
    """The values of a field that a plan can do without. None stands for an empty cell.

    A heading alone does not prove what a column is, so one that cannot be read is passed over with a warning. Once
    --column or --objective asks for it, its faults are errors.
    """
    nothing: list[T | None] = [None] * len(table.numbers)
    if not claim_extra(table, key):
        return nothing
    column, is_chosen, outer = table.columns[key], table.is_chosen(key), table.caught
    is_asked_for = is_chosen or bool(table.choices.measures)
    table.caught = faults = dict[int, str]()
    try:
        values, reason, needs_start = read(), "", False
    except InputError as error:
        if is_asked_for and not isinstance(error, NeedsStartError):
            raise
        values, reason, needs_start = nothing, str(error), isinstance(error, NeedsStartError)
    finally:
        table.caught = outer
    if faults and not is_chosen and len(faults) == sum(not is_blank(cell) for cell in table[column]):
        values, reason = nothing, faults[min(faults)]
    if reason:
        del table.columns[key]
        table.roles.setdefault(column, "not used")
        ignore = [("--ignore", ignore_name(table, column))] * (not needs_start)  # the daily run will have its start
        warn(f"{reason}; the plan does not use this column as {key!r}", "unread-column", *ignore)
    elif faults and outer is not None and FIELDS[key].is_vital:
        outer.update(faults | outer)
    elif faults and is_asked_for and outer is None:
        for row, message in faults.items():
            table.faults.add(message, table.place, row)
    elif faults:
        warn(f"{faults[min(faults)]}; the cell is taken as empty in {spans(faults)}", "unread-cells")
    return values
