"""The words in a date, in any language, as English ones."""

from functools import cache, lru_cache

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# The languages are tried in turn, and the first that knows all the words of a cell is taken.
_LOCALES = (
    "en en_GB de de_AT fr es es_MX it pt nl zh zh_Hant ja ko ru uk pl cs sk sl hu ro bg el tr sv da nb fi et lv lt "
    "ms id vi th hi he ar"
)
_FILLERS = "t at on of st nd rd th um uhr à a le er de del la las às as alle ore om uur kl klo o godz r h в г р"  # noqa: RUF001


@lru_cache(maxsize=1024)
def in_english(words: tuple[str, ...]) -> list[str] | None:
    """`jan` to `dec`, `am` or `pm` for each word, and "" for a weekday or a filler. None if one is no such word."""
    if set(words) <= {"am", "pm", "t"}:
        return [word.strip("t") for word in words]
    for locale in _LOCALES.split():
        known = _words_in(locale)
        if all(word in known for word in words):
            return [known[word] for word in words]
    return None


@cache
def _words_in(locale: str) -> dict[str, str]:
    from babel import Locale

    calendar = Locale.parse(locale)
    known = dict.fromkeys(_FILLERS.split(), "") | {"mrz": "mar"}  # as Windows shortens März
    for context in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            for name in calendar.days[context][width].values():
                known |= dict.fromkeys(_plain(name).replace("-", " ").split(), "")
    for context in ("format", "stand-alone"):
        for width in ("wide", "abbreviated"):
            names = {MONTHS[number - 1]: _plain(name) for number, name in calendar.months[context][width].items()}
            known |= {name: month for month, name in names.items()}
            if len({name[:3] for name in names.values()}) == len(MONTHS):
                known |= {name[:3]: month for month, name in names.items()}
    for period, name in calendar.day_periods["format"]["abbreviated"].items():
        if not period.startswith("night") or locale.startswith("zh"):  # elsewhere it begins before midnight
            known.setdefault(_plain(name), "pm" if period.startswith(("pm", "noon", "after", "even")) else "am")
    known |= {"am": "am", "pm": "pm"}
    return known


def _plain(name: str) -> str:
    return name.casefold().replace(".", "")
