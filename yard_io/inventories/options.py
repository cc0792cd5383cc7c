"""The settings that settle what a file of bays leaves open."""

from dataclasses import dataclass
from datetime import timedelta

from yard_env.core.errors import InputError
from yard_env.core.reading import ReadSettings
from yard_env.core.settings import span
from yard_io.columns.positions import check_pattern
from yard_io.columns.vocabulary import EITHER
from yard_io.tables.options import TableOptions


@dataclass(frozen=True, kw_only=True)
class ReadOptions(ReadSettings, TableOptions):
    uniform: bool = False
    """Gives all bays of a table one size and all of their ground, whatever their lengths."""
    called: str | None = None
    """The one container that is to be fetched, whose bay may use all free ground."""
    order_optional: bool = False
    """Whether a table may do without priorities and pickup times."""
    as_it_stands: bool = False
    """Whether it is a running block's start, where a forecast is no pickup order."""
    for_advice: bool = False
    """Whether drivers will act on what is read, so that no cargo may be passed over."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tiers is not None and self.headroom is not None:
            raise InputError("give tiers= or headroom=, not both")
        if self.position is not None:
            check_pattern(self.position)
        EITHER.mapping(self.columns)
        self.window_length()

    @property
    def gives_height(self) -> bool:
        return self.tiers is not None or self.headroom is not None

    def window_length(self) -> timedelta | None:
        return None if self.window is None else span("window", self.window)
