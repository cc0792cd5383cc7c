"""`LiveStacks` is what stands in a live block now, held in the simulator's arrays.

A *box* is the simulator's record of one container, and is used again once that container leaves.
A group's *leader* is the box that keeps the group's figures. In a replay it is the group's first
container. Here it is a box of its own with no slot, so that every container's can be given back.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from copy import copy
from dataclasses import replace
from math import inf, isnan, nan
from typing import Any

import numpy as np

from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.jit import hot, in_python
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.facts import KNOWN_IN_THE_YARD, SIMULATED, TIMES
from yard_env.operations.model.flow import CARGO_COLUMNS, NONE, Flow, cargo_columns
from yard_env.operations.model.observation import COVERED, Header, Seen, header_of, marks_of, split
from yard_env.operations.simulator import history, playback
from yard_env.operations.simulator.knowledge import tell_group
from yard_env.operations.simulator.playback import put_in_order
from yard_env.operations.simulator.state import (
    ARRIVAL,
    BLANK_BOX,
    BOOKING,
    MOST_ROOM_MOVES,
    Arrays,
    yard_at,
)
from yard_env.operations.simulator.yards import Yards
from yard_lab.advice.live.stock import Aside, GroupProgress, LiveContainer, Standing

Choose = Callable[[Floats, Mask], int]

_TIMES = [name for name in SIMULATED if name in TIMES and name in KNOWN_IN_THE_YARD]


class LiveStacks:
    """Kernels count seconds from `zero`. Every time that is passed in or out is a whole one."""

    def __init__(
        self,
        layout: Flow,
        zero: float,
        stock: Sequence[Standing],
        progress: Mapping[int, GroupProgress],
        tallies: Floats | None,
    ) -> None:
        """`stock` is numbered, and in the order of arrival. `progress` is of the known groups."""
        self.zero = zero
        self.containers = {one.container.name: one.container for one in stock}
        self.box_of = {name: box for box, name in enumerate(self.containers)}
        self.name_of = dict(enumerate(self.containers))
        numbers = sorted({*progress, *(one.container.group_number for one in stock)} - {0})
        self.leaders = {number: len(stock) + at for at, number in enumerate(numbers)}
        self._free: list[int] = []
        most_lifts = layout.cranes * (layout.tiers * (1 + MOST_ROOM_MOVES) + 2)
        self.yards = Yards.blank(layout, self._boxes_of(stock), lifts=most_lifts)
        self.yards.rules["checks_each_cell"] = True
        if tallies is not None:
            self.yards.tallies[0, : len(tallies)] = tallies
        self._stack_up(stock, progress, layout.tiers)

    def copy(self) -> "LiveStacks":
        twin = copy(self)
        for name in ("containers", "box_of", "name_of", "leaders", "_free", "yards"):
            setattr(twin, name, getattr(self, name).copy())
        return twin

    @property
    def boxes(self) -> Any:
        return self.yards.boxes[0]

    @property
    def seen(self) -> Seen:
        return split(self.yards.observations[0])

    @property
    def header(self) -> Header:
        return header_of(self.yards.observations[0])

    def hours(self, seconds: float) -> float:
        return (seconds - self.zero) / HOUR or 1e-9

    @property
    def trucks_waiting(self) -> int:
        return int(self.seen.queue.trucks_waiting)

    def limit_at(self, cell: int) -> int:
        """Return a cell's height limit, which is 0 where the map closes it."""
        return int(self.seen.areas[cell].tiers)

    def shut(self, cells: Collection[int], aside: Collection[Aside]) -> None:
        """Let only these cells, and the ground of these containers, take no container."""
        notes, seen = self.yards.cells[0], self.seen
        notes[:] = 0
        notes["is_shut"][list(cells)] = 1
        for outsider in aside:
            for cell in outsider.cells:
                notes["is_shut"][cell] = notes["is_covered"][cell] = 1
                if seen.ground[cell] == COVERED:
                    notes["is_covered"][cell - seen.stacks] = 1
                self.yards.note_unplayed(0, cell, outsider.container.cargo[0])

    def refusal_of(self, name: str) -> int:
        """Return the rule that closed a container's last places, or 0 if it has found one."""
        return int(self.boxes["refused"][self.box_of[name]])

    def slot_of(self, name: str) -> int:
        return int(self.boxes["slot"][self.box_of[name]])

    def stock(self) -> list[Standing]:
        boxes = self.boxes[list(self.box_of.values())]
        declined = np.where(np.isinf(boxes["declined"]), nan, boxes["declined"])
        columns = boxes["slot"], declined, boxes["came_from"], boxes["tidied_after"]
        return list(map(Standing, self.containers.values(), *(one.tolist() for one in columns)))

    def progress(self) -> dict[int, GroupProgress]:
        leaders = self.boxes[list(self.leaders.values())]
        leaders["group_left"] = self.boxes["group_left"][leaders["latest"]]
        columns = (leaders[name].tolist() for name in GroupProgress._fields)
        return dict(zip(self.leaders, map(GroupProgress, *columns), strict=True))

    def play(self, event: tuple[int, int, float, float] | None, choose: Choose) -> Any:
        """Hear an event's kind, box, seconds and appointment, and work. Returns the lifts."""
        yards, cell = self.yards, 0
        first = yards.cranes["lifts"][0] = min(yards.cranes["lifts"][0], 1)
        yards.cursors["next"], yards.cursors["count"] = 0, event is not None
        if event is not None:
            kind, box, seconds, appointment = event
            yards.feed[0][0, 0] = seconds - self.zero, self.hours(appointment), box, kind, *[0] * 4
        arrays, feed = yards.arrays, yards.feed
        while playback.step(arrays, feed, 0, cell):
            cell = choose(yards.observations[0], yards.masks[0])
        yards.cranes["named"] = NONE
        return yards.lifts[0, first : yards.cranes["lifts"][0]].copy()

    def land(self, container: LiveContainer, listed: Mapping[str, int], choose: Choose) -> Any:
        """Play an arrival, and return its lifts. `listed` has its discharge list's counts."""
        index, number = self._new_box(), container.group_number
        if number and number not in self.leaders:
            self.leaders[number] = leader = self._new_box()
            self.boxes[["group", "latest", "leader"]][leader] = number, leader, leader
        box = self.boxes[index]
        box["container"], box["leader"] = index, self.leaders.get(number, index)
        box["length"] = _stacked_length(container)
        box["vessel"], box["group"] = container.call_number, number
        box["earlier"] = self.boxes["latest"][box["leader"]] if number else NONE
        for name in _TIMES:
            box[name] = self.hours(getattr(container, name))
        for name, count in (*listed.items(), *zip(CARGO_COLUMNS, container.cargo, strict=True)):
            box[name] = count
        self.containers[container.name], self.box_of[container.name] = container, index
        self.name_of[index] = container.name
        return self.play((ARRIVAL, index, container.arrival, nan), choose)

    def release(self, name: str) -> None:
        """Give back the box of a container that has left."""
        boxes, index = self.boxes, self.box_of.pop(name)
        del self.name_of[index]
        self._free.append(index)
        if not self.containers.pop(name).group_number:
            return
        leader, earlier = boxes[boxes["leader"][index]], boxes["earlier"]
        if (later := leader["latest"]) == index:
            leader["latest"] = earlier[index]
            boxes["group_left"][earlier[index]] = boxes["group_left"][index]
            return
        while earlier[later] != index:
            later = earlier[later]
        earlier[later] = earlier[index]

    def empty_groups(self) -> list[int]:
        leaders, boxes = np.fromiter(self.leaders.values(), np.intp, len(self.leaders)), self.boxes
        return boxes["group"][leaders[boxes["present"][leaders] == 0]].tolist()

    def release_group(self, number: int) -> None:
        self._free.append(self.leaders.pop(number))

    def book(self, name: str, booked: float, appointment: float) -> None:
        self.cancel(name)
        self._note(name, booked=booked, appointment=appointment)
        self.play((BOOKING, self.box_of[name], booked, appointment), _no_decision)

    def in_best_order(self, names: Sequence[str]) -> list[str]:
        """Return these containers in the order in which their trucks should come."""
        boxes = np.array([self.box_of[name] for name in names], np.int32)
        _put_in_order(self.yards.arrays, boxes, np.ones_like(boxes))
        return [self.name_of[box] for box in boxes.tolist()]

    def cancel(self, name: str) -> None:
        if isnan(self.containers[name].appointment):
            return
        self._note(name, booked=nan, appointment=nan)
        box, number = self.boxes[self.box_of[name]], self.containers[name].group_number
        box["booked"] = box["appointment"] = nan
        self.seen.slots[box["slot"]].appointment = 0
        leader = self.boxes[box["leader"]]
        if leader["first_dwell"] < 0 and leader["started"]:
            mates = (one for one in self.containers.values() if one.group_number == number != 0)
            others = [self.hours(one.appointment) for one in mates if not isnan(one.appointment)]
            leader["started"] = min(others, default=0.0)
        self._retell([self.box_of[name]])

    def foretell(self, name: str, forecast: float) -> None:
        self._note(name, forecast=forecast)
        box, seen = self.boxes[self.box_of[name]], self.seen
        old, new = box["forecast"], self.hours(forecast)
        box["forecast"], leader = new, self.boxes[box["leader"]]
        if seen.header.sees_forecasts:
            seen.slots[box["slot"]].forecast = new
            log_dwell = in_python(history.log_dwell)
            leader["forecast_sum"] += log_dwell(new - box["arrival"])
            if isnan(old):
                leader["forecasts"] += 1
            else:
                leader["forecast_sum"] -= log_dwell(old - box["arrival"])
            self._retell([self.box_of[name]])

    def show_trucks(self, since: Mapping[str, float]) -> None:
        """Tell the policy since when these containers' trucks wait. NaN takes a truck away."""
        seen = self.seen
        for name, seconds in since.items():
            self._note(name, waiting_since=seconds)
            marks = in_python(marks_of)(seen, self.slot_of(name))
            marks.truck_since = 0.0 if isnan(seconds) else self.hours(seconds)
        seen.queue.trucks_waiting = int(np.count_nonzero(seen.marks["truck_since"]))

    def _note(self, name: str, **facts: Any) -> None:
        self.containers[name] = replace(self.containers[name], **facts)

    def _new_box(self) -> int:
        if not self._free:
            count = len(self.boxes)
            more = np.repeat(BLANK_BOX, max(count // 4, 16))
            self.yards.boxes = np.concatenate([self.boxes, more])[None]
            self._free = list(range(count, len(self.boxes)))
        index = self._free.pop()
        self.boxes[index] = BLANK_BOX[0]
        return index

    def _boxes_of(self, stock: Sequence[Standing]) -> Ints:
        boxes, count = np.repeat(BLANK_BOX, len(stock) + len(self.leaders)), len(stock)
        boxes["container"] = boxes["leader"] = boxes["latest"] = np.arange(len(boxes))
        boxes["group"][count:] = list(self.leaders)
        own, containers = boxes[:count], list(self.containers.values())
        for name in _TIMES:
            own[name] = [self.hours(getattr(one, name)) for one in containers]
        own["arrival"][np.isnan(own["arrival"])] = self.hours(self.zero)
        own["arrival"][[one.is_ageless for one in containers]] = -history.UNKNOWN_AGE_HOURS
        for name, column in cargo_columns(containers).items():
            own[name] = column
        own["length"] = list(map(_stacked_length, containers))
        own["vessel"] = [one.call_number for one in containers]
        own["group"] = [one.group_number for one in containers]
        own["declined"] = [-inf if isnan(one.declined) else one.declined for one in stock]
        own["came_from"] = [one.came_from for one in stock]
        own["tidied_after"] = [one.tidied_after for one in stock]
        leader, earlier, latest = boxes["leader"], boxes["earlier"], dict(self.leaders)
        for index, one in enumerate(containers):
            if number := one.group_number:
                leader[index], earlier[index] = self.leaders[number], latest[number]
                latest[number] = index
        return boxes

    def _stack_up(
        self, stock: Sequence[Standing], progress: Mapping[int, GroupProgress], tiers: int
    ) -> None:
        cells, heights = np.divmod(np.array([one.slot for one in stock], np.int64), tiers)
        order, yards = np.argsort(heights, kind="stable"), self.yards
        pairs = np.column_stack([order, cells[order]])
        yards.prepare(0, pairs, turns=np.zeros(len(stock), np.int64), warm_up=0)
        if progress:
            leaders = [self.leaders[number] for number in progress]
            for name, column in zip(
                GroupProgress._fields, zip(*progress.values(), strict=True), strict=True
            ):
                self.boxes[name][leaders] = column
            left = self.boxes["group_left"]
            left[self.boxes["latest"][leaders]] = left[leaders]
            self._retell(leaders)
        since = {name: one.waiting_since for name, one in self.containers.items()}
        self.show_trucks({name: seconds for name, seconds in since.items() if not isnan(seconds)})

    def _retell(self, boxes: Sequence[int]) -> None:
        _tell_groups(self.yards.arrays, np.array(boxes, np.int64))


def _stacked_length(container: LiveContainer) -> int:
    return 40 if (container.length or 0) > 20 else 20


def _no_decision(observation: Floats, mask: Mask) -> int:
    raise AssertionError("a booking lifts nothing")


@hot
def _put_in_order(arrays: Arrays, boxes: Ints, spans: Ints) -> None:
    put_in_order(yard_at(arrays, 0), boxes, spans)


@hot
def _tell_groups(arrays: Arrays, boxes: Ints) -> None:
    yard = yard_at(arrays, 0)
    for index in boxes:
        tell_group(yard, index)
