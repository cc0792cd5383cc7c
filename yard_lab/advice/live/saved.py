"""A live block as plain data, which is the heart of a saved state.

It holds what the yard knows, and not the simulator's arrays. Those are built anew and checked, so
a damaged file cannot lead a kernel astray.
"""

import json
from collections.abc import Iterable, Mapping, Sequence
from math import nan
from typing import Any

import numpy as np

from yard_env.errors import whole_number
from yard_env.kernels.curves import POINTS
from yard_env.operations import history
from yard_env.operations.flow import Crane, Flow, Labels, Log
from yard_env.operations.service import Service
from yard_env.relocation.site import PositionForm
from yard_lab.advice.live.block import LiveBlock
from yard_lab.advice.live.carry import carried, finite, tallies_of
from yard_lab.advice.live.manifest import Manifest
from yard_lab.advice.live.news import Booking, DischargeList, News
from yard_lab.advice.live.numbering import Numbering
from yard_lab.advice.live.stock import Container, Group, GroupProgress, Standing

_LAYOUT = "bays", "stacks", "tiers", "two_lengths", "knows", "window_seconds"
_PLACING = Standing._fields[1:]
_TEXT = "name", "vessel", "group", "label"
_WHOLE = (
    *("length", "call_number", "group_number", "slot", "came_from", "tidied_after"),
    *("number", "forecasts", "group_left"),
)


def as_record(block: LiveBlock) -> dict[str, Any]:
    ground, numbering, stock = block.ground, block.numbering, block.ground.stock()
    progress = ground.progress()
    return {
        "layout": _layout_record(block.layout),
        "now": block.now,
        "first_lift": ground.zero if block.has_begun else None,
        "closed": sorted(block.closed),
        "containers": _columns(
            (*Container._fields, *_PLACING), [(*one.container, *one[1:]) for one in stock]
        ),
        "groups": _columns(
            ("number", *Group._fields, *GroupProgress._fields),
            [(number, *group, *progress[number]) for number, group in numbering.groups.items()],
        ),
        "calls": numbering.calls,
        "calls_so_far": numbering.calls_so_far,
        "groups_so_far": numbering.groups_so_far,
        "discharge_lists": {
            vessel: one._asdict() | one.containers.as_record()
            for vessel, one in block.news.lists.items()
        },
        "bookings": block.news.bookings,
        "tallies": tallies_of(ground.yards).tolist(),
        "carried": carried(ground.yards) if block.has_begun else None,
    }


def as_json(record: Mapping[str, Any]) -> bytes:
    """A line of JSON. A discharge list's text is made only once, and copied only once."""

    def opened(fields: Mapping[str, Any], last: str) -> bytes:
        """An object, up to the value of its field `last`."""
        others = {key: value for key, value in fields.items() if key != last}
        text = json.dumps(others, separators=(",", ":"), allow_nan=False)
        return f'{text[:-1]},"{last}":'.encode()

    pieces = [opened(record, "discharge_lists"), b"{"]
    for index, (vessel, one) in enumerate(record["discharge_lists"].items()):
        key = f"{',' if index else ''}{json.dumps(vessel)}:".encode()
        pieces += [key, opened(one, "containers"), one["containers"].as_json, b"}"]
    return b"".join([*pieces, b"}}\n"])


def from_record(record: Mapping[str, Any]) -> LiveBlock:
    """Raises `ValueError`, `LookupError`, `TypeError` or the like for a damaged record."""
    block = LiveBlock(_layout_of(record["layout"]))
    block.now, block.has_begun = _or_none(record["now"]), record["first_lift"] is not None
    block.closed = frozenset(map(int, record["closed"]))
    if not block.closed <= set(range(block.layout.bays * block.layout.stacks)):
        raise ValueError("a closed stack lies outside the block")
    block.news = News(
        {vessel: _list_of(one) for vessel, one in record["discharge_lists"].items()},
        {name: Booking(*map(float, finite(times))) for name, times in record["bookings"].items()},
    )
    numbers = [number for (number,) in _rows(record["groups"], ["number"])]
    groups = dict(
        zip(numbers, map(Group._make, _rows(record["groups"], Group._fields)), strict=True)
    )
    block.numbering = Numbering(
        calls_so_far=_number(record["calls_so_far"]),
        groups_so_far=_number(record["groups_so_far"]),
        calls={
            vessel: (_number(n), float(finite(at))) for vessel, (n, at) in record["calls"].items()
        },
        groups=groups,
        newest={group.label: number for number, group in groups.items()},
    )
    progress = [
        GroupProgress(*finite(row)) for row in _rows(record["groups"], GroupProgress._fields)
    ]
    table = record["containers"]
    parts = zip(_rows(table, Container._fields), _rows(table, _PLACING), strict=True)
    stock = [Standing(Container(*facts), *placing) for facts, placing in parts]
    if block.has_begun:
        finite([one.container.arrival for one in stock])
        if {one.container.group_number for one in stock} - {0, *groups}:
            raise ValueError("a container's group is missing")
    tallies = finite(np.array(record["tallies"], float).reshape(history.COUNTED_ROWS, POINTS))
    zero = _or_none(record["first_lift"]) or 0.0
    block.build(stock, zero, dict(zip(numbers, progress, strict=True)), tallies, record["carried"])
    return block


def _number(value: Any) -> int:
    """Of a call or a group. It must go on fitting a box's field."""
    return whole_number("a count", value, most=2**30)


def _or_none(seconds: Any) -> float | None:
    return None if seconds is None else float(finite(seconds))


def _list_of(record: Mapping[str, Any]) -> DischargeList:
    listed = Manifest.from_record(record)
    return DischargeList(listed, _or_none(record["heard"]), bool(record["has_begun"]))


def _columns(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> dict[str, list[Any]]:
    """JSON has no NaN, so a time that is not known is null."""
    columns = list(zip(*rows, strict=True)) or [()] * len(names)
    return {
        name: [cell if cell == cell else None for cell in column]
        for name, column in zip(names, columns, strict=True)
    }


def _rows(columns: Mapping[str, Sequence[Any]], names: Sequence[str]) -> Iterable[tuple[Any, ...]]:
    def cells(name: str) -> list[Any]:
        if name in _TEXT:
            return list(map(str, columns[name]))
        if name in _WHOLE:
            return [
                cell if cell is None and name == "length" else int(cell) for cell in columns[name]
            ]
        finite([cell for cell in columns[name] if cell is not None])
        return [nan if cell is None else float(cell) for cell in columns[name]]

    return zip(*map(cells, names), strict=True)


def _layout_record(layout: Flow) -> dict[str, Any]:
    labels = layout.labels
    return {
        **{name: getattr(layout, name) for name in _LAYOUT},
        "crane": layout.crane._asdict(),
        "tidy": layout.service.tidy,
        "unknown_stacks": layout.closed,
        "block": labels.block,
        "bay_labels": dict(labels.bays),
        "stack_labels": labels.stacks,
        "position_forms": {number: form._asdict() for number, form in labels.positions.items()},
    }


def _layout_of(record: Mapping[str, Any]) -> Flow:
    labels = Labels(
        bays={int(number): str(label) for number, label in record["bay_labels"].items()},
        stacks=list(map(str, record["stack_labels"])),
        positions={int(n): PositionForm(**form) for n, form in record["position_forms"].items()},
        block=str(record["block"]),
    )
    for form in labels.positions.values():
        form.text("1", 1)
    if record["knows"] == "everything":
        raise ValueError("a live block cannot know its departures")
    return Flow(
        Log.of([]),
        **{name: record[name] for name in _LAYOUT},
        crane=Crane(**record["crane"]),
        closed=[(int(bay), int(row)) for bay, row in record["unknown_stacks"]],
        labels=labels,
        service=Service(tidy=record["tidy"]),
    )
