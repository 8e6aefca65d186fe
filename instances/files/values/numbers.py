"""Numbers and durations as people write them."""

import re
import unicodedata
from collections.abc import Iterable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import NamedTuple

from qualrun.instances.files.cells.sheet import NOT_CALCULATED, Cell, Formatted, is_error
from qualrun.instances.files.faults import shown
from qualrun.instances.problem.errors import InputError
from qualrun.instances.problem.quantities import EXACT, LARGEST, SECONDS_IN, TimeUnit

_UNIT_SPELLINGS: dict[TimeUnit, str] = {
    "s": "s sec secs second seconds sek sekunde sekunden secondes segundos seg secondi сек 秒 초",
    "min": "m mn min mins minute minutes minuten minutos minuti minut мин 分 分钟 分鐘 분",
    "h": "h hr hrs hour hours std stunde stunden heure heures hora horas ore uur godz hod ч час 小时 小時 時間 "
    "시간",
    "d": "d day days tag tage jour jours días dias giorni дн 天 日 일",
}
UNITS = {word: unit for unit, words in _UNIT_SPELLINGS.items() for word in words.split()}

_EXPONENT = r"(?:[eE][+-]?\d{1,3})?"
_FORMS = {
    point: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+)(?:[{point}]\d*)?|[{point}]\d+){_EXPONENT}"
    )
    for point, group in (".,", ",.")
}
_WITH_UNIT = re.compile(r"([\d.,' ]*\d) ?([^\W\d_]+)\.?")
_PART = re.compile(r"(\d+) ?([^\W\d_]+)")
_PARTS = re.compile(rf"(?:{_PART.pattern} ?){{2,4}}")  # as in 1 h 30 min
_BARE_MINUTES = re.compile(r"^\d+ ?h ?[0-5]\d$")  # as in 1h30
_SUFFIX = re.compile(r"\d\s*([^\d\s.,][^\d]*?)\.?$")
_DAYS = r"\+?(\d{1,9})(?: days?,? |d |(?<!\d{3})[ .](?=\d\d:\d\d:))"  # also as Oracle and .NET write them
_CLOCK = re.compile(rf"(?:{_DAYS})?" r"(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:[.,]\d{1,9})?))?")
_ISO = re.compile(r"p(?:(\d{1,9})d)?t(?=\d)(?:(\d{1,9})h)?(?:(\d{1,9})m)?(?:(\d{1,9}(?:\.\d{1,20})?)s)?")
_LONGEST = 50


class Amount(NamedTuple):
    """A number, with its unit if the cell itself states one."""

    number: int | Decimal
    unit: TimeUnit | None = None


def decimal_mark(cells: Iterable[Cell], default: str | None) -> tuple[str | None, bool]:
    """The decimal mark that a table's numbers show, and whether they also show the other to mark thousands."""
    marks, grouped = set(), False
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell) and len(cell) <= _LONGEST:
            fitting = [mark for mark, form in _FORMS.items() if form.fullmatch(cell)]
            if len(fitting) == 1:
                marks.add(fitting[0])
                grouped |= ("," if fitting[0] == "." else ".") in cell
    return (default if not marks else marks.pop() if len(marks) == 1 else None), grouped


class Notation(NamedTuple):
    """How a table writes numbers. `sure` says that the mark which is not the decimal one separates thousands."""

    mark: str | None
    sure: bool

    def number(self, cell: Cell, expected: str) -> int | Decimal:
        """A number, zero or more."""
        if isinstance(cell, str) and cell.isdecimal() and len(cell) < 19:
            return int(cell)
        number = self._from_text(cell) if isinstance(cell, str) else None
        if isinstance(cell, Formatted) and suffix_of(cell) not in (*UNITS, "%"):
            number = Decimal(repr(cell.number))
        if isinstance(cell, int | float):
            number = Decimal(repr(cell))
        if number is None or not number.is_finite() or number < 0:
            raise unexpected(cell, expected)
        if number > LARGEST:
            raise InputError(f"{shown(cell)} is too large for 64-bit arithmetic")
        return int(number) if number == number.to_integral_value() else number

    def amount(self, cell: Cell, clock: TimeUnit | None) -> Amount:
        """A time: a number, a number with its own unit, or a duration. `clock` is what 05 counts in 05:30."""
        if isinstance(cell, Formatted) and re.search(r"\d[:h]\d", cell.text):  # 130 in the format 0":"00
            return self.amount(cell.text, clock)
        if isinstance(cell, Formatted):
            suffix = suffix_of(cell)
            if suffix and suffix not in UNITS:
                raise InputError(f"unknown unit in {shown(cell)}; the units are s, min, h and d")
            return Amount(self.number(cell.number, _A_TIME), UNITS.get(suffix))
        if isinstance(cell, date | time | timedelta):
            return Amount(_seconds(duration_of(cell)), "s")
        if isinstance(cell, str) and not cell.isdecimal() and len(cell) <= _LONGEST:
            text = _BARE_MINUTES.sub(r"\g<0>min", cell.lower())
            if (match := _WITH_UNIT.fullmatch(text)) and match[2] in UNITS:
                return Amount(self.number(match[1], _A_TIME), UNITS[match[2]])
            parts = _PART.findall(text) if _PARTS.fullmatch(text) else []
            if parts and all(word in UNITS for _, word in parts):
                return Amount(sum(int(number) * SECONDS_IN[UNITS[word]] for number, word in parts), "s")
            if match := _CLOCK.fullmatch(text) or _ISO.fullmatch(text):
                is_short = match.re is _CLOCK and match[4] is None
                if is_short and clock == "min" and match[1] is None:
                    return Amount(int(match[2]) * SECONDS_IN["min"] + int(match[3]), "s")
                if is_short and clock != "h":
                    raise InputError(
                        f"{shown(cell)} is ambiguous: hours and minutes, or minutes and seconds? "
                        "Write h:mm:ss, or end the heading with (h:mm) or (mm:ss)"
                    )
                days, hours, minutes, seconds = (part or "0" for part in match.groups())
                whole = (
                    int(days) * SECONDS_IN["d"] + int(hours) * SECONDS_IN["h"] + int(minutes) * SECONDS_IN["min"]
                )
                return Amount(EXACT.add(whole, Decimal(seconds.replace(",", "."))), "s")
        return Amount(self.number(cell, _A_TIME))

    def _from_text(self, cell: str) -> Decimal | None:
        if len(cell) > _LONGEST:
            return None
        # Only spaces and full-width forms are folded: a superscript is no digit.
        text = cell if cell.isascii() else "".join(map(_folded, cell))
        readings = {
            mark: Decimal(re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", "."))
            for mark, form in _FORMS.items()
            if form.fullmatch(text)
        }
        if len(set(readings.values())) < 2:
            return next(iter(readings.values()), None)
        if self.mark and (self.sure or self.mark in text):
            return readings[self.mark]
        low, high = sorted(readings.values())
        raise InputError(
            f"{shown(cell)} is ambiguous: {low.normalize():f} or {high}? "
            "Say which mark is the decimal one with --decimal comma or --decimal point"
        )


_A_TIME = "a time of 0 or more"


def unexpected(cell: Cell, expected: str) -> InputError:
    """The error for a cell that is not what its column needs."""
    found = "an empty cell" if cell == "" else f"the error {cell}" if is_error(cell) else shown(cell)
    if cell == NOT_CALCULATED:
        found = "a formula that was never calculated; open the workbook in a spreadsheet, recalculate and save it"
    return InputError(f"expected {expected}, found {found}")


def suffix_of(cell: Formatted) -> str:
    """The text that a number's format shows after it, such as a unit; or else a unit before it."""
    match = _SUFFIX.search(cell.text)
    if not match and (prefix := cell.text.casefold().rstrip("0123456789.,: ")) in UNITS:
        return prefix
    return match[1].casefold().strip("()[] ") if match else ""


def states_time(cell: Cell) -> bool:
    """Whether a cell is a time by itself: a duration, or a number with a unit."""
    if isinstance(cell, int | float) or (isinstance(cell, str) and cell.isdecimal()):
        return False
    try:
        return Notation(".", sure=True).amount(cell, "h").unit is not None
    except InputError:
        return False


def value_in(cell: Cell, notation: Notation) -> float | None:
    """A cell's number, or None. One that has its own unit is given in minutes."""
    try:
        number, unit = notation.amount(cell, "h")
    except InputError:
        return cell.number if isinstance(cell, Formatted) else None
    return float(number) * SECONDS_IN[unit or "min"] / SECONDS_IN["min"]


def _folded(character: str) -> str:
    wide = unicodedata.east_asian_width(character) == "F"
    return unicodedata.normalize("NFKC", character) if wide or character.isspace() else character


def duration_of(cell: date | time | timedelta) -> timedelta:
    """A spreadsheet's duration. Formatted as a time of day, one of a day or more is a date.

    That date lies early in 1900, or in 1904 if the workbook counts its days from then.
    """
    if isinstance(cell, time):
        span = datetime.combine(date.min, cell, None) - datetime.min
    elif isinstance(cell, timedelta):
        span = cell
    elif cell.year in (1900, 1904) and cell.month <= 2:
        clock = cell.time() if isinstance(cell, datetime) else time()
        span = datetime.combine(cell, clock) - (
            datetime(1899, 12, 31) if cell.year == 1900 else datetime(1904, 1, 1)
        )
    else:
        raise InputError(f"expected {_A_TIME}, found the date {cell}; format the cell as a number")
    return span


def _seconds(span: timedelta) -> Decimal:
    if span < timedelta(0):
        raise InputError(f"expected {_A_TIME}, found a negative duration")
    return EXACT.divide(span // timedelta(microseconds=1), 1_000_000)
