"""What a live block carries over when its stacks are built anew: all that is not in them."""

from typing import Any

from yard_env.kernels.arrays import Floats
from yard_env.operations import history
from yard_env.operations.flow import Flow
from yard_env.operations.observation import split
from yard_env.operations.soundness import checked
from yard_env.operations.yards import Yards
from yard_lab.advice.live.cranes import fleet_of
from yard_lab.advice.schema import Carried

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
