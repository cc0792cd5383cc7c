"""Which block takes an arrival that names none. A replay and live advice both choose here.

The choice goes by what the events alone tell: each block's stock, and the jobs that its crane has
been given. It never looks into the stacks, so every policy of a replay gets the same containers.

A *sort* is a container's kinds and its length, as one number. A *lot* is the containers of one
group and sort on a discharge list, which are promised to a block when the first of them comes.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple, TypeVar

import numpy as np

from yard_env.core.arrays import Floats
from yard_env.core.geometry import capacity
from yard_env.operations.model.areas import Area, area_table, has_45_ft_area, kinds_without_area
from yard_env.operations.model.calendar import HOUR
from yard_env.operations.model.cargo import LENGTHS, OVERSIZE, REEFER, kinds_needed
from yard_env.operations.model.facts import Container, container_key, same_label
from yard_env.operations.model.flow import Flow
from yard_env.operations.model.groups import CALL_GAP_HOURS, GROUP_HOURS
from yard_env.operations.model.settings import Crane

Listed = TypeVar("Listed", bound=Container)


class BlockPrices(NamedTuple):
    """They were chosen on generated terminals, for the least of the cranes' and trucks' time."""

    backlog: float = 0.5
    """For each second that the crane is behind."""
    promised: float = 0.25
    """For each second of the arrivals that it has been promised."""
    digging: float = 1.8
    """In relocations, for each tier of the stacks' mean height."""
    group: float = 2.0
    """In relocations: the gain of joining a group that has lately come to the block."""
    crowding: float = 10.0
    """In relocations, for the last places. It begins at `_CROWDED`."""


PRICES = BlockPrices()
_CROWDED = 0.75
_USABLE_WITH_TWO_LENGTHS = 0.8
_LARGEST_LOT = 20
"""A larger group is shared out, so that its trucks do not all queue at one crane."""
_FEET = (0, *LENGTHS)


def sort_of(container: Container) -> int:
    """Return its kinds times 4, plus 0 for an unknown length, or 1 to 3 for 20, 40 and 45 ft."""
    kinds, _, forty_five = container.cargo
    if not container.length:
        return 4 * kinds
    return 4 * kinds + (1 if container.length <= 20 else 3 if forty_five else 2)


def group_of(vessel: str, group: str) -> str:
    """Return what the containers of one group share, or nothing for one that has no group."""
    return f"{same_label(vessel)}\n{same_label(group)}" if group else ""


@dataclass(frozen=True)
class BlockRoom:
    """What the choice needs of a block's ground and its crane."""

    size: tuple[int, int, int]
    two_lengths: bool
    crane: Crane
    areas: tuple[Area, ...]
    cranes: int
    """Those in service."""
    needs_known_places: bool = True

    @classmethod
    def of(cls, flow: Flow) -> "BlockRoom":
        size = flow.bays, flow.stacks, flow.tiers
        areas = tuple(flow.areas)
        return cls(size, flow.two_lengths, flow.crane, areas, flow.cranes, flow.needs_known_places)

    @cached_property
    def job_seconds(self) -> int:
        """Of a usual lift, with its trips."""
        bays, stacks, tiers = self.size
        crane = self.crane
        along = crane.start_seconds + crane.travel_seconds * bays / max(self.cranes, 1) / 3
        others = crane.row_seconds * stacks + 1.5 * crane.hoist_seconds * tiers
        return round(crane.handling_seconds + along + others)

    def slots_each(self, sort: int) -> int:
        """Return the 20 ft slots that a container takes. An oversize one wastes those above it."""
        cells = 2 if self.two_lengths and sort % 4 > 1 else 1
        return cells * (2 if sort // 4 & OVERSIZE else 1)

    @cached_property
    def tiers_for(self) -> Any:
        """A function of a sort, or of None for any: each cell's tiers on which it may stand."""
        return lru_cache(maxsize=None)(self._tiers_for)

    @cached_property
    def usable(self) -> Any:
        """A function likewise: the slots that leave room to dig."""
        _, stacks, tiers = self.size
        share = capacity(stacks, tiers) / (stacks * tiers)
        share *= _USABLE_WITH_TWO_LENGTHS if self.two_lengths else 1
        return lru_cache(maxsize=None)(lambda sort: share * float(self.tiers_for(sort).sum()))

    @cached_property
    def is_confined(self) -> Any:
        """A function of two sorts: whether the first can stand only where the second can."""
        return lru_cache(maxsize=None)(
            lambda sort, other: not self.tiers_for(sort)[self.tiers_for(other) == 0].any()
        )

    def _tiers_for(self, sort: int | None) -> Floats:
        table = area_table(self.areas, *self.size)
        tiers = table["tiers"]
        if sort is None:
            return tiers
        kinds, length = divmod(sort, 4)
        is_unplaced = kinds & kinds_without_area(self.areas)
        is_unplaced = is_unplaced or (_FEET[length] == 45 and not has_45_ft_area(self.areas))
        if self.needs_known_places and is_unplaced:
            return np.zeros_like(tiers)
        if kinds & REEFER:
            tiers = np.minimum(tiers, table["reefer_tiers"])
        is_taken = kinds_needed(kinds) & ~table["takes"] == 0
        return np.asarray(tiers * is_taken * (table["lengths"] >> length - 1 & 1))


@dataclass
class BlockLoad:
    """What one block holds and has been promised, and how busy its crane is. Times are seconds."""

    room: BlockRoom
    length: int | None = None
    """Of all its containers, in a block of one length, once that is known."""
    stock: dict[int, int] = field(default_factory=dict)
    """The containers of each sort."""
    promised: dict[str, int | None] = field(default_factory=dict)
    """For the key of each container on its lists, the sort; or None where the yard chose."""
    promised_until: float | None = None
    """After that, its lots are no longer expected."""
    groups: dict[str, float] = field(default_factory=dict)
    """When each recent group first came."""
    busy_until: float | None = None
    vessels: Sequence[str] = ()
    trucks: int = 0
    """The vessels of its lists and its waiting trucks, by which live advice finds the block."""

    def __post_init__(self) -> None:
        self._fills: dict[tuple[int, bool], tuple[float, int]] = {}

    def copy(self) -> "BlockLoad":
        tables = {name: dict(getattr(self, name)) for name in ("stock", "promised", "groups")}
        return replace(self, **tables)  # type: ignore[arg-type]

    def own_sort(self, sort: int) -> int:
        """Return a sort with the length that this block assumes where none is known."""
        usual = 40 if self.room.two_lengths else self.length or 20
        return sort if sort % 4 else sort + _FEET.index(usual)

    def takes(self, sort: int) -> bool:
        stacked_sort = self.own_sort(sort)
        is_alike = self.room.two_lengths or self.length in (None, min(_FEET[stacked_sort % 4], 40))
        return is_alike and self.room.cranes > 0 and self.room.usable(stacked_sort) > 0

    def count(self, stock: Mapping[int, int]) -> None:
        """Replace its stock. Each sort must be its `own_sort`."""
        self.stock = dict(stock)
        self._fills = {}

    def promise(self, sorts: Mapping[str, int | None], now: float | None) -> None:
        self.promised = self.promised | dict(sorts)
        self._fills = {}
        if now is not None and any(sort is not None for sort in sorts.values()):
            self.promised_until = now + CALL_GAP_HOURS * HOUR

    def land(self, name: str, sort: int, group: str, now: float) -> None:
        if sort % 4 and not self.room.two_lengths:
            self.length = self.length or min(_FEET[sort % 4], 40)
        self.promised.pop(container_key(name), None)
        self.groups = {
            label: since for label, since in self.groups.items() if _is_recent(since, now)
        }
        if group:
            self.groups.setdefault(group, now)
        self._work(sort, 1, now, self.room.job_seconds)

    def leave(self, sort: int, now: float) -> None:
        mean_height = self.fill * self.room.size[2]
        digging = self.room.crane.rehandle_seconds * max(mean_height - 1, 0) / 3
        self._work(sort, -1, now, self.room.job_seconds + round(digging))

    def _work(self, sort: int, change: int, now: float, seconds: int) -> None:
        stacked_sort = self.own_sort(sort)
        self.stock[stacked_sort] = self.stock.get(stacked_sort, 0) + change
        self.busy_until = now + self.backlog(now) + seconds / max(self.room.cranes, 1)
        self._fills = {}

    @property
    def fill(self) -> float:
        """The share of its usable slots that its stock takes."""
        used = sum(count * self.room.slots_each(sort) for sort, count in self.stock.items())
        return float(used / max(self.room.usable(None), 1))

    def backlog(self, now: float) -> float:
        """Return the seconds that its crane is behind."""
        return 0.0 if self.busy_until is None else round(max(self.busy_until - now, 0.0), 2)

    def outlook(self, sort: int, now: float) -> tuple[float, int]:
        """Return how full its room for a sort will be, and the containers that are promised."""
        key = sort, self.promised_until is not None and now <= self.promised_until
        if key not in self._fills:
            room = self.room
            stacked_sort = self.own_sort(sort)
            lots = (
                [own_sort for own_sort in self.promised.values() if own_sort is not None]
                if key[1]
                else []
            )
            sorts = Counter(self.stock) + Counter(map(self.own_sort, [*lots, sort]))
            slots = {sort: count * room.slots_each(sort) for sort, count in sorts.items()}
            confined = sum(
                taken for sort, taken in slots.items() if room.is_confined(sort, stacked_sort)
            )
            fills = sum(slots.values()) / room.usable(None), confined / room.usable(stacked_sort)
            self._fills[key] = max(fills), len(lots)
        return self._fills[key]

    def lot_size(self, sort: int, now: float) -> int:
        """Return how many of a sort it may be promised, beside the one that is landing."""
        stacked_sort = self.own_sort(sort)
        if not self.takes(sort):
            return 0
        free = (
            (1 - self.outlook(sort, now)[0])
            * self.room.usable(stacked_sort)
            / self.room.slots_each(stacked_sort)
        )
        return max(min(int(free / 2), _LARGEST_LOT - 1), 0)

    def has_group(self, group: str, now: float) -> bool:
        return group in self.groups and _is_recent(self.groups[group], now)


def _is_recent(came: float, now: float) -> bool:
    return now - came <= GROUP_HOURS * HOUR


def ranked(loads: Sequence[BlockLoad], sort: int, group: str, now: float) -> list[int]:
    """Return the indices of the blocks that take a container, from the best."""
    costs = {}
    prices = PRICES
    for index, load in enumerate(loads):
        if not load.takes(sort):
            continue
        room = load.room
        fill, promised = load.outlook(sort, now)
        relocations = prices.digging * fill * room.size[2] - prices.group * load.has_group(
            group, now
        )
        relocations += prices.crowding * max((fill - _CROWDED) / (1 - _CROWDED), 0.0) ** 2
        waiting = prices.promised * promised * room.job_seconds / room.cranes
        waiting += prices.backlog * load.backlog(now)
        seconds = 2 * room.job_seconds + waiting + relocations * room.crane.rehandle_seconds
        costs[index] = fill > 1, round(seconds, 3)
    return sorted(costs, key=costs.__getitem__)


def lot_of(first: Container, listed: Iterable[Listed], size: int) -> list[Listed]:
    """Return up to `size` of a group's `listed` containers, to go with the first that comes."""
    sort = sort_of(first)
    mates = [
        container
        for container in listed
        if container.name != first.name and sort_of(container) == sort
    ]
    return sorted(mates, key=lambda container: container_key(container.name))[:size]


def reasons(load: BlockLoad, sort: int, group: str, now: float) -> str:
    """Say what speaks for or against a block."""
    fill, promised = load.outlook(sort, now)
    parts = ["has others of its bill"] if load.has_group(group, now) else []
    parts.append(f"{fill:.0%} full for such containers")
    minutes = round(load.backlog(now) / 60)
    parts.append(f"its crane is about {minutes} min behind" if minutes else "its crane is free")
    return "; ".join([*parts, f"{promised} more are promised to it"] if promised else parts)
