"""Say where each container should go, one lift at a time.

usage: yard advise state=FILE [INVENTORY | LOG ...] [key=value ...]

The first call makes the state, from an inventory, a map or a size. Each later
call tells it of one event, of a log of events, of a fresh inventory or of a new
map. With none of these, it shows the yard. One state may hold several blocks.

examples:
  yard advise state=b.json yard.csv history=log.csv bays=20 stacks=8 tiers=5
  yard advise state=b.json arrive=ABCU1234567 group=BL7 explain=true
  yard advise state=b.json pickup=ABCU1234567 at=2027-03-01T14:30
  yard advise state=b.json moved=ABCU1234567 to=12-3
  yard advise state=b.json undo=true
  yard advise state=b.json export=moves.csv
  yard advise state=b.json stream=true < requests.jsonl
"""

import json
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, make_dataclass
from pathlib import Path
from typing import Any

from yard_env.core.errors import InputError
from yard_env.core.geometry import MAX_LINE_BYTES
from yard_env.core.settings import declared, given, optional, setting
from yard_env.operations.model.facts import FACTS, TOLD_ON_ARRIVAL
from yard_env.operations.model.settings import BookingSettings, Crane, FlowSettings
from yard_io.writing import check_outputs
from yard_lab.advice.advisor import CHANGING, READING, STARTING, Advisor, state_of
from yard_lab.advice.answer import Advice
from yard_lab.advice.request import KEYS
from yard_lab.advice.wording import overview, stock_records
from yard_lab.commands.precompile import compiling_ahead
from yard_lab.commands.settings import parse, refuse_files
from yard_lab.core.screen import (
    Format,
    emit,
    printable,
    quoted_path,
    table_text,
    tell,
    tell_reading,
)

_LONGEST_ERROR = 2000

MAIN = "state arrive pickup book moved undo at explain preview stream history map bays stacks tiers"


FactSettings: Any = make_dataclass(
    "FactSettings",
    [(name, str | None, setting(None, FACTS[name].meaning)) for name in TOLD_ON_ARRIVAL],
)


_Block: Any = optional(FlowSettings, Crane, without=("blocks", "ties", *declared(BookingSettings)))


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
    read = {"read": [reading.as_record() for reading in advice.readings]} if advice.readings else {}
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


@dataclass
class Settings(_Block, FactSettings):
    state: Path | None = setting(None, "the file that keeps the yard and what was learned")
    arrive: str | None = setting(None, "a container that is landing; to= says where it has gone")
    pickup: str | None = setting(None, "a container whose truck is here")
    transfer: str | None = setting(None, "a container to take to another block, or to block=")
    gone: str | None = setting(None, "a container that has left without advice")
    undo: bool | None = setting(None, "true takes back the last request")
    book: str | None = setting(None, "a container whose truck has booked; needs appointment=")
    schedule: str | None = setting(
        None, "containers to give a pickup time: A,B; needs from= and to="
    )
    from_: str | None = setting(None, "the time at which those pickups may begin")
    cancel: str | None = setting(None, "a container whose booking is off")
    expect: str | None = setting(None, "a container with a new forecast=")
    discharge: Path | None = setting(None, "a table of the containers that a vessel will land")
    waiting: str | None = setting(None, "all the containers whose trucks wait: A,B, or none")
    moved: str | None = setting(None, "a container whose real place is known; needs to=")
    to: str | None = setting(
        None, "where it went: BAY-ROW, a position, or aside; or a schedule's end"
    )
    close: str | None = setting(None, "a stack to put nothing more on: BAY-ROW")
    open: str | None = setting(None, "a closed stack to use again")
    idle: bool | None = setting(None, "true asks for the next tidying move")
    at: str | None = setting(None, "the event's time; by default now")
    id: str | None = setting(None, "names the request, so that a repeat gets the same answer")
    late: str | None = setting(None, "how late an event may come (default 15min)")
    zone: str | None = setting(None, "the yard's time zone, such as Europe/Berlin")
    record: int | None = setting(None, "the moves to keep for export= (default 100000)")
    export: Path | None = setting(None, "write what was advised and done, as a move history")
    explain: bool = setting(False, "give each drop's reasons, and the next best slots")
    preview: bool = setting(False, "answer, but leave the state as it is")
    confirm: bool = setting(False, "take an inventory that lacks over a quarter of the stock")
    stream: bool = setting(False, "answer a JSON request on each line of standard input")
    format: Format = setting("table", "table, json or csv")
    report: Path | None = setting(None, "also write the block as a self-contained HTML page")
    policy: str | None = setting(
        None, "a name (default dqn), a run's folder or package.module:function"
    )
    history: Path | None = setting(None, "at the start, a past log to learn dwell and groups from")
    lengths: int | None = setting(
        None, "2 for both 20 and 40 ft containers; 1 for one length, in bays that do not overlap"
    )
    knows: str | None = setting(None, "nothing, forecasts, appointments, or by default both")
    tidy: bool | None = setting(None, "at the start, true tells the policy that the crane tidies")
    seed: int | None = setting(None, "seeds a policy that draws at random")
    crane: str | None = setting(
        None, "the number of a request's crane; at the start, its times: default, rtg or shin"
    )
    crane_out: int | None = setting(None, "a crane that has left the block")
    crane_in: int | None = setting(None, "a crane that is in service again")
    block: str | None = setting(None, "a request's block; at the start, the one block to keep")


def run(arguments: Sequence[str]) -> int:
    paths, settings = parse(Settings, arguments)
    if settings.state is None:
        raise InputError("name the file that keeps the block, as in state=block.json")
    request = given(settings, [key.replace("from", "from_") for key in KEYS])
    is_new = not settings.state.exists()
    if str(settings.crane).isdecimal():
        settings.crane = None
    else:
        request.pop("crane", None)
    # With no event, block= chooses what to start, read or show, and a file takes at= and id=.
    changes = {} if is_new else given(settings, CHANGING)
    if changes and not paths and request.keys() == {"id"}:
        changes["id"] = request.pop("id")
    if request.keys() <= ({"block", "at", "id"} if paths and not is_new else {"block"}):
        request = {}
    if is_new:
        refuse_files(paths, most=1)
    if sum(map(bool, (request, paths and not is_new, settings.stream))) > 1:
        raise InputError("give only one of these at a time: an event, a file or stream=true")
    inputs = given(settings, ["history", "map", "segregation"]).values()
    check_outputs([settings.report, settings.export], [settings.state, *paths, *inputs])
    has_task = bool(request or settings.stream or (paths and not is_new))
    if changes and has_task and settings.preview:
        raise InputError(f"a preview takes {next(iter(changes))}= or an event, but not both")
    with (
        compiling_ahead([settings.policy or "dqn"] if has_task else []),
        _started(paths, settings) if is_new else _opened(settings) as advisor,
    ):
        # Even with no change, a preview must keep a new policy from being saved.
        if changes or (settings.preview and not request):
            advice = advisor.configure(**changes, preview=settings.preview)
            if changes and not has_task:
                _show(advice, settings)
            else:
                _tell_grounds(advice)
        if settings.stream:
            serve(advisor)
        elif request:
            _show(_asked(advisor, request, settings), settings)
        elif has_task:
            flags = given(settings, ["explain", "preview", "confirm", "at", "id", *READING])
            _show(advisor.read(paths, **flags), settings)
        elif not (is_new or changes or settings.export):
            _show_yard(advisor, settings)
        _write_files(advisor, settings)
    return 0


def _shown_block(advisor: Advisor, settings: Settings) -> int | None:
    return None if settings.block is None else state_of(advisor).block_named(settings.block)


def _show_yard(advisor: Advisor, settings: Settings) -> None:
    state = state_of(advisor)
    only = _shown_block(advisor, settings)
    if settings.format == "table":
        print(table_text(overview(state, only)), flush=True)
    elif stock := stock_records(state, only):
        emit(settings.format, stock, [])


def _write_files(advisor: Advisor, settings: Settings) -> None:
    if settings.export is not None:
        exported = advisor.export(settings.export)
        _tell_grounds(exported)
        for line in exported.lines:
            tell(line)
        tell(f"To replay it with each policy, run: yard simulate {quoted_path(settings.export)}")
    if settings.report is not None:
        from yard_lab.reports.block_view import write_advice_page

        write_advice_page(settings.report, state_of(advisor), _shown_block(advisor, settings))
        tell(f"Wrote {settings.report}")


def _started(paths: Sequence[Path], settings: Settings) -> Advisor:
    if not (paths or given(settings, [*STARTING, "map"])):
        raise InputError(
            f"{settings.state}: no such state. To start one, give an inventory, a map, or bays=, "
            "stacks= and tiers="
        )
    keywords = given(settings, ["history", "policy", *STARTING, *CHANGING, *READING])
    state = None if settings.preview else settings.state
    advisor = Advisor.start(state, *paths, **keywords)
    _tell_grounds(advisor.opening)
    for line in advisor.opening.lines:
        tell(line)
    tell(f"Saved {state}" if state else "This was a preview: no state is saved.")
    return advisor


def _opened(settings: Settings) -> Advisor:
    assert settings.state is not None
    if fixed := given(settings, ["history", *STARTING]):
        name = next(iter(fixed))
        hint = (
            "To ask for a tidying move, give idle=true"
            if name == "tidy"
            else f"Leave {name}= off, or name a new state"
        )
        raise InputError(
            f"{settings.state} exists, and {name}= is set when a state is made. {hint}"
        )
    return Advisor(settings.state, policy=settings.policy)


def _asked(advisor: Advisor, request: dict[str, Any], settings: Settings) -> Advice:
    if settings.discharge is not None:
        request = given(settings, READING) | request
    return advisor.ask(explain=settings.explain, preview=settings.preview, **request)


def _tell_grounds(advice: Advice) -> None:
    for reading in advice.readings:
        tell_reading(reading)
        for notice in reading.notices:
            tell(f"notice: {reading.source}: {notice}")
    for notice in advice.notices:
        tell(f"notice: {notice}")


def _show(advice: Advice, settings: Settings) -> None:
    _tell_grounds(advice)
    if advice.repeated:
        tell("notice: this request has been answered before, so nothing has changed")
    elif settings.preview:
        tell("notice: this is a preview, so nothing has changed")
    records = [dict(record) for record in advice.lifts or advice.differences or advice.bookings]
    if settings.format == "table":
        print("".join(f"{printable(line)}\n" for line in advice.lines), end="", flush=True)
    elif records:
        emit(settings.format, records, [])
    else:
        for line in advice.lines:
            tell(line)
