"""A size that we guessed must hold the log, under every policy. One that did not is enlarged."""

from collections.abc import Sequence
from dataclasses import replace
from math import ceil

from yard_env.errors import InputError
from yard_env.operations.flow import Flow
from yard_lab.simulation.result import Simulation

_LEAST_GROWTH, _GROWTH_FOR_LOSS = 0.05, 2.0
"""A side grows by the first share, and by so many times the share of containers that were lost."""


def enlarged(played: Sequence[Simulation]) -> dict[int, Flow]:
    """Return a larger flow for the index of each simulation whose guessed block lost containers."""
    lost: dict[str, float] = {}
    for one in played:
        flow = one.flow
        if one.not_placed and flow.guessed and flow.guessed[1] == flow.size:
            share = len(one.not_placed) / len(flow.log)
            lost[flow.labels.block] = max(share, lost.get(flow.labels.block, 0.0))
    try:
        return {
            at: _larger(one.flow, lost[one.flow.labels.block])
            for at, one in enumerate(played)
            if one.flow.labels.block in lost
        }
    except InputError:  # It is as large as a block can be.
        return {}


def _larger(flow: Flow, lost_share: float) -> Flow:
    assert flow.guessed is not None
    side = flow.guessed[0]
    count = ceil(getattr(flow, side) * (1 + _LEAST_GROWTH + _GROWTH_FOR_LOSS * lost_share))
    larger = replace(flow, bays=count) if side == "bays" else replace(flow, stacks=count)
    history = flow.history
    if history and history.has_positions:
        history = history._replace(unlike={**history.unlike, "other_size": 1})
    return replace(larger, guessed=(side, larger.size), history=history)


def with_size_notices(played: list[Simulation], read: Sequence[Flow]) -> list[Simulation]:
    """Give the flows a notice for each block that is no longer of the size that was `read`."""
    notices = {
        f"{f'block {old.labels.block}' if old.labels.block else 'the block'} had no room for every "
        f"container at {old.size}, so we enlarged it to {one.flow.size}": None
        for one, old in zip(played, read, strict=True)
        if one.flow.size != old.size
    }
    if not notices:
        return played

    def noted(flow: Flow) -> Flow:
        first, *others = flow.readings
        readings = replace(first, notices=(*first.notices, *notices)), *others
        return replace(flow, notices=(*flow.notices, *notices), readings=readings)

    return [replace(one, flow=noted(one.flow)) for one in played]
