"""The words and codes that logs use for events and for categories."""

from collections.abc import Mapping

from yard_env.errors import unknown
from yard_env.files.tables.names import folded, plain
from yard_env.files.tables.options import pairs_in
from yard_env.reading import Pairs

IN, OUT, SHIFT, SKIP, OTHER = KINDS = "in", "out", "shift", "skip", "other"
"""A move of the kind OTHER counts by its positions."""
BOOK, MOVED = "book", "moved"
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
    """`events=`, from each of the user's words to its kind."""
    own = {}
    for word, kind in pairs_in("events", events, "enter:in,leave:out") if events else ():
        if kind.lower() not in KINDS:
            raise unknown("kind of event", kind, KINDS)
        own[plain(word) or word] = kind.lower()
    return own


def event_of(word: str, own: Mapping[str, str]) -> str | None:
    key = plain(word) or word
    return own.get(key) or _EVENTS.get(key) or _NOTES.get(key)


def category_of(cell: str) -> str | None:
    """`Import`, `IMPRT` and `Import full` are all imports."""
    words = [plain(cell), *(word for word in map(plain, cell.split()) if len(word) > 2)]
    found = [_CATEGORIES[word] for word in words if word in _CATEGORIES]
    return IMPORT if IMPORT in found else next(iter(found), None)


def spells_a_category(cell: str) -> bool:
    """Clearly enough for a column to be known by it, whatever its header."""
    is_word = len(cell) >= _SHORTEST_PLAIN_WORD or not cell.isascii() or plain(cell) == "imp"
    return is_word and category_of(cell) in (IMPORT, "export")
