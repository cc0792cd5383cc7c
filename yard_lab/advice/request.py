"""The keys of a request, which are the same in Python, in JSON and on the command line."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any

from yard_env.core.errors import InputError, quoted, unknown
from yard_env.operations.model.facts import CARGO, FACTS, LENGTH, LISTED, TOLD_ON_ARRIVAL, Container
from yard_io.columns.cells import EXAMPLES, READERS, feet, implied_by
from yard_io.tables.rows import clean, is_blank

EVENTS = {
    "arrive": (*TOLD_ON_ARRIVAL, "block", "crane", "to"),
    "pickup": ("crane",),
    "transfer": ("block",),
    "gone": (),
    "book": ("appointment",),
    "schedule": ("from", "to"),
    "cancel": (),
    "expect": ("forecast",),
    "discharge": ("vessel", "block"),
    "waiting": ("block",),
    "moved": ("to", "block"),
    "close": ("block",),
    "open": ("block",),
    "idle": ("block", "crane"),
    "crane_out": ("block",),
    "crane_in": ("block",),
    "undo": (),
}
"""Each kind of event, with the keys that it takes beside `at` and `id`."""
_NEEDS = {"book": "appointment", "expect": "forecast", "moved": "to"}
_ALWAYS = "at", "id", "block"
"""A feed may name the block in any request. Where an ID finds it, that name is not needed."""
KEYS = (*EVENTS, *dict.fromkeys(key for keys in EVENTS.values() for key in keys), *_ALWAYS)
_LONGEST_LABEL = 200


def kind_of(request: Mapping[str, Any]) -> str:
    """Return a request's one event. Raises `InputError` unless it has just what that needs."""
    if strays := [key for key in request if key not in KEYS]:
        raise unknown("key", str(strays[0]), KEYS)
    kinds = [key for key in request if key in EVENTS]
    if len(kinds) != 1:
        given = f"{' and '.join(kinds)} are two events" if kinds else "no event is given"
        raise InputError(f"{given}; a request has one of: {', '.join(EVENTS)}")
    kind = kinds[0]
    if strays := [key for key in request if key not in (kind, *EVENTS[kind], *_ALWAYS)]:
        raise InputError(f"{strays[0]}= does not go with {kind}=")
    if _NEEDS.get(kind, kind) not in request:
        raise InputError(f"{kind}= needs {_NEEDS[kind]}=")
    if kind == "schedule" and not {"from", "to"} <= request.keys():
        raise InputError("schedule= needs from= and to=")
    if "booked" in request and "appointment" not in request:
        raise InputError("booked= says when an appointment was made, so it needs appointment=")
    return kind


def label(key: str, value: object, may_be_blank: bool = False) -> str:
    """Read an ID or a name."""
    if isinstance(value, bool) or not isinstance(value, str | Integral):
        raise InputError(f"{key} must be text, not {quoted(str(value))}")
    text = clean(str(value).encode(errors="replace").decode())
    if len(text) > _LONGEST_LABEL or not (text or may_be_blank):
        raise InputError(f"{key} must have from 1 to {_LONGEST_LABEL} characters")
    return text


def labels(key: str, value: object) -> list[str]:
    """Read a list, or text with commas. `none` is the empty list."""
    if isinstance(value, list | tuple | set):
        return [label(key, item) for item in value]
    text = str(value) if isinstance(value, str) else label(key, value)
    return [] if text.lower() in ("", "none") else [label(key, piece) for piece in text.split(",")]


def listed_facts(told: Mapping[str, Any], listed: Container | None = None) -> dict[str, Any]:
    """Read those of a request's facts that a discharge list may have too.

    They replace those that were `listed`. A type, as the length, adds what it implies.
    """
    facts = {key: getattr(listed, key) for key in filter(listed.knows, LISTED)} if listed else {}
    for key in (key for key in LISTED if told.get(key) is not None):
        if FACTS[key].type is LENGTH:
            facts[key] = _length_in(told[key])
        elif key in CARGO and not is_blank(str(told[key]).strip()):
            facts[key] = _cargo_in(key, told[key])
        elif key not in CARGO and (text := label(key, told[key], True)):
            facts[key] = text
    return facts | implied_by([str(told.get(key, "")) for key in ("length", "category")], facts)


def _cargo_in(key: str, value: object) -> Any:
    text = " ".join(map(str, value)) if isinstance(value, list | tuple) else str(value)
    if (fact := READERS[key](text or "no")) is None:
        raise InputError(f"{key} must be {EXAMPLES[key]}, not {quoted(text)}")
    return (fact or None) if key == "weight" else fact


def _length_in(value: object) -> int:
    if (length := feet(str(value))) is None:
        raise InputError(f"length must be feet, a type or an ISO code, not {quoted(str(value))}")
    return length
