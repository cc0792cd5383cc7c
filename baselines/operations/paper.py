"""The paper's two stages, joined for a running block."""

from collections.abc import Collection
from typing import Any

import numpy as np

from baselines.allocation.ga import GeneticAlgorithm
from baselines.operations.rules import EstimateRule, lowest_stack, six_rule
from yard_env.allocation.block import Block
from yard_env.core.arrays import Floats, Ints, Mask
from yard_env.core.geometry import capacity
from yard_env.operations.model.observation import COVERED, NO_CELL, Seen, header_of, split

_GENERATIONS = 200
"""One run a vessel. The paper's ten runs of 1,000 gain nearly nothing after the first 100."""


class Paper(EstimateRule):
    """The GA shares each vessel among the bays, and the six rules place blockers."""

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
        header = header_of(observation)
        if header.decisions == 0:
            self._shares = {}
        if header.source != NO_CELL:
            return super().choose(observation, mask)
        seen = split(observation)
        vessel = int(seen.held.vessel)
        if vessel and len(self._shares.get(vessel, ())) != seen.bays:
            self._shares[vessel] = self._share_out(seen, vessel)
        shares = self._shares[vessel] if vessel else self._emptiest(seen)
        open_bays = mask[: len(seen.heights)].reshape(seen.bays, -1).any(1)
        owed = np.flatnonzero((shares > 0) & open_bays)
        if not len(owed):
            return lowest_stack(observation, mask)
        # It fills the nearest bay's share before it moves on.
        bay = owed[np.abs(owed - header.crane_bay).argmin()]
        shares[bay] -= 1
        cells = slice(bay * seen.stacks, (bay + 1) * seen.stacks)
        return int(cells.start + np.where(mask[cells], seen.heights[cells], np.inf).argmin())

    def _stock(self, seen: Seen) -> Ints:
        # A 40 ft stack counts in both of its bays.
        heights = seen.heights.copy()
        bay = seen.stacks
        heights[bay:] += seen.heights[:-bay] * (seen.ground[bay:] == COVERED)
        stock = heights.reshape(seen.bays, -1).sum(1).astype(np.int64)
        return np.minimum(stock, capacity(seen.stacks, seen.tiers))

    def _emptiest(self, seen: Seen) -> Ints:
        # For one container, stage 1's optimum needs no search.
        stock = self._stock(seen)
        return (stock == stock.min()).astype(np.int64)

    def _share_out(self, seen: Seen, vessel: int) -> Ints:
        stock = self._stock(seen)
        room = seen.bays * capacity(seen.stacks, seen.tiers) - int(stock.sum())
        arrivals = min(int(seen.header.vessel_to_come), room)
        if arrivals < 2:
            return self._emptiest(seen)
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
