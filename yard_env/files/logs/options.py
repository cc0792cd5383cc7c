"""The settings of a running block that its files do not give."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from yard_env.errors import InputError
from yard_env.files.columns.headers import EITHER
from yard_env.files.columns.positions import Splitter
from yard_env.files.columns.selection import conditions_in
from yard_env.files.columns.words import own_events
from yard_env.files.formats.options import ReadOptions
from yard_env.files.logs.areas import own_areas
from yard_env.files.tables.header import Vocabulary
from yard_env.operations.settings import (
    CRANES,
    Crane,
    FlowSettings,
    Service,
    Slots,
)
from yard_env.settings import span


@dataclass(frozen=True, kw_only=True)
class FlowOptions(FlowSettings, ReadOptions):
    """All that the reader of a running block is told."""

    times: Crane = CRANES["default"]
    """Those of `crane`, but for any that are given by themselves."""
    open_times: tuple[str, ...] = ()
    """Those of the crane's times that no setting has given, so that a history may."""
    service: Service = Service()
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
        conditions_in(self.where)
        own_events(self.events)
        own_areas(self.places)
        if self.block is not None:
            object.__setattr__(self, "block", str(self.block))
        if self.notice is not None:
            span("notice", self.notice)
        elif self.missed is not None and self.slots is None:
            raise InputError(
                "missed= is a share of the bookings that notice= or slots= makes up; give both"
            )
        self.own_slots()

    def own_slots(self) -> Slots | None:
        return (
            None if self.slots is None else Slots.named(self.slots, self.missed or 0.0, self.seed)
        )

    @property
    def is_live(self) -> bool:
        return self.own_places is not None

    def vocabulary(self) -> Vocabulary:
        return EITHER
