"""The difference between two policies on one flow, with an interval from blocks of days.

A drop is paid for a dwell later, so single days are not independent. Blocks of about two usual
dwells nearly are, and stand in for repeated flows.
"""

from collections.abc import Sequence
from math import ceil
from typing import Any

import numpy as np

from yard_env.kernels.arrays import Floats
from yard_env.operations.flow import HOUR, Flow
from yard_env.operations.lifts import PICK_UP, RELOCATE
from yard_lab.problems.operations.simulation import Simulation
from yard_lab.statistics.intervals import ratio_interval

_DAY = 24 * HOUR
_FEWEST_BLOCKS = 3


class Periods:
    """A simulation's figures, summed over each block of days."""

    def __init__(self, simulation: Simulation) -> None:
        edges = _edges([one.flow for one in simulation.parts])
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
        self.hours *= np.nan if np.isnan(simulation.crane_seconds) else 1

    def against(self, reference: "Periods", name: str) -> dict[str, Any]:
        """Fields for a record. Below 0 is better."""
        pickups, others = max(self.pickups.sum(), 1), max(reference.pickups.sum(), 1)
        moves = self.relocations - reference.relocations * pickups / others
        figures = {
            "relocations_per_pickup": (moves, 1),
            "crane_hours": (self.hours - reference.hours, pickups),
        }
        record: dict[str, Any] = {}
        for figure, (differences, scale) in figures.items():
            if np.isnan(differences).any():
                record |= dict.fromkeys((f"{figure}_vs_{name}", f"{figure}_vs_{name}_ci95"))
                continue
            ends = (
                ratio_interval(differences, self.pickups) if len(moves) >= _FEWEST_BLOCKS else None
            )
            record[f"{figure}_vs_{name}"] = float(differences.sum() / pickups * scale)
            record[f"{figure}_vs_{name}_ci95"] = ends and (
                float(ends[0] * scale),
                float(ends[1] * scale),
            )
        return record


def _edges(flows: Sequence[Flow]) -> Floats:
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
    days = max(ceil(2 * np.median(stays) / _DAY), 1)
    count = int((last - first) // (days * _DAY))
    return first + ((last - first) // _DAY * np.arange(1, count) // max(count, 1)) * _DAY
