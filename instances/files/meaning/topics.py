"""Words anywhere in a heading that say what its times are: a start or an end, planned or real, and so on."""

import re
from functools import lru_cache
from typing import Literal, TypeAlias

from qualrun.instances.files.meaning.headings import words_of

Topic: TypeAlias = Literal["due", "duration", "end", "from", "planned", "stamp", "start", "to", "unit"]

# A star stands for any letters, a dot for a space, and ^ and $ for the ends of the text.
# Words of scripts without spaces match anywhere.
_WORDS: dict[Topic, str] = {
    "due": "due* deadline límite limite need required fällig* *termin échéance vencimiento scadenza срок 交期 "
    "納期 纳期 期限 납기",
    "duration": "duration elapsed cycle *dauer laufzeit durée duración durata длит* 时长 所要 耗时 소요",
    "end": "end ended endtime enddate finish* complet* out *out done stop* *ende fertig* fin fine einde koniec "
    "konec конец оконч* 结束 結束 完成 完了 終了 出站 종료 완료",
    "from": "from prev* before old von vorher de desde da van от 从 從 前 이전",
    "to": "to next after new nach* à a vers hacia naar на 到 至 后 後 다음",
    "planned": "plan planned geplant* soll* sched* expected estimated eta target commit* 计划 計劃 予定 예정 ^est.",
    "stamp": "*time *date* dt ts dttm *stamp when *zeit* uhr datum erdat budat *zet fecha hora heure data ora "
    "czas время дата 时间 時間 時刻 日期 日時 日付 시간 시각 일시 날짜",
    "start": "start* begin* trackin movein anfang début debut inicio inizio początek začátek начал* 开始 開始 "
    "进站 시작 in$ intime ^in.time",
    "unit": "unit units uom *einheit unité unidad unità eenheid jednostka ед* 单位 單位 単位 단위",
}
_UNSPACED = 0x2E80  # the first character of the scripts of East Asia


@lru_cache(maxsize=16_384)
def says(text: str, topic: Topic) -> bool:
    """Whether a word of the text belongs to the topic."""
    return _pattern(topic).search(" ".join(words_of(text))) is not None


@lru_cache
def _pattern(topic: Topic) -> re.Pattern[str]:
    words = [word.replace(".", " ") for word in _WORDS[topic].casefold().split()]
    return re.compile("|".join(w if ord(w[-1]) >= _UNSPACED else rf"\b{w}\b".replace("*", r"\w*") for w in words))
