"""The order of a history that has no dates: by times of day, by running numbers, or as its rows stand."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import pairwise
from typing import Any

from qualrun.instances.files.cells.sheet import Cell, sample_of
from qualrun.instances.files.faults import shown, warn
from qualrun.instances.files.meaning.headings import CLEAR, fit, words_of
from qualrun.instances.files.meaning.tables.counts import notation_of
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import (
    RowStamps,
    is_duration,
)
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.files.values.numbers import value_in
from qualrun.instances.files.values.zones import instant
from qualrun.instances.problem.errors import InputError

_HALF_A_DAY = timedelta(hours=12)
_LIKE_A_STAMP = re.compile(
    r"\d:\d\d|\b\d\d([./-])\w\w+\1\d\d\b|\b20\d\d\D+\d\d?\D+\d\d?\b|\b\d\d?\W+\w+\W+20\d\d\b"
    r"|^\d\d[01]\d[0-3]\d [0-2]\d[0-5]\d(\d\d)?$"
)
_NEWEST_FIRST = re.compile(r"(newest|latest|recent|neueste\w*) (first|on top|zuerst|oben)|descending|降[序順]")
BY_ROWS = "or give --history-order oldest-first or newest-first to go by the rows"


def order_without_dates(table: Table, clocks: list[RowStamps]) -> list[int]:
    """By clocks or running numbers. Only a list with no sign of another order is taken as it stands."""
    rows, notation = list(range(len(table.numbers))), notation_of(table)
    if clocks:
        return _by_clocks(table, clocks[0])
    if numbered := order_by_numbers(table):
        return numbered[1]
    for column in table.spare():
        heading, sample = table.heading(column), sample_of(table[column])
        if (
            not _is_no_order(heading)
            and value_in(sample[0], notation) is None
            and _may_be_stamps(table, column, sample)
        ):
            raise InputError(
                f"{table.where(column, table[column].index(sample[0]))}: {shown(sample[0])} cannot be read as a "
                f"time stamp; write it like 2026-03-02 06:00, {BY_ROWS}"
            )
    if sign := _sign_of_an_order(table):
        warn(f"{sign}, but the last row is taken for the latest job; add time stamps, {BY_ROWS}", "history-order")
    return rows


def order_by_numbers(table: Table) -> tuple[int, list[int]] | None:
    """The column that numbers the jobs, if there is one, and the rows in its order."""
    rows, notation = list(range(len(table.numbers))), notation_of(table)
    numbering = [column for column in table.spare() if _numbers_the_jobs(table, column)]
    for column in sorted(numbering, key=lambda column: not says(table.heading(column), "end")):
        values = [value for cell in table[column] if (value := value_in(cell, notation)) is not None]
        if len(values) == len(rows):
            table.roles[column] = "position"
            is_falling = values[0] > values[-1] and values == sorted(values, reverse=True)
            return column, sorted_by(values, rows[::-1] if is_falling else rows)
    return None


def _sign_of_an_order(table: Table) -> str | None:
    """What shows that the rows need not be oldest first, though no cell gives their order."""
    if _NEWEST_FIRST.search(table.title().casefold()):
        return f"{table.place}: its title speaks of the order"
    for column, heading in enumerate(table.header.texts):
        is_of_stamps = (says(heading, "stamp") or fit(heading, "time")) and not _is_no_order(heading)
        if is_of_stamps and not sample_of(table[column]) and not table.ignores(column):
            return f"{table.where(column)} is empty where stamps should give the order"
    return None


def _is_no_order(heading: str) -> bool:
    return is_future(heading) or is_duration(heading)


def _numbers_the_jobs(table: Table, column: int) -> bool:
    heading = table.heading(column)
    is_chosen = not {"time", "position"}.isdisjoint(table.choices.keys_for(heading))
    is_time = fit(heading, "time") == CLEAR or (fit(heading, "time") > 0 and says(heading, "start"))
    return is_chosen or is_time or (fit(heading, "position") > 0 and "order" not in words_of(heading))


def _may_be_stamps(table: Table, column: int, sample: list[Cell]) -> bool:
    """By their heading, or by their look if they differ from row to row, as a shift's hours do not."""
    heading = table.heading(column)
    is_named = "time" in table.choices.keys_for(heading) or fit(heading, "time") == CLEAR
    has_digits = all(any(map(str.isdigit, str(cell))) for cell in sample)
    return (
        (is_named and has_digits)
        or (has_digits and says(heading, "stamp"))
        or (
            len(set(table[column])) == len(table.numbers)
            and all(_LIKE_A_STAMP.search(str(c)) for c in table[column])
        )
    )


def _by_clocks(table: Table, line: RowStamps) -> list[int]:
    """Times of day alone show the direction if, in just one, each job follows within half a day."""
    rows, column = list(range(len(line.stamps))), line.columns[0]
    clocks = [stamp.clock for stamp in line.stamps if stamp and stamp.clock is not None]
    steps = [(later - earlier) % timedelta(days=1) for earlier, later in pairwise(clocks)]
    is_forward = all(step < _HALF_A_DAY for step in steps)
    if len(clocks) < len(rows) or not (is_forward or all(not step or step > _HALF_A_DAY for step in steps)):
        raise InputError(
            f"{table.where(column)} has times of day but no dates, and they show no order; add the dates, {BY_ROWS}"
        )
    table.roles[column] = "time"
    if not is_forward:
        warn(
            f"{table.where(column)} has times of day but no dates, which seem to put the newest job first; "
            f"add the dates, {BY_ROWS}",
            "history-order",
        )
    return rows if is_forward else rows[::-1]


def is_future(heading: str) -> bool:
    """Whether a column says when something is to happen, and not when it did."""
    is_actual = not {"actual", "ist"}.isdisjoint(words_of(heading))
    return not is_actual and (says(heading, "due") or says(heading, "planned"))


def sorted_by(moments: Sequence[Any], order: Sequence[int]) -> list[int]:
    """The order with those rows that have a moment sorted among themselves. Ties and gaps keep their places."""
    keys = [instant(moment) if isinstance(moment, datetime) else moment for moment in moments]
    known = iter(sorted((index for index in order if keys[index] is not None), key=keys.__getitem__))
    return [index if keys[index] is None else next(known) for index in order]
