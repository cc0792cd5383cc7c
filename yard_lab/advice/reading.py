"""The requests that come as a file: a log of events, or a fresh inventory."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from baselines.operations.policy import Policy
from yard_env.errors import InputError, unknown
from yard_env.files.columns.kinds import Kind
from yard_env.files.columns.lengths import SHORT
from yard_env.files.logs.options import FlowOptions
from yard_env.files.logs.reader import flow_options, kind_in
from yard_env.files.tables.content import naming
from yard_lab.advice.answer import Advice
from yard_lab.advice.events import read_events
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
    state: State, path: Path, options: FlowOptions, policy: Policy, explain: bool
) -> Advice:
    if kind_in(path, options) is Kind.INVENTORY:
        return restock(state, path, options)
    events, reading = read_events(path, options)
    handler = RequestHandler(state, policy, SlotNames(state.block.layout), explain, in_file=True)
    lengths = {one.request["length"] > SHORT for one in events if "length" in one.request}
    if len(lengths) > 1 and not state.block.layout.two_lengths:
        handler.take_two_lengths()
    for place, request in events:
        with naming(f"{path}: {place}"):
            handler.hear("announce" if "announce" in request else kind_of(request), request)
    return replace(handler.advice(), readings=[reading])
