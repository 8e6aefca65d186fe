"""The order in which the rows of a history ran. Time stamps give it, under any heading."""

import re
from collections.abc import Sequence
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

from qualrun.instances.files.cells.sheet import Cell
from qualrun.instances.files.faults import listed, shown, warn
from qualrun.instances.files.meaning.headings import CLEAR, fit
from qualrun.instances.files.meaning.tables.choices import flag
from qualrun.instances.files.meaning.tables.counts import notation_of
from qualrun.instances.files.meaning.tables.leftovers import sample_of
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import (
    Moments,
    Timeline,
    doubt,
    instant,
    readings_of,
    timelines,
    unreadable,
)
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.files.meaning.values.numbers import unexpected, value_in
from qualrun.instances.problem.errors import InputError

_CHOSEN, _END, _START, _ANY = 3, 2, 1, 0  # the ranks of columns of stamps, by their headings
_HALF_A_DAY = timedelta(hours=12)
_LIKE_A_STAMP = re.compile(
    r"\d:\d\d|\b\d{1,4}([./-])\w{1,9}\1\d{1,4}\b|\b(19|20)\d\d\b.*\b\d|\d\b.*\b(19|20)\d\d\b"
)
_BY_ROWS = "or give --history-order oldest-first or newest-first to go by the rows"


class Chronology(NamedTuple):
    """The rows, oldest first. Where stamps tell, `moments` has each one's end, or else its start."""

    order: list[int]
    moments: Moments | None = None
    are_starts: bool = False


def chronology_of(table: Table, jobs: Sequence[tuple[str, str]], needs_moments: bool) -> Chronology:
    """`jobs` has each row's tool and family: an order that gives every tool the same families is as good."""
    for key in ("time", "position"):  # they are weighed here, among all the other columns
        table.columns.pop(key, None)
    rows, stated = list(range(len(jobs))), table.choices.history_order
    lines = _ranked_timelines(table) if needs_moments or not stated else []
    if lines and lines[0].has_days:
        found = _by_stamps(table, lines, jobs, needs_moments)
    else:
        found = Chronology(rows if stated or len(set(jobs)) < 2 else _without_dates(table, lines))
    return found._replace(order=rows if stated == "oldest-first" else rows[::-1]) if stated else found


def _rank(table: Table, line: Timeline) -> int:
    headings = [table.heading(column) for column in line.columns]
    if any("time" in table.choices.keys_for(heading) for heading in headings):
        return _CHOSEN
    return (
        _END
        if any(says(h, "end") for h in headings)
        else _START
        if any(says(h, "start") for h in headings)
        else _ANY
    )


def _ranked_timelines(table: Table) -> list[Timeline]:
    """The best first. A due date, a date of export that all rows share, and a mere number give way to any other."""
    chosen = [column for column in table.spare() if "time" in table.choices.keys_for(table.heading(column))]
    lines = timelines(table, [c for c in table.spare() if c in chosen or not says(table.heading(c), "due")])
    if chosen:
        return [line for line in lines if _rank(table, line) == _CHOSEN]
    named = [line for line in lines if _is_named(table, line)]
    lines = [line for line in lines if line in named or not line.is_numeric] or lines
    lines = [line for line in lines if len(set(map(id, line.stamps))) > 1 and _varies(table, line)] or lines
    return sorted(lines, key=lambda line: (line.has_clocks, _rank(table, line)), reverse=True)


def _varies(table: Table, line: Timeline) -> bool:
    return any(len(set(table[column])) > 1 for column in line.columns)


def _is_named(table: Table, line: Timeline) -> bool:
    return _rank(table, line) > _ANY or says(table.heading(line.columns[0]), "stamp")


def _by_stamps(
    table: Table, lines: list[Timeline], jobs: Sequence[tuple[str, str]], needs_moments: bool
) -> Chronology:
    best = lines[0]
    complete = [line for line in lines if None not in line.stamps and line.has_clocks == best.has_clocks]
    leading = complete[0] if complete else best
    for line in (best,) if best is leading else (best, leading):
        table.roles.update(dict.fromkeys(line.columns, "time"))
        if bad := unreadable(table, line):
            column, index = bad[0]
            error = unexpected(table[column][index], "a time stamp such as 2026-03-02 06:00")
            raise InputError(f"{table.where(column, index)}: {error}; correct it, {_BY_ROWS}")
    moments, *others = readings_of(table, leading, lines).values()
    order = _order_with_gaps(table, leading, moments, jobs)
    for other in others:
        if (needs_moments and other != moments) or _differs(jobs, order, _sorted(other, order)):
            raise InputError(doubt(table, leading.columns[0]))
    _refuse_swapped_dates(table, leading, moments, jobs, order)
    rank = _rank(table, leading)
    ends = moments
    for line in lines:
        is_rival = _rank(table, line) == rank or (rank == _ANY and line is best)
        if line is not leading and (line is best or (is_rival and line.has_clocks == leading.has_clocks)):
            theirs = next(iter(readings_of(table, line, lines).values()))
            if is_rival and _differs(jobs, order, _sorted(theirs, order)):
                raise InputError(
                    f"{table.place}: {listed(table.heading(one.columns[-1]) for one in (leading, line))} put the "
                    "jobs in different orders; name the one that says when a job ran with --column time=HEADING"
                )
            table.roles.update(dict.fromkeys(line.columns, "time"))
            # Of a start and an end under unknown headings, the end is the later.
            if line is best or all(
                b is None or (a and instant(b) >= instant(a)) for a, b in zip(ends, theirs, strict=True)
            ):
                ends = theirs
    if leading.is_numeric and not _is_named(table, leading):
        warn(
            f"{table.where(leading.columns[0])} is read as time stamps, such as {moments[order[0]]}; "
            f"if it is none, {_BY_ROWS[3:]}"
        )
    _warn_of_ties(table, leading, moments, jobs, order)
    return Chronology(order, ends, are_starts=_rank(table, best) == _START)


def _sorted(moments: Sequence[Any], order: Sequence[int]) -> list[int]:
    """The order with those rows that have a moment sorted among themselves. Ties and gaps keep their places."""
    keys = [instant(moment) if isinstance(moment, datetime) else moment for moment in moments]
    known = iter(sorted((index for index in order if keys[index] is not None), key=keys.__getitem__))
    return [index if keys[index] is None else next(known) for index in order]


def _differs(jobs: Sequence[tuple[str, str]], one: list[int], other: list[int]) -> bool:
    first, second = (sorted(map(jobs.__getitem__, order), key=lambda job: job[0]) for order in (one, other))
    return first != second


def _direction(moments: Moments, jobs: Sequence[tuple[str, str]]) -> int:
    """1 if each tool's rows go forward in time, -1 if back, and 0 if that is not so or does not show."""
    latest: dict[str, datetime] = {}
    steps = set()
    for (tool, _), moment in zip(jobs, moments, strict=True):
        if moment is not None:
            before, latest[tool] = latest.get(tool), instant(moment)
            if before is not None and before != latest[tool]:
                steps.add(1 if latest[tool] > before else -1)
    return steps.pop() if len(steps) == 1 else 0


def _order_with_gaps(table: Table, line: Timeline, moments: Moments, jobs: Sequence[tuple[str, str]]) -> list[int]:
    """Rows with equal stamps turn round with the list. A tool's newest job may lack its end, as it still runs."""
    direction = _direction(moments, jobs)
    order = _sorted(moments, range(len(jobs))[:: direction or 1])
    newest = {jobs[index][0]: index for index in order}
    gaps = [index for index, moment in enumerate(moments) if moment is None]
    for index in gaps:
        column = next(
            c
            for c in reversed(line.columns)
            if len(line.columns) == 1 or table[c][index] == "" or c == line.columns[0]
        )
        if not direction or newest[jobs[index][0]] != index or _rank(table, line) == _START:
            raise InputError(
                f"{table.where(column, index)}: this job has no time stamp; add it, delete the row, {_BY_ROWS}"
            )
        warn(
            f"{table.where(column, index)}: this job has no time stamp, "
            "and is taken as the one that is still running"
        )
    return order


def _refuse_swapped_dates(
    table: Table, line: Timeline, moments: Moments, jobs: Sequence[tuple[str, str]], order: list[int]
) -> None:
    """A spreadsheet that opens 03/12 and 03/13 day first makes a wrong date of one, and leaves the other text."""
    cells = table[line.columns[0]]
    dated = [cell for cell in cells if isinstance(cell, date)]
    if dated and max(cell.day for cell in dated) <= 12 and any(s and isinstance(s.day, dict) for s in line.stamps):
        swapped = [
            m.replace(month=m.day, day=m.month) if m and isinstance(c, date) and m.day <= 12 else m
            for c, m in zip(cells, moments, strict=True)
        ]
        if _differs(jobs, order, _sorted(swapped, order)):
            raise InputError(
                f"{table.where(line.columns[0])}: some cells are dates and some are text, "
                f"so the spreadsheet may have swapped day and month; give qualrun the original export, {_BY_ROWS}"
            )


def _warn_of_ties(
    table: Table, line: Timeline, moments: Moments, jobs: Sequence[tuple[str, str]], order: list[int]
) -> None:
    direction = _direction(moments, jobs)
    if table.choices.history_order or direction > 0 or (direction < 0 and line.has_clocks):
        return
    for one, other in pairwise(sorted(order, key=lambda index: jobs[index][0])):
        if moments[one] == moments[other] and jobs[one][0] == jobs[other][0] and jobs[one] != jobs[other]:
            warn(
                f"{table.where(line.columns[0])}: rows {table.numbers[one]} and {table.numbers[other]} have the "
                f"same stamp, and are taken to have run in that order; add the time of day, {_BY_ROWS}"
            )
            return


def _without_dates(table: Table, clocks: list[Timeline]) -> list[int]:
    """By clocks or running numbers. Only a list with no sign of another order is taken as it stands."""
    rows, notation = list(range(len(table.numbers))), notation_of(table)
    if clocks:
        return _by_clocks(table, clocks[0])
    for column in sorted(
        table.spare(), key=lambda c: (not _numbers_the_jobs(table, c), not says(table.heading(c), "end"))
    ):
        heading, sample = table.heading(column), sample_of(table[column])
        values = (
            [value_in(cell, notation) for cell in table[column]]
            if value_in(sample[0], notation) is not None
            else [None]
        )
        if None not in values and _numbers_the_jobs(table, column):
            table.roles[column] = "position"
            is_falling = values[0] != values[-1] and values == sorted(values, reverse=True)  # type: ignore[type-var]
            return _sorted(values, rows[::-1] if is_falling else rows)
        if says(heading, "due") or says(heading, "harmless"):
            continue
        if None in values and _may_be_stamps(table, heading, sample):
            raise InputError(
                f"{table.where(column, table[column].index(sample[0]))}: {shown(sample[0])} cannot be read as a "
                f"time stamp; write it like 2026-03-02 06:00, {_BY_ROWS}"
            )
        if None not in values and all(a > b for a, b in pairwise(values)):  # type: ignore[operator]
            table.roles[column] = "not used"
            warn(
                f"{table.where(column)} counts down, but the last row is taken for the latest job; "
                f"if its numbers rise with time, give {flag('--column', 'position=' + heading)}, {_BY_ROWS}"
            )
    return rows


def _numbers_the_jobs(table: Table, column: int) -> bool:
    heading = table.heading(column)
    is_chosen = not {"time", "position"}.isdisjoint(table.choices.keys_for(heading))
    is_time = fit(heading, "time") == CLEAR or (fit(heading, "time") > 0 and says(heading, "start"))
    return is_chosen or is_time or (fit(heading, "position") > 0 and not says(heading, "harmless"))


def _may_be_stamps(table: Table, heading: str, sample: list[Cell]) -> bool:
    if says(heading, "duration"):
        return False
    is_named = "time" in table.choices.keys_for(heading) or fit(heading, "time") == CLEAR
    has_digits = all(any(map(str.isdigit, str(cell))) for cell in sample)
    return (
        (is_named and has_digits)
        or (has_digits and says(heading, "stamp"))
        or all(_LIKE_A_STAMP.search(str(c)) for c in sample)
    )


def _by_clocks(table: Table, line: Timeline) -> list[int]:
    """Times of day alone show the direction if, in just one, each job follows within half a day."""
    rows, column = list(range(len(line.stamps))), line.columns[0]
    clocks = [stamp.clock for stamp in line.stamps if stamp and stamp.clock is not None]
    steps = [(later - earlier) % timedelta(days=1) for earlier, later in pairwise(clocks)]
    is_forward = all(step < _HALF_A_DAY for step in steps)
    if len(clocks) < len(rows) or not (is_forward or all(not step or step > _HALF_A_DAY for step in steps)):
        raise InputError(
            f"{table.where(column)} has times of day but no dates, and they show no order; add the dates, "
            f"{_BY_ROWS}"
        )
    table.roles[column] = "time"
    if not is_forward:
        warn(
            f"{table.where(column)} has times of day but no dates, which seem to put the newest job first; "
            f"add the dates, {_BY_ROWS}"
        )
    return rows if is_forward else rows[::-1]
