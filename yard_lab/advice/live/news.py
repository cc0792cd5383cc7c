"""What a live block has been told of the future: discharge lists, and bookings not yet in force."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from yard_env.operations.calendar import DAY, HOUR
from yard_env.operations.facts import Container, container_key, odd_spellings, same_label
from yard_env.operations.numbering import CALL_GAP_HOURS
from yard_lab.advice.live.manifest import NOTHING_LISTED, Manifest

_KEPT_DAYS = 30
"""News of a container that does not come is dropped after so long."""
_SPECIAL_CARGO_DAYS = 366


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
        """It replaces the vessel's list, unless it is `adding` to it."""
        key, listed = same_label(vessel), {one.name: one for one in containers}
        before = self.lists.pop(key, DischargeList(NOTHING_LISTED, now, False))
        for other, entry in list(self.lists.items()):
            if any(name in entry.containers for name in listed):
                self._keep(other, entry, listed)
        whole = Manifest.of([*(before.containers.values() if adding else ()), *listed.values()])
        self._keep(key, DischargeList(whole, now, before.has_begun), ())

    def listed(self, name: str) -> Container | None:
        found = (one.containers[name] for one in self.lists.values() if name in one.containers)
        return next(found, None)

    def knows(self, name: str) -> bool:
        return name in self.bookings or any(name in one.containers for one in self.lists.values())

    def odd_spellings(self) -> dict[str, str]:
        """Map a key to its ID, for each ID here that is not its own key."""
        spelt = odd_spellings(self.bookings)
        for one in self.lists.values():
            spelt |= one.containers.odd_spellings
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
        own = self.lists.get(same_label(container.vessel))
        return own.containers.of_group(container.group) if own else []

    def take_bookings(self, keys: Iterable[str]) -> dict[str, Booking]:
        """Remove the bookings of the containers that have these keys, and return them."""
        wanted = set(keys) if self.bookings else set()
        names = [name for name in self.bookings if container_key(name) in wanted]
        return {name: self.bookings.pop(name) for name in names}

    def take(self, container: Container, now: float) -> Manifest:
        """Strike an arrival off its list. Returns those that are still to come with it."""
        name, key = container.name, same_label(container.vessel)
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
        return sum(len(one.containers) for key, one in self.lists.items() if key and one.has_begun)

    def forget_stale(self, now: float, present: Collection[str]) -> None:
        for key, one in list(self.lists.items()):
            if one.heard is None:
                self.lists[key] = one._replace(heard=now)
            elif now - one.heard > _SPECIAL_CARGO_DAYS * DAY:
                del self.lists[key]
            elif not one.is_overdue and now - one.heard > _seconds_kept(one):
                plain = [name for name, listed in one.containers.items() if not listed.is_special]
                self._keep(key, one._replace(has_begun=False, is_overdue=True), plain)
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
