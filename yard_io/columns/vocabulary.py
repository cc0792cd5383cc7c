"""The headers that inventories and logs are known by, and their words for events and categories.

Names run from the surest to the loosest.
"""

from collections.abc import Mapping

from yard_env.core.errors import unknown
from yard_env.core.reading import Pairs
from yard_env.operations.model.facts import FACTS
from yard_io.tables.header import Vocabulary, folded, plain
from yard_io.tables.options import pairs_in

_SHARED = {
    **{name: fact.headers for name, fact in FACTS.items() if name != "departure"},
    "container": "container containerid cntr ctr ctnr cont unit unitid equipment box boxid id "
    "箱号 集装箱号 集装箱 集装箱编号 箱號 集裝箱號 "
    "cntrid ctn equipmentid eqp eq 柜号 櫃號 货柜号 貨櫃號 貨櫃號碼 箱号码 contid ctrid "
    "contenedor numerodecontenedor nrocontenedor nocontenedor ncontenedor idcontenedor "
    "contêiner contentor numerodocontêiner nocontêiner numerodocontainer nocontainer "
    "컨테이너 컨테이너번호 컨번호 kontainer nokontainer nomorkontainer nomorcontainer petikemas "
    "nopetikemas nomorpetikemas sốcontainer sốcont mãcontainer sốhiệucontainer",
    "block": "block 箱区 箱區 街区 blockid blk blockname blockcode bloque bloco quadra 블록 블럭 "
    "blok khu khubãi lô",
    "bay": "bay bayid 贝位 贝 贝号 贝位号 倍位 貝位 bahía baia 베이",
    "stack": "stack stackid row column col lane 排 排号 排位 列 列号 栈 堆栈 栈号 棧 堆棧 "
    "fila fileira pila pilha 열 로우 baris hàng",
    "tier": "tier level layer 层 层号 层位 层数 层高 層 nivel 단 티어 tingkat tầng",
    "position": "position currentposition unitposition containerposition stackposition pos "
    "pileplace slot slotid location currentlocation containerlocation unitlocation loc place "
    "cell 箱位 场箱位 场位 堆位 堆场位置 堆存位置 当前位置 场地位置 箱位号 位置 場位 櫃位 儲位 "
    "posición ubicación posição localização 장치위치 위치 posisi lokasi vịtrí",
    "customer": "consignee customer 收货人 货主 客户 importer consignatario cliente importador "
    "화주 수하인 penerima pelanggan chủhàng kháchhàng",
    "type": "storagerequirement cargotype cargokind",
    "ignore": "",  # For `columns=` alone.
    "carrier": "carrier carriervisit carrierid carriername",
}
VAGUE_NAMES = {"id", "unit", "unitid", "box", "equipment", "eq", "eqp", "ctn"}
"""Under these, a column may hold a database's own numbers rather than the containers'."""
VAGUE_ORDERS = {"sequence", "seq", "order", "rank", "顺序"}
"""Beside a column of pickup times, these may be no more than row numbers."""

MACHINES = (
    "machine machineid machineno che cheid chename putche crane craneid craneno cranename rtg rmg "
    "yardcrane rtgid rtgno handlingequipment equipment equipmentid 机械 机械号 作业机械 场桥 "
    "场桥号 龙门吊 设备 设备号 機械 grúa máquina equipo equipamento 장비 장비번호 alat"
)
"""The headers of a move's machine, from the surest."""

VESSELS_TOO = Vocabulary(
    {
        "arrival": "@arrival @arrived @arr @到达 @llegada @arribo @chegada @도착 @kedatangan @tiba "
        "@đến",
        "departure": "@departure @departed @dep @partida @출발 @keberangkatan @đi",
    },
    {},
)
"""Words that an export may use for the times of a vessel as well as for those of a container."""

_ENDS = {
    "from": "from{} old{} previous{} source{} {}from",
    "to": "to{} new{} target{} destination{} {}to",
}
_PARTS = {"block": "block", "bay": "bay", "stack": "stack row", "tier": "tier"}

IN, OUT, SHIFT, SKIP, OTHER = KINDS = "in", "out", "shift", "skip", "other"
"""A move of the kind OTHER counts by its positions."""
BOOK = "book"
MOVED = "moved"
IMPORT = "import"
ASIDE = "aside"
"""The place of a container that is in the block's stock, and in none of its stacks."""
STOCK, REPORTED, ASSUMED = "stock", "reported", "assumed"
"""In the record of live advice: the action of a row of the opening stock, and a move's basis."""


def _at_end(end: str, words: str) -> str:
    return " ".join(_ENDS[end].replace("{}", word) for word in words.split())


INVENTORY = Vocabulary(
    {
        **_SHARED,
        "priority": "priority prio pickuporder pickupsequence pickuppriority pickupseq "
        "retrievalorder retrievalsequence pickupwindow timewindow window sequence seq order rank "
        "提箱顺序 提箱优先级 优先级 提箱次序 提箱序号 顺序 提箱順序 優先級 prioridad prioridade",
        "time": "pickuptime pickupdatetime pickupat pickup appointmenttime appointment "
        "retrievaltime departuretime departure etd due datetime time "
        "提箱时间 预约时间 预约提箱时间 出场时间 提箱時間 时间 "
        "outtime timeout outdatetime gateouttime gateout departedat "
        "离场时间 出闸时间 出港时间 出場時間 離場時間 appt 预约",
        "date": "pickupdate appointmentdate departuredate duedate 提箱日期 预约日期 "
        "outdate dateout gateoutdate 出场日期 离场日期 出闸日期 出場日期 date 日期",
        "count": "count stock containers quantity qty 箱量 数量 堆存量 库存 箱数",
        "occupied": "occupied isoccupied occupancy inuse taken slotstatus vacant",
        "file": "file filename instance",
        "best_known": "bestknown optimum",
        # What a written inventory states of the block itself.
        **{name: name.replace("_", "") for name in ("bay_stacks", "bay_tiers", "block_bays")},
        **{name: name.replace("_", "") for name in ("block_lengths", "bay_labels", "stack_labels")},
        "bay_limits": "baylimits",
        "assumed_size": "assumedsize",
    },
    synonyms={
        **{"id": "container", "row": "stack", "pickup_time": "time", "stock": "count"},
        **{"location": "position", "size": "length"},
    },
)

LOG = Vocabulary(
    {
        **_SHARED,
        "departure": FACTS["departure"].headers,
        "event": "event eventtype action move movetype movekind movement direction inout operation "
        "事件 作业类型 进出 进出标志 动作 activity movecode eventcode jobtype optype kind "
        "evento movimiento tipodemovimiento operación movimento tipodemovimento operação "
        "작업구분 작업유형 반출입구분 kegiatan aktivitas gerakan tácnghiệp phươngán",
        "time": "@completed @complete+ @event+ @+ @move+ @作业+ @op+ @operation+ @action+ "
        "@movement+ @activity+ @put+ @end+ @evento+ @movimiento+ @movimento+ @작업+ @작업완료 "
        "@kegiatan+ @tácnghiệp+",
        "from": _at_end("from", "position pos location loc slot") + " 原箱位 原位置 起始位置 "
        "posiciónorigen posiçãoorigem 이전위치 posisiasal vịtrícũ from origen origem dari từ",
        "to": _at_end("to", "position pos location loc slot") + " 新箱位 新位置 目标位置 "
        "posicióndestino posiçãodestino 이동위치 posisitujuan vịtrímới to destino ke",
        **{f"{end}_{part}": _at_end(end, words) for end in _ENDS for part, words in _PARTS.items()},
        # For `columns=` alone: a date whose time of day has a column of its own.
        **dict.fromkeys(("arrival_date", "departure_date", "date"), ""),
        "basis": "basis",  # Of a move that live advice has recorded: reported, or assumed.
        "machine": "",  # In a log with a row for each event, `MACHINES` find it too.
    },
    synonyms={
        **{"id": "container", "size": "length", "in": "arrival", "out": "departure"},
        **{"from_position": "from", "to_position": "to", "bill": "group", "crane": "machine"},
    },
)

EITHER = INVENTORY | LOG


def _meanings(words: Mapping[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, text in words.items() for word in folded(text).split()}


_EVENTS = _meanings(
    {
        IN: "in i arrive arrival arrived discharge discharged dsch disc gatein receive recv "
        "inbound unload receival received raildischarge rdsc ingate yardin enter entry "
        "raildisch raildsch railunload vesseldischarge vesseldisch "
        "进 進 入 进场 入场 進場 卸船 进闸 ingreso entrada descarga recepción 반입 양하 masuk "
        "bongkar vào nhập hạ hạbãi",
        OUT: "out o pickup pickedup depart departure departed gateout deliver delivery dlvr "
        "outbound load loaded delivered railload rlod outgate yardout leave exit vesselload "
        "出 出场 出場 离场 提箱 出闸 装船 salida retiro entrega embarque saída retirada 반출 선적 "
        "적하 keluar muat ra xuất giao",
        SHIFT: "shift relocate relocation rehandle reshuffle move yardmove yard yardshift shft "
        "shuffle restack marshalling housekeeping tidy 翻箱 移箱 倒箱 remoción reubicación "
        "makeroom remoção 이적 구내이적 재취급 pindah shifting đảochuyển",
        SKIP: "shob shiftob shiftonboard",
        OTHER: "other othr",
    }
)
_NOTES = _meanings(
    {
        BOOK: "book booking booked appointment",
        MOVED: "moved",
        "cancel": "cancel cancelled canceled cancellation",
        "expect": "expect forecast",
        "list": "list listed announce announced",
        "waiting": "waiting wait",
        "close": "close closed",
        "open": "open opened",
        "idle": "idle",
    }
)
NOTES = frozenset(_NOTES.values())
"""The events that tell the yard something, and are no move of the crane."""
_CATEGORIES = _meanings(
    {
        IMPORT: "import imports imp imprt impt impo im i ip inbound ib 进口 進口 进 importación "
        "importação 수입 impor nhập hàngnhập nhậpkhẩu",
        "export": "export exports exp exprt expt expo ex e x outbound ob 出口 出 exportación "
        "exportação 수출 ekspor xuất hàngxuất xuấtkhẩu",
        "other": "transship transshipment tranship transhipment trshp ts t transit 中转 transbordo "
        "환적 empty mt mty 空箱 vacío vazio kosong rỗng storage strge through thrgh domestic "
        "dmstc restow cabotagem other",
    }
)
_SHORTEST_PLAIN_WORD = 5


def own_events(events: Pairs | None) -> dict[str, str]:
    """Read `events=`, as a mapping from each of the user's words to its kind."""
    own_words = {}
    if events:
        for word, kind in pairs_in("events", events, "enter:in,leave:out"):
            if kind.lower() not in KINDS:
                raise unknown("kind of event", kind, KINDS)
            own_words[plain(word) or word] = kind.lower()
    return own_words


def event_of(word: str, own_words: Mapping[str, str]) -> str | None:
    key = plain(word) or word
    return own_words.get(key) or _EVENTS.get(key) or _NOTES.get(key)


def category_of(cell: str) -> str | None:
    # `Import`, `IMPRT` and `Import full` are all imports.
    words = [plain(cell), *(word for word in map(plain, cell.split()) if len(word) > 2)]
    found = [_CATEGORIES[word] for word in words if word in _CATEGORIES]
    return IMPORT if IMPORT in found else next(iter(found), None)


def spells_a_category(cell: str) -> bool:
    """Return whether a cell names a category so clearly that its column is known by it."""
    is_word = len(cell) >= _SHORTEST_PLAIN_WORD or not cell.isascii() or plain(cell) == "imp"
    return is_word and category_of(cell) in (IMPORT, "export")
