"""The best few slots for a container, and what speaks for each."""

from typing import NamedTuple

import numpy as np

from baselines.operations.estimates import (
    AFTER,
    Estimates,
    estimate_stacks,
    new_estimates,
)
from baselines.operations.policy import Policy, block_shape, fill_mask
from yard_env.core.arrays import Floats, Mask
from yard_env.core.jit import hot, in_python
from yard_env.operations.model.facts import Container
from yard_env.operations.model.observation import (
    HELD,
    cargo_of,
    holds_long,
    marks_of,
    seen_in,
    split,
)
from yard_env.operations.simulator.moves import KEPT, TOO_CLOSE, bay_position, refusal, trip_start

_SHOWN = 3


class Option(NamedTuple):
    slot: int
    risk: float
    """The odds that the container will lie above one that leaves before it."""
    mates: int
    bays_away: float
    why: str


class RuledOut(NamedTuple):
    slot: int
    rule: int
    neighbour: Container | None = None
    """The dangerous goods that it would be too close to."""


class Reasons(NamedTuple):
    options: list[Option]
    """The policy's choice, then its choice if that were closed, and so on."""
    ruled_out: RuledOut | None
    """The slot that it would choose but for the yard's rules, and the rule that forbids it."""


def reasons_for(policy: Policy, observation: Floats, mask: Mask, has_bill: bool) -> Reasons:
    """Return what speaks for a drop. The policy is left as it was."""
    seen = split(observation)
    estimates = new_estimates(*block_shape(observation))
    _estimate_all(estimates, observation)
    calls = {
        int(seen.held.vessel),
        *seen.slots["vessel"].astype(int).tolist(),
    }
    memory = policy.memory(calls)
    left = mask.copy()
    options = list[Option]()
    while left.any() and len(options) < _SHOWN:
        cell = policy.decide(observation, left)
        policy.recall(memory)
        left[cell] = False
        options.append(
            _option(observation, estimates, cell, "bill" if has_bill else "likely group")
        )
    ruled_out = _too_close(policy, observation, mask) or _ruled_out(policy, observation, mask)
    policy.recall(memory)
    return Reasons(options, ruled_out)


def _too_close(policy: Policy, observation: Floats, mask: Mask) -> RuledOut | None:
    """Return the best of the slots that only a gap to dangerous goods closes."""
    unruled = observation.copy()
    free = mask.copy()
    seen = split(unruled)
    closing = seen.areas["is_shut"]
    if not (are_near := closing == TOO_CLOSE).any():
        return None
    closing[are_near] = KEPT
    fill_mask(unruled, free)
    cells = [
        cell
        for cell in np.flatnonzero(free & ~mask).tolist()
        if _refusal(observation, cell) == TOO_CLOSE
    ]
    if not cells:
        return None
    cell = policy.decide(unruled, np.isin(np.arange(len(mask)), cells))
    return RuledOut(cell * seen.tiers + int(seen.heights[cell]), TOO_CLOSE)


def _ruled_out(policy: Policy, observation: Floats, mask: Mask) -> RuledOut | None:
    unruled = observation.copy()
    free = mask.copy()
    seen = split(unruled)
    for name in ("has_map", "in_bay", "shut_cells", "oversize"):
        setattr(seen.rules, name, 0)
    in_python(cargo_of)(seen, HELD).kinds = 0
    seen.areas["tiers"] = seen.tiers
    if not fill_mask(unruled, free) or not (free & ~mask).any():
        return None
    if mask[cell := policy.decide(unruled, free)]:
        return None
    return RuledOut(cell * seen.tiers + int(seen.heights[cell]), _refusal(observation, cell))


def _option(observation: Floats, estimates: Estimates, cell: int, kin: str) -> Option:
    seen = split(observation)
    height = int(seen.heights[cell])
    bottom = cell * seen.tiers
    group = seen.held.group
    groups = seen.slots["group"][bottom : bottom + height]
    mates = int((groups == group).sum()) if group else 0
    risk = float(estimates.figures[cell, AFTER].top_blocks)
    bay = in_python(bay_position)(seen, cell, bool(in_python(holds_long)(seen)))
    away = abs(bay - _trip_start(observation, bay))
    coming = int(in_python(marks_of)(seen, HELD).group_to_come)
    reasons = []
    if mates or not height:
        reasons.append(f"joins {mates} of its {kin}" if mates else "on bare ground")
        if coming:
            reasons.append(f"{coming} more of its {kin} to come")
    if height:
        reasons.append(f"{risk:.0%} risk of burying")
    unit = "bay" if away == 1 else "bays"
    reasons.append(f"{away:g} {unit} away" if away else "no change of bay")
    return Option(bottom + height, round(risk, 3), mates, away, "; ".join(reasons))


@hot
def _trip_start(observation: Floats, bay: float) -> float:
    return trip_start(seen_in(observation), bay)


@hot
def _refusal(observation: Floats, cell: int) -> int:
    return refusal(seen_in(observation), cell)


@hot
def _estimate_all(estimates: Estimates, observation: Floats) -> None:
    estimate_stacks(estimates, seen_in(observation))
