"""The words of the headers of inventories and logs, and their words for events and categories."""

from collections.abc import Mapping

from yard_env.core.errors import unknown
from yard_env.core.reading import Pairs
from yard_env.operations.model.facts import FACTS
from yard_io.tables import header
from yard_io.tables.header import Lexicon, Role, Vocabulary, folded, plain
from yard_io.tables.options import pairs_in

STATED = (
    *("bay_stacks", "bay_tiers", "block_bays", "block_lengths", "bay_labels", "stack_labels"),
    *("bay_limits", "assumed_size"),
)
"""The columns in which a written inventory states the block itself."""

LEXICON = Lexicon(
    {
        **{name: fact.words for name, fact in FACTS.items()},
        **{name: name.replace("_", "") for name in (*STATED, "basis", "finished")},
        "container": "container! cntr! ctr ctnr cont unit equipment box id ctn eqp eq 集装箱! "
        "集裝箱! 箱! 货柜! 貨櫃! 柜! 櫃! contenedor! ncontenedor contêiner! contentor! 컨테이너! "
        "컨 kontainer! petikemas!",
        "customer": "consignee customer importer 收货人 货主 客户 consignatario cliente importador "
        "화주 수하인 penerima pelanggan chủhàng kháchhàng",
        "block": "block! blk! 箱区! 箱區! 街区 bloque! bloco! quadra 블록 블럭 blok! khu lô",
        "bay": "bay! 贝位! 贝 倍位 貝位! bahía baia 베이",
        "stack": "stack row column col lane 排 排位 列 栈 堆栈 棧 堆棧 fila fileira pila pilha 열 "
        "로우 baris hàng",
        "tier": "tier! level layer 层 层位 层数 层高 層 nivel 단 티어 tingkat tầng",
        "position": "position pos slot location loc place cell 箱位 场位 堆位 位置 場位 櫃位 儲位 "
        "posición ubicación posição localização 위치 posisi lokasi vịtrí",
        "from": "from origen origem dari từ",
        "to": "to destino ke",
        "before": "from fm old previous prev source src origin orig 原 起始 origen origem 이전 "
        "asal cũ",
        "after": "to new target destination dest 新 目标 destino 이동 tujuan mới",
        "event": "event action move movement direction inout operation activity job? op? kind 事件 "
        "作业 进出 动作 evento movimiento operación movimento operação 작업 반출입 kegiatan "
        "aktivitas gerakan tácnghiệp phươngán",
        "machine": "machine che crane rtg rmg equipment 机械 场桥 龙门吊 设备 機械 grúa máquina "
        "equipo equipamento 장비 alat",
        "priority": "priority! prio! 优先级! 優先級! prioridad prioridade window 次序 序号? 順序 "
        "sequence seq order rank 顺序",
        "due": "pickup appointment appt retrieval departure departed etd due 提箱 预约 出场 离场 "
        "出闸 出港 出場 離場",
        "count": "count stock containers quantity qty 箱量 数量 堆存量 库存 箱数",
        "occupied": "occupied occupancy inuse taken slotstatus vacant",
        "clock": "time date datetime timestamp stamp hour hours hr day at on t dt tm ts dttm dtm "
        "dtime ymd hms fecha hora data horario dh tanggal tgl jam waktu ngày giờ thờigian thờiđiểm "
        "datum zeit uhrzeit heure 时间 時間 日期 时刻 일시 일자 시간 시각 날짜 일",
        "bare_time": "datetime time 时间 date 日期",
        "type": "type kind desc description tipo 类型 유형 구분 标志",
        "stowage": "storagerequirement",
        "freight": "freight frght frt",
        "carrier": "carrier",
        "area": "zone zona area section sector setor patio stack",
        # These name no role by themselves.
        "id": "id no n nbr num number nr ref reference key idx 号 號 编号 号码 號碼 번호 número "
        "nro nomor số sốhiệu",
        "here": "yard terminal current cur curr actual act real storage 堆场 场 场地 当前 堆存 "
        "장치 bãi",
        "gate": "gate gated stack cổng",
        "pile": "stack pile",
        "inbound": "ib inbound in import discharge",
        "outward": "truck full",
        "out": "out",
        "estimated": "estimated expected planned predicted est 预计 estimada prevista previsão "
        "예정 perkiraan dựkiến",
        "made": "created made",
        "start": "start",
        "done": "completed complete 완료",
        "end": "end put",
        "fetch": "fetch",
        "put": "put",
        "handling": "handling",
        "bill": "master ocean embarque",
        "nominal": "nominal basic",
        "cargo": "cargo goods carga",
        "flag": "is has flag indicator ind yn 标志 구분",
        "needed": "needs requires require required reqs reqd req on live set 设定",
        "class": "class classes clase classe codes subsidiary 等级 类别",
        "laden": "full laden lleno cheio",
        "measure": "kgs t tons lb lbs bruto total",
        "of_a_vessel": "arrival arrived arr 到达 llegada arribo chegada 도착 kedatangan tiba đến "
        "departure departed dep partida 출발 keberangkatan đi",
        "vague": "sequence seq order rank 顺序",
        header.FILLER: "of the and code cd name local utc de del da do e y 代码 码 명 nama tên mã",
        header.OTHER: "estimated expected planned est plan scheduled requested tare net max min "
        "not non last next ob outbound export stow stowage quay seal line operator owner agent "
        "service flag port pol pod customs hold remarks count days dwell free rowid orderno "
        "ordernbr ordernum ordernumber orderid",
    }
)


def _roles(beside: str, *roles: str, **names: str) -> dict[str, Role]:
    """Make roles with the same notions `beside`. Those in `roles` are named by their own."""
    named = dict(zip(roles, roles, strict=True)) | names
    return {role: Role(text, f"container {beside}") for role, text in named.items()}


_PARTS = "block", "bay", "stack", "tier"
_SHARED = {
    **_roles("id", "container", "customer", *(fact for fact in FACTS if fact != "departure")),
    **_roles("id here", *_PARTS),
    **_roles("id here pile", "position"),
    **_roles("type nominal", "length"),
    **_roles("id here inbound", vessel="vessel | vessel carrier inbound"),
    **_roles("id inbound bill", "group"),
    **_roles("type cargo flag", "category"),
    **_roles("clock here gate", "arrival"),
    **_roles("clock here gate departure", forecast="forecast | departure estimated"),
    **_roles("clock appointment", booked="booked | appointment made"),
    **_roles("clock departure start", "appointment"),
    **_roles("flag needed", "reefer"),
    **_roles("flag cargo class id", "dangerous"),
    **_roles("flag cargo", "oversize", "forty_five"),
    **_roles("flag laden", empty="empty | freight type"),
    **_roles("measure", "weight"),
    **_roles("type cargo length", type="stowage | type | length"),
    # These are only told of, as columns that may have a role.
    **_roles("id vessel", "carrier"),
    **_roles("id here", "area"),
    # These are for `columns=` alone. The date is that of a time of day.
    **_roles("", ignore="", date=""),
}
_OF_INVENTORIES = {
    **_roles("due clock id", "priority"),
    **_roles("clock gate", time="due | bare_time | out clock | out gate"),
    **_roles("flag", "count", "occupied", *STATED),
}
_OF_LOGS = {
    **_roles("clock here gate outward", "departure"),
    **_roles("type", "event"),
    **_roles("clock here event end", time="done | clock"),
    **_roles("id here", **{"from": "position before | from", "to": "position after | to"}),
    **_roles("id here", **{f"from_{part}": f"{part} before" for part in _PARTS}),
    **_roles("id here", **{f"to_{part}": f"{part} after" for part in _PARTS}),
    **_roles("id here handling event", "machine", fetch_machine="machine fetch"),
    **_roles("id here handling event", put_machine="machine put"),
    **_roles("", "basis", "finished", arrival_date="", departure_date=""),
}
_SYNONYMS = {
    **{"id": "container", "size": "length", "row": "stack", "location": "position"},
    **{"pickup_time": "time", "stock": "count", "in": "arrival", "out": "departure"},
    **{"from_position": "from", "to_position": "to", "bill": "group", "crane": "machine"},
}
INVENTORY = Vocabulary(LEXICON, _SHARED | _OF_INVENTORIES, _SYNONYMS)
LOG = Vocabulary(LEXICON, _SHARED | _OF_LOGS, _SYNONYMS)
EITHER = Vocabulary(
    LEXICON, {**INVENTORY.roles, **LOG.roles, "due": INVENTORY.roles["time"]}, _SYNONYMS
)

IN, OUT, SHIFT, SKIP, OTHER = KINDS = "in", "out", "shift", "skip", "other"
"""A move of the kind OTHER counts by its positions."""
BOOK = "book"
MOVED = "moved"
IMPORT = "import"
ASIDE = "aside"
"""The place of a container that is in the block's stock, and in none of its stacks."""
STOCK, REPORTED, ASSUMED = "stock", "reported", "assumed"
"""In the record of live advice: the action of a row of the opening stock, and a move's basis."""


def _meanings(words: Mapping[str, str]) -> dict[str, str]:
    return {word: meaning for meaning, text in words.items() for word in folded(text).split()}


_EVENTS = _meanings(
    {
        IN: "in i arrive arrival arrived discharge discharged dsch disc gatein receive recv "
        "inbound unload receival grounded stacked stackin received raildischarge rdsc ingate "
        "yardin enter entry raildisch raildsch railunload vesseldischarge vesseldisch 进 進 入 "
        "进场 入场 進場 卸船 进闸 ingreso entrada descarga recepción 반입 양하 masuk bongkar vào "
        "nhập hạ hạbãi",
        OUT: "out o pickup pickedup depart departure departed gateout deliver delivery dlvr "
        "outbound load loaded delivered railload rlod outgate yardout stackout leave exit "
        "vesselload 出 出场 出場 离场 提箱 出闸 装船 salida retiro entrega embarque saída retirada "
        "반출 선적 적하 keluar muat ra xuất giao",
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
        "환적 empty mt mty 空箱 vacío vazio kosong rỗng storage strge through thrgh domestic dmstc "
        "restow cabotagem other",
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
