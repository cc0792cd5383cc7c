"""A header's text, reduced to the forms in which it is looked up."""

import re
import unicodedata
from functools import lru_cache

_TIME_WORD = re.compile(
    "date|time|t|datetime|hours?|hr|timestamp|stamp|dt|tm|ts|dttm|dtm|dtime|ymd|hms|day|at|on"
    "|fecha|hora|fechahora|data|horario|dh|tanggal|tgl|jam|waktu|ngay|gio|thoi|gian|diem"
    "|datum|zeit|uhrzeit|heure"
)
_FILLER = re.compile("actual|act|yard|container|cntr|unit|of|del?|da|do|e|y|and|local|utc|real")
_RUN_TOGETHER = re.compile(
    r"^(datetime|date|time|fecha|hora)|(timestamp|datetime|date|time|hour|(?<=ed)at)$"
    r"|[일날]짜|일시|일자|시간|시각|일$|日期|时间|時間|时刻"
)
_REMARK = re.compile(r"[(\[（][^()]{0,40}[)\]）]")  # noqa: RUF001


def folded(text: str) -> str:
    """In lower case, and without accents."""
    if text.isascii():
        return text.lower()
    letters = unicodedata.normalize("NFKD", text.casefold().replace("đ", "d"))
    return unicodedata.normalize("NFC", re.sub(r"[\u0300-\u036f]", "", letters))


@lru_cache(maxsize=4096)
def plain(text: str) -> str:
    """Its letters and digits alone."""
    return re.sub(r"[\W_]+", "", folded(text))


def without_remarks(name: str) -> str:
    return _REMARK.sub("", name[:200])


def bare(name: str) -> str:
    # An order number is a booking's, and no place in an order.
    return re.sub(r"^yard|(?<!^order)(number|nbr|num|nr|no)$", "", name)


def halves(name: str) -> set[str]:
    """The Latin and the other part of a header in two scripts."""
    return {re.sub(r"[^a-z0-9]", "", name), re.sub(r"[a-z0-9]", "", name)} - {name, ""}


@lru_cache(maxsize=4096)
def subject_of(name: str) -> tuple[str, bool]:
    """What a header is the time of, and whether it has a word for time.

    >>> subject_of("Hour In"), subject_of("Fecha de salida"), subject_of("Delivered")
    (('in', True), ('salida', True), ('delivered', False))
    """
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_remarks(name))
    words = re.findall(r"[^\W_]+", folded(spaced))
    parts = [_RUN_TOGETHER.sub("", word) for word in words if not _TIME_WORD.fullmatch(word)]
    rest = "".join(part for part in parts if not _FILLER.fullmatch(part))
    return rest.removeprefix("yard"), parts != words
