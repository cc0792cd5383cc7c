"""What one cell, or one value of a request, says of a container's length or its cargo.

Each reader gives None for a cell that it cannot read.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache
from typing import Any

from yard_env.core.errors import quoted
from yard_env.operations.model.cargo import DIVISIONS, UNKNOWN_CLASS, class_bits, classes_in
from yard_io.tables.header import plain, word_set
from yard_io.tables.rows import number, whole

SHORT = 20
LONG = 40

_ISO = re.compile(
    r"[1-4LM9][0-9CDEFLMNP][A-Z0-9][0-9]|[24LM][2-9CDEFLMNP][A-Z]{2}"
    r"|[5A-HKNP][0-9CDEFLMNP][A-Z][0-9]"
)
_ISO_FEET = {"1": 10, "2": 20, "3": 30, "4": 40, "5": 45, "9": 45}
_ISO_FEET |= {"A": 23, "B": 24, "C": 24, "D": 24, "E": 26, "F": 27, "G": 41, "H": 43, "K": 45}
_ISO_FEET |= {"L": 45, "M": 48, "N": 49, "P": 53}
_FEET = re.compile(r"(?:[^\W\d]++[ -]?)*+(10|20|30|40|45|48|53)(?![0-9]|[.,][0-9]).{0,30}")
_PLAIN = re.compile(r"(20|40|45)(\.0)?|(2[025]|4[0235]|95)(00|10|30|32|50|51|60|61|63|70)")
_TYPED = re.compile(
    r"(10|20|30|40|45|48|53) ?('|FT|FEET)?[ -]?(?!KG|PM|AM|MIN|DAY|HRS|TON|PCS)"
    r"([A-Z]{2,4}|HIGH CUBE)?( ?[89]'?6)?"
    r"|(NOM|SZ|DV|DC|GP|HC|HQ|RF|RH|OT|FR|TK)[ -]?(10|20|30|40|45|48|53)|[245L][0-9][A-Z][0-9P]"
    r"|[A-Z]{1,4}[ -]?(20|40|45)[A-Z]{0,2}|(20|40|45)[A-Z]"
)


@lru_cache(maxsize=1024)
def nominal_feet(cell: str) -> int | None:
    """Return the length that a cell states, if it states one."""
    number = whole(cell)
    text = unicodedata.normalize("NFKC", cell[:40] if number is None else str(number)).upper()
    if re.fullmatch("45(H[CQW]|PW)", text):  # The trade's own codes, unlike ISO's 45G1.
        return 45
    if iso := _ISO.fullmatch(text):
        return _ISO_FEET[iso[0][0]]
    written = _FEET.fullmatch(text)
    return int(written[1]) if written else None


def feet(cell: str) -> int | None:
    """Return the length of a cell's ground. A 45 ft box stands on the corner posts of a 40."""
    length = nominal_feet(cell)
    return LONG if length == 45 else length


def unmodelled(length: int) -> str:
    """Return the notice for a length that a running block does not have."""
    stacked = LONG if length > SHORT else SHORT
    return f"we cannot model a length of {length} ft, so it takes the ground of {stacked} ft"


def no_length(cell: str) -> str:
    """Return the fault of a cell that `feet` cannot read."""
    return f"the length is {quoted(cell)}; write it like 20, 40HQ or 22G1"


def is_a_type(cell: str) -> bool:
    """Return whether a cell is a length with its type, which no other column would hold."""
    return not cell.isdigit() and _TYPED.fullmatch(cell.upper()) is not None


def is_plainly_a_length(cell: str) -> bool:
    """Be stricter than `feet`, which would also take a weight, a year or an hour."""
    return is_a_type(cell) or _PLAIN.fullmatch(cell) is not None


_YES = word_set("yes y true t x on si s sim ja j oui o ya có 是 有 예")
_NO = word_set("no n false f off non não nein tidak không 否 无 無 아니오")
_POWERED = word_set("reefer rf live active running operating frozen chilled 冷 冷藏")
_UNPOWERED = word_set("nor dry nonoperating inactive ambient")
_HAZARDOUS = word_set("dg haz hazardous hazmat dangerous dangerousgoods imo imdg 危 危险品")
_HARMLESS = word_set("nondg nonhaz nonhazardous notdangerous nil")
_OUT_OF_GAUGE = word_set("oog oh ow ol ohw oversize overheight overwidth outofgauge 超限")
_IN_GAUGE = word_set("ig ingauge")
_EMPTY = word_set("e mt mty emp empty vacío vazio kosong rỗng 空 空箱 공")
_LADEN = word_set("f l fcl lcl bbk full laden loaded lleno cheio isi 重 重箱 적")
_TEMPERATURE = re.compile(r"[+\-−]? ?\d{1,2}([.,]\d+)? ?(°|deg)? ?[cf]?")
_NO_CLASS = re.compile(r"un ?\d{4}|\b\d{4}\b|pg ?i{1,3}|class(es|e)?|imdg|imo|类|and")
_CLASS = re.compile(r"(\d)(?:\.(\d))?[a-s]?")
_COMMA_DIVISION = re.compile(
    rf"(?<![\d.])({'|'.join(name.replace('.', ',') for name in DIVISIONS if '.' in name)})(?![\d.])"
)
_WEIGHT = re.compile(r"(.*?) ?(kgs?|mt|t|tons?|tonnes?|lbs?)?")
_POUNDS = "lb", "lbs", "lbr", "pounds"
_KG_A_POUND = 0.45359237
_MOST_TONNES = 100
_MOST_KG = 100_000

_ISO_TYPE = re.compile(r"[1-59A-HK-NP][0-9C-FLMNP](R|P(?!W))[0-9A-Z]|[249][02-9]([36])[0-9]")
_REEFER_CODE = re.compile("R(20|40|45)H?|(20|40|45)R")
_REEFER_TYPES = {"RF", "RH", "RE", "RQ", "RT", "HR", "HRF", "HCRF", "REF", "REEF", "REEFER"}
_FLAT_TYPES = {"FR", "FL", "FF", "FB", "PF", "PL", "FLAT", "FLATRACK", "PLATFORM"}


def _text(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell[:80]).lower().strip()


def flag_in(
    cell: str, yes: frozenset[str] = frozenset(), no: frozenset[str] = frozenset()
) -> bool | None:
    """Read yes or no. `yes` and `no` are further words for each."""
    word = plain(_text(cell))
    if word in yes or word in no:
        return word in yes
    if (value := number(cell, "point")) in (0, 1):
        return value == 1
    return True if word in _YES else False if word in _NO else None


def is_temperature(cell: str) -> bool:
    return _TEMPERATURE.fullmatch(_text(cell)) is not None


def reefer_in(cell: str) -> bool | None:
    """Read a flag or a temperature. A bare 0 is no."""
    flag = flag_in(cell, _POWERED, _UNPOWERED)
    return True if flag is None and is_temperature(cell) else flag


def oversize_in(cell: str) -> bool | None:
    """Read a flag, or the centimetres by which the cargo stands out."""
    flag = flag_in(cell, _OUT_OF_GAUGE, _IN_GAUGE)
    return True if flag is None and (number(cell, "point") or 0) > 0 else flag


def empty_in(cell: str) -> bool | None:
    return flag_in(cell, _EMPTY, _LADEN)


def classes_of(cell: str) -> str | None:
    """Read IMDG classes, as in `3`, `Class 5,1` or `3(8)`. Goods that are harmless give ''."""
    figure = number(cell, "point")
    text = _text(cell) if figure is None or figure >= 10 else f"{float(figure):g}"
    if text != "1" and (flag := flag_in(cell, _HAZARDOUS, _HARMLESS)) is not None:
        return UNKNOWN_CLASS if flag else ""
    text = _COMMA_DIVISION.sub(lambda found: found[0].replace(",", "."), text)
    names = []
    for word in filter(None, re.split(r"[\s,;/|+&():、]+", _NO_CLASS.sub(" ", text))):
        if (found := _CLASS.fullmatch(word)) is None:
            return None
        names.append(found[1] if found[2] in (None, "0") else f"{found[1]}.{found[2]}")
    if not all(class_bits([name]) for name in names):
        return None
    if not names:  # A UN number alone.
        return UNKNOWN_CLASS if _NO_CLASS.search(text) else None
    return " ".join(classes_in(class_bits(names)))


def is_unit_of_weight(cell: str) -> bool:
    return plain(cell) in (*_POUNDS, "kg", "kgs", "kgm", "t", "mt", "ton", "tons", "tonnes", "tne")


def is_pounds(cell: str) -> bool:
    return plain(cell) in _POUNDS


def kilograms_in(cell: str, in_pounds: bool = False) -> int | None:
    """Read a gross weight. With no unit, a figure below 100 is tonnes. 0 is a weight not known."""
    parts = _WEIGHT.fullmatch(_text(cell))
    if parts is None:
        return None
    figure = parts[1]
    unit = parts[2] or ("lb" if in_pounds else "")
    value = number(figure, "point")
    if (value := number(figure, "comma") if value is None else value) is None or value < 0:
        return None
    # No container weighs under 100 kg, so this also reads the 30.400 kg of a decimal comma.
    amount = float(value) * (1000 if value < _MOST_TONNES else 1)
    kilograms = round(amount * _KG_A_POUND if unit.startswith("lb") else amount)
    return kilograms if kilograms <= _MOST_KG else None


@lru_cache(maxsize=1024)
def kinds_of_type(cell: str) -> frozenset[str]:
    """Return the facts that a type such as `45R1`, `40FR` or `reefer` implies."""
    text = unicodedata.normalize("NFKC", cell[:40]).upper()
    words = set(re.findall("[A-Z]+", text))
    iso = _ISO_TYPE.fullmatch(text)
    letter = (iso[1] or iso[2]) if iso else ""
    found = {
        "reefer": letter in ("R", "3") or words & _REEFER_TYPES or _REEFER_CODE.fullmatch(text),
        "oversize": letter in ("P", "6") or words & _FLAT_TYPES,
        "dangerous": plain(text) in _HAZARDOUS,
        "empty": plain(text) in ("empty", "mty"),
        "forty_five": nominal_feet(cell) == 45,
    }
    return frozenset(fact for fact, is_implied in found.items() if is_implied)


def implied_by(types: Iterable[str], told: Mapping[str, Any]) -> dict[str, Any]:
    """Return what a container's types add to what was `told` of it.

    A flat rack is always oversize. A reefer may travel empty, or switched off.
    """
    implied: dict[str, Any] = {fact: True for cell in types for fact in kinds_of_type(cell)}
    if told.get("empty") is not None:
        implied.pop("empty", None)
    if told.get("reefer") is not None or told.get("empty") or "empty" in implied:
        implied.pop("reefer", None)
    if "dangerous" in implied:
        implied["dangerous"] = told.get("dangerous") or UNKNOWN_CLASS
    return implied


READERS: dict[str, Callable[[str], Any]] = {
    "reefer": reefer_in,
    "dangerous": classes_of,
    "oversize": oversize_in,
    "empty": empty_in,
    "weight": kilograms_in,
    "forty_five": flag_in,
}
EXAMPLES = {
    "reefer": "yes, no or a temperature",
    "dangerous": "an IMDG class such as 3 or 5.1, several, yes or no",
    "oversize": "yes or no",
    "empty": "yes, no or a freight kind such as MTY",
    "weight": "a gross weight in kg or tonnes",
    "forty_five": "yes or no",
}
