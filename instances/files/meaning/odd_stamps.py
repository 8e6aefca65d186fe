"""Time stamps of a history that can be read, but hardly say what happened."""

from datetime import datetime, timedelta
from itertools import pairwise

from qualrun.instances.files.faults import listed, spans, warn
from qualrun.instances.files.meaning.tables.table import Table
from qualrun.instances.files.meaning.tables.timelines import Moments, Timeline, instant, time_from
from qualrun.instances.files.meaning.undated import BY_ROWS

_LONGEST_PAUSE = timedelta(days=180)
_DIAL = timedelta(hours=12)
_LONGEST_STEP = timedelta(hours=4)  # between two rows, for 12:10 and 01:00 to pass for one afternoon


def warn_of_odd_stamps(table: Table, line: Timeline, moments: Moments, tools: list[str]) -> None:
    """`moments` and `tools` have an entry for each row."""
    place = table.where(line.columns[-1])
    stamped = {index: moment for index, moment in enumerate(moments) if moment}
    if not table.choices.history_order and _lacks_periods([instant(moment) for moment in stamped.values()]):
        warn(
            f"{place} seems to have a 12-hour clock without AM or PM, and is read as 24 hours; add those, {BY_ROWS}"
        )
    if len(set(stamped.values())) < len(stamped):
        firsts: dict[object, int] = {}
        if twice := [table.numbers[i] for i in stamped if firsts.setdefault(tuple(table.row(i)), i) != i]:
            warn(
                f"{table.place}: the same as an earlier row, stamp and all, and counted again: {spans(twice)}; "
                "delete such rows, or add a column of lots that tells them apart"
            )
    start = table.choices.start_at
    _warn_of_zones(place, line, start)
    days = sorted({moment.date() for moment in (*stamped.values(), start) if moment})
    if gap := next((pair for pair in pairwise(days) if pair[1] - pair[0] > _LONGEST_PAUSE), None):
        warn(f"{place}: as read, no job ran between {gap[0]} and {gap[1]}; check these dates")
    if start and stamped and time_from(start, max(stamped.values(), key=instant)) > timedelta(0):
        later = [index for index, moment in stamped.items() if time_from(start, moment) > timedelta(0)]
        if len(later) > len({tools[index] for index in later}):  # one job on each tool may still be running
            warn(
                f"{place}: after the start of the plan, and still counted as past: "
                f"{spans(table.numbers[index] for index in later)}; check --start-at"
            )


def _warn_of_zones(place: str, line: Timeline, start: datetime | None) -> None:
    """A zone's name may mean several offsets, so it is taken for the local one. CET and CEST are one zone."""
    names = {stamp.zone_name or "an offset" for stamp in line.stamps if stamp and (stamp.zone_name or stamp.zone)}
    zones = {name if "/" in name else name[0] for name in names - {"an offset"}}
    if start and start.tzinfo and any("/" in name for name in zones):
        zones.add(str(start.tzinfo).casefold())
    if len(zones) + ("an offset" in names) > 1:
        warn(
            f"{place}: the zones {listed(sorted(names - {'an offset'}))} are taken for the local one; "
            "write offsets, as in 06:00+01:00"
        )


def _lacks_periods(moments: list[datetime]) -> bool:
    """Whether rows that are out of order would follow each other closely on a dial of 12 hours."""
    if not all(1 <= moment.hour <= 12 for moment in moments) or sorted(moments) in (moments, moments[::-1]):
        return False
    return any(
        all(
            later.date() > one.date() or (later.date() == one.date() and (later - one) % _DIAL <= _LONGEST_STEP)
            for one, later in pairwise(rows)
        )
        for rows in (moments, moments[::-1])
    )
