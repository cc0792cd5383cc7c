"""The requests that come as a file: a log of events, or a fresh inventory."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache, partial
from pathlib import Path
from typing import Any

from yard_env.errors import InputError, unknown, unsettled
from yard_env.files.columns.lengths import SHORT
from yard_env.files.columns.positions import Packed
from yard_env.files.columns.words import ASIDE, IN
from yard_env.files.formats.stack_labels import label_key
from yard_env.files.logs.options import FlowOptions
from yard_env.files.logs.reader import events_in, flow_options
from yard_env.files.tables.content import naming
from yard_env.files.tables.faults import Faults
from yard_lab.advice.answer import Advice
from yard_lab.advice.desk import Desk
from yard_lab.advice.events import Request, moment, requests_of, runs_of
from yard_lab.advice.restocking import restock
from yard_lab.advice.router import hear
from yard_lab.advice.state import Head


def options_from(settings: Mapping[str, Any], allowed: tuple[str, ...]) -> FlowOptions:
    given = {key: value for key, value in settings.items() if value is not None}
    if strays := sorted(given.keys() - set(allowed)):
        raise unknown("setting", strays[0], allowed)
    if (lengths := given.pop("lengths", 1)) not in (1, 2):
        raise InputError(f"lengths must be 1 or 2, not {lengths!r}")
    return replace(flow_options(**given), two_lengths=lengths == 2, for_advice=True)


def take_in(desk: Desk, paths: Sequence[Path], options: FlowOptions, confirm: bool) -> Advice:
    """Play a log of events on the state, or take a fresh inventory in."""
    state, head = desk.state, desk.state.head
    options, split = head.clock.reading_dates(options, head.now), cache(partial(_split, desk))
    live = replace(options, own_places=split, seed=head.seed)
    # With block=, a terminal takes only that block's rows, and those that name none.
    named = state.block_named(options.block) if state.is_terminal and options.block else None
    if state.is_terminal and named is None:
        live = replace(live, own_blocks={label_key(name): name for name in head.blocks})
    if (log := events_in(paths, live)) is None:
        advice = restock(desk, paths[0], options, confirm)
        head.is_restocked = True
        return advice
    path, desk.reply.is_hearsay = log.reading.source, log.has_assumed_moves
    if log.has_stock:
        desk.reply.notice(*restock(desk, paths[0], options, confirm).notices)
        split.cache_clear()
    if log.timeline.calendar.undated:
        raise InputError(f"{path}: each time needs its date, with the year")
    lengths = {
        one.visit.length > SHORT for one in log.events if one.kind == IN and one.visit.length
    }
    if len(lengths) > 1 and not (state.is_terminal or state.block(0).block.layout.two_lengths):
        with desk.working_in(0) as handler:
            handler.take_two_lengths()
        split.cache_clear()
    for event in log.events:
        if not state.is_terminal or named is not None:
            event.visit.block = "" if named is None else head.blocks[named]
    faults = Faults()
    for run in runs_of(log.events):
        at = moment(log.timeline, run[0].seconds)
        if log.has_drawn_times and isinstance(at, datetime):
            at = _not_before_the_last_event(at, head)
        with naming(f"{path}: {run[0].visit.place}"):
            for request in requests_of(run, log, split):
                if fault := _hear_row(desk, request | {"at": at}, options.faults == "close"):
                    faults.add(run[0].visit.place, fault)
    if faults:
        desk.reply.notice(faults.listed("The other rows are taken in"))
    return replace(desk.reply.advice(), readings=[log.reading])


def _hear_row(desk: Desk, request: Request, may_fail: bool) -> str:
    """Carry out a row's request. If that `may_fail` and does, say what has become of the row."""
    kind = next(iter(request))
    take_back = desk.state.attempt() if may_fail else None
    try:
        hear(desk, kind, request)
    except InputError as error:
        if take_back is None:
            raise unsettled(str(error), *error.remedies or [{"faults": "close"}]) from None
        take_back()
        cause = str(error).partition(". ")[0]
        # A container that has landed or moved is in the yard, even if we know no place for it.
        may_be_aside = kind in ("arrive", "moved") and request.get("to") != ASIDE
        if may_be_aside and not _hear_row(desk, request | {"to": ASIDE}, may_fail=True):
            return f"{cause}, so it counts as set aside"
        return f"{cause}, so the row is left out"
    return ""


def _split(desk: Desk, text: str) -> Packed | None:
    """Split a cell that names one of the state's places. It has a block if only one is meant."""
    found = desk.blocks_with(text) if desk.state.is_terminal else [0]
    with_block = desk.state.is_terminal and len(found) == 1
    return desk.state.block(found[0]).places.split(text, with_block) if found else None


def _not_before_the_last_event(drawn: datetime, head: Head) -> datetime:
    """Put off a drawn time of day that the state's clock has passed on that same day."""
    behind = (head.now or 0.0) - head.clock.read("at", drawn)
    later = drawn + timedelta(seconds=max(behind, 0.0))
    return later if later.date() == drawn.date() else drawn
