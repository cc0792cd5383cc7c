"""Stage 1, for evaluation and training."""

from collections.abc import Mapping
from time import perf_counter
from typing import Any

from agents.allocation.value import AllocationEncoder, Greedy
from agents.network import build_network
from baselines.allocation.exact import Exact
from baselines.allocation.ga import GeneticAlgorithm
from baselines.allocation.policy import FunctionPolicy, Policy
from baselines.allocation.simple import Even, Random
from yard_env.allocation.block import Block
from yard_env.allocation.generator import BlockGenerator
from yard_env.errors import whole_number
from yard_lab.policies import PolicySpec, shipped
from yard_lab.stage import Case, Outcome, Stage

_FIXED: dict[str, type[Policy]] = {
    "ga": GeneticAlgorithm,
    "exact": Exact,
    "even": Even,
    "random": Random,
}


class AllocationStage(Stage):
    name = "allocation"
    env_id = "YardAllocation-v0"
    noun = "block"
    metric = "expected_seconds"
    paper_policy = "ga"
    policy_names = (*_FIXED, "ppo", "dqn")
    encoder = AllocationEncoder()

    def generator(self, settings: Mapping[str, Any]) -> BlockGenerator:
        whole_number("lot_size", settings.get("lot_size", 1), 1)
        return BlockGenerator(
            **{key: value for key, value in settings.items() if key != "lot_size"}
        )

    def group(self, instance: Block) -> str:
        first = (instance.bays - 1) // 10 * 10 + 1
        return f"{first}-{first + 9} bays"

    def build(self, spec: PolicySpec) -> Policy:
        if spec.kind == "function":
            return FunctionPolicy(spec.callable(), spec.label)
        if spec.weights is not None:
            policy: Policy = Greedy(build_network(spec.weights))
        elif spec.kind in _FIXED:
            policy = _FIXED[spec.kind]()
        else:
            policy = Greedy(shipped(f"{spec.kind}_allocation", self.name, self.encoder.scales))
        policy.allocate(Block([0], 1, rehandles="closed-form"))  # Loads its kernels, untimed.
        return policy

    def measure(self, policy: Policy, case: Case, samples: int) -> Outcome:
        block: Block = case.instance
        optimum = block.expected_seconds(Exact().allocate(block))
        policy.seed(case.seed)
        began = perf_counter()
        allocation = policy.allocate(block)
        seconds = perf_counter() - began
        return Outcome(block.expected_seconds(allocation), seconds, optimum)

    def picture(self, policy: Policy, case: Case) -> Any:
        from yard_env.allocation.viewer import as_picture

        return as_picture(case.instance, policy.allocate(case.instance))


ALLOCATION = AllocationStage()
