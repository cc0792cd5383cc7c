"""Stage 1, for evaluation and training."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

from agents.allocation.value import AllocationEncoder
from baselines.allocation.exact import Exact
from baselines.allocation.policy import Policy
from yard_env.allocation.block import Block
from yard_env.allocation.episodes import check_lot_size
from yard_env.allocation.generator import BlockGenerator
from yard_env.allocation.observation import header_of
from yard_env.files.formats.blocks import read_blocks
from yard_env.files.formats.options import ReadOptions
from yard_env.kernels.arrays import Floats
from yard_lab.problems.allocation.policies import POLICIES, STAGE
from yard_lab.problems.problem import Case, Outcome, Problem, Setup, Wording

_FACTS = (
    *("stacks", "tiers", "stock", "arrivals", "distances"),
    *("rehandle_seconds", "handling_seconds", "travel_seconds"),
)


class Allocating(Problem):
    name = STAGE
    env_id = "YardAllocation-v0"
    instance_type = Block
    generator_type = BlockGenerator
    setups = {STAGE: Setup(("ga", "exact", "even", "ppo", "dqn"), 100)}  # noqa: RUF012
    policies = POLICIES
    encoder = AllocationEncoder()
    wording = Wording("block", "crane seconds per block", cost_format=",.0f", percent_format="+.3f")
    step_cost = 100.0
    metric = "expected_seconds"
    hint = "yard allocate policy={run}"
    exact_policy = "exact"
    bound_is_optimum = True

    def generator(self, settings: Mapping[str, Any]) -> Any:
        settings = dict(settings)
        check_lot_size(settings.pop("lot_size", 1))
        return super().generator(settings)

    def padded(self, observation: Floats, size: int, actions: int) -> Floats | None:
        block = Block.from_observation(observation)
        if block.bays > actions:
            return None
        lot_size = int(header_of(np.ascontiguousarray(observation)).lot_size)
        state = block.as_state(lot_size, actions).astype(np.float32)
        return super().padded(state, size, actions)

    def facts(self, instance: Block) -> Any:
        return [getattr(instance, name) for name in _FACTS]

    def group(self, instance: Block) -> str:
        first = (instance.bays - 1) // 10 * 10 + 1
        return f"{first}-{first + 9} bays"

    def read(self, path: Path, options: ReadOptions, **settings: Any) -> list[Block]:
        return read_blocks(path)

    def measure(self, policies: Sequence[Policy], case: Case, samples: int) -> list[Outcome]:
        block: Block = case.instance
        block.cost_table()  # R(C) is worked out on first use, which no policy's clock should count.
        played = []
        for policy in policies:
            policy.seed(case.seed)
            began = perf_counter()
            played.append((policy.allocate(block), perf_counter() - began))
        solved = [
            one[0] for policy, one in zip(policies, played, strict=True) if type(policy) is Exact
        ]
        optimum = block.expected_seconds(solved[0] if solved else Exact().allocate(block))
        return [Outcome(block.expected_seconds(amounts), took, optimum) for amounts, took in played]

    def picture(self, policy: Policy, case: Case) -> Any:
        from yard_env.allocation.viewer import as_picture

        return as_picture(case.instance, policy.allocate(case.instance))


ALLOCATION = Allocating()
