"""The settings that settle what a file of bays leaves open."""

from dataclasses import dataclass
from datetime import timedelta
from typing import Literal

from yard_env.errors import InputError, whole_number
from yard_env.files.columns.headers import INVENTORY
from yard_env.files.columns.positions import check_pattern
from yard_env.files.tables.header import Vocabulary
from yard_env.files.tables.options import TableOptions, check_choice, span
from yard_env.geometry import check_stacks, check_tiers

Kind = Literal["benchmark", "table", "grid"]
OnFaults = Literal["refuse", "close"]


@dataclass(frozen=True, kw_only=True)
class ReadOptions(TableOptions):
    tiers: int | None = None
    headroom: int | None = None
    stacks: int | None = None
    window: str | None = None
    kind: Kind | None = None
    position: str | None = None
    faults: OnFaults | None = None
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
        checks = {"tiers": check_tiers, "headroom": whole_number, "stacks": check_stacks}
        for name, check in checks.items():
            if getattr(self, name) is not None:
                object.__setattr__(self, name, check(name, getattr(self, name)))
        check_choice("kind", self.kind, Kind)
        check_choice("faults", self.faults, OnFaults)
        if self.position is not None:
            check_pattern(self.position)
        self.vocabulary().mapping(self.columns)
        self.window_length()

    def vocabulary(self) -> Vocabulary:
        return INVENTORY

    def window_length(self) -> timedelta | None:
        return None if self.window is None else span("window", self.window)
