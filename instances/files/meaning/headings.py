"""What a column's heading means."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from qualrun.instances.problem.quantities import TimeUnit

TIMES = ("processing", "setup", "qual_run")

_UNIT_SPELLINGS: dict[TimeUnit, str] = {
    "s": "s sec secs second seconds sek",
    "min": "m mn min mins minute minutes minuten",
    "h": "h hr hrs hour hours std",
    "d": "d day days",
}
UNITS = {word: unit for unit, words in _UNIT_SPELLINGS.items() for word in words.split()}


class Vocabulary(NamedTuple):
    """The headings of one column, as their words joined. A vague one counts only if no column has a clear one."""

    clear: str
    vague: str = ""
    padding: str = ""  # words that add nothing to these headings


_TIME_PADDING = "time times duration per each a lot job in"
_VOCABULARIES = {
    "family": Vocabulary(
        "family families recipe recipes jobfamily productfamily recipefamily ppid",
        "name product producttype type jobtype group part device",
        "name id code no number f",
    ),
    "jobs": Vocabulary(
        "jobs lots jobcount lotcount njobs nlots mf",
        "m count quantity qty wip queue waiting demand",
        "number no num nr of waiting queued in queue today m mf wip",
    ),
    "processing": Vocabulary("processing process proc pf", "p run time duration cycle", f"{_TIME_PADDING} p pf"),
    "setup": Vocabulary("setup changeover sf", "s", f"{_TIME_PADDING} s sf"),
    "qual_run": Vocabulary(
        "qualrun qualificationrun qualtime qualificationtime qualduration requaltime qf",
        "q qual qualification requal requalification",
        f"{_TIME_PADDING} q qf",
    ),
    "threshold": Vocabulary(
        "threshold nf maxgap",
        "n limit interval after every maxbetween",
        "qual quals qualification requal run runs in of other jobs lots count n nf",
    ),
    "since": Vocabulary("since", "", "other jobs lots run last the its job lot in count"),
    "lot": Vocabulary("lot job lotid", "lots id", "id name no nr num number code"),
    "position": Vocabulary("position pos", "", "no number"),
    "time": Vocabulary(
        "end ended finish finished completed trackout moveout timestamp datetime",
        "time date when start started trackin movein run",
        "time date at on utc",
    ),
}
KEYS = tuple(_VOCABULARIES)

_SYMBOL = re.compile(r"\b([mpsqn])[_ ]\{?f(?![a-z])")
_CLOCK_FORMAT = re.compile(r"\[?h+\]?:mm(:ss)?|\[?m+\]?:ss")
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
    return next((word for word in reversed(words_of(heading)[1:]) if word in UNITS), None)


@lru_cache(maxsize=4096)
def fit(heading: str, key: str) -> int:
    """CLEAR, VAGUE or 0: how surely the heading names the column `key`."""
    words, vocabulary = list(words_of(heading)), _VOCABULARIES[key]
    if key in (*TIMES, "time") and (unit := unit_word(heading)):
        del words[len(words) - 1 - words[::-1].index(unit)]
    padding = vocabulary.padding.split()
    forms = {"".join(words), "".join(word for word in words if word not in padding)}
    # Capitals run words together: SETUPTIME, RECIPEID.
    forms |= {form.removesuffix(word) for form in forms for word in ("time", "name", "id") if word in padding}
    if forms.intersection(vocabulary.clear.split()):
        return CLEAR
    return VAGUE if forms.intersection(vocabulary.vague.split()) else 0
