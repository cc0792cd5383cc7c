"""The optimum, by dynamic programming over the bays."""

import numpy as np

from baselines.allocation.policy import WholePolicy
from yard_env.allocation.block import Block
from yard_env.core.arrays import Floats, Ints
from yard_env.core.errors import InputError
from yard_env.core.jit import hot

_MOST_CELLS = 100_000_000


class Exact(WholePolicy):
    def allocate(self, block: Block) -> list[int]:
        return self.allocate_lots(block, 1)

    def allocate_lots(self, block: Block, lot_size: int) -> list[int]:
        # In lots, a bay takes whole lots or fills up, but for the one that gets the last lot.
        if block.bays * block.arrivals > _MOST_CELLS:
            raise InputError(
                f"{block.bays:,} bays with {block.arrivals:,} arrivals are too many for exact; "
                "split the block or use policy=even"
            )
        costs = block.cost_table()
        amounts = np.arange(costs.shape[1])
        needs_last_lot = (amounts % lot_size != 0) & (amounts != block.room[:, None])
        layers = 2 if needs_last_lot.any() else 1
        shape = block.bays, layers, block.arrivals + 1
        # least[layer, placed]: the cheapest way so far, with `layer` bays taking the last lot.
        least = np.full(shape[1:], np.inf)
        least[0, 0] = 0.0
        taken = np.zeros(shape, np.int16)
        for bay in range(block.bays):
            before = least
            least = np.full_like(least, np.inf)
            _add_bay(before, costs[bay], needs_last_lot[bay], least, taken[bay])

        allocation = []
        left = block.arrivals
        layer = int(np.argmin(least[:, -1]))
        for bay in reversed(range(block.bays)):
            amount = int(taken[bay, layer, left])
            allocation.append(amount)
            left = left - amount
            layer = layer - int(needs_last_lot[bay, amount])
        return allocation[::-1]


@hot
def _add_bay(before: Floats, costs: Floats, uses_last: Ints, least: Floats, taken: Ints) -> None:
    layers, totals = least.shape
    for amount in range(len(costs)):
        for layer in range(int(uses_last[amount]), layers):
            for placed in range(amount, totals):
                cost = before[layer - uses_last[amount], placed - amount] + costs[amount]
                if cost < least[layer, placed]:
                    least[layer, placed] = cost
                    taken[layer, placed] = amount
