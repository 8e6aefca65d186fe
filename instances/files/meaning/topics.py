"""Signs that a column or a sheet bears on the answer, from words that occur anywhere in its heading.

They are in many languages and loose on purpose: they decide what to warn of, and which of two stamps is the end.
"""

import re
from functools import lru_cache
from typing import Literal, TypeAlias

from qualrun.instances.files.meaning.headings import words_of

Topic: TypeAlias = Literal[
    "arrival", "batch", "busy", "count", "due", "duration", "end", "harmless", "history", "hold", "lots", "planned",
    "priority", "qual", "since", "stamp", "start", "state", "status", "tool", "trait", "unit", "wafer", "waiting",
]  # fmt: skip

# A star stands for any letters, a dot for a space, and ^ and $ for the ends of the text.
# Words of scripts without spaces match anywhere.
_WORDS: dict[Topic, str] = {
    "arrival": "arriv* eta available ready release* ankunft 到达 到着",
    "batch": "batchsize batchqty maxbatch capacity kapazität capacité chargengröße ansatzgröße 批量 バッチサイズ "
    "(batch|load|boat).(size|qty) max*.(batch|load|lots) (lots|jobs).(per|in).(batch|run|load)",
    "busy": "running inprocess processing shipped finished läuft 加工中 运行中 処理中 진행중",
    "count": "count qty quantity *anzahl menge nombre nb cantidad quantità aantal liczba кол* 数 數 수량",
    "due": "due* deadline límite limite need required fällig* *termin échéance vencimiento scadenza срок 交期 "
    "納期 纳期 期限 납기",
    "duration": "duration elapsed cycle *dauer laufzeit durée duración durata длит* 时长 所要 耗时 소요",
    "end": "end ended endtime enddate finish* complet* out *out done stop* *ende fertig* fin fine einde koniec "
    "konec конец оконч* 结束 結束 完成 完了 終了 出站 종료 완료",
    "harmless": "operator* user* by ^name$ owner bediener* opérateur operador shift schicht product* produkt* "
    "artikel part device customer kunde carrier foup cassette step* route oper operation stage program* rev "
    "revision version location stocker bay area layer reticle wafer* slot* comment* note* remark* bemerk* lot "
    "lots los order 产品 製品 备注 備考 操作 作業者 批",
    "history": "histor* hist log runs past recent done processed completed verlauf* protokoll* истор* 历史 歷史 "
    "履歴 履历 이력",
    "hold": "*hold *holds *holdc* *holdfl* *holdind* *holdrea* *holdst* held hld blocked blockiert gesperrt "
    "sperr* angehalten bloq* blocc* suspend* sospes* retenid* geblokk* zablok* wstrzym* pozastav* quarant* "
    "stopped gestoppt frozen *блок* приостан* удерж* bloke* beklet* zárol* spärr* ditahan giữ 保留 暂停 暫停 扣留 "
    "扣货 冻结 凍結 停止 ホールド 보류 홀드",
    "lots": "lots lot wip queue waiting lose lotes lotti партии 批次 ロット 로트",
    "planned": "plan planned geplant* soll* sched* expected estimated eta target commit* 计划 計劃 予定 예정 ^est.",
    "priority": "pri prio* *priorit* hot rush rank urgen* dringl* приор* 优先 優先 우선",
    "qual": "qual requal* qualif* 认证 認定",
    "since": "since seit depuis desde sinds после 上次 前回 이후",
    "stamp": "*time *date* dt ts dttm *stamp when *zeit* uhr datum erdat budat *zet fecha hora heure data ora "
    "czas время дата 时间 時間 時刻 日期 日時 日付 시간 시각 일시 날짜",
    "start": "start* begin* trackin movein anfang début debut inicio inizio początek začátek начал* 开始 開始 "
    "进站 시작 in$ intime ^in.time",
    "state": "scrap* abort* cancel* fail* terminated inactive disabled expired obsolete down udt sdt maint* "
    "offline repair abgebrochen abbruch storniert verschrottet inaktiv wartung störung annul* panne anulad* "
    "прерв* отмен* ремонт 报废 報廢 廃棄 中止 中断 取消 故障 维修 維修 폐기 중단 고장",
    "status": "active enabled outcome e10 durum* állapot tila thái สถานะ *status state *state sts stat result "
    "event* ereignis txn* transaction activity disposition *zustand état etat statut estado stato stan stav "
    "статус состоян* 状态 狀態 状態 ステータス 상태",
    "tool": "tool* machine* equip* eqp* eq entity station workstation workcenter chamber resource furnace reactor "
    "*anlage* *maschine* ofen équipement outil máquina maquina equipo macchina maszyna stroj arbpl arbeitsplatz "
    "оборуд* установка станок 设备 設備 机台 機台 装置 号機 설비 장비",
    "trait": "recipe* technolog* tech *type typ losart class flow route* mask boat rack shelf project description "
    "temp* thickness week weekday crew team engineer technician planner contact vendor maker supplier model* site "
    "fab plant category grade size material* part* cust* client* oper* stage* layer* carrier* foup* reticle* "
    "owner* package node dept department business cost source ^batch.id$ ^process$ film gas colo* prev* next "
    "mitarbeiter benutzer verantw* kommentar* schritt *vorgang arbeitsgang *auftrag* lager* hersteller werk "
    "responsab* propri* produit prodotto étape etapa turno 班 作业员 作業員 担当 负责 負責 작업자 담당 客户 客戶 "
    "顧客 고객 제품 品种 品種 品名 工程 工序 工艺 站点 공정 类型 類型 载具 キャリア コメント 비고",
    "unit": "unit units uom *einheit unité unidad unità eenheid jednostka ед* 单位 單位 単位 단위",
    "wafer": "wafer* wfr* wfs scheiben plaquette* pcs pieces stück 片 枚 ウェハ ウエハ 웨이퍼",
    "waiting": "wait* queue* ready released wart* bereit attente espera attesa 等待 待機 대기",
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
