"""`allocate`: each bay's share of the arrivals, and tables of that."""

from collections.abc import Sequence
from dataclasses import dataclass
from time import perf_counter
from typing import Any

from baselines.allocation.ga import GeneticAlgorithm
from yard_env.allocation.block import Block
from yard_env.core.errors import whole_number
from yard_lab.core.tables import Table, duration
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
        """Return the record that `yard allocate format=json` prints.

        Fields:
            policy, bays, stock, stacks, tiers: what was solved; `bays` has their labels
            allocation: the arrivals that go to each bay
            expected_seconds, expected_rehandles: the crane's time and the relocations that they are
                expected to add
            seconds: the computer's time
        """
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
    began = perf_counter()
    history = []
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


def allocation_table(results: Sequence[Allocation]) -> Table:
    """Return the table of one block under one or more policies."""
    block = results[0].block
    headers = ["bay", "stock"]
    columns = [list(block.stock)]
    for result in results:
        suffix = f" ({result.policy})" if len(results) > 1 else ""
        headers += [f"arrivals{suffix}", f"stock afterwards{suffix}"]
        holds = [sum(pair) for pair in zip(block.stock, result.allocation, strict=True)]
        columns += [list(result.allocation), holds]
    rows = [[label, *map(str, cells)] for label, *cells in zip(block.labels, *columns, strict=True)]
    rows.append(["total", *(str(sum(column)) for column in columns)])
    note = "\n".join(
        f"With {result.policy}, the arrivals are expected to add "
        f"{result.expected_seconds:,.1f} crane seconds and {result.expected_rehandles:,.2f} "
        f"relocations. Allocating took {duration(result.seconds)}."
        for result in results
    )
    size = f"{block.bays} bays of {block.stacks} stacks and {block.tiers} tiers"
    title = f"{block.arrivals} arrivals in {size}, listed from the sea end"
    return Table(title, headers, rows, note, finding=_finding(results))


def _finding(results: Sequence[Allocation]) -> str:
    best, *others = sorted(results, key=lambda result: result.expected_seconds)
    said = (
        f"With the policy {best.policy}, collecting the arrivals is expected to take "
        f"{best.expected_seconds:,.0f} crane seconds"
    )
    if not others:
        return f"{said}. They go to {sum(map(bool, best.allocation))} of {best.block.bays} bays."
    more = others[-1].expected_seconds - best.expected_seconds
    return f"{said}. With {others[-1].policy}, it takes {more:,.0f} seconds more."
