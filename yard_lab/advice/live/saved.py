"""A live block, to and from its part of a saved state."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import repeat
from math import isnan, nan
from operator import attrgetter
from typing import Any

import numpy as np
from msgspec.structs import asdict, astuple

from yard_env.kernels.curves import POINTS
from yard_env.operations import history
from yard_env.operations.areas import Area
from yard_env.operations.facts import CARGO, FACTS
from yard_env.operations.flow import NONE, Flow, Labels, Log
from yard_env.operations.found_groups import GroupFinder
from yard_env.operations.numbering import Group, Numbering
from yard_env.operations.segregation import USUAL_SEGREGATION
from yard_env.operations.settings import Crane, Service
from yard_env.relocation.site import PositionForm
from yard_lab.advice import schema
from yard_lab.advice.live.block import LiveBlock
from yard_lab.advice.live.carry import carried, tallies_of
from yard_lab.advice.live.manifest import Manifest
from yard_lab.advice.live.news import Booking, DischargeList, News
from yard_lab.advice.live.stock import Aside, GroupProgress, LiveContainer, Standing

_LAYOUT = (
    "bays",
    "stacks",
    "tiers",
    "two_lengths",
    "knows",
    "window_seconds",
    "relocate",
    "cranes",
    "crane_gap",
    "find_groups",
)
_facts_of = attrgetter(*schema.CONTAINER_FIELDS)


def as_saved(block: LiveBlock) -> schema.SavedBlock:
    """Return all that the block knows, as plain data."""
    ground, numbering, progress = block.ground, block.numbering, block.ground.progress()
    containers = [(*_facts_of(one.container), *one[1:]) for one in ground.stock()]
    groups = [(number, *group, *progress[number]) for number, group in numbering.groups.items()]
    return schema.SavedBlock(
        layout=_saved_layout(block.layout),
        now=block.now,
        first_lift=ground.zero if block.has_begun else None,
        closed=sorted(block.closed),
        containers=_as_columns(schema.ContainerColumns, containers),
        groups=_as_columns(schema.GroupColumns, groups),
        calls=numbering.calls,
        calls_so_far=numbering.calls_so_far,
        groups_so_far=numbering.groups_so_far,
        discharge_lists=saved_lists(block.news),
        bookings=dict(block.news.bookings),
        tallies=tallies_of(ground.yards).tolist(),
        carried=carried(ground.yards, block.layout) if block.has_begun else None,
        stopped_cranes=sorted(block.stopped),
        finder=_saved_finder(block.finder),
        aside=_saved_aside(block.aside.values()) if block.aside else None,
        known=block.known,
    )


def block_from(saved: schema.SavedBlock) -> LiveBlock:
    """Build the block anew. Raises `ValueError` or `LookupError` if the parts do not fit."""
    block, zero = LiveBlock(_layout_from(saved.layout)), saved.first_lift or 0.0
    block.now, block.has_begun = saved.now, saved.first_lift is not None
    block.known, block.aside = saved.known, _aside_from(saved.aside) if saved.aside else {}
    covered = (cell for outsider in block.aside.values() for cell in outsider.cells)
    cells = range(block.layout.bays * block.layout.stacks)
    if not all(cell in cells for cell in (*saved.closed, *saved.known.unshown, *covered)):
        raise ValueError("a closed stack lies outside the block")
    block.closed = frozenset(saved.closed)
    block.news, block.stopped = news_from(saved), frozenset(saved.stopped_cranes)
    groups = {n: Group(*row) for n, *row in _rows(saved.groups, ["number", *Group._fields])}
    rows = _rows(saved.groups, ["number", *GroupProgress._fields])
    progress = {number: GroupProgress(*row) for number, *row in rows}
    newest = {group.label: number for number, group in groups.items()}
    block.numbering = Numbering(
        zero, saved.calls_so_far, saved.groups_so_far, saved.calls, groups, newest
    )
    if saved.finder is not None:
        *scores, credits = astuple(saved.finder)
        block.finder = GroupFinder(*scores)
        block.finder.groups = {key: (0, credit, since) for key, credit, since in credits}
    stock = list(_stock_from(saved.containers))
    for one in (standing.container for standing in stock if block.has_begun):
        if isnan(one.arrival) or (one.group_number and one.group_number not in groups):
            raise ValueError("a container's arrival or group is missing")
    tallies = np.array(saved.tallies).reshape(history.COUNTED_ROWS, POINTS)
    block.build(stock, zero, progress, tallies, saved.carried)
    return block


def _saved_aside(aside: Collection[Aside]) -> schema.SavedAside:
    rows = [(*_facts_of(own.container), *Standing(own.container, NONE)[1:]) for own in aside]
    places = [(own.stack, own.cells, own.place) for own in aside]
    return schema.SavedAside(_as_columns(schema.ContainerColumns, rows), places)


def _aside_from(saved: schema.SavedAside) -> dict[str, Aside]:
    containers = [standing.container for standing in _stock_from(saved.containers)]
    return {
        container.name: Aside(container, *place)
        for container, place in zip(containers, saved.places, strict=True)
    }


def _saved_finder(finder: GroupFinder) -> schema.SavedFinder:
    """Its groups are counted anew from the stock."""
    credits = [(key, credit, since) for key, (_, credit, since) in finder.groups.items() if credit]
    scores = finder.pickups, finder.dwell_seconds, finder.trials, finder.followers, finder.chosen
    return schema.SavedFinder(*scores, sorted(credits))


def saved_lists(news: News) -> dict[str, schema.SavedList]:
    return {
        vessel: schema.SavedList(listed.text, heard, has_begun, listed.landed, is_overdue)
        for vessel, (listed, heard, has_begun, is_overdue) in news.lists.items()
    }


def news_from(saved: schema.SavedBlock | schema.SavedNews) -> News:
    lists = {
        vessel: DischargeList(
            Manifest.from_text(one.containers, one.landed), one.heard, one.has_begun, one.is_overdue
        )
        for vessel, one in saved.discharge_lists.items()
    }
    return News(lists, {name: Booking(*times) for name, times in saved.bookings.items()})


def _as_columns(table: Any, rows: Sequence[Sequence[Any]]) -> Any:
    columns = zip(*rows, strict=True) if rows else repeat(())
    named = zip(table.__struct_fields__, columns, strict=False)
    # Most yards tell nothing of the cargo, and blank columns would only slow each save.
    return table(**{name: cells for name, cells in named if name not in CARGO or any(cells)})


def _rows(table: Any, names: Iterable[str]) -> Iterator[tuple[Any, ...]]:
    """Yield the rows of these columns, with each null as its field's blank."""
    columns = []
    for name in names:
        blank = FACTS[name].type.blank if name in FACTS else nan
        columns.append([blank if cell is None else cell for cell in getattr(table, name)])
    return zip(*columns, strict=True)


def _stock_from(table: Any) -> Iterator[Standing]:
    names = [name for name in schema.CONTAINER_FIELDS if getattr(table, name) is not None]
    for facts, place in zip(_rows(table, names), _rows(table, schema.PLACE_FIELDS), strict=True):
        yield Standing(LiveContainer(**dict(zip(names, facts, strict=True))), *place)


def _saved_layout(layout: Flow) -> schema.SavedLayout:
    labels = layout.labels
    return schema.SavedLayout(
        **{name: getattr(layout, name) for name in _LAYOUT},
        crane=vars(layout.crane),
        tidy=bool(layout.service.tidy),
        unknown_stacks=list(layout.closed),
        areas=[schema.SavedArea(*area) for area in layout.areas],
        segregation=None if layout.segregation == USUAL_SEGREGATION else layout.segregation,
        block=labels.block,
        bay_labels=dict(labels.bays),
        stack_labels=list(labels.stacks),
        position_forms={bay: schema.SavedForm(*form) for bay, form in labels.positions.items()},
    )


def _layout_from(saved: schema.SavedLayout) -> Flow:
    forms = {bay: PositionForm(**asdict(form)) for bay, form in saved.position_forms.items()}
    for form in forms.values():
        form.text("1", 1)  # A damaged template fails here, and not in the middle of an answer.
    return Flow(
        Log.of([]),
        **{name: getattr(saved, name) for name in _LAYOUT},
        crane=Crane(**saved.crane),
        closed=saved.unknown_stacks,
        areas=tuple(Area(**asdict(area)) for area in saved.areas),
        labels=Labels(saved.bay_labels, saved.stack_labels, forms, block=saved.block),
        service=Service(tidy=saved.tidy),
        needs_known_places=True,
        segregation=saved.segregation or USUAL_SEGREGATION,
    )
