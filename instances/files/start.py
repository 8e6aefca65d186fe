"""The moment at which a plan starts. One that names no time zone is in that of this computer."""

import re
from datetime import UTC, datetime, tzinfo

from qualrun.instances.files.faults import shown
from qualrun.instances.problem.errors import InputError, unknown_name

OUT_OF_RANGE = (OverflowError, OSError, ValueError)  # Windows knows no local time before 1970
_WITH_ZONE = re.compile(r"(.*\S)\s+([A-Za-z][\w+\-/]+)")


def checked_start(start_at: datetime | str) -> datetime:
    """A moment from a datetime, or from an ISO date and time, a time of today or `now`, perhaps with a zone."""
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
    text = re.sub(r"(?<![\d:])(\d:\d\d)", r"0\1", named[1] if named else given, count=1)
    if named and named[2].upper() in ("AM", "PM"):
        raise InputError(f"give the start on the 24-hour clock, as in '2026-03-02 18:00', not {shown(given)}")
    zone = _zone(named[2]) if named and re.match(r"\d|now", text, re.IGNORECASE) else None
    now = datetime.now(zone)
    if text.lower() == "now":
        return now.replace(second=0, microsecond=0)
    try:
        start = datetime.fromisoformat(f"{now.date()} {text}" if text[2:3] == ":" else text)
    except ValueError:
        raise InputError(
            "the start must be like '2026-03-02 06:00', '2026-03-02 06:00 Europe/Berlin', '06:00' (today) or "
            f"'now', not {shown(given)}"
        ) from None
    if zone is None:
        return start
    return start.astimezone(zone) if start.tzinfo else start.replace(tzinfo=zone)


def _zone(name: str) -> tzinfo:
    from zoneinfo import ZoneInfo, available_timezones

    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        raise unknown_name("time zone", name, sorted(available_timezones())) from None
