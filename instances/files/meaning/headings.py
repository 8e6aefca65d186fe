"""What a column's heading means."""

import re
import unicodedata
from functools import lru_cache

from qualrun.instances.files.meaning.fields import FIELDS, MOMENT, TIME
from qualrun.instances.files.values.numbers import UNITS as UNITS
from qualrun.instances.files.values.zones import zone_in
from qualrun.instances.problem.quantities import TimeUnit

TIMES = ("processing", "setup", "qual_run")
EXPIRY_WORDS = frozenset(("valid", "validity", "expiry", "expires", "lifetime"))
LIMITS = {"threshold": "valid_for", "since": "age"}  # each count of jobs, and the time that answers to it


_SYMBOL = re.compile(r"\b([mpsqn])[_ ]\{?f(?![a-z])")
_CLOCK_FORMAT = re.compile(r"\[?h+\]?:mm(:ss)?|\[?m+\]?:ss|min:s(ec)?|h:min")
_WORD = re.compile(r"[^\W_]+")
_LONGEST = 100

CLEAR, VAGUE = 2, 1


@lru_cache(maxsize=4096)
def words_of(heading: str) -> tuple[str, ...]:
    """The words of a heading in lower case. A clock format such as h:mm becomes its first unit."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", heading[:_LONGEST])).casefold()
    text = _CLOCK_FORMAT.sub(lambda clock: " h " if "h" in clock[0] else " min ", _SYMBOL.sub(r"\1f", text))
    return tuple(_WORD.findall(text))


def unit_word(heading: str) -> str | None:
    """The word by which a heading states a unit of time. The heading `s` is the paper's symbol."""
    first, *others = words_of(heading) or ("",)
    leading = first if others and first in ("seconds", "minutes", "hours", "days") else None
    return next((word for word in reversed(others) if word in UNITS), leading)


def clock_unit(heading: str) -> TimeUnit | None:
    """What the first part of 05:30 counts, if the heading spells a clock format such as mm:ss."""
    clock = _CLOCK_FORMAT.search(heading[:_LONGEST].casefold())
    return None if clock is None else "h" if "h" in clock[0] else "min"


@lru_cache(maxsize=4096)
def fit(heading: str, key: str, in_time: bool = False) -> int:
    """CLEAR, VAGUE or 0: how surely the heading names the column `key`.

    A limit with a unit, such as "Threshold (h)", fits the count only `in_time`, and so is a limit in time.
    """
    if in_time and not unit_word(heading):
        return 0
    if key == "valid_for" and unit_word(heading) and words_of(heading)[0] in EXPIRY_WORDS:
        return CLEAR
    vocabulary = FIELDS[key]
    heading = zone_in(heading)[1] if vocabulary.kind is MOMENT else heading
    words = list(words_of(heading))
    if key in LIMITS.values() and (level := fit(heading, next(k for k, v in LIMITS.items() if v == key), True)):
        return level
    if (vocabulary.kind in (TIME, MOMENT) or in_time) and (unit := unit_word(heading)):
        del words[len(words) - 1 - words[::-1].index(unit)]
    padding = vocabulary.padding.split()
    forms = {"".join(words), "".join(word for word in words if word not in padding)}
    # Capitals run words together, as in SETUPTIME, and so does Chinese.
    forms |= {
        form.removesuffix(word)
        for form in forms
        for word in padding
        if word in ("time", "name", "id") or not word.isascii()
    }
    if forms.intersection(vocabulary.clear.split()):
        return CLEAR
    if forms.intersection(vocabulary.vague.split()):
        return VAGUE
    # A heading in two scripts, such as "Recipe 配方", fits if each half does.
    halves = [" ".join(word for word in words if word.isascii() == is_latin) for is_latin in (True, False)]
    levels = [fit(half, key) for half in halves] if all(halves) else [0]
    return max(levels) if all(levels) else 0
