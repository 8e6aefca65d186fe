"""The fields of all tables: each one's key, the kind of its values, and its headings."""

from enum import Enum
from typing import NamedTuple


class Kind(Enum):
    """What a field's cells hold. The heading of a TIME may state a unit, and that of a MOMENT a unit or a zone."""

    NAME = "a name, or a list of names"
    NUMBER = "a number without a unit"
    TIME = "a length of time"
    MOMENT = "a date and time, a time of day, or a time from the start"


class Field(NamedTuple):
    """Headings are given as their words joined. A vague one counts only if no column has a clear one."""

    kind: Kind
    clear: str
    vague: str = ""
    padding: str = ""  # words that add nothing to these headings
    rounds_down: bool = False  # a limit does, to be on the safe side; other times are rounded up
    zero_is_odd: bool = False  # whether exports write 0 for none
    may_be_marks: bool = False  # whether its headings also stand over marks such as 0 and 1
    is_vital: bool = False  # whether --keep-going leaves out a lot whose cell is faulty


NAME, NUMBER, TIME, MOMENT = Kind

_TIME_PADDING = "time times duration per each a lot job in temps durée tiempo de"
_MOMENT_PADDING = "time date datetime dt ts at on in est estimated expected planned scheduled next"
_STOPS = "pm maint maintenance down downtime outage wartung wartungs"


def _each(firsts: str, seconds: str) -> str:
    return " ".join(first + second for first in firsts.split() for second in seconds.split())


FIELDS = {
    "family": Field(
        NAME,
        "family families recipe recipes jobfamily productfamily recipefamily ppid",
        "name product producttype type jobtype group part device "
        "rezept familie recette famille receta familia ricetta 配方 レシピ 레시피",
        "name id code no number f",
    ),
    "jobs": Field(
        NUMBER,
        "jobs lots jobcount lotcount countlot countlotid njobs nlots mf "
        "lose lotes lotti 批数 批數 批次数 ロット数 로트수",
        "m count quantity qty wip queue waiting demand",
        "number no num nr of waiting queued in queue today m mf wip anzahl nombre nb de número",
    ),
    "processing": Field(
        TIME,
        "processing process proc pf",
        "p run time duration cycle bearbeitungszeit prozesszeit traitement proceso "
        "加工时间 加工時間 处理时间 処理時間 가공시간 공정시간",
        f"{_TIME_PADDING} p pf",
    ),
    "setup": Field(
        TIME,
        "setup changeover sf",
        "s rüstzeit umrüstzeit réglage preparación "
        "换型时间 换线时间 換線時間 段取時間 段取り時間 셋업시간 준비시간",
        f"{_TIME_PADDING} s sf",
    ),
    "qual_run": Field(
        TIME,
        "qualrun qualificationrun qualtime qualificationtime qualduration requaltime qf",
        "q qual qualification requal requalification qualifizierungszeit qualifikationszeit calificación "
        "验证时间 驗證時間 認定時間 검증시간",
        f"{_TIME_PADDING} q qf",
    ),
    "threshold": Field(
        NUMBER,
        "threshold nf maxgap",
        "n limit interval after every maxbetween schwelle schwellwert schwellenwert seuil umbral "
        "阈值 閾值 閾値 しきい値 임계값",
        "qual quals qualification requal run runs in of other jobs lots count n nf",
    ),
    "since": Field(NUMBER, "since", "", "other jobs lots run last the its job lot in count"),
    "valid_for": Field(
        TIME, "validfor timelimit timethreshold maxage maxidle expiresafter", "", "qual qualification in"
    ),
    "age": Field(TIME, "age timesince", "", "qual qualification last run lot job the its in"),
    "machine": Field(
        NAME,
        "machine machines tool tools equipment equip eqp eq entity resource furnace anlage maschine équipement "
        "máquina equipo macchina оборудование 设备 設備 机台 機台 装置 설비 장비",
        "name id",
        "id name no nr number code 编号 編號 名称 番号 号 名",
    ),
    "free_at": Field(MOMENT, "free available ready busyuntil", "start", "at from in after time date when"),
    "set_up_for": Field(NAME, "setup current currentsetup last loaded running", "", "for recipe family"),
    "cannot_run": Field(
        NAME, "cannot cant not excluded blocked inhibited", "", "run recipes families qualified for allowed"
    ),
    "can_run": Field(NAME, "can canonly qualified allowed only", "", "run runs recipes families for"),
    "due": Field(MOMENT, "due", "", "date time at in", rounds_down=True),
    "lot": Field(NAME, "lot job lotid", "lots lose lotes lotti id", "id name no nr num number code"),
    "position": Field(NUMBER, "position pos", "seq sequence order lfd 序号 順番 순번", "no nr num number run"),
    "operation": Field(NUMBER, "operation op oper step", "", "no nr num number"),
    "load": Field(NAME, "load", "", "id no nr num number"),
    "hold_until": Field(MOMENT, "hold holduntil helduntil holdtill", "", "time date", rounds_down=True),
    "time": Field(
        MOMENT,
        "end ended finish finished completed trackout moveout timestamp datetime",
        "time date when start started trackin movein run",
        "time date at on",
    ),
    "release": Field(
        MOMENT,
        "release arrival arrives arrived arrive eta ready available earlieststart notbefore ankunft ankunftszeit "
        "arrivée llegada 到达时间 到達時間 到着時刻 도착시간",
        padding=f"{_MOMENT_PADDING} lot from of",
        may_be_marks=True,
        is_vital=True,
    ),
    "start_by": Field(
        MOMENT,
        "startby lateststart muststartby "
        + _each("q qt qtime queue", "expire expires expiry expiration deadline due end remaining remain left"),
        padding=f"{_MOMENT_PADDING} lot",
        rounds_down=True,
        may_be_marks=True,
    ),
    "max_wait": Field(
        MOMENT,
        "maxwait maxwaiting maxqueue maxq maxqtime " + _each("q qt qtime queue", "limit max"),
        "",
        "time in",
        rounds_down=True,
        zero_is_odd=True,
        may_be_marks=True,
    ),
    "own_time": Field(
        TIME,
        "processing process proc own",
        "",
        f"{_TIME_PADDING} own est estimated expected planned",
        zero_is_odd=True,
        may_be_marks=True,
        is_vital=True,
    ),
    "wafers": Field(
        NUMBER, "wafers wafer wfr scheiben 片数 枚数", "", "qty quantity count cnt number no of lot per"
    ),
    "per_wafer": Field(
        TIME, "wafer " + _each("processing process proc", "wafer") + " waferprocess", "", _TIME_PADDING
    ),
    "dedicated": Field(
        NAME,
        "dedicated dedication allowed eligible only required",
        padding="to on tool tools machine machines equipment equip eqp eq id list",
        may_be_marks=True,
        is_vital=True,
    ),
    "weight": Field(NUMBER, "weight gewichtung 权重 重み 가중치", "", "lot priority"),
    "priority": Field(
        NAME, "priority prio pri priorität priorité prioridad 优先级 優先度 우선순위", "", "lot class"
    ),
    "speed": Field(NUMBER, "speed", "", "factor relative tool"),
    "state": Field(
        NAME, "state status e10 zustand état estado 状态 狀態 状態 상태", "", "tool machine equipment eqp eq e10"
    ),
    "down_from": Field(
        MOMENT,
        _each(_STOPS, "start begin from beginn"),
        "start begin from beginn von",
        f"{_MOMENT_PADDING} 1 2 3 4",
    ),
    "down_until": Field(
        MOMENT,
        _each(_STOPS, "end until to finish ende"),
        "end until to finish ende bis",
        f"{_MOMENT_PADDING} 1 2 3 4",
    ),
    "down_for": Field(TIME, _each(_STOPS, "duration length for"), "duration length dauer", "in 1 2 3 4"),
    "down_on": Field(NAME, _each(_STOPS, "date day weekday datum"), "date day weekday datum tag", "of 1 2 3 4"),
    "repeat": Field(NAME, "repeat repeats recurrence recurring", "frequency every", f"{_STOPS} 1 2 3 4"),
    "group": Field(
        NAME, "group groups toolset workcenter workcentre", "", "tool tools machine equipment eqp eq id name"
    ),
    "capacity": Field(
        NUMBER, "batch batchsize capacity loadsize", "", "max maximum size in of per lot lots wafer wafers"
    ),
    "route": Field(NAME, "route routing flow processflow arbeitsplan", "", "id name no code"),
    "step": Field(
        NAME, "step operation oper op schritt arbeitsgang 工序 工程", "", "next current no nr number seq id name"
    ),
    "last_step": Field(NAME, _each("last final until to end", "step operation oper op"), "", "plan to no id"),
    "min_wait": Field(TIME, "minwait minimumwait leastwait transport transfer cooling", "", "time in"),
    "after": Field(
        NAME, "after from since opens opened opening", "", "limit q qt qtime queue time by it step operation op"
    ),
    "from": Field(NAME, "from previous prev before von", "", "recipe family ppid id"),
    "to": Field(NAME, "to next after nach", "", "recipe family ppid id"),
}
KEYS = tuple(FIELDS)
