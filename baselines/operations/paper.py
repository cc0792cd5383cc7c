"""The paper's two stages, joined for a running block."""

from collections.abc import Collection
from typing import Any

import numpy as np

from baselines.allocation.ga import GeneticAlgorithm
from baselines.operations.rules import EstimateRule, six_rule
from yard_env.allocation.block import Block
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.geometry import capacity
from yard_env.core.jit import branching, double, hot
from yard_env.operations.model.observation import COVERED, NO_CELL, block_size, seen_in, split
from yard_env.operations.simulator.moves import levelling

_GENERATIONS = 200
"""One run a vessel. The paper's ten runs of 1,000 gain nearly nothing after the first 100."""


class Paper(EstimateRule):
    """The GA shares each vessel among the bays, and the six rules place blockers."""

    draws = True

    def __init__(self) -> None:
        super().__init__(six_rule)
        self._ga = GeneticAlgorithm(generations=_GENERATIONS, runs=1)
        self.seed(0)

    def seed(self, seed: int) -> None:
        self._seed = seed
        self._shares: dict[int, Ints] = {}

    def memory(self, calls: Collection[int]) -> Any:
        return {str(call): self._shares[call].tolist() for call in calls if call in self._shares}

    def recall(self, memory: Any) -> None:
        self._shares = {int(call): np.array([*shares], np.int64) for call, shares in memory.items()}

    def choose(self, observation: Floats, mask: Mask) -> int:
        is_first, is_arrival, vessel, bays = _situation(observation)
        if is_first:
            self._shares = {}
        if not is_arrival:
            return super().choose(observation, mask)
        if not vessel:
            return _fill_share(_emptiest(observation), observation, mask)
        if len(self._shares.get(vessel, ())) != bays:
            self._shares[vessel] = self._share_out(observation, vessel)
        return _fill_share(self._shares[vessel], observation, mask)

    def _share_out(self, observation: Floats, vessel: int) -> Ints:
        seen = split(observation)
        stock = _stock(observation)
        room = seen.bays * capacity(seen.stacks, seen.tiers) - int(stock.sum())
        arrivals = min(int(seen.header.vessel_to_come), room)
        if arrivals < 2:
            return _emptiest(observation)
        # Trucks stand beside every bay here, so no bay is nearer to them than another.
        times = (
            float(seen.header.rehandle_seconds),
            float(seen.header.handling_seconds),
            0.0,
        )
        self._ga.seed(self._seed + vessel)
        return np.array(
            self._ga.allocate(Block(stock.tolist(), arrivals, seen.stacks, seen.tiers, *times))
        )


@hot
def _situation(observation: Floats) -> tuple[bool, bool, int, int]:
    """Return whether this is the first decision and an arrival's, its vessel, and the bays."""
    seen = seen_in(observation)
    is_arrival = seen.header.source == NO_CELL
    return seen.header.decisions == 0, is_arrival, int(seen.held.vessel), seen.bays


def _stock(observation: Floats) -> Ints:
    """Count each bay's containers, up to its capacity. A 40 ft stack counts in both of its bays."""
    bays, stacks, tiers = map(int, block_size(observation))
    stock = np.zeros(bays, np.int64)
    _count_stock(observation, stock)
    return np.minimum(stock, capacity(stacks, tiers))


@branching
def _count_stock(observation: Floats, stock: Ints) -> None:
    seen = seen_in(observation)
    for cell in range(len(seen.heights)):
        bay = cell // seen.stacks
        stock[bay] += int(seen.heights[cell])
        if seen.ground[cell] == COVERED:
            stock[bay] += int(seen.heights[cell - seen.stacks])


def _emptiest(observation: Floats) -> Ints:
    """Share out one container, for which stage 1's optimum needs no search."""
    stock = _stock(observation)
    return (stock == stock.min()).astype(np.int64)


@branching
def _fill_share(shares: Ints, observation: Floats, mask: Mask) -> int:
    """Choose the lowest stack of the nearest bay that has a share left, and count that down."""
    seen = seen_in(observation)
    chosen = NO_CELL
    least = (np.inf, 0, 0.0)
    for cell in range(len(seen.heights)):
        bay = cell // seen.stacks
        if mask[cell] and shares[bay] > 0:
            key = (abs(bay - double(seen.header.crane_bay)), bay, double(seen.heights[cell]))
            if key < least:
                chosen = cell
                least = key
    if chosen == NO_CELL:
        return levelling(seen, mask)
    shares[chosen // seen.stacks] -= 1
    return chosen
