"""A cell as a time stamp. Its text is cut into a date and a clock, and each distinct one is parsed once."""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from functools import lru_cache
from typing import Literal, NamedTuple, TypeAlias

from qualrun.instances.files.cells.sheet import Cell, Formatted
from qualrun.instances.files.values.calendars import MONTHS, in_english
from qualrun.instances.files.values.zones import is_zone, zone_named

DateOrder: TypeAlias = Literal["dmy", "mdy", "ymd"]

NO_YEAR = 1904  # stands for a year that is left out; it has a 29 February

_DAY = timedelta(days=1)
_LONGEST = 80
_RESPELLINGS = [
    (re.compile(pattern), instead)
    for pattern, instead in (
        (r"(?<=[+-]\d{4}) \([a-z ]+ time\)$", ""),  # as JavaScript spells out the zone after its offset
        (r"^(\d{4}[./_-]\d\d[./_-]\d\d)[ t_](\d\d)[_-]?(\d\d)[_-]?(\d\d)?$", r"\1 \2:\3:0\4"),
        (r"(?<!\d)(\d\d)\s*(?=[年년])", r"20\1"),
        (r"(\d+)\s*[年년]\s*(\d+)\s*[月월]\s*(\d+)\s*[日일号]?", r"\1-\2-\3 "),
        (r"(\d+)\s*[月월]\s*(\d+)\s*[日일号]", rf"{NO_YEAR}-\1-\2 "),
        (r"(\d+)\s*[时時시点]\s*(\d\d?)\s*[分분]?\s*(?:(\d\d?)\s*[秒초])?", r" \1:\2:0\3 "),
        (r"(?<![a-z])([ap])\.\s?m\b\.?", r"\1m"),
        (r"^(\d{4})(\d\d)(\d\d)[ t_-]?(\d\d)(\d\d)(\d\d)?(\d{1,6})?(?!\d)", r"\1-\2-\3 \4:\5:0\6.\g<7>0"),
        (r":0(\d\d)", r":\1"),  # a 0 above stands for seconds that are left out
        (r"^((?:19|20)\d\d)(\d\d)(\d\d)(?!\d)", r"\1-\2-\3"),
        (r"(?<=\s)(\d\d?)h(\d\d)\b", r"\1:\2"),
        (r"(?<=\s)(?<!:)(\d\d?)\s*(?=[ap]m\b)", r"\1:00 "),
    )
]
# Oracle, DB2 and some countries write the clock with points. It is one only after a date.
_DOTTED_CLOCK = re.compile(r"(\D*\d+\D+\d.*?[\s_t-])(\d\d?)\.(\d\d)(?:\.(\d\d))?(?!\d)")
_CLOCK = re.compile(
    r"(?<!\d)(?P<hour>2[0-4]|[01]?\d):(?P<rest>\d\d?(?::\d\d?)?)(?:[.,:](?P<fraction>\d+))?\s*(?P<period>[ap]m\b)?"
    r"\s*(?P<name>z\b|utc|gmt|(?!sat|oct|okt|mrt)[a-z]{2,3}t\b|me?sz\b|mez\b|msk\b)?\s*(?P<offset>[+-]\d\d?(?::?\d\d)?\b)?"
)
_DOT_NET = re.compile(r"/Date\((\d+)(?:[+-]\d{4})?\)/")  # milliseconds since 1970, as .NET and SAP write them
_TAIWANESE_YEAR = re.compile(r"^1[0-3]\d(?=[./年]\d\d?[./月]\d)")
_REIWA_YEAR = re.compile(r"^(?:r|令和) ?(\d\d?)(?=[./年])")
_PLACE = re.compile(r" ([a-z]+(?:/[a-z_-]*[a-z])+(?:[+-]\d+)?)$")  # a zone such as Europe/Berlin
_BRACKETS = re.compile(r"\s*[(\[]([^()\[\]]+)[)\]]\s*")  # around a zone, or a weekday's short name
_WORD = re.compile(r"[^\d\s.,:;/_()\[\]'-]+")
_NUMBER = re.compile(r"\d+")


class Stamp(NamedTuple):
    """A day, a time of day, or both. A day that can be read in several orders has a date for each."""

    day: date | Mapping[DateOrder, date] | None
    clock: timedelta | None
    zone: tzinfo | None = None
    zone_name: str = ""  # such as cest or europe/berlin, where no offset is given


def stamp_in(cell: Cell) -> Stamp | None:
    """The stamp in a date cell or a text, if there is one. A plain number is none."""
    if isinstance(cell, datetime):
        zone = cell.tzinfo and timezone(cell.utcoffset() or timedelta(0))  # it settles an hour that comes twice
        return Stamp(cell.date(), _since_midnight(cell), zone) if cell.year > NO_YEAR else None
    if isinstance(cell, date):
        return Stamp(cell, None) if cell.year > NO_YEAR else None
    if isinstance(cell, time | timedelta):
        clock = cell if isinstance(cell, timedelta) else _since_midnight(cell)
        return Stamp(None, clock, getattr(cell, "tzinfo", None)) if timedelta(0) <= clock <= _DAY else None
    if isinstance(cell, Formatted):
        return stamp_in(cell.text)
    if not isinstance(cell, str) or not 3 < len(cell) <= _LONGEST or cell.replace(".", "", 1).isdecimal():
        return None
    if dot_net := _DOT_NET.fullmatch(cell):
        return stamp_in_number(dot_net[1])
    with suppress(ValueError, OverflowError):
        if cell[4:5] == cell[7:8] == "-" and cell[13:14] in ("", ":") and cell[10:11] != "+":
            with suppress(ValueError):
                return stamp_in(date.fromisoformat(cell) if len(cell) == 10 else datetime.fromisoformat(cell))
        return _from_text(cell)
    return None


def stamp_in_number(cell: Cell) -> Stamp | None:
    """A number as 20260302, 20260302060000, a spreadsheet's count of days, or seconds since 1970."""
    with suppress(ValueError, OverflowError):
        number = cell.number if isinstance(cell, Formatted) else float(str(cell).replace(",", "."))
        if 32_874 <= number < 73_051:  # the years 1990 to 2099
            moment = datetime(1899, 12, 30) + timedelta(seconds=round(number * 86_400))
            return stamp_in(moment.date() if number.is_integer() else moment)
        if re.fullmatch(r"(199\d|20\d\d)(\d{4}|\d{8}|\d{10}|\d{13})", digits := str(cell).removesuffix(".0")):
            return _from_text(digits)
        for in_a_second in (1, 10**3, 10**6, 10**9):
            if 1e9 <= number / in_a_second < 4e9:  # 2001 to 2096
                return stamp_in(
                    datetime.fromisoformat("1970-01-01T00:00Z") + timedelta(seconds=number / in_a_second)
                )
    return None


def _since_midnight(moment: datetime | time) -> timedelta:
    return timedelta(0, moment.hour * 3600 + moment.minute * 60 + moment.second, moment.microsecond)


def _from_text(cell: str) -> Stamp | None:
    text = unicodedata.normalize("NFKC", cell).casefold()
    if len(_NUMBER.findall(text, 0)) < 2 and not text.isdecimal():
        return None
    text = text if text.isascii() else "".join(str(unicodedata.decimal(sign, sign)) for sign in text)
    text = _TAIWANESE_YEAR.sub(lambda year: str(int(year[0]) + 1911), text)
    text = _REIWA_YEAR.sub(lambda year: str(int(year[1]) + 2018), text)
    text = _BRACKETS.sub(
        lambda word: f" {word[1]} " if is_zone(word[1]) else " " if len(word[1]) < 4 else word[0], text
    )
    text, place, *_ = *_PLACE.split(text.replace("\u2212", "-").strip()), ""
    for pattern, instead in _RESPELLINGS:
        text = pattern.sub(instead, text)
    match = _CLOCK.search(text)
    if (not match or text[match.start() - 1 : match.start()] == "+") and (dotted := _DOTTED_CLOCK.match(text)):
        text = f"{dotted[1]}{dotted[2]}:{dotted[3]}:{dotted[4] or '00'}{text[dotted.end() :]}"
        match = _CLOCK.search(text)
    rest = f"{text[: match.start()]} {text[match.end() :]}" if match else text
    day, period = _day_and_period(rest, match is not None)
    if match is None:
        return Stamp(day, None) if day else None
    clock = _clock(match["hour"], match["rest"], match["period"] or period)
    clock += timedelta(seconds=float(f"0.{match['fraction'] or 0}"))
    if match["offset"] or match["name"] in ("z", "utc", "gmt"):
        zone = zone_named(match["offset"] or "utc", None, NO_YEAR)
        return Stamp(day, clock, zone) if zone else None
    return Stamp(day, clock, None, match["name"] or place)


@lru_cache(maxsize=100_000)
def _clock(hour: str, rest: str, period: str) -> timedelta:
    days, hours = divmod(int(hour), 24)
    minutes, seconds, *_ = *map(int, rest.split(":")), 0
    if period and hours > 12:
        raise ValueError(hour)
    hours = hours % 12 + 12 * (period == "pm") if period else hours
    return _since_midnight(time(hours, minutes, seconds)) + _DAY * days


@lru_cache(maxsize=10_000)
def _day_and_period(text: str, has_clock: bool) -> tuple[date | Mapping[DateOrder, date] | None, str]:
    """The date in what is left of a text without its clock, and `am` or `pm` if a word there says so."""
    numbers = _NUMBER.findall(text)
    if len(numbers) > 3 or any(len(n) not in (1, 2, 4) for n in numbers) or (not has_clock and len(numbers) < 2):
        raise ValueError(text)
    words = in_english(tuple(_WORD.findall(text)))
    if words is None:
        raise ValueError(text)
    period = next((word for word in words if word in ("am", "pm")), "")
    months = [word for word in words if word not in ("", "am", "pm")]
    # The French, Spanish and Italian `mar.` is Tuesday where another word or the numbers give the month.
    is_tuesday = months == ["mar"] and (len(numbers) == 3 or re.search(r"mar\.?,? \d\d?[/.]\d\d?\b", text))
    if months and not is_tuesday:
        return _named_day(months[-1], numbers), period
    has_weekday = any(
        not word and len(own) > 1 and own != "uhr" for word, own in zip(words, _WORD.findall(text), strict=True)
    )
    if (len(numbers) < 3 and not has_clock) or (has_weekday and not numbers):
        raise ValueError(text)
    return (_numbered_day(numbers, "." in text) if numbers else None), period


def _named_day(month: str, numbers: list[str]) -> date:
    if len(numbers) not in (1, 2) or min(map(len, numbers)) > 2:
        raise ValueError(month)
    day, year = sorted([*numbers, str(NO_YEAR)][:2], key=lambda number: len(number) == 4)
    return date(int(year) + 2000 * (len(year) < 4), MONTHS.index(month) + 1, int(day))


def _numbered_day(numbers: list[str], has_points: bool) -> date | Mapping[DateOrder, date]:
    numbers = [*numbers, str(NO_YEAR)] if len(numbers) == 2 else numbers
    year = "%Y" if any(len(number) == 4 for number in numbers) else "%y"
    patterns: dict[DateOrder, str] = {"dmy": f"%d %m {year}", "mdy": f"%m %d {year}", "ymd": f"{year} %m %d"}
    readings = {}
    for order, pattern in patterns.items():
        with suppress(ValueError):
            readings[order] = datetime.strptime(" ".join(numbers), pattern).date()
    if has_points and "dmy" in readings:  # no country puts the month first between points
        readings.pop("mdy", None)
    if not readings:
        raise ValueError(numbers)
    return readings["ymd"] if len(numbers[0]) == 4 and "ymd" in readings else readings
