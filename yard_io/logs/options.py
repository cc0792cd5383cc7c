"""What the reader of a running block is told."""

from collections.abc import Mapping
from dataclasses import dataclass

from yard_env.core.errors import InputError, unknown
from yard_env.core.reading import Pairs
from yard_env.core.settings import span
from yard_env.operations.model.settings import CRANES, Crane, FlowSettings, Service, Slots
from yard_io.columns.evidence import Hints
from yard_io.columns.positions import Splitter
from yard_io.columns.selection import conditions_in
from yard_io.columns.vocabulary import own_events
from yard_io.inventories.labels import label_key
from yard_io.inventories.options import ReadOptions
from yard_io.tables.options import pairs_in

BLOCK = "block"
OUTSIDE = "outside"


def own_areas(places: Pairs | None) -> dict[str, str]:
    """Read `places=`: for the key of each name, BLOCK or OUTSIDE."""
    own_places = {}
    if places:
        for name, kind in pairs_in("places", places, "K9:block,P12:outside"):
            if kind.lower() not in (BLOCK, OUTSIDE):
                raise unknown("kind of place", kind, (BLOCK, OUTSIDE))
            own_places[label_key(name)] = kind.lower()
    return own_places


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
    any_size: bool = False
    """Whether the block's size and rules are of no account, as for a log that is learned from."""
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

    @property
    def hints(self) -> Hints:
        return Hints(self.position, own_events(self.events), self.own_places)
