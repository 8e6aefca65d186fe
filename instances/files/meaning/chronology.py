"""The order in which the rows of a history ran. Time stamps give it, under any heading."""

from collections.abc import Sequence
from contextlib import nullcontext, suppress
from datetime import date, datetime, timedelta
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from qualrun.instances.files.faults import listed, warn
from qualrun.instances.files.meaning.headings import words_of
from qualrun.instances.files.meaning.odd_stamps import LONGEST_STEP_AT_NIGHT, mended_ends, warn_of_odd_stamps
from qualrun.instances.files.meaning.tables.choices import flag
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import (
    Moments,
    RowStamps,
    doubt,
    readings_of,
    timelines,
    unreadable,
)
from qualrun.instances.files.meaning.topics import says
from qualrun.instances.files.meaning.undated import (
    BY_ROWS,
    is_future,
    order_by_numbers,
    order_without_dates,
    sorted_by,
)
from qualrun.instances.files.values.numbers import unexpected
from qualrun.instances.files.values.zones import instant
from qualrun.instances.problem.errors import InputError

Jobs: TypeAlias = Sequence[tuple[str, str]]

_SHORTEST_JOB, _LONGEST_LOG = timedelta(minutes=1), timedelta(days=366)
_DAY = timedelta(days=1)
_CHOSEN, _END, _START, _ANY = 3, 2, 1, 0  # the ranks of columns of stamps, by their headings


class Chronology(NamedTuple):
    """The rows, oldest first. Where stamps tell, `moments` has each one's end, or else its start."""

    order: list[int]
    moments: Moments | None = None
    are_starts: bool = False
    starts: Moments | None = None  # where a column has them, which may be that of `moments`
    column: int | None = None  # of `moments`, if they have times of day

    @property
    def ends(self) -> Moments | None:
        """The moments, unless they are starts."""
        return (
            None if self.are_starts or self.moments is self.starts or self.moments == self.starts else self.moments
        )

    def overlap(self, first: int, later: int) -> bool:
        """Whether two rows of one tool ran at once: they share a stamp, or one began before the other's end."""
        if not self.moments or self.column is None:  # to share a date is not to share a load
            return False
        began, ended = self.starts and self.starts[later], self.moments[first]
        if began and self.ends:
            return ended is None or instant(began) < instant(ended) - _SHORTEST_JOB
        return ended == self.moments[later]


def chronology_of(table: Table, jobs: Jobs, needs_moments: bool) -> Chronology:
    """`jobs` has each row's tool and family: an order that gives every tool the same families is as good."""
    for key in ("time", "position"):  # they are weighed here, among all the other columns
        table.columns.pop(key, None)
    rows, stated = list(range(len(jobs))), table.choices.history_order
    found = Chronology(rows)
    # Once the user has stated the order, stamps that are not needed for ages may be as they like.
    with suppress(InputError) if stated and not needs_moments else nullcontext():
        lines = _ranked_timelines(table)
        if stated:
            table.roles.update({column: "time" for line in lines for column in line.columns})
        if lines and lines[0].has_days:
            found = _by_stamps(table, lines, jobs, needs_moments)
        elif not stated and len(set(jobs)) > 1:
            found = Chronology(order_without_dates(table, lines))
    numbered = order_by_numbers(table) if found.moments and not stated else None
    if numbered and all(_differs(jobs, found.order, numbered[1][::step]) for step in (1, -1)):
        warn(
            f"{table.where(numbered[0])} and the time stamps disagree on the order, and the stamps count; "
            f"correct them, {BY_ROWS}",
            "history-order",
        )
    if not stated:
        return found
    order = rows if stated == "oldest-first" else rows[::-1]
    moments, starts = (column and _past_midnight(column, order, jobs) for column in (found.moments, found.starts))
    return found._replace(order=order, moments=moments, starts=starts)


def _past_midnight(moments: Moments, order: list[int], jobs: Jobs) -> Moments:
    """In the user's order, a clock that turns over midnight under a shift's date has gone into the next day."""
    moments, latest = moments.copy(), dict[str, datetime]()
    for index in order:
        if moment := moments[index]:
            before = latest.get(jobs[index][0], instant(moment))
            if timedelta(0) < instant(moment) + _DAY - before <= LONGEST_STEP_AT_NIGHT:
                moments[index] = moment = moment + _DAY
            latest[jobs[index][0]] = instant(moment)
    return moments


def _rank(table: Table, line: RowStamps) -> int:
    headings = [table.heading(column) for column in line.columns]
    if any("time" in table.choices.keys_for(heading) for heading in headings):
        return _CHOSEN
    if any(says(heading, "end") for heading in headings):
        return _END
    return _START if any(says(heading, "start") for heading in headings) else _ANY


def _ranked_timelines(table: Table) -> list[RowStamps]:
    """The best first. A mere number, and a date of export that all rows share, give way to any other stamp."""
    chosen = [column for column in table.spare() if "time" in table.choices.keys_for(table.heading(column))]
    lines = timelines(table, [c for c in table.spare() if c in chosen or not is_future(table.heading(c))])
    if chosen:
        return [line for line in lines if _rank(table, line) == _CHOSEN]
    lines = [line for line in lines if _is_named(table, line) or _may_be_a_log(table, line)]
    lines = [line for line in lines if not line.is_numeric or _is_named(table, line)] or lines
    lines = [line for line in lines if any(len(set(table[column])) > 1 for column in line.columns)] or lines
    return sorted(lines, key=lambda line: (line.has_clocks, _rank(table, line)), reverse=True)


def _may_be_a_log(table: Table, line: RowStamps) -> bool:
    """Work orders and versions can pass for dates. A log spans a year at most, and its jobs take time."""
    if not line.is_numeric and line.has_clocks:
        return True
    try:
        readings = [[instant(m) for m in moments if m] for moments in readings_of(table, line).values()]
    except InputError:
        return not line.is_numeric
    first, span = (
        readings[0],
        min((max(moments) - min(moments) for moments in readings if moments), default=timedelta(0)),
    )
    if line.is_numeric and first not in (sorted(first), sorted(first, reverse=True)):
        return line.has_clocks and _SHORTEST_JOB * len(first) <= span <= _LONGEST_LOG
    return span <= _LONGEST_LOG


def _is_named(table: Table, line: RowStamps) -> bool:
    return _rank(table, line) > _ANY or says(table.heading(line.columns[0]), "stamp")


def _by_stamps(table: Table, lines: list[RowStamps], jobs: Jobs, needs_moments: bool) -> Chronology:
    """The best column that has no gap leads: a job that still runs has a start and no end."""
    best = lines[0]
    leading = next((line for line in lines if None not in line.stamps and line.has_clocks == best.has_clocks), best)
    for line in (best, leading):
        for column, index in unreadable(table, line):
            error = unexpected(table[column][index], "a time stamp such as 2026-03-02 06:00")
            raise InputError(f"{table.where(column, index)}: {error}; correct it, {BY_ROWS}")
    moments, *others = readings_of(table, leading, lines).values()
    order = _order_with_gaps(table, leading, moments, jobs)
    for other in others:
        if (needs_moments and other != moments) or _differs(jobs, order, sorted_by(other, order)):
            raise InputError(doubt(table, leading.columns[0]))
    _refuse_swapped_dates(table, leading, moments, jobs, order)
    is_weak = leading.is_numeric or not (leading.has_clocks or _direction(moments, jobs))
    if is_weak and not _is_named(table, leading):
        remedy = flag("--ignore", table.heading(leading.columns[0]))
        message = f"is read as time stamps, such as {moments[order[0]]}; if they are none, give {remedy}"
        table.warn_of_guess("time", message, leading.columns[0])
    _warn_of_ties(table, leading, moments, jobs, order)
    if leading.has_clocks:
        warn_of_odd_stamps(table, leading, moments, [tool for tool, _ in jobs])
    table.roles.update(dict.fromkeys(leading.columns, "time" if leading.has_clocks else "date"))
    latest, ends = leading, moments
    for line in lines:
        is_rival = _is_rival(table, line, leading)
        if line is leading or not (is_rival or line is best):
            continue
        theirs = next(iter(readings_of(table, line, lines).values()))
        if is_rival and _differs(jobs, order, sorted_by(theirs, order)):
            raise InputError(
                f"{table.place}: {listed(table.heading(one.columns[-1]) for one in (leading, line))} put the "
                "jobs in different orders; name the one that says when a job ran with --column time=HEADING"
            )
        table.roles.update(dict.fromkeys(line.columns, "time"))
        # Of a start and an end under unknown headings, the end is the later.
        is_later = all(b is None or (a and instant(b) >= instant(a)) for a, b in zip(ends, theirs, strict=True))
        if line is best or (is_later and line.has_clocks):
            latest, ends = line, theirs
    starts = None if latest is leading else moments
    for line in [line for line in lines if line.has_days and _is_start(table, line)][:1]:
        with suppress(InputError):
            starts = ends if line is latest else next(iter(readings_of(table, line, lines).values()))
            table.roles.update({column: table.roles.get(column, "start") for column in line.columns})
    if starts and starts is not ends and latest.has_clocks:
        ends = mended_ends(table, order, [tool for tool, _ in jobs], starts, ends)
    clocks = latest.columns[-1] if latest.has_clocks else None
    return Chronology(order, ends, _rank(table, latest) == _START, starts, clocks)


def _is_start(table: Table, line: RowStamps) -> bool:
    words = {word for column in line.columns for word in words_of(table.heading(column))}
    return _rank(table, line) != _END and (
        "in" in words or any(says(table.heading(c), "start") for c in line.columns)
    )


def _is_rival(table: Table, line: RowStamps, leading: RowStamps) -> bool:
    """Whether a column has as good a claim to give the order. Only an end surely says when a job ran."""
    own, theirs = _rank(table, line), _rank(table, leading)
    if line.has_clocks != leading.has_clocks:
        return own == _END > theirs
    return own == theirs or (theirs == _ANY) or (theirs == _START and own == _ANY)


def _differs(jobs: Jobs, one: list[int], other: list[int]) -> bool:
    first, second = (sorted(map(jobs.__getitem__, order), key=lambda job: job[0]) for order in (one, other))
    return first != second


def _direction(moments: Moments, jobs: Jobs) -> int:
    """1 if each tool's rows go forward in time, -1 if back, and 0 if that is not so or does not show."""
    latest: dict[str, datetime] = {}
    steps = set()
    for (tool, _), moment in zip(jobs, moments, strict=True):
        if moment is not None:
            before, latest[tool] = latest.get(tool), instant(moment)
            if before is not None and before != latest[tool]:
                steps.add(1 if latest[tool] > before else -1)
    return steps.pop() if len(steps) == 1 else 0


def _order_with_gaps(table: Table, line: RowStamps, moments: Moments, jobs: Jobs) -> list[int]:
    """Rows with equal stamps turn round with the list. A tool's newest job may lack its end, as it still runs."""
    direction = _direction(moments, jobs)
    order = sorted_by(moments, range(len(jobs))[:: direction or 1])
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
                f"{table.where(column, index)}: this job has no time stamp; add it, delete the row, {BY_ROWS}"
            )
        warn(
            f"{table.where(column, index)}: this job has no time stamp, "
            "and is taken as the one that is still running",
            "history-order",
        )
    return order


def _refuse_swapped_dates(table: Table, line: RowStamps, moments: Moments, jobs: Jobs, order: list[int]) -> None:
    """A spreadsheet that opens 03/12 and 03/13 day first makes a wrong date of one, and leaves the other text."""
    cells = table[line.columns[0]]
    dated = [cell for cell in cells if isinstance(cell, date)]
    if dated and max(cell.day for cell in dated) <= 12 and any(s and isinstance(s.day, dict) for s in line.stamps):
        swapped = [
            m.replace(month=m.day, day=m.month) if m and isinstance(c, date) and m.day <= 12 else m
            for c, m in zip(cells, moments, strict=True)
        ]
        if _differs(jobs, order, sorted_by(swapped, order)):
            raise InputError(
                f"{table.where(line.columns[0])}: some cells are dates and some are text, "
                f"so the spreadsheet may have swapped day and month; give qualrun the original export, {BY_ROWS}"
            )


def _warn_of_ties(table: Table, line: RowStamps, moments: Moments, jobs: Jobs, order: list[int]) -> None:
    direction = _direction(moments, jobs)
    if table.choices.history_order or direction > 0 or (direction < 0 and line.has_clocks):
        return
    for one, other in pairwise(sorted(order, key=lambda index: jobs[index][0])):
        if moments[one] == moments[other] and jobs[one][0] == jobs[other][0] and jobs[one] != jobs[other]:
            warn(
                f"{table.where(line.columns[0])}: rows {table.numbers[one]} and {table.numbers[other]} have the "
                f"same stamp, and are taken to have run in that order; add the time of day, {BY_ROWS}",
                "history-order",
            )
            return
