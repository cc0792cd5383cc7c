"""`yard advise stream=true`: a line out for each line in, however wrong, until the input ends."""

import json
import sys
from collections.abc import Iterator
from typing import Any

from yard_env.errors import InputError
from yard_env.limits import MAX_LINE_BYTES
from yard_lab.advice.advisor import CHANGING, READING, Advisor
from yard_lab.advice.answer import Advice
from yard_lab.terminal.output import emit

_LONGEST_ERROR = 2000


def serve(advisor: Advisor) -> None:
    for line in _lines(getattr(sys.stdin, "buffer", sys.stdin)):
        if line is None:
            error = f"the line is longer than the limit of {MAX_LINE_BYTES / 1e6:g} MB"
            emit("json", [{"ok": False, "error": error}], [])
        elif line.strip():
            emit("json", [_reply(advisor, line)], [])


def _lines(stream: Any) -> Iterator[Any]:
    """Yield each line, or None for one that is too long, which is passed over piece by piece."""
    while line := stream.readline(MAX_LINE_BYTES + 1):
        if len(line) <= MAX_LINE_BYTES or line[-1:] in (b"\n", "\n"):
            yield line
            continue
        while line and line[-1:] not in (b"\n", "\n"):
            line = stream.readline(1 << 20)
        yield None


def _reply(advisor: Advisor, line: bytes | str) -> dict[str, Any]:
    try:
        request = json.loads(line, parse_constant=str)
    except (ValueError, RecursionError) as error:
        return {"ok": False, "error": f"the line is not JSON: {error}"}
    if not isinstance(request, dict):
        return {"ok": False, "error": 'a request is an object, such as {"pickup": "A1"}'}
    if isinstance(number := request.get("id"), float) and number.is_integer():
        request["id"] = int(number)  # Some programs write every number with a point.
    echo = {"id": request["id"]} if isinstance(request.get("id"), str | int) else {}
    try:
        if request.get("show") is True and request.keys() <= {"show", "id"}:
            return {"ok": True, **echo, "stock": advisor.stock()}
        advice = _answer(advisor, request)
    except Exception as error:
        # A request works on a draft, so even a fault of our own leaves the state as it was.
        cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
        return {"ok": False, **echo, "error": cause[:_LONGEST_ERROR]}
    read = {"read": [one.as_record() for one in advice.readings]} if advice.readings else {}
    return {"ok": True, **echo, **advice.as_record(), **read}


def _answer(advisor: Advisor, request: dict[str, Any]) -> Advice:
    keys = request.keys() - {"id", "preview"}
    is_file = isinstance(request.get("file"), str)
    reading = READING if is_file else set(READING) - {"block"}
    if odd := [key for key in reading if not isinstance(request.get(key, ""), str)]:
        raise InputError(f"{odd[0]} must be text")
    if is_file:
        return advisor.read(request.pop("file"), **request)
    if request.keys() - {"id"} == {"export"} and isinstance(request["export"], str):
        return advisor.export(request["export"])
    if keys and keys <= set(CHANGING):
        return advisor.configure(**request)
    return advisor.ask(**request)
