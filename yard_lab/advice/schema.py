"""The layout of a saved state, which msgspec checks whenever one is opened.

It holds what the yard knows, and not the simulator's arrays. Those are built anew and checked, so
a damaged file cannot lead a kernel astray. Its tables are columns, with null for NaN.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_type_hints

from msgspec import Meta, Raw, Struct, defstruct

from yard_env.core.geometry import MAX_CRANES
from yard_env.operations.model.areas import Area, Relocate
from yard_env.operations.model.cargo import Segregation
from yard_env.operations.model.facts import FACTS, KNOWN_IN_THE_YARD
from yard_env.operations.model.groups import GUESSES, Group
from yard_env.operations.model.settings import Crane, CraneSettings
from yard_env.operations.simulator.live import (
    Carried,
    GroupProgress,
    LiveContainer,
    Seconds,
    Standing,
)
from yard_env.relocation.bay import PositionForm
from yard_lab.advice.clock import RequestClock
from yard_lab.advice.live.block import KnownGround

Number = Annotated[int, Meta(ge=-1, le=2**30)]
"""It must fit a field of a box."""
Moment = Annotated[float, Meta(ge=-6.3e10, le=2.535e11)]
"""The seconds of any year from 1 to 9999."""
Amount = Annotated[float, Meta(ge=0, le=1e9)]
Sort = Annotated[int, Meta(ge=0, lt=2**26)]

_TYPES = get_type_hints(LiveContainer)
CONTAINER_FIELDS = [name for name in _TYPES if name in KNOWN_IN_THE_YARD or name not in FACTS]
PLACE_FIELDS = "slot", "declined", "came_from", "tidied_after"


def _columns(name: str, types: Mapping[str, Any], unknown: Any = float) -> Any:
    """Make a table's type. A fact may be missing, since the state may be older than it is."""
    cells = {float: unknown, int: Number, int | None: Number | None}
    lists = {key: list[cells.get(kind, kind)] for key, kind in types.items()}  # type: ignore[misc]
    fields = [
        (key, kind | None, None) if key in (*FACTS, "is_ageless", "is_watched") else (key, kind)
        for key, kind in lists.items()
    ]
    return defstruct(name, fields, kw_only=True)


ContainerColumns: Any = _columns(
    "ContainerColumns",
    {
        name: (_TYPES | Standing.__annotations__)[name]
        for name in (*CONTAINER_FIELDS, *PLACE_FIELDS)
    },
    unknown=Moment | None,
)
GroupColumns: Any = _columns(
    "GroupColumns", {"number": int, **Group.__annotations__, **GroupProgress.__annotations__}
)


class SavedLayout(Struct):
    bays: int
    stacks: int
    tiers: int
    two_lengths: bool
    knows: Literal["nothing", "forecasts", "appointments", "both"]
    window_seconds: float
    crane: Crane
    tidy: bool
    unknown_stacks: list[tuple[int, int]]
    block: str
    bay_labels: dict[int, str]
    stack_labels: list[str]
    position_forms: dict[int, PositionForm]
    # Format 1 has neither.
    areas: tuple[Area, ...] = ()
    relocate: Relocate = "block"
    cranes: int = 1
    crane_gap: int = CraneSettings.crane_gap
    find_groups: bool = True
    segregation: Segregation | None = None
    """None for the usual table."""


class SavedList(Struct):
    containers: Raw
    """`ListedColumns`, whose text is made only once, since a list may be long."""
    heard: float | None
    has_begun: bool
    landed: list[str] = []
    is_overdue: bool = False


class SavedAside(Struct):
    containers: ContainerColumns
    places: list[tuple[str, tuple[Number, ...], tuple[Number, Number, Number] | None]]
    """The other fields of each `Aside`."""


class SavedFinder(Struct):
    pickups: Amount
    dwell_seconds: float
    trials: Annotated[list[Amount], Meta(min_length=len(GUESSES), max_length=len(GUESSES))]
    followers: Annotated[list[Amount], Meta(min_length=len(GUESSES), max_length=len(GUESSES))]
    chosen: Annotated[int, Meta(ge=0, lt=len(GUESSES))] | None
    credits: list[tuple[tuple[int, int, float, bool], Amount, Seconds]]


class SavedBlock(Struct, kw_only=True):
    layout: SavedLayout
    now: Seconds | None
    first_lift: Seconds | None
    closed: list[int]
    containers: ContainerColumns
    groups: GroupColumns
    calls: dict[str, tuple[Number, float]]
    calls_so_far: Number
    groups_so_far: Number
    discharge_lists: dict[str, SavedList]
    bookings: dict[str, tuple[float, float]]
    tallies: list[list[float]]
    carried: Carried | None
    stopped_cranes: list[int] = []
    finder: SavedFinder | None = None
    aside: SavedAside | None = None
    known: KnownGround = KnownGround()


class SavedBlockState(SavedBlock, kw_only=True):
    length: Number | None
    policy: str
    memory: Any


class SavedNews(Struct):
    discharge_lists: dict[str, SavedList]
    bookings: dict[str, tuple[float, float]]


class SavedLoad(Struct):
    size: tuple[int, int, int]
    two_lengths: bool
    crane: Crane
    areas: tuple[Area, ...]
    length: Literal[20, 40] | None
    stock: dict[Sort, Number]
    promised: dict[str, Sort | None]
    promised_until: float | None
    groups: dict[str, float]
    busy_until: Seconds | None
    vessels: list[str]
    trucks: int
    cranes: Annotated[int, Meta(ge=0, le=MAX_CRANES)] = 1


class LastRequest(Struct, omit_defaults=True):
    """Of format 1. It has its answer or, where that is long, the state that came before it."""

    key: str
    answer: dict[str, Any] | None = None
    before: Raw = Raw()

    def __post_init__(self) -> None:
        if self.answer is None and not self.before:
            raise ValueError("its last request is incomplete")


class Heading(Struct):
    format_version: Any = None
    kind: Any = None


class SavedState(SavedBlockState, kw_only=True):
    """The whole file of format 1."""

    format_version: int
    kind: str
    clock: RequestClock
    seed: int
    last: LastRequest | None
