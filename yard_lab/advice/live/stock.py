"""What a live block keeps of its containers and their groups. Times are seconds, or NaN."""

from math import nan
from typing import NamedTuple

from yard_env.operations.flow import NONE


class Container(NamedTuple):
    name: str
    length: int | None = None
    vessel: str = ""
    group: str = ""
    arrival: float = nan
    forecast: float = nan
    booked: float = nan
    appointment: float = nan
    waiting_since: float = nan
    """When its truck was first seen to wait."""
    due_in: float = nan
    """A forecast that is counted from the block's first lift, which is still to come."""
    call_number: int = NONE
    group_number: int = NONE
    """Both are as an observation has them, and NONE until the container is in the block."""


class Standing(NamedTuple):
    """A container in the block. The last three fields are as in `state.BOX`."""

    container: Container
    slot: int
    declined: float = nan
    came_from: int = NONE
    tidied_after: int = NONE


class Group(NamedTuple):
    label: str
    call_number: int
    first_arrival: float


class GroupProgress(NamedTuple):
    """How far a group has come. It outlasts the containers that have left."""

    started: float
    first_dwell: float
    forecast_sum: float
    forecasts: int
    group_left: int
