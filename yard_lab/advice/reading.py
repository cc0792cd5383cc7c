"""The requests that come as a file: a log of events, or a fresh inventory."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from baselines.operations.policy import Policy
from yard_env.errors import InputError, unknown
from yard_env.files.columns.lengths import SHORT
from yard_env.files.columns.words import IN
from yard_env.files.logs.options import FlowOptions
from yard_env.files.logs.reader import events_in, flow_options
from yard_env.files.tables.content import naming
from yard_lab.advice.answer import Advice
from yard_lab.advice.events import moment, requests_of, runs_of
from yard_lab.advice.handler import RequestHandler
from yard_lab.advice.places import SlotNames
from yard_lab.advice.request import kind_of
from yard_lab.advice.restocking import restock
from yard_lab.advice.state import State


def options_from(settings: Mapping[str, Any], allowed: tuple[str, ...]) -> FlowOptions:
    given = {key: value for key, value in settings.items() if value is not None}
    if strays := sorted(given.keys() - set(allowed)):
        raise unknown("setting", strays[0], allowed)
    if (lengths := given.pop("lengths", 1)) not in (1, 2):
        raise InputError(f"lengths must be 1 or 2, not {lengths!r}")
    return replace(flow_options(**given), two_lengths=lengths == 2)


def take_in(
    state: State, paths: Sequence[Path], options: FlowOptions, policy: Policy, explain: bool
) -> Advice:
    """Play a log of events on the state, or take a fresh inventory in."""
    names = SlotNames(state.block.layout)
    options = state.clock.reading_dates(options, state.block.now)
    log = events_in(paths, replace(options, own_places=names.split, seed=state.seed))
    if log is None:
        return restock(state, paths[0], options)
    path = log.reading.source
    if log.timeline.calendar.undated:
        raise InputError(f"{path}: each time needs its date, with the year")
    handler = RequestHandler(state, policy, names, explain, in_file=True)
    lengths = {
        one.visit.length > SHORT for one in log.events if one.kind == IN and one.visit.length
    }
    if len(lengths) > 1 and not state.block.layout.two_lengths:
        handler.take_two_lengths()
    for run in runs_of(log.events):
        with naming(f"{path}: {run[0].visit.place}"):
            at = moment(log.timeline, run[0].seconds)
            if log.has_drawn_times and isinstance(at, datetime):
                at = _not_before_the_last_event(at, state)
            for request in requests_of(run, log.timeline, names):
                kind = "announce" if "announce" in request else kind_of(request)
                handler.hear(kind, request | {"at": at})
    return replace(handler.advice(), readings=[log.reading])


def _not_before_the_last_event(drawn: datetime, state: State) -> datetime:
    """Put off a drawn time of day that the state's clock has passed on that same day."""
    behind = (state.block.now or 0.0) - state.clock.read("at", drawn)
    later = drawn + timedelta(seconds=max(behind, 0.0))
    return later if later.date() == drawn.date() else drawn
