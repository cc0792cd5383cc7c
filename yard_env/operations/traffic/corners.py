"""The *corners* in which a policy may be weak though its mean is good.

A corner is how full a block gets, with one other trait. Each flow lies in several.
"""

from itertools import product

import numpy as np

from yard_env.core.geometry import capacity
from yard_env.operations.model.flow import NONE, Flow

_FILLS = {"roomy": 0.5, "busy": 0.8, "crowded": np.inf}
"""The shares of the capacity that the stock stays under."""
_BURST = 2.0
"""Of the mean stock, which a bursty flow's peak exceeds."""
_TRAITS = (
    *("blockers in their bay", "blockers anywhere"),
    *("no times told", "some times told", "order known"),
    *("groups named", "no groups named", "bursts"),
    *("two lengths", "a map", "cranes", "set times", "interchange"),
)
CORNERS = [f"{fill}, {trait}" for fill, trait in product(_FILLS, _TRAITS)]


def corners_of(flow: Flow) -> list[str]:
    times, stock = flow.log.stock(flow.two_lengths)
    peak = stock.max(initial=0)
    is_played = (flow.start <= times) & (times <= flow.end) & np.isfinite(times)
    spans = np.diff(times[is_played])
    mean = np.average(stock[is_played][:-1], weights=spans) if spans.any() else peak
    share = peak / (flow.bays * capacity(flow.stacks, flow.tiers))
    fill = next(name for name, most in _FILLS.items() if share < most)
    has_groups = bool((flow.log.group != NONE).any())
    holds = (
        *(flow.relocate == "bay", flow.relocate != "bay"),
        flow.knows == "nothing",
        flow.knows not in ("nothing", "everything"),
        flow.knows == "everything",
        *(has_groups, not has_groups, flow.has_clock and peak > _BURST * mean),
        *(flow.two_lengths, bool(flow.areas), flow.cranes > 1),
        *(bool(flow.slots), flow.service.interchange),
    )
    return [f"{fill}, {trait}" for trait, is_so in zip(_TRAITS, holds, strict=True) if is_so]
