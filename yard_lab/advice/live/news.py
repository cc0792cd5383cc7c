"""What a live block has been told of the future: discharge lists, and bookings.

A yard may give a ship's whole list, of many thousands. Striking one off, counting its group and
saving the list must not take a pass over all of them.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, get_type_hints

import msgspec
from msgspec import defstruct

from yard_env.operations.model.calendar import DAY, HOUR
from yard_env.operations.model.facts import (
    FACTS,
    LISTED,
    Container,
    container_key,
    odd_spellings,
    same_label,
)
from yard_env.operations.model.groups import CALL_GAP_HOURS

_MOST_LANDED = 200
"""Once more are struck off, or more than are left, the table is made anew without them."""

_KEPT_DAYS = 30
"""News of a container that does not come is dropped after so long."""
_SPECIAL_CARGO_DAYS = 366

_TYPES = get_type_hints(Container)
ListedColumns: Any = defstruct(
    "ListedColumns",
    [
        ("name", list[str]),
        # A column that holds one value throughout is given as that value.
        *((key, list[_TYPES[key]] | _TYPES[key], FACTS[key].type.blank) for key in LISTED),  # type: ignore[valid-type]
    ],
)
"""A list's table, as it is saved."""


class ListColumns(dict[str, Sequence[Any]]):
    """The list's columns. They never change, so what is derived from them is kept."""

    @cached_property
    def row_of(self) -> dict[str, int]:
        return dict(zip(self["name"], range(len(self["name"])), strict=True))

    @cached_property
    def odd_spellings(self) -> dict[str, str]:
        return odd_spellings(self["name"])

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """For each group's label, its containers' names."""
        labels = {group: same_label(group) for group in set(self["group"])}
        groups = defaultdict(list)
        for name, label in zip(self["name"], self["group"], strict=True):
            groups[labels[label]].append(name)
        return dict(groups)

    @cached_property
    def text(self) -> msgspec.Raw:
        columns = {
            key: column[0] if key != "name" and len(set(column)) == 1 else column
            for key, column in self.items()
        }
        return msgspec.Raw(msgspec.json.encode(columns))


class Manifest(Mapping[str, Container]):
    """By name. It never changes, so the copies of a block may share it."""

    def __init__(self, listing: ListColumns, landed: Mapping[str, str]) -> None:
        # `landed` has the group of each container that is struck off.
        self._listing = listing
        self._landed = landed

    @classmethod
    def of(cls, containers: Iterable[Container]) -> "Manifest":
        """List the containers. Of two with one name, the later counts."""
        rows = {container.name: container for container in containers}.values()
        columns = {key: [getattr(row, key) for row in rows] for key in ("name", *LISTED)}
        return cls(ListColumns(columns), {})

    @classmethod
    def from_text(cls, text: msgspec.Raw, landed: Iterable[str]) -> "Manifest":
        """Open a saved list. Raises `ValueError` if it is damaged."""
        saved = msgspec.json.decode(text, type=ListedColumns)
        listing = ListColumns()
        for key, cells in msgspec.structs.asdict(saved).items():
            listing[key] = cells if isinstance(cells, list) else [cells] * len(saved.name)
            if len(listing[key]) != len(listing.row_of):
                raise ValueError(f"a discharge list has an unsound column '{key}'")
        return cls(listing, {}).without(landed)

    @property
    def text(self) -> msgspec.Raw:
        """Its JSON, which still has those that are `landed`."""
        return self._listing.text

    @property
    def odd_spellings(self) -> dict[str, str]:
        return self._listing.odd_spellings

    @property
    def landed(self) -> list[str]:
        return sorted(self._landed)

    def without(self, names: Iterable[str]) -> "Manifest":
        struck = {name: same_label(self[name].group) for name in names if name in self}
        left = Manifest(self._listing, {**self._landed, **struck})
        return left if len(left._landed) <= min(_MOST_LANDED, len(left)) else left._compacted()

    def size_of(self, group: str) -> int:
        label = same_label(group)
        return len(self._listing.groups.get(label, ())) - list(self._landed.values()).count(label)

    def of_group(self, group: str) -> list[Container]:
        names = self._listing.groups.get(same_label(group), ())
        return [self[name] for name in names if name in self]

    def __contains__(self, name: object) -> bool:
        return name in self._listing.row_of and name not in self._landed

    def __getitem__(self, name: str) -> Container:
        if name in self._landed:
            raise KeyError(name)
        row = self._listing.row_of[name]
        return Container(**{key: column[row] for key, column in self._listing.items()})

    def __iter__(self) -> Iterator[str]:
        return (name for name in self._listing["name"] if name not in self._landed)

    def __len__(self) -> int:
        return len(self._listing["name"]) - len(self._landed)

    def _compacted(self) -> "Manifest":
        rows = [self._listing.row_of[name] for name in self]
        columns = {key: [column[row] for row in rows] for key, column in self._listing.items()}
        return Manifest(ListColumns(columns), {})


NOTHING_LISTED = Manifest.of(())


class DischargeList(NamedTuple):
    containers: Manifest
    heard: float | None
    """When it was given, or its latest container came. None before the block's first event."""
    has_begun: bool
    is_overdue: bool = False
    """Whether it has been cut down to its special cargo, which must not arrive as dry."""


class Booking(NamedTuple):
    booked: float
    appointment: float


@dataclass
class News:
    lists: dict[str, DischargeList] = field(default_factory=dict)
    """By the vessel's label. That of no vessel has the containers that arrive at one instant."""
    bookings: dict[str, Booking] = field(default_factory=dict)
    """Of containers that have not come yet, or that will be made later than now."""

    def copy(self) -> "News":
        return News(dict(self.lists), dict(self.bookings))

    def announce(
        self, vessel: str, containers: Iterable[Container], now: float | None, adding: bool
    ) -> None:
        """Replace the vessel's list, unless this is `adding` to it."""
        key = same_label(vessel)
        listed = {container.name: container for container in containers}
        before = self.lists.pop(key, DischargeList(NOTHING_LISTED, now, False))
        for other, entry in list(self.lists.items()):
            if any(name in entry.containers for name in listed):
                self._keep(other, entry, listed)
        whole = Manifest.of([*(before.containers.values() if adding else ()), *listed.values()])
        self._keep(key, DischargeList(whole, now, before.has_begun), ())

    def listed(self, name: str) -> Container | None:
        found = (
            listed.containers[name] for listed in self.lists.values() if name in listed.containers
        )
        return next(found, None)

    def knows(self, name: str) -> bool:
        return name in self.bookings or any(
            name in listed.containers for listed in self.lists.values()
        )

    def odd_spellings(self) -> dict[str, str]:
        """Map a key to its ID, for each ID here that is not its own key."""
        spelt = odd_spellings(self.bookings)
        for listed in self.lists.values():
            spelt |= listed.containers.odd_spellings
        return spelt

    def spelling(self, name: str) -> str:
        """Return an ID as it is spelt here, if it is known under another spelling."""
        key = container_key(name)
        return (
            name
            if self.knows(name)
            else key
            if self.knows(key)
            else self.odd_spellings().get(key, name)
        )

    def of_group(self, container: Container) -> list[Container]:
        """Return those of a container's group that are on its vessel's list."""
        listed = self.lists.get(same_label(container.vessel))
        return listed.containers.of_group(container.group) if listed else []

    def take_bookings(self, keys: Iterable[str]) -> dict[str, Booking]:
        """Remove the bookings of the containers that have these keys, and return them."""
        wanted = set(keys) if self.bookings else set()
        names = [name for name in self.bookings if container_key(name) in wanted]
        return {name: self.bookings.pop(name) for name in names}

    def take(self, container: Container, now: float) -> Manifest:
        """Strike an arrival off its list. Returns those that are still to come with it."""
        name = container.name
        key = same_label(container.vessel)
        is_with_others = bool(key) or (key in self.lists and name in self.lists[key].containers)
        if is_with_others and key in self.lists:
            self.lists[key] = DischargeList(self.lists[key].containers, now, True)
        self.strike(name)
        return (
            self.lists[key].containers if is_with_others and key in self.lists else NOTHING_LISTED
        )

    def strike(self, name: str) -> None:
        self.strike_all([name])

    def strike_all(self, names: Collection[str]) -> None:
        for key, entry in list(self.lists.items()):
            if any(name in entry.containers for name in names):
                self._keep(key, entry, names)

    def strike_keys(self, keys: Iterable[str]) -> None:
        """Strike off the containers that have these keys, however they are spelt."""
        odd = self.odd_spellings()
        self.strike_all([odd.get(key, key) for key in keys])

    @property
    def announced(self) -> int:
        """The containers still to come on the vessels that have begun to discharge."""
        return sum(
            len(listed.containers) for key, listed in self.lists.items() if key and listed.has_begun
        )

    def forget_stale(self, now: float, present: Collection[str]) -> None:
        for key, entry in list(self.lists.items()):
            if entry.heard is None:
                self.lists[key] = entry._replace(heard=now)
            elif now - entry.heard > _SPECIAL_CARGO_DAYS * DAY:
                del self.lists[key]
            elif not entry.is_overdue and now - entry.heard > _seconds_kept(entry):
                plain = [name for name, listed in entry.containers.items() if not listed.is_special]
                self._keep(key, entry._replace(has_begun=False, is_overdue=True), plain)
        for name in self.bookings.keys() - present:
            if now - self.bookings[name].booked > _KEPT_DAYS * DAY:
                del self.bookings[name]

    def _keep(self, key: str, entry: DischargeList, without: Collection[str]) -> None:
        if left := entry.containers.without(without):
            self.lists[key] = entry._replace(containers=left)
        else:
            self.lists.pop(key, None)


def _seconds_kept(entry: DischargeList) -> float:
    return CALL_GAP_HOURS * HOUR if entry.has_begun else _KEPT_DAYS * DAY
