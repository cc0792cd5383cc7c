"""A live block: each event is carried out at once, as `service=log` does in a replay.

A method that raises may leave the block half changed. So call it on a `copy`, and keep that copy
if it succeeds.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from itertools import product
from math import isnan, nan
from typing import Any, NamedTuple

import numpy as np

from yard_env.core.arrays import Floats
from yard_env.core.errors import InputError, some
from yard_env.operations.model.areas import Area
from yard_env.operations.model.cargo import SEPARATED, code_between, reach_of
from yard_env.operations.model.facts import container_key, odd_spellings, same_label
from yard_env.operations.model.flow import NONE, Flow, Log, cargo_columns
from yard_env.operations.model.ground import check_standing
from yard_env.operations.model.groups import GroupFinder, Landing, Numbering, mates_to_come
from yard_env.operations.model.lifts import Place
from yard_env.operations.simulator import history
from yard_env.operations.simulator.live import (
    Carried,
    GroupProgress,
    Listed,
    LiveContainer,
    LiveLift,
    LiveYard,
    Standing,
)
from yard_env.operations.simulator.moves import KEPT
from yard_env.operations.simulator.work import Choose
from yard_io.logs.writer import breach_notices, standing_places
from yard_lab.advice.live.news import Booking, News


class NoPlaceError(InputError):
    """The block has no place for a container, though another block may have one."""

    rule: int = KEPT
    """The one that closed its last places, if any did."""


class Aside(NamedTuple):
    """A container of the block that is in none of the stacks that the simulator plays.

    Most are set aside, off the stacks. One with a `stack` stands there in a way that cannot be
    played, and its ground is closed meanwhile.
    """

    container: LiveContainer
    stack: str = ""
    """As BAY-ROW."""
    cells: tuple[int, ...] = ()
    place: Place | None = None
    """Where it was reported to be. None in a stack whose rows of the inventory were faulty."""


@dataclass(frozen=True)
class KnownGround:
    """How much is known of a block's ground, and not just inferred."""

    unshown: frozenset[int] = frozenset()
    """The cells that only a guess supplies. They are closed."""
    has_own_ground: bool = True
    """Whether no two bay labels of a block of one length can share ground."""
    is_one_length: bool = False
    """Whether the user has said so, with `lengths=1`."""
    has_unknown_lengths: bool = False
    """Whether an inventory has left the lengths of its containers open."""


class LiveBlock:
    def __init__(self, layout: Flow, tallies: Floats | None = None) -> None:
        """Make an empty block. `layout` has no containers, and `tallies` are from a past log."""
        self.layout = layout
        self.now: float | None = None
        self.has_begun = False
        """Hours count from the first lift, as in a replay. Until then, nothing is settled."""
        self.news = News()
        self.numbering = Numbering()
        self.finder = GroupFinder()
        self._closed: frozenset[int] = frozenset()
        self.stopped: frozenset[int] = frozenset()
        """The cranes that are out of service. A change takes effect with `restack`."""
        self.known = KnownGround()
        """A change takes effect with `restack` too."""
        self.aside: Mapping[str, Aside] = {}
        self.yard = LiveYard(layout, 0.0, [], {}, tallies)

    @property
    def areas(self) -> tuple[Area, ...]:
        """Those of its map, and then those that close the ground that is not known."""
        rows = defaultdict(list)
        for cell in sorted(self.known.unshown):
            rows[cell // self.layout.stacks].append(cell % self.layout.stacks)
        return *self.layout.areas, *(Area((bay,), tuple(rows[bay]), tiers=0) for bay in rows)

    @property
    def containers(self) -> dict[str, LiveContainer]:
        """All of its stock, in the stacks or aside."""
        return self.yard.containers | {
            name: outsider.container for name, outsider in self.aside.items()
        }

    def container(self, name: str) -> LiveContainer:
        return self.aside[name].container if name in self.aside else self.yard.containers[name]

    def set_aside(self, outsider: Aside) -> None:
        """Keep a container that is in none of the stacks, or replace what is known of one."""
        container = replace(outsider.container, is_watched=False)
        self.aside = {**self.aside, container.name: outsider._replace(container=container)}
        self._shut()

    def _note_aside(self, name: str, **facts: Any) -> None:
        outsider = self.aside[name]
        self.set_aside(outsider._replace(container=replace(outsider.container, **facts)))

    def _shut(self) -> None:
        covered = [
            (cell, outsider.container.cargo[0])
            for outsider in self.aside.values()
            for cell in outsider.cells
        ]
        self.yard.shut(self._closed, covered)

    @property
    def cranes(self) -> list[int]:
        """The numbers of those in service."""
        return [number for number in range(1, self.layout.cranes + 1) if number not in self.stopped]

    def give_to(self, crane: int | None) -> None:
        """Let a crane have the next job, or with None any. Raises `InputError` if it cannot."""
        if not self.cranes:
            raise NoPlaceError("the block has no crane in service; give crane_in= first")
        if crane is not None and crane not in self.cranes:
            raise InputError(f"crane {crane} is out of service")
        self.yard.name_crane(NONE if crane is None else self.cranes.index(crane))

    @property
    def shut(self) -> frozenset[int]:
        """The cells that are closed by request, or by a container that is in no stack."""
        return self._closed.union(*(outsider.cells for outsider in self.aside.values()))

    @property
    def closed(self) -> frozenset[int]:
        """The cells that take no container for now."""
        return self._closed

    @closed.setter
    def closed(self, cells: frozenset[int]) -> None:
        self._closed = cells
        self._shut()

    def copy(self) -> "LiveBlock":
        twin = copy(self)
        twin.news = self.news.copy()
        twin.numbering = self.numbering.copy()
        twin.yard = self.yard.copy()
        twin.finder = self.finder.copy()
        return twin

    def __contains__(self, name: str) -> bool:
        return name in self.yard.containers or name in self.aside

    def spellings(self, names: Iterable[str]) -> list[str]:
        """Return each ID as the block already knows it, if it does so under another spelling."""
        stock = self.containers if self.aside else self.yard.containers
        news = self.news
        spelt = []
        odd = None
        for name in names:
            if not (name in stock or news.knows(name)):
                if odd is None:
                    odd = news.odd_spellings() | odd_spellings(stock)
                key = container_key(name)
                name = key if key in stock or news.knows(key) else odd.setdefault(key, name)
            spelt.append(name)
        return spelt

    def restack(self, stock: Sequence[Standing]) -> None:
        """Put these containers in place of all that it has, and keep what it has learned.

        Raises:
            InputError: They cannot stand so.
        """
        yard = self.yard
        carried = yard.carried() if self.has_begun else None
        self.build(stock, yard.zero, yard.progress(), yard.tallies(), carried)

    def build(
        self,
        stock: Sequence[Standing],
        zero: float,
        progress: dict[int, GroupProgress],
        tallies: Floats,
        carried: Carried | None,
    ) -> None:
        """Make the stacks anew. Nothing is `carried` until the block has begun."""
        self.as_flow(stock)
        self.yard.zero = zero
        if not self.has_begun:
            self.numbering = Numbering(zero)
            progress = {}
        stock = [
            standing._replace(container=self._settled(standing.container)) for standing in stock
        ]
        usable = replace(self.layout, areas=self.areas) if self.known.unshown else self.layout
        self.yard = LiveYard(usable, zero, stock, progress, tallies)
        watched = (standing.container for standing in stock if standing.container.is_watched)
        self.finder.recount(map(self._landing, watched if self.layout.find_groups else ()))
        self._shut()
        self.yard.announce(self.news.announced)
        self.yard.resume(self.cranes or [1], carried)

    def as_flow(self, stock: Sequence[Standing]) -> Flow:
        """Return the layout with these containers. Raises `InputError` if they cannot stand so."""
        layout = self.layout
        names = [standing.container.name for standing in stock]
        if len(set(names)) < len(names):
            raise InputError("a container stands in two places")
        cells, tiers = np.divmod(
            np.array([standing.slot for standing in stock], np.int64), layout.tiers
        )
        slots = np.column_stack([*np.divmod(cells, layout.stacks), tiers])
        lengths = [standing.container.length for standing in stock]
        cargo: Any = cargo_columns(standing.container for standing in stock)
        return replace(layout, log=Log.of(names, slot=slots, length=lengths, **cargo))

    def breaches_of(self, name: str) -> list[str]:
        """Report the rules that a container's stack breaks, and the gaps that it does not keep."""
        tiers = self.layout.tiers
        container = self.yard.containers[name]
        cell = self.yard.slot_of(name) // tiers
        stack = [there for there in self.yard.stock() if there.slot // tiers == cell]
        flow = self.as_flow(stack)
        notices = breach_notices(flow, standing_places(flow))
        if near := [
            other for other in self.clashing(container, cell) if other not in flow.log.names
        ]:
            notices.append(
                f"{name} stands too close to the dangerous goods of {some(near)}; it is not moved "
                "for that"
            )
        return notices

    def clashing(self, container: LiveContainer, cell: int | None = None) -> list[str]:
        """Return the containers that one must keep away from, or only those near a cell."""
        layout = self.layout
        is_long = container.is_long
        if not container.dangerous:
            return []
        found = []
        for name, other in self.containers.items():
            code = code_between(layout.segregation, container.cargo[0], other.cargo[0])
            if code < SEPARATED or name == container.name:
                continue
            rows, bays = reach_of(code, has_long_bays=is_long and not layout.two_lengths)
            own_cells = self.cells_of(name) if cell is None else self._cells_from(cell, container)
            if any(
                abs(here // layout.stacks - there // layout.stacks) <= bays
                and abs(here % layout.stacks - there % layout.stacks) <= rows
                for here, there in product(own_cells, self.cells_of(name))
            ):
                found.append(name)
        return found

    def cells_of(self, name: str) -> Sequence[int]:
        """Return the ground that a container stands on."""
        if name in self.aside:
            return self.aside[name].cells
        return self._cells_from(self.yard.slot_of(name) // self.layout.tiers, self.container(name))

    def _cells_from(self, cell: int, container: LiveContainer) -> list[int]:
        is_long = self.layout.two_lengths and container.is_long
        return [cell, cell + self.layout.stacks] if is_long else [cell]

    def pass_to(self, now: float, is_lift: bool) -> None:
        """Set the clock to the time of the next event."""
        if self.now is not None and now < self.now:
            self._set_back(now)
        self.now = now
        news = self.news
        stacked = self.yard.containers
        due = [
            name for name, told in news.bookings.items() if told.booked <= now and name in stacked
        ]
        for name in sorted(due, key=news.bookings.__getitem__):
            self.yard.book(name, *news.bookings.pop(name))
        news.forget_stale(now, stacked.keys() | self.aside.keys() if self.aside else stacked.keys())
        if is_lift and not self.has_begun:
            self._begin(now)
        self.yard.announce(news.announced)
        if self.has_begun:
            self.numbering.forget_calls(now)
            for number in self.yard.empty_groups():
                if self.numbering.forget_group(number, now):
                    self.yard.release_group(number)

    def arrive(self, container: LiveContainer, choose: Choose) -> list[LiveLift]:
        """Stack an arrival. Raises `NoPlaceError` if the block has no place for it."""
        news = self.news
        name = container.name
        now = container.arrival
        if not isnan(container.appointment):
            news.bookings[name] = Booking(container.booked, container.appointment)
        booking = news.bookings.get(name)
        known = news.bookings.pop(name) if booking and not booking.booked > now else (nan, nan)
        container = self._numbered(container, now, booked=known[0], appointment=known[1])
        coming = news.take(container, now)
        label = same_label(container.group)
        mates = coming.size_of(label) if label else 0
        if label:
            self._stop_finding()
        elif self.layout.find_groups:
            found, expected = self.finder.land(self._landing(container))
            group = self.numbering.number(same_label(container.vessel), found, now)[1]
            container = replace(container, group_number=group, is_watched=True)
            mates = mates_to_come(expected, len(coming), container.call_number > 0) if found else 0
        listed = Listed(
            call_left=1 + len(coming) if container.call_number else 1,
            instant_left=0 if container.call_number else 1 + len(coming),
            group_left=mates,
        )
        # The simulator takes the container in hand off this count.
        self.yard.announce(news.announced + 1)
        lifts = self.yard.land(container, listed, choose)
        if not lifts:
            error = NoPlaceError(f"the block has no place for {name}")
            error.rule = self.yard.refusal_of(name)
            raise error
        return lifts

    def admit(self, container: LiveContainer) -> None:
        """Take in an arrival for which no slot is chosen. It is aside until it is moved."""
        self.news.take(container, container.arrival)
        self.yard.count_arrival(container)
        self.set_aside(Aside(container))

    def pick_up(self, name: str, now: float, choose: Choose) -> list[LiveLift]:
        """Dig a container out. The caller must set aside each blocker whose lift has no goal."""
        container = self.yard.containers[name]
        if self.layout.find_groups and container.is_watched:
            self.finder.leave(self._landing(container), now - self.yard.zero)
        self.news.bookings.pop(name, None)
        return self.yard.pick_up(name, now, choose)

    def book(self, name: str, booking: Booking) -> None:
        if name in self.yard.containers:
            self.news.bookings.pop(name, None)
            self.yard.book(name, *booking)
        else:
            self.news.bookings[name] = booking

    def cancel(self, name: str) -> bool:
        """Cancel a container's booking, and return whether it had one."""
        had_one = self.news.bookings.pop(name, None) is not None
        if name not in self or isnan(self.container(name).appointment):
            return had_one
        if name in self.aside:
            self._note_aside(name, booked=nan, appointment=nan)
        else:
            self.yard.cancel(name)
        return True

    def foretell(self, name: str, forecast: float) -> None:
        if name in self.aside:
            self._note_aside(name, forecast=forecast)
        else:
            self.yard.foretell(name, forecast)

    def in_best_order(self, names: Sequence[str]) -> list[str]:
        """Return these containers in the order in which their trucks should come."""
        stacked = [name for name in names if name not in self.aside]
        return [
            *(name for name in names if name in self.aside),
            *self.yard.in_best_order(stacked),
        ]

    def set_waiting(self, names: Collection[str], now: float) -> None:
        """Note that the trucks of these containers wait, and no others."""
        before = set(self.waiting)
        changes = dict.fromkeys(before - set(names), nan) | dict.fromkeys(set(names) - before, now)
        for name in changes.keys() & self.aside.keys():
            self._note_aside(name, waiting_since=changes.pop(name))
        for name, since in changes.items():
            self.yard.show_truck(name, since)

    @property
    def waiting(self) -> list[str]:
        return [
            name
            for name, container in self.containers.items()
            if not isnan(container.waiting_since)
        ]

    @property
    def trucks_waiting(self) -> int:
        return len(self.waiting) if self.aside else self.yard.trucks_waiting

    def remove(self, name: str) -> int:
        """Take a container out with no lift. Return how many above it are then a tier lower."""
        self.news.bookings.pop(name, None)
        return self.lift_off(name)

    def lift_off(self, name: str) -> int:
        """Do as `remove` does, but keep its booking, since it stays in the block."""
        if name in self.aside:
            self.aside = {
                other: outsider for other, outsider in self.aside.items() if other != name
            }
            self._shut()
            return 0
        stock = self._stock_without(name)
        slot = self.yard.slot_of(name)
        tiers = self.layout.tiers
        self.restack(stock)
        return sum(slot <= standing.slot < (slot // tiers + 1) * tiers for standing in stock)

    def move(self, container: LiveContainer, cell: int, tier: int | None) -> None:
        """Record where a container really stands: on top of a stack, or at a tier from 0.

        Those above its old place are then a tier lower, since they were not put on it after all.
        It may come from aside, or from another block.

        Raises:
            InputError: It cannot stand there. The block is then as it was.
        """
        name = container.name
        tiers = self.layout.tiers
        is_stacked = name in self.yard.containers
        if is_stacked and self._is_at(container, cell, tier):
            return
        others = self._stock_without(name) if is_stacked else self.yard.stock()
        there = sorted(
            (standing for standing in others if standing.slot // tiers == cell),
            key=lambda standing: standing.slot,
        )
        level = len(there) if tier is None else min(tier, len(there))
        ground = divmod(cell, self.layout.stacks)
        levels = {standing.container.name: up + (up >= level) for up, standing in enumerate(there)}
        levels[name] = level
        size = self.layout.bays, self.layout.stacks, tiers
        check_standing(size, (), [(other, [*ground, up], False) for other, up in levels.items()])
        slots = {standing.container.name: standing.slot for standing in others}
        slots |= {other: cell * tiers + up for other, up in levels.items()}
        stock = [
            held.knowing(length=container.length) if held.container.name == name else held
            for held in self.yard.stock()
        ]
        if not is_stacked:
            stock.append(Standing(replace(container, call_number=NONE, group_number=NONE), NONE))
        self.restack([standing._replace(slot=slots[standing.container.name]) for standing in stock])
        if name in self.aside:
            self.lift_off(name)

    def _is_at(self, container: LiveContainer, cell: int, tier: int | None) -> bool:
        level = self.yard.seen.heights[cell] - 1 if tier is None else tier
        place = divmod(self.yard.slot_of(container.name), self.layout.tiers)
        return place == (cell, level) and container.length == self.container(container.name).length

    def _stock_without(self, name: str) -> list[Standing]:
        slot = self.yard.slot_of(name)
        tiers = self.layout.tiers
        above = range(slot + 1, (slot // tiers + 1) * tiers)
        others = (standing for standing in self.yard.stock() if standing.container.name != name)
        return [
            standing._replace(slot=standing.slot - 1) if standing.slot in above else standing
            for standing in others
        ]

    def _set_back(self, now: float) -> None:
        """Begin anew at an earlier time, with what was learned. Nothing can have happened since."""
        past = "arrival", "booked", "waiting_since"
        stock = [
            standing.knowing(**{key: now for key in past if getattr(standing.container, key) > now})
            for standing in self.yard.stock()
        ]
        for key, listed in self.news.lists.items():
            self.news.lists[key] = listed._replace(heard=min(listed.heard or now, now))
        self.has_begun = False
        self.restack([Standing(standing.container, standing.slot) for standing in stock])

    def _settled(self, container: LiveContainer) -> LiveContainer:
        """Return it with its numbers. An unknown arrival counts as now, once there is a now."""
        if self.has_begun and container.group_number != NONE:
            return container
        start = self.yard.zero if self.now is None or not self.has_begun else self.now
        arrival = start if isnan(container.arrival) else container.arrival
        if not self.has_begun:
            return self._numbered(container, arrival)
        forecast = start + container.due_in if isnan(container.forecast) else container.forecast
        return self._numbered(container, arrival, arrival=arrival, forecast=forecast, due_in=nan)

    def _numbered(self, container: LiveContainer, came: float, **facts: Any) -> LiveContainer:
        labels = same_label(container.vessel), same_label(container.group)
        call, group = self.numbering.number(*labels, came)
        return replace(container, call_number=call, group_number=group, **facts)

    def _landing(self, container: LiveContainer) -> Landing:
        return Landing(container.call_number, container.arrival - self.yard.zero, container.is_long)

    def _stop_finding(self) -> None:
        # A yard that names its groups needs no others.
        if self.layout.find_groups:
            self.layout = replace(self.layout, find_groups=False)
            self.finder = GroupFinder()

    def _begin(self, now: float) -> None:
        if any(container.group for container in self.yard.containers.values()):
            self._stop_finding()
        stock = self.yard.stock()
        tallies = self.yard.tallies()
        self.has_begun = True
        self.numbering = Numbering(now)
        told = "arrival", "forecast", "due_in"
        ageless = [
            all(isnan(getattr(standing.container, name)) for name in told) for standing in stock
        ]
        history.note_unknown_ages(tallies, sum(ageless))
        anew = [
            standing.knowing(group_number=NONE, is_ageless=is_new or standing.container.is_ageless)
            for standing, is_new in zip(stock, ageless, strict=True)
        ]
        self.build(anew, now, {}, tallies, None)
