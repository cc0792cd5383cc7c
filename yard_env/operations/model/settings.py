"""What users set of a running block: its ground, its cranes, their service, and the bookings."""

from dataclasses import dataclass
from enum import Flag
from os import PathLike
from typing import Any, Literal, NamedTuple, get_args

import numpy as np

from yard_env.core.arrays import Floats, Ints
from yard_env.core.errors import InputError, real_number, unknown
from yard_env.core.geometry import MAX_BAYS, MAX_CRANES
from yard_env.core.reading import Pairs, ReadSettings
from yard_env.core.settings import check_in_place, declared, setting, span, take
from yard_env.operations.model.areas import Relocate
from yard_env.operations.model.calendar import DAY

Knows = Literal["nothing", "forecasts", "appointments", "both", "everything"]
LEVELS: tuple[Knows, ...] = get_args(Knows)
CraneName = Literal["default", "shin", "rtg"]
Order = Literal["log", "in-turn", "trucks-first", "quickest"]
ORDERS: tuple[Order, ...] = get_args(Order)
LOG, IN_TURN, TRUCKS_FIRST, QUICKEST = range(len(ORDERS))
Only = Literal["imports"]
Ties = Literal["rows", "drawn"]
_MOST_BLOCKS = 1000
PAUSE_SECONDS = 120.0
"""The crane is idle so long before it tidies, since a truck must wait for a move that has begun.

It was chosen on generated flows, for the least sum of the trucks' and the crane's time.
"""


class Told(Flag):
    """What a log says of departures ahead of their time."""

    NOTHING = 0
    FORECASTS = 1
    APPOINTMENTS = 2
    BOTH = FORECASTS | APPOINTMENTS

    @property
    def level(self) -> Knows:
        return checked_level(str(self.name).lower())


@dataclass(frozen=True, kw_only=True)
class BlockSettings:
    """The stacks and the tiers are settings of the reading, which single bays have too."""

    bays: int | None = setting(
        None, "the block's length; with two lengths, in 20 ft bays", 1, MAX_BAYS
    )
    map: str | PathLike[str] | None = setting(
        None, "a table of the yard's areas: heights, plugs, dangerous goods"
    )
    segregation: str | PathLike[str] | None = setting(
        None, "a port's own table of the classes that keep apart"
    )
    relocate: Relocate | None = setting(
        None, "bay keeps a blocker in its own bay, as crane=rtg does"
    )
    find_groups: bool = setting(True, "look for groups where the log names none")


@dataclass(frozen=True)
class Crane:
    """What a crane's work takes."""

    rehandle_seconds: float = setting(120.0, "seconds per relocation")
    handling_seconds: float = setting(60.0, "seconds per arrival or pickup")
    travel_seconds: float = setting(2.0, "seconds per bay of travel")
    start_seconds: float = setting(15.0, "seconds to start a trip to another bay")
    row_seconds: float = setting(1.2, "seconds per row of travel")
    hoist_seconds: float = setting(0.0, "seconds per tier, at each end of a lift")

    def __post_init__(self) -> None:
        check_in_place(self)


CRANES = {
    "default": Crane(),
    "shin": Crane(rehandle_seconds=30, handling_seconds=30, travel_seconds=3.5, start_seconds=40),
    # 6.5 m at 130 m/min, 2.8 m at 70, and 2.6 m once at 30 and once at 60.
    "rtg": Crane(travel_seconds=3.0, row_seconds=2.4, hoist_seconds=7.8),
}


@dataclass(frozen=True, kw_only=True)
class CraneSettings:
    """Where `crane` or `cranes` is not given, a history that names its machines may give it."""

    crane: CraneName | None = setting(
        None, "the crane's times: default, rtg for a slower real one, or shin"
    )
    cranes: int | None = setting(None, "the cranes that share each block", 1, MAX_CRANES)
    crane_gap: int = setting(2, "the bays that two cranes stay apart", 1, MAX_BAYS)


CRANE_SETTINGS = *declared(CraneSettings), *declared(Crane)


@dataclass(frozen=True, kw_only=True)
class ServiceSettings:
    service: Order = setting("log", "the order of jobs: log, in-turn, trucks-first or quickest")
    patience: str = setting("30min", "with service=quickest, serve a truck first after this wait")
    tidy: bool = setting(False, "let an idle crane uncover the containers that are booked")
    interchange: bool = setting(False, "let a truck take any container of its group and length")


class Service(NamedTuple):
    """`ServiceSettings`, as a flow holds them.

    The default serves every event in the log's order, and hides the queue from the policy.
    """

    order: Order = ServiceSettings.service
    patience_seconds: float = span("patience", ServiceSettings.patience).total_seconds()
    tidy: bool = ServiceSettings.tidy
    interchange: bool = ServiceSettings.interchange

    @property
    def is_plain(self) -> bool:
        return self.order == "log" and not (self.tidy or self.interchange)

    def checked(self) -> "Service":
        settings = declared(ServiceSettings)
        settings["service"].checked(self.order)
        real_number("patience", self.patience_seconds)
        settings["tidy"].checked(self.tidy)
        settings["interchange"].checked(self.interchange)
        return self


def take_service(keywords: dict[str, Any], usual: Service | None = None) -> Service:
    """Remove the service's settings from `keywords`. One that is not given is as in `usual`."""
    changes = take(keywords, ServiceSettings)
    if "service" in changes:
        changes["order"] = changes.pop("service")
    if "patience" in changes:
        changes["patience_seconds"] = span("patience", changes.pop("patience")).total_seconds()
    service = (usual or Service())._replace(**changes).checked()
    if service.patience_seconds != Service().patience_seconds and service.order != "quickest":
        raise InputError("patience= applies only to service=quickest")
    return service


@dataclass(frozen=True, kw_only=True)
class BookingSettings:
    """Bookings that no truck has made, to ask what they would be worth."""

    notice: str | None = setting(None, "what if each truck had booked so far ahead: 24h")
    slots: str | None = setting(
        None, "what if the yard set each truck's time within its day, or 4h"
    )
    missed: float | None = setting(None, "the share of made-up bookings that trucks miss", most=1)


@dataclass(frozen=True, kw_only=True)
class LogSettings:
    """What to take from a log, and in which order."""

    block: str | None = setting(None, "use only this block of the log and of the inventory")
    blocks: int | None = setting(
        None, "share a log that names no blocks among this many", 1, _MOST_BLOCKS
    )
    only: Only | None = setting(None, "imports: leave the log's other categories out")
    where: Pairs | None = setting(None, "keep the rows with these values: Status:L,Line:AAA")
    events: Pairs | None = setting(None, "your own words for events: enter:in,leave:out,MV:shift")
    places: Pairs | None = setting(None, "say which of a history's places are blocks: P12:outside")
    ties: Ties | None = setting(None, "the order of events at one instant: rows or drawn")


@dataclass(frozen=True, kw_only=True)
class FlowSettings(ReadSettings, LogSettings, BlockSettings, CraneSettings, BookingSettings):
    """All that users may set of a flow that is read, but for its `Crane` and its service."""

    window: str | None = setting(None, "the length of an appointment (default 1h)")
    knows: Knows | None = setting(None, "what policies are told of departures")
    seed: int = setting(0, "seeds everything that is random")


class Slots(NamedTuple):
    """Pickup times that the yard sets: each truck keeps its span, and the stacks give the order."""

    seconds: float = DAY
    missed: float = 0.0
    """The share of trucks that come when they would have anyway."""
    seed: int = 0

    @classmethod
    def named(cls, text: str, missed: float = 0.0, seed: int = 0) -> "Slots":
        """Read the value of `slots=`."""
        seconds = DAY if text == "day" else span("slots", text).total_seconds()
        return cls(seconds, missed, seed).checked()

    def checked(self) -> "Slots":
        declared(BookingSettings)["missed"].checked(self.missed)
        if not 0 < self.seconds <= DAY:
            raise InputError("slots must be day, or a span of at most a day such as 4h")
        return self

    def spans_of(self, times: Floats, midnights: Floats) -> Ints:
        """Return, for each time, the number of its span within its day."""
        return (np.minimum(times - midnights, DAY - 1) // self.seconds).astype(np.int64)


def checked_level(knows: Any) -> Knows:
    if knows not in LEVELS:
        raise unknown("knows", str(knows), LEVELS)
    return LEVELS[LEVELS.index(knows)]
