"""A container's facts, each declared once.

A file's columns, a `Log`, the simulator's record, the requests of live advice, its saved state and
a written inventory all take their fields from `FACTS`.
"""

import re
import unicodedata
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field, fields
from enum import Enum, auto
from math import nan
from typing import Any, NamedTuple

from yard_env.operations.model.cargo import EMPTY, OVERSIZE, REEFER, class_bits

_SEPARATORS = re.compile(r"[\s\-\u2010-\u2014]")
_CONTAINER_NUMBER = re.compile(r"[A-Z]{4}[0-9]+")


class FactType(NamedTuple):
    name: str
    blank: Any
    """Stands for "not known" in a `Container`."""
    dtype: str
    column_blank: float
    """Stands for "not known" in a `Log`, whose column has this `dtype`."""


LABEL = FactType("label", "", "int64", -1)
"""Text. A `Log` has a number from 0 for each different label."""
LENGTH = FactType("length", None, "int64", 20)
"""Feet."""
TIME = FactType("time", nan, "float64", nan)
"""Seconds."""
FLAG = FactType("flag", None, "", 0)
CLASSES = FactType("classes", "", "", 0)
"""IMDG classes with spaces between them, or `yes`."""
WEIGHT = FactType("weight", None, "", 0)
"""Kilograms."""


class Learned(Enum):
    """When a policy learns a fact."""

    WHEN_LISTED = auto()
    """From a discharge list, or else on arrival."""
    ON_ARRIVAL = auto()
    WHEN_BOOKED = auto()
    ON_PICKUP = auto()
    AS_CARGO = auto()
    """On arrival, as a part of `Container.cargo`. The fact has no column of its own in a `Log`."""
    NEVER = auto()
    """The fact is only carried, from a file or a request to the state and the next inventory."""


class Fact(NamedTuple):
    type: FactType
    learned: Learned
    meaning: str
    """For a command's help."""
    words: str
    """Those that name it in a header, from the surest to the loosest, as `Lexicon` takes them."""


def _fact(kind: FactType, learned: Learned, meaning: str, words: str) -> Any:
    return field(default=kind.blank, metadata={"fact": Fact(kind, learned, meaning, words)})


@dataclass(slots=True, kw_only=True)
class Container:
    """All that a file or a request can say of one container's stay."""

    name: str
    arrival: float = _fact(
        TIME,
        Learned.ON_ARRIVAL,
        "when it came",
        "arrival arrived arr in discharge discharged disch dsch unloaded unloading received "
        "receival entered grounded stacked landed stored checkin unload? receipt? entry? inbound? "
        "stacking? 到达 进场 入场 卸船 进闸 進場 llegada arribo chegada ingreso entrada descarga "
        "recepción recebimento 도착 반입 양하 입고 게이트인 kedatangan tiba masuk bongkar đến vào "
        "nhập hạ dỡtàu",
    )
    departure: float = _fact(
        TIME,
        Learned.ON_PICKUP,
        "when it was picked up",
        "departure departed dep out pickup pickedup delivered delivery dlvr collected exit exited "
        "left checkout retrieved dispatched loaded collection? outbound? retrieval? load? "
        "loading? 出场 离场 出闸 出港 出場 離場 提箱 装船 partida salida retiro egreso entrega "
        "despacho saída retirada 출발 반출 출고 게이트아웃 선적 keberangkatan keluar pengeluaran "
        "pengambilan ambil muat đi ra xuất giao lấy nâng",
    )
    forecast: float = _fact(
        TIME,
        Learned.ON_ARRIVAL,
        "when it is expected to leave",
        "forecast estimate etd",
    )
    booked: float = _fact(
        TIME,
        Learned.WHEN_BOOKED,
        "when an arrival's appointment was made",
        "booked booking? 预约申请 下单 예약신청",
    )
    appointment: float = _fact(
        TIME,
        Learned.WHEN_BOOKED,
        "when its truck is due",
        "appointment appt 预约 cita agendamento 예약 hẹn",
    )
    length: int | None = _fact(
        LENGTH,
        Learned.WHEN_LISTED,
        "an arrival's feet, type or ISO code",
        "length! len 箱长 长度 箱長 長度 size sz feet ft 尺寸 尺码 尺碼 箱尺寸 箱尺 tamaño tamanho "
        "longitud comprimento pies pés 규격 사이즈 크기 ukuran kíchcỡ kíchthước iso! sztp type "
        "箱型 类型 柜型 櫃型",
    )
    vessel: str = _fact(
        LABEL,
        Learned.WHEN_LISTED,
        "the vessel of an arrival or of a discharge list",
        "vessel! vsl! ship voyage visit 船名 航次 船舶 buque nave barco navio 모선 선박 선명 항차 "
        "kapal tàu",
    )
    group: str = _fact(
        LABEL,
        Learned.WHEN_LISTED,
        "an arrival's bill of lading",
        "group lading! bl bol bill waybill mbl 提单! 提單! conocimiento! conhecimento! 선하증권 "
        "vậnđơn",
    )
    category: str = _fact(
        LABEL,
        Learned.NEVER,
        "an arrival's category, such as Import",
        "category cat impexp importexport ie 进出口 类别 categoría régimen 수출입 kategori "
        "loạihình hướng 구분 jenis trade? flow? direction? traffic? class? status? type? tipo?",
    )
    reefer: bool | None = _fact(
        FLAG,
        Learned.AS_CARGO,
        "whether an arrival needs power: yes, no or a temperature",
        "power powered plug plugged reefer rf 冷藏 冷箱 refrigerado 냉동 setpoint temperature "
        "temp 温度 溫度 temperatura 온도 suhu nhiệtđộ",
    )
    dangerous: str = _fact(
        CLASSES,
        Learned.AS_CARGO,
        "an arrival's IMDG classes, such as 3 or 5.1, or yes",
        "dangerous imdg imo dg hazard hazards hazardous hazmat haz un undg subsidiaryrisk subrisk "
        "危险品 危品 危類 危險品 peligroso peligrosa perigoso perigosa 위험물 berbahaya "
        "hàngnguyhiểm",
    )
    oversize: bool | None = _fact(
        FLAG,
        Learned.AS_CARGO,
        "whether an arrival is out of gauge: yes or no",
        "oversize oversized oog outofgauge overdimension overdimensional overheight overwidth "
        "超限 超高 超宽 sobredimensionado 규격외 quákhổ",
    )
    empty: bool | None = _fact(
        FLAG,
        Learned.AS_CARGO,
        "whether an arrival is empty: yes, no, or a freight kind such as MTY",
        "empty fe ef loadstatus 空重 空箱 vacío vazio 적공 kosong rỗng",
    )
    weight: int | None = _fact(
        WEIGHT,
        Learned.AS_CARGO,
        "an arrival's gross weight, in kg or tonnes",
        "weight weightt gross vgm wt mass kg tonnes 重量 毛重 总重 箱重 peso 중량 총중량 berat "
        "trọnglượng",
    )
    forty_five: bool | None = _fact(
        FLAG,
        Learned.AS_CARGO,
        "whether a 40 ft arrival is really 45 ft long, which length=45 also says",
        "fortyfive",
    )

    @property
    def cargo(self) -> tuple[int, int, int]:
        """Its entries in the `CARGO_COLUMNS` of a `Log`."""
        kinds = class_bits(self.dangerous.split()) if self.dangerous else 0
        kinds |= REEFER if self.reefer else 0
        kinds |= OVERSIZE if self.oversize else 0
        kinds |= EMPTY if self.empty else 0
        if self.length not in (None, 20, 40):
            return kinds, self.weight or 0, self.length
        return kinds, self.weight or 0, int(bool(self.forty_five))

    @property
    def is_long(self) -> bool:
        return (self.length or 0) > 20

    @property
    def is_special(self) -> bool:
        """Whether it would be unsafe to stack it as a plain dry container."""
        kinds, _, odd_length = self.cargo
        return bool(kinds & ~EMPTY or odd_length)

    def knows(self, fact: str) -> bool:
        """Return whether the fact is not blank."""
        value = getattr(self, fact)
        return value == value and value != FACTS[fact].type.blank

    def filled_from(self, other: "Container", facts: Iterable[str]) -> dict[str, Any]:
        """Return the other's values for those of the facts that this one lacks."""
        return {fact: getattr(other, fact) for fact in facts if not self.knows(fact)}


FACTS: dict[str, Fact] = {
    entry.name: entry.metadata["fact"] for entry in fields(Container) if entry.metadata
}
TIMES = tuple(name for name, fact in FACTS.items() if fact.type is TIME)
LABELS = tuple(name for name, fact in FACTS.items() if fact.type is LABEL)
LISTED = tuple(name for name in FACTS if name not in TIMES)
"""What a discharge list may say, since it is known before the container comes."""
CARGO = tuple(name for name, fact in FACTS.items() if fact.learned is Learned.AS_CARGO)
SIMULATED = tuple(
    name for name, fact in FACTS.items() if fact.learned not in (Learned.NEVER, Learned.AS_CARGO)
)
KNOWN_IN_THE_YARD = tuple(
    name for name, fact in FACTS.items() if fact.learned is not Learned.ON_PICKUP
)
TOLD_ON_ARRIVAL = tuple(name for name in KNOWN_IN_THE_YARD if name != "arrival")


def container_key(name: str) -> str:
    """Return the form in which IDs are compared.

    Case, spaces and hyphens do not tell two container numbers apart. Other IDs stay as they are.
    """
    if _is_own_key(name):
        return name
    name = unicodedata.normalize("NFKC", name)
    key = _SEPARATORS.sub("", name).upper()
    return key if _CONTAINER_NUMBER.fullmatch(key) else " ".join(name.split())


def _is_own_key(text: str) -> bool:
    return text.isascii() and text.encode().isalnum() and text == text.upper()


def odd_spellings(names: Collection[str]) -> dict[str, str]:
    """Map a key to its ID, for each of these IDs that is not its own key."""
    if _is_own_key("".join(names)):
        return {}
    return {key: name for name in names if (key := container_key(name)) != name}


def same_label(label: str) -> str:
    """Return the form in which labels are compared: case and spacing do not tell two apart."""
    return " ".join(label.casefold().split())
