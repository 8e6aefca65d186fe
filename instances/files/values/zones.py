"""Time zones by offset, by place or by abbreviation, and the time that really passes between two moments."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cache, lru_cache
from zoneinfo import ZoneInfo, available_timezones

OUT_OF_RANGE = (OverflowError, OSError, ValueError)  # Windows knows no local time before 1970
MICROSECOND = timedelta(microseconds=1)

_DAY = timedelta(days=1)
# Where each abbreviation is at home. CST and IST have several homes, so only the plan's own zone can settle them.
_HOMES = {
    name: place
    for place, names in {
        "Europe/Berlin": "cet cest", "Europe/London": "bst", "Europe/Lisbon": "wet west",
        "Europe/Athens": "eet eest", "Europe/Moscow": "msk", "Asia/Tokyo": "jst", "Asia/Seoul": "kst",
        "Asia/Hong_Kong": "hkt", "Asia/Singapore": "sgt myt", "Asia/Jerusalem": "idt",
        "America/New_York": "est edt", "America/Chicago": "cdt", "America/Denver": "mst mdt",
        "America/Los_Angeles": "pst pdt", "Australia/Sydney": "aest aedt", "": "cst ist et ct mt pt",
    }.items()
    for name in names.split()
}  # fmt: skip
_GERMAN = {"mez": "cet", "mesz": "cest"}
_OFFSET = r"(?:utc|gmt)? ?([+\u2212-])(\d\d?)(?::?([0-5]\d))?"
_PLACE = r"(?:africa|america|asia|atlantic|australia|etc|europe|indian|pacific|us)/[a-z_/-]+[a-z](?:[+-]\d+)?"
_IN_WORDS = {
    "北京时间": "asia/shanghai", "台北時間": "asia/taipei", "台灣時間": "asia/taipei", "日本時間": "asia/tokyo",
    "한국시간": "asia/seoul", "한국 시간": "asia/seoul",
}  # fmt: skip
_NO_WORDS = "cet|cest|mez|mesz|eest|jst|kst|hkt|sgt|aest|aedt"  # unlike est or wet, these mean nothing else
_IN_A_HEADING = re.compile(
    rf"(?i:(?:utc|(?<![a-z])gmt)(?![a-z])(?: ?[+\u2212-][\d:]+)?|(?<=[(\[])[+-]\d\d:?\d\d"
    rf"|(?<![a-z])(?:{_PLACE}|(?:{_NO_WORDS})(?![a-z])))"
    r"|(?<=[a-z])(?:Gmt|GMT)(?![a-z])(?: ?[+\u2212-][\d:]+)?|(?:utc|Utc|UTC)(?=[A-Z][a-z])"
    r"|(?<![A-Za-z])[A-Z]{1,4}(?=[)\]]|$)"
)


def is_zone(name: str) -> bool:
    """Whether a text in lower case has the form of a zone."""
    is_word = name in _HOMES or name in _GERMAN or name in ("z", "utc", "gmt")
    return is_word or re.fullmatch(f"{_OFFSET}|{_PLACE}", name) is not None


def zone_in(heading: str) -> tuple[str, str]:
    """The zone that a heading names, in lower case, and the rest of the heading."""
    for match in _IN_A_HEADING.finditer(heading):
        if is_zone(match[0].lower()):
            return match[0].lower(), heading[: match.start()] + heading[match.end() :]
    if words := next((words for words in _IN_WORDS if words in heading), None):
        return _IN_WORDS[words], heading.replace(words, "")
    city = re.search(r"[(\[]([A-Z][a-z]+(?: [A-Z][a-z]+)?)(?: [Tt]ime)?[)\]]", heading)
    if city and (place := _places().get(city[1].lower().replace(" ", "_"))):
        return place.lower(), heading[: city.start()] + heading[city.end() :]
    return "", heading


def zone_in_title(text: str) -> str:
    """The zone of "All times in UTC". That of "Printed 05:00 UTC" is its own, and WET may be a bay."""
    zone, rest = zone_in(text)
    is_plain = zone.startswith(("utc", "gmt")) or ("/" in zone and zone in text.lower())
    return zone if is_plain and not re.search(r"\d:\d\d", rest) else ""


@lru_cache(maxsize=1024)
def zone_named(name: str, own: tzinfo | None, year: int, place: str = "") -> tzinfo | None:
    """The zone for a name in lower case, or None if it is unknown or in doubt.

    An abbreviation is a fixed offset: as in the plan's `own` zone, or else as in `place` or its home.
    """
    if name in ("z", "utc", "gmt"):
        return UTC
    if match := re.fullmatch(_OFFSET, name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(offset if match[1] == "+" else -offset) if offset < _DAY else None
    if "/" in name:
        return ZoneInfo(_places()[name]) if name in _places() else None
    name = _GERMAN.get(name, name)
    home = place or _HOMES.get(name)
    for zone in (own, *([ZoneInfo(home)] if home else [])):
        for month in (1, 7):
            moment = datetime(year, month, 15, tzinfo=UTC).astimezone(zone)
            is_unnamed = zone is not own and (moment.tzname() or "").startswith(("+", "-"))
            if (moment.tzname() or "").lower() == name or is_unnamed:
                return timezone(moment.utcoffset() or timedelta(0))
    return None


@lru_cache(maxsize=4096)
def is_out_of_season(name: str, zone: tzinfo, day: date) -> bool:
    """Whether an abbreviation's home keeps another time on that day. Over summer's stamps, CET may mean CEST."""
    home = _HOMES.get(_GERMAN.get(name, name))
    return bool(home) and ZoneInfo(home or "").utcoffset(datetime.combine(day, time(12))) != zone.utcoffset(None)


@cache
def _places() -> dict[str, str]:
    """The zones of the IANA database, by their names and by their cities in lower case."""
    names = sorted(name for name in available_timezones() if re.fullmatch(_PLACE, name.lower()))
    cities = {name.rpartition("/")[2].lower(): name for name in names if not name.startswith(("Etc/", "US/"))}
    return cities | {name.lower(): name for name in names}


def time_from(start: datetime, stamp: datetime) -> timedelta:
    """The time that really passes. A stamp without a zone is in that of the start, or else in this computer's."""
    stamp = stamp.replace(tzinfo=stamp.tzinfo or start.tzinfo)
    try:
        return stamp.astimezone(UTC) - start.astimezone(UTC)
    except OUT_OF_RANGE:
        return instant(stamp) - instant(start)


def all_from(start: datetime, moments: Iterable[datetime], *, late: bool) -> tuple[list[int], list[datetime]]:
    """`time_from` in microseconds for many moments, and those that the clocks show twice or skip.

    Of the two readings of such a moment, the `late` one or the early one is taken.
    """
    midnights: dict[date, datetime | None] = {}  # the start on each day's clock, unless that clock is changed
    spans, doubtful = [], []
    for moment in moments:
        day, zero = moment.date(), None
        if moment.tzinfo is None:
            if day not in midnights:
                midnight = datetime.combine(day, time())
                since = time_from(start, midnight)
                ends = (midnight - MICROSECOND, midnight + _DAY)
                is_even = all(time_from(start, end) - since == end - midnight for end in ends)
                midnights[day] = midnight - since if is_even else None
            zero = midnights[day]
        if zero is not None:
            spans.append((moment - zero) // MICROSECOND)
            continue
        readings = {time_from(start, moment), time_from(start, moment.replace(fold=1))}
        spans.append((max if late else min)(readings) // MICROSECOND)
        doubtful += [moment] * (len(readings) > 1)
    return spans, doubtful


def instant(moment: datetime) -> datetime:
    """A moment that compares with any other: in UTC if it has a zone."""
    offset = moment.utcoffset()
    return moment if offset is None else moment.replace(tzinfo=None) - offset
