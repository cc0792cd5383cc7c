"""The difference between two policies on one flow, with an interval from periods of days.

A drop is paid for a dwell later, so single days are not independent. Blocks of about two usual
dwells nearly are, and stand in for repeated flows.
"""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np

from yard_env.kernels.arrays import Floats
from yard_env.operations.calendar import DAY, HOUR
from yard_env.operations.flow import Flow
from yard_env.operations.lifts import PICK_UP, RELOCATE
from yard_lab.simulation.result import Simulation
from yard_lab.simulation.waits import MINUTE
from yard_lab.statistics.intervals import ratio_interval

_FEWEST_BLOCKS = 3


class Periods:
    """A simulation's figures, summed over each block of days."""

    def __init__(self, simulation: Simulation, wanted: int = 0) -> None:
        """For a `wanted` number, blocks of days may be as short as one usual dwell."""
        edges = _edges([one.flow for one in simulation.parts], wanted)
        self.hours, self.relocations, self.pickups = np.zeros((3, len(edges) + 1))
        for one in simulation.parts:
            lifts = one.work.lifts
            period = np.searchsorted(edges, lifts.records["time"], "right")
            for sums, values in (
                (self.hours, np.array(one.replayed.seconds) / HOUR),
                (self.relocations, lifts.are(RELOCATE)),
                (self.pickups, lifts.are(PICK_UP)),
            ):
                sums += np.bincount(period, values, len(sums))
        clock = simulation.clock
        period = np.searchsorted(edges, clock.called, "right")
        self.minutes = np.bincount(period, clock.truck_waits / MINUTE, len(edges) + 1) * 1.0
        self.minutes *= 1 if len(clock.called) else np.nan
        self.hours *= np.nan if np.isnan(simulation.crane_seconds) else 1

    def own(self) -> dict[str, Any]:
        """Fields for a record: the interval of the mean wait."""
        return {"truck_wait_minutes_ci95": self._interval(self.minutes, 1)}

    def against(self, reference: "Periods", name: str) -> dict[str, Any]:
        """Fields for a record. Below 0 is better."""
        pickups, others = max(self.pickups.sum(), 1), max(reference.pickups.sum(), 1)
        figures = {
            "relocations_per_pickup": (
                self.relocations - reference.relocations * pickups / others,
                1,
            ),
            "crane_hours": (self.hours - reference.hours, pickups),
            "truck_wait_minutes": (self.minutes - reference.minutes * pickups / others, 1),
        }
        record: dict[str, Any] = {}
        for figure, (differences, scale) in figures.items():
            mean = float(differences.sum() / pickups * scale)
            record[f"{figure}_vs_{name}"] = None if np.isnan(mean) else mean
            record[f"{figure}_vs_{name}_ci95"] = self._interval(differences, scale)
        return record

    def _interval(self, sums: Floats, scale: float) -> tuple[float, float] | None:
        """Of these sums for each pickup, times `scale`."""
        if len(sums) < _FEWEST_BLOCKS or np.isnan(sums).any():
            return None
        ends = ratio_interval(sums, self.pickups)
        return ends and (float(ends[0] * scale), float(ends[1] * scale))


def _edges(flows: Sequence[Flow], wanted: int) -> Floats:
    """Between the periods. There are none where the times stand for a mere order."""
    arrivals, departures = (
        np.concatenate([getattr(flow.log, role) for flow in flows])
        for role in ("arrival", "departure")
    )
    stays = (departures - arrivals)[~np.isnan(departures + arrivals)]
    pickups = departures[(departures >= flows[0].start) & (departures <= flows[0].end)]
    if not len(stays) or not len(pickups):
        return np.empty(0)
    # The last few pickups may come weeks after the rest.
    first, last = np.quantile(pickups, [0.0, 0.97])
    days = max(ceil(2 * np.median(stays) / DAY), 1)
    count, most = (int((last - first) // (span * DAY)) for span in (days, ceil(days / 2)))
    count = max(count, min(wanted, most))
    return first + ((last - first) // DAY * np.arange(1, count) // max(count, 1)) * DAY
