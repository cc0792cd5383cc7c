"""Evolution strategies, which learn a running block's corrections from its true cost.

Each flow is played twice from one start, with a random change added to the corrections and with it
taken away. The two runs share the flow's luck, so their difference tells what the change is worth.
"""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from math import log, sqrt

import numpy as np

from agents.network import Network, with_own_scratch
from agents.operations.corrections import SHAPE, whole_table
from agents.operations.fitness import true_cost
from agents.operations.search_space import Search
from agents.operations.value import new_drop_costs
from yard_env.kernels.arrays import Floats
from yard_env.operations.flow import Flow
from yard_env.operations.yards import Yards

_THREADS = 2
_SLOWING = 60
"""The generations over which the step shrinks."""
_CANDIDATES = 4
_WORK_PER_STEP, _FIXED_CELLS = 600, 30
"""A pair counts as `containers * (cells + 30) / 600` steps, which take about as long."""
PREFIX = "evolution."
"""Of its tensors in a checkpoint."""
_PARTS = "table", "average", "squares", "generations"


class Evolution:
    """`average` is the table to play with: the mean of recent ones, which is less noisy."""

    def __init__(self, sample: Callable[[int], Flow], search: Search, pairs: int) -> None:
        self._sample, self._pairs = sample, pairs
        self._spreads, self._rate, self._largest_gap = search
        self.start(np.zeros(SHAPE))

    def start(self, table: Floats) -> None:
        self.table = whole_table(table).astype(float)
        self.average = self.table.copy()
        self.squares, self.generations = np.zeros(SHAPE[:2]), np.zeros(1)

    def state(self) -> dict[str, Floats]:
        return {PREFIX + name: getattr(self, name).copy() for name in _PARTS}

    def restore(self, tensors: Mapping[str, Floats]) -> None:
        for name in _PARTS:
            setattr(self, name, whole_table(tensors[PREFIX + name]).copy())

    def generation(self, network: Network, seed: int, progress: float) -> tuple[int, float]:
        """Play the pairs, and step. Returns the steps that they count as, and their usual gap."""
        rng = np.random.default_rng(seed)
        changes, flows, pairs = rng.normal(size=(self._pairs, *SHAPE)), [], []
        with ThreadPoolExecutor(_THREADS) as threads:
            for change in changes:  # The first pairs play while the later flows are drawn.
                flows.append(self._draw(rng))
                pairs.append(threads.submit(self._play_pair, network, flows[-1], change))
        played = (pair.result() for pair in pairs)
        gaps, usage = (np.array(column) for column in zip(*played, strict=True))
        # A flow says nothing of a gate that stayed shut in it, and would only add noise there.
        votes = np.clip(gaps, -self._largest_gap, self._largest_gap)[:, None, None] * usage
        slope = (votes[..., None] * changes).sum(0)
        self.generations += 1
        self.squares += ((votes**2).sum(0) - self.squares) / np.minimum(self.generations, 30)
        rate = self._rate / sqrt(1 + self.generations[0] / _SLOWING)
        rate *= min(2 * (1.02 - progress), 1.0)
        self.table -= rate * self._spreads * slope / (np.sqrt(self.squares)[..., None] + 1e-9)
        self.average += (self.table - self.average) * 6 / (self.generations + 5)
        steps = sum(_arrivals(flow) * _size(flow) for flow in flows) / _WORK_PER_STEP
        return max(round(steps), 1), float(np.sqrt(np.mean(gaps**2)))

    def _draw(self, rng: np.random.Generator) -> Flow:
        """Most often one that is quick to play and has much to teach."""
        flows = [self._sample(int(seed)) for seed in rng.integers(2**53, size=_CANDIDATES)]
        worth = np.array([_need(one) / _size(one) for one in flows])
        return flows[rng.choice(len(flows), p=worth / worth.sum())]

    def _play_pair(self, network: Network, flow: Flow, change: Floats) -> tuple[float, Floats]:
        """The gap between the two costs, and how far each gate was open."""
        network, start, costs = with_own_scratch(network), Yards.of(flow), []
        for sign in (1, -1):
            table = self.table + sign * self._spreads * change
            drops = new_drop_costs(flow.bays * flow.stacks, flow.tiers, table)
            costs.append(log(1 + true_cost(network, drops, flow, start.copy())))
        usage = drops.corrections.usage
        return costs[0] - costs[1], np.sqrt(usage / max(drops.corrections.decisions[0], 1))


def _need(flow: Flow) -> int:
    """Corrections matter most where little is told of departures, and under interchange."""
    if flow.knows != "nothing":
        return 1
    return 9 if flow.service.interchange else 3


def _size(flow: Flow) -> int:
    """A decision's time goes with this."""
    return flow.bays * flow.stacks + _FIXED_CELLS


def _arrivals(flow: Flow) -> int:
    return int((~(flow.log.arrival < flow.start)).sum())
