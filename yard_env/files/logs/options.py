"""The settings of a running block that its files do not give."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from yard_env.errors import InputError, whole_number
from yard_env.files.columns.headers import EITHER
from yard_env.files.columns.positions import Splitter
from yard_env.files.columns.selection import conditions_in
from yard_env.files.columns.words import own_events
from yard_env.files.formats.options import ReadOptions
from yard_env.files.logs.areas import own_areas
from yard_env.files.paths import PathLike
from yard_env.files.tables.header import Vocabulary
from yard_env.files.tables.options import Pairs, check_choice, span
from yard_env.limits import MAX_BAYS
from yard_env.operations.areas import Relocate
from yard_env.operations.flow import CRANES, DAY, USUAL_GAP, Crane, Knows, check_cranes
from yard_env.operations.service import Service
from yard_env.operations.set_times import Slots

Only = Literal["imports"]
Ties = Literal["rows", "drawn"]
CHOOSING = ("block", "where", "only", "events", "ties", "places")
"""The settings that choose from a log."""
_MOST_BLOCKS = 1000


@dataclass(frozen=True, kw_only=True)
class FlowOptions(ReadOptions):
    """Here `window` is the length of an appointment."""

    bays: int | None = None
    knows: Knows | None = None
    crane: Crane = CRANES["default"]
    open_times: tuple[str, ...] = ()
    """Those of the crane's times that no setting has given, so that a history may."""
    cranes: int | None = None
    crane_gap: int = USUAL_GAP
    service: Service = Service()
    map: PathLike | None = None
    segregation: PathLike | None = None
    relocate: Relocate | None = None
    notice: str | None = None
    slots: str | None = None
    missed: float | None = None
    find_groups: bool = True
    block: str | None = None
    blocks: int | None = None
    only: Only | None = None
    where: Pairs | None = None
    events: Pairs | None = None
    places: Pairs | None = None
    ties: Ties | None = None
    seed: int = 0
    rows_are_the_order: bool = False
    """Whether an inventory's order counts as known even where its priorities tie."""
    needs_one_block: bool = False
    two_lengths: bool = False
    """Whether the block is for both, even where its files show only one."""
    has_other_file: bool = False
    """Whether `columns=` may also be meant for a file that is read by itself."""
    any_size: bool = False
    """Whether the block's size and rules are of no account, as for a log that is learned from."""
    progress: Callable[[float, str], None] = field(default=lambda share, step: None, compare=False)
    """Hears the share of the reading that is done, and what comes next."""
    own_places: Splitter | None = None
    """For a log that goes to a live block: finds the block's places in the cells that name one."""
    own_blocks: Mapping[str, str] | None = None
    """For a log that goes to a live terminal: the name for each of its blocks' keys."""

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("knows", self.knows, Knows)
        check_choice("relocate", self.relocate, Relocate)
        check_choice("only", self.only, Only)
        check_choice("ties", self.ties, Ties)
        conditions_in(self.where)
        own_events(self.events)
        own_areas(self.places)
        whole_number("seed", self.seed)
        check_cranes(1 if self.cranes is None else self.cranes, self.crane_gap)
        if self.block is not None:
            object.__setattr__(self, "block", str(self.block))
        if self.blocks is not None:
            object.__setattr__(self, "blocks", whole_number("blocks", self.blocks, 1, _MOST_BLOCKS))
        if self.bays is not None:
            whole_number("bays", self.bays, 1, MAX_BAYS)
        if self.notice is not None:
            span("notice", self.notice)
        elif self.missed is not None and self.slots is None:
            raise InputError(
                "missed= is a share of the bookings that notice= or slots= makes up; give both"
            )
        if self.find_groups not in (True, False):
            raise InputError(f"find_groups must be true or false, not {self.find_groups!r}")
        self.own_slots()

    def own_slots(self) -> Slots | None:
        if self.slots is None:
            return None
        seconds = DAY if self.slots == "day" else span("slots", self.slots).total_seconds()
        return Slots(seconds, self.missed or 0.0, self.seed).checked()

    @property
    def is_live(self) -> bool:
        return self.own_places is not None

    def vocabulary(self) -> Vocabulary:
        return EITHER
