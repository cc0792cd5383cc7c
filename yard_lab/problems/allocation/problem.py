"""Stage 1 and its policies, for evaluation and training."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np

import yard_io
from agents.allocation.value import SCALES, AllocationEncoder, Greedy
from agents.core.network import build_network
from baselines.allocation.exact import Exact
from baselines.allocation.ga import GeneticAlgorithm
from baselines.allocation.policy import Even, FunctionPolicy, Policy, Random
from yard_env.allocation.block import MODELS, Block
from yard_env.allocation.env import check_lot_size
from yard_env.allocation.generator import BlockGenerator
from yard_env.allocation.observation import header_of
from yard_env.allocation.relative import RelativeBlocks
from yard_env.core.arrays import Floats
from yard_lab.problems.allocation.rehandles import table_for
from yard_lab.problems.policies import FUNCTION, WEIGHTS, PolicyKind, PolicySpec, shipped
from yard_lab.problems.problem import Case, Outcome, Problem, Setup, Wording, mean_outcome, seeds_of

STAGE = "allocation"

_FACTS = (
    *("stacks", "tiers", "stock", "arrivals", "distances"),
    *("rehandle_seconds", "handling_seconds", "travel_seconds"),
)


def _loaded(policy: Policy) -> Policy:
    """Return the policy with its kernels loaded, so that no clock counts that."""
    policy.allocate(Block([0], 1, rehandles="closed-form"))
    return policy


def _agent(spec: PolicySpec) -> Policy:
    if spec.weights is not None:
        return _loaded(Greedy(build_network(spec.weights)))
    return _loaded(Greedy(shipped(f"{spec.kind}_{STAGE}", STAGE, SCALES)))


POLICIES = {
    "ga": PolicyKind(lambda _: _loaded(GeneticAlgorithm()), slow=True),
    "exact": PolicyKind(lambda _: _loaded(Exact()), slow=True),
    "even": PolicyKind(lambda _: _loaded(Even())),
    "random": PolicyKind(lambda _: _loaded(Random())),
    "ppo": PolicyKind(_agent),
    "dqn": PolicyKind(_agent),
    WEIGHTS: PolicyKind(_agent, named=False),
    FUNCTION: PolicyKind(lambda spec: FunctionPolicy(spec.callable(), spec.label), named=False),
}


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

    def measured(self, settings: Mapping[str, Any]) -> dict[str, Any]:
        model = settings.get("rehandles", MODELS[0])
        if not isinstance(model, str) or model in MODELS:
            return dict(settings)
        size = self.generator({**settings, "rehandles": "closed-form"})
        return {**settings, "rehandles": table_for(model, size.stacks, size.tiers)}

    def relative_space(self, actions: int) -> RelativeBlocks:
        return RelativeBlocks(actions)

    def is_observation(self, observations: Floats, actions: int) -> bool:
        strides = [header_of(np.ascontiguousarray(row)).stride for row in observations]
        return set(strides) == {actions} and super().is_observation(observations, actions)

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

    def read(self, path: Path, options: "yard_io.ReadOptions", **settings: Any) -> list[Block]:
        return yard_io.read_blocks(path)

    def measure(self, policies: Sequence[Policy], case: Case, samples: int) -> list[Outcome]:
        block: Block = case.instance
        block.cost_table()  # R(C) is worked out on first use, which no policy's clock should count.
        played = [
            [_timed(policy, block, seed) for seed in seeds_of(case, samples if policy.draws else 1)]
            for policy in policies
        ]
        solved = [
            plays[0][0]
            for policy, plays in zip(policies, played, strict=True)
            if type(policy) is Exact
        ]
        optimum = solved[0] if solved else block.expected_seconds(Exact().allocate(block))
        return [mean_outcome([Outcome(*play, optimum) for play in plays]) for plays in played]

    def picture(self, policy: Policy, case: Case) -> Any:
        from yard_env.allocation.viewer import as_picture

        return as_picture(case.instance, policy.allocate(case.instance))


def _timed(policy: Policy, block: Block, seed: int) -> tuple[float, float]:
    """Return the cost of a policy's allocation, and the seconds that it took."""
    policy.seed(seed)
    began = perf_counter()
    allocation = policy.allocate(block)
    took = perf_counter() - began
    return block.expected_seconds(allocation), took


ALLOCATION = Allocating()
