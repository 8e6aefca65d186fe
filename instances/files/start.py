"""The moment at which a plan starts. One that names no time zone is in that of this computer."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo, available_timezones

from qualrun.instances.files.faults import shown
from qualrun.instances.files.values.stamps import NO_YEAR, stamp_in
from qualrun.instances.files.values.zones import OUT_OF_RANGE as OUT_OF_RANGE
from qualrun.instances.files.values.zones import zone_named
from qualrun.instances.problem.errors import InputError, unknown_name

_WITH_ZONE = re.compile(r"(.*\d|now)\s+(?![ap]m$)([a-z][\w+\-/:]+)", re.IGNORECASE)


def checked_start(start_at: datetime | str) -> datetime:
    """A moment from a datetime, or from `now`, a time of today or a stamp as in any cell, perhaps with a zone."""
    start = start_at if isinstance(start_at, datetime) else _parsed(str(start_at).strip())
    try:
        skipped = in_zone(start.astimezone(UTC), start.tzinfo).time() != start.time()
    except OUT_OF_RANGE:
        raise InputError(f"the start {start} lies outside this computer's calendar") from None
    if skipped:
        raise InputError(f"there is no {start:%Y-%m-%d %H:%M}: the clocks skip it when summer time begins")
    return start


def in_zone(moment: datetime, zone: tzinfo | None) -> datetime:
    """What the clocks of a zone show at a moment. None is this computer's zone."""
    if zone is None:
        return datetime.fromtimestamp(moment.timestamp())  # unlike astimezone, it marks an hour that comes twice
    return moment.astimezone(zone)


def _parsed(given: str) -> datetime:
    named = _WITH_ZONE.fullmatch(given)
    text, zone = (named[1], _zone(named[2])) if named else (given, None)
    if text.lower() == "now":
        return datetime.now(zone).replace(second=0, microsecond=0)
    try:
        start = datetime.fromisoformat(text)
    except ValueError:
        start = _stamped(text, zone)
    if zone is None:
        return start
    return start.astimezone(zone) if start.tzinfo else start.replace(tzinfo=zone)


def _stamped(text: str, zone: tzinfo | None) -> datetime:
    stamp = stamp_in(text)
    own = None if stamp is None else _zone(stamp.zone_name) if stamp.zone_name else stamp.zone
    day = stamp and (stamp.day or datetime.now(own or zone).date())
    days = sorted({day} if isinstance(day, date) else set(day.values()) if day else set())
    if stamp is None or len(days) != 1 or days[0].year == NO_YEAR:
        doubt = f", which could be {days[0]} or {days[1]}" if len(days) > 1 else ""
        raise InputError(
            "the start must be like '2026-03-02 06:00', '2026-03-02 06:00 Europe/Berlin', '06:00' (today) or "
            f"'now', not {shown(text)}{doubt}"
        )
    return datetime.combine(days[0], time(), own) + (stamp.clock or timedelta(0))


def _zone(name: str) -> tzinfo:
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name)
    if zone := zone_named(name.lower(), None, date.today().year):
        return zone
    raise unknown_name("time zone", name, sorted(available_timezones()))
