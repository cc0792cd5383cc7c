"""Checks the pickup times that a yard has set, for `replay`, and gives the log that has them."""

from dataclasses import replace

import numpy as np

from yard_env.kernels.arrays import Ints
from yard_env.operations.flow import Flow
from yard_env.relocation.replay import InvalidPlanError


def with_set_times(flow: Flow, time_of: Ints) -> Flow:
    """Return the flow in which each row has the pickup time of the row `time_of`."""
    log, changed = flow.log, np.flatnonzero(time_of != np.arange(len(flow.log)))
    if flow.slots is None or sorted(time_of[changed]) != changed.tolist():
        raise InvalidPlanError("the pickup times are not those of the log")
    old, new = log.departure[changed], log.departure[time_of[changed]]
    midnights = flow.labels.calendar.midnights(log.origin, old)
    is_kept = flow.labels.calendar.midnights(log.origin, new) == midnights
    is_kept &= flow.slots.spans_of(old, midnights) == flow.slots.spans_of(new, midnights)
    is_kept &= log.standing[changed] | (log.arrival[changed] < midnights)
    if not is_kept.all():
        raise InvalidPlanError(
            f"the truck for {log.names[changed[is_kept.argmin()]]} loses its span"
        )
    times = {name: getattr(log, name)[time_of] for name in ("departure", "pickup_row")}
    return replace(flow, log=log.replacing(**times))
