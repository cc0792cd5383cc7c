"""The *corners* in which a policy may be weak though its mean is good.

A corner is how full a block gets, with one other trait. Each flow lies in several.
"""

from collections.abc import Callable
from itertools import product

import numpy as np

from yard_env.core.geometry import capacity
from yard_env.operations.model.flow import NONE, Flow

_FILLS = {"roomy": 0.5, "busy": 0.8, "crowded": np.inf}
"""The shares of the capacity that the stock stays under."""
_BURST = 2.0
"""Of the mean stock, which a bursty flow's peak exceeds."""
_TRAITS: dict[str, Callable[[Flow], bool]] = {
    "blockers in their bay": lambda flow: flow.relocate == "bay",
    "blockers anywhere": lambda flow: flow.relocate != "bay",
    "no times told": lambda flow: flow.knows == "nothing",
    "some times told": lambda flow: flow.knows not in ("nothing", "everything"),
    "order known": lambda flow: flow.knows == "everything",
    "groups named": lambda flow: bool((flow.log.group != NONE).any()),
    "no groups named": lambda flow: bool((flow.log.group == NONE).all()),
    "bursts": lambda flow: flow.has_clock and _is_bursty(flow),
    "two lengths": lambda flow: flow.two_lengths,
    "a map": lambda flow: bool(flow.areas),
    "cranes": lambda flow: flow.cranes > 1,
    "set times": lambda flow: bool(flow.slots),
    "interchange": lambda flow: flow.service.interchange,
}
CORNERS = [f"{fill}, {trait}" for fill, trait in product(_FILLS, _TRAITS)]


def corners_of(flow: Flow) -> list[str]:
    _, stock = flow.log.stock(flow.two_lengths)
    share = stock.max(initial=0) / (flow.bays * capacity(flow.stacks, flow.tiers))
    fill = next(name for name, most in _FILLS.items() if share < most)
    return [f"{fill}, {trait}" for trait, holds in _TRAITS.items() if holds(flow)]


def _is_bursty(flow: Flow) -> bool:
    times, stock = flow.log.stock(flow.two_lengths)
    is_played = (flow.start <= times) & (times <= flow.end) & np.isfinite(times)
    spans = np.diff(times[is_played])
    if not spans.any():
        return False
    return bool(stock.max() > _BURST * np.average(stock[is_played][:-1], weights=spans))
