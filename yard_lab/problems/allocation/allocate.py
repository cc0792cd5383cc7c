"""`allocate`: each bay's share of the arrivals."""

from dataclasses import dataclass
from time import perf_counter
from typing import Any

from baselines.allocation.ga import GeneticAlgorithm
from yard_env.allocation.block import Block
from yard_env.errors import whole_number
from yard_lab.problems.allocation.problem import ALLOCATION
from yard_lab.problems.policies import PolicyLike


@dataclass(frozen=True)
class Allocation:
    """What `allocate` returns.

    Attributes:
        block: The problem.
        policy: The policy's name.
        allocation: The arrivals that go to each bay.
        expected_seconds: The crane seconds that the arrivals are expected to add.
        expected_rehandles: The relocations that they are expected to add.
        seconds: The computer's time.
        history: For `ga`, each run's best objective in each generation.
    """

    block: Block
    policy: str
    allocation: tuple[int, ...]
    expected_seconds: float
    expected_rehandles: float
    seconds: float
    history: tuple[tuple[float, ...], ...] = ()

    def as_record(self) -> dict[str, Any]:
        """Returns the record that `yard allocate format=json` prints."""
        return {
            "policy": self.policy,
            "allocation": list(self.allocation),
            "expected_seconds": self.expected_seconds,
            "expected_rehandles": self.expected_rehandles,
            "bays": list(self.block.labels),
            "stock": list(self.block.stock),
            "stacks": self.block.stacks,
            "tiers": self.block.tiers,
            "seconds": round(self.seconds, 6),
        }


def allocate(block: Block, policy: PolicyLike = "exact", *, seed: int = 0) -> Allocation:
    """Share a block's arriving containers among its bays.

    Args:
        block: The bays' stock, and the number of arrivals.
        policy: `exact`, `ga`, `even`, `dqn` or `ppo`; a run's folder; a `GeneticAlgorithm`; or a
            `function(observation, mask)` that returns a bay.
        seed: Seeds a policy that draws at random.

    Returns:
        The arrivals for each bay, and their expected cost.

    Raises:
        InputError: The policy is not known, or chose a bay with no room.

    Example:
        >>> from yard_env import Block
        >>> allocate(Block(stock=[4, 0, 7], arrivals=30)).allocation
        (7, 15, 8)
    """
    spec = ALLOCATION.resolve(policy)
    # A GeneticAlgorithm with the caller's own parameters is callable too, but need not go by steps.
    player = policy if isinstance(policy, GeneticAlgorithm) else ALLOCATION.build(spec)
    player.seed(whole_number("seed", seed))
    began, history = perf_counter(), []
    if isinstance(player, GeneticAlgorithm):
        amounts, curves = player.evolve(block)
        history = curves.tolist()
    else:
        amounts = player.allocate(block)
    return Allocation(
        block=block,
        policy="ga" if history else spec.label,
        allocation=tuple(amounts),
        expected_seconds=block.expected_seconds(amounts),
        expected_rehandles=float(block.added_rehandles(amounts).sum()),
        seconds=perf_counter() - began,
        history=tuple(map(tuple, history)),
    )
