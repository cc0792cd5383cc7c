"""What a live block carries over when its stacks are built anew: its cranes and its estimates."""

from collections.abc import Collection
from math import inf
from typing import Any

import numpy as np

from yard_env.core.arrays import Floats
from yard_env.operations.model.flow import Flow
from yard_env.operations.model.observation import checked, split
from yard_env.operations.simulator import history
from yard_env.operations.simulator.state import EVERY_CRANE
from yard_env.operations.simulator.yards import Yards
from yard_lab.advice.schema import Carried, SavedFleet

_KEPT = {
    "cranes": ("bay", "row", "free_at", "idle_since", "lifts"),
    "queues": ("jobs_done",),
    "status": (
        *("now", "published", "unpublished"),
        *("crane_seconds", "pickups", "relocations", "tidy_moves", "sent_away"),
    ),
}
_TABLES = "dwell", "lag", "notice"
_HEADER = (
    *("now", "decisions", "arrivals_an_hour", "usual_stock", "long_share", "median_dwell"),
    *("cohesion", "forecast_bias", "forecast_spread", "pooling", "pooled_spread"),
    *("missed_share", "missed_hours"),
)


def in_service(layout: Flow, stopped: Collection[int]) -> list[int]:
    return [number for number in range(1, layout.cranes + 1) if number not in stopped]


def fleet_of(yards: Yards, layout: Flow) -> SavedFleet | None:
    if not yards.cranes["shares"][0]:
        return None
    own = yards.fleets[0, : yards.cranes["count"][0]]
    columns = own[["number", "bay", "row", "free_at", "idle_since"]].tolist()
    return SavedFleet(columns, yards.tracks[0, : 2 * layout.bays].tolist())


def set_up(yards: Yards, layout: Flow, numbers: list[int], saved: SavedFleet | None) -> None:
    """Give the block these cranes. They stay where they were, unless another has to fit in."""
    yards.spread_cranes(0, layout, numbers)
    own, known = (
        yards.fleets[0, : len(numbers)],
        {one[0]: one for one in saved.cranes} if saved else {},
    )
    own["free_at"] = own["idle_since"] = yards.tracks[0] = 0.0
    if saved is None:
        return
    yards.tracks[0, : 2 * layout.bays] = saved.track
    bays = [known[number][1] for number in numbers if number in known]
    stay = len(bays) == len(numbers) and (np.diff(bays) >= layout.crane_gap).all()
    for crane in own:
        if was := known.get(crane["number"]):
            crane["free_at"], crane["idle_since"] = was[3:]
            if stay:
                crane["bay"], crane["row"] = was[1], min(was[2], layout.stacks)


def make_idle(yards: Yards, now: float, index: int) -> int:
    """Let one crane, or with a negative index all, be idle whatever their clocks say.

    Return them as bits.
    """
    fleet, track = yards.fleets[0, : yards.cranes["count"][0]], yards.tracks[0]
    idle = fleet if index < 0 else fleet[index : index + 1]
    track[(track > now) & (track <= idle["free_at"].max())] = now
    idle["free_at"], idle["idle_since"] = now, np.minimum(idle["idle_since"], now)
    yards.queues["clock"] = -inf
    return EVERY_CRANE if index < 0 else 1 << index


def tallies_of(yards: Yards) -> Floats:
    return yards.tallies[0, : history.COUNTED_ROWS].copy()


def carried(yards: Yards, layout: Flow) -> Carried:
    """Return the crane, the totals and the current estimates."""
    seen = split(yards.observations[0])
    records: dict[str, Any] = {
        table: {name: getattr(yards, table)[name].item() for name in names}
        for table, names in _KEPT.items()
    }
    return Carried(
        **records,
        **{name: getattr(seen, name).tolist() for name in _TABLES},
        header={name: float(getattr(seen.header, name)) for name in _HEADER},
        last_first=float(seen.queue.last_first),
        fleet=fleet_of(yards, layout),
    )


def take_over(yards: Yards, record: Carried) -> None:
    """Put back what `carried` gave. Raises `ValueError` or `KeyError` for a damaged record."""
    seen = split(yards.observations[0])
    for table, names in _KEPT.items():
        for name in names:
            getattr(yards, table)[name] = getattr(record, table)[name]
    for name in _HEADER:
        setattr(seen.header, name, record.header[name])
    for name in _TABLES:
        getattr(seen, name)[:] = getattr(record, name)
    seen.queue.last_first = record.last_first
    if record.fleet is not None:  # One of several may have run off the block.
        yards.cranes["bay"] = yards.cranes["bay"].clip(0, seen.bays - 1)
    if not 0 <= yards.cranes["bay"][0] < seen.bays or yards.cranes["lifts"][0] < 0:
        raise ValueError("the crane stands outside the block")
    checked(yards.observations[0])
