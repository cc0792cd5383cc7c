"""Appointments that no truck made, to ask what bookings would be worth."""

from dataclasses import replace

import numpy as np

from yard_env.errors import real_number
from yard_env.operations.calendar import HOUR
from yard_env.operations.flow import Flow
from yard_env.seeds import Purpose, derive_seed

_MEAN_LATENESS = 12 * HOUR


def with_bookings(flow: Flow, notice: float, missed: float = 0.0, seed: int = 0) -> Flow:
    """Each truck books its window `notice` seconds ahead, in place of any real booking.

    The share `missed` of them booked an earlier window, and come half a day late on average.
    """
    log, window = flow.log, flow.window_seconds
    planned = log.departure.copy()
    if real_number("missed", missed, most=1.0):
        rng = np.random.default_rng(derive_seed(Purpose.PICKUP_ORDER, seed))
        lateness = window + rng.exponential(_MEAN_LATENESS, len(log))
        lateness[rng.random(len(log)) >= missed] = 0
        # In the order of the pickups, so that the order of the rows has no say.
        planned[np.argsort(planned, kind="stable")] -= lateness
        planned = np.where(np.isnan(planned), np.nan, np.fmax(planned, log.arrival))
    booked = log.replacing(booked=planned - notice, appointment=planned // window * window)
    return replace(flow, log=booked, what_if=True)
