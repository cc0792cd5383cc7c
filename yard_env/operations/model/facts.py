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
    headers: str
    """From the surest to the loosest, written as `Vocabulary` describes."""


def _fact(kind: FactType, learned: Learned, meaning: str, headers: str) -> Any:
    return field(default=kind.blank, metadata={"fact": Fact(kind, learned, meaning, headers)})


@dataclass(slots=True, kw_only=True)
class Container:
    """All that a file or a request can say of one container's stay."""

    name: str
    arrival: float = _fact(
        TIME,
        Learned.ON_ARRIVAL,
        "when it came",
        "@arrival @arrived @arr @到达 @llegada @arribo @chegada @도착 @kedatangan @tiba @đến @in "
        "@discharge @discharged @gatein @ingate @gatedin @disch @dsch @unloaded @unloading "
        "@unload+ @received @receival @receipt+ @entry+ @entered @inbound+ @grounded @stacked "
        "@stackin @stacking+ @landed @stored @checkin @进场 @入场 @卸船 @进闸 @進場 @ingreso "
        "@entrada @descarga @recepción @recebimento @반입 @양하 @입고 @게이트인 @masuk @bongkar "
        "@vào @vàobãi @vàocổng @nhập @nhậpbãi @hạ @hạbãi @dỡ @dỡtàu",
    )
    departure: float = _fact(
        TIME,
        Learned.ON_PICKUP,
        "when it was picked up",
        "@departure @departed @dep @partida @출발 @keberangkatan @đi @out @gateout @outgate "
        "@gatedout @pickup @pickedup @delivered @delivery @dlvr @collected @collection+ @exit "
        "@exited @left @outbound+ @checkout @retrieved @retrieval+ @truckout @fullout @dispatched "
        "@loaded @load+ @loading+ @出场 @离场 @出闸 @出港 @出場 @離場 @提箱 @装船 @salida @retiro "
        "@egreso @entrega @despacho @saída @retirada @반출 @출고 @게이트아웃 @선적 @keluar "
        "@pengeluaran @pengambilan @ambil @muat @ra @rabãi @racổng @xuất @xuấtbãi @giao @lấy "
        "@nâng",
    )
    forecast: float = _fact(
        TIME,
        Learned.ON_ARRIVAL,
        "when it is expected to leave",
        "@forecast @forecastdeparture @estimateddeparture @expecteddeparture @expectedpickup "
        "@estimatedpickup @estimate @etd @预计提箱 @预计出场 @expectedout @salidaestimada "
        "@salidaprevista @saídaprevista @previsãosaída @반출예정 @perkiraankeluar @dựkiếnra",
    )
    booked: float = _fact(
        TIME,
        Learned.WHEN_BOOKED,
        "when an arrival's appointment was made",
        "@booked @booking+ @预约申请 @下单 @appointmentcreated @appointmentmade @예약신청",
    )
    appointment: float = _fact(
        TIME,
        Learned.WHEN_BOOKED,
        "when its truck is due",
        "@appointment @appointmentstart @appt @预约 @预约提箱 @cita @agendamento @예약 @반출예약 "
        "@hẹn",
    )
    length: int | None = _fact(
        LENGTH,
        Learned.WHEN_LISTED,
        "an arrival's feet, type or ISO code",
        "length containerlength unitlength lengthft nominallength basiclength len 箱长 长度 箱長 "
        "長度 size containersize cntrsize ctnsize ctrsize unitsize boxsize sizeft sz feet ft 尺寸 "
        "箱尺寸 尺码 尺碼 箱尺 集装箱尺寸 tamaño tamanho longitud comprimento pies pés 규격 "
        "사이즈 크기 ukuran kíchcỡ kíchthước iso isocode typeiso isotype isosizetype sizetype "
        "sizetypecode typesize sztp iso代码 iso码 尺寸箱型 箱型尺寸 containertype cntrtype "
        "ctntype equipmenttype eqtype unittype type 箱型 箱类型 柜型 櫃型",
    )
    vessel: str = _fact(
        LABEL,
        Learned.WHEN_LISTED,
        "the vessel of an arrival or of a discharge list",
        "vessel vesselvisit vesselname vesselid vesselcode vsl ship shipname voyage ibactualvisit "
        "ibvisit visit 船名 船名航次 航次 船舶 inboundvessel ibvessel ibcarriervisit buque nave "
        "barco navio 모선 모선명 선박 선박명 선명 모선항차 kapal namakapal tàu têntàu",
    )
    group: str = _fact(
        LABEL,
        Learned.WHEN_LISTED,
        "an arrival's bill of lading",
        "group billoflading bl bol bill blid waybill 提单号 提单 提單號 blnumber mbl conocimiento "
        "conocimientodeembarque conhecimento 선하증권 bl번호 nobl nomorbl vậnđơn sốvậnđơn sốbl",
    )
    category: str = _fact(
        LABEL,
        Learned.NEVER,
        "an arrival's category, such as Import",
        "category unitcategory cat impexp importexport ie iecode 进出口 类别 箱类别 categoría "
        "régimen 수출입구분 수출입 kategori loạihình hướng trade flow direction traffic class "
        "status type tipo 구분 jenis",
    )
    reefer: bool | None = _fact(
        FLAG,
        Learned.AS_CARGO,
        "whether an arrival needs power: yes, no or a temperature",
        "power powered needspower requirespower requirepower reqspower powerrequired onpower "
        "livereefer plug plugged reefer isreefer reeferflag reeferindicator rf 冷藏 冷藏箱 冷箱 "
        "refrigerado 냉동 settemperature settemp setpoint reefertemp reefertemperature "
        "temprequired tempreqd temperature temp 设定温度 温度 溫度 temperatura 온도 suhu nhiệtđộ",
    )
    dangerous: str = _fact(
        CLASSES,
        Learned.AS_CARGO,
        "an arrival's IMDG classes, such as 3 or 5.1, or yes",
        "dangerous imdgclass imdgclasses imdg imoclass dgclass hazardclass hazclass unclass hazard "
        "hazards hazardous ishazardous hazmat haz dg isdg dangerousgoods isdangerous imo un undg "
        "危险品 危险品等级 危险品类别 危品 危類 危險品 peligroso cargapeligrosa claseimo perigoso "
        "cargaperigosa 위험물 berbahaya hàngnguyhiểm imdgcodes imdgcode subsidiaryrisk "
        "subrisk subsidiaryhazard",
    )
    oversize: bool | None = _fact(
        FLAG,
        Learned.AS_CARGO,
        "whether an arrival is out of gauge: yes or no",
        "oversize oversized oog isoog oogflag outofgauge overdimension overdimensional overheight "
        "overwidth 超限 超限箱 超高 超宽 sobredimensionado 규격외 quákhổ",
    )
    empty: bool | None = _fact(
        FLAG,
        Learned.AS_CARGO,
        "whether an arrival is empty: yes, no, or a freight kind such as MTY",
        "empty isempty emptyflag freightkind fullempty emptyfull ladenempty fe ef loadstatus 空重 "
        "空重标志 空箱 vacío vazio llenovacío cheiovazio 적공 적공구분 kosong rỗng frghtkind",
    )
    weight: int | None = _fact(
        WEIGHT,
        Learned.AS_CARGO,
        "an arrival's gross weight, in kg or tonnes",
        "weight grossweight grosswt grossmass gross vgm vgmweight wt containerweight unitweight "
        "weightkg weightkgs grossweightkg grosskg weightt weighttonnes weighttons grossweightt "
        "weightlb weightlbs grossweightlbs kg tonnes 重量 毛重 总重 箱重 peso pesobruto 중량 "
        "총중량 berat trọnglượng",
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
