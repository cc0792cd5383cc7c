"""Phase two: evolution strategies learn the corrections from whole flows' true costs.

Each flow is played twice from one start, with a random change added to the corrections and with it
taken away. The two runs share the flow's luck, so their difference tells what the change is worth.
"""

from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from math import log, sqrt
from typing import Any

import numpy as np

from agents.core.checkpoints import CORRECTIONS
from agents.core.network import Network, build_network, with_own_scratch
from agents.operations.corrections import SHAPE, Search, search_for, second_table, whole_table
from agents.operations.value import PLAYING, DropCosts, new_drop_costs, price_drops
from agents.training.learner import Learner
from baselines.operations.policy import spare_waiting_trucks
from yard_env.core.arrays import Floats
from yard_env.core.jit import inline, threaded
from yard_env.operations.model.flow import Flow
from yard_env.operations.model.observation import filled_slots
from yard_env.operations.simulator import playback
from yard_env.operations.simulator.state import Arrays, Yard, yard_at
from yard_env.operations.simulator.yards import Yards

_TRUCKS_SHARE = 0.5
"""Of a relocation's time, which is charged once more, since a truck waits through it."""

_THREADS = 2
_SLOWING = 60
"""The generations over which the step shrinks."""
_CANDIDATES = 4
_WORK_PER_STEP, _FIXED_CELLS = 600, 30
"""A pair counts as `containers * (cells + 30) / 600` steps, which take about as long."""
PREFIX = "evolution."
"""Of its tensors in a checkpoint."""
_PARTS = "table", "average", "squares", "generations"

_ENVS_PER_PAIR = 4


def true_cost(network: Network, drops: DropCosts, flow: Flow, yards: Yards) -> float:
    """Return the seconds of greedy play, from the start at which `yards` stands.

    They are the crane's, with the charge for lost containers, and a relocation for each blocker
    that is left at the end. Tidying spends the crane's time to save the trucks', so where the
    crane tidies, their waits count too. Where the order is unknown, digging costs a little more.
    """
    blockers = _play(network, drops, yards.arrays, yards.feed)
    status = yards.status[0]
    digging = (status["relocations"] + blockers) * (flow.knows != "everything")
    seconds = status["crane_seconds"]
    seconds += flow.crane.rehandle_seconds * (blockers + _TRUCKS_SHARE * digging)
    seconds += flow.charge_seconds * (status["turned_away"] + status["sent_away"])
    return float(seconds + status["truck_wait_seconds"] * flow.service.tidy)


@threaded
def _play(network: Network, drops: DropCosts, arrays: Arrays, feed: playback.Feed) -> int:
    """Return the blockers that are left."""
    yard = yard_at(arrays, 0)
    cell = 0
    while playback.step(arrays, feed, 0, cell):
        cell = price_drops(network, drops, yard.seen, PLAYING)
        spare_waiting_trucks(arrays[0][0], yard.mask)
        for other in range(len(yard.seen.heights)):
            if yard.mask[other] and (drops.costs[other] < drops.costs[cell] or not yard.mask[cell]):
                cell = other
    return 0 if yard.queue.interchange else _blockers(yard)


@inline
def _blockers(yard: Yard) -> int:
    count = 0
    for cell in range(len(yard.seen.heights)):
        first = 2**31
        for slot in filled_slots(yard.seen, cell):
            order = yard.boxes[yard.box_at[slot]].order
            count = count + (order > first)
            first = min(first, order)
    return count


class Evolution:
    """`average` is the table to play with: the mean of recent ones, which is less noisy."""

    def __init__(self, sample: Callable[[int], Flow], search: Search, pairs: int) -> None:
        self._sample = sample
        self._pairs = pairs
        self._spreads, self._rate, self._largest_gap = search
        self.start(np.zeros(SHAPE))

    def start(self, table: Floats) -> None:
        self.table = whole_table(table).astype(float)
        self.average = self.table.copy()
        self.squares = np.zeros(SHAPE[:2])
        self.generations = np.zeros(1)

    def state(self) -> dict[str, Floats]:
        return {PREFIX + name: getattr(self, name).copy() for name in _PARTS}

    def restore(self, tensors: Mapping[str, Floats]) -> None:
        for name in _PARTS:
            setattr(self, name, whole_table(tensors[PREFIX + name]).copy())

    def generation(self, network: Network, seed: int, progress: float) -> tuple[int, float]:
        """Play the pairs, and step. Returns the steps that they count as, and their usual gap."""
        rng = np.random.default_rng(seed)
        changes = rng.normal(size=(self._pairs, *SHAPE))
        flows = []
        pairs = []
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
        """Draw a flow, most often one that is quick to play and has much to teach."""
        flows = [self._sample(int(seed)) for seed in rng.integers(2**53, size=_CANDIDATES)]
        worth = np.array([_need(flow) / _size(flow) for flow in flows])
        return flows[rng.choice(len(flows), p=worth / worth.sum())]

    def _play_pair(self, network: Network, flow: Flow, change: Floats) -> tuple[float, Floats]:
        """Return the gap between the two costs, and how far each gate was open."""
        network = with_own_scratch(network)
        start = Yards.of(flow)
        costs = []
        for sign in (1, -1):
            table = self.table + sign * self._spreads * change
            drops = new_drop_costs(flow.bays * flow.stacks, flow.tiers, table)
            costs.append(log(1 + true_cost(network, drops, flow, start.copy())))
        usage = drops.corrections.usage
        return costs[0] - costs[1], np.sqrt(usage / max(drops.corrections.decisions[0], 1))


def _need(flow: Flow) -> int:
    # Corrections matter most where little is told of departures, and under interchange.
    if flow.knows != "nothing":
        return 1
    return 9 if flow.service.interchange else 3


def _size(flow: Flow) -> int:
    """Return a flow's size, with which a decision's time grows."""
    return flow.bays * flow.stacks + _FIXED_CELLS


def _arrivals(flow: Flow) -> int:
    return int((~(flow.log.arrival < flow.start)).sum())


class TwoStageLearner(Learner):
    """The first stage learns the stacks' values. The second keeps them, and learns corrections."""

    def __init__(
        self, *arguments: Any, sample: Callable[[int], Flow], is_own: bool, run_seed: int
    ) -> None:
        super().__init__(*arguments)
        pairs = max(self.settings.envs // _ENVS_PER_PAIR, 2)
        self._evolution = Evolution(sample, search_for(is_own), pairs)
        self._seed = run_seed
        self._evolution.start(second_table())

    def train_round(self, progress: float) -> dict[str, float]:
        share = self.settings.evolution_share or 0.0
        evolution = self._evolution
        if progress < 1 - share:
            return super().train_round(progress / (1 - share))
        tensors = self.network.tensors()
        seed = int(np.random.default_rng([self._seed, self.steps]).integers(2**63))
        steps, gap = evolution.generation(build_network(tensors), seed, 1 - (1 - progress) / share)
        self.model.num_timesteps += steps
        self.network.load(tensors | {CORRECTIONS: evolution.average.astype(np.float32)})
        largest = float(np.abs(evolution.average).max())
        return {"train/paired_gap_percent": 100 * gap, "train/largest_correction": largest}

    def state(self) -> dict[str, Floats]:
        return super().state() | self._evolution.state()

    def restore(self, tensors: Mapping[str, Floats], steps: int) -> None:
        """Go on from `state`, or from mere weights."""
        others = {name: tensor for name, tensor in tensors.items() if not name.startswith(PREFIX)}
        super().restore(others, steps)
        if len(others) < len(tensors):
            self._evolution.restore(tensors)
        elif CORRECTIONS in tensors:
            self._evolution.start(tensors[CORRECTIONS])
