"""What a column's heading means."""

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from qualrun.instances.problem.quantities import TimeUnit

TIMES = ("processing", "setup", "qual_run")
EXPIRY_WORDS = frozenset(("valid", "validity", "expiry", "expires", "lifetime"))
LIMITS = {"threshold": "valid_for", "since": "age"}  # each count of jobs, and the time that answers to it

_UNIT_SPELLINGS: dict[TimeUnit, str] = {
    "s": "s sec secs second seconds sek sekunde sekunden secondes segundos seg secondi сек 秒 초",
    "min": "m mn min mins minute minutes minuten minutos minuti minut мин 分 分钟 分鐘 분",
    "h": "h hr hrs hour hours std stunde stunden heure heures hora horas ore uur godz hod ч час 小时 小時 時間 "
    "시간",
    "d": "d day days tag tage jour jours días dias giorni дн 天 日 일",
}
UNITS = {word: unit for unit, words in _UNIT_SPELLINGS.items() for word in words.split()}


class Vocabulary(NamedTuple):
    """The headings of one column, as their words joined. A vague one counts only if no column has a clear one."""

    clear: str
    vague: str = ""
    padding: str = ""  # words that add nothing to these headings


_TIME_PADDING = "time times duration per each a lot job in temps durée tiempo de"
_VOCABULARIES = {
    "family": Vocabulary(
        "family families recipe recipes jobfamily productfamily recipefamily ppid",
        "name product producttype type jobtype group part device "
        "rezept familie recette famille receta familia ricetta 配方 レシピ 레시피",
        "name id code no number f",
    ),
    "jobs": Vocabulary(
        "jobs lots jobcount lotcount countlot countlotid njobs nlots mf "
        "lose lotes lotti 批数 批數 批次数 ロット数 로트수",
        "m count quantity qty wip queue waiting demand",
        "number no num nr of waiting queued in queue today m mf wip anzahl nombre nb de número",
    ),
    "processing": Vocabulary(
        "processing process proc pf",
        "p run time duration cycle bearbeitungszeit prozesszeit traitement proceso "
        "加工时间 加工時間 处理时间 処理時間 가공시간 공정시간",
        f"{_TIME_PADDING} p pf",
    ),
    "setup": Vocabulary(
        "setup changeover sf",
        "s rüstzeit umrüstzeit réglage preparación "
        "换型时间 换线时间 換線時間 段取時間 段取り時間 셋업시간 준비시간",
        f"{_TIME_PADDING} s sf",
    ),
    "qual_run": Vocabulary(
        "qualrun qualificationrun qualtime qualificationtime qualduration requaltime qf",
        "q qual qualification requal requalification qualifizierungszeit qualifikationszeit calificación "
        "验证时间 驗證時間 認定時間 검증시간",
        f"{_TIME_PADDING} q qf",
    ),
    "threshold": Vocabulary(
        "threshold nf maxgap",
        "n limit interval after every maxbetween schwelle schwellwert schwellenwert seuil umbral "
        "阈值 閾值 閾値 しきい値 임계값",
        "qual quals qualification requal run runs in of other jobs lots count n nf",
    ),
    "since": Vocabulary("since", "", "other jobs lots run last the its job lot in count"),
    "valid_for": Vocabulary(
        "validfor timelimit timethreshold maxage maxidle expiresafter", "", "qual qualification in"
    ),
    "age": Vocabulary("age timesince", "", "qual qualification last run lot job the its in"),
    "machine": Vocabulary(
        "machine machines tool tools equipment equip eqp eq entity resource furnace anlage maschine équipement "
        "máquina equipo macchina оборудование 设备 設備 机台 機台 装置 설비 장비",
        "name id",
        "id name no nr number code 编号 編號 名称 番号 号 名",
    ),
    "free_at": Vocabulary("free available ready busyuntil", "start", "at from in after time date when"),
    "set_up_for": Vocabulary("setup current currentsetup last loaded running", "", "for recipe family"),
    "cannot_run": Vocabulary(
        "cannot cant not excluded blocked inhibited", "", "run recipes families qualified for allowed"
    ),
    "can_run": Vocabulary("can canonly qualified allowed only", "", "run runs recipes families for"),
    "due": Vocabulary("due", "", "date time at"),
    "lot": Vocabulary("lot job lotid", "lots lose lotes lotti id", "id name no nr num number code"),
    "position": Vocabulary("position pos", "seq sequence order lfd 序号 順番 순번", "no nr num number run"),
    "time": Vocabulary(
        "end ended finish finished completed trackout moveout timestamp datetime",
        "time date when start started trackin movein run",
        "time date at on utc",
    ),
}
KEYS = tuple(_VOCABULARIES)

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
    words, vocabulary = list(words_of(heading)), _VOCABULARIES[key]
    if key in LIMITS.values() and (level := fit(heading, next(k for k, v in LIMITS.items() if v == key), True)):
        return level
    if (key in (*TIMES, *LIMITS.values(), "time", "free_at") or in_time) and (unit := unit_word(heading)):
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
