"""Time stamps of a history that can be read, but hardly say what happened."""

from datetime import datetime, timedelta
from itertools import pairwise

from qualrun.instances.files.faults import spans, warn
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import Moments, RowStamps
from qualrun.instances.files.meaning.undated import BY_ROWS
from qualrun.instances.files.values.zones import all_from, instant

LONGEST_STEP_AT_NIGHT = timedelta(hours=11)
_LONGEST_PAUSE = timedelta(days=180)
# Clocks that may turn over within one date: the dial, the longest step between two rows, and the cause.
_DIALS = (
    (timedelta(hours=12), timedelta(hours=4), "has a 12-hour clock without AM or PM"),
    (
        timedelta(hours=24),
        LONGEST_STEP_AT_NIGHT,
        "gives the jobs after midnight the date on which their shift began",
    ),
)


def warn_of_odd_stamps(table: Table, line: RowStamps, moments: Moments, tools: list[str]) -> None:
    """`moments` and `tools` have an entry for each row."""
    place = table.where(line.columns[-1])
    stamped = {index: moment for index, moment in enumerate(moments) if moment}
    by_tool: dict[str, list[datetime]] = {}
    for index, moment in stamped.items():
        by_tool.setdefault(tools[index], []).append(instant(moment))
    for dial, step, cause in () if table.choices.history_order else _DIALS:
        if any(_turns_over(own, dial, step) for own in by_tool.values()):
            warn(
                f"{place}: the rows and the stamps disagree, and the stamps count; if the file {cause}, "
                f"correct the stamps, {BY_ROWS}",
                "history-order",
            )
            break
    if len(set(stamped.values())) < len(stamped):
        firsts: dict[object, int] = {}
        if twice := [table.numbers[i] for i in stamped if firsts.setdefault(tuple(table.row(i)), i) != i]:
            warn(
                f"{table.place}: the same as an earlier row, stamp and all, and counted again: {spans(twice)}; "
                "delete such rows, or add a column of lots that tells them apart",
                "odd-rows",
            )
    start = table.choices.start_at
    if start and (doubtful := all_from(start, set(stamped.values()), late=False)[1]):
        warn(
            f"{place}: summer time makes the clocks skip or repeat {min(doubtful, key=instant)}, so the order and "
            "the ages may be an hour off; add offsets such as +01:00",
            "summer-time",
        )
    days = sorted({moment.date() for moment in (*stamped.values(), start) if moment})
    if gap := next((pair for pair in pairwise(days) if pair[1] - pair[0] > _LONGEST_PAUSE), None):
        warn(f"{place}: as read, no job ran between {gap[0]} and {gap[1]}; check these dates", "odd-time")


def mended_ends(table: Table, order: list[int], tools: list[str], starts: Moments, ends: Moments) -> Moments:
    """Name the jobs that end before they start, or have no end though a later one on their tool has."""
    ends, odd, ended = ends.copy(), dict[str, list[int]](), set[str]()
    for index in reversed(order):
        start, end = starts[index], ends[index]
        if start and (instant(end) < instant(start) if end else tools[index] in ended):
            odd.setdefault("ends before it starts" if end else "never ended", []).append(table.numbers[index])
            ends[index] = start
        ended.update([tools[index]] if end else ())
    for what, rows in odd.items():
        warn(f"{table.place}: the job {what} in {spans(rows)}, and is taken to end as it starts", "odd-rows")
    return ends


def _turns_over(moments: list[datetime], dial: timedelta, step: timedelta) -> bool:
    """Whether rows that are out of order would follow each other closely on a dial that turns over."""
    if sorted(moments) in (moments, moments[::-1]) or (
        dial.days == 0 and any(not 0 < m.hour <= 12 for m in moments)
    ):
        return False
    return any(
        all(
            later.date() > one.date() or (later.date() == one.date() and (later - one) % dial <= step)
            for one, later in pairwise(rows)
        )
        for rows in (moments, moments[::-1])
    )
