"""The simulator for a block that hears its events as they happen, and knows containers by name.

A *box* is used again once its container has left. So a group's leader is here a box of its own,
with no slot, and not the group's first container as in a replay.
"""

from collections.abc import Collection, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from math import inf, isnan, nan
from typing import Annotated, Any, NamedTuple

import numpy as np
from msgspec import Meta, Struct

from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.geometry import MAX_BAYS, MAX_CRANES
from yard_env.core.jit import hot, in_python
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.facts import KNOWN_IN_THE_YARD, SIMULATED, TIMES, Container
from yard_env.operations.model.flow import NONE, Flow, cargo_columns
from yard_env.operations.model.lifts import GivingWay
from yard_env.operations.model.observation import COVERED, Seen, checked, header_of, split
from yard_env.operations.simulator import history, playback
from yard_env.operations.simulator.events import hear_news
from yard_env.operations.simulator.playback import put_in_order
from yard_env.operations.simulator.state import (
    ARRIVAL,
    BLANK_BOX,
    BOOKING,
    CANCELLATION,
    FORECAST,
    GIVING_WAY,
    IDLENESS,
    MOST_ROOM_MOVES,
    PICKUP,
    PROGRESS,
    WAITING_TRUCK,
    Arrays,
    yard_at,
)
from yard_env.operations.simulator.work import ACTION_OF, Choose, giving_way_in
from yard_env.operations.simulator.yards import Yards

Seconds = Annotated[float, Meta(ge=-1e10, le=1e10)]
_FARTHEST_BAY = MAX_CRANES * MAX_BAYS
_Bay = Annotated[float, Meta(ge=-_FARTHEST_BAY, le=_FARTHEST_BAY, multiple_of=0.5)]

_TIMES = [name for name in SIMULATED if name in TIMES and name in KNOWN_IN_THE_YARD]
_MOMENT = 1e-3
"""Seconds. The crane may begin to tidy for so long, which is too short for a second move."""
_LEADERS_FIELDS = "started", "first_dwell", "forecast_sum", "forecasts", "to_come"
"""Those of `GroupProgress`, as a box names them."""
_CARRIED_RECORDS = {
    "cranes": ("bay", "row", "free_at", "idle_since", "lifts"),
    "queues": ("jobs_done",),
    "status": (
        *("now", "published", "unpublished"),
        *("crane_seconds", "pickups", "relocations", "tidy_moves", "sent_away"),
    ),
}
_CARRIED_HEADER = (
    *("now", "decisions", "arrivals_an_hour", "usual_stock", "long_share", "median_dwell"),
    *("cohesion", "forecast_bias", "forecast_spread", "pooling", "pooled_spread"),
    *("missed_share", "missed_hours"),
)


@dataclass(slots=True, kw_only=True)
class LiveContainer(Container):
    """The copies of a block share it, so it is replaced and never changed."""

    waiting_since: float = nan
    """When its truck was first seen to wait."""
    is_ageless: bool = False
    """Whether it was there at the start with no arrival or forecast, and so has an assumed age."""
    is_watched: bool = False
    """Whether the block's `GroupFinder` has heard of its arrival."""
    due_in: float = nan
    """A forecast that is counted from the block's first lift, which is still to come."""
    call_number: int = NONE
    group_number: int = NONE
    """Both are as an observation has them, and NONE until the container is in the block."""


class Standing(NamedTuple):
    """A container in the block. The last three fields are as in `state.BOX`."""

    container: LiveContainer
    slot: int
    declined: float = nan
    came_from: int = NONE
    tidied_after: int = NONE

    def knowing(self, **facts: Any) -> "Standing":
        """Return it with these facts of its container replaced."""
        return self._replace(container=replace(self.container, **facts))


class GroupProgress(NamedTuple):
    """How far a group has come, as its leader has it. It outlasts the containers that have left."""

    started: float
    first_dwell: float
    forecast_sum: float
    forecasts: int
    group_left: int


class Listed(NamedTuple):
    """What an arrival's discharge list says is still to come, as in `state.BOX`."""

    call_left: int
    instant_left: int
    group_left: int


class LiveLift(NamedTuple):
    """`source` and `goal` are slots, or NONE. `started` and `finished` are estimates."""

    action: str
    container: LiveContainer
    source: int
    goal: int
    started: float
    finished: float
    crane: int
    giving_way: Sequence[GivingWay]
    refused: int = 0
    """For a blocker that is set aside, the rule that closed its last places."""
    origin: str = ""
    """In words, where a container comes from that was in none of the stacks."""


class FleetCrane(NamedTuple):
    """One of several cranes, as in `state.FLEET`."""

    number: Annotated[int, Meta(ge=-1, le=2**30)]
    bay: _Bay
    row: Annotated[float, Meta(ge=0)]
    free_at: Seconds
    idle_since: Seconds


class Fleet(Struct):
    cranes: list[FleetCrane]
    track: list[Seconds]


class Carried(Struct):
    """What outlasts the stacks, when those are built anew: cranes, totals and estimates."""

    cranes: dict[str, Seconds]
    queues: dict[str, int]
    status: dict[str, int | float]
    header: dict[str, float]
    last_first: float
    dwell: list[float]
    lag: list[float]
    notice: list[float]
    fleet: Fleet | None = None


class LiveYard:
    """Kernels count seconds from `zero`. Every time that is passed in or out is a whole one."""

    def __init__(
        self,
        layout: Flow,
        zero: float,
        stock: Sequence[Standing],
        progress: Mapping[int, GroupProgress],
        tallies: Floats | None,
    ) -> None:
        # `stock` is numbered, and in the order of arrival. `progress` is of the known groups.
        self.zero = zero
        self.containers = {standing.container.name: standing.container for standing in stock}
        self._layout = layout
        self._box_of = {name: box for box, name in enumerate(self.containers)}
        self._name_of = dict(enumerate(self.containers))
        groups = {*progress, *(standing.container.group_number for standing in stock)} - {0}
        self._leaders = {group: box for box, group in enumerate(sorted(groups), len(stock))}
        self._free: list[int] = []
        most_lifts = layout.cranes * (layout.tiers * (1 + MOST_ROOM_MOVES) + 2)
        self._yards = Yards.blank(layout, self._boxes_of(stock), lifts=most_lifts)
        self._yards.rules["checks_each_cell"] = True
        if tallies is not None:
            self._yards.tallies[0, : len(tallies)] = tallies
        self._stack_up(stock, progress)

    def copy(self) -> "LiveYard":
        twin = copy(self)
        for name in ("containers", "_box_of", "_name_of", "_leaders", "_free", "_yards"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    # Events.

    def land(self, container: LiveContainer, listed: Listed, choose: Choose) -> list[LiveLift]:
        """Stack an arrival. With no lifts, it has found no place, and `refusal_of` says why."""
        index = self._new_box()
        if container.group_number and container.group_number not in self._leaders:
            self._leaders[container.group_number] = leader = self._new_box()
            self._boxes["leader"][leader] = leader
        self.containers[container.name] = container
        self._box_of[container.name] = index
        self._name_of[index] = container.name
        boxes = self._boxes[index : index + 1]
        self._describe(boxes, [index], [container])
        for name, count in listed._asdict().items():
            boxes[name] = count
        return self._play(choose, ARRIVAL, index, container.arrival)

    def pick_up(self, name: str, now: float, choose: Choose) -> list[LiveLift]:
        """Dig a container out. A blocker whose lift has no goal has left the stacks too."""
        if not isnan(self.containers[name].waiting_since):
            self.show_truck(name, nan)
        lifts = self._play(choose, PICKUP, self._box_of[name], now)
        for lift in lifts:
            if lift.goal == NONE:
                self._release(lift.container.name)
        return lifts

    def tidy(self, now: float, choose: Choose) -> list[LiveLift]:
        """Make at most one tidying move with each crane that is idle, whatever its clock says."""
        yards = self._yards
        self._hear(IDLENESS, NONE, now - self.zero)
        moment = _MOMENT if self._layout.crane.rehandle_seconds > _MOMENT else _MOMENT / 1000
        yards.queues["tidy"] = True
        yards.cursors["end"] = now - self.zero + moment
        lifts = self._play(choose)
        yards.queues["tidy"] = False
        yards.cursors["end"] = inf
        return lifts

    def book(self, name: str, booked: float, appointment: float) -> None:
        self.cancel(name)
        self._note(name, booked=booked, appointment=appointment)
        self._play(_no_decision, BOOKING, self._box_of[name], booked, appointment)

    def cancel(self, name: str) -> None:
        if not isnan(self.containers[name].appointment):
            self._note(name, booked=nan, appointment=nan)
            self._hear(CANCELLATION, self._box_of[name])

    def foretell(self, name: str, forecast: float) -> None:
        self._note(name, forecast=forecast)
        self._hear(FORECAST, self._box_of[name], self._hours(forecast))

    def show_truck(self, name: str, since: float) -> None:
        """Tell the policy since when a container's truck waits. NaN takes the truck away."""
        self._note(name, waiting_since=since)
        self._hear(WAITING_TRUCK, self._box_of[name], 0.0 if isnan(since) else self._hours(since))

    def count_arrival(self, container: LiveContainer) -> None:
        """Let the estimates learn of an arrival that is not stacked."""
        in_python(history.note_arrival)(self._yards.tallies[0], container.is_long)

    def announce(self, count: int) -> None:
        """Tell the policy how many containers are on the discharge lists."""
        header_of(self._yards.observations[0]).announced = count

    def name_crane(self, index: int) -> None:
        """Give the next job to the crane of this index among those in service, or to any."""
        self._yards.cranes["named"] = index

    def shut(self, cells: Collection[int], covered: Sequence[tuple[int, int]]) -> None:
        """Close these cells, and no others but those that are `covered`.

        Each of those comes with the kinds of a container that lies there, and is in no stack.
        """
        notes = self._yards.cells[0]
        notes[:] = 0
        notes["is_shut"][list(cells)] = True
        for cell, kinds in covered:
            notes["is_shut"][cell] = notes["is_covered"][cell] = True
            if self.seen.ground[cell] == COVERED:
                notes["is_covered"][cell - self._layout.stacks] = True
            self._yards.note_unplayed(0, cell, kinds)

    def release_group(self, number: int) -> None:
        self._free.append(self._leaders.pop(number))

    # Questions.

    @property
    def seen(self) -> Seen:
        return split(self._yards.observations[0])

    @property
    def in_hand(self) -> LiveContainer:
        """The container that a policy is being asked about."""
        return self.containers[self._name_of[int(self._yards.cranes["held"][0])]]

    @property
    def trucks_waiting(self) -> int:
        return int(self.seen.queue.trucks_waiting)

    def limit_at(self, cell: int) -> int:
        """Return a cell's height limit, which is 0 where the map closes it."""
        return int(self.seen.areas[cell].tiers)

    def slot_of(self, name: str) -> int:
        return int(self._boxes["slot"][self._box_of[name]])

    def is_on_top(self, name: str) -> bool:
        cell, tier = divmod(self.slot_of(name), self._layout.tiers)
        is_covered = self._yards.cells["is_covered"][0, cell]
        return bool(tier + 1 == self.seen.heights[cell] and not is_covered)

    def refusal_of(self, name: str) -> int:
        """Return the rule that closed a container's last places, or 0 if it has found one."""
        return int(self._boxes["refused"][self._box_of[name]])

    def empty_groups(self) -> list[int]:
        present = self._boxes["present"][list(self._leaders.values())].tolist()
        return [number for number, count in zip(self._leaders, present, strict=True) if not count]

    def cargo(self) -> tuple[Ints, Ints, Ints]:
        """Return the `kinds`, the `length` and the `forty_five` of each stacked container."""
        boxes = self._boxes
        stands = boxes["slot"] != NONE
        return boxes["kinds"][stands], boxes["length"][stands], boxes["forty_five"][stands]

    def in_best_order(self, names: Sequence[str]) -> list[str]:
        """Return these containers in the order in which their trucks should come."""
        boxes = np.array([self._box_of[name] for name in names], np.int32)
        _put_in_order(self._yards.arrays, boxes, np.ones_like(boxes))
        return [self._name_of[box] for box in boxes.tolist()]

    # All that it takes to build the same block again.

    def stock(self) -> list[Standing]:
        boxes = self._boxes[list(self._box_of.values())]
        declined = np.where(np.isinf(boxes["declined"]), nan, boxes["declined"])
        columns = boxes["slot"], declined, boxes["came_from"], boxes["tidied_after"]
        lists = (column.tolist() for column in columns)
        return list(map(Standing, self.containers.values(), *lists))

    def progress(self) -> dict[int, GroupProgress]:
        leaders = self._boxes[list(self._leaders.values())]
        columns = (leaders[name].tolist() for name in _LEADERS_FIELDS)
        return dict(zip(self._leaders, map(GroupProgress, *columns), strict=True))

    def tallies(self) -> Floats:
        return self._yards.tallies[0, : history.COUNTED_ROWS].copy()

    def fleet(self) -> Fleet | None:
        """Return where the cranes will be once their jobs are done, if there are several."""
        yards = self._yards
        if not yards.cranes["shares"][0]:
            return None
        rows = yards.fleets[0, : yards.cranes["count"][0]][list(FleetCrane._fields)].tolist()
        track = yards.tracks[0, : 2 * self._layout.bays].tolist()
        return Fleet([FleetCrane(*row) for row in rows], track)

    def carried(self) -> Carried:
        seen = self.seen
        records: dict[str, Any] = {
            table: {name: getattr(self._yards, table)[name].item() for name in names}
            for table, names in _CARRIED_RECORDS.items()
        }
        return Carried(
            **records,
            header={name: float(getattr(seen.header, name)) for name in _CARRIED_HEADER},
            last_first=float(seen.queue.last_first),
            dwell=seen.dwell.tolist(),
            lag=seen.lag.tolist(),
            notice=seen.notice.tolist(),
            fleet=self.fleet(),
        )

    def resume(self, cranes: Sequence[int], carried: Carried | None) -> None:
        """Put the cranes of these numbers in service, and go on from what was `carried`.

        Raises `ValueError` or `KeyError` if that is damaged.
        """
        yards = self._yards
        seen = self.seen
        yards.cranes["free_at"] = 0.0
        if self._layout.cranes > 1:
            self._place_cranes(cranes, carried.fleet if carried else None)
        if carried is None:
            return
        for table, names in _CARRIED_RECORDS.items():
            for name in names:
                getattr(yards, table)[name] = getattr(carried, table)[name]
        for name in _CARRIED_HEADER:
            setattr(seen.header, name, carried.header[name])
        seen.queue.last_first = carried.last_first
        seen.dwell[:] = carried.dwell
        seen.lag[:] = carried.lag
        seen.notice[:] = carried.notice
        if carried.fleet is not None:  # One of several may have run off the block.
            yards.cranes["bay"] = yards.cranes["bay"].clip(0, seen.bays - 1)
        if not 0 <= yards.cranes["bay"][0] < seen.bays or yards.cranes["lifts"][0] < 0:
            raise ValueError("the crane stands outside the block")
        checked(yards.observations[0])

    def _place_cranes(self, numbers: Sequence[int], before: Fleet | None) -> None:
        """Leave each crane where it was, unless another has to fit in."""
        yards = self._yards
        layout = self._layout
        yards.spread_cranes(0, layout, numbers)
        fleet = yards.fleets[0, : len(numbers)]
        fleet["free_at"] = fleet["idle_since"] = yards.tracks[0] = 0.0
        if before is None:
            return
        yards.tracks[0, : 2 * layout.bays] = before.track
        known = {crane.number: crane for crane in before.cranes}
        bays = [known[number].bay for number in numbers if number in known]
        can_stay = len(bays) == len(numbers) and (np.diff(bays) >= layout.crane_gap).all()
        for crane in fleet:
            if was := known.get(crane["number"]):
                crane["free_at"] = was.free_at
                crane["idle_since"] = was.idle_since
                if can_stay:
                    crane["bay"] = was.bay
                    crane["row"] = min(was.row, layout.stacks)

    @property
    def _boxes(self) -> Any:
        return self._yards.boxes[0]

    def _hours(self, seconds: float) -> float:
        return (seconds - self.zero) / HOUR or 1e-9

    def _note(self, name: str, **facts: Any) -> None:
        self.containers[name] = replace(self.containers[name], **facts)

    def _hear(self, kind: int, box: int, time: float = nan) -> None:
        _hear_news(self._yards.arrays, kind, box, float(time))

    def _play(
        self,
        choose: Choose,
        kind: int = NONE,
        box: int = NONE,
        seconds: float = nan,
        appointment: float = nan,
    ) -> list[LiveLift]:
        """Hear an event, unless its kind is NONE, and work until the crane is idle again."""
        yards = self._yards
        # Only whether a lift has been made matters, so the list of lifts begins again.
        first = yards.cranes["lifts"][0] = min(yards.cranes["lifts"][0], 1)
        arrays = yards.arrays
        feed = yards.feed
        event = feed[0][0, 0]
        event["kind"] = kind
        event["box"] = box
        event["seconds"] = seconds - self.zero
        event["appointment"] = self._hours(appointment)
        yards.cursors["next"] = 0
        yards.cursors["count"] = kind != NONE
        cell = 0
        mask = yards.masks[0]
        while playback.step(arrays, feed, 0, cell):
            cell = choose(yards.observations[0], mask)
            if not 0 <= cell < len(mask) or not mask[cell]:
                raise RuntimeError(f"the policy chose cell {cell}, which is not legal")
        self.name_crane(NONE)
        return self._lifts(yards.lifts[0, first : yards.cranes["lifts"][0]])

    def _lifts(self, records: Any) -> list[LiveLift]:
        trips = giving_way_in(records) if self._layout.cranes > 1 else []
        lifts = records[records["kind"] != GIVING_WAY] if trips else records
        return [
            LiveLift(
                action=ACTION_OF[lift["kind"]],
                container=self.containers[self._name_of[lift["box"]]],
                source=int(lift["source"]),
                goal=int(lift["goal"]),
                started=self.zero + float(lift["started"]),
                finished=self.zero + float(lift["finished"]),
                crane=int(lift["crane"]),
                giving_way=[trip for trip in trips if trip.lift == index],
                refused=int(self._boxes["refused"][lift["box"]]) if lift["goal"] == NONE else 0,
            )
            for index, lift in enumerate(lifts)
        ]

    def _new_box(self) -> int:
        if not self._free:
            count = len(self._boxes)
            more = np.repeat(BLANK_BOX, max(count // 4, 16))
            self._yards.boxes = np.concatenate([self._boxes, more])[None]
            self._free = list(range(count, len(self._boxes)))
        index = self._free.pop()
        self._boxes[index] = BLANK_BOX[0]
        return index

    def _release(self, name: str) -> None:
        """Give back the box of a container that has left."""
        index = self._box_of[name]
        if not isnan(self.containers[name].waiting_since):
            self._hear(WAITING_TRUCK, index, 0.0)
        del self.containers[name], self._box_of[name], self._name_of[index]
        self._free.append(index)

    def _describe(
        self, boxes: Ints, indices: Sequence[int], containers: Sequence[LiveContainer]
    ) -> None:
        """Write the facts of these containers into their boxes, which have these indices."""
        groups = [container.group_number for container in containers]
        boxes["container"] = indices
        boxes["leader"] = list(map(self._leaders.get, groups, indices))
        boxes["group"] = groups
        boxes["vessel"] = [container.call_number for container in containers]
        boxes["length"] = [40 if container.is_long else 20 for container in containers]
        for name in _TIMES:
            boxes[name] = [self._hours(getattr(container, name)) for container in containers]
        for name, column in cargo_columns(containers).items():
            boxes[name] = column

    def _boxes_of(self, stock: Sequence[Standing]) -> Ints:
        """Return a box for each container, and then one for each group's leader."""
        every_box = np.repeat(BLANK_BOX, len(stock) + len(self._leaders))
        every_box["leader"] = np.arange(len(every_box))
        boxes = every_box[: len(stock)]
        containers = list(self.containers.values())
        self._describe(boxes, range(len(stock)), containers)
        boxes["arrival"][np.isnan(boxes["arrival"])] = self._hours(self.zero)
        is_ageless = [container.is_ageless for container in containers]
        boxes["arrival"][is_ageless] = -history.UNKNOWN_AGE_HOURS
        boxes["declined"] = [standing.declined for standing in stock]
        boxes["declined"][np.isnan(boxes["declined"])] = -inf
        boxes["came_from"] = [standing.came_from for standing in stock]
        boxes["tidied_after"] = [standing.tidied_after for standing in stock]
        return every_box

    def _stack_up(self, stock: Sequence[Standing], progress: Mapping[int, GroupProgress]) -> None:
        slots = np.array([standing.slot for standing in stock], np.int64)
        cells, tiers = np.divmod(slots, self._layout.tiers)
        order = np.argsort(tiers, kind="stable")
        pairs = np.column_stack([order, cells[order]])
        self._yards.prepare(0, pairs, turns=np.zeros(len(stock), np.int64), warm_up=0)
        leaders = [self._leaders[number] for number in progress]
        for name, column in zip(
            _LEADERS_FIELDS, zip(*progress.values(), strict=True), strict=False
        ):
            self._boxes[name][leaders] = column
        arrays = self._yards.arrays
        for leader in leaders:
            _hear_news(arrays, PROGRESS, leader, nan)
        for name, container in list(self.containers.items()):
            if not isnan(container.waiting_since):
                self.show_truck(name, container.waiting_since)


def tallies_after(past: Flow, choose: Choose) -> Floats:
    """Play a past log, and return its tallies. They do not depend on where containers go."""
    yards = Yards.of(past)
    cell = 0
    while yards.step(0, cell):
        cell = choose(yards.observations[0], yards.masks[0])
    return yards.tallies[0, : history.COUNTED_ROWS].copy()


def _no_decision(observation: Floats, mask: Mask) -> int:
    raise AssertionError("a booking lifts nothing")


@hot
def _hear_news(arrays: Arrays, kind: int, index: int, time: float) -> None:
    hear_news(yard_at(arrays, 0), kind, index, time)


@hot
def _put_in_order(arrays: Arrays, boxes: Ints, spans: Ints) -> None:
    put_in_order(yard_at(arrays, 0), boxes, spans)
