"""All that an advisor remembers, as named *parts*, so that a request saves only what it changed.

| Part | Holds |
| --- | --- |
| `head` | the clock and the settings |
| `block N` | one block's stacks, lists and what it has learned |
| `load N` | in a terminal, the summary of a block by which arrivals are given one |
| `news` | in a terminal, the lists and bookings of containers that have no block yet |
| `at KEY` | in a terminal, the index of the block in which a container stands |
"""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Annotated, Any

from msgspec import Meta

from yard_env.core.errors import InputError, unknown
from yard_env.operations.model.calendar import DAY
from yard_env.operations.model.dispatch import BlockLoad
from yard_env.operations.model.facts import container_key
from yard_env.operations.simulator.live import LiveContainer, Seconds
from yard_io.inventories.labels import block_among, label_key
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.live.block import LiveBlock
from yard_lab.advice.live.news import News
from yard_lab.advice.places import SlotNames

HEAD = "head"
NEWS = "news"
BLOCK = "block"
LOAD = "load"
AT = "at"
USUAL_LATE_SECONDS = 900.0
USUAL_RECORD = 100_000

Changes = dict[str, Any]
"""For the name of each part, its new value, or None for one that is gone."""

_LONGEST_PAUSE = 366 * DAY
_UNUSUAL_PAUSE = 7 * DAY
_TO_MEND = "If that time was wrong, take it back with undo=true, or give a fresh inventory"


@dataclass
class Head:
    """It is saved as it is, and its bounds are checked when it is opened."""

    blocks: Annotated[list[str], Meta(min_length=1)]
    """Their names. A lone block may have none."""
    clock: RequestClock
    policy: str
    seed: Annotated[int, Meta(ge=0)]
    now: Seconds | None = None
    """The time of the last event in any block."""
    late_seconds: Annotated[float, Meta(ge=0)] = USUAL_LATE_SECONDS
    record: Annotated[int, Meta(ge=0, le=2**30)] = USUAL_RECORD
    """The most moves that are kept for an export."""
    is_restocked: bool = False
    """Whether a fresh inventory came after the last time, so that the next time sets the clock."""

    def copy(self) -> "Head":
        return replace(self, clock=copy(self.clock))


@dataclass
class BlockState:
    block: LiveBlock
    length: int | None = None
    """Of its containers, in a block of one length, once that has been told."""
    policy: str = ""
    memory: Any = None
    """What that policy carries from one of this block's decisions to the next."""
    is_one_of_several: bool = False
    _places: SlotNames | None = field(default=None, repr=False)

    def copy(self) -> "BlockState":
        return replace(self, block=self.block.copy(), _places=self.places)

    def as_told(self, container: LiveContainer) -> LiveContainer:
        """Return a container with its known length. One of no known length is stacked as 20 ft."""
        is_stacked = container.name not in self.block.aside
        if is_stacked and not self.block.layout.two_lengths and container.length == 20:
            return replace(container, length=self.length)
        return container

    @property
    def places(self) -> SlotNames:
        if self._places is None or self._places.layout is not self.block.layout:
            self._places = SlotNames(self.block.layout, self.is_one_of_several)
        return self._places


class Parts:
    """The parts as the last request left them. Nothing changes one, so requests may share them."""

    def __init__(self, values: Mapping[str, Any], read: Callable[[str], Any] | None = None) -> None:
        # `read` gives a part that is not among the `values`, or None if there is none.
        self.values = dict(values)
        self._read = read

    def get(self, name: str) -> Any:
        if name in self.values or self._read is None:
            return self.values.get(name)
        value = self._read(name)
        if not name.startswith(AT):  # The file is its own index.
            self.values[name] = value
        return value

    def take(self, changes: Changes) -> None:
        for name, value in changes.items():
            if value is None or (self._read and name.startswith(AT)):
                self.values.pop(name, None)
            else:
                self.values[name] = value


class State:
    """The parts during one request. Each is copied before it is first changed."""

    def __init__(self, parts: Parts) -> None:
        self._parts = parts
        self.head: Head = parts.get(HEAD).copy()
        self.is_terminal = len(self.head.blocks) > 1
        self._edited: Changes = {}
        self._copied: set[str] = set()
        self._index: Changes = {}

    @property
    def changes(self) -> Changes:
        return {HEAD: self.head, **self._edited, **self._index}

    def has_other_settings(self) -> bool:
        """Return whether its head, or any block's rules, differ from those that are saved."""
        old = State(self._parts)
        indices = [
            index for index in range(len(self.head.blocks)) if f"{BLOCK} {index}" in self._edited
        ]
        return old.head != self.head or any(
            _settings_of(old.block(index).block) != _settings_of(self.block(index).block)
            for index in indices
        )

    def block(self, index: int, edit: bool = False) -> BlockState:
        part: BlockState = self._part(f"{BLOCK} {index}", edit)
        return part

    def load(self, index: int, edit: bool = False) -> BlockLoad:
        load: BlockLoad = self._part(f"{LOAD} {index}", edit)
        return load

    def loads(self) -> list[BlockLoad]:
        return [self._part(f"{LOAD} {index}", False) for index in range(len(self.head.blocks))]

    def news(self, edit: bool = False) -> News:
        news: News = self._part(NEWS, edit)
        return news

    def block_named(self, name: object) -> int:
        """Return the index of a block. Raises `InputError` if the state has none of that name."""
        keys = [label_key(block_name) for block_name in self.head.blocks]
        if keys == [""]:
            return 0
        if (key := block_among(str(name), keys)) is None:
            raise unknown("block", str(name), self.head.blocks)
        return keys.index(key)

    def block_holding(self, name: str) -> int | None:
        """Return the index of the block of a terminal in which a container stands."""
        key = f"{AT} {container_key(name)}"
        index: int | None = self._index[key] if key in self._index else self._parts.get(key)
        return index

    def note_block(self, name: str, index: int | None) -> None:
        self._index[f"{AT} {container_key(name)}"] = index

    def attempt(self) -> Callable[[], None]:
        """Return a function that takes back what is changed from now on, but for the index."""
        edited = dict(self._edited)
        self._copied = set()

        def take_back() -> None:
            self._edited = edited
            self._copied = set()

        return take_back

    def _part(self, name: str, edit: bool) -> Any:
        value = self._edited[name] if name in self._edited else self._parts.get(name)
        if edit and name not in self._copied:
            value = self._edited[name] = value.copy()
            self._copied.add(name)
        return value


def _settings_of(block: LiveBlock) -> tuple[object, ...]:
    layout = block.layout
    return (
        block.known,
        layout.areas,
        layout.segregation,
        layout.relocate,
        layout.cranes,
        layout.crane_gap,
    )


def time_of(head: Head, at: object) -> float:
    """Read an event's time, which is now if `at` is None."""
    clock = head.clock
    if at is None:
        return clock.now()
    return clock.read("at", at, head.now, head.late_seconds)


def pass_to(head: Head, now: float, is_given: bool) -> str:
    """Set the clock for an event, and return a notice or nothing.

    Raises:
        InputError: The event is too late, or too far ahead.
    """
    clock = head.clock
    last = head.now
    notice = ""
    when = clock.text(now) if is_given else f"{clock.text(now)}, which is now,"
    if last is None or 0 <= now - last <= _UNUSUAL_PAUSE:
        pass
    elif 0 < last - now <= head.late_seconds:
        notice = f"{when} is before the last event, so it is taken at {clock.text(last)}"
        now = last
    elif now < last and head.is_restocked:
        notice = f"after the fresh inventory, the clock goes back from {clock.text(last)} to {when}"
    elif now < last:
        remedy = "check at=" if is_given else "give at="
        if clock.zone is None and clock.form == "local" and last - now <= 3600:
            remedy += ", or if the clocks have gone back, set zone="
        raise InputError(
            f"{when} is before the last event, at {clock.text(last)}, by more than late= allows; "
            f"{remedy}. {_TO_MEND}"
        )
    elif now - last > _LONGEST_PAUSE and not head.is_restocked:
        raise InputError(
            f"{when} is more than a year after the last event, at {clock.text(last)}; "
            f"{'check at=' if is_given else 'give at='}. {_TO_MEND}"
        )
    else:
        notice = (
            f"{when} is {(now - last) // DAY:.0f} days after the last event, at "
            f"{clock.text(last)}. If that is a mistake, take it back with undo=true"
        )
    head.now = now
    head.is_restocked = False
    return notice.removesuffix(",")
